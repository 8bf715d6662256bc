//! The keys of claims on realised variance and vol.

use vol_market::{Calendar, Date};
use vol_math::check;
use vol_math::notice::Notice;
use vol_mc::MAX_STEPS;
use vol_products::{Past, Sampling, Schedule, VarianceClaim, VarianceContract};

use crate::contracts::product::Product;
use crate::fault::Result;
use crate::keys::dates::{Dated, Life, reset_dates};
use crate::keys::fields::{self, Fields};
use crate::keys::past::{past_from_closes, require_open_return, typed_past};
use crate::keys::trade::TradeKeys;
use crate::keys::when::When;

/// Market notionals are for a vol point, which is 0.01.
const POINTS: f64 = 100.0;

#[derive(Clone, Copy, PartialEq)]
enum ClaimKind {
    VarianceSwap,
    VolSwap,
    VarianceOption,
    VolOption,
}

#[derive(Clone, Copy, PartialEq)]
enum Frequency {
    Daily,
    Continuous,
    AYear(f64),
}

pub(crate) fn read_variance_swap(keys: &mut TradeKeys<'_>) -> Result<Product> {
    read(keys, ClaimKind::VarianceSwap)
}

pub(crate) fn read_vol_swap(keys: &mut TradeKeys<'_>) -> Result<Product> {
    read(keys, ClaimKind::VolSwap)
}

pub(crate) fn read_variance_option(keys: &mut TradeKeys<'_>) -> Result<Product> {
    read(keys, ClaimKind::VarianceOption)
}

pub(crate) fn read_vol_option(keys: &mut TradeKeys<'_>) -> Result<Product> {
    read(keys, ClaimKind::VolOption)
}

fn read(keys: &mut TradeKeys<'_>, kind: ClaimKind) -> Result<Product> {
    let fields = keys.fields;
    fields.allow(&["strike", "start", "sampling", "annualisation", "expected_returns", "vega_notional"]);
    fields.allow(&["accrued_vol", "accrued_variance", "accrued_returns", "past_returns", "open_return"]);
    let claim = claim(keys, kind)?;
    if let VarianceClaim::VarianceSwap { strike, cap: Some(cap) } | VarianceClaim::VolSwap { strike, cap: Some(cap) } =
        claim
        && fields.has("cap")
        && cap > 1.0_f64.max(5.0 * strike)
    {
        let text = format!("cap = {cap} is a vol of {}%; for a multiple of the strike write cap_multiple", 100.0 * cap);
        keys.warn("cap", Notice::warning("suspect_unit", text).with_figure("value", cap));
    }
    keys.notional = notional(fields, kind, claim.strike())?;
    let words = [
        ("daily", Frequency::Daily),
        ("continuous", Frequency::Continuous),
        ("weekly", Frequency::AYear(52.0)),
        ("monthly", Frequency::AYear(12.0)),
    ];
    let frequency = match fields.get("sampling", "", |value| Some(fields::number(value)))?.flatten() {
        Some(count) => Frequency::AYear(check::within("sampling", count, 0.01..=MAX_STEPS as f64)?),
        None => fields.choice("sampling", &words)?.unwrap_or(Frequency::Daily),
    };
    let a_year = match frequency {
        Frequency::AYear(count) => count,
        _ if keys.dates.calendar == Calendar::EveryDay => 365.0,
        _ => 252.0,
    };
    let (annualisation, expected_returns) = (fields.number("annualisation")?, fields.count("expected_returns")?);

    let (schedule, dates) = schedule(keys, frequency, a_year)?;
    let years = schedule.maturity() - schedule.start();
    let sampling = if frequency == Frequency::Continuous {
        ["annualisation", "expected_returns"].iter().try_for_each(|key| fields.at_most_one(&["sampling", key]))?;
        Sampling::Continuous
    } else {
        // Without dates the returns are spread evenly, and a rounded count must not move the fair strike.
        let implied =
            if dates.is_none() && expected_returns.is_none() { schedule.periods() as f64 / years } else { a_year };
        Sampling::Discrete {
            annualisation: annualisation.unwrap_or(implied),
            expected_returns: expected_returns.unwrap_or(schedule.periods()),
        }
    };
    if let Some(expected) =
        expected_returns.filter(|&expected| (expected as f64 / schedule.periods() as f64 - 1.0).abs() > 0.05)
    {
        let text = format!("expected_returns = {expected}, but the schedule has {} returns", schedule.periods());
        keys.warn("expected_returns", Notice::warning("returns_against_schedule", text));
    }
    let per_return = match sampling {
        Sampling::Discrete { annualisation, .. } => 1.0 / check::positive("annualisation", annualisation)?,
        _ => -schedule.times()[0].min(0.0) / schedule.ended().max(1) as f64,
    };
    let past = past(keys, &schedule, dates.as_deref(), per_return)?;
    Ok(Product::Variance(VarianceContract { claim, schedule, sampling }, past))
}

