//! Levenberg and Marquardt's search for a multiplier, whose decisions a refit can repeat.
//!
//! Where a strike is out of the dynamics' reach, a full Gauss-Newton step overshoots. So a step counts only once a
//! trial has shown that it gains.

use std::ops::RangeInclusive;

use super::correction::Linear;
use super::multiplier::{Course, KNOTS};
use crate::Error;

/// What caution is multiplied by after a trial that was kept, and after one that was not.
const CAUTION: [f64; 2] = [0.5, 16.0];

/// When a search ends.
pub(crate) struct Stage {
    trials: RangeInclusive<u32>,
    /// A step that promises to gain less than this is not tried.
    settled: f64,
}

/// On a share of the particles, from no multiplier.
pub(crate) const COARSE: Stage = Stage { trials: 3..=12, settled: 10.0 };
/// On all of them, until what is left to gain is less than one option's half spread.
pub(crate) const FINE: Stage = Stage { trials: 2..=8, settled: 1.0 };

pub(crate) struct Search {
    pub best: Linear,
    pub caution: f64,
    pub course: Course,
}

impl Search {
    pub(crate) fn new(first: Linear, caution: f64) -> Self {
        Self { best: first, caution, course: Course { trials: 1, kept: 1 } }
    }

    /// The coefficients that it would try next.
    pub(crate) fn next(&self) -> [f32; KNOTS] {
        self.best.step(self.caution).0
    }

    pub(crate) fn kept_its_last_trial(&self) -> bool {
        self.course.kept >> (self.course.trials - 1) == 1
    }

    /// Tries steps until `stage` ends, or as a `known` course did.
    pub(crate) fn run(
        mut self,
        stage: &Stage,
        known: Option<Course>,
        mut trial: impl FnMut([f32; KNOTS]) -> Result<Linear, Error>,
    ) -> Result<Self, Error> {
        loop {
            let ((logs, promise), trials) = (self.best.step(self.caution), self.course.trials);
            let is_settled = trials >= *stage.trials.start() && promise < stage.settled;
            if known.map_or(is_settled || trials == *stage.trials.end(), |known| known.trials == trials) {
                return Ok(self);
            }
            let (tried, bit) = (trial(logs)?, 1 << trials);
            if known.map_or(tried.cost < self.best.cost, |known| known.kept & bit != 0) {
                (self.best, self.caution) = (tried, (self.caution * CAUTION[0]).max(1.0));
                self.course.kept |= bit;
            } else {
                self.caution *= CAUTION[1];
            }
            self.course.trials += 1;
        }
    }
}
