use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use vol_math::check;

use crate::{Cancel, Error, Isa};

/// The most paths in a run. Long paths get fewer: a run takes at most 1e13 draws.
pub const MAX_PATHS: u64 = 100_000_000_000;
/// The most distinct fixing times in a book.
pub const MAX_STEPS: usize = 40_000;
/// The most normal draws in a path.
pub const MAX_DRAWS: usize = 400_000;

/// Where the draws come from.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Points {
    /// Scrambled Sobol points along the model's main directions, with xoshiro past a thousand dimensions.
    #[default]
    Sobol,
    /// xoshiro256++ streams.
    Pseudo,
}

/// When a run ends.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Size {
    /// After this many paths, rounded up to a multiple of 2048.
    Paths(u64),
    /// Once every payoff's standard error is at most this.
    Tolerance(f64),
}

/// How far a run has come.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// Paths simulated.
    pub done: u64,
    /// Paths planned; under a tolerance it grows.
    pub planned: u64,
}

impl Progress {
    /// So many paths are `done` of those `planned`.
    #[doc(hidden)]
    pub fn new(done: u64, planned: u64) -> Self {
        Self { done, planned }
    }
}

/// How to run a simulation. The default is 262,144 Sobol paths with control variates, from seed 0.
#[derive(Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(default))]
#[non_exhaustive]
pub struct Settings {
    /// When to stop.
    pub size: Size,
    /// Decides every draw.
    pub seed: u64,
    /// Where the draws come from.
    pub points: Points,
    /// Whether to use the payoffs' control variates.
    pub controls: bool,
    /// The instruction set. It changes the speed and not the result.
    #[cfg_attr(feature = "serde", serde(skip, default = "Isa::detect"))]
    pub isa: Isa,
    /// Called from the worker threads every few milliseconds.
    #[cfg_attr(feature = "serde", serde(skip))]
    pub progress: Option<Arc<dyn Fn(Progress) + Send + Sync>>,
    /// Stops the run from another thread, within a block of paths.
    #[cfg_attr(feature = "serde", serde(skip))]
    pub cancel: Cancel,
}

impl Default for Settings {
    fn default() -> Self {
        let size = Size::Paths(1 << 18);
        Self {
            size,
            seed: 0,
            points: Points::Sobol,
            controls: true,
            isa: Isa::detect(),
            progress: None,
            cancel: Cancel::default(),
        }
    }
}

impl Settings {
    /// The default with a fixed number of paths.
    pub fn paths(paths: u64) -> Self {
        Self { size: Size::Paths(paths), ..Self::default() }
    }

    /// The default, run until every standard error is at most `tolerance`.
    pub fn tolerance(tolerance: f64) -> Self {
        Self { size: Size::Tolerance(tolerance), ..Self::default() }
    }

    /// The same with another seed.
    pub fn with_seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// The same as plain Monte Carlo: pseudo-random draws and no control variates.
    pub fn plain(self) -> Self {
        Self { points: Points::Pseudo, controls: false, ..self }
    }
}

impl fmt::Debug for Settings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Settings");
        fields.field("size", &self.size).field("seed", &self.seed).field("points", &self.points);
        fields.field("controls", &self.controls).finish_non_exhaustive()
    }
}

/// One of several equal parts of a run.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Shard {
    /// Which part, from 1 to `count`.
    pub index: u32,
    /// How many parts there are.
    pub count: u32,
}

impl Shard {
    pub(crate) fn of(self, blocks: u64) -> Result<Range<u64>, Error> {
        check::within("shard", self.index.into(), 1.0..=self.count.into())?;
        let edge = |index: u32| blocks * u64::from(index) / u64::from(self.count);
        Ok(edge(self.index - 1)..edge(self.index))
    }
}
