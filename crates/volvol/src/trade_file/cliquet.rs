//! The cliquet family.

use vol_math::check;
use vol_mc::MAX_STEPS;
use vol_products::{Aggregate, Bounds, Cliquet, Past, Schedule};

use super::fields::{self, Fields};
use super::time::{Life, When, past_from_closes, reset_dates};
use super::trade::Context;
use crate::{Error, Product};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum CliquetKind {
    General,
    CallSpread,
    Reverse,
    Napoleon,
    Accumulator,
}

pub(super) fn read(context: &mut Context<'_>, kind: CliquetKind) -> Result<Product, Error> {
    let fields = context.fields;
    fields.allow(&["start", "period", "resets", "coupon_period", "past_returns", "open_return"]);
    let bounds = |floor, cap| Ok::<_, Error>(Bounds { floor: fields.number(floor)?, cap: fields.number(cap)? });
    let coupon = || fields.required("coupon", Fields::number);
    let (schedule, past) = schedule(context)?;
    let mut cliquet = match kind {
        CliquetKind::Reverse => Cliquet::reverse(schedule, coupon()?),
        CliquetKind::Napoleon => Cliquet::napoleon(schedule, coupon()?),
        CliquetKind::Accumulator => {
            let (floor, cap) = (fields.required("floor", Fields::number)?, fields.required("cap", Fields::number)?);
            Cliquet::accumulator(schedule, Bounds { floor: Some(floor), cap: Some(cap) })
        }
        CliquetKind::CallSpread => {
            let (low, high) =
                (fields.number("low_strike")?.unwrap_or(0.95), fields.number("high_strike")?.unwrap_or(1.05));
            check::require("high_strike", high, high <= 10.0, "a share of the spot, up to 10 (write 1.05 for 105%)")?;
            check::require(
                "low_strike",
                low,
                low > 0.0 && low < high,
                format_args!("above 0 and below high_strike = {high}"),
            )?;
            Cliquet::call_spread(schedule, low..=high)
        }
        CliquetKind::General => {
            let mut cliquet = Cliquet::new(schedule);
            fields.at_most_one(&["floor", "local_floor"])?;
            fields.at_most_one(&["cap", "local_cap"])?;
            let (short, long) = (bounds("floor", "cap")?, bounds("local_floor", "local_cap")?);
            cliquet.local = Bounds { floor: short.floor.or(long.floor), cap: short.cap.or(long.cap) };
            (cliquet.global, cliquet.coupon) =
                (bounds("global_floor", "global_cap")?, fields.number("coupon")?.unwrap_or(0.0));
            cliquet.aggregate = fields
                .choice("aggregate", &[("sum", Aggregate::Sum), ("worst", Aggregate::Worst)])?
                .unwrap_or(Aggregate::Sum);
            cliquet
        }
    };
    if let Some(years) = fields.length("coupon_period")?.and_then(When::years) {
        if kind == CliquetKind::CallSpread {
            return Err(fields.fault(
                "coupon_period",
                "does not apply: a call-spread cliquet pays at its maturity; use kind = \"cliquet\"",
            ));
        }
        cliquet.coupon_period = Some(years);
    }
    let typed_coupon = (kind != CliquetKind::CallSpread).then_some(cliquet.coupon);
    for (name, value) in [("floor", cliquet.local.floor), ("cap", cliquet.local.cap), ("coupon", typed_coupon)] {
        if let Some(value) = value.filter(|value| value.abs() >= 1.0) {
            context.warnings.push(format!("{name} = {value} is a fraction, so it means {}%", 100.0 * value));
        }
    }
    Ok(Product::Cliquet(cliquet, past))
}

/// The past that the trade itself gives.
pub(super) fn typed_past(fields: &Fields<'_>) -> Result<Option<Past>, Error> {
    let (returns, open_return) = (fields.numbers("past_returns")?, fields.number("open_return")?);
    Ok((returns.is_some() || open_return.is_some())
        .then(|| Past { returns: returns.unwrap_or_default(), open_return: open_return.unwrap_or(0.0) }))
}

/// A past that is typed in must say how the period under way has gone, if one is.
pub(super) fn require_open_return(fields: &Fields<'_>, schedule: &Schedule) -> Result<(), Error> {
    if fields.has("open_return") || schedule.start() >= 0.0 || schedule.times().contains(&0.0) {
        return Ok(());
    }
    Err(fields.fault("open_return", "is missing; a period is under way, so give the return since its start"))
}

fn schedule(context: &mut Context<'_>) -> Result<(Schedule, Past), Error> {
    let (fields, clock) = (context.fields, &context.clock);
    let typed = typed_past(fields)?;
    let resets = fields.get("resets", "a list of dates, tenors or years", |value| fields::list(value, fields::when))?;
    let resets = match resets {
        Some(resets) => {
            ["start", "maturity", "period"].iter().try_for_each(|key| fields.at_most_one(&["resets", key]))?;
            resets
        }
        None => {
            let period = fields.required("period", Fields::length)?;
            // On its first day a cliquet of round tenors is the new one, on the even grid.
            let start =
                fields.when("start")?.filter(|&start| start.date().is_none_or(|date| Ok(date) != clock.today()));
            match clock.life(fields, start)? {
                Life::Dates(life) => reset_dates(clock, life, period).into_iter().map(When::Date).collect(),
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
    let schedule = Schedule::new(resets.iter().map(|&reset| clock.years(reset)).collect::<Result<_, _>>()?)?;
    let past = match (typed, resets.iter().map(|reset| reset.date()).collect::<Option<Vec<_>>>()) {
        (Some(past), _) => require_open_return(fields, &schedule).map(|()| past)?,
        (None, Some(dates)) => past_from_closes(&dates, context)?,
        (None, None) if schedule.start() < 0.0 => {
            return Err(fields.fault("past_returns", "is missing; the trade has begun, so give it and open_return"));
        }
        (None, None) => Past::default(),
    };
    Ok((schedule, past))
}

/// Whole periods from the start, and a shorter last one if need be. A trade with `ended` periods behind it and no start
/// counts back from its maturity.
fn reset_times(start: Option<f64>, maturity: f64, period: f64, ended: Option<usize>) -> Result<Vec<f64>, Error> {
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
