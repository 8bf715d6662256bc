use std::f64::consts::FRAC_PI_2;

use vol_math::check;
use vol_math::normal::SQRT_TAU;
use vol_math::roots::brent;
use vol_smile::{Claim, Portfolio, Smile, strip};

use crate::Error;
use crate::bessel::scaled_i0_i1;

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
        let at_the_money = atm_total_vol(smile)?;
        let straddle = || SQRT_TAU * smile.otm_price(0.0);
        let total_vol = match self {
            Self::AtTheMoney => at_the_money,
            Self::ZeroVanna => (-2.0 * zero_vanna_strike(smile)?).sqrt(),
            Self::Bessel => straddle() + strip(smile, bessel_weight, &[])?.value,
            Self::CarrLee => straddle() + strip(smile, carr_lee_weight, &[])?.value,
        };
        Ok(total_vol / smile.maturity().sqrt())
    }
}

/// The at-the-money total vol, once the smile is seen to have one and a maturity.
pub(crate) fn atm_total_vol(smile: &dyn Smile) -> Result<f64, Error> {
    check::maturity("maturity", smile.maturity())?;
    Ok(check::within("at-the-money total variance", smile.total_variance(0.0), 1e-16..=400.0)?.sqrt())
}

fn bessel_weight(k: f64) -> f64 {
    if k < 0.0 { 0.0 } else { FRAC_PI_2.sqrt() * scaled_i0_i1(0.5 * k).1 * k.exp() }
}

/// Long puts and short calls.
fn carr_lee_weight(k: f64) -> f64 {
    let (i0, i1) = scaled_i0_i1(0.5 * k);
    0.5 * FRAC_PI_2.sqrt() * (i0 - i1) * if k < 0.0 { 1.0 } else { -k.exp() }
}

/// Carr and Lee's synthetic vol swap: the European payoff whose value is that of the floating leg of a new vol swap.
///
/// It is the hedge at inception only; the holder must rebalance as variance accrues.
///
/// ```
/// use vol_qv::{FlatSmile, SyntheticVolSwap};
///
/// let strikes: Vec<f64> = (50..=200).map(f64::from).collect();
/// let hedge = SyntheticVolSwap { forward: 100.0, maturity: 0.5 }.portfolio(&strikes)?;
/// assert!((hedge.value(&FlatSmile { maturity: 0.5, vol: 0.2 }) - 0.2).abs() < 1e-4);
/// # Ok::<(), vol_qv::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct SyntheticVolSwap {
    /// The forward of the underlying.
    pub forward: f64,
    /// Years to expiry.
    pub maturity: f64,
}

impl SyntheticVolSwap {
    /// The payoff, as an annualised vol, if the underlying ends at `spot`.
    ///
    /// # Errors
    /// [`Error::Parameter`] for an input out of range.
    pub fn payoff(&self, spot: f64) -> Result<f64, Error> {
        let k = check::positive("spot", spot)?.ln() - check::positive("forward", self.forward)?.ln();
        let (i0, i1) = scaled_i0_i1(0.5 * check::within("ln(spot / forward)", k, -300.0..=300.0)?);
        Ok(FRAC_PI_2.sqrt() * k.max(0.0).exp() * k.abs() * (i0 - i1)
            / check::maturity("maturity", self.maturity)?.sqrt())
    }

    /// The options on listed `strikes` that pay one unit of vol: mostly a straddle at the money, with long puts and
    /// short calls around it.
    ///
    /// A straddle at the forward is split between the two nearest strikes, which overstates the value slightly.
    ///
    /// # Errors
    /// [`Error::Parameter`] for an input out of range, or fewer than two distinct strikes.
    pub fn portfolio(&self, strikes: &[f64]) -> Result<Portfolio, Error> {
        self.payoff(self.forward)?;
        Ok(Claim::new(self.forward, |spot| self.payoff(spot).unwrap_or(f64::NAN))?.portfolio(strikes)?)
    }
}

/// The log-moneyness at which `d2`, and with it vanna and volga, is zero.
///
/// # Errors
/// As [`VolSwapMethod::fair_strike`].
pub fn zero_vanna_strike(smile: &dyn Smile) -> Result<f64, Error> {
    let guess = atm_total_vol(smile)?.powi(2);
    let gap = |k: f64| k + 0.5 * smile.total_variance(k);
    let left = (0..12).map(|doubling| -guess * 2f64.powi(doubling)).find(|&k| gap(k) < 0.0);
    left.and_then(|left| brent(gap, left..=0.0, 1e-15 * guess))
        .ok_or_else(|| Error::Numerical("d2 is zero at no strike: the smile's put wing allows arbitrage".into()))
}
