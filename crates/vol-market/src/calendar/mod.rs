//! The days on which markets trade, and on which VIX contracts settle.

mod built_in;
mod closures;
mod custom;
mod days;
mod markets;
mod us;
mod vix_dates;

pub use built_in::{Calendar, UnknownCalendar};
pub use custom::CustomCalendar;
pub(crate) use days::{add_days, days_in, nth_weekday};
pub use markets::Hours;
pub use vix_dates::{vix_settlement, vix_settlement_in_week};
