//! Typed reading of one TOML table, with errors that name the line, and no key left unread.

use std::cell::RefCell;

use toml::de::{DeTable, DeValue};
use vol_market::{Calendar, Date, UnknownCalendar};

use super::when::When;
use super::words::{choose, clipped, nearest};
use crate::fault::{Fault, Result};

/// Where each line of a text starts.
pub(crate) struct Lines(Vec<usize>);

impl Lines {
    pub(crate) fn new(text: &str) -> Self {
        Self(text.match_indices('\n').map(|(offset, _)| offset + 1).collect())
    }

    /// The line of a byte, from 1.
    pub(crate) fn at(&self, offset: usize) -> usize {
        self.0.partition_point(|&start| start <= offset) + 1
    }
}

fn shown(value: &DeValue<'_>) -> String {
    match value {
        DeValue::String(text) => format!("{:?}", clipped(text)),
        DeValue::Integer(number) => number.to_string(),
        DeValue::Float(number) => number.to_string(),
        DeValue::Boolean(flag) => flag.to_string(),
        DeValue::Datetime(moment) => moment.to_string(),
        DeValue::Array(_) => "[...]".into(),
        DeValue::Table(_) => "{...}".into(),
    }
}

/// A finite number; also as text, where a percent sign is understood.
pub(crate) fn number(value: &DeValue<'_>) -> Option<f64> {
    let number = match value {
        DeValue::Integer(number) => i64::from_str_radix(number.as_str(), number.radix()).ok()? as f64,
        DeValue::Float(number) => number.as_str().parse().ok()?,
        DeValue::String(text) => text
            .trim()
            .strip_suffix('%')
            .map_or_else(|| text.trim().parse(), |percent| format!("{}e-2", percent.trim()).parse())
            .ok()?,
        _ => return None,
    };
    Some(number).filter(|number: &f64| number.is_finite())
}

pub(crate) fn list<T>(value: &DeValue<'_>, item: impl Fn(&DeValue<'_>) -> Option<T>) -> Option<Vec<T>> {
    value.as_array()?.iter().map(|value| item(value.get_ref())).collect()
}

pub(crate) fn pair<T>(value: &DeValue<'_>, first: impl Fn(&DeValue<'_>) -> Option<T>) -> Option<(T, f64)> {
    let [a, b] = &value.as_array()?[..] else { return None };
    Some((first(a.get_ref())?, number(b.get_ref())?))
}

fn moment(value: &DeValue<'_>) -> Option<When> {
    match value {
        DeValue::Datetime(moment) => When::parse(&moment.to_string()).filter(|when| when.date().is_some()),
        DeValue::String(text) => When::parse(text).or_else(|| number(value).map(When::Years)),
        _ => number(value).map(When::Years),
    }
}

/// A length of time or a day. Trades start and reset at closes, so a time of day says nothing here.
pub(crate) fn when(value: &DeValue<'_>) -> Option<When> {
    match value {
        DeValue::Datetime(moment) => moment.date?.to_string().parse().ok().map(When::Date),
        DeValue::String(text) if text.contains(':') => text.trim().parse().ok().map(When::Date),
        _ => moment(value),
    }
}

/// A table. Readers ask for every key that they know before they fail on any, so that a misspelt key is found first.
pub(crate) struct Fields<'a> {
    table: &'a DeTable<'a>,
    offset: usize,
    lines: &'a Lines,
    known: RefCell<Vec<&'static str>>,
}

impl<'a> Fields<'a> {
    pub(crate) fn new(table: &'a DeTable<'a>, offset: usize, lines: &'a Lines) -> Self {
        Self { table, offset, lines, known: RefCell::default() }
    }

