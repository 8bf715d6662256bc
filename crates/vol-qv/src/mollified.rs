use std::f64::consts::{FRAC_1_SQRT_2, PI, TAU};

use num_complex::Complex64;
use vol_math::{check, normal};
use vol_smile::{Smile, strip};

use crate::Error;

/// The most points of the Bromwich integral.
const MAX_POINTS: f64 = 200_000.0;

/// A call on total (not annualised) variance whose kink is smoothed by a normal kernel, and the strip of calls that
/// replicates it at zero correlation (Friz, *Volatility Derivatives and the Implied Volatility Smile*).
///
/// The plain call has no such strip. The weights oscillate and blow up as the smoothing falls, which shows why the
/// problem is ill-posed; to price, invert the smile instead.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct MollifiedCall {
    /// The strike, a total variance; from 0 to 100.
    pub strike: f64,
    /// The variance `h` of the kernel; from 1e-10 to 1.
    pub smoothing: f64,
}

impl MollifiedCall {
    fn deviation(&self) -> Result<f64, Error> {
        check::within("strike", self.strike, 0.0..=100.0)?;
        Ok(check::within("smoothing", self.smoothing, 1e-10..=1.0)?.sqrt())
    }

    /// The smoothed payoff at `total_variance`.
    ///
    /// # Errors
    /// [`Error::Parameter`] for an input out of range.
    pub fn payoff(&self, total_variance: f64) -> Result<f64, Error> {
        let deviation = self.deviation()?;
        let excess = check::non_negative("total_variance", total_variance)? - self.strike;
        Ok(excess * normal::cdf(excess / deviation) + deviation * normal::pdf(excess / deviation))
    }

    /// The weight, per unit of log-moneyness `k ≥ 0`, on the call price over its strike.
    ///
    /// # Errors
    /// [`Error::Parameter`] for an input out of range, and [`Error::Numerical`] where rounding leaves no digits.
    pub fn weight(&self, k: f64) -> Result<f64, Error> {
        let (weight, rounding) = self.weight_and_rounding(check::non_negative("k", k)?)?;
        if rounding <= 1e-6 * weight.abs().max(1.0) { Ok(weight) } else { Err(self.too_wild(k)) }
    }

    fn too_wild(&self, k: f64) -> Error {
        let smoothing = self.smoothing;
        Error::Numerical(format!("the weights at k = {k} are lost in rounding; raise the smoothing from {smoothing:e}"))
    }

    /// Roughly where the exponent `h λ² / 2 - λ strike + k √(2λ)` is flat, by Newton's method on a cubic in `√λ`.
    fn saddle(&self, k: f64) -> Complex64 {
        let (h, strike) = (self.smoothing, self.strike);
        let start = (strike / h).sqrt() + Complex64::from_polar((k / h).cbrt(), PI / 3.0);
        let step = |s: Complex64, _| s - (h * s * s * s - strike * s + k * FRAC_1_SQRT_2) / (3.0 * h * s * s - strike);
        (0..30).fold(start, step).powi(2)
    }

    fn weight_and_rounding(&self, k: f64) -> Result<(f64, f64), Error> {
        let deviation = self.deviation()?;
        // The terms cancel least on the line through the saddle point. The trapezoid rule on it repeats the weight at
        // strikes one period apart, damped by exp(-a period).
        let a = self.saddle(k).re.max(1.0 / (deviation + 0.25 * self.strike));
        let crest = (k / (2.0 * self.smoothing)).powf(2.0 / 3.0);
        let step = TAU / (40.0 / a + self.strike + 4.0 * self.smoothing * crest + 12.0 * deviation);
        let points = ((2.6 * crest + 10.0 / deviation) / step).ceil();
        if points > MAX_POINTS {
            return Err(self.too_wild(k));
        }
        let (mut sum, mut size) = (0.0, 0.0);
        for i in 0..=points as u32 {
            let lambda = Complex64::new(a, f64::from(i) * step);
            let exponent = 0.5 * self.smoothing * lambda * lambda - lambda * self.strike;
            let wave = k * (0.25 + 2.0 * lambda).sqrt();
            let term = ((exponent + wave).exp() + (exponent - wave).exp()) / lambda * if i == 0 { 0.25 } else { 0.5 };
            sum += term.re;
            size += term.l1_norm();
        }
        let scale = 4.0 * (0.5 * k).exp() * step / PI;
        if (scale * size).is_finite() { Ok((scale * sum, f64::EPSILON * scale * size)) } else { Err(self.too_wild(k)) }
    }

    /// The value of the strip on `smile`, which reads only its calls.
    ///
    /// # Errors
    /// [`Error::Parameter`] for an input out of range, and [`Error::Numerical`] if the weights outgrow the smile's wing,
    /// as they do for any wing of linear total variance.
    pub fn price(&self, smile: &dyn Smile) -> Result<f64, Error> {
        let at_zero = self.payoff(0.0)?;
        let held = |k: f64| k >= 0.0 && smile.otm_price(k) > 0.0;
        let weight = |k: f64| if held(k) { self.weight(k).unwrap_or(f64::NAN) } else { 0.0 };
        Ok(at_zero + strip(smile, weight, &[])?.value)
    }
}
