use std::collections::BTreeSet;
use std::path::Path;

use vol_math::check;

use crate::calendar::days_in;
use crate::error::{cure, listed, shown};
use crate::text::{Row, Stamp, Table, is_missing, key, tenor};
use crate::{Date, DateOrder, DecimalMark, Error, Locale, load};

/// The zero rate of one maturity.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct ZeroPoint {
    /// Years from today.
    pub maturity: f64,
    /// Continuously compounded, as a fraction.
    pub rate: f64,
}

/// Discount factors by maturity. Forward rates are constant between points, and the zero rate is flat outside them.
///
/// ```
/// use vol_market::{CurveOptions, ZeroCurve};
///
/// let curve = ZeroCurve::read(b"tenor,rate\n6m,4%\n2y,5%", &CurveOptions::default())?;
/// assert!((curve.discount(2.0) - (-0.1_f64).exp()).abs() < 1e-15);
/// # Ok::<(), vol_market::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(try_from = "Vec<ZeroPoint>", into = "Vec<ZeroPoint>")
)]
pub struct ZeroCurve {
    points: Vec<ZeroPoint>,
}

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
    /// The curve with one continuously compounded `rate`.
    ///
    /// # Errors
    /// [`Error::Parameter`] unless the rate is a fraction from -0.5 to 1.
    pub fn flat(rate: f64) -> Result<Self, Error> {
        Self::new([ZeroPoint { maturity: 1.0, rate }])
    }

    /// The curve through `points`, in any order.
    ///
    /// # Errors
    /// [`Error::Parameter`] for no points, a point out of range, or two rates at one maturity.
    pub fn new(points: impl IntoIterator<Item = ZeroPoint>) -> Result<Self, Error> {
        let mut points: Vec<ZeroPoint> = points.into_iter().collect();
        check::require("number of points", points.len() as f64, !points.is_empty(), "at least 1")?;
        points.sort_by(|a, b| a.maturity.total_cmp(&b.maturity));
        points.dedup();
        let mut before = 0.0;
        for point in &points {
            check::maturity("maturity", point.maturity)?;
            check::require("maturity", point.maturity, point.maturity > before, "given only once")?;
            check::rate("rate", point.rate)?;
            before = point.maturity;
        }
        Ok(Self { points })
    }

    /// The curve in the file at `path`. See [`ZeroCurve::read`].
    ///
    /// # Errors
    /// Those of [`load`] and [`ZeroCurve::read`].
    pub fn open(path: impl AsRef<Path>, options: &CurveOptions) -> Result<Self, Error> {
        Self::read(&load(path)?, options)
    }

    /// The curve in a table with a column of days, years, tenors or dates, and one of continuously compounded zero
    /// rates or of discount factors. Rates are percents if marked so or if one is above 0.3.
    ///
    /// # Errors
    /// [`Error::Ambiguous`] for several dates or a doubtful unit, and [`Error::Content`] for a row that cannot be read.
    pub fn read(bytes: &[u8], options: &CurveOptions) -> Result<Self, Error> {
        let table = Table::parse(bytes)?;
        let found = table.head().find_map(|(index, row)| Some((index, Columns::find(row)?)));
        let (header, columns) = found.ok_or_else(|| {
            Error::Content(
                "a zero curve needs a header that names days, years, tenor or maturity, and rate or discount".into(),
            )
        })?;
        columns.read(&table, header, options)
    }

    /// The points, in order of maturity.
    pub fn points(&self) -> &[ZeroPoint] {
        &self.points
    }

    /// The continuously compounded zero rate to `maturity`, in years.
    pub fn rate(&self, maturity: f64) -> f64 {
        let index = self.points.partition_point(|point| point.maturity < maturity);
        let (before, after) = (self.points[index.saturating_sub(1)], self.points[index.min(self.points.len() - 1)]);
        if before == after {
            return before.rate;
        }
        let share = (maturity - before.maturity) / (after.maturity - before.maturity);
        before.rate + (after.rate - before.rate) * share * after.maturity / maturity
    }

    /// Today's value of 1 paid at `maturity`, in years.
    pub fn discount(&self, maturity: f64) -> f64 {
        (-self.rate(maturity) * maturity).exp()
    }
}

impl TryFrom<Vec<ZeroPoint>> for ZeroCurve {
    type Error = Error;

    fn try_from(points: Vec<ZeroPoint>) -> Result<Self, Error> {
        Self::new(points)
    }
}

impl From<ZeroCurve> for Vec<ZeroPoint> {
    fn from(curve: ZeroCurve) -> Self {
        curve.points
    }
}

struct Columns {
    term: usize,
    /// How many of the term's unit make a year.
    per_year: f64,
    value: usize,
    is_discount: bool,
    date: Option<usize>,
}

