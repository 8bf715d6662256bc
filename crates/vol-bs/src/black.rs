use vol_math::check;

use crate::error::finite;
use crate::{Error, Moneyness, OptionKind};

/// A European option in forward terms.
///
/// ```
/// use vol_bs::{Black, Error, OptionKind};
///
/// let call = Black { option: OptionKind::Call, forward: 2000.0, strike: 500.0, maturity: 1.0, discount: 1.0 };
/// assert_eq!(call.implied_vol(1500.0), Ok(0.0));
/// assert!(matches!(call.implied_vol(1499.0), Err(Error::BelowIntrinsic { .. })));
/// ```
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Black {
    /// Call or put.
    pub option: OptionKind,
    /// The forward to the maturity; positive.
    pub forward: f64,
    /// The strike, in the forward's unit; positive.
    pub strike: f64,
    /// Years to expiry; zero gives the intrinsic value.
    pub maturity: f64,
    /// The discount factor to the payment; positive.
    pub discount: f64,
}

impl Black {
    pub(crate) fn moneyness(&self) -> Result<Moneyness, Error> {
        check::positive("forward", self.forward)?;
        check::positive("strike", self.strike)?;
        check::time("maturity", self.maturity)?;
        check::positive("discount", self.discount)?;
        let ratio = self.strike / self.forward;
        // Near the money the difference is exact and the ratio is not.
        let near = (0.5..2.0).contains(&ratio);
        finite(if near { ((self.strike - self.forward) / self.forward).ln_1p() } else { ratio.ln() }).map(Moneyness)
    }

    fn intrinsic(&self) -> f64 {
        self.discount * self.option.payoff(self.forward - self.strike)
    }

    /// The present value at an annualised `vol`.
    ///
    /// # Errors
    /// [`Error::Parameter`] for a field out of range, or a vol that is negative or above 10 (a percent).
    pub fn price(&self, vol: f64) -> Result<f64, Error> {
        let time_value = self.moneyness()?.otm_price(check::vol("vol", vol)? * self.maturity.sqrt());
        finite(self.intrinsic() + self.discount * self.forward * time_value)
    }

    /// The annualised vol at which the present value is `price`. A price at the intrinsic value gives zero.
    ///
    /// # Errors
    /// [`Error::BelowIntrinsic`] or [`Error::AboveMaximum`] for a price out of bounds, and [`Error::Parameter`] for a
    /// negative price, a zero maturity or a field out of range.
    pub fn implied_vol(&self, price: f64) -> Result<f64, Error> {
        let moneyness = self.moneyness()?;
        check::maturity("maturity", self.maturity)?;
        check::non_negative("price", price)?;
        let intrinsic = finite(self.intrinsic())?;
        let maximum = self.discount * if self.option == OptionKind::Call { self.forward } else { self.strike };
        let time_value = price - intrinsic;
        // Time value that is only the rounding of the intrinsic value would invert to a large, meaningless vol.
        if time_value.abs() <= 2.0 * f64::EPSILON * intrinsic {
            return Ok(0.0);
        }
        if time_value < 0.0 {
            return Err(Error::BelowIntrinsic { price, intrinsic });
        }
        let total_vol =
            moneyness.implied_total_vol(time_value / self.discount / self.forward).filter(|_| price < maximum);
        finite(total_vol.ok_or(Error::AboveMaximum { price, maximum })? / self.maturity.sqrt())
    }
}
