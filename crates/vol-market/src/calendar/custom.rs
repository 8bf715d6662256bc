use std::ops::RangeInclusive;
use std::sync::Arc;

use jiff::civil::Date;

use super::built_in::Calendar;
use super::days::{each_day, next_open, previous_open};
use super::markets::Hours;

/// A [`Calendar`] with further holidays. It is cheap to clone.
///
/// ```
/// use vol_market::{Calendar, CustomCalendar, Date};
///
/// let whit_monday = Date::constant(2021, 5, 24);
/// let calendar = CustomCalendar::new(Calendar::Eurex, [whit_monday]);
/// assert_eq!(calendar.on_or_after(whit_monday), Date::constant(2021, 5, 25));
/// ```
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct CustomCalendar {
    base: Calendar,
    /// In order, each once.
    holidays: Arc<[Date]>,
}

impl From<Calendar> for CustomCalendar {
    fn from(base: Calendar) -> Self {
        Self::new(base, [])
    }
}

impl CustomCalendar {
    /// `base`, closed on `holidays` too. They may come in any order.
    pub fn new(base: Calendar, holidays: impl IntoIterator<Item = Date>) -> Self {
        let mut holidays: Vec<Date> = holidays.into_iter().collect();
        holidays.sort_unstable();
        holidays.dedup();
        Self { base, holidays: holidays.into() }
    }

    /// The calendar that it adds to.
    pub fn base(&self) -> Calendar {
        self.base
    }

    /// The added holidays, in order.
    pub fn holidays(&self) -> &[Date] {
        &self.holidays
    }

    /// The [`Calendar::reach`] of its base.
    pub fn reach(&self) -> RangeInclusive<Date> {
        self.base.reach()
    }

    /// The [`Calendar::hours`] of its base.
    pub fn hours(&self) -> Option<Hours> {
        self.base.hours()
    }

    /// Whether `day` has a close.
    pub fn is_business_day(&self, day: Date) -> bool {
        self.base.is_business_day(day) && self.holidays.binary_search(&day).is_err()
    }

    /// The first business day after `day`; `day` itself at the end of the range of dates.
    pub fn next(&self, day: Date) -> Date {
        next_open(day, |day| self.is_business_day(day))
    }

    /// The last business day before `day`; `day` itself at the start of the range of dates.
    pub fn previous(&self, day: Date) -> Date {
        previous_open(day, |day| self.is_business_day(day))
    }

    /// `day` if it is a business day, or else the next one.
    pub fn on_or_after(&self, day: Date) -> Date {
        if self.is_business_day(day) { day } else { self.next(day) }
    }

    /// `day` if it is a business day, or else the previous one.
    pub fn on_or_before(&self, day: Date) -> Date {
        if self.is_business_day(day) { day } else { self.previous(day) }
    }

    /// The business days in `range`, ends included, in order.
    pub fn business_days(&self, range: RangeInclusive<Date>) -> impl Iterator<Item = Date> + use<> {
        let calendar = self.clone();
        each_day(range).filter(move |&day| calendar.is_business_day(day))
    }

    /// The number of business days in `range`, ends included.
    pub fn count(&self, range: RangeInclusive<Date>) -> usize {
        self.business_days(range).count()
    }
}
