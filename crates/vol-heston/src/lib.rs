#![doc = include_str!("../README.md")]

mod calibrate;
mod complex;
mod contour;
mod discrete;
mod error;
mod grid;
mod model;
mod paths;
mod quadratic_exponential;
mod scaled;
mod smile;
mod transform;
mod variance;
mod vix;

pub use calibrate::{HestonBounds, HestonFit, VolQuote};
pub use discrete::{DiscreteSwap, ReturnPeriod, Returns};
pub use error::Error;
pub use model::{Heston, HestonParameters};
pub use num_complex::Complex64;
pub use paths::HestonPaths;
pub use smile::HestonSmile;
pub use variance::{HestonVariance, Seasoning};
pub use vix::HestonVix;
pub use vol_bs::OptionKind;
pub use vol_math::ParameterError;
pub use vol_mc as mc;
pub use vol_mc::PathModel;
pub use vol_smile::{Smile, Surface};
