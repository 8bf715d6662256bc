//! The index's smiles as a book's paths price them, with none of the surface's prices as a control.

use std::sync::Arc;

use vol_math::check;
use vol_mc::{Estimate, Settings};
use vol_smile::{Smile, variance_swap};

use super::misfit::DEVIATIONS;
use crate::probe::{Probe, hedging_vol, implied_vol};
use crate::{Error, LocalStochastic};

/// The strikes of a smile, half a deviation apart.
const STRIKES: usize = 11;

/// A vol in the market and in the model.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Repriced {
    /// The surface's.
    pub market: f64,
    /// The model's, by simulation.
    pub model: Estimate,
}

impl Repriced {
    /// The model's vol less the market's.
    pub fn miss(&self) -> f64 {
        self.model.value() - self.market
    }
}

/// One maturity of the index, in the market and in the model.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct IndexSmile {
    /// In years.
    pub maturity: f64,
    /// The log-moneyness and the implied vol of eleven strikes, from -3 to +2 at-the-money deviations.
    pub vols: Vec<(f64, Repriced)>,
    /// The variance swap, as a vol.
    pub variance_swap: Repriced,
}

fn log_strikes(smile: &dyn Smile) -> impl Iterator<Item = f64> + use<> {
    let (deviation, (low, high)) = (smile.total_variance(0.0).sqrt(), DEVIATIONS.into_inner());
    (0..STRIKES).map(move |rung| deviation * (low + (high - low) * rung as f64 / (STRIKES - 1) as f64))
}

impl LocalStochastic {
    /// The index's smile at each of `maturities`, simulated on draws that the fit has not seen, beside the surface's.
    ///
    /// # Errors
    /// [`Error::Parameter`] for a maturity of zero or past the horizon, [`Error::Numerical`] if the model has no
    /// [surface](Self::with_surface), and as [`Simulation::run`](vol_mc::Simulation::run).
    pub fn index_smiles(&self, maturities: &[f64], settings: &Settings) -> Result<Vec<IndexSmile>, Error> {
        let read = |&maturity: &f64| Ok(self.surface()?.smile(check::maturity("maturity", maturity)?)?);
        let smiles = maturities.iter().map(read).collect::<Result<Vec<_>, Error>>()?;
        let mut probes = Vec::new();
        for (smile, maturity) in smiles.iter().zip(maturities) {
            probes.extend(log_strikes(smile).map(|k| Probe::option(0.0, *maturity, k, hedging_vol(smile, k))));
            probes.push(Probe::variance(*maturity));
        }
        let prices = self.run(&probes, settings)?;
        let compare = |(smile, prices): (&Arc<dyn Smile>, &[Estimate])| {
            let maturity = smile.maturity();
            let vol = |(k, price): (f64, &Estimate)| {
                (k, Repriced { market: smile.vol(k), model: implied_vol(k, maturity, price) })
            };
            let model = prices[STRIKES].map(|variance| (variance / maturity).sqrt());
            let variance_swap = Repriced { market: variance_swap(smile)?.vol(), model };
            Ok(IndexSmile { maturity, vols: log_strikes(smile).zip(prices).map(vol).collect(), variance_swap })
        };
        smiles.iter().zip(prices.chunks(STRIKES + 1)).map(compare).collect()
    }
}