fn claim(keys: &TradeKeys<'_>, kind: ClaimKind) -> Result<VarianceClaim> {
    let fields = keys.fields;
    if matches!(kind, ClaimKind::VarianceOption | ClaimKind::VolOption) {
        let (option, strike) = (keys.option()?, fields.required("strike", Fields::number)?);
        return Ok(if kind == ClaimKind::VolOption {
            VarianceClaim::VolOption { option, strike }
        } else {
            VarianceClaim::VarianceOption { option, strike }
        });
    }
    fields.at_most_one(&["cap", "cap_multiple"])?;
    let (strike, cap) = (fields.number("strike")?, fields.number("cap")?);
    let cap = match fields.number("cap_multiple")? {
        Some(multiple) => Some(
            check::require("cap_multiple", multiple, multiple > 1.0, "above 1")?
                * fields.required("strike", Fields::number)?,
        ),
        None => cap,
    };
    let strike = check::vol("strike", strike.unwrap_or(0.0))?;
    Ok(if kind == ClaimKind::VolSwap {
        VarianceClaim::VolSwap { strike, cap }
    } else {
        VarianceClaim::VarianceSwap { strike, cap }
    })
}

fn notional(fields: &Fields<'_>, kind: ClaimKind, strike: f64) -> Result<Option<f64>> {
    fields.at_most_one(&["notional", "vega_notional", "variance_notional"])?;
    let vega = fields.number("vega_notional")?.map(|vega| POINTS * vega);
    if matches!(kind, ClaimKind::VolSwap | ClaimKind::VolOption) {
        return Ok(vega);
    }
    if vega.is_some() && strike <= 0.0 {
        return Err(fields.fault("vega_notional", "needs a strike above 0; add one"));
    }
    Ok(vega
        .map(|vega| vega / (2.0 * strike))
        .or(fields.number("variance_notional")?.map(|variance| POINTS * POINTS * variance)))
}

/// `count` equal steps over `span`, without its start.
fn spread(from: f64, to: f64, count: usize) -> impl Iterator<Item = f64> {
    (1..=count).map(move |step| if step == count { to } else { from + (to - from) * step as f64 / count as f64 })
}

