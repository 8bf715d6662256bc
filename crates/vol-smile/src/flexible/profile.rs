//! The unknown of the fit: the log of local variance between two expiries, as a function of the strike.

use std::ops::RangeInclusive;

use crate::expiry::Expiry;
use crate::wings::{Guide, Tail, Tails};

/// The gap between coefficients, in the profile's coordinate.
const SPACING: f64 = 0.2;
/// The most gaps over the quotes. A wider range of strikes gets wider gaps.
const MAX_GAPS: f64 = 60.0;
/// How far the profile goes on beyond the quotes and the guides before it is flat.
const MARGIN: f64 = 0.6;
/// Local vol moves away from its level at the money by about this many times as much as implied vol, in logs.
const LEVERAGE: f64 = 1.5;

/// A uniform cubic B-spline in `asinh(k / deviation)`, which is even near the money and logarithmic in the wings.
#[derive(Debug, Clone)]
pub(super) struct Profile {
    pub deviation: f64,
    /// The strikes that are not extrapolated: those quoted, and on to the forward.
    pub inner: RangeInclusive<f64>,
    start: f64,
    pub spacing: f64,
    pub coefficients: Vec<f64>,
}

impl Profile {
    /// A profile from the implied vols alone: those quoted, and beyond them those of the `tails`. It reaches past the
    /// last of the `guides`.
    pub(super) fn first_guess(expiry: &Expiry, tails: &Tails, guides: &[Guide]) -> Self {
        let (at_the_money, quoted) = (expiry.typical_variance(0.0), expiry.range());
        let (deviation, inner) = (at_the_money.sqrt(), quoted.start().min(0.0)..=quoted.end().max(0.0));
        let ks = || guides.iter().map(|guide| guide.k);
        let ends = [ks().fold(*inner.start(), f64::min), ks().fold(*inner.end(), f64::max)];
        let [low, high] = ends.map(|k| (k / deviation).asinh());
        let spacing = SPACING.max((high - low) / MAX_GAPS);
        let start = ((low - MARGIN) / spacing).floor() * spacing;
        // A tail is scaled to meet the quotes, so that the guess has no step.
        let beyond = |tail: &Tail, edge: f64, k: f64| {
            expiry.typical_variance(edge) * tail.total_variance(k) / tail.total_variance(edge)
        };
        let log_variance = |index: usize| {
            let k = deviation * (start + index as f64 * spacing).sinh();
            let implied = if k < *inner.start() {
                beyond(&tails.put, *inner.start(), k)
            } else if k > *inner.end() {
                beyond(&tails.call, *inner.end(), k)
            } else {
                expiry.typical_variance(k)
            };
            (at_the_money / expiry.maturity).ln() + LEVERAGE * (implied / at_the_money).ln()
        };
        let coefficients = (0..=((high + MARGIN - start) / spacing).ceil() as usize).map(log_variance).collect();
        Self { deviation, inner, start, spacing, coefficients }
    }

    /// The log-moneyness on which a coefficient is centred.
    pub(super) fn k(&self, index: usize) -> f64 {
        self.deviation * (self.start + index as f64 * self.spacing).sinh()
    }

    /// The coefficients that bear on `k`, with their weights. Those at the ends repeat for ever.
    pub(super) fn weights(&self, k: f64) -> [(usize, f64); 4] {
        let last = (self.coefficients.len() - 1) as f64;
        let position = (((k / self.deviation).asinh() - self.start) / self.spacing).clamp(-1.0, last + 1.0);
        let cell = position.floor();
        let (x, y) = (position - cell, 1.0 - (position - cell));
        let inner = |x: f64| 2.0 / 3.0 - x * x * (1.0 - 0.5 * x);
        [(-1.0, y * y * y / 6.0), (0.0, inner(x)), (1.0, inner(y)), (2.0, x * x * x / 6.0)]
            .map(|(offset, weight)| ((cell + offset).clamp(0.0, last) as usize, weight))
    }

    pub(super) fn log_variance(&self, k: f64) -> f64 {
        self.weights(k).iter().map(|&(index, weight)| weight * self.coefficients[index]).sum()
    }
}
