//! What a valuation gives.

use vol_market::Date;
use vol_mc::{Estimate, Statistic};

use crate::{Calibration, Error, Greeks, ModelKind, ScenarioPrices, Split};

/// The worth of `notional` units of `estimate`.
pub(crate) fn position(estimate: Estimate, notional: f64) -> Statistic {
    // Adding zero turns the negative zero of a short position into a plain one.
    Statistic { value: notional * estimate.value() + 0.0, std_error: notional.abs() * estimate.std_error() }
}

/// A trade under one model.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Price {
    /// The present value, notional included.
    pub price: f64,
    /// Its standard error; zero if not simulated.
    pub std_error: f64,
    /// For a swap, the strike as a vol that makes it worth nothing, with any cap left where it is; for a VIX future,
    /// the future.
    #[cfg_attr(feature = "serde", serde(skip_serializing_if = "Option::is_none"))]
    pub fair_strike: Option<f64>,
    /// The standard error of the fair strike.
    #[cfg_attr(feature = "serde", serde(skip_serializing_if = "Option::is_none"))]
    pub fair_strike_std_error: Option<f64>,
    /// The model.
    pub model: ModelKind,
    /// The model and how the price was computed, in words.
    pub method: String,
    /// The paths simulated.
    pub paths: u64,
}

/// Why a model gave no price for a trade.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Refusal {
    /// The model.
    pub model: ModelKind,
    /// The reason.
    pub reason: String,
}

/// A trade under every model, each calibrated to the same market.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Comparison {
    /// The models that price it.
    pub prices: Vec<Price>,
    /// The lowest price.
    pub low: f64,
    /// The highest price.
    pub high: f64,
    /// The models that do not.
    pub refusals: Vec<Refusal>,
    /// The parts of its price under Bergomi.
    pub split: Option<Split>,
}

/// One trade's results.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct TradeValue {
    /// The trade's id.
    pub id: String,
    /// Its notional; negative if short.
    pub notional: f64,
    /// Years to its last fixing.
    pub maturity: f64,
    /// Its price under its own model.
    #[cfg_attr(feature = "serde", serde(flatten))]
    pub value: Price,
    /// How it measures variance, if it does.
    #[cfg_attr(feature = "serde", serde(skip_serializing_if = "Option::is_none"))]
    pub sampling: Option<String>,
    /// Its Greeks, if asked for.
    #[cfg_attr(feature = "serde", serde(skip_serializing_if = "Option::is_none"))]
    pub greeks: Option<Greeks>,
    /// Its model risk, if asked for.
    #[cfg_attr(feature = "serde", serde(skip_serializing_if = "Option::is_none"))]
    pub comparison: Option<Comparison>,
    /// Its value over the book's scenarios, if there are any and future smiles fix it.
    #[cfg_attr(feature = "serde", serde(skip_serializing_if = "Option::is_none"))]
    pub scenarios: Option<ScenarioPrices>,
}

/// A trade that has no price.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct TradeError {
    /// The trade's id.
    pub id: String,
    /// Why.
    #[cfg_attr(feature = "serde", serde(flatten))]
    pub error: Error,
}

/// A book's results.
#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Valuation {
    /// The valuation date, if known.
    pub date: Option<Date>,
    /// Reasons to distrust a number.
    pub warnings: Vec<String>,
    /// What was taken for granted.
    pub assumptions: Vec<String>,
    /// The models with parameters that were used, and where each parameter came from.
    pub models: Vec<Calibration>,
    /// The trades that have a price, in the book's order.
    pub trades: Vec<TradeValue>,
    /// The trades that do not.
    pub errors: Vec<TradeError>,
    /// The sum of the prices. Its error allows for trades that share draws.
    pub total: Statistic,
}
