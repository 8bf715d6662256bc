//! The regression of a window's realised variance on the state at its start.
//!
//! It has a log link and errors in proportion to the mean, for which Fisher's scoring keeps one matrix throughout.
//! Particles count alike whatever their weights: splitting changes where they are, and not what is expected from there.

use nalgebra::{Cholesky, DMatrix, DVector, Dyn};
use rayon::prelude::*;
use vol_math::simd;
use vol_mc::{Isa, LANES, Lanes};

use super::features::{self, FULL, Index, PLAIN, combine};
use super::variables::{VARIABLES, Variables};
use super::window::{GAINS, Realised};
use crate::Error;
use crate::particles::cloud::{BLOCKS, Chunk, Cloud};
use crate::state::Row32;

/// The penalty on the square of a coefficient, in particles, and what each particle adds to it against rounding.
const RIDGE: [f64; 2] = [1.0, 1e-5];
const PASSES: usize = 4;
/// The window's gains, and the first of them times the two main variables.
const CONTROLS: usize = GAINS + 2;
/// The most that one particle's relative surprise counts for.
const MOST_SURPRISE: f32 = 50.0;
/// Sums are kept by vector lane until the end of a chunk.
const WIDTH: usize = 16;
type Partial = [f32; WIDTH];

/// A block's state at the start of the window.
#[derive(Clone, Copy)]
pub(crate) struct Point {
    variables: [Row32; VARIABLES],
    pub index: Row32,
}

/// The features of some particles, ready for any window that they go on to.
pub(crate) struct Design {
    pub points: Vec<Point>,
    /// [`PLAIN`] or [`FULL`].
    count: usize,
    factors: Cholesky<f64, Dyn>,
    isa: Isa,
}

/// What a regression finds.
pub(crate) struct Regressed {
    pub coefficients: Vec<f32>,
    /// The root of each block's expected variance.
    pub vols: Vec<Row32>,
}

#[inline(always)]
fn add_products(sum: &mut Partial, a: &Row32, b: &Row32) {
    for (a, b) in a.as_chunks::<WIDTH>().0.iter().zip(b.as_chunks::<WIDTH>().0) {
        for i in 0..WIDTH {
            sum[i] = a[i].mul_add(b[i], sum[i]);
        }
    }
}

/// With a partial sum for each lane, the compiler vectorises across lanes and not across features.
#[inline(always)]
fn add_by_lane(sum: &mut Row32, a: &Row32, b: &Row32) {
    for lane in 0..LANES {
        sum[lane] = a[lane].mul_add(b[lane], sum[lane]);
    }
}

fn across(partials: &[f32]) -> f64 {
    partials.iter().copied().map(f64::from).sum()
}

/// The total over the chunks of each of their sums.
fn totals(chunks: impl IndexedParallelIterator<Item = Vec<f64>>) -> Vec<f64> {
    let parts: Vec<Vec<f64>> = chunks.collect();
    (0..parts[0].len()).map(|i| parts.iter().map(|part| part[i]).sum()).collect()
}

/// The symmetric matrix whose lower triangle is `sums`, by rows.
fn symmetric(size: usize, sums: &[f64]) -> DMatrix<f64> {
    DMatrix::from_fn(size, size, |i, j| sums[i.max(j) * (i.max(j) + 1) / 2 + i.min(j)])
}

impl Point {
    #[inline(always)]
    fn features(&self, rows: &mut [Row32]) {
        features::plain(&self.variables, rows);
        if rows.len() == FULL {
            features::indexed(&self.variables, &self.index, rows);
        }
    }
}

#[inline(always)]
fn gram(points: &[Point], count: usize) -> Vec<f64> {
    const AT_ONCE: usize = 4;
    let mut sums = vec![[0.0; WIDTH]; count * (count + 1) / 2];
    let (mut rows, mut together) = (vec![Lanes::splat(0.0); count], vec![[Lanes::splat(0.0); AT_ONCE]; count]);
    for points in points.as_chunks::<AT_ONCE>().0 {
        for (block, point) in points.iter().enumerate() {
            point.features(&mut rows);
            for (together, row) in together.iter_mut().zip(&rows) {
                together[block] = *row;
            }
        }
        for (i, one) in together.iter().enumerate() {
            for (sum, other) in sums[i * (i + 1) / 2..].iter_mut().zip(&together[..=i]) {
                let mut partial = *sum;
                for block in 0..AT_ONCE {
                    add_products(&mut partial, &one[block], &other[block]);
                }
                *sum = partial;
            }
        }
    }
    sums.iter().map(|sum| across(sum)).collect()
}

fn ridge(points: &[Point]) -> f64 {
    RIDGE[0] + RIDGE[1] * (points.len() * LANES) as f64
}

impl Design {
    /// On the plain features of `cloud`.
    pub(crate) fn plain(cloud: &Cloud, variables: &Variables) -> Result<Self, Error> {
        Self::new(cloud, variables, &[], PLAIN)
    }

    /// On all the features of `cloud`.
    pub(crate) fn full(cloud: &Cloud, index: &Index) -> Result<Self, Error> {
        Self::new(cloud, &index.variables, &index.coefficients, FULL)
    }

