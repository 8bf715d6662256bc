//! What moves a price, and how much of it is a choice of model.

mod cohort;
mod greeks;
mod roll_down;
mod split;

pub use greeks::{ExpiryVega, GreekSet, Greeks};
pub(crate) use greeks::{forward_skews, greeks};
pub use split::Split;
pub(crate) use split::splits;
