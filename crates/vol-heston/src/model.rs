use std::ops::RangeInclusive;

use vol_math::check::{self, MAX_VOL};
use vol_math::simd::polynomial;

use crate::Error;
use crate::complex::{Complex, inverse_factorials};
use crate::transform::Transform;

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

/// The Heston model of spot over forward. It knows no rates: prices are undiscounted and per unit forward.
///
/// ```
/// use vol_heston::{Heston, HestonParameters};
///
/// let heston = Heston::new(HestonParameters { v0: 0.04, kappa: 1.15, theta: 0.04, eta: 0.39, rho: -0.64 })?;
/// assert!((heston.realised_variance(0.0..=1.0)?.vol_swap() - 0.187429394601).abs() < 1e-12);
/// # Ok::<(), vol_heston::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(try_from = "HestonParameters", into = "HestonParameters")
)]
pub struct Heston(HestonParameters);

const MAX_KAPPA: f64 = 1000.0;
const MAX_ETA: f64 = 20.0;
const MIN_VARIANCE: f64 = 1e-8;
const MAX_FREQUENCY: f64 = 1e30;

impl Heston {
    /// Checks the parameters. The Feller condition need not hold.
    ///
    /// # Errors
    /// [`Error::Parameter`] for one out of its range, or if `v0` and `kappa theta` both vanish.
    pub fn new(parameters: HestonParameters) -> Result<Self, Error> {
        let HestonParameters { v0, kappa, theta, eta, rho } = parameters;
        for (name, variance) in [("v0", v0), ("theta", theta)] {
            let allowed = "a variance from 0 to 100 (write 0.04 for a vol of 20%)";
            check::require(name, variance, (0.0..=MAX_VOL * MAX_VOL).contains(&variance), allowed)?;
        }
        check::within("kappa", kappa, 0.0..=MAX_KAPPA)?;
        let allowed = format_args!("a fraction from 0 to {MAX_ETA}, not a percent");
        check::require("eta", eta, (0.0..=MAX_ETA).contains(&eta), allowed)?;
        check::within("rho", rho, -1.0..=1.0)?;
        let allowed = format_args!("at least {MIN_VARIANCE:e} unless kappa times theta is, or the spot never moves");
        check::require("v0", v0, v0.max(kappa * theta) >= MIN_VARIANCE, allowed)?;
        Ok(Self(parameters))
    }

    /// The parameters, as given.
    pub fn parameters(&self) -> HestonParameters {
        self.0
    }

    /// `E[exp(i u X)]` for `X = ln(spot / forward)` at `maturity`; continuous in `u`, which may be complex.
    ///
    /// # Errors
    /// [`Error::Infinite`] if the moment of order `-u.im` has exploded, [`Error::Parameter`] for an input out of range.
    pub fn characteristic_function(&self, maturity: f64, u: Complex) -> Result<Complex, Error> {
        let transform = Transform::log_return(self.0, Window::new(0.0..=maturity)?);
        transform.moment(Complex::i() * frequency("u", u)?).ok_or(Error::Infinite { quantity: "the moment" })
    }

    /// The strike of the continuously sampled variance swap over `start..=maturity`, as an annualised variance.
    ///
    /// It is also Gatheral's leading-order approximation of the implied variance at the money.
    ///
    /// # Errors
    /// [`Error::Parameter`] unless `0 <= start < maturity <= 100`.
    pub fn variance_swap(&self, window: RangeInclusive<f64>) -> Result<f64, Error> {
        Ok(self.0.mean_variance(Window::new(window)?))
    }

    /// Gatheral's approximation of the slope of implied variance (vol squared) in `k` at the money.
    ///
    /// It is of first order in `eta` and assumes `v0 = theta`.
    ///
    /// # Errors
    /// [`Error::Parameter`] for a maturity out of range, [`Error::Infinite`] where the formula overflows.
    pub fn approximate_variance_skew(&self, maturity: f64) -> Result<f64, Error> {
        let HestonParameters { kappa, eta, rho, .. } = self.0;
        let [_, shape, _] = decay_means((kappa - 0.5 * rho * eta) * check::maturity("maturity", maturity)?);
        Some(rho * eta * shape).filter(|skew| skew.is_finite()).ok_or(Error::Infinite { quantity: "the skew formula" })
    }
}

impl TryFrom<HestonParameters> for Heston {
    type Error = Error;

    fn try_from(parameters: HestonParameters) -> Result<Self, Error> {
        Self::new(parameters)
    }
}

impl From<Heston> for HestonParameters {
    fn from(heston: Heston) -> Self {
        heston.0
    }
}

/// Accepts the argument of a transform.
pub(crate) fn frequency(name: &'static str, z: Complex) -> Result<Complex, Error> {
    for part in [z.re, z.im] {
        check::within(name, part, -MAX_FREQUENCY..=MAX_FREQUENCY)?;
    }
    Ok(z)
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
