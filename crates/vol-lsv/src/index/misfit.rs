//! How far the fitted steps are from the surface, by the law on the nodes.

use std::ops::RangeInclusive;

use vol_bs::Moneyness;
use vol_math::notice::Notice;

use super::targets::Target;
use crate::clock::DAY;
use crate::nodes::{MIDDLE, Row};

/// The strikes that are judged, in at-the-money deviations.
pub(crate) const DEVIATIONS: RangeInclusive<f64> = -3.0..=2.0;
/// A miss in vol above this earns a warning.
const MOST_MISS: f64 = 0.005;
/// Options that expire sooner than this earn none: a tick is worth vol points there.
const SHORTEST: f64 = 5.0 * DAY;

/// How far the model is from the index's smile at one maturity, without the noise of the particles. It is large only
/// where the surface allows arbitrage or asks for a jump.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct IndexMisfit {
    /// In years.
    pub maturity: f64,
    /// The root mean square miss in implied vol, from -3 to +2 deviations.
    pub rms: f64,
    /// The largest miss in size, model less surface.
    pub worst: f64,
    /// The miss in the variance swap, as a vol.
    pub variance_swap: f64,
}

impl IndexMisfit {
    pub(crate) fn new(maturity: f64, Target { nodes, after, .. }: &Target, misses: &Row) -> Self {
        let total_vol = |node: usize, price: f64| Moneyness(nodes.k[node]).implied_total_vol(price).unwrap_or(0.0);
        let deviation = total_vol(MIDDLE, after[MIDDLE]);
        let is_judged = |node: &usize| DEVIATIONS.contains(&(nodes.k[*node] / deviation)) && after[*node] > 1e-9;
        let miss =
            |node| (total_vol(node, after[node] + misses[node]) - total_vol(node, after[node])) / maturity.sqrt();
        let vols: Vec<f64> = nodes.priced.clone().filter(is_judged).map(miss).collect();
        let strip = |prices: &Row| prices.iter().zip(&nodes.strip).map(|(a, b)| a * b).sum::<f64>() / maturity;
        Self {
            maturity,
            rms: (vols.iter().map(|miss| miss * miss).sum::<f64>() / vols.len().max(1) as f64).sqrt(),
            worst: vols.iter().copied().max_by(|a, b| a.abs().total_cmp(&b.abs())).unwrap_or(0.0),
            variance_swap: (strip(after) + strip(misses)).max(0.0).sqrt() - strip(after).sqrt(),
        }
    }

    fn size(&self) -> f64 {
        self.rms.max(self.variance_swap.abs())
    }
}

/// A warning if any of `misfits` is large.
pub(crate) fn notice(misfits: &[IndexMisfit]) -> Option<Notice> {
    let judged = misfits.iter().filter(|misfit| misfit.maturity >= SHORTEST);
    let worst = judged.max_by(|a, b| a.size().total_cmp(&b.size())).filter(|worst| worst.size() > MOST_MISS)?;
    let text = format!(
        "the local-stochastic model misses the index's smile at {:.3} years by {:.1} vol points rms and its variance \
         swap by {:.1}: up to there the surface allows arbitrage, or has wings that only jumps can give",
        worst.maturity,
        100.0 * worst.rms,
        100.0 * worst.variance_swap.abs()
    );
    let notice = Notice::warning("index_misfit", text).with_effect(worst.size());
    Some(notice.with_figure("maturity", worst.maturity).with_figure("rms", worst.rms))
}
