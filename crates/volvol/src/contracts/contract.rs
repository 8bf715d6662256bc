//! What a valuation asks of a contract. It knows no particular model.

use std::sync::Arc;

use vol_mc::{Estimate, Payoff};
use vol_products::Schedule;

use super::scenarios::ScenarioSum;
use crate::fault::Result;
use crate::market_data::Market;
use crate::models::engine::{Engine, Exposure, Priced};

pub(crate) type SharedContract = Arc<dyn Contract>;

/// A contract after a move of the spot.
pub(crate) enum SpotMove {
    /// Its value does not depend on the spot's level, since it is struck wherever the spot is at its start.
    Unmoved,
    /// This contract at the old spot, times this weight, is worth the same.
    Moved(SharedContract, f64),
    /// It cannot say, and so has no Greek in the spot.
    Unknown,
}

/// A product with its past. Values are present values per unit notional.
///
/// [`with_spot_times`](Self::with_spot_times) and [`aged`](Self::aged) have no default, since one would read as no risk.
pub(crate) trait Contract: Send + Sync {
    /// Its kind in prose, with an article.
    fn family(&self) -> &'static str;

    fn exposure(&self) -> Exposure;

    /// Years until it starts; zero if it has.
    fn start(&self) -> f64;

    /// Years to the last fixing.
    fn maturity(&self) -> f64;

    /// The payoff on paths, which also checks the terms; `None` if it is not on the spot's path.
    fn payoff(&self, market: &Market) -> Result<Option<Arc<dyn Payoff>>>;

    /// The price with no simulation, if `model` has the formulas for it.
    fn formula(&self, model: &dyn Engine, market: &Market) -> Result<Option<Priced>>;

    fn with_spot_times(&self, factor: f64) -> SpotMove;

    /// The contract `years` later, which is before its next fixing, with the spot where it is; `None` if it cannot say.
    fn aged(&self, years: f64) -> Result<Option<SharedContract>>;

    /// The years until it next reads the spot.
    fn next_fixing(&self) -> f64 {
        if self.start() > 0.0 { self.start() } else { self.maturity() }
    }

    /// Whether a coupon is due today, and so is gone an instant later.
    fn pays_today(&self) -> bool {
        false
    }

    /// The strike at which a swap or a future of this `value` would be worth nothing, with any cap where it is.
    fn fair_strike(&self, _value: Estimate, _market: &Market) -> Option<Estimate> {
        None
    }

    /// How it measures variance, in words.
    fn sampling(&self) -> Option<String> {
        None
    }

    /// Whether it grows with realised variance without bound.
    fn is_unbounded_in_variance(&self) -> bool {
        false
    }

    /// Adds its value over scenarios for the future smile, and says whether such smiles fix it.
    fn add_over_scenarios(&self, _sum: &mut ScenarioSum<'_>, _notional: f64) -> Result<bool> {
        Ok(false)
    }
}

/// The first time of `schedule` after today, or else its last.
pub(super) fn next_on(schedule: &Schedule) -> f64 {
    schedule.times().iter().copied().find(|&time| time > 0.0).unwrap_or(schedule.maturity())
}

pub(super) fn aged_schedule(schedule: &Schedule, years: f64) -> Result<Schedule> {
    Ok(Schedule::new(schedule.times().iter().map(|time| time - years).collect())?)
}
