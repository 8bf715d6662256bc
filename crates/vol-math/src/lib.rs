#![doc = include_str!("../README.md")]

pub mod check;
#[cfg(feature = "linear-algebra")]
pub mod least_squares;
pub mod normal;
pub mod notice;
#[cfg(feature = "linear-algebra")]
pub mod quadrature;
pub mod roots;
#[cfg(feature = "simd")]
pub mod simd;

pub use check::ParameterError;
