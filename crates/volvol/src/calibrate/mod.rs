//! Models from what a trade file gives and a market shows.

mod bergomi;
mod bergomi_misfit;
mod calibration;
mod heston;
mod shelf;
mod spec;

pub use calibration::{Calibration, Fit, Parameter, ParameterValue, Source};
pub(crate) use shelf::Shelf;
pub(crate) use spec::{BergomiSpec, Choice, FactorCount, HESTON_KEYS, ModelSpec, SkewRule};
