//! Closes from files.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use jiff::civil::{Date, Weekday};
use vol_math::notice::Notice;

use crate::calendar::add_days;
use crate::closes::Closes;
use crate::container::{self, Part};
use crate::error::{Error, cure, listed, shown};
use crate::listing::ticker;
use crate::text::{DateOrder, DecimalMark, Locale, Row, Stamp, is_date, is_missing, is_number, key, load, words};

/// What a file of closes may leave open.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct ClosesOptions {
    /// The header of the column to read, or its number from 1. By default the close, or the only column of numbers.
    pub column: Option<String>,
    /// The ticker to keep, in a file that has a column of several or a column for each.
    pub symbol: Option<String>,
    /// The spelling of dates and numbers.
    pub locale: Locale,
    /// The sheet of a workbook or the member of an archive, by name or by number from 1. By default the one that has
    /// dates and numbers.
    pub sheet: Option<String>,
}

const DATE_NAMES: &str =
    "date tradedate quotedate observationdate datetime timestamp traddt datum fecha 日期 日付 datekey day time";
const CLOSE_NAMES: &str = "close closelast closeprice closingprice pxlast last lastprice settle settlement adjclose \
                           adjustedclose fixing price value level schluss schlusskurs clspric cloture dernier cierre ultimo 收盘价 收盘 終値";
const ADJUSTED_NAMES: &str = "adjclose adjustedclose closeadj closeadjusted";

const DIVIDEND_NAMES: &str = "dividends dividend dividendamount divcash exdividend divamt";
/// Adjusted closes are often kept in single precision, whatever digits they are written with.
const LEAST_ROUNDING: f64 = 1e-5;

impl Closes {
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
        let parts = container::parts(bytes)?;
        let sheet = Sheet::among(&parts, options)?;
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
        let parts = container::parts(bytes)?;
        let sheet = Sheet::among(&parts, options)?;
        sheet.columns(options)?.into_iter().map(|column| sheet.series(column, options)).collect()
    }

    /// A table for people to read of each column in `bytes` and the role that [`Closes::read_all`] gives it.
    ///
    /// # Errors
    /// Those of [`Closes::read`] for a file in which no dated rows are found.
    pub fn show_columns(bytes: &[u8], options: &ClosesOptions) -> Result<String, Error> {
        let parts = container::parts(bytes)?;
        let sheet = Sheet::among(&parts, options)?;
        let closes = sheet.columns(options)?.into_iter().map(|column| (column, "close"));
        let adjusted =
            named(sheet.header, ADJUSTED_NAMES).filter(|_| options.column.is_none()).map(|column| (column, "splits"));
        let roles =
            closes.chain([(sheet.date, "date")]).chain(adjusted).chain(sheet.symbol.map(|column| (column, "symbol")));
        let roles: Vec<_> = roles.map(|(column, role)| (column, role.into())).collect();
        let header = sheet.header.and(sheet.first.checked_sub(1));
        Ok(container::columns(sheet.part, "closes", header, &roles))
    }
}

/// The dated rows of a table, for one ticker.
struct Sheet<'a> {
    part: &'a Part,
    header: Option<Row<'a>>,
    /// The index of the first row under the header.
    first: usize,
    rows: Vec<(Date, Row<'a>)>,
    date: usize,
    symbol: Option<usize>,
}

/// The day of each stamp. Local midnights east of Greenwich, written in UTC, fall on the evening before: a series with
/// such Sundays and no Saturday is moved back to its own days.
fn days(stamps: &[Stamp]) -> impl Iterator<Item = Date> {
    let is_late = |stamp: &Stamp| stamp.has_zone() && stamp.time.is_some_and(|time| time.hour() >= 11);
    let is_shifted = stamps.iter().any(|stamp| is_late(stamp) && stamp.date.weekday() == Weekday::Sunday)
        && stamps.iter().all(|stamp| stamp.date.weekday() != Weekday::Saturday);
    stamps.iter().map(move |stamp| add_days(stamp.date, (is_shifted && is_late(stamp)).into()))
}

fn named(header: Option<Row<'_>>, aliases: &str) -> Option<usize> {
    let keys: Vec<String> = header?.cells().map(key).collect();
    aliases.split(' ').find_map(|alias| keys.iter().position(|key| key == alias))
}

