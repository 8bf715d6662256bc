//! Paths of the continuous setting.
//!
//! A step's variance is the forward variance of the whole step, over which the factors decay. It takes in half of their
//! own move, and the part of that move that is tied to the spot enters as a term in the square of the spot's draw. That
//! leaves no first-order bias in the skew or in the variance of variance, and the step is still a martingale with the
//! curve's variance swap.

use std::ops::Range;

use vol_math::{check, simd};
use vol_mc::{Block, Error, LANES, Lanes, MAX_DRAWS, Sampler, Timeline};

use super::factor_steps::FactorSteps;
use super::layout;
use crate::Bergomi;
use crate::gaussian::decayed;

const STEPS_A_YEAR: f64 = 252.0;
const FEWEST_STEPS: f64 = 16.0;
/// The most that a step may be, times the fastest mean reversion.
const MOST_DECAY: f64 = 0.125;

struct Step {
    row: Option<usize>,
    mean_log_vol: f32,
    /// On the factors' own draw, in the log of the vol.
    own: f32,
    /// On the square of the spot's draw, in the log return over the total vol.
    square: f32,
}

pub(super) struct Continuous {
    steps: Vec<Step>,
    factors: FactorSteps,
    total_variances: Vec<f64>,
    integrate: bool,
}

impl Continuous {
    pub(super) fn new(model: &Bergomi, timeline: &Timeline) -> Result<Self, Error> {
        let times = timeline.times();
        let end = times[times.len() - 1];
        let system = model.factors().system(0)?;
        let steps_a_year = system.reversions.iter().map(|rate| rate / MOST_DECAY).fold(STEPS_A_YEAR, f64::max);
        check::within("number of draws a path", (2.0 * end * steps_a_year).floor(), 0.0..=MAX_DRAWS as f64)?;
        let longest = (end / FEWEST_STEPS).min(1.0 / steps_a_year);
        let grid = if end > 0.0 { layout::steps(times, 0.0, end, longest) } else { Vec::new() };
        let over_step = |index: usize| {
            let length = grid[index.min(grid.len() - 1)].length;
            let mean = |(f, weight): (usize, f64)| (f, weight * decayed(system.reversions[f], length) / length);
            system.loading(0, 0.0).into_iter().map(mean).collect()
        };
        let lengths: Vec<Vec<f64>> = grid.iter().map(|step| vec![step.length]).collect();
        let factors = FactorSteps::new(&system, &lengths, over_step);
        let (loading, mut start) = (system.loading(0, 0.0), 0.0);
        let mut steps = Vec::new();
        for (step, interval) in grid.iter().zip(&factors.intervals) {
            let total_variance = step.length * model.curve().forward_variance(start..=start + step.length);
            let own = 0.5 * interval.innovation;
            let square = 0.25 * system.spot_covariance(&loading, step.length) / step.length.sqrt();
            let mean_log_vol = 0.5 * total_variance.ln() - 0.25 * interval.log_variance - own * own;
            steps.push(Step {
                row: step.row,
                mean_log_vol: mean_log_vol as f32,
                own: own as f32,
                square: square.clamp(-0.5, 0.5) as f32,
            });
            start += step.length;
        }
        let total_variances = times.iter().map(|&time| model.curve().total_variance(time)).collect();
        Ok(Self { steps, factors, total_variances, integrate: timeline.needs_integrated_variance() })
    }
}

impl Sampler for Continuous {
    fn draws(&self) -> usize {
        self.factors.draws()
    }

    fn sample(&self, draws: &[Lanes<f32>], block: &mut Block<'_>) {
        block.isa.run(
            #[inline(always)]
            || {
                let (mut log_spot, mut accrued) = (Lanes::splat(0.0), Lanes::splat(0.0));
                self.factors.walk(
                    draws,
                    #[inline(always)]
                    |index, log_vol, draws| {
                        let (Step { row, mean_log_vol, own, square }, z) = (&self.steps[index], &draws[0]);
                        let mut total_vol = Lanes::splat(0.0);
                        for lane in 0..LANES {
                            total_vol[lane] = simd::exp_f32(simd::min(
                                draws[1][lane].mul_add(*own, log_vol[lane] + mean_log_vol),
                                10.0,
                            ));
                        }
                        for lane in 0..LANES {
                            let (s, z) = (total_vol[lane], z[lane]);
                            let quadratic = simd::min(0.2, simd::max(-0.2, s * square));
                            // The weight on the draw that makes the step a martingale, to fourth order.
                            let left = (s * s - quadratic * quadratic * (2.0 + 8.0 / 3.0 * quadratic))
                                * (1.0 - 2.0 * quadratic);
                            log_spot[lane] +=
                                f64::from(left.sqrt().mul_add(z, quadratic.mul_add(z * z - 1.0, -0.5 * s * s)));
                        }
                        if self.integrate {
                            for lane in 0..LANES {
                                accrued[lane] += f64::from(
                                    total_vol[lane]
                                        * total_vol[lane]
                                        * simd::exp_f32(2.0 * square * (z[lane] - square)),
                                );
                            }
                        }
                        if let Some(row) = *row {
                            block.log_spot[row] = log_spot;
                            if self.integrate {
                                block.integrated_variance[row] = accrued;
                            }
                        }
                    },
                );
            },
        );
    }

    fn directions(&self) -> Vec<Vec<f64>> {
        self.factors.directions()
    }

    fn total_variance(&self, steps: Range<usize>) -> Option<f64> {
        Some(self.total_variances.get(steps.end)? - self.total_variances.get(steps.start)?)
    }
}
