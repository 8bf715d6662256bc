//! The strikes that quotes vouch for, at any maturity.

use std::ops::RangeInclusive;

use crate::expiry::Expiry;
use crate::quotes::SAME_MATURITY;

/// Quotes vouch for no strike at this many times the last maturity, or at the first over this.
const FADED: f64 = 1.5;

/// The strikes in both ranges; a single point if there are none.
pub(crate) fn overlap(a: RangeInclusive<f64>, b: RangeInclusive<f64>) -> RangeInclusive<f64> {
    let low = a.start().max(*b.start());
    low..=a.end().min(*b.end()).max(low)
}

/// Each fitted maturity, ascending, with its quoted strikes.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct QuotedRanges(pub Vec<(f64, RangeInclusive<f64>)>);

impl QuotedRanges {
    pub(crate) fn of(expiries: &[Expiry]) -> Self {
        Self(expiries.iter().map(|expiry| (expiry.maturity, expiry.range())).collect())
    }

    pub(crate) fn maturities(&self) -> Vec<f64> {
        self.0.iter().map(|(maturity, _)| *maturity).collect()
    }

    /// The strikes quoted at `maturity`: linear between expiries, and closing on the forward outside them. Prices that
    /// are fitted to these strikes would jump if the range did.
    pub(crate) fn at(&self, maturity: f64) -> RangeInclusive<f64> {
        let index = self.0.partition_point(|(quoted, _)| *quoted < maturity - SAME_MATURITY);
        match (self.0[..index].last(), self.0.get(index)) {
            (_, Some((quoted, range))) if *quoted <= maturity => range.clone(),
            (Some((start, before)), Some((end, after))) => {
                let between = |from: &f64, to: &f64| from + (to - from) * (maturity - start) / (end - start);
                between(before.start(), after.start())..=between(before.end(), after.end())
            }
            (Some((quoted, range)), None) | (None, Some((quoted, range))) => {
                let ratio = maturity / quoted;
                // An earlier law is narrower, so the same strikes would be further out in it.
                let scale = (1.0 - ratio.ln().abs() / FADED.ln()).max(0.0) * ratio.sqrt().min(1.0);
                scale * range.start()..=scale * range.end()
            }
            (None, None) => 0.0..=0.0,
        }
    }
}
