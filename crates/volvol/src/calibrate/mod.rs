//! Models from what a trade file gives and a market shows.

mod bergomi;
mod calibration;
mod heston;
mod shelf;
mod spec;

pub use calibration::{Calibration, Fit, Parameter, ParameterValue, Source};
pub use heston::{HestonCalibration, HestonExpiry, SmileSummary};
pub(crate) use shelf::Shelf;
pub(crate) use spec::{BergomiSpec, Choice, FactorCount, HESTON_KEYS, ModelSpec, SkewRule};
