//! The surface after the last expiry.
//!
//! The local variance of the last third of the fitted time is stretched in strike by the root of time, which holds the
//! at-the-money vol and lets the skew decay as it does in the market. Its wings are then lowered as far as it takes to
//! keep the forward variance swap from rising.

use vol_math::check::MAX_MATURITY;
use vol_math::roots;

use super::grid::Grid;
use super::interval::Interval;

/// The ratio of the ends of an interval.
const RATIO: f64 = 1.5;
/// The log of a damping that leaves next to no wings.
const FLAT: f64 = 5.0;

/// The total variance of the variance swap: minus twice the mean log of the law on the nodes.
fn swap(grid: &Grid, time_values: &[f64]) -> f64 {
    let log_slope = |i: usize| (grid.ks[i + 1] - grid.ks[i]) / (grid.nodes[i + 1] - grid.nodes[i]);
    (1..time_values.len() - 1).map(|i| 2.0 * time_values[i] * (log_slope(i - 1) - log_slope(i))).sum()
}

/// The intervals that follow `fitted`, which is not empty.
pub(super) fn intervals(grid: &Grid, fitted: &[Interval]) -> Vec<Interval> {
    let last = fitted[fitted.len() - 1].end;
    let from = last / RATIO;
    let recent = &fitted[fitted.partition_point(|interval| interval.end <= from)..];
    let mut mean = vec![0.0; grid.ks.len()];
    for interval in recent {
        let share = (interval.end - interval.start.max(from)) / (last - from);
        mean.iter_mut().zip(&interval.variances).for_each(|(mean, variance)| *mean += share * variance);
    }
    let mean_at = |k: f64| {
        let right = grid.ks.partition_point(|&node| node < k).clamp(1, mean.len() - 1);
        let share = (k - grid.ks[right - 1]) / (grid.ks[right] - grid.ks[right - 1]);
        mean[right - 1] + share * (mean[right] - mean[right - 1])
    };
    let mut time_values = fitted[fitted.len() - 1].evolve(grid, last).0;
    let forward_variance = (swap(grid, &time_values) - swap(grid, &recent[0].evolve(grid, from).0)) / (last - from);

    let (mut start, mut intervals) = (last, Vec::new());
    while start < MAX_MATURITY {
        let (end, central) = (start * RATIO, mean[grid.centre]);
        let shrink = (last / (start * end).sqrt()).sqrt();
        // A rising `log` lowers the wings to the central level, the far ones first, and from `FLAT` on that level too.
        let interval = |log: f64| {
            let (damping, level) = (log.exp(), central * (FLAT - log).exp().min(1.0));
            let variance = |k: &f64| {
                let ratio = mean_at(k * shrink) / central;
                level * ratio * (1.0 + damping) / (1.0 + damping * ratio)
            };
            Interval { start, end, variances: grid.ks.iter().map(variance).collect(), time_values: time_values.clone() }
        };
        let goal = swap(grid, &time_values) + forward_variance * (end - start);
        let excess = |log: f64| swap(grid, &interval(log).evolve(grid, end).0) - goal;
        let log = if excess(-20.0) > 0.0 { roots::brent(excess, -20.0..=40.0, 1e-3).unwrap_or(FLAT) } else { -20.0 };
        let next = interval(log);
        (start, time_values) = (end, next.evolve(grid, end).0);
        intervals.push(next);
    }
    intervals
}
