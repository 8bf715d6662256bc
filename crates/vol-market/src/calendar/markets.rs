//! What is known of each market: its names, hours and holidays.

use std::ops::RangeInclusive;

use jiff::civil::{Date, Time, Weekday, date, time};

use super::closures::{self, Closures, FIRST_YEAR};
use super::us;

/// A market's regular session, in its local time. Half days and lunch breaks are not shown.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Hours {
    /// When it opens.
    pub open: Time,
    /// When it closes.
    pub close: Time,
    /// The IANA name of its time zone.
    pub time_zone: &'static str,
}

enum Closed {
    Never,
    Weekends,
    ByUsRules,
    ByTable(&'static Closures),
}

pub(super) struct Market {
    pub name: &'static str,
    /// In lower case, with no separators.
    pub aliases: &'static [&'static str],
    pub reach: RangeInclusive<Date>,
    pub hours: Option<Hours>,
    closed: Closed,
}

impl Market {
    pub(super) fn is_open(&self, day: Date) -> bool {
        let is_weekday = !matches!(day.weekday(), Weekday::Saturday | Weekday::Sunday);
        match self.closed {
            Closed::Never => true,
            Closed::Weekends => is_weekday,
            Closed::ByUsRules => is_weekday && !us::is_closed(day),
            Closed::ByTable(table) => is_weekday && !is_listed(table, day),
        }
    }
}

fn is_listed(table: &Closures, day: Date) -> bool {
    let row = usize::try_from(day.year() - FIRST_YEAR).ok().and_then(|index| table.get(index));
    row.is_some_and(|row| row.contains(&(100 * i16::from(day.month()) + i16::from(day.day()))))
}

const fn years(first: i16, last: i16) -> RangeInclusive<Date> {
    date(first, 1, 1)..=date(last, 12, 31)
}

const fn hours(open: (i8, i8), close: (i8, i8), time_zone: &'static str) -> Option<Hours> {
    Some(Hours { open: time(open.0, open.1, 0, 0), close: time(close.0, close.1, 0, 0), time_zone })
}

pub(super) static US: Market = Market {
    name: "us",
    aliases: &["usexchange", "nyse", "cboe", "xnys"],
    reach: date(1928, 1, 1)..=Date::MAX,
    hours: hours((9, 30), (16, 0), "America/New_York"),
    closed: Closed::ByUsRules,
};

pub(super) static WEEKDAYS: Market =
    Market { name: "weekdays", aliases: &[], reach: Date::MIN..=Date::MAX, hours: None, closed: Closed::Weekends };

pub(super) static EVERY_DAY: Market =
    Market { name: "every_day", aliases: &[], reach: Date::MIN..=Date::MAX, hours: None, closed: Closed::Never };

pub(super) static EUREX: Market = Market {
    name: "eurex",
    aliases: &["xeur"],
    reach: years(2005, 2040),
    hours: hours((9, 0), (17, 30), "Europe/Berlin"),
    closed: Closed::ByTable(&closures::EUREX),
};

pub(super) static LONDON: Market = Market {
    name: "london",
    aliases: &["lse", "xlon", "uk"],
    reach: years(2005, 2040),
    hours: hours((8, 0), (16, 30), "Europe/London"),
    closed: Closed::ByTable(&closures::LONDON),
};

pub(super) static TOKYO: Market = Market {
    name: "tokyo",
    aliases: &["jpx", "xtks", "japan"],
    reach: years(2005, 2040),
    hours: hours((9, 0), (15, 30), "Asia/Tokyo"),
    closed: Closed::ByTable(&closures::TOKYO),
};

pub(super) static HONG_KONG: Market = Market {
    name: "hong_kong",
    aliases: &["hkex", "xhkg"],
    reach: years(2005, 2040),
    hours: hours((9, 30), (16, 0), "Asia/Hong_Kong"),
    closed: Closed::ByTable(&closures::HONG_KONG),
};

/// Its holidays are announced a year at a time.
pub(super) static INDIA: Market = Market {
    name: "india",
    aliases: &["nse", "bse", "xnse", "xbom"],
    reach: years(2014, 2026),
    hours: hours((9, 15), (15, 30), "Asia/Kolkata"),
    closed: Closed::ByTable(&closures::INDIA),
};

pub(super) static EURONEXT: Market = Market {
    name: "euronext",
    aliases: &["paris", "xpar"],
    reach: years(2005, 2040),
    hours: hours((9, 0), (17, 30), "Europe/Paris"),
    closed: Closed::ByTable(&closures::EURONEXT),
};

pub(super) static KOREA: Market = Market {
    name: "korea",
    aliases: &["krx", "xkrx"],
    reach: years(2005, 2040),
    hours: hours((9, 0), (15, 30), "Asia/Seoul"),
    closed: Closed::ByTable(&closures::KOREA),
};

/// Its holidays are announced a year at a time.
pub(super) static SHANGHAI: Market = Market {
    name: "shanghai",
    aliases: &["sse", "xshg", "china"],
    reach: years(2005, 2026),
    hours: hours((9, 30), (15, 0), "Asia/Shanghai"),
    closed: Closed::ByTable(&closures::SHANGHAI),
};

pub(super) static AUSTRALIA: Market = Market {
    name: "australia",
    aliases: &["asx", "xasx"],
    reach: years(2005, 2040),
    hours: hours((10, 0), (16, 0), "Australia/Sydney"),
    closed: Closed::ByTable(&closures::AUSTRALIA),
};

pub(super) static TORONTO: Market = Market {
    name: "toronto",
    aliases: &["tsx", "xtse", "canada"],
    reach: years(2005, 2040),
    hours: hours((9, 30), (16, 0), "America/Toronto"),
    closed: Closed::ByTable(&closures::TORONTO),
};

pub(super) static SWISS: Market = Market {
    name: "swiss",
    aliases: &["six", "xswx", "switzerland"],
    reach: years(2005, 2040),
    hours: hours((9, 0), (17, 30), "Europe/Zurich"),
    closed: Closed::ByTable(&closures::SWISS),
};
