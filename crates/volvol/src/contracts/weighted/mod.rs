//! Gamma and corridor swaps.

pub(super) mod keys;
mod replication;

use std::sync::Arc;

use vol_mc::{Control, Estimate, LANES, Lanes, Paths, Payoff};
use vol_products::{Sampling, Schedule, WeightedPayoff, WeightedSwap, Weighting};

use self::replication::{Replication, Weight};
use super::contract::{Contract, Rolled, SharedContract, SpotMove, Timing, aged_schedule, next_on};
use super::fixed::Fixed;
use super::passage::{Later, Passage};
use super::sampling::continuous_price_notice;
use super::timing::scaled;
use super::variance::sampling_in_words;
use crate::curves::Curves;
use crate::fault::Result;
use crate::models::engine::{Engine, Exposure, Priced};
use crate::models::strips::Strips;

/// A move of the spot up to this share is for a Greek. It leaves today's close on its side of a barrier, since the
/// jump of a whole return would swamp the slope.
const SMALL_MOVE: f64 = 0.0101;

#[derive(Clone)]
struct LiveWeighted {
    terms: WeightedSwap,
    fixed: Fixed,
    /// The spot at each past fixing, or today's if there is none.
    closes: Vec<f64>,
    spot: f64,
    /// Multiplies the variance to come.
    quote_scale: f64,
    /// The returns to come in the contract, over those in the schedule, which may have been put on the closes.
    return_weight: f64,
    /// Whether it pays only what the cap takes from the swap.
    is_call_at_cap: bool,
}

/// A swap with no cap, less the same with one.
struct CallAtCap([WeightedPayoff; 2]);

impl Payoff for CallAtCap {
    fn fixings(&self) -> &[f64] {
        self.0[0].fixings()
    }

    fn value(&self, paths: &Paths<'_>, value: &mut Lanes) {
        let mut capped = Lanes::splat(0.0);
        self.0[0].value(paths, value);
        self.0[1].value(paths, &mut capped);
        for lane in 0..LANES {
            value[lane] -= capped[lane];
        }
    }

    fn needs_integrated_variance(&self) -> bool {
        self.0[0].needs_integrated_variance()
    }

    fn controls(&self) -> Vec<Control> {
        self.0[0].controls()
    }
}

impl LiveWeighted {
    fn weighted_payoff(&self, curves: &Curves<'_>) -> Result<WeightedPayoff> {
        let mut terms = self.terms.clone();
        let past;
        (terms.sampling, past) = scaled(terms.sampling, &self.fixed.past, self.quote_scale);
        let payoff = terms.payoff(&past, &self.closes, self.spot, |time| curves.discount(time))?;
        Ok(payoff.with_later_returns_counted(self.return_weight))
    }

    fn uncapped(&self) -> Self {
        let mut plain = Self { is_call_at_cap: false, ..self.clone() };
        plain.terms.cap = None;
        plain
    }

    fn is_gamma(&self) -> bool {
        self.terms.weighting == Weighting::Gamma
    }

    fn is_conditional(&self) -> bool {
        matches!(self.terms.weighting, Weighting::Corridor { conditional: true, .. })
    }

    /// A gamma swap that starts later divides by a spot that is not known yet.
    fn is_replicable(&self) -> bool {
        self.terms.cap.is_none() && !(self.is_gamma() && self.start() > 0.0)
    }

    fn is_sampled_by(&self, model: &dyn Engine) -> bool {
        self.terms.sampling != Sampling::Continuous && model.paths().is_some()
    }

    fn on<'a>(&self, strips: &'a Strips, payoff: &'a WeightedPayoff, curves: &'a Curves<'a>) -> Replication<'a> {
        Replication { payoff, weight: Weight::new(self.terms.weighting, self.closes[0], self.spot), strips, curves }
    }

    /// The mean share of the strike that is paid; `None` if that takes smiles and `model` has none.
    fn strike_share(&self, model: &dyn Engine, curves: &Curves<'_>) -> Option<f64> {
        let payoff = self.weighted_payoff(curves).ok()?;
        if !self.is_conditional() || self.maturity() == 0.0 {
            return Some(payoff.strike_share(0.0));
        }
        let strips = model.strips()?;
        let later = self.on(&strips, &payoff, curves);
        let inside = if self.is_sampled_by(model) { later.share_inside_at_fixings() } else { later.share_inside() };
        Some(payoff.strike_share(inside.ok()?))
    }
}

