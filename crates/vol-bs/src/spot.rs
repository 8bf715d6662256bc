use vol_math::{check, normal};

use crate::error::finite;
use crate::{Black, Error, OptionKind};

/// A European option in spot terms, with continuously compounded carry.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct BlackScholes {
    /// Call or put.
    pub option: OptionKind,
    /// The underlying today; positive.
    pub spot: f64,
    /// The strike, in the spot's unit; positive.
    pub strike: f64,
    /// Years to expiry.
    pub maturity: f64,
    /// The interest rate, a fraction from -0.5 to 1.
    pub rate: f64,
    /// The dividend yield, repo included, a fraction from -0.5 to 1.
    pub dividend: f64,
}

/// Derivatives of a present value. Each is per unit of its input: vega per 1.0 of vol, theta per year.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Greeks {
    /// In the spot.
    pub delta: f64,
    /// Twice in the spot.
    pub gamma: f64,
    /// In the vol.
    pub vega: f64,
    /// In calendar time, so negative for an option that decays.
    pub theta: f64,
    /// In the interest rate, with the spot and the dividend yield fixed.
    pub rho: f64,
    /// In the spot and the vol.
    pub vanna: f64,
    /// Twice in the vol.
    pub volga: f64,
}

impl BlackScholes {
    /// The same option in forward terms.
    ///
    /// # Errors
    /// [`Error::Parameter`] for a spot, maturity, rate or dividend out of range.
    pub fn black(&self) -> Result<Black, Error> {
        let maturity = check::time("maturity", self.maturity)?;
        let carry = check::rate("rate", self.rate)? - check::rate("dividend", self.dividend)?;
        let forward = check::positive("spot", self.spot)? * (carry * maturity).exp();
        Ok(Black {
            option: self.option,
            forward,
            strike: self.strike,
            maturity,
            discount: (-self.rate * maturity).exp(),
        })
    }

    /// The present value at an annualised `vol`. Errors as [`Black::price`].
    pub fn price(&self, vol: f64) -> Result<f64, Error> {
        self.black()?.price(vol)
    }

    /// The annualised vol at which the present value is `price`. Errors as [`Black::implied_vol`].
    pub fn implied_vol(&self, price: f64) -> Result<f64, Error> {
        self.black()?.implied_vol(price)
    }

    /// The Greeks at an annualised `vol`.
    ///
    /// # Errors
    /// [`Error::Parameter`] for an input out of range; the vol and the maturity must be above zero.
    pub fn greeks(&self, vol: f64) -> Result<Greeks, Error> {
        let black = self.black()?;
        let root = check::maturity("maturity", self.maturity)?.sqrt();
        let total_vol = check::positive("vol", check::vol("vol", vol)?)? * root;
        let d2 = black.moneyness()?.d2(total_vol);
        let (d1, sign) = (d2 + total_vol, self.option.sign());
        let kept = (-self.dividend * self.maturity).exp();
        let delta = sign * kept * normal::cdf(sign * d1);
        let borrowed = sign * self.strike * black.discount * normal::cdf(sign * d2);
        let density = kept * normal::pdf(d1);
        let vega = self.spot * density * root;
        Ok(Greeks {
            delta,
            gamma: finite(density / self.spot / total_vol)?,
            vega: finite(vega)?,
            theta: finite(self.dividend * self.spot * delta - self.rate * borrowed - 0.5 * vega * vol / self.maturity)?,
            rho: finite(self.maturity * borrowed)?,
            vanna: finite(-density * d2 / vol)?,
            volga: finite(vega * d1 * d2 / vol)?,
        })
    }
}
