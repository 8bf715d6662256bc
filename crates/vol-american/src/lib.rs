#![doc = include_str!("../README.md")]

mod boundary;
mod error;
mod expiry;
mod lattice;
mod panels;
mod premium;
mod pricer;
mod put;
mod search;
mod share;
mod time_rule;

pub use error::Error;
pub use expiry::Expiry;
pub use pricer::Pricer;
pub use vol_bs::OptionKind;
pub use vol_math::ParameterError;
