//! Paths of rough Bergomi, at one draw a step and one more a fixing.
//!
//! A step's variance is lognormal in the mean of log variance over the step: the past gives its part through the
//! factors, and the step's own draw through the exact kernel. The spot takes what that draw explains of its move, to
//! second order. The rest of its move, from one fixing to the next, comes from one more draw, with the variance and
//! the skew that the steps left out. Every step is a martingale with the curve's variance swap.

use std::ops::Range;

use vol_math::check;
use vol_mc::{Block, Error, LANES, Lanes, MAX_DRAWS, PathModel, Sampler, Timeline, bridge_directions};

use super::kernel;
use super::memory::{FactorStep, MAX_FACTORS, Memory};
use super::model::{RoughBergomi, RoughParameters};
use super::step::{Step, Sums, unexplained_move};
use super::within_step::UnitSteps;

/// A fixing sooner than this, in years, gets as many steps as one at this time: the bias depends on their number.
const FULL_STEPS_FROM: f64 = 0.25;
/// The most that steps are shortened for an early fixing, unless the whole path is short.
const MOST_REFINEMENT: f64 = 8.0;
/// Sums over this many steps are kept in single precision.
const STEPS_A_SUM: usize = 16;
/// The slowest modes of the variance's Brownian motion that get the best quasi-random dimensions.
const VARIANCE_MODES: usize = 6;
/// Where only a part of the spot's own move is drawn, the skew of that part, as a weight on the square of its draw.
const DRAWN_BEND: f64 = 0.1;

/// The equal steps from one fixing to the next. It takes a draw for each, and then one for the spot.
struct Interval {
    /// For the first step, which changes the factors' units, and for the others.
    factors: [Vec<FactorStep>; 2],
    steps: Vec<Step>,
    /// The mean variance that the steps leave unexplained.
    unexplained: f64,
    /// The share of that which the spot's draw takes.
    drawn: f64,
}

/// Which variance goes with each move of the spot.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Variance {
    None,
    Integrated,
    /// That of a normal move which the log spot lacks, for the mixing formula. Only as much of the spot's own noise is
    /// drawn as it takes to carry that noise's skew.
    Undrawn,
}

/// What a path does from one fixing to the next.
#[derive(Clone, Copy)]
pub(super) struct Move {
    pub log_spot: Lanes,
    pub variance: Lanes,
}

pub(super) struct Scheme {
    parameters: RoughParameters,
    times: Vec<f64>,
    total_variances: Vec<f64>,
    intervals: Vec<Interval>,
    variance: Variance,
}

impl Interval {
    /// The move on `draws`, and with two sides also that on their negatives.
    #[inline(always)]
    fn cross<const SIDES: usize>(
        &self,
        state: &mut [Lanes<f32>],
        draws: &[Lanes<f32>],
        integrate: bool,
    ) -> [Move; SIDES] {
        let (zero, mut factors) = (Lanes::splat(0.0), &self.factors[0]);
        let mut moves = [Move { log_spot: zero, variance: zero }; SIDES];
        let [mut unexplained, mut third_moment] = [[zero; SIDES]; 2];
        for (run, run_draws) in self.steps.chunks(STEPS_A_SUM).zip(draws.chunks(STEPS_A_SUM)) {
            let mut sums = [Sums::ZERO; SIDES];
            for (step, z) in run.iter().zip(run_draws) {
                step.advance(factors, state, z, integrate, &mut sums);
                factors = &self.factors[1];
            }
            for side in 0..SIDES {
                for lane in 0..LANES {
                    moves[side].log_spot[lane] += f64::from(sums[side].log_spot[lane]);
                    moves[side].variance[lane] += f64::from(sums[side].variance[lane]);
                    unexplained[side][lane] += f64::from(sums[side].unexplained[lane]);
                    third_moment[side][lane] += f64::from(sums[side].third_moment[lane]);
                }
            }
        }
        let spot_draws = &draws[self.steps.len()];
        for side in 0..SIDES {
            let sign = if side == 0 { 1.0 } else { -1.0 };
            for lane in 0..LANES {
                let drawn = self.drawn * unexplained[side][lane];
                let own_move = unexplained_move(drawn as f32, third_moment[side][lane] as f32, sign * spot_draws[lane]);
                moves[side].log_spot[lane] += f64::from(own_move);
                moves[side].variance[lane] += unexplained[side][lane] - drawn;
            }
        }
        moves
    }
}

