//! Strikes that crowd near the money, and one step of the simulation applied to option prices on them.

use std::ops::Range;
use std::sync::LazyLock;

use vol_bs::Moneyness;
use vol_math::normal;

/// Cells on each side of the money.
pub(super) const HALF: usize = 128;
pub(super) const NODES: usize = 2 * HALF + 1;
/// Node `HALF + n` is at log-moneyness `scale n / (EDGE - |n|)`, which a path inverts with one division.
pub(super) const EDGE: f64 = HALF as f64 + 1.0;
/// The farthest log-moneyness that is priced.
const REACH: f64 = 40.0;

/// A step's time value is cut off at this many of its deviations.
const KERNEL_REACH: usize = 5;
const KERNEL_STEPS: usize = 100;
/// Bachelier's time value by distance from the strike, for a unit deviation.
static TIME_VALUE: LazyLock<Vec<f64>> = LazyLock::new(|| {
    let distances = (0..KERNEL_REACH * KERNEL_STEPS + 2).map(|i| i as f64 / KERNEL_STEPS as f64);
    distances.map(|d| normal::pdf(d) - d * normal::cdf(-d)).collect()
});

/// One number for each node.
pub(super) type Row = [f64; NODES];

pub(super) struct Grid {
    pub(super) scale: f64,
    pub(super) k: Row,
    /// The nodes that are priced. Each has a neighbour on both sides.
    pub(super) live: Range<usize>,
    strike: Row,
    root_strike: Row,
    /// The options at each strike that make up the log contract, whose value is total variance.
    log_weight: Row,
}

impl Grid {
    /// Half of the nodes lie within `scale` of the money.
    pub(super) fn new(scale: f64) -> Self {
        let k: Row = std::array::from_fn(|i| {
            let n = i as f64 - HALF as f64;
            scale * n / (EDGE - n.abs())
        });
        let first = k.partition_point(|&k| k < -REACH) + 1;
        let strike = k.map(|k| k.clamp(-REACH, REACH).exp());
        let mut log_weight = [0.0; NODES];
        let log_slope = |i: usize| (k[i + 1] - k[i]) / (strike[i + 1] - strike[i]);
        for (i, weight) in log_weight.iter_mut().enumerate().take(NODES - first).skip(first) {
            *weight = 2.0 * (log_slope(i - 1) - log_slope(i));
        }
        Self { scale, k, live: first..NODES - first, strike, root_strike: strike.map(f64::sqrt), log_weight }
    }

    /// The out-of-the-money prices of `total_variances`.
    pub(super) fn prices(&self, total_variances: &Row) -> Row {
        let priced = |i: usize| self.live.contains(&i) && self.k[i].powi(2) < 200.0 * total_variances[i];
        std::array::from_fn(|i| if priced(i) { Moneyness(self.k[i]).otm_price(total_variances[i].sqrt()) } else { 0.0 })
    }

    /// Whether `price` at node `i` is above `level`, as a share of the most that the option can be worth.
    pub(super) fn exceeds(&self, i: usize, price: f64, level: f64) -> bool {
        price > level * self.strike[i].min(1.0)
    }

    /// The probabilities at the nodes that give `prices`.
    pub(super) fn probabilities(&self, prices: &Row) -> Row {
        let slope = |i: usize| (prices[i + 1] - prices[i]) / (self.strike[i + 1] - self.strike[i]);
        let mass = |i: usize| (slope(i) - slope(i - 1) + f64::from(i == HALF)).max(0.0);
        std::array::from_fn(|i| if self.live.contains(&i) { mass(i) } else { 0.0 })
    }

    /// Carries `prices` from `old` to this grid, by a cubic in implied variance.
    pub(super) fn carry(&self, old: &Self, prices: &Row) -> Row {
        let implied: Row =
            std::array::from_fn(|i| Moneyness(old.k[i]).implied_total_vol(prices[i]).map_or(0.0, |vol| vol * vol));
        let interpolated = self.k.map(|k| {
            let first = old.k.partition_point(|&known| known <= k).clamp(2, NODES - 2) - 2;
            let near = first..first + 4;
            let share = |i: usize| -> f64 {
                near.clone().filter(|&j| j != i).map(|j| (k - old.k[j]) / (old.k[i] - old.k[j])).product()
            };
            if implied[near.clone()].contains(&0.0) { 0.0 } else { near.clone().map(|i| share(i) * implied[i]).sum() }
        });
        self.prices(&interpolated)
    }
}

/// What a lognormal step from each node adds to the options around it, per unit of probability at that node.
#[derive(Default)]
pub(super) struct Kernel {
    /// The node, the strikes that it reaches, and where their values start.
    bands: Vec<(usize, Range<usize>, usize)>,
    values: Vec<f64>,
}

impl Kernel {
    /// Lays out the step whose variance from each node is `variances`, and returns what it adds to each price.
    pub(super) fn apply(&mut self, grid: &Grid, probabilities: &Row, variances: &Row) -> Row {
        self.bands.clear();
        self.values.clear();
        let (table, mut gains) = (TIME_VALUE.as_slice(), [0.0; NODES]);
        for node in grid.live.clone().filter(|&node| probabilities[node] > 1e-16) {
            let (from, deviation) = (grid.k[node], variances[node].sqrt());
            let reach = KERNEL_REACH as f64 * deviation;
            let low = grid.k.partition_point(|&k| k < from - reach).max(grid.live.start);
            let high = grid.k.partition_point(|&k| k <= from + reach).min(grid.live.end);
            let (start, height, pace) =
                (self.values.len(), deviation * grid.root_strike[node], KERNEL_STEPS as f64 / deviation);
            self.values.extend(grid.k[low..high].iter().zip(&grid.root_strike[low..high]).map(|(k, root_strike)| {
                let place = (k - from).abs() * pace;
                let cell = place as u32;
                let (near, far) = (table[cell as usize], table[cell as usize + 1]);
                height * root_strike * (near + (place - f64::from(cell)) * (far - near))
            }));
            // A grid of strikes adds variance of its own, most of all when they are wider apart than the step. Scaling
            // so that the log contract gains just the step's variance keeps the sum right at any spacing.
            let band = &mut self.values[start..];
            let counted: f64 = band.iter().zip(&grid.log_weight[low..high]).map(|(value, weight)| value * weight).sum();
            let share = variances[node] / counted;
            band.iter_mut().for_each(|value| *value *= share);
            gains[low..high].iter_mut().zip(&*band).for_each(|(gain, value)| *gain += probabilities[node] * value);
            self.bands.push((node, low..high, start));
        }
        gains
    }

    /// Scales each node's variance by the mean of `ratios` over the strikes that its step reaches.
    pub(super) fn rescale(&self, grid: &Grid, ratios: &Row, variances: &mut Row) {
        let weighted: Row = std::array::from_fn(|i| grid.log_weight[i] * ratios[i]);
        for (node, strikes, start) in &self.bands {
            let wanted: f64 = self.values[*start..].iter().zip(&weighted[strikes.clone()]).map(|(a, b)| a * b).sum();
            variances[*node] = wanted.clamp(0.5 * variances[*node], 2.0 * variances[*node]);
        }
    }
}