/// The days on which `adjusted`, which is rounded to `last_place`, parts from `closes`, with the factor of each.
fn adjustments(closes: &Closes, adjusted: &Closes, last_place: f64) -> BTreeMap<Date, f64> {
    let factor = |days: &[Date]| {
        let (before, after) = (adjusted.get(days[0])?, adjusted.get(days[1])?);
        let factor = before / closes.get(days[0])? * closes.get(days[1])? / after;
        let rounding = LEAST_ROUNDING + last_place / before + last_place / after;
        (factor.is_normal() && (factor - 1.0).abs() > rounding).then_some((days[1], factor))
    };
    closes.dates().windows(2).filter_map(factor).collect()
}

/// Whether `header` is that of the bars that many services give: `t`, `o`, `h`, `l` and `c`.
fn is_bars(header: Row<'_>) -> bool {
    ["t", "o", "h", "l", "c"].iter().all(|name| header.cells().any(|cell| cell == *name))
}

impl<'a> Sheet<'a> {
    fn among(parts: &'a [Part], options: &ClosesOptions) -> Result<Self, Error> {
        container::only(parts, options.sheet.as_deref(), ("closes", cure!("{sheet NAME}")), |part| {
            let sheet = Self::find(part, options)?;
            // One dated number on a sheet of its own is an input, not a series.
            let is_series = sheet.rows.len() > 1 || parts.len() == 1;
            is_series.then_some(sheet).ok_or_else(|| Error::Content("there is only one dated row".into()))
        })
    }

