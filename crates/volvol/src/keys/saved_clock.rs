//! The keys beside a saved `curve` that say on which clock it was fitted.

use jiff::ToSpan;
use vol_bs::Clock;
use vol_market::Calendar;

use super::dates::Dates;
use super::fields::Fields;
use super::when::When;
use crate::fault::Result;
use crate::trading_clock::{ClockOptions, EventDay};

/// The moment of the chain, its calendar, and the weight of a closed day.
pub(crate) const DATE: &str = "curve_date";
pub(crate) const CALENDAR: &str = "curve_calendar";
pub(crate) const CLOSED_DAY_WEIGHT: &str = "curve_closed_day_weight";
/// A user's holidays as days after the date, and events as pairs of such a day and a weight.
pub(crate) const HOLIDAYS: &str = "curve_holidays";
pub(crate) const EVENTS: &str = "curve_events";

/// The clock from the valuation date, or from the curve's own if there is none; `None` if the curve has no date.
pub(crate) fn read(fields: &Fields<'_>, dates: &Dates<'_>) -> Result<Option<Clock>> {
    let Some(moment) = fields.moment(DATE)? else { return Ok(None) };
    let saved = moment.date().ok_or_else(|| fields.fault(DATE, "must be a date"))?;
    let day = |key, offset: f64| {
        let day = (offset.abs() < 1e5).then(|| saved.checked_add((offset as i64).days()).ok()).flatten();
        day.ok_or_else(|| fields.fault(key, "must count days from curve_date"))
    };
    let mut options = ClockOptions { closed_day_weight: fields.number(CLOSED_DAY_WEIGHT)?, ..ClockOptions::default() };
    for offset in fields.numbers(HOLIDAYS)?.unwrap_or_default() {
        options.holidays.push(day(HOLIDAYS, offset)?);
    }
    for (offset, weight) in fields.pairs(EVENTS)?.unwrap_or_default() {
        options.events.push(EventDay::new(day(EVENTS, offset)?, weight));
    }
    let calendar = fields.calendar(CALENDAR)?.unwrap_or(Calendar::UsExchange);
    let start = dates.today().ok().filter(|&today| today != saved).map_or(moment, When::Date);
    Ok(Some(options.clock(start.date().unwrap_or(saved), start.time(), calendar)?))
}
