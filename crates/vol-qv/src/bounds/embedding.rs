//! Root's and Rost's ways to stop the walk so that it ends with the smile's law.
//!
//! Both are heat equations held under the smile's prices. Root's carries the option prices of the walk so far, which
//! start at zero. Rost's carries what they still lack, which starts at the smile.

use super::lattice::{History, Lattice};

/// The accrued variance is its mean times `sinh²` of a parameter that takes this many steps to the mean, where a flat smile
/// puts all of Root's law.
const STEPS_TO_MEAN: f64 = 264.0;
/// Past this many means the stride grows in proportion, up to the most.
const COARSEN_FROM: f64 = 8.0;
const MOST_COARSENING: f64 = 8.0;
/// By this variance a walk has left any lattice.
const LAST_VARIANCE: f64 = 1000.0;
/// The walk is over when this share of the mean variance is still to come.
const FINISHED: f64 = 1e-9;
/// A node changes sides only for a gain of more than this share of its price.
const ROUNDING: f64 = 1e-12;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Rule {
    /// A strike stops the walk from some variance on. Realised variance is as certain as it can be.
    Root,
    /// A strike stops the walk until some variance. Realised variance is as spread as it can be.
    Rost,
}

/// The total variances at which the walk is looked at, from zero.
pub(super) fn variance_grid(mean: f64) -> Vec<f64> {
    let (mut grid, mut parameter, mut variance) = (vec![0.0], 0.0_f64, 0.0);
    while variance < LAST_VARIANCE {
        parameter += 1.0_f64.asinh() / STEPS_TO_MEAN * (variance / (COARSEN_FROM * mean)).clamp(1.0, MOST_COARSENING);
        variance = mean * parameter.sinh().powi(2);
        grid.push(variance);
    }
    grid
}

#[derive(Debug, Clone)]
pub(super) struct Embedding {
    pub rule: Rule,
    /// At each variance of the grid, until it vanishes: the call on total variance that is struck there.
    pub calls: Vec<f64>,
    /// For each node, the first step at which it stops the walk (Root) or lets it pass (Rost).
    barrier: Vec<usize>,
}

impl Embedding {
    pub(super) fn new(rule: Rule, lattice: &Lattice, grid: &[f64]) -> Self {
        let (prices, count) = (lattice.time_values(), lattice.nodes.len());
        let mean = lattice.strip(&prices);
        let mut history = History::new(if rule == Rule::Root { vec![0.0; count] } else { prices.clone() });
        let mut stops = vec![rule == Rule::Rost; count];
        (stops[0], stops[count - 1]) = (true, true);
        let mut embedding = Self { rule, calls: vec![mean], barrier: vec![usize::MAX; count] };
        for (index, pair) in grid.windows(2).enumerate() {
            let (step, mut known) = history.system(pair[1] - pair[0]);
            if rule == Rule::Root {
                // The kink of the intrinsic value feeds the time values.
                known[lattice.centre] += step / lattice.nodes[lattice.centre].in_strip;
            }
            let values = solve_under(lattice, step, &known, &mut stops);
            for (barrier, &stops) in embedding.barrier.iter_mut().zip(&stops) {
                *barrier = if stops == (rule == Rule::Root) { index.min(*barrier) } else { usize::MAX };
            }
            let call = if rule == Rule::Root { mean - lattice.strip(&values) } else { lattice.strip(&values) };
            embedding.calls.push(call.max(0.0));
            history.push(values, pair[1] - pair[0]);
            if call < FINISHED * mean {
                break;
            }
        }
        embedding
    }

    /// Whether the walk ends if it is at `node` during `step`.
    pub(super) fn stops(&self, node: usize, step: usize) -> bool {
        (step >= self.barrier[node]) == (self.rule == Rule::Root)
    }

    /// The mean of `payoff` of the total variance at which the walk ends.
    pub(super) fn mean(&self, grid: &[f64], payoff: impl Fn(f64) -> f64) -> f64 {
        let gain = |(calls, pair): (&[f64], &[f64])| {
            (calls[0] - calls[1]) * (payoff(pair[1]) - payoff(pair[0])) / (pair[1] - pair[0])
        };
        payoff(0.0) + self.calls.windows(2).zip(grid.windows(2)).map(gain).sum::<f64>()
    }
}

/// One implicit step held under the smile's prices, by policy iteration from the nodes that `stops` held last.
fn solve_under(lattice: &Lattice, step: f64, known: &[f64], stops: &mut [bool]) -> Vec<f64> {
    let mut rounds = 0;
    loop {
        let values = lattice.solve(step, known, |i| stops[i].then(|| lattice.nodes[i].time_value));
        let mut is_settled = true;
        for i in 1..stops.len() - 1 {
            let price = lattice.nodes[i].time_value;
            let gain =
                if stops[i] { price - known[i] - step * lattice.generator(&values, i) } else { values[i] - price };
            if gain > ROUNDING * price {
                (stops[i], is_settled) = (!stops[i], false);
            }
        }
        rounds += 1;
        if is_settled || rounds > stops.len() {
            return values;
        }
    }
}
