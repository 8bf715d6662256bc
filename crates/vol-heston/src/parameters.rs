//! The parameters of the variance, and the moments that follow from them with no transform.

use std::ops::RangeInclusive;

use vol_math::check;
use vol_math::simd::polynomial;

use crate::Error;
use crate::complex::inverse_factorials;

/// The parameters of `dS / S = sqrt(v) dW`, `dv = kappa (theta - v) dt + eta sqrt(v) dZ`, `dW dZ = rho dt`.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(deny_unknown_fields))]
pub struct HestonParameters {
    /// Today's instantaneous variance, annualised: 0.04 is a vol of 20%. From 0 to 100.
    pub v0: f64,
    /// The speed of mean reversion, a year. From 0 to 1000.
    pub kappa: f64,
    /// The long-run variance, annualised. From 0 to 100.
    pub theta: f64,
    /// The volatility of variance. From 0 to 20.
    pub eta: f64,
    /// The correlation of spot and variance. From -1 to 1.
    pub rho: f64,
}

/// A stretch of time that begins `start` years from today and lasts `span` years.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Window {
    pub(crate) start: f64,
    pub(crate) span: f64,
}

impl Window {
    pub(crate) fn new(window: RangeInclusive<f64>) -> Result<Self, Error> {
        let (start, maturity) = window.into_inner();
        check::maturity("maturity", maturity)?;
        let allowed = format_args!("at least 0 and before the maturity, {maturity}");
        check::require("start", start, (0.0..maturity).contains(&start), allowed)?;
        Ok(Self { start, span: maturity - start })
    }
}

/// `(1 - exp(-x)) / x` and the next two functions of its kind: `f(n + 1) = (1 / n! - f(n)) / x`.
pub(crate) fn decay_means(x: f64) -> [f64; 3] {
    if x.abs() < 1.0 {
        let third = polynomial(x, const { inverse_factorials::<17>(3, 1, -1.0) });
        let second = 0.5 - x * third;
        [1.0 - x * second, second, third]
    } else {
        let first = -(-x).exp_m1() / x;
        let second = (1.0 - first) / x;
        [first, second, (0.5 - second) / x]
    }
}

/// Moments of the variance integrated over a window.
pub(crate) struct IntegralMoments {
    pub(crate) mean: f64,
    pub(crate) variance: f64,
    /// The covariance with the martingale part of the log return.
    pub(crate) leverage: f64,
}

impl HestonParameters {
    /// The mean of the instantaneous variance at `time`.
    pub(crate) fn mean_at(&self, time: f64) -> f64 {
        self.v0 * (-self.kappa * time).exp() - self.theta * (-self.kappa * time).exp_m1()
    }

    /// The variance of the instantaneous variance at `time`.
    pub(crate) fn variance_at(&self, time: f64) -> f64 {
        let memory = time * decay_means(self.kappa * time)[0];
        self.eta.powi(2) * memory * (self.v0 * (-self.kappa * time).exp() + 0.5 * self.theta * self.kappa * memory)
    }

    pub(crate) fn mean_variance(&self, window: Window) -> f64 {
        let x = self.kappa * window.span;
        let [first, second, _] = decay_means(x);
        self.mean_at(window.start) * first + self.theta * x * second
    }

    pub(crate) fn integral_moments(&self, window: Window) -> IntegralMoments {
        let Window { start, span } = window;
        let x = self.kappa * span;
        let ([first, second, third], [.., third_at_double]) = (decay_means(x), decay_means(2.0 * x));
        // A shock to the variance moves the integral by (1 - exp(-kappa s)) / kappa, with s the time left. These are
        // the means of that response and of its square, weighted by the expected variance.
        let initial = self.mean_at(start);
        let response = initial * (first - second) + self.theta * (2.0 * second - first).max(0.0);
        let square = initial * (8.0 * third_at_double - 2.0 * second)
            + self.theta * (2.0 * (second - third) - 4.0 * third_at_double).max(0.0);
        IntegralMoments {
            mean: span * self.mean_variance(window),
            variance: self.eta.powi(2) * span.powi(3) * square + (span * first).powi(2) * self.variance_at(start),
            leverage: self.rho * self.eta * span * span * response,
        }
    }
}
