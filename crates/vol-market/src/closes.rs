use std::collections::BTreeSet;
use std::ops::RangeBounds;
use std::path::Path;

use vol_math::notice::{Notice, Notices};

use crate::error::{cure, listed, shown};
use crate::text::{Row, Stamp, Table, is_date, is_missing, is_number, key};
use crate::{Date, DateOrder, DecimalMark, Error, Locale, load};

/// A series of positive daily closes, in order of date.
///
/// ```
/// use vol_market::{Closes, ClosesOptions, Date};
///
/// let closes = Closes::read(b"Date;Open;Close\n19.03.2024;99,0;101,5\n18.03.2024;98,0;99,5", &ClosesOptions::default())?;
/// assert_eq!(closes.values(), [99.5, 101.5]);
/// assert_eq!(closes.get(Date::constant(2024, 3, 19)), Some(101.5));
/// # Ok::<(), vol_market::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(try_from = "Vec<(Date, f64)>", into = "Vec<(Date, f64)>")
)]
pub struct Closes {
    name: String,
    dates: Vec<Date>,
    values: Vec<f64>,
    notices: Notices,
}

/// What a file of closes may leave open.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct ClosesOptions {
    /// The header of the column to read, or its number from 1. By default the close, or the only column of numbers.
    pub column: Option<String>,
    /// The ticker to keep, in a file that has a column of several.
    pub symbol: Option<String>,
    /// The spelling of dates and numbers.
    pub locale: Locale,
}

const DATE_NAMES: &str = "date tradedate quotedate observationdate datetime timestamp datum fecha day time";
const CLOSE_NAMES: &str = "close closelast closeprice closingprice pxlast last lastprice settle settlement adjclose \
                           adjustedclose fixing price value level schluss schlusskurs";
const ADJUSTED_NAMES: &str = "adjclose adjustedclose closeadj closeadjusted";
/// A day's log return that an adjustment changes by more than this holds a split, not an ordinary dividend.
const LEAST_SPLIT: f64 = 0.04;

impl Closes {
    /// The series through `closes`, in any order.
    ///
    /// # Errors
    /// [`Error::Content`] for no closes, one that is not positive, or two that differ on one date.
    pub fn new(closes: impl IntoIterator<Item = (Date, f64)>) -> Result<Self, Error> {
        let mut closes: Vec<(Date, f64)> = closes.into_iter().collect();
        closes.sort_by_key(|close| close.0);
        closes.dedup();
        let fault = if let Some((date, value)) = closes.iter().find(|close| !(close.1 > 0.0 && close.1.is_finite())) {
            format!("the close of {date} is {value}; it must be above 0")
        } else if let Some(pair) = closes.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            format!("{} has two closes, {} and {}; keep one", pair[0].0, pair[0].1, pair[1].1)
        } else if closes.is_empty() {
            "there are no closes".into()
        } else {
            let (dates, values) = closes.into_iter().unzip();
            return Ok(Self { name: "close".into(), dates, values, notices: Notices::default() });
        };
        Err(Error::Content(fault))
    }

    /// The series in the file at `path`. See [`Closes::read`].
    ///
    /// # Errors
    /// Those of [`load`] and [`Closes::read`].
    pub fn open(path: impl AsRef<Path>, options: &ClosesOptions) -> Result<Self, Error> {
        Self::read(&load(path)?, options)
    }

    /// The series in a table with a column of dates. Days whose close is missing or zero are left out, with a warning.
    /// So are splits, if an adjusted close shows them and no column is asked for: the closes before are rescaled.
    ///
    /// # Errors
    /// [`Error::Ambiguous`] if the column, the ticker or a spelling is in doubt, and [`Error::Content`] for a row that
    /// cannot be read.
    pub fn read(bytes: &[u8], options: &ClosesOptions) -> Result<Self, Error> {
        let table = Table::parse(bytes)?;
        let sheet = Sheet::find(&table, options)?;
        match sheet.columns(options)?.as_slice() {
            &[column] => sheet.series(column, options),
            several => {
                let names = listed(several.iter().map(|&column| sheet.name(column)));
                Err(Error::ambiguous(format!("the file has several series ({names})"), cure!("{column NAME}")))
            }
        }
    }

    /// As [`Closes::read`], but a table of several series, none of them called the close, gives them all.
    ///
    /// # Errors
    /// Those of [`Closes::read`].
    pub fn read_all(bytes: &[u8], options: &ClosesOptions) -> Result<Vec<Self>, Error> {
        let table = Table::parse(bytes)?;
        let sheet = Sheet::find(&table, options)?;
        sheet.columns(options)?.into_iter().map(|column| sheet.series(column, options)).collect()
    }

    /// The header of the column that was read.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The dates, in order; at least one.
    pub fn dates(&self) -> &[Date] {
        &self.dates
    }

    /// The close of each date.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// Each date with its close, in order.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = (Date, f64)> + '_ {
        self.dates.iter().copied().zip(self.values.iter().copied())
    }

    /// The close of `date`, if the series has one.
    pub fn get(&self, date: Date) -> Option<f64> {
        self.dates.binary_search(&date).ok().map(|index| self.values[index])
    }

    /// The part of the series in `range`.
    ///
    /// # Errors
    /// [`Error::Content`] if it has no close.
    pub fn within(&self, range: impl RangeBounds<Date>) -> Result<Self, Error> {
        let part = Self::new(self.iter().filter(|close| range.contains(&close.0))).map_err(|_| {
            let (first, last) = (self.dates[0], self.dates[self.dates.len() - 1]);
            Error::Content(format!("no close is in the dates asked for; the series runs from {first} to {last}"))
        })?;
        Ok(Self { name: self.name.clone(), notices: self.notices.clone(), ..part })
    }

    /// What was left out or rescaled in reading.
    pub fn warnings(&self) -> &[String] {
        self.notices.messages()
    }

    /// The [warnings](Self::warnings) as data, in the same order.
    pub fn notices(&self) -> &[Notice] {
        self.notices.as_slice()
    }

    /// Rescales the closes before each split by as much as `adjusted` does. Ordinary dividends stay in the returns.
    fn undo_splits(&mut self, adjusted: &Self) {
        let (mut values, mut scale, mut splits) = (self.values.clone(), 1.0, Vec::new());
        for (index, days) in self.dates.windows(2).enumerate().rev() {
            let written = self.values[index + 1] / self.values[index];
            let real = adjusted.get(days[1]).zip(adjusted.get(days[0])).map_or(written, |(to, from)| to / from);
            if (written / real).ln().abs() > LEAST_SPLIT && real.ln().abs() < written.ln().abs() {
                scale *= written / real;
                splits.push(days[1]);
            }
            values[index] *= scale;
        }
        if !splits.is_empty() && values.iter().all(|value| value.is_normal()) {
            self.values = values;
            let text = format!(
                "{} shows a split or a large dividend on {}, and the closes before are rescaled for it; to have {} as \
                 written, name that column",
                adjusted.name,
                listed(splits.iter().rev()),
                self.name
            );
            self.notices.push(Notice::info("split_undone", text));
        }
    }
}

