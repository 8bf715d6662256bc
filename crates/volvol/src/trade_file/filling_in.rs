//! The keys of `[market]` that say how to fill in what a chain does not quote: its clock and its wings.

use std::sync::Arc;

use toml::de::DeValue;
use vol_bs::VariancePoint;
use vol_math::check;
use vol_smile::PutWing;

use crate::fault::Result;
use crate::fitted::FittedChain;
use crate::keys::curves::term_structure;
use crate::keys::dates::Dates;
use crate::keys::fields::{self, Fields};
use crate::market_data::Market;
use crate::trading_clock::EventDay;

pub(super) const KEYS: [&str; 4] = ["closed_day_weight", "events", "put_wing", "variance_swaps"];

fn put_wing(fields: &Fields<'_>, dates: &Dates<'_>) -> Result<Option<PutWing>> {
    fields.at_most_one(&["put_wing", "variance_swaps"])?;
    let Some(mut pairs) = term_structure(fields, "variance_swaps", dates)? else {
        return Ok(fields.number("put_wing")?.map(PutWing::Tilted));
    };
    pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
    let point = |(maturity, vol)| Ok(VariancePoint { maturity, vol: check::vol("vol of variance_swaps", vol)? });
    Ok(Some(PutWing::Matched(pairs.into_iter().map(point).collect::<Result<_>>()?)))
}

/// Fits the chain again if these keys or the market's calendar add to how it was fitted.
pub(super) fn apply(fields: &Fields<'_>, market: &mut Market) -> Result<()> {
    let Some(chain) = &market.chain else {
        let given = KEYS.into_iter().find(|key| fields.has(key));
        return given.map_or(Ok(()), |key| {
            Err(fields.fault(key, "fills in a chain, and there is none").then("; give {chain FILE}, or remove it"))
        });
    };
    let event = |value: &DeValue<'_>| {
        fields::pair(value, |day| fields::when(day)?.date()).map(|(date, weight)| EventDay::new(date, weight))
    };
    let events =
        fields.get("events", "pairs of date and weight in trading days, such as [[2027-11-03, 4]]", |value| {
            fields::list(value, event)
        })?;

    let mut options = chain.options().clone();
    options.put_wing = options.put_wing.or(put_wing(fields, &Dates::new(market))?);
    let clock = &mut options.clock;
    clock.closed_day_weight = clock.closed_day_weight.or(fields.number("closed_day_weight")?);
    if clock.events.is_empty() {
        clock.events = events.unwrap_or_default();
    }
    if chain.chain().date().is_some() {
        clock.calendar = clock.calendar.or(market.calendar.filter(|&calendar| calendar != chain.chain().calendar()));
        let more: Vec<_> = market.holidays.iter().filter(|day| !clock.holidays.contains(day)).collect();
        clock.holidays.extend(more);
    }
    if options != *chain.options() {
        market.chain = Some(Arc::new(FittedChain::fit_with_options(chain.chain().clone(), &options)?));
    }
    Ok(())
}
