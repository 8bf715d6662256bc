//! Bates's model: Heston with lognormal jumps in the spot.

mod calibrate;
mod model;
mod paths;

pub use calibrate::{BatesBounds, BatesFit};
pub use model::Bates;
pub use paths::BatesPaths;
