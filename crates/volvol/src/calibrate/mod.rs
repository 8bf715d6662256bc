//! Models calibrated to a fitted chain.

mod heston;

pub use heston::{HestonCalibration, HestonExpiry, SmileSummary};
