//! Fits the intervals between expiries, one after another.

use std::sync::{Arc, OnceLock};

use super::grid::Grid;
use super::prior::Prior;
use super::profile::Profile;
use super::solver::Solver;
use super::targets::targets;
use super::{FlexibleSurface, Interval};
use crate::quoted::QuotedRanges;
use crate::quotes::Expiry;

/// The log-moneyness that the grid covers, before the drift of the log spot.
const REACH: f64 = 30.0;

/// `expiries` is not empty, and ascends.
pub(super) fn surface(expiries: &[Expiry]) -> FlexibleSurface {
    let variances = || expiries.iter().map(|expiry| expiry.typical_variance(0.0));
    let (least, most) = (variances().fold(f64::MAX, f64::min), variances().fold(0.0, f64::max));
    let grid = Grid::new(least.sqrt().clamp(1e-5, 0.3), REACH + 2.0 * most.min(40.0));
    // With no time value on the nodes, the spline's prices are those of a moment after today.
    let mut start = expiries[0].maturity * (grid.blur() / expiries[0].typical_variance(0.0)).min(0.5);
    let mut time_values = vec![0.0; grid.nodes.len()];
    let (mut intervals, mut previous) = (Vec::new(), None);
    for (index, expiry) in expiries.iter().enumerate() {
        let end = expiry.maturity;
        let mut interval = Interval { start, end, variances: Vec::new(), time_values };
        let mut profile = Profile::first_guess(expiry);
        let reach = profile.k(0)..=profile.k(profile.coefficients.len() - 1);
        let solver = Solver {
            grid: &grid,
            start: &interval.time_values,
            length: end - start,
            steps: interval.steps(),
            prior: Prior::new(&profile, previous.as_ref(), start..=end),
            targets: targets(&grid, expiry, &expiries[index + 1..], reach),
        };
        interval.variances = solver.solve(&mut profile);
        (start, time_values, previous) = (end, interval.evolve(&grid, end).0, Some(profile));
        intervals.push(interval);
    }
    FlexibleSurface { grid: Arc::new(grid), intervals, extension: OnceLock::new(), quoted: QuotedRanges::of(expiries) }
}
