//! Rough Bergomi: one Brownian motion moves the forward variance curve through a power-law kernel.

mod calibrate;
mod kernel;
mod memory;
mod model;
mod paths;
mod smile;
mod step;
mod vix;
mod within_step;

pub use calibrate::{RoughFit, RoughParameter, RoughTarget};
pub use kernel::ExponentialFactor;
pub use model::{RoughBergomi, RoughParameters};
