//! A trade's calendar, held against the closes.

use vol_market::{Calendar, Closes, Date};
use vol_math::notice::Notice;

use super::dates::days_after;
use super::trade::TradeKeys;
use crate::fault::{Fault, Result};

const NAMED_DAYS: usize = 4;

/// Refuses, or warns of, closes that the trade skips because the calendar says that the market was shut. Only those
/// just before one of its `fixings` can have changed it.
pub(crate) fn check_closes(keys: &mut TradeKeys<'_>, fixings: &[Date]) -> Result<()> {
    let (Some(closes), dates) = (&keys.market.closes, &keys.dates) else { return Ok(()) };
    let shut_before = |&fixing: &Date| {
        let mut days: Vec<Date> = std::iter::successors(fixing.yesterday().ok(), |day| day.yesterday().ok())
            .take_while(|&day| !dates.fixes_on(day))
            .collect();
        days.reverse();
        days
    };
    let is_skipped = |day: &Date| closes.get(*day).is_some() && !keys.market.disrupted.contains(day);
    let skipped: Vec<Date> = fixings.iter().skip(1).flat_map(shut_before).filter(is_skipped).collect();
    if skipped.is_empty() {
        return Ok(());
    }
    let mut days = skipped.iter().take(NAMED_DAYS).map(Date::to_string).collect::<Vec<_>>().join(", ");
    if skipped.len() > NAMED_DAYS {
        days += &format!(" and {} more", skipped.len() - NAMED_DAYS);
    }
    let text = format!("the closes have {days}, on which the {} calendar has no trading", dates.calendar.base());
    let is_filler =
        |&day: &Date| closes.iter().rev().find(|close| close.0 < day).map(|close| close.1) == closes.get(day);
    let notice = if skipped.iter().all(is_filler) {
        Notice::info("closes_against_calendar", text + "; they repeat the close before, and are left out")
    } else if keys.market.calendar.is_some() {
        Notice::warning("closes_against_calendar", text + "; they are left out")
    } else {
        let cure = cure(closes, fixings[0], fixings[fixings.len() - 1]);
        return Err(Fault::input("closes_against_calendar", format!("{text}; {cure}")));
    };
    keys.warn("start", notice.with_figure("days", skipped.len() as f64));
    Ok(())
}

/// Names the calendars whose business days are exactly those of the closes, as far as they go.
fn fitting_calendars(closes: &Closes, first: Date, last: Date) -> Option<String> {
    let last = last.min(*closes.dates().last()?);
    let fits = |calendar: &&Calendar| {
        days_after(first)
            .take_while(|&day| day <= last)
            .all(|day| calendar.is_business_day(day) == closes.get(day).is_some())
    };
    let names: Vec<String> = Calendar::ALL.iter().filter(fits).map(|calendar| format!("\"{calendar}\"")).collect();
    (first < last && !names.is_empty()).then(|| names.join(" or "))
}

pub(super) fn cure(closes: &Closes, first: Date, last: Date) -> String {
    match fitting_calendars(closes, first, last) {
        Some(names) => format!("set calendar under [market]: the closes fit {names}"),
        None => "set calendar under [market], with any holidays of your own".into(),
    }
}
