#![doc = include_str!("../README.md")]

mod bates;
mod calibrate;
mod complex;
mod contour;
mod discrete;
mod error;
mod grid;
mod jumps;
mod model;
mod objective;
mod parameters;
mod paths;
mod quadratic_exponential;
mod scaled;
mod smile;
mod transform;
mod variance;
mod vix;

pub use bates::{Bates, BatesBounds, BatesFit, BatesPaths};
pub use calibrate::{HestonBounds, HestonFit};
pub use discrete::{DiscreteSwap, ReturnPeriod, Returns};
pub use error::Error;
pub use jumps::LognormalJumps;
pub use model::Heston;
pub use num_complex::Complex64;
pub use objective::VolQuote;
pub use parameters::HestonParameters;
pub use paths::HestonPaths;
pub use smile::HestonSmile;
pub use variance::{HestonVariance, Seasoning};
pub use vix::HestonVix;
pub use vol_bs::OptionKind;
pub use vol_math::ParameterError;
pub use vol_mc as mc;
pub use vol_mc::PathModel;
pub use vol_smile::{Smile, Surface};