impl Scheme {
    /// `times` rise from zero.
    pub(super) fn new(model: &RoughBergomi, times: &[f64], variance: Variance) -> Result<Self, Error> {
        let parameters = model.parameters();
        let horizon = times[times.len() - 1].max(f64::MIN_POSITIVE);
        let longest = |fixing: f64| {
            let share = (fixing / FULL_STEPS_FROM).clamp(1.0 / MOST_REFINEMENT, 1.0).min(horizon / FULL_STEPS_FROM);
            share / f64::from(model.steps_per_year())
        };
        // The margin keeps a whole number of steps clear of the rounding edge.
        let count = |pair: &[f64]| ((pair[1] - pair[0]) / longest(pair[1]) - 0.03).ceil().max(1.0);
        let draws: f64 = times.windows(2).map(|pair| count(pair) + 1.0).sum();
        let allowed = format_args!("at most {MAX_DRAWS}; shorten the trade, or take fewer steps a year");
        check::require("draws in a rough Bergomi path", draws, draws <= MAX_DRAWS as f64, allowed)?;

        let factors = times.get(1).map_or_else(Vec::new, |&first| {
            kernel::exponentials(parameters.kernel_scale(), parameters.hurst, longest(first), horizon)
        });
        let mut memory = Memory::new(factors);
        let unit_steps = UnitSteps::new(parameters.hurst);
        let interval = |pair: &[f64]| {
            let length = (pair[1] - pair[0]) / count(pair);
            let factors = memory.over(length);
            let response =
                unit_steps.response(parameters.kernel_scale() * length.powf(parameters.hurst), parameters.rho);
            let time = |index: usize| pair[0] + index as f64 * length;
            let step = |index: usize| {
                Step::new(model, time(index)..=time(index + 1), response, memory.advance(&factors[index.min(1)]))
            };
            let steps: Vec<Step> = (0..count(pair) as usize).map(step).collect();
            let of_step = length * model.curve().forward_variance(pair[0]..=pair[1]);
            let unexplained: f64 = steps.iter().map(|step| step.mean_unexplained).sum();
            let third_moment = response.skewness * of_step.powf(1.5) * steps.len() as f64;
            let skewed = (third_moment / (6.0 * DRAWN_BEND)).powi(2).cbrt();
            let drawn = if variance == Variance::Undrawn && skewed < unexplained { skewed / unexplained } else { 1.0 };
            Interval { factors, steps, unexplained, drawn }
        };
        Ok(Self {
            parameters,
            intervals: times.windows(2).map(interval).collect(),
            total_variances: times.iter().map(|&time| model.curve().total_variance(time)).collect(),
            times: times.to_vec(),
            variance,
        })
    }

    /// A weight for each draw: `of_step` from a step's middle time, its variance and the step; `of_spot` from the
    /// variance of an interval's last draw.
    fn by_draw(&self, of_step: impl Fn(f64, f64, &Step) -> f64, of_spot: impl Fn(f64) -> f64) -> Vec<f64> {
        let mut weights = Vec::new();
        for (index, Interval { steps, drawn, .. }) in self.intervals.iter().enumerate() {
            let length = (self.times[index + 1] - self.times[index]) / steps.len() as f64;
            let variance =
                (self.total_variances[index + 1] - self.total_variances[index]).max(0.0) / steps.len() as f64;
            let middle = |place: usize| self.times[index] + (place as f64 + 0.5) * length;
            weights.extend(steps.iter().enumerate().map(|(place, step)| of_step(middle(place), variance, step)));
            let unexplained: f64 = steps.iter().map(|step| variance * f64::from(1.0 - step.explained)).sum();
            weights.push(of_spot(drawn * unexplained));
        }
        weights
    }

    /// The mean variance of the log spot that is left undrawn before the last fixing, since the one before.
    pub(super) fn last_undrawn(&self) -> f64 {
        self.intervals.last().map_or(0.0, |last| (1.0 - last.drawn) * last.unexplained)
    }

    /// Gives `record` the moves over each interval in turn, as [`Interval::cross`] does.
    #[inline(always)]
    pub(super) fn walk<const SIDES: usize>(
        &self,
        mut draws: &[Lanes<f32>],
        mut record: impl FnMut(usize, &[Move; SIDES]),
    ) {
        let mut state = [Lanes::splat(0.0); MAX_FACTORS];
        for (index, interval) in self.intervals.iter().enumerate() {
            let own;
            (own, draws) = draws.split_at(interval.steps.len() + 1);
            record(index, &interval.cross(&mut state, own, self.variance == Variance::Integrated));
        }
    }
}

impl Move {
    /// Fills the row of `block` after `row`.
    #[inline(always)]
    pub(super) fn follow(&self, row: usize, block: &mut Block<'_>) {
        let (log_spot, variance) = (block.log_spot[row], block.integrated_variance[row]);
        let (next_log_spot, next_variance) = (&mut block.log_spot[row + 1], &mut block.integrated_variance[row + 1]);
        for lane in 0..LANES {
            next_log_spot[lane] = log_spot[lane] + self.log_spot[lane];
            next_variance[lane] = variance[lane] + self.variance[lane];
        }
    }
}

impl Sampler for Scheme {
    fn draws(&self) -> usize {
        self.intervals.iter().map(|interval| interval.steps.len() + 1).sum()
    }

    fn sample(&self, draws: &[Lanes<f32>], block: &mut Block<'_>) {
        block.isa.run(
            #[inline(always)]
            || {
                self.walk(
                    draws,
                    #[inline(always)]
                    |row, [only]| only.follow(row, block),
                );
            },
        );
    }

    /// The final spot, the integrated variance, then the slowest modes of each Brownian motion.
    fn directions(&self) -> Vec<Vec<f64>> {
        let (RoughParameters { hurst, rho, .. }, horizon) = (self.parameters, self.times[self.times.len() - 1]);
        let mut directions = vec![
            self.by_draw(|_, variance, step| (variance * f64::from(step.explained)).sqrt().copysign(rho), f64::sqrt),
            self.by_draw(|time, variance, _| variance.sqrt() * (horizon - time).powf(hurst + 0.5), |_| 0.0),
        ];
        directions.extend(bridge_directions(&self.by_draw(|_, variance, _| variance, |_| 0.0), VARIANCE_MODES));
        directions.extend(bridge_directions(&self.by_draw(|_, _, _| 0.0, |variance| variance), 3).into_iter().skip(1));
        directions
    }

    fn total_variance(&self, steps: Range<usize>) -> Option<f64> {
        Some(self.total_variances.get(steps.end)? - self.total_variances.get(steps.start)?)
    }
}

impl PathModel for RoughBergomi {
    fn sampler<'a>(&'a self, timeline: &Timeline) -> Result<Box<dyn Sampler + 'a>, Error> {
        let variance = if timeline.needs_integrated_variance() { Variance::Integrated } else { Variance::None };
        Ok(Box::new(Scheme::new(self, timeline.times(), variance)?))
    }
}
