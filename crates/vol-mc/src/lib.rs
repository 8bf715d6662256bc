#![doc = include_str!("../README.md")]

mod batch;
mod cancel;
mod control;
mod draws;
mod error;
mod estimate;
mod lanes;
mod lognormal;
mod model;
mod paths;
mod payoff;
mod plan;
mod settings;
mod simulation;
mod sobol;
mod statistic;
mod tally;
mod worker;

#[doc(hidden)]
pub use batch::{Batch, BatchPayoff};
pub use cancel::Cancel;
pub use control::Control;
pub use draws::Normals;
pub use error::Error;
pub use estimate::Estimate;
pub use lanes::{LANES, Lanes};
pub use lognormal::Lognormal;
pub use model::{Block, PathModel, ReturnPut, Sampler, Timeline, bridge_directions};
pub use paths::Paths;
pub use payoff::Payoff;
pub use settings::{MAX_DRAWS, MAX_PATHS, MAX_STEPS, Points, Progress, Settings, Shard, Size};
pub use simulation::Simulation;
pub use statistic::Statistic;
pub use tally::Tally;
pub use vol_math::ParameterError;
pub use vol_math::simd::Isa;
