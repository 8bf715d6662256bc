use std::fmt;
use std::ops::RangeInclusive;
use std::str::FromStr;

use jiff::civil::Date;

use super::days::{each_day, next_open, previous_open};
use super::markets::{self, Hours, Market};

/// The days on which an underlying has a close.
///
/// ```
/// use vol_market::{Calendar, Date};
///
/// let good_friday = Date::constant(2024, 3, 29);
/// assert_eq!(Calendar::UsExchange.next(good_friday), Date::constant(2024, 4, 1));
/// assert_eq!(Calendar::UsExchange.count(Date::constant(2024, 1, 1)..=Date::constant(2024, 12, 31)), 252);
///
/// let tokyo: Calendar = "tokyo".parse()?;
/// assert!(tokyo.is_business_day(good_friday) && tokyo.reach().contains(&good_friday));
/// # Ok::<(), vol_market::UnknownCalendar>(())
/// ```
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Calendar {
    /// The weekdays on which the New York Stock Exchange trades, with its past rules and special closures from 1928 on.
    /// Saturday sessions, which ended in 1952, are left out.
    #[default]
    UsExchange,
    /// Monday to Friday.
    Weekdays,
    /// Every day, as for coins.
    EveryDay,
    /// Eurex, for options on the Euro Stoxx 50 and the DAX.
    Eurex,
    /// The London Stock Exchange.
    London,
    /// The Tokyo Stock Exchange.
    Tokyo,
    /// The Stock Exchange of Hong Kong.
    HongKong,
    /// India's National Stock Exchange and the BSE. Diwali's evening sessions and those on weekends are left out.
    India,
    /// Euronext Paris.
    Euronext,
    /// The Korea Exchange.
    Korea,
    /// The Shanghai Stock Exchange.
    Shanghai,
    /// The Australian Securities Exchange.
    Australia,
    /// The Toronto Stock Exchange.
    Toronto,
    /// The SIX Swiss Exchange.
    Swiss,
}

/// A name that no [`Calendar`] has. The message lists those that exist.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("there is no calendar {name:?}; choose one of {}", known_names())]
#[non_exhaustive]
pub struct UnknownCalendar {
    /// The name as it was given.
    pub name: String,
}

fn known_names() -> String {
    Calendar::ALL.iter().map(|calendar| calendar.name()).collect::<Vec<_>>().join(", ")
}

impl Calendar {
    /// Every calendar.
    pub const ALL: &[Self] = &[
        Self::UsExchange,
        Self::Weekdays,
        Self::EveryDay,
        Self::Eurex,
        Self::London,
        Self::Tokyo,
        Self::HongKong,
        Self::India,
        Self::Euronext,
        Self::Korea,
        Self::Shanghai,
        Self::Australia,
        Self::Toronto,
        Self::Swiss,
    ];

    fn market(self) -> &'static Market {
        match self {
            Self::UsExchange => &markets::US,
            Self::Weekdays => &markets::WEEKDAYS,
            Self::EveryDay => &markets::EVERY_DAY,
            Self::Eurex => &markets::EUREX,
            Self::London => &markets::LONDON,
            Self::Tokyo => &markets::TOKYO,
            Self::HongKong => &markets::HONG_KONG,
            Self::India => &markets::INDIA,
            Self::Euronext => &markets::EURONEXT,
            Self::Korea => &markets::KOREA,
            Self::Shanghai => &markets::SHANGHAI,
            Self::Australia => &markets::AUSTRALIA,
            Self::Toronto => &markets::TORONTO,
            Self::Swiss => &markets::SWISS,
        }
    }

    /// The name that it prints as and parses from, such as `us` or `hong_kong`.
    pub fn name(self) -> &'static str {
        self.market().name
    }

    /// The days for which its holidays are known, short of closures still to be declared. Outside them it is an
    /// estimate, and before 2005 or after 2040 a market other than the US has every weekday open.
    pub fn reach(self) -> RangeInclusive<Date> {
        self.market().reach.clone()
    }

    /// Today's regular session of the market's stocks, which sets an index's close. None for a calendar of no market.
    pub fn hours(self) -> Option<Hours> {
        self.market().hours
    }

    /// If the market was shut on `day` by a closure outside its schedule, the day on which that became known. Only the
    /// US calendar tells such closures from holidays.
    pub fn closure_announced(self, day: Date) -> Option<Date> {
        super::us::closure_announced(day).filter(|_| self == Self::UsExchange)
    }

    /// Whether `day` has a close.
    pub fn is_business_day(self, day: Date) -> bool {
        self.market().is_open(day)
    }

    /// The first business day after `day`; `day` itself at the end of the range of dates.
    pub fn next(self, day: Date) -> Date {
        next_open(day, |day| self.is_business_day(day))
    }

    /// The last business day before `day`; `day` itself at the start of the range of dates.
    pub fn previous(self, day: Date) -> Date {
        previous_open(day, |day| self.is_business_day(day))
    }

    /// `day` if it is a business day, or else the next one.
    pub fn on_or_after(self, day: Date) -> Date {
        if self.is_business_day(day) { day } else { self.next(day) }
    }

    /// `day` if it is a business day, or else the previous one.
    pub fn on_or_before(self, day: Date) -> Date {
        if self.is_business_day(day) { day } else { self.previous(day) }
    }

    /// The business days in `range`, ends included, in order.
    pub fn business_days(self, range: RangeInclusive<Date>) -> impl Iterator<Item = Date> {
        each_day(range).filter(move |&day| self.is_business_day(day))
    }

    /// The number of business days in `range`, ends included.
    pub fn count(self, range: RangeInclusive<Date>) -> usize {
        self.business_days(range).count()
    }
}

impl fmt::Display for Calendar {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Calendar {
    type Err = UnknownCalendar;

    /// Reads a [`name`](Self::name) or an exchange's usual short name, such as `nse`. Case, spaces, hyphens and
    /// underscores are ignored.
    fn from_str(name: &str) -> Result<Self, Self::Err> {
        let plain = |text: &str| text.replace([' ', '-', '_'], "").to_lowercase();
        let wanted = plain(name);
        let has_name = |calendar: &Self| {
            let market = calendar.market();
            plain(market.name) == wanted || market.aliases.contains(&wanted.as_str())
        };
        Self::ALL.iter().copied().find(has_name).ok_or_else(|| UnknownCalendar { name: name.into() })
    }
}
