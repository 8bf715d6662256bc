//! A trade's dates, as business days and as years from today.

use jiff::SignedDuration;
use jiff::civil::time;
use vol_market::{Calendar, Chain, CustomCalendar, Date, Slice, Time};

use super::fields::Fields;
use super::when::When;
use crate::fault::{Fault, Result};
use crate::fitted::FittedChain;
use crate::market_data::Market;
use crate::trading_clock::years_to_close;

const SECONDS_A_YEAR: f64 = 365.0 * 86_400.0;
/// A moment this near a listed settlement is that settlement: summer time alone moves one by an hour.
const SAME_SETTLEMENT: f64 = 1.5 / (365.0 * 24.0);
/// The session of a calendar that has none of its own.
const NEW_YORK_OPEN: Time = time(9, 30, 0, 0);
const NEW_YORK_CLOSE: Time = time(16, 0, 0, 0);
const MOST_YEARS: i16 = 100;

pub(crate) fn in_years(duration: SignedDuration) -> f64 {
    duration.as_secs_f64() / SECONDS_A_YEAR
}

/// From a trade's start to its maturity.
pub(crate) enum Life {
    /// In years from today; the start is `None` if the file leaves it out.
    Years {
        start: Option<f64>,
        maturity: f64,
    },
    Dated(Dated),
}

#[derive(Clone, Copy)]
pub(crate) struct Dated {
    /// The start and the maturity as written.
    pub(crate) anchor: Date,
    pub(crate) written_maturity: Date,
    /// The business days on which it starts and ends.
    pub(crate) start: Date,
    pub(crate) maturity: Date,
    /// The last fixing, with its time of day if it has one.
    pub(crate) end: When,
}

/// A life in years from today.
#[derive(Clone, Copy)]
pub(crate) struct Term {
    pub(crate) start: f64,
    pub(crate) maturity: f64,
    /// If the trade has dates.
    pub(crate) start_date: Option<Date>,
}

/// Turns what a file writes into years from today.
pub(crate) struct Dates<'a> {
    today: Option<Date>,
    /// The time of today's quotes; with none, it is the close.
    now: Option<Time>,
    /// The market's calendar with the user's holidays.
    pub(crate) calendar: CustomCalendar,
    disrupted: &'a [Date],
    /// Today's listed expiries, whose times count the hours of the quotes and of the settlement.
    listed: &'a [Slice],
}

impl<'a> Dates<'a> {
    pub(crate) fn new(market: &'a Market) -> Self {
        Self::listing(market, market.chain.as_deref())
    }

    pub(crate) fn listing(market: &'a Market, chain: Option<&'a FittedChain>) -> Self {
        let today = market.today();
        let of_today =
            |chain: Option<&'a FittedChain>| chain.map(FittedChain::chain).filter(|chain| chain.date() == today);
        let clock = market.chain.as_ref().map(|chain| &chain.options().clock);
        let of_chain = clock.and_then(|clock| clock.calendar).or(chain.map(|chain| chain.chain().calendar()));
        let base = market.calendar.or(of_chain).unwrap_or(Calendar::UsExchange);
        let holidays = market.holidays.iter().chain(clock.into_iter().flat_map(|clock| &clock.holidays));
        Self {
            today,
            now: of_today(chain).or(of_today(market.chain.as_deref())).and_then(Chain::time),
            calendar: CustomCalendar::new(base, holidays.copied()),
            disrupted: &market.disrupted,
            listed: of_today(chain).map_or(&[], Chain::slices),
        }
    }

    pub(crate) fn today(&self) -> Result<Date> {
        self.today.ok_or_else(|| {
            Fault::input("no_date", "a date needs the valuation date")
                .then("; give date under [market], {date} or {chain}")
        })
    }

    pub(crate) fn open(&self) -> Time {
        self.calendar.hours().map_or(NEW_YORK_OPEN, |hours| hours.open)
    }

    pub(crate) fn close(&self) -> Time {
        self.calendar.hours().map_or(NEW_YORK_CLOSE, |hours| hours.close)
    }

