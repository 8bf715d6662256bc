//! The power-law kernel as a sum of exponentials.
//!
//! `t^-α Γ(α)` is the integral of `k^α exp(-k t)` over `ln k`. The trapezoid rule on that converges geometrically, and
//! its two infinite tails are geometric series, each gathered into one factor.

use statrs::function::gamma::gamma;

use crate::gaussian::decayed;

/// The step in the log of the reversion. It leaves a ripple of about 0.1% in the kernel.
const SPACING: f64 = 1.25;
/// The slowest single factor's reversion times the horizon, and the least that the fastest's is times the shortest lag.
const SLOWEST: f64 = 0.3;
const FASTEST: f64 = 4.0;

/// An Ornstein-Uhlenbeck part of log variance: `dX = -reversion X dt + weight dW`, from zero.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct ExponentialFactor {
    /// The mean reversion, a year.
    pub reversion: f64,
    /// The vol of the factor.
    pub weight: f64,
}

/// Factors whose sum is `scale t^(hurst - 1/2)` from `shortest` to `horizon`, and has its integral before that.
pub(super) fn exponentials(scale: f64, hurst: f64, shortest: f64, horizon: f64) -> Vec<ExponentialFactor> {
    let power = 0.5 - hurst;
    let rate = |node: i32| SLOWEST / horizon * (SPACING * f64::from(node)).exp();
    // Over the power, so that a power of zero is no special case.
    let density = |node: i32| scale * SPACING * rate(node).powf(power) / gamma(1.0 + power);
    let series = |decay: f64| -1.0 / (-decay * SPACING).exp_m1();

    // The slow tail keeps its weight and its mean reversion.
    let share = decayed(power, SPACING);
    let slow =
        ExponentialFactor { reversion: rate(-1) * power * share * series(1.0 + power), weight: density(-1) / share };
    if power == 0.0 {
        return vec![slow];
    }
    let count = ((FASTEST * horizon / (SLOWEST * shortest)).ln() / SPACING).ceil() as i32 + 1;
    let single = |node| ExponentialFactor { reversion: rate(node), weight: power * density(node) };
    // The fast tail keeps its integral and its mean lag.
    let integral = power * density(count) / rate(count) * series(1.0 - power);
    let reversion = rate(count) * series(1.0 - power) / series(2.0 - power);
    let fast = ExponentialFactor { reversion, weight: integral * reversion };
    std::iter::once(slow).chain((0..count).map(single)).chain([fast]).collect()
}
