//! The keys that say how a contract measures realised variance: its fixings, its divisor and its past.

use vol_market::{Calendar, Date};
use vol_math::check;
use vol_math::notice::Notice;
use vol_mc::MAX_STEPS;
use vol_products::{Past, Sampling, Schedule};

use super::dates::{Dated, Life, days_after};
use super::fields::{self, Fields};
use super::past::{Dividends, past_from_closes, require_open_return, typed_past};
use super::trade::TradeKeys;
use super::when::When;
use crate::fault::Result;

pub(crate) const KEYS: [&str; 11] = [
    "start",
    "sampling",
    "annualisation",
    "expected_returns",
    "accrued_vol",
    "accrued_variance",
    "accrued_returns",
    "past_returns",
    "open_return",
    "trade_date",
    "adjust_dividends",
];

/// A divisor further than this share from the number of returns is more likely a slip.
const SUSPECT_DIVISOR: f64 = 0.05;

pub(crate) struct Realised {
    pub(crate) schedule: Schedule,
    pub(crate) sampling: Sampling,
    pub(crate) past: Past,
}

#[derive(Clone, Copy, PartialEq)]
enum Frequency {
    Daily,
    Continuous,
    AYear(f64),
}

struct Fixings {
    schedule: Schedule,
    /// The day of each, if the trade has dates.
    days: Option<Vec<Date>>,
    /// The returns that were expected when it was traded.
    expected: usize,
}

pub(crate) fn read(keys: &mut TradeKeys<'_>) -> Result<Realised> {
    let fields = keys.fields;
    let frequency = frequency(fields)?;
    let a_year = match frequency {
        Frequency::AYear(count) => count,
        Frequency::Daily | Frequency::Continuous => {
            if trades_every_day(keys) {
                365.0
            } else {
                252.0
            }
        }
    };
    let (annualisation, expected_returns) = (fields.number("annualisation")?, fields.count("expected_returns")?);
    let Fixings { schedule, days, expected } = fixings(keys, frequency, a_year)?;
    if frequency == Frequency::Continuous {
        ["annualisation", "expected_returns"].iter().try_for_each(|key| fields.at_most_one(&["sampling", key]))?;
        let per_return = -schedule.start().min(0.0) / schedule.ended().max(1) as f64;
        let past = past(keys, &schedule, days.as_deref(), per_return)?;
        return Ok(Realised { schedule, sampling: Sampling::Continuous, past });
    }

    let periods = schedule.periods();
    if let Some(typed) = expected_returns.filter(|&typed| (typed as f64 / periods as f64 - 1.0).abs() > SUSPECT_DIVISOR)
    {
        let text = format!("expected_returns = {typed}, but the schedule has {periods} returns");
        keys.warn("expected_returns", Notice::warning("returns_against_schedule", text));
    }
    // Without dates the returns are spread evenly, and a rounded count must not move the fair strike.
    let is_even = days.is_none() && expected_returns.is_none();
    let implied = if is_even { periods as f64 / (schedule.maturity() - schedule.start()) } else { a_year };
    let per_return = 1.0 / check::positive("annualisation", annualisation.unwrap_or(implied))?;
    if !is_even || annualisation.is_some() {
        keys.quote_scale = Some(quote_scale(&schedule, per_return));
    }
    let past = past(keys, &schedule, days.as_deref(), per_return)?;
    let (annualisation, expected_returns) = (annualisation.unwrap_or(implied), expected_returns.unwrap_or(expected));
    Ok(Realised { schedule, sampling: Sampling::Discrete { annualisation, expected_returns }, past })
}

fn frequency(fields: &Fields<'_>) -> Result<Frequency> {
    let words = [
        ("daily", Frequency::Daily),
        ("continuous", Frequency::Continuous),
        ("weekly", Frequency::AYear(52.0)),
        ("monthly", Frequency::AYear(12.0)),
    ];
    Ok(match fields.get("sampling", "", |value| Some(fields::number(value)))?.flatten() {
        Some(count) => Frequency::AYear(check::within("sampling", count, 0.01..=MAX_STEPS as f64)?),
        None => fields.choice("sampling", &words)?.unwrap_or(Frequency::Daily),
    })
}

fn trades_every_day(keys: &TradeKeys<'_>) -> bool {
    keys.dates.calendar.base() == Calendar::EveryDay
}

/// The years that the returns to come count for in the contract, over the calendar years that they take.
fn quote_scale(schedule: &Schedule, per_return: f64) -> f64 {
    let [start, next, ..] = schedule.times()[schedule.ended()..] else { return 1.0 };
    let first_share = (next - start.max(0.0)) / (next - start);
    let to_come = (schedule.periods() - schedule.ended() - 1) as f64 + first_share;
    to_come * per_return / (schedule.maturity() - start.max(0.0))
}

/// `count` equal steps from `from` to `to`, without the first.
fn spread(from: f64, to: f64, count: usize) -> impl Iterator<Item = f64> {
    (1..=count).map(move |step| if step == count { to } else { from + (to - from) * step as f64 / count as f64 })
}

/// Each return gets the same time. A model on a trading clock moves those to come to the closes.
fn even_schedule(start: f64, ended: usize, maturity: f64, to_come: usize) -> Result<Schedule> {
    let times = [start].into_iter().chain(spread(start, 0.0, ended)).chain(spread(start.max(0.0), maturity, to_come));
    Ok(Schedule::new(times.collect())?)
}

