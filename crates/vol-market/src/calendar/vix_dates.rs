//! The days on which Cboe settles VIX futures and options.

use jiff::civil::{Date, Weekday};

use super::built_in::Calendar;
use super::days::{add_days, nth_weekday};

/// From a settlement's Wednesday to the Friday of the SPX options that set it.
const WINDOW_DAYS: i64 = 30;

/// The day at whose open the VIX contracts of a month, 1 to 12, settle. None if there is no such month.
///
/// It is the Wednesday 30 days before the next month's third Friday, or the business day before that Wednesday if
/// either is a holiday.
///
/// ```
/// use vol_market::{Date, vix_settlement};
///
/// assert_eq!(vix_settlement(2023, 10), Some(Date::constant(2023, 10, 18)));
/// // 18 April 2025 was Good Friday.
/// assert_eq!(vix_settlement(2025, 3), Some(Date::constant(2025, 3, 18)));
/// ```
pub fn vix_settlement(year: i16, month: i8) -> Option<Date> {
    let next_month = Date::new(year, month, 1).ok()?.last_of_month().tomorrow().ok()?;
    let index_expiry = nth_weekday(next_month, 3, Weekday::Friday);
    Some(vix_settlement_in_week(add_days(index_expiry, -WINDOW_DAYS)))
}

/// The day at whose open a VIX contract, weekly or monthly, settles in the week of `day`, from Monday to Sunday.
pub fn vix_settlement_in_week(day: Date) -> Date {
    let ahead = Weekday::Wednesday.to_monday_zero_offset() - day.weekday().to_monday_zero_offset();
    let wednesday = add_days(day, ahead.into());
    let is_open = |day| Calendar::UsExchange.is_business_day(day);
    let is_regular = is_open(wednesday) && is_open(add_days(wednesday, WINDOW_DAYS));
    if is_regular { wednesday } else { Calendar::UsExchange.previous(wednesday) }
}
