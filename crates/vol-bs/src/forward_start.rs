use vol_math::check;

use crate::{BlackScholes, Error, OptionKind};

/// An option whose strike is set at `start`, as a share of the spot then.
///
/// ```
/// use vol_bs::{ForwardStart, OptionKind};
///
/// // Haug, The Complete Guide to Option Pricing Formulas.
/// let call = ForwardStart { option: OptionKind::Call, strike: 1.1, start: 0.25, maturity: 1.0, rate: 0.08, dividend: 0.04 };
/// assert!((60.0 * call.price_per_spot(0.3)? - 4.4064).abs() < 1e-4);
/// # Ok::<(), vol_bs::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct ForwardStart {
    /// Call or put.
    pub option: OptionKind,
    /// The strike over the spot at the start: 1.1 is 10% above it.
    pub strike: f64,
    /// Years until the strike is set.
    pub start: f64,
    /// Years from today to expiry; at least `start`.
    pub maturity: f64,
    /// The interest rate, continuously compounded.
    pub rate: f64,
    /// The dividend yield, continuously compounded.
    pub dividend: f64,
}

impl ForwardStart {
    fn price_at_start(&self, vol: f64) -> Result<f64, Error> {
        let Self { option, strike, start, maturity, rate, dividend } = *self;
        check::within("start", start, 0.0..=check::time("maturity", maturity)?)?;
        BlackScholes { option, spot: 1.0, strike, maturity: maturity - start, rate, dividend }.price(vol)
    }

    /// The present value of the call on the return, `max(S(maturity) / S(start) - strike, 0)`, or of its put.
    ///
    /// # Errors
    /// [`Error::Parameter`] for an input out of range.
    pub fn price(&self, vol: f64) -> Result<f64, Error> {
        Ok(self.price_at_start(vol)? * (-self.rate * self.start).exp())
    }

    /// The present value, over today's spot, of the call in currency, `max(S(maturity) - strike S(start), 0)`, or of
    /// its put. Errors as [`price`](Self::price).
    pub fn price_per_spot(&self, vol: f64) -> Result<f64, Error> {
        Ok(self.price_at_start(vol)? * (-self.dividend * self.start).exp())
    }
}
