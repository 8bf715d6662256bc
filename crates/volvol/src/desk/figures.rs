//! What the risk of a book gives.

use vol_market::Date;
use vol_math::notice::Notice;
use vol_mc::Statistic;

use super::hedge::legs::ListedLeg;
use super::sensitivities::Risk;
use crate::models::ModelKind;
use crate::valuation::TradeError;

/// One trade's risk.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct TradeRisk {
    /// The trade's id.
    pub id: String,
    /// The model that prices it, and that is fitted again after each move.
    pub model: ModelKind,
    /// Its present value.
    pub price: f64,
    /// Its risk, notional included.
    #[cfg_attr(feature = "serde", serde(flatten))]
    pub risk: Risk,
}

/// A row of the map of vega.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct VegaExpiry {
    /// Its tenor, such as `3m`.
    pub label: String,
    /// In years. The row's move fades to nothing at its neighbours; the first and the last reach all the way out.
    pub maturity: f64,
    /// The strike at the centre of each of its cells.
    pub strikes: Vec<f64>,
}

/// A listed VIX future.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct VixFuture {
    /// Its settlement day, or else its maturity.
    pub label: String,
    /// In years.
    pub maturity: f64,
    /// In index points.
    pub price: f64,
}

/// The change in value after a shock, by full revaluation.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct StressValue {
    /// The name of the stress; empty in the ladder.
    #[cfg_attr(feature = "serde", serde(default, skip_serializing_if = "String::is_empty"))]
    pub name: String,
    /// The spot's return: -0.1 is a fall of 10%.
    pub spot: f64,
    /// What is added to implied vols, 0.05 for five points, at three months if that depends on the maturity.
    pub vol: f64,
    /// The book's gain in money; `None`, with a warning, if some trade has no price there.
    pub pnl: Option<f64>,
    /// Its standard error.
    pub std_error: Option<f64>,
    /// The gain of each of [`BookRisk::trades`].
    pub trades: Vec<Option<f64>>,
}

/// A few listed instruments that take out most of a book's risk.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct ListedHedge {
    /// The options and futures by maturity, and last the forward that leaves no delta as the model has it.
    pub legs: Vec<ListedLeg>,
    /// What crossing from the mid to the bid or the ask costs, over all legs.
    pub cost: f64,
    /// The risk of the book and the legs together.
    pub residual: Risk,
    /// The standard deviation of a day's gain from vols and gamma that the choice of legs assumes: of the book with its
    /// delta hedged.
    pub daily_risk_before: f64,
    /// The same with the legs.
    pub daily_risk_after: f64,
}

impl ListedHedge {
    /// The legs as `[[trade]]` tables, which make a trade file or can be added to one.
    pub fn to_toml(&self) -> String {
        self.legs.iter().map(ListedLeg::to_toml).collect::<Vec<_>>().join("\n")
    }
}

/// A book's risk to the quotes of its market.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct BookRisk {
    /// The valuation date, if known.
    pub date: Option<Date>,
    /// The underlying's price.
    pub spot: f64,
    /// The sum of the prices of `trades`.
    pub price: Statistic,
    /// The trades that have a price and every sensitivity, in the book's order.
    pub trades: Vec<TradeRisk>,
    /// The sum over them.
    pub total: Risk,
    /// The rows of each map of vega.
    pub expiries: Vec<VegaExpiry>,
    /// Its columns, in at-the-money deviations from the forward. The first and the last reach all the way out.
    pub deviations: Vec<f64>,
    /// The futures of each `vix_delta_by_expiry`.
    pub vix_futures: Vec<VixFuture>,
    /// Each of the request's spots under the first of its vols, then under the next.
    pub ladder: Vec<StressValue>,
    /// The book's named [stresses](crate::Book::push_stress), in their order.
    pub stresses: Vec<StressValue>,
    /// If it was asked for.
    #[cfg_attr(feature = "serde", serde(default, skip_serializing_if = "Option::is_none"))]
    pub hedge: Option<ListedHedge>,
    /// The other trades, which are in no total.
    pub errors: Vec<TradeError>,
    /// Reasons to distrust a number, then routine remarks.
    pub warnings: Vec<String>,
    /// The same as data.
    pub notices: Vec<Notice>,
}