    fn find(part: &'a Part, options: &ClosesOptions) -> Result<Self, Error> {
        let table = &part.table;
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
            None if is_bars(table.row(0)) => (Some(table.row(0)), 1, named(Some(table.row(0)), "t")),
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
        let is_wanted =
            |cell: &str| options.symbol.as_deref().is_some_and(|wanted| key(&ticker(cell)) == key(&ticker(wanted)));
        let holding = || rows.iter().find_map(|row| row.cells().position(|cell| !is_number(cell) && is_wanted(cell)));
        let symbol = named(header, "symbol ticker underlying tckrsymb")
            .or_else(|| options.symbol.as_ref().and_then(|_| holding()));
        if let Some(column) = symbol {
            let symbols: BTreeSet<&str> = rows.iter().map(|row| row.cell(column)).collect();
            if options.symbol.is_some() {
                rows.retain(|row| is_wanted(row.cell(column)));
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
            _ if header.is_some_and(|header| row.overflows(header.len())) => Err(Error::Content(format!(
                "line {} has more cells than the header; quote numbers that hold commas",
                row.line
            ))),
            Some(stamp) => Ok(stamp),
            None => Err(Error::Content(format!("line {}: {} is not a date", row.line, shown(row.cell(date))))),
        };
        let stamps = rows.iter().copied().map(dated).collect::<Result<Vec<_>, _>>()?;
        Ok(Self { part, header, first, rows: days(&stamps).zip(rows).collect(), date, symbol })
    }

    /// Whether the header of `column`, or a cell over it, names the ticker `wanted`.
    fn is_of(&self, column: usize, wanted: &str) -> bool {
        let first_dated = self.rows.first().map_or(0, |row| row.1.line);
        let above = self.part.table.head().take_while(|&(index, row)| index < self.first || row.line < first_dated);
        let mut cells = above.map(|(_, row)| row.cell(column));
        let wanted = key(&ticker(wanted));
        cells.any(|cell| key(&ticker(cell)) == wanted || words(cell).contains(&wanted))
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
        let mut series: Vec<usize> = (0..width).filter(is_series).collect();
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
        let wanted = options.symbol.as_deref().filter(|_| self.symbol.is_none());
        if let Some(wanted) = wanted.filter(|wanted| series.iter().any(|&column| self.is_of(column, wanted))) {
            series.retain(|&column| self.is_of(column, wanted));
        }
        let matching = |is_close: &dyn Fn(&str) -> bool| {
            let columns: Vec<usize> =
                series.iter().copied().filter(|&column| is_close(&key(&self.name(column)))).collect();
            Some(columns).filter(|columns| !columns.is_empty())
        };
        let closes = CLOSE_NAMES.split(' ').find_map(|alias| matching(&|key| key == alias));
        let closes = closes
            .or_else(|| matching(&|key| key.ends_with("close") || key == "c" && self.header.is_some_and(is_bars)));
        let closes = closes.or_else(|| matching(&|_| true));
        let closes =
            closes.ok_or_else(|| Error::Content("the file has no column of numbers beside its dates".into()))?;
        match wanted.filter(|wanted| closes.len() > 1 && !self.is_of(closes[0], wanted)) {
            Some(wanted) => {
                let names = listed(closes.iter().map(|&column| self.name(column)));
                Err(Error::ambiguous(
                    format!("no series is of {}; there are {names}", shown(wanted)),
                    cure!("{column NAME}"),
                ))
            }
            None => Ok(closes),
        }
    }

    /// The closes in `column`. Unless it was asked for by name, splits that an adjusted close shows are taken out.
    fn series(&self, column: usize, options: &ClosesOptions) -> Result<Closes, Error> {
        let mut closes = self.as_written(column, options)?;
        let other = named(self.header, ADJUSTED_NAMES);
        let adjusted = other
            .filter(|&other| other != column)
            .and_then(|other| Some((other, self.as_written(other, options).ok()?)));
        // Beside a column of splits and with no adjusted close, yfinance's close is the adjusted one.
        let is_unadjusted = other.is_none() && named(self.header, "stocksplits").is_none();
        closes.dividends = named(self.header, DIVIDEND_NAMES)
            .filter(|_| is_unadjusted)
            .map(|amounts| self.paid(&closes, amounts, options))
            .transpose()?;
        if let Some((other, adjusted)) = adjusted {
            if options.column.is_none() {
                closes.undo_splits(&adjusted);
            }
            closes.dividends = Some(adjustments(&closes, &adjusted, self.last_place(other)));
        }
        let in_file = self.symbol.zip(self.rows.first()).map(|(column, row)| row.1.cell(column));
        closes.symbol = in_file.or(options.symbol.as_deref()).map(ticker).filter(|symbol| !symbol.is_empty());
        if let Some(wanted) =
            options.symbol.as_deref().filter(|wanted| self.symbol.is_none() && !self.is_of(column, wanted))
        {
            let text = format!("nothing in the file says that its closes are those of {}", shown(wanted));
            closes.notices.push(Notice::warning("symbol_not_in_file", text));
        }
        Ok(closes)
    }

    /// What a unit in the last decimal place of `column` is worth.
    fn last_place(&self, column: usize) -> f64 {
        let places = |cell: &str| cell.rsplit_once(['.', ',']).map_or(0, |(_, fraction)| fraction.len());
        0.1_f64.powi(self.rows.iter().map(|row| places(row.1.cell(column))).max().unwrap_or(0).min(20) as i32)
    }

    /// The factors of the cash dividends in the column `amounts`.
    fn paid(&self, closes: &Closes, amounts: usize, options: &ClosesOptions) -> Result<BTreeMap<Date, f64>, Error> {
        let mark = DecimalMark::of_column(
            self.rows.iter().map(|row| row.1),
            amounts,
            self.part.table.delimiter,
            options.locale.decimal,
        )?;
        let factor = |&(date, row): &(Date, Row<'_>)| {
            let before = closes.dates().partition_point(|&day| day < date).checked_sub(1)?;
            let factor = 1.0 - mark.parse(row.cell(amounts))? / closes.values()[before];
            (0.0 < factor && factor < 1.0).then_some((date, factor))
        };
        Ok(self.rows.iter().filter_map(factor).collect())
    }

    fn as_written(&self, column: usize, options: &ClosesOptions) -> Result<Closes, Error> {
        let rows = self.rows.iter().map(|row| row.1);
        let decimal = DecimalMark::of_column(rows, column, self.part.table.delimiter, options.locale.decimal)?;
        let (mut closes, mut missing) = (Vec::new(), Vec::new());
        for &(date, row) in &self.rows {
            let cell = row.cell(column);
            match decimal.parse(cell) {
                Some(value) if value != 0.0 => closes.push((date, value)),
                None if !is_missing(cell) => {
                    return Err(Error::Content(format!("line {}: {} is not a number", row.line, shown(cell))));
                }
                _ => missing.push((date, row.line)),
            }
        }
        let name = self.name(column);
        let is_extreme = matches!(key(&name).as_str(), "open" | "high" | "low") && options.column.is_none();
        let not_close = is_extreme.then(|| {
            Notice::warning("no_closes", format!("the file has no closes, and its {name} is read in their place"))
        });
        let gaps = missing.first().map(|&(_, line)| {
            let text =
                format!("{name} has no value on {}; these days are left out", listed(missing.iter().map(|gap| gap.0)));
            Notice::warning("missing_closes", text).with_figure("days", missing.len() as f64).at_line(line as usize)
        });
        let mut series = Closes::new(closes)?;
        (series.name, series.notices) = (name, not_close.into_iter().chain(gaps).collect());
        Ok(series)
    }
}
