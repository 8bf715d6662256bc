//! The fixings behind a trade that has begun.

use vol_market::Date;
use vol_math::notice::Notice;
use vol_products::{Past, Schedule};

use super::dates::Dates;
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
        (Some(date), Some(_)) => {
            let more = Some(missing.count())
                .filter(|&more| more > 0)
                .map(|more| format!(", and {more} more"))
                .unwrap_or_default();
            Err(Fault::input(
                "missing_fixing",
                format!(
                    "the fixing of {date} is missing from the closes{more}; add it, or set calendar under [market]"
                ),
            ))
        }
    }
}

/// What has fixed on `dates`, from the closes.
pub(crate) fn past_from_closes(dates: &[Date], keys: &mut TradeKeys<'_>) -> Result<Past> {
    let (market, today) = (keys.market, keys.dates.today()?);
    if dates[0] >= today {
        return Ok(Past::default());
    }
    let closes = past_closes(dates, market)?;
    let returns = closes.windows(2).map(|pair| pair[1] / pair[0] - 1.0).collect();
    let last = closes[closes.len() - 1];
    let open_return = if closes.len() == dates.len() { 0.0 } else { market.known_spot()? / last - 1.0 };
    keys.fixes_at_spot =
        dates.contains(&today) && market.closes.as_ref().is_none_or(|closes| closes.get(today).is_none());
    let days = today.duration_since(dates[closes.len() - 1]).as_hours() / 24;
    if open_return.abs() > LARGE_OPEN_RETURN * (days as f64 / 30.0).max(1.0).sqrt() {
        let percent = 100.0 * open_return;
        let text = format!(
            "the spot is {percent:+.0}% from the last fixing, {last}; check that the closes are of this underlying"
        );
        keys.warn("start", Notice::warning("spot_far_from_fixing", text).with_figure("return", open_return));
    }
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
