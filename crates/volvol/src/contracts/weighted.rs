//! Gamma and corridor swaps.

use std::sync::Arc;

use vol_bs::OptionKind;
use vol_math::check;
use vol_math::notice::Notice;
use vol_mc::{Estimate, Payoff};
use vol_products::{Past, Sampling, WeightedPayoff, WeightedSwap, Weighting};
use vol_smile::Smile;

use super::contract::{Contract, SharedContract, SpotMove, Timing, aged_schedule, next_on};
use super::fixed::Fixed;
use super::product::{OtherProduct, Product};
use super::timing::scaled;
use super::variance::keys::variance_notional;
use super::variance::sampling_in_words;
use crate::curves::Curves;
use crate::fault::Result;
use crate::keys::realised::{self, Realised};
use crate::keys::trade::TradeKeys;
use crate::models::engine::{Engine, Exposure, Priced};
use crate::models::strips::Strips;

/// Carry moves a weight that is fixed in spot, so the strips are taken over this many stretches of time.
const STRETCHES: u32 = 24;
/// Half the width of the put spread that gives a probability, in log strike.
const HALF_SPREAD: f64 = 1e-4;

pub(super) fn read_gamma(keys: &mut TradeKeys<'_>) -> Result<Product> {
    read(keys, |_, levels| {
        Ok((Weighting::Spot { initial: levels[0] }, levels[1..].iter().map(|level| level / levels[0]).collect()))
    })
}

pub(super) fn read_corridor(keys: &mut TradeKeys<'_>) -> Result<Product> {
    keys.fields.allow(&["low", "high", "conditional"]);
    read(keys, |keys, levels| {
        let fields = keys.fields;
        let (low, high) = (fields.number("low")?, fields.number("high")?);
        if low.is_none() && high.is_none() {
            return Err(fields.fault("low", "is missing, and so is high; give either, or use kind = \"variance_swap\""));
        }
        let spot = keys.market.known_spot()?;
        for (key, barrier) in [("low", low), ("high", high)] {
            if barrier.is_some_and(|barrier| barrier > 0.0 && barrier < 0.05 * spot) {
                let text = format!("{key} is a level of the spot, which is {spot}, and not a share of it");
                keys.warn(key, Notice::warning("suspect_unit", text));
            }
        }
        let (low, high) = (low.unwrap_or(0.0) / spot, high.map_or(f64::INFINITY, |high| high / spot));
        let weights = levels[..levels.len() - 1].iter().map(|level| f64::from((low..high).contains(level))).collect();
        Ok((Weighting::Corridor { low, high, conditional: fields.flag("conditional")?.unwrap_or(false) }, weights))
    })
}

