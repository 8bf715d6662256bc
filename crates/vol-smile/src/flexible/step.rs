//! One implicit step of Dupire's equation on the nodes.
//!
//! The step is the transition matrix of a martingale, whatever its length and the local variance. So it keeps prices
//! convex and never lowers one (Andreasen and Huge, Volatility Interpolation).

use std::ops::Range;

use super::grid::{Grid, ORDER};

/// Time values below this are set to zero, as arithmetic on subnormal numbers is slow.
const NEGLIGIBLE: f64 = 1e-280;

/// One row of the factored tridiagonal matrix.
#[derive(Debug, Clone, Copy, Default)]
struct Row {
    own: f64,
    lower: f64,
    upper: f64,
}

#[derive(Debug)]
pub(super) struct Step {
    rows: Vec<Row>,
    centre: usize,
    /// What the kink of the intrinsic value feeds into the node at the forward.
    source: f64,
}

impl Step {
    /// The step of `length` years with a local variance at each node.
    pub(super) fn new(grid: &Grid, variances: &[f64], length: f64) -> Self {
        let mut rows = vec![Row::default(); variances.len()];
        // The pivot less its upper entry is carried, not the pivot, so that nothing is ever subtracted.
        let mut kept = 1.0;
        for i in ORDER..variances.len() - ORDER {
            let [lower, upper] = grid.couplings[i].map(|coupling| coupling * variances[i] * length);
            let excess = 1.0 + lower * kept;
            let own = 1.0 / (excess + upper);
            rows[i] = Row { own, lower: lower * own, upper: upper * own };
            kept = excess * own;
        }
        let centre = grid.centre;
        Self { source: rows[centre].lower * (1.0 - grid.nodes[centre - 1]), rows, centre }
    }

    /// Moves the nodes' time values one step on.
    pub(super) fn advance(&self, time_values: &mut [f64]) {
        let mut carried = 0.0;
        for (i, (value, row)) in time_values.iter_mut().zip(&self.rows).enumerate() {
            let source = if i == self.centre { self.source } else { 0.0 };
            carried = (row.own * *value + source + NEGLIGIBLE) + row.lower * carried;
            *value = carried;
        }
        for (value, row) in time_values.iter_mut().zip(&self.rows).rev() {
            carried = *value + row.upper * carried;
            *value = carried;
        }
        time_values.iter_mut().for_each(|value| *value = if *value < 1e20 * NEGLIGIBLE { 0.0 } else { *value });
    }

    /// Solves for `width` right-hand sides at once, laid out node by node over `window` and taken as zero outside it.
    #[inline(always)]
    pub(super) fn solve_many(&self, sides: &mut [f64], window: Range<usize>, width: usize) {
        let rows = &self.rows[window];
        sides[..width].iter_mut().for_each(|side| *side *= rows[0].own);
        for (i, row) in rows.iter().enumerate().skip(1) {
            let (before, here) = sides[(i - 1) * width..(i + 1) * width].split_at_mut(width);
            for (side, before) in here.iter_mut().zip(before) {
                *side = row.lower.mul_add(*before, row.own.mul_add(*side, NEGLIGIBLE));
            }
        }
        for (i, row) in rows.iter().enumerate().rev().skip(1) {
            let (here, after) = sides[i * width..(i + 2) * width].split_at_mut(width);
            for (side, after) in here.iter_mut().zip(after) {
                *side = row.upper.mul_add(*after, *side);
            }
        }
    }
}
