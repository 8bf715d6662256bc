use vol_math::{check, quadrature};
use vol_smile::{Smile, strip};

use crate::Error;

/// Expected annualised quadratic variation if returns have independent increments, as a compound Poisson process with
/// or without a constant diffusion has: the variance of the log return, from the option strips, over the maturity.
///
/// Under stochastic vol this overstates it; use the log strip there.
///
/// # Errors
/// [`Error::Parameter`] for a smile with no positive at-the-money vol, and [`Error::Numerical`] if a strip diverges.
pub fn compound_poisson_variance(smile: &dyn Smile) -> Result<f64, Error> {
    let mean = strip(smile, |_| -1.0, &[])?.value;
    let square = strip(smile, |k| 2.0 * (1.0 - k), &[])?.value;
    Ok((square - mean * mean) / smile.maturity())
}

/// What one jump of `size` adds to variance beyond what the log strip counts: `2 (1 + y + y²/2 - exp(y))`.
fn uncounted(size: f64) -> f64 {
    if size.abs() > 0.1 {
        return 2.0 * (size + 0.5 * size * size - size.exp_m1());
    }
    -size.powi(3) / 3.0 * (4..=12).rev().fold(1.0, |sum, n| 1.0 + sum * size / f64::from(n))
}

/// The fair variance swap less the log strip, as an annualised variance, for jumps of any law.
///
/// `levy_density(y)` is the yearly rate of jumps per unit of log size `y`: intensity times density for a compound
/// Poisson process. It may be infinite at zero, as for variance gamma, NIG and CGMY. The integral runs from the first
/// of the ascending `breaks` to the last; put one at each narrow peak.
///
/// # Errors
/// [`Error::TooFewValues`] or [`Error::Parameter`] for breaks that are under two, unsorted or outside ±100, and
/// [`Error::Numerical`] for a density that is negative or whose integral does not converge.
pub fn jump_correction(levy_density: impl Fn(f64) -> f64, breaks: &[f64]) -> Result<f64, Error> {
    if breaks.len() < 2 {
        return Err(Error::TooFewValues { what: "the range of jump sizes", needed: 2, given: breaks.len() });
    }
    let mut least = -100.0;
    for &size in breaks {
        least = check::within("break", size, least..=100.0)?;
    }
    // Most jump laws live close to zero, where a wide panel would not look.
    let near_zero = (-12..=6).flat_map(|power| [2f64.powi(power), -(2f64.powi(power))]).chain([0.0]);
    let mut all: Vec<f64> = near_zero.filter(|size| (breaks[0]..least).contains(size)).collect();
    all.extend(breaks);
    all.sort_by(f64::total_cmp);
    let integrand = |size| Some(levy_density(size)).filter(|rate| *rate >= 0.0).unwrap_or(f64::NAN) * uncounted(size);
    let integral = quadrature::adaptive(integrand, &all, 1e-14);
    if integral.value.is_finite() && integral.error < 1e-9 {
        Ok(integral.value)
    } else {
        Err(Error::Numerical("the jump density is negative, not finite, or has no third moment".into()))
    }
}

/// Merton's jumps: Poisson arrivals with normal log sizes.
///
/// ```
/// let jumps = vol_qv::MertonJumps { intensity: 0.61, mean: -0.09, deviation: 0.14 };
/// assert!((jumps.correction()? - 0.00112027527).abs() < 1e-11);
/// # Ok::<(), vol_qv::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct MertonJumps {
    /// Jumps a year; from 0 to a million.
    pub intensity: f64,
    /// The mean log size; from -5 to 5.
    pub mean: f64,
    /// The deviation of the log size; from 0 to 5.
    pub deviation: f64,
}

impl MertonJumps {
    fn checked(&self) -> Result<Self, Error> {
        check::within("intensity", self.intensity, 0.0..=1e6)?;
        check::within("mean", self.mean, -5.0..=5.0)?;
        check::within("deviation", self.deviation, 0.0..=5.0)?;
        Ok(*self)
    }

    /// The annualised variance that the jumps add.
    ///
    /// # Errors
    /// [`Error::Parameter`] for a field out of range; so too the other methods.
    pub fn variance(&self) -> Result<f64, Error> {
        let Self { intensity, mean, deviation } = self.checked()?;
        Ok(intensity * (mean * mean + deviation * deviation))
    }

    /// The fair variance swap less the log strip, as an annualised variance. Downward jumps make it positive.
    pub fn correction(&self) -> Result<f64, Error> {
        let Self { intensity, mean, deviation } = self.checked()?;
        let convexity = 0.5 * deviation * deviation;
        Ok(intensity * (uncounted(mean + convexity) - convexity * (2.0 * mean + convexity)))
    }

    /// The correction to third order in the jump size.
    pub fn leading_correction(&self) -> Result<f64, Error> {
        let Self { intensity, mean, deviation } = self.checked()?;
        Ok(-intensity * mean * (mean * mean + 3.0 * deviation * deviation) / 3.0)
    }
}
