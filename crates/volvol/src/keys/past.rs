//! The fixings behind a trade that has begun.

use vol_market::Date;
use vol_math::notice::Notice;
use vol_products::{Past, Schedule};

use super::calendar_checks::{check_closes, cure};
use super::dates::{Dates, days_after};
use super::fields::Fields;
use super::trade::TradeKeys;
use crate::fault::{Fault, Result};
use crate::market_data::Market;

/// A move this large between the last fixing and the spot is more likely a mismatch of inputs.
const LARGE_OPEN_RETURN: f64 = 0.2;

/// The closes of the `dates` up to today. Today's is the spot, unless the file of closes has it.
pub(crate) fn past_closes(dates: &[Date], market: &Market) -> Result<Vec<f64>> {
    let today = Dates::new(market).today()?;
    let past = &dates[..dates.partition_point(|&date| date <= today)];
    let known = |date: Date| market.closes.as_ref().and_then(|closes| closes.get(date));
    let mut missing = past.iter().filter(|&&date| date < today && known(date).is_none());
    match (missing.next(), &market.closes) {
        (None, _) => past
            .iter()
            .map(|&date| {
                known(date).map_or_else(
                    || market.known_spot().map_err(|error| error.at(format_args!("the fixing of {date}"))),
                    Ok,
                )
            })
            .collect(),
        (Some(date), None) => Err(Fault::input("missing_fixing", format!("the fixing of {date} is missing"))
            .then("; give a file of closes ({closes FILE}), or the past in the trade")),
        (Some(date), Some(closes)) => {
            let more = Some(missing.count())
                .filter(|&more| more > 0)
                .map(|more| format!(", and {more} more"))
                .unwrap_or_default();
            Err(Fault::input(
                "missing_fixing",
                format!(
                    "the fixing of {date} is missing from the closes{more}; add it, list it as disrupted under [market] if \
                 there was none, or {}",
                    cure(closes, past[0], past[past.len() - 1])
                ),
            ))
        }
    }
}

/// Whether the drop of the price by a dividend counts in a return.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Dividends {
    LeftIn,
    TakenOut,
}

/// What the close of `from` is multiplied by for the dividends that go ex after it, up to `to`.
fn dividend_factor(market: &Market, from: Date, to: Date) -> f64 {
    let days = days_after(from).take_while(|&day| day <= to);
    days.filter_map(|day| market.closes.as_ref()?.dividend_factor(day)).product()
}

/// Says what was done about the dividends of a stock or a fund from `start` on.
fn note_dividends(keys: &mut TradeKeys<'_>, start: Date, today: Date) {
    let (market, factor) = (keys.market, dividend_factor(keys.market, start, today));
    let shows_dividends = market.closes.as_ref().is_some_and(|closes| closes.dividend_factor(today).is_some());
    if factor != 1.0 {
        let text =
            "returns are adjusted for the dividends that the closes show; adjust_dividends = false leaves them in";
        keys.warn("start", Notice::info("dividends_adjusted", text).with_figure("yield", 1.0 - factor));
    } else if !shows_dividends && market.chain.as_ref().is_some_and(|chain| chain.chain().is_single_stock()) {
        let text = "the closes show no dividends, so any that this stock paid count as variance; give closes with an \
                    adjusted close or a column of dividends, or set adjust_dividends = false";
        keys.warn("start", Notice::warning("dividends_unknown", text));
    }
}

/// What has fixed on `dates`, from the closes.
pub(crate) fn past_from_closes(
    dates: &[Date],
    schedule: &Schedule,
    keys: &mut TradeKeys<'_>,
    dividends: Dividends,
) -> Result<Past> {
    let (market, today) = (keys.market, keys.dates.today()?);
    if dates[0] >= today {
        return Ok(Past::default());
    }
    // A fixing that is due later today is not among them.
    let fixed = &dates[..=schedule.ended()];
    let closes = past_closes(fixed, market)?;
    check_closes(keys, fixed)?;
    let factor = |from, to| if dividends == Dividends::TakenOut { dividend_factor(market, from, to) } else { 1.0 };
    let growth = |(closes, days): (&[f64], &[Date])| closes[1] / (closes[0] * factor(days[0], days[1]));
    let returns = closes.windows(2).zip(dates.windows(2)).map(|period| growth(period) - 1.0).collect();
    let (last, last_day) = (closes[closes.len() - 1], dates[closes.len() - 1]);
    let open_return =
        if closes.len() == dates.len() { 0.0 } else { market.known_spot()? / (last * factor(last_day, today)) - 1.0 };
    if dividends == Dividends::TakenOut {
        note_dividends(keys, dates[0], today);
    }
    keys.fixes_at_spot =
        fixed.contains(&today) && market.closes.as_ref().is_none_or(|closes| closes.get(today).is_none());
    let days = today.duration_since(last_day).as_hours() / 24;
    if open_return.abs() > LARGE_OPEN_RETURN * (days as f64 / 30.0).max(1.0).sqrt() {
        let percent = 100.0 * open_return;
        let text = format!(
            "the spot is {percent:+.0}% from the last fixing, {last}; check that the closes are of this underlying"
        );
        keys.warn("start", Notice::warning("spot_far_from_fixing", text).with_figure("return", open_return));
    }
    keys.past_closes = Some(closes);
    Ok(Past { returns, open_return })
}

/// The past that the trade itself gives.
pub(crate) fn typed_past(fields: &Fields<'_>) -> Result<Option<Past>> {
    let (returns, open_return) = (fields.numbers("past_returns")?, fields.number("open_return")?);
    Ok((returns.is_some() || open_return.is_some())
        .then(|| Past { returns: returns.unwrap_or_default(), open_return: open_return.unwrap_or(0.0) }))
}

/// A past that is typed in must say how the period under way has gone, if one is.
pub(crate) fn require_open_return(fields: &Fields<'_>, schedule: &Schedule) -> Result<()> {
    if fields.has("open_return") || schedule.start() >= 0.0 || schedule.times().contains(&0.0) {
        return Ok(());
    }
    Err(fields.fault("open_return", "is missing; a period is under way, so give the return since its start"))
}
