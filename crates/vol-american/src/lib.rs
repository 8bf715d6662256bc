#![doc = include_str!("../README.md")]

mod boundary;
mod error;
mod expiry;
mod gaussian;
mod lattice;
mod panels;
mod premium;
mod pricer;
mod put;
mod search;
mod share;

pub use error::Error;
pub use expiry::Expiry;
pub use pricer::Pricer;
pub use vol_bs::OptionKind;
pub use vol_math::ParameterError;
