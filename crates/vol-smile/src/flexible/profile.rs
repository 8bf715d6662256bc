//! The unknown of the fit: the log of local variance between two expiries, as a function of the strike.

use std::ops::RangeInclusive;

/// The gap between coefficients, in the profile's coordinate.
const SPACING: f64 = 0.2;
/// The most gaps over the quotes. A wider range of strikes gets wider gaps.
const MAX_GAPS: f64 = 60.0;
/// How far the profile goes on beyond the quotes before it is flat.
const MARGIN: f64 = 1.2;

/// A uniform cubic B-spline in `asinh(k / deviation)`, which is even near the money and logarithmic in the wings.
#[derive(Debug, Clone)]
pub(super) struct Profile {
    pub deviation: f64,
    start: f64,
    pub spacing: f64,
    pub coefficients: Vec<f64>,
}

impl Profile {
    /// The profile over the `quoted` strikes and the forward that is roughly `log_variance(k)`.
    pub(super) fn new(deviation: f64, quoted: RangeInclusive<f64>, log_variance: impl Fn(f64) -> f64) -> Self {
        let [low, high] = [quoted.start().min(0.0), quoted.end().max(0.0)].map(|k| (k / deviation).asinh());
        let spacing = SPACING.max((high - low) / MAX_GAPS);
        let start = ((low - MARGIN) / spacing).floor() * spacing;
        let count = ((high + MARGIN - start) / spacing).ceil() as usize + 1;
        let mut profile = Self { deviation, start, spacing, coefficients: Vec::new() };
        profile.coefficients = (0..count).map(|i| log_variance(profile.k(i))).collect();
        profile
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
