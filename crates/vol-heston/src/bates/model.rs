use std::ops::RangeInclusive;
use std::sync::Arc;

use vol_math::check;
use vol_smile::{Smile, Surface};

use crate::parameters::Window;
use crate::{
    DiscreteSwap, Error, Heston, HestonSmile, HestonVariance, HestonVix, LognormalJumps, ReturnPeriod, Returns,
    Seasoning,
};

/// Bates's model of spot over forward: Heston's, with independent jumps in the spot and none in the variance.
///
/// Its methods have the units and the errors of their namesakes on [`Heston`], and with no jumps their results.
///
/// ```
/// use vol_heston::{Bates, Heston, HestonParameters, LognormalJumps, Smile};
///
/// let heston = Heston::new(HestonParameters { v0: 0.04, kappa: 1.15, theta: 0.04, eta: 0.39, rho: -0.64 })?;
/// let bates = Bates::new(heston, LognormalJumps::new(0.5, -0.15, 0.1)?);
/// assert!(bates.smile(0.1)?.skew() > heston.smile(0.1)?.skew());
/// // Falls make realised variance dearer than the strip of options says.
/// assert!(bates.variance_swap(0.0..=1.0)? > bates.log_contract_variance(0.0..=1.0)?);
/// # Ok::<(), vol_heston::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(deny_unknown_fields))]
pub struct Bates {
    heston: Heston,
    jumps: LognormalJumps,
}

impl Bates {
    /// `heston` with `jumps`.
    pub fn new(heston: Heston, jumps: LognormalJumps) -> Self {
        Self { heston, jumps }
    }

    /// The model without its jumps.
    pub fn heston(&self) -> Heston {
        self.heston
    }

    /// The jumps.
    pub fn jumps(&self) -> LognormalJumps {
        self.jumps
    }

    /// The European options that expire at `maturity`.
    pub fn smile(&self, maturity: f64) -> Result<HestonSmile, Error> {
        self.forward_smile(0.0..=maturity)
    }

    /// The forward-start options on the return over `start..=maturity`.
    pub fn forward_smile(&self, window: RangeInclusive<f64>) -> Result<HestonSmile, Error> {
        Ok(HestonSmile::new(self.heston, self.jumps, Window::new(window)?))
    }

    /// The strike of the continuously sampled variance swap, as an annualised variance. It counts the squared jumps.
    pub fn variance_swap(&self, window: RangeInclusive<f64>) -> Result<f64, Error> {
        Ok(self.heston.variance_swap(window)? + self.jumps.variance())
    }

    /// The annualised variance that the strip of options implies. Jumps part it from the variance swap.
    pub fn log_contract_variance(&self, window: RangeInclusive<f64>) -> Result<f64, Error> {
        Ok(self.heston.variance_swap(window)? + self.jumps.log_contract_variance())
    }

    /// The law of the quadratic variation over `start..=maturity`, divided by the window's length.
    pub fn realised_variance(&self, window: RangeInclusive<f64>) -> Result<HestonVariance, Error> {
        Ok(HestonVariance::realised(self.heston.parameters(), self.jumps, Window::new(window)?))
    }

    /// The law of the variance swap strike for `start..=maturity`, as it will be quoted at `start`.
    pub fn future_variance_swap(&self, window: RangeInclusive<f64>) -> Result<HestonVariance, Error> {
        self.heston.future_variance_swap(window)?.seasoned(Seasoning { accrued: self.jumps.variance(), weight: 1.0 })
    }

    /// The VIX `maturity` years from today. It is read from options, so it follows the log contract.
    pub fn vix(&self, maturity: f64) -> Result<HestonVix, Error> {
        let from_jumps = Seasoning { accrued: self.jumps.log_contract_variance(), weight: 1.0 };
        self.heston.vix(maturity)?.0.seasoned(from_jumps).map(HestonVix)
    }

    /// The mean of the square of one return, in closed form and not annualised.
    pub fn mean_squared_return(&self, period: ReturnPeriod, returns: Returns) -> Result<f64, Error> {
        period.mean_square(self.heston.parameters(), self.jumps, returns)
    }

    /// The fair strike of a discretely sampled variance swap, as a variance.
    pub fn discrete_variance_swap(&self, swap: DiscreteSwap) -> Result<f64, Error> {
        swap.fair_strike(self.heston.parameters(), self.jumps)
    }
}

impl Surface for Bates {
    fn smile(&self, maturity: f64) -> Result<Arc<dyn Smile>, vol_smile::Error> {
        Ok(Arc::new(Bates::smile(self, maturity)?))
    }

    /// Exact, with no differences.
    fn local_variances(&self, time: f64, ks: &[f64]) -> Result<Vec<f64>, vol_smile::Error> {
        Bates::smile(self, check::maturity("time", time)?)?.local_variances(ks)
    }
}
