#![doc = include_str!("../README.md")]

mod cliquet;
mod error;
mod schedule;
mod vanilla;
mod variance;
mod weighted;

pub use cliquet::{Aggregate, Bounds, Cliquet, CliquetPayoff};
pub use error::Error;
pub use schedule::{Past, Schedule};
pub use vanilla::{European, ForwardStart, Payout, VanillaPayoff};
pub use variance::{Sampling, VarianceClaim, VarianceContract, VariancePayoff};
pub use vol_bs::OptionKind;
pub use vol_math::ParameterError;
pub use vol_mc as mc;
pub use weighted::{WeightedPayoff, WeightedSwap, Weighting};