impl Columns {
    fn find(header: Row<'_>) -> Option<Self> {
        let keys: Vec<String> = header.cells().map(key).collect();
        let find = |aliases: &str| aliases.split(' ').find_map(|alias| keys.iter().position(|key| key == alias));
        let terms = [
            ("days day dte daystomaturity", 365.0),
            ("months", 12.0),
            ("years year t tenor term maturity time ttm maturitydate expiry date", 1.0),
        ];
        let (term, mut per_year) = terms.iter().find_map(|&(aliases, per_year)| Some((find(aliases)?, per_year)))?;
        let name = header.cell(term).to_lowercase();
        per_year = [("(day", 365.0), ("(month", 12.0)]
            .iter()
            .find(|unit| name.contains(unit.0))
            .map_or(per_year, |unit| unit.1);
        let rate = find("rate zerorate zero r yield spotrate interestrate ratepct ratepercent");
        let value = rate.or_else(|| find("discount discountfactor df"))?;
        let date = find("date quotedate asof curvedate").filter(|&date| date != term);
        Some(Self { term, per_year, value, is_discount: rate.is_none(), date })
    }

    fn read(&self, table: &Table, header: usize, options: &CurveOptions) -> Result<ZeroCurve, Error> {
        let names = table.row(header);
        let is_data = |row: &Row<'_>| row.filled() > 1 && row.cell(self.term).contains(|c: char| c.is_ascii_digit());
        let rows = table.rows(header + 1).filter(is_data).filter(|row| !is_missing(row.cell(self.value)));
        let pairs = |first, second| rows.clone().flat_map(move |row| [row.cell(first), row.cell(second)]);
        let mark = |column| DecimalMark::of_column(rows.clone(), column, table.delimiter, options.locale.decimal);
        let (term_mark, value_mark) = (mark(self.term)?, mark(self.value)?);
        let order = options
            .locale
            .date_order
            .map_or_else(|| DateOrder::detect(pairs(self.term, self.date.unwrap_or(self.term))), Ok);
        let date_of = |cell| Ok::<_, Error>(Stamp::parse(cell, order.clone()?).map(|stamp| stamp.date));
        let day_of = |row: Row<'_>| row.cell(self.date.unwrap_or(usize::MAX)).to_owned();
        let days: BTreeSet<String> = rows.clone().map(day_of).collect();
        if days.len() > 1 && options.date.is_none() {
            return Err(Error::ambiguous(
                format!("the zero curve has several dates ({})", listed(&days)),
                cure!("{date YYYY-MM-DD}"),
            ));
        }
        let (mut points, mut marked) = (
            Vec::new(),
            ["%", "pct", "percent"]
                .iter()
                .any(|mark| names.cell(self.value).to_lowercase().contains(mark))
                .then_some(RateUnit::Percent),
        );
        for row in rows.clone() {
            let day = || self.date.map_or(Ok(options.date), |column| date_of(row.cell(column)));
            if days.len() > 1 && day()? != options.date {
                continue;
            }
            let bad = |cell, what| Error::Content(format!("line {}: {} is not {what}", row.line, shown(cell)));
            if row.filled() > names.len() {
                return Err(Error::Content(format!("line {} has more cells than the header", row.line)));
            }
            let (term, value) = (row.cell(self.term), row.cell(self.value));
            let number = term_mark.parse(term).filter(|&number| self.per_year > 1.0 || number < 10_000.0);
            let maturity = match number.map(|number| number / self.per_year).or_else(|| tenor(term)) {
                Some(maturity) => maturity,
                None => {
                    let end = date_of(term)?.ok_or_else(|| bad(term, "a maturity"))?;
                    let cause = "the zero curve's maturities are dates, and it does not say when it starts";
                    days_in(day()?.ok_or_else(|| Error::ambiguous(cause, cure!("{date YYYY-MM-DD}")))?..=end) / 365.0
                }
            };
            let number = value_mark.parse(value).ok_or_else(|| bad(value, "a number"))?;
            if value.contains('%') || self.is_discount {
                marked = Some(RateUnit::Fraction);
            }
            if maturity != 0.0 {
                points.push(ZeroPoint {
                    maturity,
                    rate: if self.is_discount { -number.ln() / maturity } else { number },
                });
            }
        }
        if points.is_empty() {
            let day = options.date.filter(|_| days.len() > 1).map_or(String::new(), |day| format!(" for {day}"));
            return Err(Error::Content(format!("the zero curve has no rates{day}")));
        }
        let largest = points.iter().map(|point| point.rate.abs()).fold(0.0, f64::max);
        // OptionMetrics, whose columns are date, days and rate, writes percents even when they are this small.
        let doubtful = largest > 0.15 || largest > 0.0 && self.date.is_some() && self.per_year == 365.0;
        let unit = match marked.or(options.rate_unit) {
            Some(unit) => unit,
            None if largest > 0.3 => RateUnit::Percent,
            None if doubtful => {
                let cause = format!("the zero curve's largest rate, {largest}, may be a percent or a fraction");
                return Err(Error::ambiguous(cause, cure!("{rate_unit percent|fraction}")));
            }
            None => RateUnit::Fraction,
        };
        let divisor = if unit == RateUnit::Percent { 100.0 } else { 1.0 };
        ZeroCurve::new(points.iter().map(|point| ZeroPoint { rate: point.rate / divisor, ..*point }))
    }
}
