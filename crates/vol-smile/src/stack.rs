use std::ops::RangeInclusive;
use std::sync::Arc;

use vol_math::check;

use crate::quoted::QuotedRanges;
use crate::quotes::SAME_MATURITY;
use crate::smile::{deviation, priced_by_total_variance};
use crate::{Error, Smile, Surface};

/// A surface through given smiles, linear in total variance at each log-moneyness.
///
/// Before the first smile its vols hold; after the last, every strike gains variance at its at-the-money rate. Nothing
/// is checked for arbitrage: see [`check_calendars`](crate::check_calendars).
#[derive(Debug, Clone)]
pub struct InterpolatedSurface(Vec<Arc<dyn Smile>>);

impl InterpolatedSurface {
    /// The surface through `smiles`, in any order.
    ///
    /// # Errors
    /// [`Error::Parameter`] for no smiles, two of one maturity, or one with no variance at the money.
    pub fn new(smiles: impl IntoIterator<Item = Arc<dyn Smile>>) -> Result<Self, Error> {
        let mut smiles: Vec<Arc<dyn Smile>> = smiles.into_iter().collect();
        check::require("number of smiles", smiles.len() as f64, !smiles.is_empty(), "at least 1")?;
        smiles.iter().try_for_each(|smile| deviation(smile).map(drop))?;
        smiles.sort_by(|a, b| a.maturity().total_cmp(&b.maturity()));
        for pair in smiles.windows(2) {
            let (before, maturity) = (pair[0].maturity(), pair[1].maturity());
            check::require("maturity", maturity, maturity - before >= SAME_MATURITY, "different for each smile")?;
        }
        Ok(Self(smiles))
    }
}

/// A weighted sum of the total variances of smiles, plus a constant.
struct Blend {
    maturity: f64,
    parts: Vec<(f64, Arc<dyn Smile>)>,
    added: f64,
}

impl Smile for Blend {
    priced_by_total_variance!();

    fn total_variance(&self, k: f64) -> f64 {
        self.added + self.parts.iter().map(|(weight, smile)| weight * smile.total_variance(k)).sum::<f64>()
    }

    fn quoted_range(&self) -> Option<RangeInclusive<f64>> {
        let quoted = self.parts.iter().filter_map(|(_, smile)| Some((smile.maturity(), smile.quoted_range()?)));
        let quoted: Vec<_> = quoted.collect();
        (!quoted.is_empty()).then(|| QuotedRanges(quoted).at(self.maturity))
    }
}

impl Surface for InterpolatedSurface {
    fn smile(&self, maturity: f64) -> Result<Arc<dyn Smile>, Error> {
        check::maturity("maturity", maturity)?;
        let index = self.0.partition_point(|smile| smile.maturity() < maturity).min(self.0.len() - 1);
        let (after, end) = (Arc::clone(&self.0[index]), self.0[index].maturity());
        let (added, parts) = if maturity == end {
            return Ok(after);
        } else if maturity > end {
            (after.total_variance(0.0) * (maturity / end - 1.0), vec![(1.0, after)])
        } else if let Some(before) = self.0[..index].last() {
            let share = (maturity - before.maturity()) / (end - before.maturity());
            (0.0, vec![(1.0 - share, Arc::clone(before)), (share, after)])
        } else {
            (0.0, vec![(maturity / end, after)])
        };
        Ok(Arc::new(Blend { maturity, parts, added }))
    }

    fn maturities(&self) -> Vec<f64> {
        self.0.iter().map(|smile| smile.maturity()).collect()
    }
}