impl Contract for LiveWeighted {
    fn family(&self) -> &'static str {
        match (self.is_gamma(), self.terms.cap) {
            (true, None) => "a gamma swap",
            (true, Some(_)) => "a capped gamma swap",
            (false, None) => "a corridor swap",
            (false, Some(_)) => "a capped corridor swap",
        }
    }

    fn exposure(&self) -> Exposure {
        if self.is_replicable() { Exposure::WeightedVariance } else { Exposure::VarianceLaw }
    }

    fn start(&self) -> f64 {
        self.terms.schedule.start().max(0.0)
    }

    fn maturity(&self) -> f64 {
        self.terms.schedule.maturity()
    }

    fn payoff(&self, curves: &Curves<'_>) -> Result<Option<Arc<dyn Payoff>>> {
        let swap = self.weighted_payoff(curves)?;
        Ok(Some(if self.is_call_at_cap {
            Arc::new(CallAtCap([self.uncapped().weighted_payoff(curves)?, swap]))
        } else {
            Arc::new(swap)
        }))
    }

    fn as_swap_less_call(&self) -> Option<[SharedContract; 2]> {
        self.terms
            .cap
            .map(|_| [self.uncapped(), Self { is_call_at_cap: true, ..self.clone() }].map(|part| Arc::new(part) as _))
    }

    fn formula(&self, model: &dyn Engine, curves: &Curves<'_>) -> Result<Option<Priced>> {
        let payoff = self.weighted_payoff(curves)?;
        if self.maturity() == 0.0 {
            return Ok(Some(Priced::settled(payoff.value_given(0.0, 0.0))));
        }
        let Some(strips) = model.strips().filter(|_| self.is_replicable() && !self.is_sampled_by(model)) else {
            return Ok(None);
        };
        let later = self.on(&strips, &payoff, curves);
        let inside = if self.is_conditional() { later.share_inside()? } else { 1.0 };
        let mut priced = Priced::exact(payoff.value_given(later.variance()?, inside), "weighted strips");
        if self.terms.sampling != Sampling::Continuous {
            priced.method += ", continuous sampling";
            priced
                .notices
                .push(continuous_price_notice(&self.terms.schedule).then("; a model with paths samples as it does"));
        }
        Ok(Some(priced))
    }

    fn with_spot_times(&self, factor: f64) -> SpotMove {
        let fixed = self.fixed.with_spot_times(factor, &self.terms.schedule);
        if self.is_gamma() && fixed.is_none() {
            return SpotMove::Unmoved;
        }
        let last_close_is_spot = fixed.is_none() || self.fixed.ends_at_spot;
        let moves_last_close = last_close_is_spot && (self.is_gamma() || (factor - 1.0).abs() > SMALL_MOVE);
        let mut moved = Self { spot: factor * self.spot, ..self.clone() };
        moved.fixed = fixed.unwrap_or(moved.fixed);
        moved.closes.last_mut().filter(|_| moves_last_close).into_iter().for_each(|close| *close *= factor);
        SpotMove::Moved(Arc::new(moved), 1.0)
    }

    fn aged(&self, years: f64) -> Result<Option<SharedContract>> {
        let mut older = self.clone();
        older.terms.schedule = aged_schedule(&self.terms.schedule, years)?;
        Ok(Some(Arc::new(older)))
    }

    fn rolled(&self, passage: &Passage, _: &Curves<'_>) -> Result<Option<Rolled>> {
        let Later { schedule, past, levels } = passage.over(&self.terms.schedule, &self.fixed.past)?;
        let (spot, fresh) = (passage.spot * self.spot, levels.iter().map(|level| level * self.spot));
        let closes = match (levels.is_empty(), self.terms.schedule.start() < 0.0) {
            (true, _) => vec![spot],
            (false, true) => self.closes.iter().copied().chain(fresh.skip(1)).collect(),
            (false, false) => fresh.collect(),
        };
        let mut later = Self { fixed: Fixed { past, ends_at_spot: false }, closes, spot, ..self.clone() };
        later.terms.schedule = schedule;
        Ok(Some(Rolled::to(Arc::new(later))))
    }

    fn retimed(&self, timing: Timing<'_>) -> Result<Option<SharedContract>> {
        let mut retimed = Self { quote_scale: timing.quote_scale.unwrap_or(1.0), ..self.clone() };
        if let Some(schedule) = timing.on_closes(&self.terms.schedule, self.terms.sampling)? {
            let to_come = |schedule: &Schedule| (schedule.periods() - schedule.ended()) as f64;
            retimed.return_weight *= to_come(&self.terms.schedule) / to_come(&schedule);
            retimed.terms.schedule = schedule;
        }
        Ok(Some(Arc::new(retimed)))
    }

    fn next_fixing(&self) -> f64 {
        next_on(&self.terms.schedule)
    }

    fn fair_strike(&self, value: Estimate, model: &dyn Engine, curves: &Curves<'_>) -> Option<Estimate> {
        let share = self.strike_share(model, curves).filter(|&share| share > 0.0)?;
        let (paid, strike) = (curves.discount(self.maturity()) * share, self.terms.strike);
        Some(value.map(|value| (value / paid + strike * strike).max(0.0).sqrt()))
    }

    fn sampling(&self) -> Option<String> {
        Some(sampling_in_words(self.terms.sampling))
    }

    fn is_unbounded_in_variance(&self) -> bool {
        self.terms.cap.is_none()
    }
}