impl TryFrom<Vec<(Date, f64)>> for Closes {
    type Error = Error;

    fn try_from(closes: Vec<(Date, f64)>) -> Result<Self, Error> {
        Self::new(closes)
    }
}

impl From<Closes> for Vec<(Date, f64)> {
    fn from(closes: Closes) -> Self {
        closes.iter().collect()
    }
}

/// The dated rows of a table, for one ticker.
struct Sheet<'a> {
    header: Option<Row<'a>>,
    rows: Vec<(Date, Row<'a>)>,
    date: usize,
    delimiter: u8,
}

fn named(header: Option<Row<'_>>, aliases: &str) -> Option<usize> {
    let keys: Vec<String> = header?.cells().map(key).collect();
    aliases.split(' ').find_map(|alias| keys.iter().position(|key| key == alias))
}

impl<'a> Sheet<'a> {
    fn find(table: &'a Table, options: &ClosesOptions) -> Result<Self, Error> {
        let names = |aliases| {
            table
                .head()
                .find(|&(_, row)| row.filled() > 1 && named(Some(row), aliases).is_some() && !row.cells().any(is_date))
        };
        // A five-digit number is a spreadsheet's date only under a header that says so.
        let date_in = |row: Row<'_>| {
            row.cells().position(|cell| is_date(cell) && cell.parse::<f64>().map_or(true, |number| number > 1e7))
        };
        let first_dated = |from| {
            table
                .head()
                .skip(from)
                .find_map(|(index, row)| Some((index, date_in(row).filter(|_| row.cells().any(is_number))?)))
        };
        let (header, first, date) = match names(DATE_NAMES).or_else(|| names(CLOSE_NAMES)) {
            Some((index, row)) => {
                (Some(row), index + 1, named(Some(row), DATE_NAMES).or(first_dated(index).map(|found| found.1)))
            }
            None => match first_dated(0) {
                Some((index, date)) => (
                    index.checked_sub(1).map(|above| table.row(above)).filter(|row| row.filled() > 1),
                    index,
                    Some(date),
                ),
                None => (None, 0, None),
            },
        };
        let date =
            date.ok_or_else(|| Error::Content("a file of closes needs a column of dates and one of numbers".into()))?;
        let is_data = |row: &Row<'_>| {
            row.filled() > 1 && (row.cell(date).contains(|c: char| c.is_ascii_digit()) || row.cells().any(is_number))
        };
        let mut rows: Vec<Row<'a>> = table.rows(first).filter(|row| !row.is_total()).filter(is_data).collect();
        if let Some(column) = named(header, "symbol ticker underlying") {
            let symbols: BTreeSet<&str> = rows.iter().map(|row| row.cell(column)).collect();
            if let Some(wanted) = &options.symbol {
                rows.retain(|row| key(row.cell(column)) == key(wanted));
            }
            if rows.is_empty() || symbols.len() > 1 && options.symbol.is_none() {
                return Err(Error::ambiguous(
                    format!("the file's tickers are {}", listed(symbols)),
                    cure!("{symbol TICKER}"),
                ));
            }
        }
        // Notes and totals follow the last dated row.
        rows.truncate(rows.iter().rposition(|row| is_date(row.cell(date))).map_or(rows.len(), |last| last + 1));
        let order =
            options.locale.date_order.map_or_else(|| DateOrder::detect(rows.iter().map(|row| row.cell(date))), Ok)?;
        let dated = |row: Row<'a>| match Stamp::parse(row.cell(date), order) {
            _ if header.is_some_and(|header| row.filled() > header.len()) => Err(Error::Content(format!(
                "line {} has more cells than the header; quote numbers that hold commas",
                row.line
            ))),
            Some(stamp) => Ok((stamp.date, row)),
            None => Err(Error::Content(format!("line {}: {} is not a date", row.line, shown(row.cell(date))))),
        };
        Ok(Self {
            header,
            rows: rows.into_iter().map(dated).collect::<Result<_, _>>()?,
            date,
            delimiter: table.delimiter,
        })
    }

    fn name(&self, column: usize) -> String {
        self.header.map_or_else(|| format!("column {}", column + 1), |header| header.cell(column).into())
    }

    fn columns(&self, options: &ClosesOptions) -> Result<Vec<usize>, Error> {
        let width = self.rows.iter().map(|row| row.1.filled()).max().unwrap_or(0);
        let is_count = |column| self.rows.iter().any(|row| row.1.cell(column).parse::<u64>().is_ok_and(|n| n > 1000));
        let is_index = |column| match key(&self.name(column)).as_str() {
            "" | "unnamed0" | "volume" => true,
            key => key == "vol" && is_count(column),
        };
        let is_series = |&column: &usize| {
            column != self.date && !is_index(column) && self.rows.iter().any(|row| is_number(row.1.cell(column)))
        };
        let series: Vec<usize> = (0..width).filter(is_series).collect();
        if let Some(wanted) = &options.column {
            let by_name = (0..width).find(|&column| key(&self.name(column)) == key(wanted));
            let column =
                by_name.or_else(|| wanted.parse::<usize>().ok()?.checked_sub(1).filter(|&column| column < width));
            let cause = || {
                format!(
                    "no column is called {}; there are {}",
                    shown(wanted),
                    listed(series.iter().map(|&column| self.name(column)))
                )
            };
            return Ok(vec![column.ok_or_else(|| Error::ambiguous(cause(), cure!("{column NAME}")))?]);
        }
        let matching = |is_close: &dyn Fn(&str) -> bool| {
            let columns: Vec<usize> =
                series.iter().copied().filter(|&column| is_close(&key(&self.name(column)))).collect();
            Some(columns).filter(|columns| !columns.is_empty())
        };
        let closes = CLOSE_NAMES.split(' ').find_map(|alias| matching(&|key| key == alias));
        let closes = closes.or_else(|| matching(&|key| key.ends_with("close"))).or_else(|| matching(&|_| true));
        closes.ok_or_else(|| Error::Content("the file has no column of numbers beside its dates".into()))
    }

    /// The closes in `column`. Unless it was asked for by name, splits that an adjusted close shows are taken out.
    fn series(&self, column: usize, options: &ClosesOptions) -> Result<Closes, Error> {
        let mut closes = self.as_written(column, options)?;
        let adjusted = named(self.header, ADJUSTED_NAMES).filter(|&other| other != column && options.column.is_none());
        if let Some(adjusted) = adjusted.and_then(|other| self.as_written(other, options).ok()) {
            closes.undo_splits(&adjusted);
        }
        Ok(closes)
    }

    fn as_written(&self, column: usize, options: &ClosesOptions) -> Result<Closes, Error> {
        let rows = self.rows.iter().map(|row| row.1);
        let decimal = DecimalMark::of_column(rows, column, self.delimiter, options.locale.decimal)?;
        let (mut closes, mut missing) = (Vec::new(), Vec::new());
        for &(date, row) in &self.rows {
            let cell = row.cell(column);
            match decimal.parse(cell) {
                Some(value) if value != 0.0 => closes.push((date, value)),
                None if !is_missing(cell) => {
                    return Err(Error::Content(format!("line {}: {} is not a number", row.line, shown(cell))));
                }
                _ => missing.push(date),
            }
        }
        let name = self.name(column);
        let is_extreme = matches!(key(&name).as_str(), "open" | "high" | "low") && options.column.is_none();
        let not_close = is_extreme.then(|| {
            Notice::warning("no_closes", format!("the file has no closes, and its {name} is read in their place"))
        });
        let gaps = (!missing.is_empty()).then(|| {
            let text = format!("{name} has no value on {}; these days are left out", listed(&missing));
            Notice::warning("missing_closes", text).with_figure("days", missing.len() as f64)
        });
        Ok(Closes { name, notices: not_close.into_iter().chain(gaps).collect(), ..Closes::new(closes)? })
    }
}
