//! Zero curves from files.

use std::collections::BTreeSet;
use std::path::Path;

use jiff::civil::Date;
use vol_math::notice::Notice;

use crate::calendar::days_in;
use crate::container;
use crate::curve_columns::{Columns, CurveLayout};
use crate::error::{Error, cure, listed, shown};
use crate::text::{DateOrder, DecimalMark, Locale, Row, Stamp, is_missing, load, tenor};
use crate::zero_curve::{ZeroCurve, ZeroPoint};

/// A curve with a rate above the first is in percent, and one with none above the second in fractions.
const PERCENT_RATES: [f64; 2] = [0.3, 0.15];

/// How a file writes its rates.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum RateUnit {
    /// 5 is 5%.
    Percent,
    /// 0.05 is 5%.
    Fraction,
}

/// What a file of zero rates may leave open.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub struct CurveOptions {
    /// The day of the curve: picks one of several, or starts a curve whose maturities are dates.
    pub date: Option<Date>,
    /// The unit of rates that have no percent sign.
    pub rate_unit: Option<RateUnit>,
    /// The spelling of dates and numbers.
    pub locale: Locale,
}

impl ZeroCurve {
    /// The curve in the file at `path`. See [`ZeroCurve::read`].
    ///
    /// # Errors
    /// Those of [`load`] and [`ZeroCurve::read`].
    pub fn open(path: impl AsRef<Path>, options: &CurveOptions) -> Result<Self, Error> {
        Self::read(&load(path)?, options)
    }

    /// The curve in a table with a column of days, years, tenors or dates, and one of continuously compounded zero
    /// rates or of discount factors; or in one with a column for each tenor. Rates are percents if marked so or if one
    /// is above 0.3. A point with no rate is left out, with a [notice](Self::notices).
    ///
    /// # Errors
    /// [`Error::Ambiguous`] for several dates, a doubtful unit or unknown headers, and [`Error::Content`] for a row that
    /// cannot be read.
    pub fn read(bytes: &[u8], options: &CurveOptions) -> Result<Self, Error> {
        Self::read_with(bytes, options, &CurveLayout::default())
    }

    /// As [`ZeroCurve::read`], from the sheet and the columns that `layout` names.
    ///
    /// ```
    /// use vol_market::{CurveLayout, ZeroCurve};
    ///
    /// let mut layout = CurveLayout::default();
    /// layout.columns = vec!["days=Jours".parse()?, "rate=ZC".parse()?];
    /// let curve = ZeroCurve::read_with(b"Jours;Swap;ZC\n365;3,1;3,0", &Default::default(), &layout)?;
    /// assert_eq!(curve.rate(1.0), 0.03);
    /// # Ok::<(), vol_market::Error>(())
    /// ```
    ///
    /// # Errors
    /// Those of [`ZeroCurve::read`].
    pub fn read_with(bytes: &[u8], options: &CurveOptions, layout: &CurveLayout) -> Result<Self, Error> {
        let parts = container::parts(bytes)?;
        curve(&Columns::among(&parts, layout)?, options)
    }

    /// A table for people to read of each column in `bytes` and the role that [`ZeroCurve::read_with`] gives it.
    ///
    /// # Errors
    /// Those of [`ZeroCurve::read`] for a file in which no curve is found.
    pub fn show_columns(bytes: &[u8], layout: &CurveLayout) -> Result<String, Error> {
        let parts = container::parts(bytes)?;
        Columns::among(&parts, layout).map(|columns| columns.shown())
    }
}

/// The day of a curve. Only one whose maturities are dates needs it to be readable.
type Start = Result<Option<Date>, Error>;

/// The rows of the day asked for, and that day if it is known.
fn of_day<'a>(
    rows: Vec<Row<'a>>,
    columns: &Columns<'_>,
    order: &Result<DateOrder, Error>,
    wanted: Option<Date>,
) -> Result<(Vec<Row<'a>>, Start), Error> {
    let Some(column) = columns.date else { return Ok((rows, Ok(wanted))) };
    let day = |row: &Row<'_>| Ok::<_, Error>(Stamp::parse(row.cell(column), order.clone()?).map(|stamp| stamp.date));
    let days: BTreeSet<&str> = rows.iter().map(|row| row.cell(column)).collect();
    if days.len() <= 1 {
        let day = rows.first().map_or(Ok(None), day);
        return Ok((rows, day));
    }
    let cause = format!("the zero curve has several dates ({})", listed(&days));
    let wanted = wanted.ok_or_else(|| Error::ambiguous(cause, cure!("{date YYYY-MM-DD}")))?;
    order.clone()?;
    let rows: Vec<Row<'a>> = rows.into_iter().filter(|row| day(row) == Ok(Some(wanted))).collect();
    if rows.is_empty() {
        Err(Error::Content(format!("the zero curve has no rates for {wanted}")))
    } else {
        Ok((rows, Ok(Some(wanted))))
    }
}

