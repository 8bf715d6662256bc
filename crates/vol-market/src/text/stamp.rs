use jiff::SignedDuration;
use jiff::civil::{Date, DateTime, Time, date};

use super::zone::Zone;
use crate::error::{Error, cure, shown};

/// Which comes first in a date such as 01/02/2024.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum DateOrder {
    /// 2 January.
    MonthFirst,
    /// 1 February.
    DayFirst,
}

/// A date, with the time and the zone if they were written.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Stamp {
    pub date: Date,
    pub time: Option<Time>,
    /// Minutes east of Greenwich.
    offset: Option<i16>,
    /// Whether it was written with a time of exactly 00:00, which is also how programs write a date alone.
    pub at_midnight: bool,
}

/// How month names start in English, German, French, Spanish, Italian, Portuguese and Dutch.
const MONTHS: [&[&str]; 12] = [
    &["jan", "ene", "gen", "jän"],
    &["feb", "fév", "fev"],
    &["mar", "mär", "mrz", "maa", "mrt"],
    &["apr", "avr", "abr"],
    &["may", "mai", "mag", "mei"],
    &["jun", "juin", "giu"],
    &["jul", "juil", "lug"],
    &["aug", "aoû", "aou", "ago"],
    &["sep", "set"],
    &["oct", "okt", "ott", "out"],
    &["nov"],
    &["dec", "dez", "déc", "dic"],
];

/// Minutes east of Greenwich. New York's own zones are left out, since people write EST all the year.
#[rustfmt::skip]
const ZONES: [(&str, i16); 22] = [
    ("z", 0), ("utc", 0), ("gmt", 0), ("bst", 60), ("cet", 60), ("mez", 60), ("cest", 120), ("mesz", 120),
    ("eet", 120), ("eest", 180), ("ist", 330), ("hkt", 480), ("sgt", 480), ("jst", 540), ("aest", 600), ("aedt", 660),
    ("cdt", -300), ("cst", -360), ("mdt", -360), ("mst", -420), ("pdt", -420), ("pst", -480),
];

/// The month that a lower-case `word` names.
pub(crate) fn month_number(word: &str) -> Option<i8> {
    MONTHS.iter().position(|starts| starts.iter().any(|start| word.starts_with(start))).map(|index| index as i8 + 1)
}

fn civil(year: &str, month: i8, day: &str) -> Option<Date> {
    let year = match (year.len(), year.parse::<i16>().ok()?) {
        (2, year) => year + if year < 69 { 2000 } else { 1900 },
        (4, year @ 1800..=2300) => year,
        _ => return None,
    };
    Date::new(year, month, day.parse().ok()?).ok()
}

fn runs(text: &str, belongs: fn(char) -> bool) -> impl Iterator<Item = &str> {
    text.split(move |c| !belongs(c)).filter(|run| !run.is_empty())
}

fn parse_date(text: &str, order: DateOrder) -> Option<Date> {
    let numbers: Vec<&str> = runs(text, |c| c.is_ascii_digit()).collect();
    // The last name, since a weekday such as "mardi" comes before the month.
    let named = runs(text, char::is_alphabetic).filter_map(month_number).last();
    match (named, numbers.as_slice()) {
        (Some(month), &[year, day]) if year.len() == 4 => civil(year, month, day),
        (Some(month), &[day, year]) => civil(year, month, day),
        (None, &[all]) if all.len() == 8 => civil(&all[..4], all[4..6].parse().ok()?, &all[6..]),
        // The same, after a spreadsheet has put in thousands separators.
        (None, &[_, middle, last]) if middle.len() == 3 && last.len() == 3 => parse_date(&numbers.concat(), order),
        (None, &[year, month, day]) if year.len() == 4 => civil(year, month.parse().ok()?, day),
        (None, &[first, second, year]) => {
            let (month, day) = if order == DateOrder::DayFirst { (second, first) } else { (first, second) };
            civil(year, month.parse().ok()?, day)
        }
        _ => None,
    }
}

