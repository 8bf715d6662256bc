//! A contract with the model that prices it, in that model's time.

use std::borrow::Cow;

use vol_bs::Clock;

use crate::contracts::contract::{SharedContract, Timing};
use crate::fault::Result;
use crate::keys::dates::Dates;
use crate::market_data::Market;
use crate::model::Model;
use crate::model_set::ModelSet;

#[derive(Clone)]
pub(crate) struct Job {
    pub(crate) contract: SharedContract,
    pub(crate) model: Model,
    /// Fixes the paths, so that a moved job gets the draws of the original.
    pub(crate) paths: Option<u64>,
    pub(crate) payment_lag: f64,
}

impl Job {
    pub(crate) fn new(contract: SharedContract, model: Model, payment_lag: f64) -> Self {
        Self { contract, model, paths: None, payment_lag }
    }

    /// With its contract in the time of its model, which is one of `models`, given the market's `closes`.
    pub(crate) fn retimed(
        self,
        models: &ModelSet<'_>,
        closes: Option<&[f64]>,
        quote_scale: Option<f64>,
    ) -> Result<Self> {
        let closes = closes_on(&self.model.engine.clock(), closes, self.contract.maturity());
        let quote_scale = quote_scale.filter(|_| models.has_quoted_vols(&self.model));
        let retimed = self.contract.retimed(Timing { closes: closes.as_deref(), quote_scale })?;
        Ok(Self { contract: retimed.unwrap_or(self.contract), ..self })
    }
}

/// The years to each close before `horizon`; `None` without a date.
pub(crate) fn closes_before(market: &Market, horizon: f64) -> Option<Vec<f64>> {
    market.today().map(|_| Dates::new(market).closes().take_while(|&close| close < horizon).collect())
}

/// The closes up to `maturity` for a model on `clock`; `None` if that is calendar time. Without the `dated` ones, each
/// day gets the same variance time.
fn closes_on<'a>(clock: &Clock, dated: Option<&'a [f64]>, maturity: f64) -> Option<Cow<'a, [f64]>> {
    const DAYS_A_YEAR: f64 = 252.0;
    let even =
        || (1..).map(|day| clock.calendar_time(f64::from(day) / DAYS_A_YEAR)).take_while(|&close| close < maturity);
    (!clock.is_calendar_time()).then(|| dated.map_or_else(|| even().collect(), Cow::Borrowed))
}
