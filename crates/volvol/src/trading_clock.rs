//! The clock of a market, from its calendar.

use std::collections::BTreeMap;

use jiff::civil::time;
use vol_bs::{Clock, ClockStretch};
use vol_market::{Calendar, CustomCalendar, Date, Time};
use vol_math::check;

use crate::error::Error;

const DAYS_A_YEAR: f64 = 365.0;
const SECONDS_A_DAY: f64 = 86_400.0;
/// The days over which a clock tells one from another. A weekend after that moves a vol by under 0.01 points.
const DAYS: usize = 10 * 365;
/// The least weight that a day gets, so that variance time never stands still.
const LEAST_WEIGHT: f64 = 1e-3;
const MOST_WEIGHT: f64 = 1e3;
/// When a trading day ends on a calendar with no hours of its own.
const CLOSE: Time = time(16, 0, 0, 0);

/// A day with more variance than others, or less: an election, earnings, a half day.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct EventDay {
    /// The day whose close first shows the event. News after the close belongs to the next day.
    pub date: Date,
    /// Its variance in ordinary trading days, from 0 to 1,000.
    pub weight: f64,
}

impl EventDay {
    /// A `date` that holds the variance of `weight` ordinary trading days.
    pub fn new(date: Date, weight: f64) -> Self {
        Self { date, weight }
    }
}

/// How variance is shared out among the days. A trading day, from the close before to its own, has a weight of 1.
///
/// ```
/// use volvol::market::{Calendar, Date};
/// use volvol::{ClockOptions, EventDay};
///
/// let mut options = ClockOptions::default();
/// options.events.push(EventDay::new(Date::constant(2024, 11, 6), 4.0));
/// let clock = options.clock(Date::constant(2024, 11, 1), None, Calendar::UsExchange)?;
///
/// // From Friday's close, the weekend and Monday hold 1.2 days of variance, and all days to Wednesday 6.2.
/// let [monday, wednesday] = [3.0, 5.0].map(|days| clock.variance_time(days / 365.0));
/// assert!((monday / wednesday - 1.2 / 6.2).abs() < 1e-12);
/// # Ok::<(), volvol::Error>(())
/// ```
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct ClockOptions {
    /// The trading days, if not those of the chain.
    pub calendar: Option<Calendar>,
    /// More days on which the market is closed.
    pub holidays: Vec<Date>,
    /// The weight of a Saturday, a Sunday or a holiday: from 0 to 1, which is calendar time. By default
    /// [`CLOSED_DAY_WEIGHT`](Self::CLOSED_DAY_WEIGHT).
    pub closed_day_weight: Option<f64>,
    /// Days with a weight of their own, each once. Those past, or over ten years away, count for nothing.
    pub events: Vec<EventDay>,
}

impl ClockOptions {
    /// What each closed day has added to the variance of the S&P 500 from close to close since 1988, in trading days.
    pub const CLOSED_DAY_WEIGHT: f64 = 0.1;

    /// The clock from the `time` of `today`, by default its close, on `calendar` unless these options name another.
    ///
    /// Days end at the market's close, or at midnight on a calendar that trades every day. A year without events is about a year of
    /// variance time.
    ///
    /// # Errors
    /// [`Error::Input`] for a weight out of range, or an event day that is given twice.
    pub fn clock(&self, today: Date, time: Option<Time>, calendar: Calendar) -> Result<Clock, Error> {
        let closed_weight = self.closed_day_weight.unwrap_or(Self::CLOSED_DAY_WEIGHT);
        let closed_weight = check::within("closed_day_weight", closed_weight, 0.0..=1.0)?.max(LEAST_WEIGHT);
        let events = self.event_weights()?;
        let base = self.calendar.unwrap_or(calendar);
        let calendar = CustomCalendar::new(base, self.holidays.iter().copied());
        let days = std::iter::successors(Some(today), |day| day.tomorrow().ok()).take(DAYS);
        let days: Vec<(Date, f64)> =
            days.map(|day| (day, if calendar.is_business_day(day) { 1.0 } else { closed_weight })).collect();
        let mean = days.iter().map(|(_, weight)| weight).sum::<f64>() / days.len() as f64;
        let stretch = |(day, weight): &(Date, f64)| ClockStretch {
            end: years_to_close(today, time, base, *day),
            rate: (events.get(day).unwrap_or(weight) / mean).min(MOST_WEIGHT),
        };
        Ok(Clock::new(days.iter().map(stretch).filter(|stretch| stretch.end > 0.0))?)
    }

    fn event_weights(&self) -> Result<BTreeMap<Date, f64>, Error> {
        let mut weights = BTreeMap::new();
        for &EventDay { date, weight } in &self.events {
            let weight = check::within("weight", weight, 0.0..=MOST_WEIGHT)
                .map_err(|error| Error::from(error).at(format_args!("event day {date}")))?;
            if weights.insert(date, weight.max(LEAST_WEIGHT)).is_some() {
                return Err(Error::Input(format!("the event day {date} is given twice; give it one weight")));
            }
        }
        Ok(weights)
    }
}

/// The calendar years from the `time` of `today`, by default its close, to the end of `day` on the clock.
pub(crate) fn years_to_close(today: Date, time: Option<Time>, calendar: Calendar, day: Date) -> f64 {
    let seconds = |time: Time| time.duration_since(Time::midnight()).as_secs_f64();
    let close = if calendar == Calendar::EveryDay {
        SECONDS_A_DAY
    } else {
        seconds(calendar.hours().map_or(CLOSE, |hours| hours.close))
    };
    let left_today = close - time.map_or(close, seconds);
    (today.duration_until(day).as_secs_f64() + left_today) / (SECONDS_A_DAY * DAYS_A_YEAR)
}
