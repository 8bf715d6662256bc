use super::model::Bates;
use crate::calibrate::heston_of;
use crate::objective::{Axis, Best, Expiry, Objective, Scale, VolQuote};
use crate::{Error, Heston, HestonBounds, HestonParameters, LognormalJumps};

/// The jumps from which a fit is tried: how many come a year, and their share of the variance. The least share starts
/// next to the Heston fit, so that the result is no worse than that.
const STARTS: [(f64, f64); 4] = [(0.1, 0.25), (1.0, 0.25), (5.0, 0.25), (0.1, 0.001)];

/// The box that a calibration of [`Bates`] searches. Equal bounds fix a parameter.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct BatesBounds {
    /// Those of Heston's five parameters.
    pub heston: HestonBounds,
    /// The least intensity, mean and vol of the jumps: by default 0.001, -1 and 0.005.
    pub lower: LognormalJumps,
    /// The greatest: by default 20, 1 and 1.
    pub upper: LognormalJumps,
}

impl Default for BatesBounds {
    fn default() -> Self {
        Self {
            heston: HestonBounds::default(),
            lower: LognormalJumps::LEAST_FITTED,
            upper: LognormalJumps::MOST_FITTED,
        }
    }
}

/// A calibrated [`Bates`] model and its misfit. Errors are in annualised vol, model less market.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct BatesFit {
    /// The best model found.
    pub model: Bates,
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

impl BatesBounds {
    fn axes(&self) -> Result<Vec<Axis>, Error> {
        let Self { heston, lower, upper } = self;
        let mut axes = heston.axes()?;
        axes.push(Axis::new("jump_intensity", Scale::Logarithmic, lower.intensity(), upper.intensity())?);
        axes.push(Axis::new("jump_mean", Scale::Linear, lower.mean(), upper.mean())?);
        axes.push(Axis::new("jump_vol", Scale::Logarithmic, lower.vol(), upper.vol())?);
        Ok(axes)
    }
}

/// The model of Heston's five values and then the jumps' three.
fn bates_of(values: &[f64]) -> Result<Bates, Error> {
    let [.., intensity, mean, vol]: [f64; 8] = std::array::from_fn(|j| values[j]);
    Ok(Bates::new(heston_of(values)?, LognormalJumps::new(intensity, mean, vol)?))
}

fn total_vols(values: &[f64], expiry: &Expiry) -> Option<Vec<[f64; 9]>> {
    bates_of(values).ok()?.smile(expiry.maturity).ok()?.total_vols_with_jump_gradient(&expiry.ks, expiry.digits)
}

/// `fitted` with `share` of its variance moved into jumps that lean as its skew does.
fn start(fitted: HestonParameters, (intensity, share): (f64, f64)) -> Vec<f64> {
    let moved = share * fitted.v0.min(fitted.theta);
    let size = (0.5 * moved / intensity).sqrt();
    let (v0, theta, eta) = (fitted.v0 - moved, fitted.theta - moved, fitted.eta * (1.0 - share));
    let diffusion = HestonParameters { v0, theta, eta, ..fitted };
    diffusion.to_array().into_iter().chain([intensity, size.copysign(fitted.rho), size]).collect()
}

impl Bates {
    /// The model whose implied vols are nearest the quotes in weighted least squares, within the default bounds.
    ///
    /// It needs no starting guess. Jumps show in the wings of short expiries, so give those, and several expiries.
    ///
    /// # Errors
    /// [`Error::Parameter`] for a quote out of range, or fewer than 8 or more than 100,000 of them;
    /// [`Error::Numerical`] if no model prices them.
    pub fn calibrate(quotes: &[VolQuote]) -> Result<BatesFit, Error> {
        Self::calibrate_within(quotes, &BatesBounds::default())
    }

    /// As [`calibrate`](Self::calibrate), within `bounds`.
    pub fn calibrate_within(quotes: &[VolQuote], bounds: &BatesBounds) -> Result<BatesFit, Error> {
        let mut objective = Objective::new(quotes, bounds.axes()?, total_vols)?;
        let fitted = Heston::calibrate_within(quotes, &bounds.heston)?.model.parameters();
        // Rare large jumps and frequent small ones are separate minima, so every start is tried.
        for jumps in STARTS {
            objective.search(&start(fitted, jumps));
        }
        let Best { values, errors, rms_error, max_error, at_bounds, converged } = objective.best()?;
        Ok(BatesFit { model: bates_of(&values)?, errors, rms_error, max_error, at_bounds, converged })
    }
}
