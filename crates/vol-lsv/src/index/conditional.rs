//! The mean and the spread of the dynamics' variance at each node, from the particles there.
//!
//! Each is a smooth curve in logs, fitted with a penalty on its bends. It follows the particles where they are many and
//! flattens out where there are none, and it is a smooth function of where they are.

use vol_math::simd;

use crate::nodes::{NODES, Row};

/// The penalties on the squared second and first differences of the log of the mean, in particles.
const STIFFNESS: [f64; 2] = [1e4, 30.0];
/// The spread is noisier and matters less, so its penalties are this many times as high.
const STIFFER_SPREAD: f64 = 30.0;
/// The most that the mean square may be over the squared mean.
const MOST_SPREAD: f64 = 20.0;

/// What the particles around each node sum to.
pub(crate) struct Histogram {
    pub count: Row,
    pub weight: Row,
    /// Weight times variance, and times its square.
    pub first: Row,
    pub second: Row,
}

/// It keeps its curves, which start the next step's.
#[derive(Debug, Clone)]
pub(crate) struct Conditional {
    log_mean: Row,
    log_spread: Row,
}

/// Solves `(diagonal + penalties) x = sides` in place, by the LDL factors of the five bands.
#[inline(always)]
fn solve(diagonal: &Row, [bend, slope]: [f64; 2], sides: &mut Row) {
    let (mut near, mut far, mut inverses) = ([0.0; NODES], [0.0; NODES], [0.0; NODES]);
    let (mut pivots, mut lower, mut solved) = ([0.0; 2], [0.0; 3], [0.0; 2]);
    for i in 0..NODES {
        let from_end = i.min(NODES - 1 - i);
        let own = [bend + slope, 5.0 * bend + 2.0 * slope, 6.0 * bend + 2.0 * slope][from_end.min(2)];
        let next = if i == 0 || i == NODES - 2 { -2.0 * bend - slope } else { -4.0 * bend - slope };
        // Of the row before, to this one and the next; and of the row before that, to this one.
        let [to_this, to_next, skipping] = lower;
        let pivot = diagonal[i] + own - to_this * to_this * pivots[0] - skipping * skipping * pivots[1];
        inverses[i] = pivot.recip();
        near[i] = (next - to_this * to_next * pivots[0]) * inverses[i];
        far[i] = bend * inverses[i];
        sides[i] -= to_this * solved[0] + skipping * solved[1];
        (pivots, lower, solved) = ([pivot, pivots[0]], [near[i], far[i], to_next], [sides[i], solved[0]]);
    }
    let mut after = [0.0; 2];
    for i in (0..NODES).rev() {
        sides[i] = sides[i] * inverses[i] - near[i] * after[0] - far[i] * after[1];
        after = [sides[i], after[0]];
    }
}

/// Newton steps towards the curve `logs` whose exponential has the mean of `seen`, of which there are `counts`.
#[inline(always)]
fn smooth(logs: &mut Row, seen: &Row, counts: &Row, penalties: [f64; 2], steps: usize) {
    for _ in 0..steps {
        let (mut weights, mut sides) = ([0.0; NODES], [0.0; NODES]);
        for node in 0..NODES {
            let ratio = simd::min(seen[node] * simd::exp(-logs[node]), 1e6);
            // Between the curvature here and at the answer, which keeps a step within 2.
            weights[node] = counts[node] * 0.5 * (1.0 + ratio);
            sides[node] = weights[node] * logs[node] + counts[node] * (ratio - 1.0);
        }
        solve(&weights, penalties, &mut sides);
        for node in 0..NODES {
            logs[node] = simd::min(simd::max(sides[node], -30.0), 30.0);
        }
    }
}

impl Conditional {
    pub(crate) fn new(variance_today: f64) -> Self {
        Self { log_mean: [variance_today.ln(); NODES], log_spread: [0.0; NODES] }
    }

    /// The mean at each node, and the mean square over its square. After a `jolt` the last curves are a poor start.
    #[inline(always)]
    pub(crate) fn update(&mut self, histogram: &Histogram, jolt: bool) -> [Row; 2] {
        let Histogram { count, weight, first, second } = histogram;
        let (mut seen, mut mean, mut spread) = ([0.0; NODES], [0.0; NODES], [0.0; NODES]);
        for node in 0..NODES {
            seen[node] = first[node] / simd::max(weight[node], 1e-30);
        }
        smooth(&mut self.log_mean, &seen, count, STIFFNESS, if jolt { 6 } else { 2 });
        for node in 0..NODES {
            mean[node] = simd::exp(self.log_mean[node]);
            seen[node] = second[node] / (simd::max(weight[node], 1e-30) * mean[node] * mean[node]);
        }
        let penalties = [STIFFER_SPREAD * STIFFNESS[0], STIFFER_SPREAD * STIFFNESS[1]];
        smooth(&mut self.log_spread, &seen, count, penalties, if jolt { 4 } else { 1 });
        for node in 0..NODES {
            spread[node] = simd::min(simd::max(simd::exp(self.log_spread[node]), 1.0), MOST_SPREAD);
        }
        [mean, spread]
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::{DMatrix, DVector};

    use super::*;

    #[test]
    fn the_banded_solve_is_that_of_the_full_matrix() {
        let differences = |stencil: &[f64]| {
            let entry = |row: usize, column: usize| *stencil.get(column.wrapping_sub(row)).unwrap_or(&0.0);
            let matrix = DMatrix::from_fn(NODES + 1 - stencil.len(), NODES, entry);
            matrix.tr_mul(&matrix)
        };
        let diagonal: Row = std::array::from_fn(|i| (i % 7) as f64);
        let mut x: Row = std::array::from_fn(|i| (i as f64).sin());
        let sides = DVector::from_row_slice(&x);
        solve(&diagonal, [50.0, 3.0], &mut x);
        let penalty = 50.0 * differences(&[1.0, -2.0, 1.0]) + 3.0 * differences(&[-1.0, 1.0]);
        let full = DMatrix::from_diagonal(&DVector::from_row_slice(&diagonal)) + penalty;
        assert!((full * DVector::from_row_slice(&x) - sides).amax() < 1e-12);
    }
}
