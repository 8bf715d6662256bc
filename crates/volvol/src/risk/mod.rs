//! What moves a price, and how much of it is a choice of model.

mod bump;
mod greeks;
mod roll_down;
mod scenarios;
mod split;

pub(crate) use greeks::greeks;
pub use greeks::{ExpiryVega, GreekSet, Greeks};
pub(crate) use scenarios::over_scenarios;
pub use scenarios::{ScenarioPrices, SmileScenario};
pub use split::Split;
pub(crate) use split::splits;
