//! The keys of the cliquet family.

use vol_math::check;
use vol_math::notice::Notice;
use vol_mc::MAX_STEPS;
use vol_products::{Aggregate, Bounds, Cliquet, Past, Schedule};

use crate::contracts::product::Product;
use crate::fault::{Fault, Result};
use crate::keys::dates::Life;
use crate::keys::fields::{self, Fields};
use crate::keys::past::{Dividends, past_from_closes, require_open_return, typed_past};
use crate::keys::trade::TradeKeys;
use crate::keys::when::When;

pub(crate) fn read_general(keys: &mut TradeKeys<'_>) -> Result<Product> {
    read(keys, |fields, schedule| {
        let bounds = |floor, cap| Ok::<_, Fault>(Bounds { floor: fields.number(floor)?, cap: fields.number(cap)? });
        fields.at_most_one(&["floor", "local_floor"])?;
        fields.at_most_one(&["cap", "local_cap"])?;
        let (short, long) = (bounds("floor", "cap")?, bounds("local_floor", "local_cap")?);
        let mut cliquet = Cliquet::new(schedule);
        cliquet.local = Bounds { floor: short.floor.or(long.floor), cap: short.cap.or(long.cap) };
        cliquet.global = bounds("global_floor", "global_cap")?;
        cliquet.coupon = fields.number("coupon")?.unwrap_or(0.0);
        let aggregates = [("sum", Aggregate::Sum), ("worst", Aggregate::Worst), ("product", Aggregate::Product)];
        cliquet.aggregate = fields.choice("aggregate", &aggregates)?.unwrap_or(Aggregate::Sum);
        Ok(cliquet)
    })
}

pub(crate) fn read_call_spread(keys: &mut TradeKeys<'_>) -> Result<Product> {
    read(keys, |fields, schedule| {
        let (low, high) = (fields.number("low_strike")?.unwrap_or(0.95), fields.number("high_strike")?.unwrap_or(1.05));
        check::require("high_strike", high, high <= 10.0, "a share of the spot, up to 10 (write 1.05 for 105%)")?;
        check::require(
            "low_strike",
            low,
            low > 0.0 && low < high,
            format_args!("above 0 and below high_strike = {high}"),
        )?;
        if fields.length("coupon_period")?.is_some() {
            let problem = "does not apply: a call-spread cliquet pays at its maturity; use kind = \"cliquet\"";
            return Err(fields.fault("coupon_period", problem));
        }
        Ok(Cliquet::call_spread(schedule, low..=high))
    })
}

pub(crate) fn read_reverse(keys: &mut TradeKeys<'_>) -> Result<Product> {
    read(keys, |fields, schedule| Ok(Cliquet::reverse(schedule, fields.required("coupon", Fields::number)?)))
}

pub(crate) fn read_napoleon(keys: &mut TradeKeys<'_>) -> Result<Product> {
    read(keys, |fields, schedule| Ok(Cliquet::napoleon(schedule, fields.required("coupon", Fields::number)?)))
}

pub(crate) fn read_accumulator(keys: &mut TradeKeys<'_>) -> Result<Product> {
    read(keys, |fields, schedule| {
        let (floor, cap) = (fields.required("floor", Fields::number)?, fields.required("cap", Fields::number)?);
        Ok(Cliquet::accumulator(schedule, Bounds { floor: Some(floor), cap: Some(cap) }))
    })
}

/// The keys that all cliquets share, around those that `terms` reads.
fn read(keys: &mut TradeKeys<'_>, terms: fn(&Fields<'_>, Schedule) -> Result<Cliquet>) -> Result<Product> {
    let fields = keys.fields;
    fields.allow(&["start", "period", "resets", "coupon_period", "past_returns", "open_return"]);
    let (schedule, past) = schedule(keys)?;
    let mut cliquet = terms(fields, schedule)?;
    if let Some(years) = fields.length("coupon_period")?.and_then(When::years) {
        cliquet.coupon_period = Some(years);
    }
    let typed_coupon = fields.has("coupon").then_some(cliquet.coupon);
    for (name, value) in [("floor", cliquet.local.floor), ("cap", cliquet.local.cap), ("coupon", typed_coupon)] {
        if let Some(value) = value.filter(|value| value.abs() >= 1.0) {
            let text = format!("{name} = {value} is a fraction, so it means {}%", 100.0 * value);
            keys.warn(name, Notice::warning("suspect_unit", text).with_figure("value", value).with_effect(value));
        }
    }
    Ok(Product::Cliquet(cliquet, past))
}

fn schedule(keys: &mut TradeKeys<'_>) -> Result<(Schedule, Past)> {
    let fields = keys.fields;
    let typed = typed_past(fields)?;
    let resets = fields.get("resets", "a list of dates, tenors or years", |value| fields::list(value, fields::when))?;
    let resets = match resets {
        Some(resets) => {
            ["start", "maturity", "period", "settlement"]
                .iter()
                .try_for_each(|key| fields.at_most_one(&["resets", key]))?;
            resets
        }
        None => {
            let period = fields.required("period", Fields::length)?;
            // On its first day a cliquet of round tenors is the new one, on the even grid.
            let start =
                fields.when("start")?.filter(|&start| start.date().is_none_or(|date| Ok(date) != keys.dates.today()));
            match keys.life(start)? {
                Life::Dated(life) => keys.dates.resets(life, period),
                Life::Years { start, maturity } => {
                    let ended = typed.as_ref().map(|past| past.returns.len());
                    reset_times(start, maturity, period.years().unwrap_or_default(), ended)?
                        .into_iter()
                        .map(When::Years)
                        .collect()
                }
            }
        }
    };
    let schedule = Schedule::new(resets.iter().map(|&reset| keys.dates.years(reset)).collect::<Result<_, _>>()?)?;
    let past = match (typed, resets.iter().map(|reset| reset.date()).collect::<Option<Vec<_>>>()) {
        (Some(past), _) => require_open_return(fields, &schedule).map(|()| past)?,
        (None, Some(days)) => past_from_closes(&days, &schedule, keys, Dividends::LeftIn)?,
        (None, None) if schedule.start() < 0.0 => {
            return Err(fields.fault("past_returns", "is missing; the trade has begun, so give it and open_return"));
        }
        (None, None) => Past::default(),
    };
    Ok((schedule, past))
}

/// Whole periods from the start, and a shorter last one if need be. A trade with `ended` periods behind it and no start
/// counts back from its maturity.
fn reset_times(start: Option<f64>, maturity: f64, period: f64, ended: Option<usize>) -> Result<Vec<f64>> {
    // A tenor in days or weeks misses a whole number of periods by a little, and means the whole number.
    let periods_in = |years: f64| (years / period - 1e-6).ceil();
    let start = start.or(ended.map(|ended| maturity - (periods_in(maturity) + ended as f64) * period)).unwrap_or(0.0);
    let exact = (maturity - start) / period;
    let is_whole = (exact - exact.round()).abs() < if start == 0.0 { (4.5 / 365.0 / period).min(0.15) } else { 1e-6 }
        && exact > 0.5;
    let count = check::within(
        "number of periods",
        if is_whole { exact.round() } else { exact.ceil() },
        1.0..=MAX_STEPS as f64,
    )? as usize;
    let last = if is_whole { maturity } else { start + count as f64 * period };
    let mut times = Schedule::regular(start..=last, count)?.times().to_vec();
    times[count] = maturity;
    Ok(times)
}
