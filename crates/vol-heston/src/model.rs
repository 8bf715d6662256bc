use std::ops::RangeInclusive;

use vol_math::check::{self, MAX_VOL};

use crate::Error;
use crate::complex::Complex;
use crate::parameters::{HestonParameters, Window, decay_means};
use crate::transform::Transform;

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