    fn new(cloud: &Cloud, variables: &Variables, index: &[f32], count: usize) -> Result<Self, Error> {
        let isa = cloud.isa;
        let of_chunk = |chunk: &Chunk| {
            isa.run(
                #[inline(always)]
                || {
                    let (mut points, mut rows) = (Vec::with_capacity(BLOCKS), [Lanes::splat(0.0); PLAIN]);
                    for state in chunk.rows.chunks_exact(cloud.width) {
                        let variables = variables.at(state);
                        features::plain(&variables, &mut rows);
                        points.push(Point { variables, index: combine(&rows, index) });
                    }
                    points
                },
            )
        };
        let points = cloud.chunks.par_iter().map(of_chunk).collect::<Vec<_>>().concat();
        let sums = totals(points.par_chunks(BLOCKS).map(|points| {
            isa.run(
                #[inline(always)]
                || gram(points, count),
            )
        }));
        let mut matrix = symmetric(count, &sums);
        (1..count).for_each(|i| matrix[(i, i)] += ridge(&points) + RIDGE[1] * matrix[(i, i)]);
        let failed = || Error::Numerical("the regression for the VIX failed; lower the vol of vol".into());
        Ok(Self { factors: matrix.cholesky().ok_or_else(failed)?, points, count, isa })
    }

    /// The sums of each feature times the residual, then of each control times it, then of the controls' products.
    /// With no `slopes` on the controls, the residual is in logs.
    #[inline(always)]
    fn score(points: &[Point], realised: &[Realised], coefficients: &[f32], slopes: Option<&[f32]>) -> Vec<f64> {
        let count = coefficients.len();
        let mut sums = vec![Lanes::splat(0.0); count + CONTROLS * (CONTROLS + 3) / 2];
        let (mut rows, mut controls) = (vec![Lanes::splat(0.0); count], [Lanes::splat(0.0_f32); CONTROLS]);
        for (point, Realised { variance, gains, .. }) in points.iter().zip(realised) {
            point.features(&mut rows);
            let mut residual = combine(&rows, coefficients);
            if let Some(slopes) = slopes {
                for lane in 0..LANES {
                    let inverse = simd::exp_f32(simd::min(simd::max(-residual[lane], -20.0), 28.0));
                    residual[lane] = variance[lane].mul_add(inverse, -1.0);
                    for i in 0..GAINS {
                        controls[i][lane] = gains[i][lane] * inverse;
                    }
                    controls[GAINS][lane] = controls[0][lane] * point.variables[0][lane];
                    controls[GAINS + 1][lane] = controls[0][lane] * point.variables[1][lane];
                }
                let explained = combine(&controls, slopes);
                for lane in 0..LANES {
                    residual[lane] =
                        simd::max(simd::min(residual[lane] - explained[lane], MOST_SURPRISE), -MOST_SURPRISE);
                }
            } else {
                for lane in 0..LANES {
                    residual[lane] = simd::ln_f32(simd::max(variance[lane], 1e-12)) - residual[lane];
                }
            }
            let (scores, products) = sums.split_at_mut(count + CONTROLS);
            for (sum, row) in scores[..count].iter_mut().zip(&rows) {
                add_by_lane(sum, row, &residual);
            }
            for i in 0..CONTROLS {
                add_by_lane(&mut scores[count + i], &controls[i], &residual);
                for j in 0..=i {
                    add_by_lane(&mut products[i * (i + 1) / 2 + j], &controls[i], &controls[j]);
                }
            }
        }
        sums.iter().map(|sum| across(&**sum)).collect()
    }

    pub(crate) fn regress(&self, realised: &[Realised]) -> Regressed {
        let (mut coefficients, mut slopes) = (vec![0.0_f32; self.count], [0.0_f32; CONTROLS]);
        for pass in 0..=PASSES {
            let chunks = self.points.par_chunks(BLOCKS).zip(realised.par_chunks(BLOCKS));
            let sums = totals(chunks.map(|(points, realised)| {
                self.isa.run(
                    #[inline(always)]
                    || Self::score(points, realised, &coefficients, (pass > 0).then_some(&slopes)),
                )
            }));
            let pull = |i: usize| if i == 0 { 0.0 } else { ridge(&self.points) * f64::from(coefficients[i]) };
            let step = self.factors.solve(&DVector::from_fn(self.count, |i, _| sums[i] - pull(i)));
            coefficients.iter_mut().zip(&step).for_each(|(coefficient, step)| *coefficient += *step as f32);

            let mut products = symmetric(CONTROLS, &sums[self.count + CONTROLS..]);
            (0..CONTROLS).for_each(|i| products[(i, i)] = products[(i, i)].mul_add(1.001, 1e-12));
            if let Some(factors) = products.cholesky() {
                let step = factors.solve(&DVector::from_row_slice(&sums[self.count..][..CONTROLS]));
                slopes.iter_mut().zip(&step).for_each(|(slope, step)| *slope += *step as f32);
            }
        }
        let vol = |rows: &mut Vec<Row32>, point: &Point| {
            self.isa.run(
                #[inline(always)]
                || {
                    point.features(rows);
                    features::vols(&combine(rows, &coefficients))
                },
            )
        };
        let scratch = || vec![Lanes::splat(0.0); self.count];
        Regressed { vols: self.points.par_iter().with_min_len(BLOCKS).map_init(scratch, vol).collect(), coefficients }
    }
}
