//! Named laws of jumps, and what each adds to a variance swap beyond the log strip.

use statrs::function::gamma::gamma;
use vol_math::{check, quadrature};

use crate::error::finite;
use crate::{Error, MertonJumps};

const MAX_RATE: f64 = 1e6;

/// The jumps of a Lévy process in the log of the spot, with time in years.
///
/// ```
/// let jumps = vol_qv::LevyJumps::VarianceGamma { sigma: 0.12, nu: 0.17, theta: -0.14 };
/// assert!((jumps.variance()? - 0.017732).abs() < 1e-12);
/// assert!(jumps.correction()? > 0.0);
/// # Ok::<(), vol_qv::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum LevyJumps {
    /// Poisson arrivals with normal sizes.
    Merton(MertonJumps),
    /// A Brownian motion with drift, on a gamma clock.
    VarianceGamma {
        /// The motion's vol; from 0 to 10.
        sigma: f64,
        /// The clock's variance a year; from 1e-6 to 100.
        nu: f64,
        /// The motion's drift; negative for an equity skew.
        theta: f64,
    },
    /// The normal inverse Gaussian process.
    NormalInverseGaussian {
        /// The decay of the tails; above 1/2.
        alpha: f64,
        /// Their asymmetry; above `-alpha` and below `alpha - 1`.
        beta: f64,
        /// The scale, a year.
        delta: f64,
    },
    /// The process of Carr, Geman, Madan and Yor: jumps of size `x` come at the rate `c exp(-g |x|) / |x|^(1 + y)`
    /// downwards, and with `m` for `g` upwards.
    Cgmy {
        /// The activity.
        c: f64,
        /// The decay of downward jumps; positive.
        g: f64,
        /// The decay of upward jumps; above 1.
        m: f64,
        /// The weight of small jumps; from -10 to below 2.
        y: f64,
    },
}

impl LevyJumps {
    /// The annualised variance that the jumps add.
    ///
    /// # Errors
    /// [`Error::Parameter`] for a field out of range, or upward jumps so large that the spot has no mean.
    pub fn variance(&self) -> Result<f64, Error> {
        finite("the variance of the jumps", self.variance_and_correction()?.0)
    }

    /// The fair variance swap less the log strip, as an annualised variance. Downward jumps make it positive. Errors as
    /// [`variance`](Self::variance).
    pub fn correction(&self) -> Result<f64, Error> {
        finite("the jump correction", self.variance_and_correction()?.1)
    }

    /// With `ψ` the cumulant function, these are `ψ''(0)` and `ψ''(0) - 2 (ψ(1) - ψ'(0))`.
    fn variance_and_correction(&self) -> Result<(f64, f64), Error> {
        match *self {
            Self::Merton(jumps) => Ok((jumps.variance()?, jumps.correction()?)),
            Self::VarianceGamma { sigma, nu, theta } => {
                check::vol("sigma", sigma)?;
                check::within("nu", nu, 1e-6..=100.0)?;
                let growth = nu * (check::within("theta", theta, -100.0..=100.0)? + 0.5 * sigma * sigma);
                check::require("theta", theta, growth < 1.0, "below 1 / nu - sigma² / 2, or the spot has no mean")?;
                let variance = sigma * sigma + theta * theta * nu;
                Ok((variance, variance + 2.0 * ((-growth).ln_1p() / nu + theta)))
            }
            Self::NormalInverseGaussian { alpha, beta, delta } => {
                check::within("alpha", alpha, 0.5..=MAX_RATE)?;
                check::within("delta", delta, 0.0..=MAX_RATE)?;
                check::require("beta", beta, -alpha < beta && beta < alpha - 1.0, "above -alpha and below alpha - 1")?;
                let [at_zero, at_one] = [beta, beta + 1.0].map(|tilt| ((alpha - tilt) * (alpha + tilt)).sqrt());
                let variance = delta * alpha * alpha / at_zero.powi(3);
                let log_strip = 2.0 * delta * ((2.0 * beta + 1.0) / (at_zero + at_one) - beta / at_zero);
                Ok((variance, variance - log_strip))
            }
            Self::Cgmy { c, g, m, y } => {
                check::within("c", c, 0.0..=MAX_RATE)?;
                check::within("g", g, 1e-3..=MAX_RATE)?;
                check::within("m", m, 1.001..=MAX_RATE)?;
                check::require("y", y, (-10.0..2.0).contains(&y), "from -10 to below 2")?;
                // Taylor's remainder as an integral, which has none of the closed form's poles at y = 0 and y = 1.
                let [down, up] = [g, -m].map(|decay| {
                    let variance = c * gamma(2.0 - y) * decay.abs().powf(y - 2.0);
                    let uncounted = |t: f64| -2.0 * (1.0 - t) * ((y - 2.0) * (t / decay).ln_1p()).exp_m1();
                    (variance, variance * quadrature::adaptive(uncounted, &[0.0, 0.01, 0.99, 1.0], 1e-14).value)
                });
                Ok((down.0 + up.0, down.1 + up.1))
            }
        }
    }
}
