//! Gatheral's SVI smile, and Gatheral and Jacquier's surface of them (Arbitrage-Free SVI Volatility Surfaces).

mod fit;
mod parameters;
mod smile;
mod ssvi;

pub use self::parameters::{LeastDensityRatio, SviParameters};
pub use self::smile::Svi;
pub use self::ssvi::{Ssvi, SsviParameters};
