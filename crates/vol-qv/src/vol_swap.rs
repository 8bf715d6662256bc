use std::f64::consts::FRAC_PI_2;

use vol_math::normal::SQRT_TAU;
use vol_math::roots::brent;
use vol_smile::Smile;

use crate::bessel::scaled_i0_i1;
use crate::{Error, strip};

/// A way to read the fair strike of a continuously sampled vol swap from one smile. All assume no jumps.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum VolSwapMethod {
    /// The implied vol at the forward. Its error is first order in spot/vol correlation.
    AtTheMoney,
    /// The implied vol where `d2` is zero (Rolloos and Arslan). Its error is second order in correlation.
    ZeroVanna,
    /// Friz's strip of calls with Bessel weights. Exact at zero correlation, with a first-order error otherwise.
    Bessel,
    /// Carr and Lee's strip of calls and puts. Exact at zero correlation, with a second-order error otherwise.
    CarrLee,
}

impl VolSwapMethod {
    /// The annualised fair strike.
    ///
    /// # Errors
    /// [`Error::Parameter`] for a smile with no positive at-the-money vol, and [`Error::Numerical`] if its wings break
    /// Lee's bounds, so that a strip diverges or `d2` has no zero.
    pub fn fair_strike(self, smile: &dyn Smile) -> Result<f64, Error> {
        let at_the_money = strip::atm_total_vol(smile)?;
        let straddle = || SQRT_TAU * smile.otm_price(0.0);
        let total_vol = match self {
            Self::AtTheMoney => at_the_money,
            Self::ZeroVanna => (-2.0 * zero_vanna_strike(smile)?).sqrt(),
            Self::Bessel => straddle() + strip::weighted(smile, bessel_weight)?,
            Self::CarrLee => straddle() + strip::weighted(smile, carr_lee_weight)?,
        };
        Ok(total_vol / smile.maturity().sqrt())
    }
}

fn bessel_weight(k: f64) -> f64 {
    if k < 0.0 { 0.0 } else { FRAC_PI_2.sqrt() * scaled_i0_i1(0.5 * k).1 }
}

/// Long puts and short calls.
fn carr_lee_weight(k: f64) -> f64 {
    let (i0, i1) = scaled_i0_i1(0.5 * k);
    0.5 * FRAC_PI_2.sqrt() * (i0 - i1) * if k < 0.0 { (-k).exp() } else { -1.0 }
}

/// The log-moneyness at which `d2`, and with it vanna and volga, is zero.
///
/// # Errors
/// As [`VolSwapMethod::fair_strike`].
pub fn zero_vanna_strike(smile: &dyn Smile) -> Result<f64, Error> {
    let guess = strip::atm_total_vol(smile)?.powi(2);
    let gap = |k: f64| k + 0.5 * smile.total_variance(k);
    let left = (0..12).map(|doubling| -guess * 2f64.powi(doubling)).find(|&k| gap(k) < 0.0);
    left.and_then(|left| brent(gap, left..=0.0, 1e-15 * guess))
        .ok_or_else(|| Error::Numerical("d2 is zero at no strike: the smile's put wing allows arbitrage".into()))
}
