#![doc = include_str!("../README.md")]

mod arbitrage;
mod claim;
mod error;
mod interpolated;
mod lee;
mod moments;
mod portfolio;
mod scenarios;
mod simple;
mod smile;
mod strip;
mod surface;
mod swaps;

pub use arbitrage::{check_butterflies, check_calendars};
pub use claim::Claim;
pub use error::{ArbitrageKind, Error};
pub use interpolated::{InterpolatedSmile, SmilePoint};
pub use lee::Wing;
pub use moments::{LogMoments, LogSquared, log_moments};
pub use portfolio::{Portfolio, Position};
pub use scenarios::{Scenario, ScenarioValues, Scenarios};
pub use simple::{FlatSmile, FnSmile, ShiftedSmile};
pub use smile::Smile;
pub use strip::{StripValue, strip};
pub use surface::Surface;
pub use swaps::{FairVariance, corridor_swap, forward_variance, gamma_swap, variance_swap, variance_swap_by_d2};
pub use vol_bs::{OptionKind, VarianceCurve, VariancePoint};
pub use vol_math::ParameterError;
