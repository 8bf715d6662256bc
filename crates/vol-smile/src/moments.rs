//! Powers of the log return.

use vol_math::check;

use crate::{Error, Smile, StripValue, strip};

/// The first four moments of the log return `ln(spot / forward)` to a smile's maturity, not annualised.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct LogMoments {
    /// The mean, which is minus half the total variance of the variance swap.
    pub mean: f64,
    /// The variance about the mean. It is the expected quadratic variation if returns are compound Poisson.
    pub total_variance: f64,
    /// The third central moment over the cubed deviation.
    pub skewness: f64,
    /// The fourth central moment over the squared variance, less 3.
    pub excess_kurtosis: f64,
    /// For the first to the fourth power, the share of its strip that lies beyond the quotes.
    pub extrapolated_shares: [f64; 4],
}

/// The moments of the log return, each from its strip of options.
///
/// # Errors
/// As [`strip`].
pub fn log_moments(smile: &dyn Smile) -> Result<LogMoments, Error> {
    let first = strip(smile, |_| -1.0, &[])?;
    let mean = first.value;
    let central = |n: i32| {
        let weight = |k: f64| f64::from(n) * (k - mean).powi(n - 2) * (f64::from(n - 1) - (k - mean));
        strip(smile, weight, &[]).map(|options| ((-mean).powi(n) + options.value, options.extrapolated_share))
    };
    let (second, third, fourth) = (central(2)?, central(3)?, central(4)?);
    let total_variance = check::positive("the smile's variance", second.0)?;
    Ok(LogMoments {
        mean,
        total_variance,
        skewness: third.0 / total_variance.powf(1.5),
        excess_kurtosis: fourth.0 / total_variance.powi(2) - 3.0,
        extrapolated_shares: [first.extrapolated_share, second.1, third.1, fourth.1],
    })
}

/// Drimus's contracts on one squared log return: `max(ln²(S(end) / S(start)) / maturity - strike², 0)`.
///
/// ```
/// use vol_smile::{FlatSmile, LogSquared};
///
/// let value = LogSquared { strike: 0.0, carry: 0.02 }.value(&FlatSmile { maturity: 0.25, vol: 0.2 })?.value;
/// assert!((value - 0.04).abs() < 1e-13);
/// # Ok::<(), vol_smile::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct LogSquared {
    /// The strike, as a vol. Zero gives the plain log-squared contract.
    pub strike: f64,
    /// The interest rate less the dividend yield, continuously compounded.
    pub carry: f64,
}

impl LogSquared {
    /// The undiscounted value at the start, when the smile to the end is `smile`.
    ///
    /// # Errors
    /// [`Error::Parameter`] for a field out of range; otherwise as [`strip`].
    pub fn value(&self, smile: &dyn Smile) -> Result<StripValue, Error> {
        let maturity = check::maturity("maturity", smile.maturity())?;
        let drift = check::rate("carry", self.carry)? * maturity;
        let barrier = check::vol("strike", self.strike)? * maturity.sqrt();
        let kinks = [-barrier - drift, barrier - drift];
        let weight = |k: f64| if (k + drift).abs() < barrier { 0.0 } else { 2.0 * (1.0 - k - drift) };
        let curved = strip(smile, weight, &kinks)?;
        let at_kinks = kinks.map(|k| 2.0 * barrier * smile.otm_price(k) * (-k).exp());
        let unquoted = |i: &usize| smile.quoted_range().is_some_and(|range| !range.contains(&kinks[*i]));
        let outside =
            curved.extrapolated_share * curved.value.abs() + (0..2).filter(unquoted).map(|i| at_kinks[i]).sum::<f64>();
        let whole = curved.value.abs() + at_kinks[0] + at_kinks[1];
        let at_forward = (drift * drift - barrier * barrier).max(0.0);
        Ok(StripValue {
            value: check::finite("value", (at_forward + at_kinks[0] + at_kinks[1] + curved.value) / maturity)?,
            error: curved.error / maturity,
            extrapolated_share: if whole > 0.0 { outside / whole } else { 0.0 },
        })
    }
}
