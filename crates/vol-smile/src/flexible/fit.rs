//! Builds the surface's intervals: one up to each expiry, then more up to the longest maturity allowed.

use std::sync::Arc;

use vol_math::check::MAX_MATURITY;

use super::grid::Grid;
use super::prior::Prior;
use super::profile::Profile;
use super::solver::Solver;
use super::targets::targets;
use super::{FlexibleSurface, Interval};
use crate::quotes::{Expiry, QuotedRanges};

/// The steps from today to a first expiry. An interval gets its share of them, by its share of the maturity.
const STEPS: f64 = 12.0;
/// The log-moneyness that the grid covers, before the drift of the log spot.
const REACH: f64 = 30.0;
/// The ratio of the ends of an interval after the last expiry.
const EXTENSION: f64 = 1.5;

fn steps(start: f64, end: f64) -> usize {
    (STEPS * (end - start) / end).ceil().max(2.0) as usize
}

/// `expiries` is not empty, and ascends.
pub(super) fn surface(expiries: &[Expiry]) -> FlexibleSurface {
    let variances = || expiries.iter().map(|expiry| expiry.typical_variance(0.0));
    let (least, most) = (variances().fold(f64::MAX, f64::min), variances().fold(0.0, f64::max));
    let grid = Grid::new(least.sqrt().clamp(1e-5, 0.3), REACH + 2.0 * most.min(40.0));
    // With no time value on the nodes, the spline's prices are those of a moment after today.
    let mut start = expiries[0].maturity * (grid.blur() / expiries[0].typical_variance(0.0)).min(0.5);
    let mut time_values = vec![0.0; grid.nodes.len()];
    let (mut intervals, mut profiles) = (Vec::new(), Vec::<Profile>::new());
    for index in 0.. {
        let end = expiries.get(index).map_or(start * EXTENSION, |expiry| expiry.maturity);
        let (length, steps) = (end - start, steps(start, end));
        let variances = if let Some(expiry) = expiries.get(index) {
            let mut profile = Profile::first_guess(expiry);
            let reach = profile.k(0)..=profile.k(profile.coefficients.len() - 1);
            let prior = Prior::new(&profile, profiles.last(), start..=end);
            let targets = targets(&grid, expiry, &expiries[index + 1..], reach);
            let variances =
                Solver { grid: &grid, start: &time_values, length, steps, prior, targets }.solve(&mut profile);
            profiles.push(profile);
            variances
        } else {
            extension(&grid, &intervals, (start * end).sqrt(), profiles.len())
        };
        let interval = Interval { start, end, steps, variances, time_values };
        (start, time_values) = (end, interval.evolve(&grid, end).0);
        intervals.push(interval);
        if end >= MAX_MATURITY {
            break;
        }
    }
    let quoted = QuotedRanges::of(expiries);
    FlexibleSurface { grid: Arc::new(grid), intervals, quoted }
}

/// The local variance at a `time` after the last expiry: the mean over the last third of the fitted time, stretched in
/// strike by the root of time. That holds the level of vol and lets the skew decay as it does in the market.
fn extension(grid: &Grid, intervals: &[Interval], time: f64, fitted: usize) -> Vec<f64> {
    let last = intervals[fitted - 1].end;
    let from = last / EXTENSION;
    let mut mean = vec![0.0; grid.ks.len()];
    for interval in intervals[..fitted].iter().filter(|interval| interval.end > from) {
        let share = (interval.end - interval.start.max(from)) / (last - from);
        mean.iter_mut().zip(&interval.variances).for_each(|(mean, variance)| *mean += share * variance);
    }
    let shrink = (last / time).sqrt();
    let stretched = |k: f64| {
        let right = grid.ks.partition_point(|&node| node < k).clamp(1, mean.len() - 1);
        let share = (k - grid.ks[right - 1]) / (grid.ks[right] - grid.ks[right - 1]);
        mean[right - 1] + share * (mean[right] - mean[right - 1])
    };
    grid.ks.iter().map(|k| stretched(k * shrink)).collect()
}