/// The time and the zone in text such as `8:09 pm est` or `16:45:44.1+00:00`.
fn parse_time(text: &str) -> Option<(Time, Option<i16>)> {
    let (clock, rest) =
        text.split_at(text.find(|c: char| !c.is_ascii_digit() && c != ':' && c != '.').unwrap_or(text.len()));
    let mut parts = clock.split('.').next()?.split(':').map(str::parse::<i8>);
    let (mut hour, minute, second) = (parts.next()?.ok()?, parts.next()?.ok()?, parts.next().unwrap_or(Ok(0)).ok()?);
    let (rest, mut offset) = (rest.replace('.', "").replace('\u{2212}', "-"), None);
    for word in runs(&rest, char::is_alphabetic) {
        match word {
            "am" if hour <= 12 => hour %= 12,
            "pm" if hour <= 12 => hour = hour % 12 + 12,
            _ => offset = ZONES.iter().find(|zone| zone.0 == word).map(|zone| zone.1).or(offset),
        }
    }
    if let Some(at) = rest.find(['+', '-']) {
        let digits: String = rest[at..].chars().filter(char::is_ascii_digit).take(4).collect();
        let number: i16 = digits.parse().ok()?;
        let minutes = if digits.len() > 2 { number / 100 * 60 + number % 100 } else { number * 60 };
        offset = Some(if rest[at..].starts_with('-') { -minutes } else { minutes });
    }
    Some((Time::new(hour, minute, second, 0).ok()?, offset))
}

impl Stamp {
    pub(crate) fn parse(cell: &str, order: DateOrder) -> Option<Self> {
        if cell.len() > 80 {
            return None;
        }
        if let Some(stamp) = cell.parse().ok().and_then(Self::from_number) {
            return Some(stamp);
        }
        let text = cell.to_lowercase();
        let text = text.strip_prefix("date:").unwrap_or(&text);
        let text = text.strip_suffix(".0").unwrap_or(text);
        let Some(colon) = text.find(':') else { return parse_date(text, order).map(Self::from) };
        let hour = colon - text[..colon].bytes().rev().take(2).take_while(u8::is_ascii_digit).count();
        let (date, (time, offset)) = (parse_date(&text[..hour], order)?, parse_time(&text[hour..])?);
        let fraction = text[hour..].split_once('.').map_or("", |(_, rest)| rest).trim_start_matches('0');
        let stamp = Self::new(date.to_datetime(time), offset, !fraction.starts_with(|c: char| c.is_ascii_digit()));
        let in_new_york = runs(&text[hour..], char::is_alphabetic).any(|word| ["et", "est", "edt"].contains(&word));
        Some(if in_new_york { stamp.written_in(Zone::NewYork) } else { stamp })
    }

    /// From a `moment` in whole seconds, which `is_exact` if no fraction of one was cut off.
    fn new(moment: DateTime, offset: Option<i16>, is_exact: bool) -> Self {
        let at_midnight = is_exact && moment.time() == Time::midnight();
        Self { date: moment.date(), time: (!at_midnight).then_some(moment.time()), offset, at_midnight }
    }

    /// With a time of 00:00 taken as the moment that it names.
    pub(crate) fn literal(self) -> Self {
        Self { time: self.time.or(self.at_midnight.then_some(Time::midnight())), at_midnight: false, ..self }
    }

    pub(crate) fn at(self, time: Time) -> Self {
        Self { time: Some(time), at_midnight: false, ..self }
    }

    pub(crate) fn has_zone(self) -> bool {
        self.offset.is_some()
    }

    /// On the clock of `zone`, unless it names its own.
    pub(crate) fn written_in(self, zone: Zone) -> Self {
        Self { offset: self.offset.or(Some(zone.offset(self.date))), ..self }
    }

    /// For putting stamps of one clock in order. A date alone is before the times of its day.
    pub(crate) fn moment(self) -> DateTime {
        self.date.to_datetime(self.time.unwrap_or(Time::midnight()))
    }

    /// A time of day alone.
    pub(crate) fn parse_time(cell: &str) -> Option<Time> {
        parse_time(&cell.to_lowercase()).map(|(time, _)| time)
    }

    /// A spreadsheet's day number, or Unix time in seconds down to nanoseconds.
    fn from_number(number: f64) -> Option<Self> {
        let (epoch, seconds, offset) = if (10_000.0..80_000.0).contains(&number) {
            (date(1899, 12, 30), (number * 86_400.0).round(), None)
        } else {
            let mut seconds = [1.0, 1e3, 1e6, 1e9].into_iter().map(|unit| number / unit);
            (date(1970, 1, 1), seconds.find(|seconds| (1e8..1e10).contains(seconds))?, Some(0))
        };
        let moment = epoch.to_datetime(Time::midnight()).checked_add(SignedDuration::from_secs(seconds as i64)).ok()?;
        Some(Self::new(moment, offset, seconds.fract() < 1e-4))
    }

