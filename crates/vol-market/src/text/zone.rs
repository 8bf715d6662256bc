//! The clocks of exchanges.

use jiff::civil::{Date, Weekday, date};

use crate::calendar::{add_days, nth_weekday};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Zone {
    NewYork,
    London,
    Frankfurt,
    Sydney,
    /// Minutes east of Greenwich, all the year.
    Fixed(i16),
}

impl Zone {
    pub(crate) const UTC: Self = Self::Fixed(0);

    /// The zone with an IANA `name` that a calendar gives.
    pub(crate) fn named(name: &str) -> Self {
        match name {
            "Europe/London" => Self::London,
            "Australia/Sydney" => Self::Sydney,
            "Asia/Kolkata" => Self::Fixed(330),
            "Asia/Hong_Kong" | "Asia/Shanghai" => Self::Fixed(480),
            "Asia/Tokyo" | "Asia/Seoul" => Self::Fixed(540),
            _ if name.starts_with("Europe/") => Self::Frankfurt,
            _ => Self::NewYork,
        }
    }

    /// Minutes east of Greenwich on `day`. Clocks change early on a Sunday, when no exchange trades, so the date is
    /// enough.
    pub(super) fn offset(self, day: Date) -> i16 {
        let sunday = |month, nth| nth_weekday(date(day.year(), month, 1), nth, Weekday::Sunday);
        let last_sunday = |month: i8| add_days(sunday(month + 1, 1), -7);
        let (winter, summer) = match self {
            Self::Fixed(minutes) => return minutes,
            Self::Sydney => return if (sunday(4, 1)..sunday(10, 1)).contains(&day) { 600 } else { 660 },
            Self::NewYork if day.year() >= 2007 => (-300, sunday(3, 2)..sunday(11, 1)),
            Self::NewYork => (-300, sunday(4, 1)..last_sunday(10)),
            Self::London => (0, last_sunday(3)..last_sunday(10)),
            Self::Frankfurt => (60, last_sunday(3)..last_sunday(10)),
        };
        if summer.contains(&day) { winter + 60 } else { winter }
    }
}
