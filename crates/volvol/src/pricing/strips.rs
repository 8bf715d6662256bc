//! Variance swaps from a surface's log strips.

use std::sync::Arc;

use vol_smile::{Error, FlatSmile, Smile, Surface};

use crate::Model;
use crate::model::Engine;

/// The variance from today to a maturity, not annualised.
#[derive(Default)]
pub(super) struct Strip {
    pub(super) total_variance: f64,
    /// The part of it from beyond the quotes.
    pub(super) extrapolated: f64,
}

/// As a [`Surface`], each smile is flat at its variance swap vol.
pub(crate) struct Strips {
    surface: Arc<dyn Surface>,
    /// Between two of these maturities the swap is a blend of their strips.
    listed: Vec<f64>,
}

impl Strips {
    /// Replication holds listed expiries, so it agrees with the chain's variance curve. A model takes its own smile.
    pub(crate) fn of(model: &Model) -> Option<Self> {
        match &*model.0 {
            Engine::Replication(surface) => Some(Self { surface: surface.clone(), listed: surface.maturities() }),
            Engine::LocalVol(surface) | Engine::Inversion(surface) => {
                Some(Self { surface: surface.clone(), listed: Vec::new() })
            }
            _ => None,
        }
    }

    pub(super) fn to(&self, maturity: f64) -> Result<Strip, Error> {
        let after = self.listed.partition_point(|&listed| listed < maturity);
        let parts = match self.listed.get(after.wrapping_sub(1)).zip(self.listed.get(after)) {
            Some((&near, &far)) => {
                vec![(near, (far - maturity) / (far - near)), (far, (maturity - near) / (far - near))]
            }
            None => vec![(maturity, 1.0)],
        };
        let mut sum = Strip::default();
        for (maturity, weight) in parts {
            let fair = vol_smile::variance_swap(&self.surface.smile(maturity)?)?;
            sum.total_variance += weight * maturity * fair.variance;
            sum.extrapolated += weight * maturity * fair.variance * fair.extrapolated_share;
        }
        Ok(sum)
    }
}

impl Surface for Strips {
    fn smile(&self, maturity: f64) -> Result<Arc<dyn Smile>, Error> {
        Ok(Arc::new(FlatSmile { maturity, vol: (self.to(maturity)?.total_variance / maturity).sqrt() }))
    }
}
