//! Smiles from a number, a closure or another smile.

use std::ops::RangeInclusive;

use vol_math::check;

use crate::smile::priced_by_total_variance;
use crate::{Error, Smile};

/// One vol at every strike.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct FlatSmile {
    /// Years to expiry.
    pub maturity: f64,
    /// The annualised vol. A negative one gives NaN prices, which every pricing function refuses.
    pub vol: f64,
}

impl Smile for FlatSmile {
    priced_by_total_variance!();

    fn total_variance(&self, _k: f64) -> f64 {
        self.vol * self.vol.abs() * self.maturity
    }
}

/// A smile from a closure that gives the annualised vol at each log-moneyness. It is not checked for arbitrage.
///
/// ```
/// use vol_smile::{FnSmile, variance_swap};
///
/// let smile = FnSmile::new(0.5, |k: f64| 0.2 - 0.05 * (4.0 * k).tanh())?;
/// assert!(variance_swap(&smile)?.vol() > 0.2);
/// # Ok::<(), vol_smile::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct FnSmile<F> {
    maturity: f64,
    vol: F,
}

impl<F: Fn(f64) -> f64 + Send + Sync> FnSmile<F> {
    /// The smile at `maturity` years.
    ///
    /// # Errors
    /// [`Error::Parameter`] if the maturity, or the vol at the money, is out of range.
    pub fn new(maturity: f64, vol: F) -> Result<Self, Error> {
        check::vol("vol", vol(0.0))?;
        Ok(Self { maturity: check::maturity("maturity", maturity)?, vol })
    }
}

impl<F: Fn(f64) -> f64 + Send + Sync> Smile for FnSmile<F> {
    priced_by_total_variance!();

    fn total_variance(&self, k: f64) -> f64 {
        FlatSmile { maturity: self.maturity, vol: (self.vol)(k) }.total_variance(k)
    }
}

/// Another smile with every vol moved by the same amount, and floored at zero.
///
/// A shift can bring butterfly arbitrage into a steep smile; [`check_butterflies`](crate::check_butterflies) finds it.
#[derive(Debug, Clone)]
pub struct ShiftedSmile<S> {
    base: S,
    maturity: f64,
    shift: f64,
}

impl<S: Smile> ShiftedSmile<S> {
    /// Adds `shift` to the vols of `base`: 0.1 is ten vol points.
    ///
    /// # Errors
    /// [`Error::Parameter`] for a shift beyond ±1, or one that leaves no vol at the money.
    pub fn new(base: S, shift: f64) -> Result<Self, Error> {
        let maturity = check::maturity("maturity", base.maturity())?;
        let least = -base.vol(0.0);
        let allowed = format_args!("above {least:.4} and at most 1, as a fraction (write 0.1 for ten vol points)");
        check::require("shift", shift, shift > least && shift.abs() <= 1.0, allowed)?;
        Ok(Self { base, maturity, shift })
    }
}

impl<S: Smile> Smile for ShiftedSmile<S> {
    priced_by_total_variance!();

    fn total_variance(&self, k: f64) -> f64 {
        let vol = self.base.vol(k) + self.shift;
        if vol < 0.0 { 0.0 } else { vol * vol * self.maturity }
    }

    fn quoted_range(&self) -> Option<RangeInclusive<f64>> {
        self.base.quoted_range()
    }
}
