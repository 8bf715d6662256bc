//! Swaps and options on realised variance and vol.

mod formula;
pub(super) mod keys;

use std::sync::Arc;

use vol_mc::{Estimate, Payoff};
use vol_products::{Sampling, VarianceClaim, VarianceContract};
use vol_smile::Claim;

use super::contract::{Contract, SharedContract, SpotMove, aged_schedule, next_on};
use super::fixed::Fixed;
use super::scenarios::ScenarioSum;
use crate::fault::Result;
use crate::market_data::Market;
use crate::models::engine::{Engine, Exposure, Priced};

/// A variance that no cap reaches, and a payment that only an uncapped claim makes there.
const HUGE_VARIANCE: f64 = 1e6;
const HUGE_PAYMENT: f64 = 1e3;

#[derive(Clone)]
pub(super) struct LiveVariance {
    pub(super) terms: VarianceContract,
    pub(super) fixed: Fixed,
}

impl LiveVariance {
    fn is_linear(&self) -> bool {
        formula::is_linear(self.terms.claim)
    }
}

impl Contract for LiveVariance {
    fn family(&self) -> &'static str {
        if self.is_linear() { "a variance swap" } else { "a claim on the law of variance" }
    }

    fn exposure(&self) -> Exposure {
        if self.is_linear() { Exposure::MeanVariance } else { Exposure::VarianceLaw }
    }

    fn start(&self) -> f64 {
        self.terms.schedule.start().max(0.0)
    }

    fn maturity(&self) -> f64 {
        self.terms.schedule.maturity()
    }

    fn payoff(&self, market: &Market) -> Result<Option<Arc<dyn Payoff>>> {
        Ok(Some(Arc::new(self.terms.payoff(&self.fixed.past, |time| market.discount(time))?)))
    }

    fn formula(&self, model: &dyn Engine, market: &Market) -> Result<Option<Priced>> {
        formula::price(&self.terms, &self.fixed.past, model, market)
    }

    fn with_spot_times(&self, factor: f64) -> SpotMove {
        let fixed = self.fixed.with_spot_times(factor, &self.terms.schedule);
        fixed.map_or(SpotMove::Unmoved, |fixed| {
            SpotMove::Moved(Arc::new(Self { fixed, terms: self.terms.clone() }), 1.0)
        })
    }

    fn aged(&self, years: f64) -> Result<Option<SharedContract>> {
        let mut older = self.clone();
        older.terms.schedule = aged_schedule(&self.terms.schedule, years)?;
        Ok(Some(Arc::new(older)))
    }

    fn next_fixing(&self) -> f64 {
        next_on(&self.terms.schedule)
    }

    fn fair_strike(&self, value: Estimate, market: &Market) -> Option<Estimate> {
        let (discount, strike) = (market.discount(self.maturity()), self.terms.claim.strike());
        if let VarianceClaim::VolSwap { .. } = self.terms.claim {
            return Some(value.map(|value| value / discount + strike));
        }
        let is_swap = matches!(self.terms.claim, VarianceClaim::VarianceSwap { .. });
        is_swap.then(|| value.map(|value| (value / discount + strike * strike).max(0.0).sqrt()))
    }

    fn sampling(&self) -> Option<String> {
        let Sampling::Discrete { annualisation, expected_returns } = self.terms.sampling else {
            return Some("continuous, annualised".into());
        };
        let annualisation = (1e3 * annualisation).round() / 1e3;
        Some(format!("discrete: {expected_returns} log returns, annualised by {annualisation}"))
    }

    fn is_unbounded_in_variance(&self) -> bool {
        self.terms.claim.pays(HUGE_VARIANCE) > HUGE_PAYMENT
    }

    /// Smiles fix a claim on one return, and a variance swap that starts later.
    fn add_over_scenarios(&self, sum: &mut ScenarioSum<'_>, notional: f64) -> Result<bool> {
        let VarianceContract { claim, schedule, sampling } = &self.terms;
        if schedule.start() < 0.0 {
            return Ok(false);
        }
        let (life, paid) = ([self.start(), self.maturity()], notional * sum.market.discount(self.maturity()));
        let weight = self.terms.payoff(&self.fixed.past, |_| 1.0)?.weight();
        if schedule.periods() == 1 && *sampling != Sampling::Continuous {
            let pays = |growth: f64| claim.pays(weight * growth.ln().powi(2));
            sum.add(&life, paid, |smile, growth| Ok(Claim::new(growth, pays)?.value(smile)?.value))?;
        } else if self.is_linear() && self.start() > 0.0 {
            let weight = weight * (self.maturity() - self.start());
            sum.add(&life, paid, |smile, _| Ok(claim.pays(weight * vol_smile::variance_swap(smile)?.variance)))?;
        } else {
            return Ok(false);
        }
        Ok(true)
    }
}
