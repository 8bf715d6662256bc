//! Arithmetic on dates, and walks over the days that a calendar has open.

use std::ops::RangeInclusive;

use jiff::SignedDuration;
use jiff::civil::{Date, Weekday};

pub(crate) fn add_days(day: Date, days: i64) -> Date {
    day.saturating_add(SignedDuration::from_hours(24 * days.clamp(-1_000_000, 1_000_000)))
}

/// Calendar days from the start of `range` to its end.
pub(crate) fn days_in(range: RangeInclusive<Date>) -> f64 {
    range.start().duration_until(*range.end()).as_secs_f64() / 86_400.0
}

/// The `nth` given weekday on or after `first`.
pub(crate) fn nth_weekday(first: Date, nth: i64, weekday: Weekday) -> Date {
    let ahead = (weekday.to_monday_zero_offset() - first.weekday().to_monday_zero_offset()).rem_euclid(7);
    add_days(first, i64::from(ahead) + 7 * (nth - 1))
}

/// The first open day after `day`; `day` itself if there is none.
pub(super) fn next_open(day: Date, is_open: impl Fn(Date) -> bool) -> Date {
    std::iter::successors(day.tomorrow().ok(), |day| day.tomorrow().ok()).find(|&day| is_open(day)).unwrap_or(day)
}

/// The last open day before `day`; `day` itself if there is none.
pub(super) fn previous_open(day: Date, is_open: impl Fn(Date) -> bool) -> Date {
    std::iter::successors(day.yesterday().ok(), |day| day.yesterday().ok()).find(|&day| is_open(day)).unwrap_or(day)
}

/// Every day of `range`, ends included.
pub(super) fn each_day(range: RangeInclusive<Date>) -> impl Iterator<Item = Date> {
    let (first, last) = range.into_inner();
    std::iter::successors(Some(first), |day| day.tomorrow().ok()).take_while(move |&day| day <= last)
}
