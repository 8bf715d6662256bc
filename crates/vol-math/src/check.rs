//! Range checks for constructors. Each returns its value, so it fits in a struct literal. NaN fails all of them.

use std::fmt;
use std::ops::RangeInclusive;

use crate::notice::Notice;

/// The longest maturity that any crate accepts, in years.
pub const MAX_MATURITY: f64 = 100.0;
/// The highest volatility that a model or a contract accepts (1000%). A higher one is a percent typed for a fraction.
pub const MAX_VOL: f64 = 10.0;

/// A number outside its allowed range.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[error("{name} = {} is not allowed: it must be {allowed}", Short(*value))]
#[non_exhaustive]
pub struct ParameterError {
    /// The parameter, as the caller spells it.
    pub name: &'static str,
    /// What was given.
    pub value: f64,
    /// What would be accepted, worded to follow "it must be".
    pub allowed: String,
}

impl ParameterError {
    /// An error for `name`; `allowed` is worded to follow "it must be".
    pub fn new(name: &'static str, value: f64, allowed: impl Into<String>) -> Self {
        Self { name, value, allowed: allowed.into() }
    }

    /// The error as data, with the value as a figure under the parameter's name.
    pub fn notice(&self) -> Notice {
        Notice::error("out_of_range", self.to_string()).with_figure(self.name, self.value)
    }
}

/// Keeps 1e300 from printing as 301 digits.
struct Short(f64);

impl fmt::Display for Short {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.0 == 0.0 || (1e-6..1e12).contains(&self.0.abs()) {
            write!(f, "{}", self.0)
        } else {
            write!(f, "{:e}", self.0)
        }
    }
}

/// Accepts a finite `value` when `holds`; `allowed` is worded to follow "it must be".
pub fn require(name: &'static str, value: f64, holds: bool, allowed: impl fmt::Display) -> Result<f64, ParameterError> {
    if holds && value.is_finite() { Ok(value) } else { Err(ParameterError::new(name, value, allowed.to_string())) }
}

/// Accepts any finite number.
pub fn finite(name: &'static str, value: f64) -> Result<f64, ParameterError> {
    require(name, value, true, "a finite number")
}

/// Accepts a finite number above zero.
pub fn positive(name: &'static str, value: f64) -> Result<f64, ParameterError> {
    require(name, value, value > 0.0, "finite and above 0")
}

/// Accepts zero or a finite number above it.
pub fn non_negative(name: &'static str, value: f64) -> Result<f64, ParameterError> {
    require(name, value, value >= 0.0, "finite and at least 0")
}

/// Accepts a number in `range`, ends included.
pub fn within(name: &'static str, value: f64, range: RangeInclusive<f64>) -> Result<f64, ParameterError> {
    let (low, high) = (Short(*range.start()), Short(*range.end()));
    require(name, value, range.contains(&value), format_args!("from {low} to {high}"))
}

/// Accepts a time in years above zero and up to [`MAX_MATURITY`].
pub fn maturity(name: &'static str, value: f64) -> Result<f64, ParameterError> {
    require(name, value, value > 0.0 && value <= MAX_MATURITY, format_args!("above 0 and at most {MAX_MATURITY} years"))
}

/// Accepts a time in years from zero to [`MAX_MATURITY`].
pub fn time(name: &'static str, value: f64) -> Result<f64, ParameterError> {
    require(name, value, (0.0..=MAX_MATURITY).contains(&value), format_args!("from 0 to {MAX_MATURITY} years"))
}

/// Accepts a volatility from zero to [`MAX_VOL`].
pub fn vol(name: &'static str, value: f64) -> Result<f64, ParameterError> {
    let allowed = format_args!("a fraction from 0 to {MAX_VOL}, not a percent (write 0.2 for 20%)");
    require(name, value, (0.0..=MAX_VOL).contains(&value), allowed)
}

/// Accepts a continuously compounded rate or yield from -50% to 100%.
pub fn rate(name: &'static str, value: f64) -> Result<f64, ParameterError> {
    require(name, value, (-0.5..=1.0).contains(&value), "a fraction from -0.5 to 1, not a percent (write 0.05 for 5%)")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_check_refuses_nan_and_infinity() {
        for check in [finite, positive, non_negative, maturity, time, vol, rate] {
            assert!(check("x", f64::NAN).is_err() && check("x", f64::INFINITY).is_err());
            assert_eq!(check("x", 0.5), Ok(0.5));
        }
    }

    #[test]
    fn the_message_names_parameter_value_and_range() {
        let message = within("rho", 1e300, -1.0..=1.0).unwrap_err().to_string();
        assert_eq!(message, "rho = 1e300 is not allowed: it must be from -1 to 1");
    }
}
