use crate::objective::{Axis, Best, Expiry, Objective, Scale, VolQuote};
use crate::{Error, Heston, HestonParameters};

/// The speeds of mean reversion from which a fit is tried, in turn.
const STARTING_KAPPAS: [f64; 3] = [2.0, 10.0, 0.3];

/// The box that a calibration searches. Equal bounds fix a parameter.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct HestonBounds {
    /// The least value of each parameter; at least 1e-8, save for `rho`.
    pub lower: HestonParameters,
    /// The greatest value of each parameter.
    pub upper: HestonParameters,
}

impl Default for HestonBounds {
    fn default() -> Self {
        Self {
            lower: HestonParameters { v0: 1e-6, kappa: 1e-3, theta: 1e-6, eta: 1e-3, rho: -0.999 },
            upper: HestonParameters { v0: 25.0, kappa: 100.0, theta: 25.0, eta: 20.0, rho: 0.999 },
        }
    }
}

/// A calibrated model and its misfit. Errors are in annualised vol, model less market.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct HestonFit {
    /// The best model found.
    pub model: Heston,
    /// The error at each quote, in the order given.
    pub errors: Vec<f64>,
    /// The weighted root mean square of the errors, which is what the fit minimises.
    pub rms_error: f64,
    /// The largest modulus of an error, among quotes of positive weight.
    pub max_error: f64,
    /// The free parameters that ended on a bound, which the quotes therefore do not determine.
    pub at_bounds: Vec<String>,
    /// False if the fit was still improving when its iterations ran out.
    pub converged: bool,
}

impl HestonParameters {
    pub(crate) fn to_array(self) -> [f64; 5] {
        [self.v0, self.kappa, self.theta, self.eta, self.rho]
    }
}

impl HestonBounds {
    pub(crate) fn axes(&self) -> Result<Vec<Axis>, Error> {
        let (lower, upper) = (Heston::new(self.lower)?.parameters(), Heston::new(self.upper)?.parameters());
        Ok(vec![
            Axis::new("v0", Scale::Logarithmic, lower.v0, upper.v0)?,
            Axis::new("kappa", Scale::Logarithmic, lower.kappa, upper.kappa)?,
            Axis::new("theta", Scale::Logarithmic, lower.theta, upper.theta)?,
            Axis::new("eta", Scale::Logarithmic, lower.eta, upper.eta)?,
            Axis::new("rho", Scale::Linear, lower.rho, upper.rho)?,
        ])
    }
}

/// The model of the first five of `values`.
pub(crate) fn heston_of(values: &[f64]) -> Result<Heston, Error> {
    let [v0, kappa, theta, eta, rho] = std::array::from_fn(|j| values[j]);
    Heston::new(HestonParameters { v0, kappa, theta, eta, rho })
}

fn total_vols(values: &[f64], expiry: &Expiry) -> Option<Vec<[f64; 6]>> {
    heston_of(values).ok()?.smile(expiry.maturity).ok()?.total_vols_with_gradient(&expiry.ks, expiry.digits)
}

impl Heston {
    /// The model whose implied vols are nearest the quotes in weighted least squares, within the default bounds.
    ///
    /// It needs no starting guess. One expiry does not tell `v0`, `kappa` and `theta` apart: give several, or fix some
    /// with [`calibrate_within`](Self::calibrate_within).
    ///
    /// ```
    /// use vol_heston::{Heston, HestonParameters, Smile, VolQuote};
    ///
    /// let truth = Heston::new(HestonParameters { v0: 0.03, kappa: 1.5, theta: 0.05, eta: 0.6, rho: -0.7 })?;
    /// let mut quotes = Vec::new();
    /// for maturity in [0.1, 0.5, 2.0] {
    ///     let smile = truth.smile(maturity)?;
    ///     quotes.extend([-0.2, -0.1, 0.0, 0.1].map(|k| VolQuote { maturity, k, vol: smile.vol(k), weight: 1.0 }));
    /// }
    /// let fit = Heston::calibrate(&quotes)?;
    /// assert!(fit.rms_error < 1e-8 && (fit.model.parameters().kappa - 1.5).abs() < 1e-5);
    /// # Ok::<(), vol_heston::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::Parameter`] for a quote out of range, or fewer than 5 or more than 100,000 of them;
    /// [`Error::Numerical`] if no model prices them.
    pub fn calibrate(quotes: &[VolQuote]) -> Result<HestonFit, Error> {
        Self::calibrate_within(quotes, &HestonBounds::default())
    }

    /// As [`calibrate`](Self::calibrate), within `bounds`.
    pub fn calibrate_within(quotes: &[VolQuote], bounds: &HestonBounds) -> Result<HestonFit, Error> {
        let mut objective = Objective::new(quotes, bounds.axes()?, total_vols)?;
        // A search that ends inside the box has found the best fit. One that hits a wall is tried again from afar.
        for kappa in STARTING_KAPPAS {
            objective.search(&objective.guess(kappa).to_array());
            if objective.is_settled() {
                break;
            }
        }
        let Best { values, errors, rms_error, max_error, at_bounds, converged } = objective.best()?;
        Ok(HestonFit { model: heston_of(&values)?, errors, rms_error, max_error, at_bounds, converged })
    }
}
