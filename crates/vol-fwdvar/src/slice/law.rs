//! Expectations over a tabulated slice, and over the lognormal vol that picks it.

use std::sync::{LazyLock, OnceLock};

use vol_math::simd::{self, Isa};
use vol_math::{normal, quadrature};

/// Quantiles are tabulated at normal scores this far apart, out to this reach on each side.
pub(super) const SCORE_STEP: f64 = 1.0 / 16.0;
pub(super) const SCORE_REACH: f64 = 6.0;
pub(super) const CELLS: usize = 192;

pub(super) type Quantiles = [f64; CELLS + 1];

/// The two Gauss-Legendre nodes of the unit interval.
const GAUSS: [f64; 2] = [0.211_324_865_405_187_1, 0.788_675_134_594_812_9];

/// The normal probability that each Gauss node of each cell stands for.
static WEIGHTS: LazyLock<[[f64; CELLS]; 2]> = LazyLock::new(|| {
    let weights =
        GAUSS.map(|node| std::array::from_fn(|cell| normal::pdf((cell as f64 + node) * SCORE_STEP - SCORE_REACH)));
    let total: f64 = weights.as_flattened().iter().sum();
    weights.map(|row| row.map(|weight| weight / total))
});

/// Each cell's part of the mean of `f` of the quantile.
#[inline(always)]
fn by_cell(quantiles: &Quantiles, f: impl Fn(f64) -> f64) -> [f64; CELLS] {
    let weights = &*WEIGHTS;
    let mut parts = [0.0; CELLS];
    Isa::detect().run(
        #[inline(always)]
        || {
            for (node, weights) in GAUSS.iter().zip(weights) {
                for cell in 0..CELLS {
                    parts[cell] +=
                        weights[cell] * f(node.mul_add(quantiles[cell + 1] - quantiles[cell], quantiles[cell]));
                }
            }
        },
    );
    parts
}

/// Shifts and scales `quantiles` so that the variance swap is `total_vol` and the spot a martingale, which takes out
/// what interpolation put in.
pub(super) fn normalise(quantiles: &mut Quantiles, total_vol: f64) {
    let mean: f64 = by_cell(quantiles, |q| q).iter().sum();
    quantiles.iter_mut().for_each(|q| *q -= mean);
    for _ in 0..30 {
        let growth: f64 = by_cell(
            quantiles,
            #[inline(always)]
            |q| simd::exp(total_vol * q),
        )
        .iter()
        .sum();
        // The log of the growth is nearly quadratic in the scale.
        let scale = total_vol / (2.0 * growth.ln()).sqrt();
        quantiles.iter_mut().for_each(|q| *q *= scale);
        if (scale - 1.0).abs() * total_vol < 1e-7 {
            break;
        }
    }
}

/// One slice, ready to price puts.
struct Law {
    log_returns: Quantiles,
    /// The probability below each node, and the spot's mean over the same event.
    below: Vec<(f64, f64)>,
}

impl Law {
    fn new(quantiles: Quantiles, log_vol: f64) -> Self {
        let total_vol = log_vol.exp();
        let log_returns = quantiles.map(|q| total_vol * (q - 0.5 * total_vol));
        let mut below = vec![(0.0, 0.0); CELLS + 1];
        for (cell, spot) in by_cell(&log_returns, simd::exp).iter().enumerate() {
            below[cell + 1] = (below[cell].0 + WEIGHTS[0][cell] + WEIGHTS[1][cell], below[cell].1 + spot);
        }
        Self { log_returns, below }
    }

    fn put(&self, strike: f64, k: f64) -> f64 {
        let Some(cell) = self.log_returns.partition_point(|&log_return| log_return < k).checked_sub(1) else {
            return 0.0;
        };
        let whole_cells = strike * self.below[cell].0 - self.below[cell].1;
        let Some(&end) = self.log_returns.get(cell + 1) else { return whole_cells };
        let start = self.log_returns[cell];
        let share = (k - start) / (end - start);
        let part = |node: f64| {
            normal::pdf((cell as f64 + share * node) * SCORE_STEP - SCORE_REACH)
                * (strike - (start + node * (k - start)).exp())
        };
        whole_cells + 0.5 * share * SCORE_STEP * (part(GAUSS[0]) + part(GAUSS[1]))
    }
}

/// Laws stand on a grid in the log of the total vol, from 1e-7 to 20. Outside it a put no longer changes.
const GRID: usize = 192;
const GRID_STEP: f64 = 0.1;
const GRID_START: f64 = -16.1;

/// A table's laws, each made when first needed.
pub(super) struct Laws(Vec<OnceLock<Box<Law>>>);

impl Laws {
    pub(super) fn new() -> Self {
        Self((0..GRID).map(|_| OnceLock::new()).collect())
    }
}

/// Weights on the grid of laws: the law of a period's vol, or the sum of several.
#[derive(Clone)]
pub(crate) struct Mixture([f64; GRID]);

impl Mixture {
    pub(crate) const EMPTY: Self = Self([0.0; GRID]);

    /// The log of the total vol is normal.
    pub(crate) fn lognormal(mean: f64, variance: f64) -> Self {
        static NARROW_RULE: LazyLock<Vec<(f64, f64)>> = LazyLock::new(|| quadrature::normal_rule(8));
        let (centre, deviation) = ((mean - GRID_START) / GRID_STEP, variance.sqrt() / GRID_STEP);
        let mut weights = [0.0; GRID];
        let mut add = |point: f64, weight: f64| weights[(point as usize).min(GRID - 1)] += weight;
        if deviation > 1.0 {
            // The trapezoid rule is exact to 1e-8 on a bell curve this wide.
            let first = (centre - 7.0 * deviation).ceil();
            for point in (0..=(14.0 * deviation) as usize).map(|offset| first + offset as f64) {
                add(point, normal::pdf((point - centre) / deviation) / deviation);
            }
        } else {
            for &(z, weight) in NARROW_RULE.iter() {
                let place = centre + deviation * z;
                let stencil = [-2.0, -1.0, 0.0, 1.0, 2.0, 3.0].map(|offset| place.floor() + offset);
                for point in stencil {
                    let lagrange =
                        stencil.iter().filter(|&&other| other != point).map(|other| (place - other) / (point - other));
                    add(point, weight * lagrange.product::<f64>());
                }
            }
        }
        Self(weights)
    }

    pub(crate) fn add(&mut self, other: &Self) {
        self.0.iter_mut().zip(&other.0).for_each(|(weight, more)| *weight += more);
    }

    /// The put on the period's growth, given a table's laws and its `quantiles` at each log of the total vol.
    pub(super) fn put_on(&self, laws: &Laws, quantiles: impl Fn(f64) -> Quantiles, strike: f64) -> f64 {
        let k = strike.ln();
        let law = |point: usize| {
            let log_vol = GRID_START + point as f64 * GRID_STEP;
            laws.0[point].get_or_init(|| Box::new(Law::new(quantiles(log_vol), log_vol)))
        };
        self.0
            .iter()
            .enumerate()
            .filter(|(_, weight)| weight.abs() > 1e-11)
            .map(|(point, weight)| weight * law(point).put(strike, k))
            .sum()
    }
}