    /// Declares keys that the reader may not get as far as.
    pub(crate) fn allow(&self, keys: &[&'static str]) {
        let mut known = self.known.borrow_mut();
        for key in keys {
            if !known.contains(key) {
                known.push(key);
            }
        }
    }

    pub(crate) fn has(&self, key: &str) -> bool {
        self.table.contains_key(key)
    }

    /// The line of `key`, or of the table's head if it is absent.
    pub(crate) fn line(&self, key: &str) -> usize {
        self.lines.at(self.table.get(key).map_or(self.offset, |value| value.span().start))
    }

    /// An error about `key`; `problem` follows "key = value", or the key alone if it is absent.
    pub(crate) fn fault(&self, key: &str, problem: impl std::fmt::Display) -> Fault {
        let fault = match self.table.get(key) {
            Some(value) => Fault::input("bad_key", format!("{key} = {} {problem}", shown(value.get_ref()))),
            None => Fault::input("missing_key", format!("{key} {problem}")),
        };
        fault.on_line(self.line(key))
    }

    /// The value of `key` as `convert` reads it; `wanted` follows "must be".
    pub(crate) fn get<T>(
        &self,
        key: &'static str,
        wanted: &str,
        convert: impl FnOnce(&'a DeValue<'a>) -> Option<T>,
    ) -> Result<Option<T>> {
        self.allow(&[key]);
        let value = self.table.get(key).map(|value| convert(value.get_ref()));
        value.map(|value| value.ok_or_else(|| self.fault(key, format_args!("must be {wanted}")))).transpose()
    }

    /// What `read` gives for `key`, which must be there.
    pub(crate) fn required<T>(
        &self,
        key: &'static str,
        read: impl FnOnce(&Self, &'static str) -> Result<Option<T>>,
    ) -> Result<T> {
        read(self, key)?.ok_or_else(|| self.fault(key, "is missing; add it"))
    }

    /// Refuses more than one of `keys`.
    pub(crate) fn at_most_one(&self, keys: &[&str]) -> Result<()> {
        let mut given = keys.iter().filter(|key| self.has(key));
        given.next().zip(given.next()).map_or(Ok(()), |(first, second)| {
            Err(self.fault(second, format_args!("cannot stand beside {first}; keep one")))
        })
    }

    pub(crate) fn number(&self, key: &'static str) -> Result<Option<f64>> {
        self.get(key, "a finite number", number)
    }

    pub(crate) fn count(&self, key: &'static str) -> Result<Option<usize>> {
        let whole = |value| number(value).filter(|count| count.fract() == 0.0 && (0.0..1e9).contains(count));
        self.get(key, "a whole number, not negative", |value| whole(value).map(|count| count as usize))
    }

    pub(crate) fn numbers(&self, key: &'static str) -> Result<Option<Vec<f64>>> {
        self.get(key, "a list of numbers", |value| list(value, number))
    }

    pub(crate) fn pairs(&self, key: &'static str) -> Result<Option<Vec<(f64, f64)>>> {
        self.get(key, "a list of pairs of numbers, such as [[0.9, 0.25], [1.0, 0.2]]", |value| {
            list(value, |value| pair(value, number))
        })
    }

    /// Text, or a whole number as text.
    pub(crate) fn name(&self, key: &'static str) -> Result<Option<String>> {
        self.get(key, "text in quotes", |value| {
            value.as_str().map(String::from).or_else(|| value.as_integer().map(ToString::to_string))
        })
    }

    pub(crate) fn choice<T: Copy>(&self, key: &'static str, choices: &[(&str, T)]) -> Result<Option<T>> {
        self.name(key)?
            .map(|word| choose(key, &word, choices).map_err(|fault| fault.on_line(self.line(key))))
            .transpose()
    }

    pub(crate) fn when(&self, key: &'static str) -> Result<Option<When>> {
        self.get(key, "years as a number, a tenor such as \"6m\", or a date such as 2027-06-18", when)
    }

    /// As [`when`](Self::when), with any time of day kept. One with a zone or an offset is left out.
    pub(crate) fn moment(&self, key: &'static str) -> Result<Option<When>> {
        let wanted = "years as a number, a tenor such as \"6m\", or a date such as 2027-06-18 or 2027-06-18T09:30:00";
        self.get(key, wanted, |value| moment(value).or_else(|| when(value)))
    }

    pub(crate) fn calendar(&self, key: &'static str) -> Result<Option<Calendar>> {
        let unknown =
            |error: UnknownCalendar| Fault::input("unknown_choice", error.to_string()).on_line(self.line(key));
        self.name(key)?.map(|name| name.parse().map_err(unknown)).transpose()
    }

    pub(crate) fn flag(&self, key: &'static str) -> Result<Option<bool>> {
        self.get(key, "true or false", DeValue::as_bool)
    }

    pub(crate) fn dates(&self, key: &'static str) -> Result<Option<Vec<Date>>> {
        self.get(key, "a list of dates such as [2027-06-18]", |value| list(value, |value| when(value)?.date()))
    }

    /// Whether `key` is written with a time of day.
    pub(crate) fn has_time_of_day(&self, key: &str) -> bool {
        self.table.get(key).is_some_and(|value| shown(value.get_ref()).contains(':'))
    }

    pub(crate) fn date(&self, key: &'static str) -> Result<Option<Date>> {
        self.get(key, "a date such as 2027-06-18", |value| when(value)?.date())
    }

    /// A length of time, which is no date.
    pub(crate) fn length(&self, key: &'static str) -> Result<Option<When>> {
        let positive = |when: &When| when.years().is_some_and(|years| years > 0.0);
        self.get(key, "a length of time above 0: years as a number, or a tenor such as \"1m\"", |value| {
            when(value).filter(positive)
        })
    }

    pub(crate) fn table(&self, key: &'static str) -> Result<Option<Self>> {
        let offset = self.table.get(key).map_or(0, |value| value.span().start);
        self.get(key, &format!("a table, headed [{key}]"), |value| {
            Some(Self::new(value.as_table()?, offset, self.lines))
        })
    }

    pub(crate) fn tables(&self, key: &'static str) -> Result<Vec<Self>> {
        let each = |value: &'a DeValue<'a>| {
            value
                .as_array()?
                .iter()
                .map(|item| Some(Self::new(item.get_ref().as_table()?, item.span().start, self.lines)))
                .collect()
        };
        Ok(self.get(key, &format!("tables, each headed [[{key}]] with double brackets"), each)?.unwrap_or_default())
    }

    /// `result`, unless the table has a key that nobody asked for.
    pub(crate) fn finish<T>(&self, result: Result<T>) -> Result<T> {
        let known = self.known.borrow();
        let unknown =
            self.table.keys().filter(|key| !known.contains(&&**key.get_ref())).min_by_key(|key| key.span().start);
        let Some(key) = unknown else { return result };
        let guess = nearest(key.get_ref(), known.iter().copied());
        // A reader that stopped early has not named all its keys.
        if result.is_err() && guess.is_none_or(|guess| self.has(guess)) {
            return result;
        }
        let cure = guess.map_or_else(
            || format!("the keys here are {}", known.join(", ")),
            |guess| format!("did you mean {guess}?"),
        );
        let text = format!("the key {} is not known here; {cure}", clipped(key.get_ref()));
        Err(Fault::input("unknown_key", text).on_line(self.lines.at(key.span().start)))
    }
}