    /// The same moment on the clock of `zone`. With no zone of its own, it is on that clock already.
    pub(crate) fn on_clock(self, zone: Zone) -> Self {
        let (Some(time), Some(offset)) = (self.time, self.offset) else { return self };
        let shifted = |moment: DateTime, minutes: i16| moment.saturating_add(SignedDuration::from_mins(minutes.into()));
        let universal = shifted(self.date.to_datetime(time), -offset);
        let day = shifted(universal, zone.offset(universal.date())).date();
        let moment = shifted(universal, zone.offset(day));
        Self { date: moment.date(), time: Some(moment.time()), offset: Some(zone.offset(day)), at_midnight: false }
    }
}

impl From<Date> for Stamp {
    fn from(date: Date) -> Self {
        Self { date, time: None, offset: None, at_midnight: false }
    }
}

impl DateOrder {
    /// The order that reads more of `cells`.
    pub(crate) fn detect<'a>(cells: impl Iterator<Item = &'a str>) -> Result<Self, Error> {
        let (mut month_first, mut day_first, mut doubtful, mut last) = (None, None, None, "");
        for cell in cells.filter(|&cell| std::mem::replace(&mut last, cell) != cell && !is_iso(cell)) {
            match (Stamp::parse(cell, Self::MonthFirst), Stamp::parse(cell, Self::DayFirst)) {
                (Some(_), None) => month_first = month_first.or(Some(cell)),
                (None, Some(_)) => day_first = day_first.or(Some(cell)),
                (one, other) if one != other => doubtful = doubtful.or(Some(cell)),
                _ => {}
            }
        }
        let cause = match (month_first, day_first, doubtful) {
            (Some(one), Some(other), _) => format!("{} has the month first and {} the day", shown(one), shown(other)),
            (None, Some(_), _) => return Ok(Self::DayFirst),
            (None, None, Some(cell)) => format!("the date {} may have the day or the month first", shown(cell)),
            _ => return Ok(Self::MonthFirst),
        };
        Err(Error::ambiguous(cause, cure!("{date_order mdy|dmy}")))
    }
}

/// Whether `cell` is a date in either order.
pub(crate) fn is_date(cell: &str) -> bool {
    Stamp::parse(cell, DateOrder::MonthFirst).or_else(|| Stamp::parse(cell, DateOrder::DayFirst)).is_some()
}

fn is_iso(cell: &str) -> bool {
    cell.bytes().take_while(u8::is_ascii_digit).count() >= 4
}

#[cfg(test)]
mod tests {
    use jiff::civil::time;

    use super::*;

    #[test]
    fn dates_are_read_in_many_spellings() {
        let spellings = "2023-08-18|20230818|8/18/23|Fri Aug 18 2023|18-AUG-23|18AUG2023|August 18th, 2023|2023/8/18|45156\
                         |18 de agosto de 2023|2023-08-18T00:00:00Z|20230818.0|1692316800000|2023年8月18日";
        for cell in spellings.split('|') {
            let stamp = Stamp::parse(cell, DateOrder::MonthFirst).expect(cell).on_clock(Zone::NewYork);
            assert_eq!((stamp.date, stamp.time), (date(2023, 8, 18), None), "{cell}");
        }
    }

    #[test]
    fn times_move_to_the_clock_of_new_york() {
        let spellings = "Date: August 18, 2023 at 3:45 PM EDT|19 Aug 2023 at 01:15 GMT+5:30|2023-08-1815:45\
                         |2023-08-18T19:45:00.000Z|Aug 18 2023 @ 15:45 ET|1692387900|18. August 2023 um 21:45 MESZ";
        for cell in spellings.split('|') {
            let stamp = Stamp::parse(cell, DateOrder::MonthFirst).expect(cell).on_clock(Zone::NewYork);
            assert_eq!((stamp.date, stamp.time), (date(2023, 8, 18), Some(time(15, 45, 0, 0))), "{cell}");
        }
    }
}
