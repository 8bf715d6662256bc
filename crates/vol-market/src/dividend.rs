//! Cash dividends as a user gives them.

use std::str::FromStr;

use vol_math::check;

use crate::error::shown;
use crate::{Date, Error};

/// When a share goes ex-dividend.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum ExDate {
    /// Before trading starts on this day.
    Day(Date),
    /// This many years after the quotes.
    Years(f64),
}

/// A cash dividend, parsed from `YYYY-MM-DD=AMOUNT` or `YEARS=AMOUNT`.
///
/// ```
/// let dividend: vol_market::Dividend = "2025-05-12=0.26".parse()?;
/// assert_eq!(dividend.amount(), 0.26);
/// # Ok::<(), vol_market::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Dividend {
    ex_date: ExDate,
    amount: f64,
}

impl Dividend {
    /// The payment of `amount` a share, in the strikes' unit.
    ///
    /// # Errors
    /// [`Error::Parameter`] for a negative amount, or years out of range.
    pub fn new(ex_date: ExDate, amount: f64) -> Result<Self, Error> {
        match ex_date {
            ExDate::Day(day) => check::within("year", day.year().into(), 1800.0..=2300.0)?,
            ExDate::Years(years) => check::maturity("the years to a dividend", years)?,
        };
        Ok(Self { ex_date, amount: check::non_negative("dividend", amount)? })
    }

    /// When the share stops carrying it.
    pub fn ex_date(&self) -> ExDate {
        self.ex_date
    }

    /// The cash for one share.
    pub fn amount(&self) -> f64 {
        self.amount
    }
}

impl FromStr for Dividend {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let parts = text.split_once('=').and_then(|(when, amount)| {
            let when = when.trim();
            // Eight digits are a date, not so many years.
            let day = when.parse().ok().filter(|_| !when.contains(':')).map(ExDate::Day);
            Some((day.or_else(|| when.parse().ok().map(ExDate::Years))?, amount.trim().parse().ok()?))
        });
        let (ex_date, amount) = parts.ok_or_else(|| {
            Error::Content(format!("{} is not a dividend; write YYYY-MM-DD=AMOUNT or YEARS=AMOUNT", shown(text)))
        })?;
        Self::new(ex_date, amount)
    }
}
