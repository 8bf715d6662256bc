//! The fitted model as a recipe for paths, which the fit's particles and a book's paths both follow.
//!
//! The vol is frozen over a step, so the spot is a martingale and a fixing inside a step is a Brownian bridge.

use vol_math::simd;
use vol_mc::{LANES, Lanes};

use crate::factors::Factors;
use crate::nodes::Places;
use crate::schedule::Schedule;
use crate::state::{LATEST, LOG_SPOT, MULTIPLIER, Row32, VOL};
use crate::vix::multiplier::Multiplier;

/// The most that the deviation of one step may be.
const MAX_STEP_VOL: f32 = 2.0;

/// The leverage of one step.
#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Leverage {
    /// At each node, the step's deviation for a unit of the dynamics' vol.
    pub values: Vec<f32>,
    /// The step's mean variance, and the mean square of the dynamics' vol times the multiplier's root.
    pub means: [f64; 2],
}

#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Scheme {
    pub schedule: Schedule,
    /// The scale of each step's nodes.
    pub scales: Vec<f64>,
    pub factors: Factors,
    /// One for each step fitted so far.
    pub leverages: Vec<Leverage>,
    /// One for each VIX smile fitted so far.
    pub multipliers: Vec<Multiplier>,
}

impl Scheme {
    /// Whether [`begin`](Self::begin) does anything at `step`.
    pub(crate) fn has_event(&self, step: usize) -> bool {
        self.multipliers.iter().any(|multiplier| multiplier.term.has_event(step))
    }

    /// Fixes, starts and ends the multipliers that do so before `step`.
    #[inline(always)]
    pub(crate) fn begin(&self, step: usize, state: &mut [Row32]) {
        for multiplier in &self.multipliers {
            if step == multiplier.term.fixed {
                state[LATEST] = multiplier.root(state);
            }
            if Some(step) == multiplier.term.lapses {
                state[LATEST] = Lanes::splat(1.0);
            }
            if step == multiplier.term.starts || Some(step) == multiplier.term.lapses {
                state[MULTIPLIER] = state[LATEST];
            }
        }
    }

    /// Moves `state` over `step`, and returns the deviation that the log spot had over it.
    #[inline(always)]
    pub(crate) fn take(&self, step: usize, state: &mut [Row32], draws: &[Row32]) -> Row32 {
        let mut log_spot = state[LOG_SPOT];
        let mut deviation = Places::of(&log_spot, self.scales[step] as f32).look_up(&self.leverages[step].values);
        let (vol, multiplier, draw) = (&state[VOL], &state[MULTIPLIER], &draws[0]);
        for lane in 0..LANES {
            let size = simd::min(deviation[lane] * vol[lane] * multiplier[lane], MAX_STEP_VOL);
            log_spot[lane] = size.mul_add(size.mul_add(-0.5, draw[lane]), log_spot[lane]);
            deviation[lane] = size;
        }
        state[LOG_SPOT] = log_spot;
        self.factors.advance(step, state, draws);
        deviation
    }
}