/// The schedule, and its dates if it has any.
fn schedule(keys: &TradeKeys<'_>, frequency: Frequency, a_year: f64) -> Result<(Schedule, Option<Vec<Date>>)> {
    let TradeKeys { fields, dates: today, .. } = keys;
    let counted = fields.count("accrued_returns")?.or(fields.numbers("past_returns")?.map(|returns| returns.len()));
    let returns_in = |years: f64| {
        check::within("number of returns", (years * a_year).round().max(f64::from(years > 0.0)), 0.0..=MAX_STEPS as f64)
            .map(|count| count as usize)
    };
    let start = fields.when("start")?;
    let (start, maturity, ended, to_come, dates) = match today.life(fields, start)? {
        Life::Years { start, maturity } => {
            let start = start.unwrap_or(-(counted.unwrap_or(0) as f64) / a_year);
            // Holidays make the count differ a little from what the time suggests.
            let usual = returns_in((-start).max(0.0))?;
            let ended =
                counted.filter(|&counted| start < 0.0 && counted.abs_diff(usual) <= 1 + usual / 8).unwrap_or(usual);
            (start, maturity, ended, returns_in(maturity - start.max(0.0))?, None)
        }
        Life::Dated(_) if start.is_none() && counted.is_some_and(|counted| counted > 0) => {
            return Err(fields.fault("start", "is missing; a dated trade that has begun needs it"));
        }
        Life::Dated(life @ Dated { start, maturity, .. }) => {
            let in_a_year = if today.calendar == Calendar::EveryDay { 360.0..=366.0 } else { 248.0..=262.0 };
            let dates: Vec<Date> = match frequency {
                Frequency::AYear(count) if !in_a_year.contains(&count) => {
                    let period = match [12.0 / count, 52.0 / count] {
                        [months, _] if months.fract() == 0.0 => When::Tenor { months: months as i64, days: 0 },
                        [_, weeks] if weeks.fract() == 0.0 => When::Tenor { months: 0, days: 7 * weeks as i64 },
                        _ => {
                            return Err(fields.fault(
                                "sampling",
                                "gives no dates; with dates, sample daily or by whole weeks or months",
                            ));
                        }
                    };
                    let dates = reset_dates(today, life, period);
                    let times: Result<_, _> = dates.iter().map(|&date| today.years(When::Date(date))).collect();
                    return Ok((Schedule::new(times?)?, Some(dates)));
                }
                _ => [start]
                    .into_iter()
                    .chain(today.calendar.business_days(today.calendar.next(start)..=maturity))
                    .collect(),
            };
            let ended = dates[1..].partition_point(|&date| Ok(date) <= today.today().map_err(drop));
            (
                today.years(When::Date(start))?,
                today.years(When::Date(maturity))?,
                ended,
                dates.len() - 1 - ended,
                Some(dates),
            )
        }
    };
    if let Some(counted) = counted.filter(|&counted| counted != ended || ended > MAX_STEPS) {
        let key = if fields.has("accrued_returns") { "accrued_returns" } else { "past_returns" };
        return Err(fields.fault(
            key,
            format_args!("counts {counted} returns, and by the start {} have fixed; correct one", ended.min(MAX_STEPS)),
        ));
    }
    // Variance accrues by the trading day, so each return gets the same time whatever the weekends.
    let times = [start].into_iter().chain(spread(start, 0.0, ended)).chain(spread(start.max(0.0), maturity, to_come));
    Ok((Schedule::new(times.collect())?, dates))
}

/// `per_return` is the years that one past return stands for.
fn past(keys: &mut TradeKeys<'_>, schedule: &Schedule, dates: Option<&[Date]>, per_return: f64) -> Result<Past> {
    let fields = keys.fields;
    fields.at_most_one(&["accrued_vol", "accrued_variance", "past_returns"])?;
    let from_vol =
        fields.number("accrued_vol")?.map(|vol| check::vol("accrued_vol", vol).map(|vol| vol * vol)).transpose()?;
    let accrued = from_vol.or(fields
        .number("accrued_variance")?
        .map(|variance| check::within("accrued_variance", variance, 0.0..=100.0))
        .transpose()?);
    let typed = typed_past(fields)?;
    if accrued.is_some() || typed.is_some() {
        require_open_return(fields, schedule)?;
    }
    match (accrued, dates) {
        (Some(_), _) if schedule.ended() == 0 => {
            let key = if fields.has("accrued_vol") { "accrued_vol" } else { "accrued_variance" };
            Err(fields.fault(key, "needs to know how long it accrued for; give a past start, or accrued_returns"))
        }
        (Some(variance), _) => Ok(Past {
            returns: vec![(variance * per_return).sqrt().exp_m1(); schedule.ended()],
            ..typed.unwrap_or_default()
        }),
        (None, _) if fields.has("past_returns") || typed.is_some() && schedule.ended() == 0 => {
            Ok(typed.unwrap_or_default())
        }
        (None, Some(dates)) if typed.is_none() => past_from_closes(dates, keys),
        (None, _) if schedule.start() < 0.0 => Err(fields
            .fault("accrued_vol", "is missing; the trade has begun, so give it, accrued_variance or past_returns")),
        (None, _) => Ok(Past::default()),
    }
}
