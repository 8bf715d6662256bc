//! Variance swaps from a surface's strips of options.

use std::ops::RangeInclusive;
use std::sync::Arc;

use vol_bs::Clock;
use vol_smile::{FlatSmile, Smile, Surface};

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
    /// Between two of these maturities the swap is a blend of their strips, and before the first a share of its strip.
    listed: Vec<f64>,
}

impl Strips {
    /// As replication holds them, which agrees with the chain's variance curve.
    pub(super) fn of_listed_expiries(surface: &Arc<dyn Surface>) -> Self {
        Self { surface: surface.clone(), listed: surface.maturities() }
    }

    /// As a model has them, each from the smile of its own maturity.
    pub(super) fn of_each_smile(surface: &Arc<dyn Surface>) -> Self {
        Self { surface: surface.clone(), listed: Vec::new() }
    }

    pub(crate) fn surface(&self) -> &dyn Surface {
        &*self.surface
    }

    /// The total variance to `maturity` by any `strip`, which gives a smile's annualised one. It is never a blend, since
    /// the variance away from the forward is far from linear in time.
    pub(crate) fn on_own_smile(
        &self,
        maturity: f64,
        strip: impl Fn(&dyn Smile) -> Result<f64, vol_smile::Error>,
    ) -> Result<f64, vol_smile::Error> {
        Ok(if maturity > 0.0 { maturity * strip(&self.surface.smile(maturity)?)? } else { 0.0 })
    }

    /// The variance swap over `window` as these strips hold it, over that of the smiles at its ends. Corridors that are
    /// scaled by it add up to the swap.
    pub(crate) fn over_own_smiles(&self, window: RangeInclusive<f64>) -> Result<f64, vol_smile::Error> {
        if self.listed.is_empty() {
            return Ok(1.0);
        }
        let swap = |strips: &Self| {
            Ok::<_, vol_smile::Error>(
                strips.to(*window.end())?.total_variance - strips.to(*window.start())?.total_variance,
            )
        };
        let own = swap(&Self::of_each_smile(&self.surface))?;
        Ok(if own > 0.0 { swap(self)? / own } else { 1.0 })
    }

    /// The maturities whose strips make up the swap to `maturity`, each with its weight.
    fn parts(&self, maturity: f64) -> impl Iterator<Item = (f64, f64)> {
        let after = self.listed.partition_point(|&listed| listed < maturity);
        let parts = match self.listed.get(after) {
            Some(&far) => {
                let near = self.listed[..after].last().copied().unwrap_or(0.0);
                let clock = self.surface.clock();
                let [from, now, to] = [near, maturity, far].map(|time| clock.variance_time(time));
                vec![(near, (to - now) / (to - from)), (far, (now - from) / (to - from))]
            }
            None => vec![(maturity, 1.0)],
        };
        parts.into_iter().filter(|part| part.0 > 0.0)
    }

    pub(super) fn to(&self, maturity: f64) -> Result<Strip, vol_smile::Error> {
        let mut sum = Strip::default();
        for (maturity, weight) in self.parts(maturity) {
            let fair = vol_smile::variance_swap(&self.surface.smile(maturity)?)?;
            sum.total_variance += weight * maturity * fair.variance;
            sum.extrapolated += weight * maturity * fair.variance * fair.extrapolated_share;
        }
        Ok(sum)
    }
}

impl Surface for Strips {
    fn smile(&self, maturity: f64) -> Result<Arc<dyn Smile>, vol_smile::Error> {
        Ok(Arc::new(FlatSmile { maturity, vol: (self.to(maturity)?.total_variance / maturity).sqrt() }))
    }

    fn clock(&self) -> Clock {
        self.surface.clock()
    }
}