    /// Whether the market was due to trade on `day`, as far as anyone knew on `known_on`.
    pub(crate) fn was_scheduled(&self, day: Date, known_on: Date) -> bool {
        let closed_later = self.calendar.base().closure_announced(day).is_some_and(|announced| announced > known_on);
        self.calendar.is_business_day(day) || closed_later && !self.calendar.holidays().contains(&day)
    }

    /// Whether a trade can fix on `day`.
    pub(crate) fn fixes_on(&self, day: Date) -> bool {
        self.was_scheduled(day, self.today.unwrap_or(Date::MAX)) && !self.disrupted.contains(&day)
    }

    /// The days after `day` on which a trade can fix.
    pub(crate) fn fixings_after(&self, day: Date) -> impl Iterator<Item = Date> {
        days_after(day).filter(|&day| self.fixes_on(day))
    }

    pub(crate) fn on_or_after(&self, day: Date) -> Date {
        if self.fixes_on(day) { day } else { self.fixings_after(day).next().unwrap_or(day) }
    }

    pub(crate) fn is_listed(&self, date: Date) -> bool {
        self.listed_on(date).next().is_some()
    }

    fn listed_on(&self, date: Date) -> impl Iterator<Item = f64> {
        self.listed.iter().filter(move |slice| slice.expiry == Some(date)).map(|slice| slice.maturity)
    }

    /// Years from today, at 365 days a year. A later date counts to its last listed settlement, or else to its close.
    pub(crate) fn years(&self, when: When) -> Result<f64> {
        let today = || self.today();
        Ok(match when {
            When::Date(date) if date > today()? && self.is_listed(date) => {
                self.listed_on(date).last().unwrap_or_default()
            }
            When::Date(date) if date > today()? && self.calendar.hours().is_some() => {
                self.years(When::Moment(date, self.close()))?
            }
            When::Date(date) => in_years(today()?.duration_until(date)),
            When::Moment(date, time) => {
                let now = today()?.to_datetime(self.now.unwrap_or(self.close()));
                let years = in_years(now.duration_until(date.to_datetime(time)));
                self.listed_on(date).find(|listed| (listed - years).abs() < SAME_SETTLEMENT).unwrap_or(years)
            }
            When::Years(_) | When::Tenor { .. } => when.years().unwrap_or_default(),
        })
    }

    /// The years to the close of each day after today on which a trade can fix; none without a date.
    pub(crate) fn closes(&self) -> impl Iterator<Item = f64> {
        let days = self.today.into_iter().flat_map(|today| self.fixings_after(today));
        let close = |day| match self.calendar.hours() {
            Some(hours) => self.years(When::Moment(day, hours.close)).ok(),
            None => Some(years_to_close(self.today?, self.now, self.calendar.base(), day)),
        };
        days.map_while(close)
    }

    /// The key `maturity`, at the time of day that it or the key `settlement` gives.
    pub(crate) fn end(&self, fields: &Fields<'_>) -> Result<When> {
        let maturity = fields.required("maturity", Fields::moment)?;
        match (maturity, fields.choice("settlement", &[("am", self.open()), ("pm", self.close())])?) {
            (_, None) => Ok(maturity),
            (When::Date(date), Some(time)) => Ok(When::Moment(date, time)),
            (When::Moment(..), Some(_)) => {
                Err(fields.fault("settlement", "cannot stand beside a time of day; keep one"))
            }
            (When::Years(_) | When::Tenor { .. }, Some(_)) => {
                Err(fields.fault("settlement", "needs a maturity that is a date"))
            }
        }
    }

    /// The years to an option's `expiry`, which has not passed. One that is listed for today still has its hours.
    pub(crate) fn to_expiry(&self, fields: &Fields<'_>, expiry: When) -> Result<f64> {
        let listed = if let When::Date(date) = expiry { self.listed_on(date).last() } else { None };
        listed.map_or_else(|| self.not_past(fields, expiry), Ok)
    }

