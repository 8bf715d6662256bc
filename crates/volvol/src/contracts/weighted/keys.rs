//! The keys of gamma and corridor swaps.

use std::sync::Arc;

use vol_math::notice::Notice;
use vol_products::{WeightedSwap, Weighting};

use super::LiveWeighted;
use crate::contracts::fixed::Fixed;
use crate::contracts::product::{OtherProduct, Product};
use crate::contracts::variance::keys::{strike_and_cap, variance_notional};
use crate::fault::Result;
use crate::keys::realised::{self, Realised};
use crate::keys::trade::TradeKeys;

/// A barrier under this share of the spot is more likely meant as a share.
const SUSPECT_BARRIER: f64 = 0.05;

pub(crate) fn read_gamma(keys: &mut TradeKeys<'_>) -> Result<Product> {
    read(keys, |_| Ok(Weighting::Gamma))
}

pub(crate) fn read_corridor(keys: &mut TradeKeys<'_>) -> Result<Product> {
    keys.fields.allow(&["low", "high", "conditional"]);
    read(keys, corridor)
}

fn corridor(keys: &mut TradeKeys<'_>) -> Result<Weighting> {
    let fields = keys.fields;
    let (low, high) = (fields.number("low")?, fields.number("high")?);
    if low.is_none() && high.is_none() {
        return Err(fields.fault("low", "is missing, and so is high; give either, or use kind = \"variance_swap\""));
    }
    let spot = keys.market.known_spot()?;
    for (key, barrier) in [("low", low), ("high", high)] {
        if fields.name(key).is_ok_and(|text| text.is_some_and(|text| text.contains('%'))) {
            return Err(fields.fault(key, format_args!("must be a level of the spot, which is {spot}, not a percent")));
        }
        if barrier.is_some_and(|barrier| barrier > 0.0 && barrier < SUSPECT_BARRIER * spot) {
            let text = format!("{key} is a level of the spot, which is {spot}, and not a share of it");
            keys.warn(key, Notice::warning("suspect_unit", text));
        }
    }
    Ok(Weighting::Corridor { low, high, conditional: fields.flag("conditional")?.unwrap_or(false) })
}

fn read(keys: &mut TradeKeys<'_>, weighting: fn(&mut TradeKeys<'_>) -> Result<Weighting>) -> Result<Product> {
    let fields = keys.fields;
    fields.allow(&["strike", "vega_notional"]);
    fields.allow(&realised::KEYS);
    if let Some(key) = ["accrued_vol", "accrued_variance"].into_iter().find(|key| fields.has(key)) {
        return Err(fields.fault(key, "does not say where the spot was; give past_returns, or a start date and closes"));
    }
    let (strike, cap) = strike_and_cap(keys)?;
    keys.notional = variance_notional(fields, strike)?;
    keys.warn_of_percent("strike", strike);
    let weighting = weighting(keys)?;
    let Realised { schedule, sampling, past } = realised::read(keys)?;
    // Without closes, a gamma swap needs no level of the spot.
    let needs_spot = keys.past_closes.is_some() || weighting != Weighting::Gamma;
    let spot = if needs_spot { keys.market.known_spot()? } else { 1.0 };
    let closes = keys.past_closes.clone().unwrap_or_else(|| past.closes(spot));
    let mut terms = WeightedSwap::new(weighting, strike, schedule, sampling);
    terms.cap = cap;
    let fixed = Fixed { past, ends_at_spot: keys.fixes_at_spot };
    let swap = LiveWeighted { terms, fixed, closes, spot, quote_scale: 1.0, return_weight: 1.0, is_call_at_cap: false };
    Ok(Product::Other(OtherProduct(Arc::new(swap))))
}
