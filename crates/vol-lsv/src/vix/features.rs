//! The functions of the state that the log of expected variance is a sum of.
//!
//! The plain ones give an index: the log of the variance expected before any multiplier. Multipliers are splines in
//! that index, so the full set has those splines too.

use vol_math::simd::{self, max, min};
use vol_mc::{LANES, Lanes};

use super::variables::{VARIABLES, Variables};
use crate::state::Row32;

pub(crate) const PLAIN: usize = 47;
pub(crate) const FULL: usize = PLAIN + INDEX_KNOTS.count + 2 * COARSE_INDEX_KNOTS.count;
/// Powers are taken of variables cut off here, so that a rare path does not swing the fit.
const CUT: f32 = 4.0;

/// Evenly spaced cubic B-splines, flat beyond the range in which they sum to 1.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Knots {
    first: f32,
    gap: f32,
    pub count: usize,
}

pub(crate) const INDEX_KNOTS: Knots = Knots { first: -3.3, gap: 0.55, count: 16 };
const COARSE_INDEX_KNOTS: Knots = Knots { first: -3.9, gap: 1.5, count: 7 };
const SPOT_KNOTS: Knots = Knots { first: -5.0, gap: 0.6, count: 15 };
const COARSE_SPOT_KNOTS: Knots = Knots { first: -5.0, gap: 1.8, count: 6 };

impl Knots {
    /// `x` in gaps from the first knot.
    #[inline(always)]
    pub(crate) fn position(self, x: f32) -> f32 {
        min(max((x - self.first) * self.gap.recip(), 1.0), (self.count - 2) as f32)
    }

    #[inline(always)]
    pub(crate) fn spline(position: f32, knot: f32) -> f32 {
        let outer = max(2.0 - (position - knot).abs(), 0.0);
        let inner = max(outer - 1.0, 0.0);
        (outer * outer).mul_add(outer * (1.0 / 6.0), inner * inner * inner * (-2.0 / 3.0))
    }

    /// Writes each spline of `x`, times `factor`.
    #[inline(always)]
    pub(crate) fn fill(self, x: &Row32, factor: &Row32, rows: &mut [Row32]) {
        let mut positions = *x;
        for lane in 0..LANES {
            positions[lane] = self.position(x[lane]);
        }
        for (knot, row) in rows[..self.count].iter_mut().enumerate() {
            for lane in 0..LANES {
                row[lane] = factor[lane] * Self::spline(positions[lane], knot as f32);
            }
        }
    }
}

#[inline(always)]
fn times(a: &Row32, b: &Row32) -> Row32 {
    let mut product = *a;
    for lane in 0..LANES {
        product[lane] *= b[lane];
    }
    product
}

#[inline(always)]
fn cut(row: &Row32) -> Row32 {
    let mut cut = *row;
    for lane in 0..LANES {
        cut[lane] = min(max(row[lane], -CUT), CUT);
    }
    cut
}

/// The sum of `rows` times their `coefficients`.
#[inline(always)]
pub(crate) fn combine(rows: &[Row32], coefficients: &[f32]) -> Row32 {
    let mut sum = Lanes::splat(0.0_f32);
    for (row, &coefficient) in rows.iter().zip(coefficients) {
        for lane in 0..LANES {
            sum[lane] = row[lane].mul_add(coefficient, sum[lane]);
        }
    }
    sum
}

/// Writes the first [`PLAIN`] rows. The first of all is the constant.
#[inline(always)]
pub(crate) fn plain(variables: &[Row32; VARIABLES], rows: &mut [Row32]) {
    let one = Lanes::splat(1.0);
    let cuts = [cut(&variables[0]), cut(&variables[1]), cut(&variables[2]), cut(&variables[3])];
    rows[0] = one;
    rows[1..=VARIABLES].copy_from_slice(variables);
    let mut next = 1 + VARIABLES;
    for i in 0..3 {
        for j in i..3 {
            let square = times(&cuts[i], &cuts[j]);
            rows[next] = square;
            next += 1;
            for third in &cuts[j..3] {
                rows[next] = times(&square, third);
                next += 1;
            }
        }
    }
    for other in &cuts {
        rows[next] = times(&cuts[3], other);
        next += 1;
    }
    SPOT_KNOTS.fill(&variables[0], &one, &mut rows[next..]);
    COARSE_SPOT_KNOTS.fill(&variables[0], &cuts[1], &mut rows[next + SPOT_KNOTS.count..PLAIN]);
}

/// Writes the rows after the plain ones.
#[inline(always)]
pub(crate) fn indexed(variables: &[Row32; VARIABLES], index: &Row32, rows: &mut [Row32]) {
    let (own, mixed) = rows[PLAIN..].split_at_mut(INDEX_KNOTS.count);
    INDEX_KNOTS.fill(index, &Lanes::splat(1.0), own);
    for (rows, variable) in mixed.chunks_exact_mut(COARSE_INDEX_KNOTS.count).zip(&variables[1..]) {
        COARSE_INDEX_KNOTS.fill(index, &cut(variable), rows);
    }
}

/// The log of the variance expected before any multiplier, scaled to a mean of 0 and a variance of 1.
#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Index {
    pub variables: Variables,
    /// On the plain features.
    pub coefficients: Vec<f32>,
}

impl Index {
    #[inline(always)]
    pub(crate) fn at(&self, state: &[Row32]) -> Row32 {
        let mut rows = [Lanes::splat(0.0); PLAIN];
        plain(&self.variables.at(state), &mut rows);
        combine(&rows, &self.coefficients)
    }
}

/// The model's expectation of the next 30 days' variance, as a function of the state.
#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Expectation {
    pub index: Index,
    /// Of the log of annualised variance, on the full features.
    pub coefficients: Vec<f32>,
}

/// The exponential of half of `logs`, which are of annualised variances.
#[inline(always)]
pub(crate) fn vols(logs: &Row32) -> Row32 {
    // A vol of 5000%.
    const HIGHEST: f32 = 3.9;
    let mut vols = *logs;
    for lane in 0..LANES {
        vols[lane] = simd::exp_f32(min(max(0.5 * logs[lane], -14.0), HIGHEST));
    }
    vols
}

impl Expectation {
    /// The root of the expected variance.
    #[inline(always)]
    pub(crate) fn vol(&self, state: &[Row32]) -> Row32 {
        let (variables, mut rows) = (self.index.variables.at(state), [Lanes::splat(0.0); FULL]);
        plain(&variables, &mut rows);
        let index = combine(&rows, &self.index.coefficients);
        indexed(&variables, &index, &mut rows);
        vols(&combine(&rows, &self.coefficients))
    }
}
