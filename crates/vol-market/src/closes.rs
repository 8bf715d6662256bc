use std::collections::BTreeMap;
use std::ops::RangeBounds;

use jiff::civil::Date;
use vol_math::notice::{Notice, Notices};

use crate::error::{Error, listed};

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
    pub(crate) name: String,
    dates: Vec<Date>,
    values: Vec<f64>,
    pub(crate) notices: Notices,
    pub(crate) symbol: Option<String>,
    /// The factor of each day on which a dividend goes ex, if the file shows dividends.
    pub(crate) dividends: Option<BTreeMap<Date, f64>>,
}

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
            return Ok(Self {
                name: "close".into(),
                dates,
                values,
                notices: Notices::default(),
                symbol: None,
                dividends: None,
            });
        };
        Err(Error::Content(fault))
    }

    /// The header of the column that was read.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The ticker of the series, in capitals, if the file or the options name one.
    pub fn symbol(&self) -> Option<&str> {
        self.symbol.as_deref()
    }

    /// What the close before `date` must be multiplied by to take out a dividend that goes ex on it: 0.97 for one of 3%,
    /// and 1 if there is none. It comes from a column of adjusted closes or of dividends; `None` if the file has neither.
    pub fn dividend_factor(&self, date: Date) -> Option<f64> {
        self.dividends.as_ref().map(|factors| factors.get(&date).copied().unwrap_or(1.0))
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
        Ok(Self { dates: part.dates, values: part.values, ..self.clone() })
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
    pub(crate) fn undo_splits(&mut self, adjusted: &Self) {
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