    fn not_past(&self, fields: &Fields<'_>, maturity: When) -> Result<f64> {
        let (years, is_today) = (self.years(maturity)?, maturity.date().is_some() && maturity.date() == self.today);
        // The spot stands in for today's close, but not for a price of some hours ago.
        let is_todays_close = is_today && maturity.time().is_none_or(|time| time >= self.close());
        match (years < 0.0, is_todays_close) {
            (false, _) => Ok(vol_math::check::time("maturity", years)?),
            (true, true) => Ok(0.0),
            (true, false) if is_today => {
                Err(fields
                    .fault("maturity", "has settled earlier today; remove the trade, or value it on an earlier date"))
            }
            (true, false) => {
                Err(fields.fault("maturity", "has passed; remove the trade, or value it on an earlier date"))
            }
        }
    }

    /// From `start` to the key `maturity`. After a start date, a length counts from it.
    pub(crate) fn life(&self, fields: &Fields<'_>, start: Option<When>) -> Result<Life> {
        let maturity = self.end(fields)?;
        if start.and_then(When::date).or(maturity.date()).is_none() {
            let (start, maturity) = (start.and_then(When::years), self.not_past(fields, maturity)?);
            return match start {
                Some(start) if start >= maturity => {
                    Err(fields.fault("start", "must be before the maturity, which counts from today too"))
                }
                _ => Ok(Life::Years { start, maturity }),
            };
        }
        let life = self.dated(fields, start, maturity)?;
        if self.not_past(fields, life.end)? == 0.0 {
            return Ok(Life::Dated(Dated { end: When::Date(life.maturity), ..life }));
        }
        Ok(Life::Dated(life))
    }

    /// The same in years.
    pub(crate) fn term(&self, life: Life) -> Result<Term> {
        Ok(match life {
            Life::Years { start, maturity } => Term { start: start.unwrap_or(0.0), maturity, start_date: None },
            Life::Dated(Dated { start, end, .. }) => {
                Term { start: self.years(When::Date(start))?, maturity: self.years(end)?, start_date: Some(start) }
            }
        })
    }

    /// The business days of a life, which may be over.
    pub(crate) fn dated(&self, fields: &Fields<'_>, start: Option<When>, maturity: When) -> Result<Dated> {
        let today = self.today()?;
        let out_of_range = |key| fields.fault(key, format_args!("must be within {MOST_YEARS} years of today"));
        let near = |date: &Date| (date.year() - today.year()).abs() <= MOST_YEARS;
        let anchor = start
            .map_or(Some(today), |start| start.after(today, 1))
            .filter(near)
            .ok_or_else(|| out_of_range("start"))?;
        let written_maturity = maturity.after(anchor, 1).filter(near).ok_or_else(|| out_of_range("maturity"))?;
        let first = if start.is_some() { self.on_or_after(anchor) } else { anchor };
        let last = self.on_or_after(written_maturity);
        let end = maturity.time().map_or(When::Date(last), |time| When::Moment(last, time));
        if first >= last {
            self.not_past(fields, end)?;
            let problem = format_args!("must be after the start, {first}; for a trade that has begun, give its start");
            return Err(fields.fault("maturity", problem));
        }
        Ok(Dated { anchor, written_maturity, start: first, maturity: last, end })
    }

    /// The fixings of `life`, a `period` apart and moved on to business days.
    pub(crate) fn resets(&self, Dated { anchor, start, maturity, end, .. }: Dated, period: When) -> Vec<When> {
        // A reset within a few days of the maturity is the maturity, moved by a holiday.
        let margin = (0.25 * 365.0 * period.years().unwrap_or_default()).min(4.5);
        let inner = (1..=vol_mc::MAX_STEPS as i64)
            .map_while(|count| period.after(anchor, count))
            .map(|date| self.on_or_after(date));
        let before_the_end = |date: &Date| date.duration_until(maturity).as_hours() as f64 > 24.0 * margin;
        let mut resets: Vec<Date> = [start].into_iter().chain(inner.take_while(before_the_end)).collect();
        resets.dedup();
        resets.into_iter().map(When::Date).chain([end]).collect()
    }
}

/// Every calendar day after `day`.
pub(crate) fn days_after(day: Date) -> impl Iterator<Item = Date> {
    std::iter::successors(day.tomorrow().ok(), |day| day.tomorrow().ok())
}
