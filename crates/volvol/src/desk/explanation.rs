//! What the change in a book's value between two days is put down to.

use vol_market::Date;
use vol_math::notice::Notice;
use vol_mc::Settings;

use crate::stress::Sticky;
use crate::valuation::TradeError;

/// How [`Book::explain`](crate::Book::explain) goes about it.
#[derive(Debug, Clone, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(default))]
#[non_exhaustive]
pub struct ExplainRequest {
    /// For the prices of both days. Each cause gets a sixteenth of their paths, and at least 16,384 if they have as many.
    pub settings: Settings,
    /// What the smiles do as the spot moves, which decides what is left for the causes in vol.
    pub sticky: Sticky,
}

/// Money by cause. Those from `vol_level` to `rates` are each taken alone, at the later spot.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Causes {
    /// The days going by with nothing moving. It also holds the simulation noise of the two prices.
    pub time: f64,
    /// The part of the spot's moves that would be the same had each gone the other way: variance accrued, and gamma.
    pub realised_variance: f64,
    /// The other part: delta.
    pub spot: f64,
    /// The change in each expiry's at-the-money vol, at all its strikes.
    pub vol_level: f64,
    /// The change in the gap between the vols one deviation under the forward and one over it.
    pub skew: f64,
    /// The rest of the change in the smiles.
    pub wings: f64,
    /// The VIX's futures and smiles.
    pub vix: f64,
    /// Rates and dividends.
    pub rates: f64,
    /// What left the trade as cash: negative if its holder was paid.
    pub cash_paid: f64,
}

impl Causes {
    /// Each with its name in JSON.
    pub fn named(&self) -> impl Iterator<Item = (&'static str, f64)> + use<> {
        [
            ("time", self.time),
            ("realised_variance", self.realised_variance),
            ("spot", self.spot),
            ("vol_level", self.vol_level),
            ("skew", self.skew),
            ("wings", self.wings),
            ("vix", self.vix),
            ("rates", self.rates),
            ("cash_paid", self.cash_paid),
        ]
        .into_iter()
    }
}

/// A change in value, by cause.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Attribution {
    /// The present value on the first day.
    pub from: f64,
    /// The present value on the later day, without the cash paid before it.
    pub to: f64,
    /// `to` less `from`, which is the sum of the parts and the unexplained. The holder's whole gain is this
    /// less `cash_paid`.
    pub pnl: f64,
    /// Its standard error; zero if nothing is simulated.
    pub std_error: f64,
    /// Its causes.
    pub parts: Causes,
    /// What the causes do only together.
    pub unexplained: f64,
}

/// One trade's change in value.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct TradeAttribution {
    /// The trade's id.
    pub id: String,
    /// Its change, notional included.
    #[cfg_attr(feature = "serde", serde(flatten))]
    pub change: Attribution,
}

/// A book's change in value between two markets.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Explanation {
    /// The first day and the later one.
    pub dates: [Date; 2],
    /// The underlying's price on each.
    pub spots: [f64; 2],
    /// The trades that have a price on both, in the book's order.
    pub trades: Vec<TradeAttribution>,
    /// The sum over them.
    pub total: Attribution,
    /// The other trades, which are in no total.
    pub errors: Vec<TradeError>,
    /// Reasons to distrust a number, then routine remarks.
    pub warnings: Vec<String>,
    /// The same as data.
    pub notices: Vec<Notice>,
}