/// The unit of `rates`, which are the numbers in `rows`.
fn unit(
    rows: &[Row<'_>],
    rates: &[ZeroPoint],
    columns: &Columns<'_>,
    given: Option<RateUnit>,
) -> Result<RateUnit, Error> {
    let has_signs = rows.iter().any(|row| row.cell(columns.value).contains('%'));
    if columns.is_discount && given.is_some() || has_signs && given == Some(RateUnit::Fraction) {
        let cause = format!(
            "a unit was given, but the zero curve has {}",
            if has_signs { "percent signs" } else { "discount factors" }
        );
        return Err(Error::ambiguous(cause, cure!("no {rate_unit}")));
    }
    let header = columns.name(columns.value).to_lowercase();
    let is_marked = ["%", "pct", "percent"].iter().any(|mark| header.contains(mark));
    let largest = rates.iter().map(|point| point.rate.abs()).fold(0.0, f64::max);
    // OptionMetrics, whose columns are date, days and rate, writes percents even when they are this small.
    let is_doubtful = largest > PERCENT_RATES[1]
        || largest > 0.0 && columns.date.is_some() && (columns.per_year == 365.0 || columns.is_wide());
    match given {
        // A percent sign has already divided its number.
        _ if has_signs || columns.is_discount => Ok(RateUnit::Fraction),
        Some(unit) => Ok(unit),
        None if is_marked || largest > PERCENT_RATES[0] => Ok(RateUnit::Percent),
        None if is_doubtful => {
            let cause = format!("the zero curve's largest rate, {largest}, may be a percent or a fraction");
            Err(Error::ambiguous(cause, cure!("{rate_unit percent|fraction}")))
        }
        None => Ok(RateUnit::Fraction),
    }
}

fn curve(columns: &Columns<'_>, options: &CurveOptions) -> Result<ZeroCurve, Error> {
    let (table, term, value) = (columns.table(), columns.term, columns.value);
    let is_term = |cell: &str| cell.contains(|c: char| c.is_ascii_digit()) || tenor(cell).is_some();
    let is_data =
        |row: &Row<'_>| is_term(row.cell(term)) && (row.filled() > 1 || row.cell(term).len() <= "2024-01-19".len());
    let rows: Vec<Row<'_>> = table.rows(columns.first).filter(is_data).collect();
    let mark = |column| DecimalMark::of_column(rows.iter().copied(), column, table.delimiter, options.locale.decimal);
    let (term_mark, value_mark) = (mark(term)?, mark(value)?);
    let dates = rows.iter().flat_map(|row| [row.cell(term), row.cell(columns.date.unwrap_or(term))]);
    let order = options.locale.date_order.map_or_else(|| DateOrder::detect(dates), Ok);
    let (rows, today) = of_day(rows, columns, &order, options.date)?;
    let (blank, rows): (Vec<Row<'_>>, Vec<Row<'_>>) = rows.into_iter().partition(|row| is_missing(row.cell(value)));

    let mut points = Vec::new();
    for row in &rows {
        let bad =
            |column, what| Error::Content(format!("line {}: {} is not {what}", row.line, shown(row.cell(column))));
        if row.overflows(columns.width()) {
            return Err(Error::Content(format!("line {} has more cells than the header", row.line)));
        }
        let count = term_mark.parse(row.cell(term)).filter(|&count| columns.per_year > 1.0 || count < 10_000.0);
        let maturity = match count.map(|count| count / columns.per_year).or_else(|| tenor(row.cell(term))) {
            Some(maturity) => maturity,
            None => {
                let end = Stamp::parse(row.cell(term), order.clone()?).ok_or_else(|| bad(term, "a maturity"))?.date;
                let cause = "the zero curve's maturities are dates, and it does not say when it starts";
                days_in(today.clone()?.ok_or_else(|| Error::ambiguous(cause, cure!("{date YYYY-MM-DD}")))?..=end)
                    / 365.0
            }
        };
        let number = value_mark.parse(row.cell(value)).ok_or_else(|| bad(value, "a number"))?;
        let rate = if columns.is_discount { -number.ln() / maturity } else { number };
        points.extend((maturity != 0.0).then_some(ZeroPoint { maturity, rate }));
    }
    if points.is_empty() {
        return Err(Error::Content("the zero curve has no rates".into()));
    }
    let divisor = if unit(&rows, &points, columns, options.rate_unit)? == RateUnit::Percent { 100.0 } else { 1.0 };
    let mut curve = ZeroCurve::new(points.iter().map(|point| ZeroPoint { rate: point.rate / divisor, ..*point }))?;
    if let Some(first) = blank.first() {
        let terms = listed(blank.iter().map(|row| shown(row.cell(term))));
        let text = format!(
            "the zero curve has no rate for {terms} (line {}); rates there come from the other points",
            first.line
        );
        curve.notices.push(
            Notice::warning("missing_rates", text)
                .at_line(first.line as usize)
                .with_figure("points", blank.len() as f64),
        );
    }
    if columns.is_wide() {
        let text = "a column for each tenor is how par yields are published; they are used as zero rates, unconverted";
        curve.notices.push(Notice::warning("par_yields", text));
    }
    Ok(curve)
}
