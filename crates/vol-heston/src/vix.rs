use vol_bs::OptionKind;
use vol_bs::VIX_TENOR;
use vol_math::check::{self, MAX_VOL};

use crate::{Error, Heston, HestonVariance};

const POINTS: f64 = 100.0;

/// The VIX at a future date: 100 times the root of the 30-day variance swap then. Prices are undiscounted index points.
///
/// ```
/// use vol_heston::{Heston, HestonParameters, OptionKind};
///
/// let heston = Heston::new(HestonParameters { v0: 0.04, kappa: 1.15, theta: 0.04, eta: 0.39, rho: -0.64 })?;
/// let vix = heston.vix(0.25)?;
/// let parity = vix.option(OptionKind::Call, 20.0)? - vix.option(OptionKind::Put, 20.0)?;
/// assert!((parity - (vix.future() - 20.0)).abs() < 1e-12 && vix.future() < 20.0);
/// # Ok::<(), vol_heston::Error>(())
/// ```
#[derive(Debug, Clone, Copy)]
pub struct HestonVix(pub(crate) HestonVariance);

impl Heston {
    /// The VIX `maturity` years from today; zero gives today's index.
    ///
    /// # Errors
    /// [`Error::Parameter`] for a maturity out of range.
    pub fn vix(&self, maturity: f64) -> Result<HestonVix, Error> {
        self.future_variance_swap(check::time("maturity", maturity)?..=maturity + VIX_TENOR).map(HestonVix)
    }
}

impl HestonVix {
    /// The price of the future.
    pub fn future(&self) -> f64 {
        POINTS * self.0.vol_swap()
    }

    /// The price of a call or a put, with the `strike` in index points.
    ///
    /// # Errors
    /// [`Error::Parameter`] for a strike out of range, [`Error::Numerical`] if the inversion does not converge.
    pub fn option(&self, option: OptionKind, strike: f64) -> Result<f64, Error> {
        Ok(POINTS * self.0.vol_option(option, check::within("strike", strike, 0.0..=POINTS * MAX_VOL)? / POINTS)?)
    }
}
