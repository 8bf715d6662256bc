use vol_bs::OptionKind;
use vol_heston::HestonVariance;

use crate::{Error, VarianceLaw};

/// Heston's exact law, from the CIR transform.
impl VarianceLaw for HestonVariance {
    fn variance_swap(&self) -> f64 {
        self.mean()
    }

    fn variance_option(&self, option: OptionKind, variance_strike: f64) -> Result<f64, Error> {
        Ok(HestonVariance::variance_option(self, option, variance_strike)?)
    }

    fn density(&self, variance: f64) -> Result<f64, Error> {
        match HestonVariance::density(self, vol_math::check::non_negative("variance", variance)?) {
            Err(vol_heston::Error::Infinite { .. }) => Ok(0.0),
            density => Ok(density?),
        }
    }

    fn vol_swap(&self) -> Result<f64, Error> {
        Ok(HestonVariance::vol_swap(self))
    }

    fn vol_option(&self, option: OptionKind, strike: f64) -> Result<f64, Error> {
        Ok(HestonVariance::vol_option(self, option, strike)?)
    }
}
