//! The model's VIX, and the multipliers of variance that give it the market's smiles.
//!
//! The VIX at a date is the root of the next 30 days' variance expected from the state then, found by regression.

pub(crate) mod correction;
pub(crate) mod features;
pub(crate) mod law;
pub(crate) mod multiplier;
pub(crate) mod nested;
pub(crate) mod regression;
pub(crate) mod report;
pub(crate) mod scaling;
pub(crate) mod search;
pub(crate) mod unlisted;
pub(crate) mod variables;
pub(crate) mod window;