/// Gives the weighting, and the weight of each past return, from the level of each past fixing over today's spot.
type Weigh = fn(&mut TradeKeys<'_>, &[f64]) -> Result<(Weighting, Vec<f64>)>;

fn read(keys: &mut TradeKeys<'_>, weigh: Weigh) -> Result<Product> {
    let fields = keys.fields;
    fields.allow(&["strike", "vega_notional"]);
    fields.allow(&realised::KEYS);
    if let Some(key) = ["accrued_vol", "accrued_variance"].into_iter().find(|key| fields.has(key)) {
        return Err(fields.fault(key, "does not say where the spot was; give past_returns, or a start date and closes"));
    }
    let strike = check::vol("strike", fields.number("strike")?.unwrap_or(0.0))?;
    keys.notional = variance_notional(fields, strike)?;
    keys.warn_of_percent("strike", strike);
    let Realised { schedule, sampling, past } = realised::read(keys)?;
    let levels = match keys.past_closes.clone() {
        Some(closes) => {
            let spot = keys.market.known_spot()?;
            closes.iter().map(|close| close / spot).collect()
        }
        None => levels_from_returns(&past),
    };
    let (weighting, weights) = weigh(keys, &levels)?;
    let (terms, fixed) =
        (WeightedSwap::new(weighting, strike, schedule, sampling), Fixed { past, ends_at_spot: keys.fixes_at_spot });
    Ok(Product::Other(OtherProduct(Arc::new(LiveWeighted { terms, fixed, weights, quote_scale: 1.0 }))))
}

fn levels_from_returns(past: &Past) -> Vec<f64> {
    let mut levels = vec![1.0 / (1.0 + past.open_return)];
    past.returns.iter().rev().for_each(|simple| levels.push(levels[levels.len() - 1] / (1.0 + simple)));
    levels.reverse();
    levels
}

#[derive(Clone)]
struct LiveWeighted {
    terms: WeightedSwap,
    fixed: Fixed,
    /// Of the past returns.
    weights: Vec<f64>,
    /// Multiplies the variance to come.
    quote_scale: f64,
}

/// The probability that the log of spot over forward is under `k`.
fn below(smile: &dyn Smile, k: f64) -> f64 {
    if !k.is_finite() {
        return f64::from(k > 0.0);
    }
    let [down, up] = [k - HALF_SPREAD, k + HALF_SPREAD];
    (smile.price(OptionKind::Put, up) - smile.price(OptionKind::Put, down)) / (up.exp() - down.exp())
}

impl LiveWeighted {
    fn weighted_payoff(&self, curves: &Curves<'_>) -> Result<WeightedPayoff> {
        let mut terms = self.terms.clone();
        let past;
        (terms.sampling, past) = scaled(terms.sampling, &self.fixed.past, self.quote_scale);
        Ok(terms.payoff(&past, &self.weights, |time| curves.discount(time))?)
    }

    /// A gamma swap that starts later divides by a spot that is not known yet.
    fn is_replicable(&self) -> bool {
        self.start() == 0.0 || matches!(self.terms.weighting, Weighting::Corridor { .. })
    }

    /// The start, the middle and the end of each stretch, which are shortest where smiles change fastest.
    fn stretches(&self) -> impl Iterator<Item = [f64; 3]> {
        let (start, life) = (self.start(), self.maturity() - self.start());
        let end = move |index: u32| start + life * (f64::from(index) / f64::from(STRETCHES)).powf(1.5);
        (0..STRETCHES).map(move |index| [end(index), 0.5 * (end(index) + end(index + 1)), end(index + 1)])
    }

    /// The mean of the weighted variance to come, not annualised.
    fn variance_to_come(&self, strips: &Strips, curves: &Curves<'_>) -> Result<f64> {
        let stretch = |[start, middle, end]: [f64; 3]| {
            let carry = curves.carry(middle);
            let strip = |smile: &dyn Smile| match self.terms.weighting {
                Weighting::Corridor { low, high, .. } => {
                    Ok(vol_smile::corridor_swap(smile, low.ln() - carry..=high.ln() - carry)?.variance)
                }
                Weighting::Spot { initial } => Ok(carry.exp() / initial * vol_smile::gamma_swap(smile)?.variance),
                other => Err(vol_smile::Error::Numerical(format!("{other:?} has no strip"))),
            };
            Ok(strips.total(end, strip)? - strips.total(start, strip)?)
        };
        self.stretches().map(stretch).sum()
    }

    /// The share of the time to come that the spot spends in a conditional swap's corridor; 1 for any other swap.
    /// It is `None` if that takes strips and there are none.
    fn share_inside(&self, strips: Option<&Strips>, curves: &Curves<'_>) -> Option<Result<f64>> {
        let Weighting::Corridor { low, high, conditional: true } = self.terms.weighting else { return Some(Ok(1.0)) };
        let life = self.maturity() - self.start();
        if life == 0.0 {
            return Some(Ok(0.0));
        }
        let surface = strips?.surface();
        let stretch = |[start, middle, end]: [f64; 3]| {
            let (smile, carry) = (surface.smile(middle)?, curves.carry(middle));
            Ok((end - start) / life * (below(&smile, high.ln() - carry) - below(&smile, low.ln() - carry)))
        };
        Some(self.stretches().map(stretch).sum())
    }
}

impl Contract for LiveWeighted {
    fn family(&self) -> &'static str {
        if matches!(self.terms.weighting, Weighting::Corridor { .. }) { "a corridor swap" } else { "a gamma swap" }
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
        Ok(Some(Arc::new(self.weighted_payoff(curves)?)))
    }

    fn formula(&self, model: &dyn Engine, curves: &Curves<'_>) -> Result<Option<Priced>> {
        let payoff = self.weighted_payoff(curves)?;
        if self.maturity() == 0.0 {
            return Ok(Some(Priced::settled(payoff.value_at(payoff.variance(0.0), payoff.strike_share(0.0)))));
        }
        let is_discrete = self.terms.sampling != Sampling::Continuous;
        let Some(strips) = model.strips().filter(|_| self.is_replicable() && !(is_discrete && model.paths().is_some()))
        else {
            return Ok(None);
        };
        let Some(inside) = self.share_inside(Some(&strips), curves).transpose()? else { return Ok(None) };
        let variance = payoff.variance(self.variance_to_come(&strips, curves)?);
        let mut priced = Priced::exact(payoff.value_at(variance, payoff.strike_share(inside)), "weighted strips");
        if is_discrete {
            priced.method += ", continuous sampling";
            let text =
                "the trade samples discretely and has the continuous price; a model with paths samples as it does";
            priced.notices.push(Notice::info("continuous_price", text));
        }
        Ok(Some(priced))
    }

    fn with_spot_times(&self, factor: f64) -> SpotMove {
        let (mut moved, fixed) = (self.clone(), self.fixed.with_spot_times(factor, &self.terms.schedule));
        match &mut moved.terms.weighting {
            Weighting::Corridor { low, high, .. } => (*low, *high) = (*low / factor, *high / factor),
            Weighting::Spot { .. } if fixed.is_none() => return SpotMove::Unmoved,
            Weighting::Spot { initial } => {
                *initial /= factor;
                if let Some(last) = moved.weights.last_mut().filter(|_| self.fixed.ends_at_spot) {
                    *last *= factor;
                }
            }
            _ => return SpotMove::Unknown,
        }
        moved.fixed = fixed.unwrap_or(moved.fixed);
        SpotMove::Moved(Arc::new(moved), 1.0)
    }

    fn aged(&self, years: f64) -> Result<Option<SharedContract>> {
        let mut older = self.clone();
        older.terms.schedule = aged_schedule(&self.terms.schedule, years)?;
        Ok(Some(Arc::new(older)))
    }

    fn retimed(&self, timing: Timing<'_>) -> Result<Option<SharedContract>> {
        let mut retimed = Self { quote_scale: timing.quote_scale.unwrap_or(1.0), ..self.clone() };
        // A conditional swap counts its returns, so it keeps their number.
        let is_conditional = matches!(self.terms.weighting, Weighting::Corridor { conditional: true, .. });
        let on_closes = timing.on_closes(&self.terms.schedule, self.terms.sampling)?;
        if let Some(schedule) =
            on_closes.filter(|moved| !is_conditional || moved.periods() == self.terms.schedule.periods())
        {
            retimed.terms.schedule = schedule;
        }
        Ok(Some(Arc::new(retimed)))
    }

    fn next_fixing(&self) -> f64 {
        next_on(&self.terms.schedule)
    }

    fn fair_strike(&self, value: Estimate, model: &dyn Engine, curves: &Curves<'_>) -> Option<Estimate> {
        let inside = self.share_inside(model.strips().as_ref(), curves)?.ok()?;
        let share = Some(self.weighted_payoff(curves).ok()?.strike_share(inside)).filter(|&share| share > 0.0)?;
        let (paid, strike) = (curves.discount(self.maturity()) * share, self.terms.strike);
        Some(value.map(|value| (value / paid + strike * strike).max(0.0).sqrt()))
    }

    fn sampling(&self) -> Option<String> {
        Some(sampling_in_words(self.terms.sampling))
    }
}