fn fixings(keys: &mut TradeKeys<'_>, frequency: Frequency, a_year: f64) -> Result<Fixings> {
    let fields = keys.fields;
    let counted = fields.count("accrued_returns")?.or(fields.numbers("past_returns")?.map(|returns| returns.len()));
    let check_count = |ended: usize| match counted.filter(|&counted| counted != ended || ended > MAX_STEPS) {
        None => Ok(ended),
        Some(counted) => {
            let key = if fields.has("accrued_returns") { "accrued_returns" } else { "past_returns" };
            let ended = ended.min(MAX_STEPS);
            Err(fields
                .fault(key, format_args!("counts {counted} returns, and by the start {ended} have fixed; correct one")))
        }
    };
    let start = fields.when("start")?;
    let in_a_year = if trades_every_day(keys) { 360.0..=366.0 } else { 248.0..=262.0 };
    match (keys.life(start)?, frequency) {
        (Life::Years { start, maturity }, _) => {
            let returns_in = |years: f64| {
                let count = (years * a_year).round().max(f64::from(years > 0.0));
                check::within("number of returns", count, 0.0..=MAX_STEPS as f64).map(|count| count as usize)
            };
            let start = start.unwrap_or(-(counted.unwrap_or(0) as f64) / a_year);
            // Holidays make the count differ a little from what the time suggests.
            let usual = returns_in((-start).max(0.0))?;
            let ended =
                counted.filter(|&counted| start < 0.0 && counted.abs_diff(usual) <= 1 + usual / 8).unwrap_or(usual);
            let to_come = returns_in(maturity - start.max(0.0))?;
            let schedule = even_schedule(start, check_count(ended)?, maturity, to_come)?;
            Ok(Fixings { expected: schedule.periods(), schedule, days: None })
        }
        (Life::Dated(_), _) if start.is_none() && counted.is_some_and(|counted| counted > 0) => {
            Err(fields.fault("start", "is missing; a dated trade that has begun needs it"))
        }
        (Life::Dated(life), Frequency::AYear(count)) if !in_a_year.contains(&count) => periodic(keys, life, count),
        (Life::Dated(life), _) => {
            let (dates, today) = (&keys.dates, keys.dates.today()?);
            let later = dates.fixings_after(life.start).take_while(|&day| day <= life.maturity);
            let days: Vec<Date> = [life.start].into_iter().chain(later).collect();
            let maturity = dates.years(life.end)?;
            // A fixing at a time of day that is still ahead has not been made.
            let ended =
                days[1..].partition_point(|&day| day <= today).min(days.len() - 1 - usize::from(maturity > 0.0));
            let to_come = days.len() - 1 - check_count(ended)?;
            let schedule = even_schedule(dates.years(When::Date(life.start))?, ended, maturity, to_come)?;
            Ok(Fixings { schedule, days: Some(days), expected: expected_returns(keys, life)? })
        }
    }
}

/// The trading days that were scheduled on the trade date. Later closures and disruptions do not change them.
fn expected_returns(keys: &TradeKeys<'_>, Dated { anchor, written_maturity, .. }: Dated) -> Result<usize> {
    let traded = keys.fields.date("trade_date")?.unwrap_or(anchor.min(keys.dates.today()?));
    let scheduled =
        || [anchor].into_iter().chain(days_after(anchor)).filter(|&day| keys.dates.was_scheduled(day, traded));
    let before_maturity = scheduled().take_while(|&day| day < written_maturity).count();
    // With no start of its own a trade starts now, on a business day or not.
    let starts_off_calendar = !keys.fields.has("start") && scheduled().next() != Some(anchor);
    Ok((before_maturity + usize::from(starts_off_calendar)).max(1))
}

/// Fixings `count` times a year, by whole weeks or months.
fn periodic(keys: &TradeKeys<'_>, life: Dated, count: f64) -> Result<Fixings> {
    let period = match [12.0 / count, 52.0 / count] {
        [months, _] if months.fract() == 0.0 => When::Tenor { months: months as i64, days: 0 },
        [_, weeks] if weeks.fract() == 0.0 => When::Tenor { months: 0, days: 7 * weeks as i64 },
        _ => {
            return Err(keys
                .fields
                .fault("sampling", "gives no dates; with dates, sample daily or by whole weeks or months"));
        }
    };
    let resets = keys.dates.resets(life, period);
    let schedule = Schedule::new(resets.iter().map(|&reset| keys.dates.years(reset)).collect::<Result<_>>()?)?;
    Ok(Fixings { expected: schedule.periods(), schedule, days: resets.into_iter().map(When::date).collect() })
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
    let accrued_key = if fields.has("accrued_vol") { "accrued_vol" } else { "accrued_variance" };
    keys.warn_of_percent(accrued_key, accrued.unwrap_or(0.0).sqrt());
    let is_adjusted = fields.flag("adjust_dividends")?.unwrap_or(true);
    let dividends = if is_adjusted { Dividends::TakenOut } else { Dividends::LeftIn };
    let typed = typed_past(fields)?;
    if accrued.is_some() || typed.is_some() {
        require_open_return(fields, schedule)?;
    }
    match (accrued, dates) {
        (Some(_), _) if schedule.ended() == 0 => {
            Err(fields
                .fault(accrued_key, "needs to know how long it accrued for; give a past start, or accrued_returns"))
        }
        (Some(variance), _) => Ok(Past {
            returns: vec![(variance * per_return).sqrt().exp_m1(); schedule.ended()],
            ..typed.unwrap_or_default()
        }),
        (None, _) if fields.has("past_returns") || typed.is_some() && schedule.ended() == 0 => {
            Ok(typed.unwrap_or_default())
        }
        (None, Some(dates)) if typed.is_none() => past_from_closes(dates, schedule, keys, dividends),
        (None, _) if schedule.start() < 0.0 => Err(fields
            .fault("accrued_vol", "is missing; the trade has begun, so give it, accrued_variance or past_returns")),
        (None, _) => Ok(Past::default()),
    }
}
