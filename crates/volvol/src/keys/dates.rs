//! A trade's dates, as business days and as years from today.

use vol_market::{Calendar, Chain, Date, Slice};

use super::fields::Fields;
use super::when::When;
use crate::fault::{Fault, Result};
use crate::fitted::FittedChain;
use crate::market_data::Market;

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
    /// The start as written, which resets count from.
    anchor: Date,
    /// The business days on which it starts and ends.
    pub(crate) start: Date,
    pub(crate) maturity: Date,
}

/// Turns what a file writes into years from today.
pub(crate) struct Dates<'a> {
    today: Option<Date>,
    pub(crate) calendar: Calendar,
    /// Today's listed expiries, whose times count the hours of the quotes and of the settlement.
    listed: &'a [Slice],
}

impl<'a> Dates<'a> {
    pub(crate) fn new(market: &'a Market) -> Self {
        Self::listing(market, market.chain.as_deref())
    }

    pub(crate) fn listing(market: &Market, chain: Option<&'a FittedChain>) -> Self {
        let today = market.today();
        let listed = chain.map(FittedChain::chain).filter(|chain| chain.date() == today).map_or(&[][..], Chain::slices);
        Self {
            today,
            calendar: market.calendar.or(chain.map(|chain| chain.chain().calendar())).unwrap_or(Calendar::UsExchange),
            listed,
        }
    }

    /// The years to the last settlement that is listed for `date`.
    fn listed_years(&self, date: Date) -> Option<f64> {
        self.listed.iter().rfind(|slice| slice.expiry == Some(date)).map(|slice| slice.maturity)
    }

    pub(crate) fn today(&self) -> Result<Date> {
        self.today.ok_or_else(|| {
            Fault::input("no_date", "a date needs the valuation date")
                .then("; give date under [market], {date} or {chain}")
        })
    }

    /// Years from today, at 365 days a year; to a later day that is a listed expiry, the chain's own figure.
    pub(crate) fn years(&self, when: When) -> Result<f64> {
        match when {
            When::Date(date) => {
                let by_days = self.today()?.duration_until(date).as_secs_f64() / (365.0 * 86_400.0);
                Ok(self.listed_years(date).filter(|_| by_days > 0.0).unwrap_or(by_days))
            }
            length => Ok(length.years().unwrap_or_default()),
        }
    }

    /// The years to the key `maturity`, which has not passed.
    pub(crate) fn maturity(&self, fields: &Fields<'_>) -> Result<f64> {
        let maturity = fields.required("maturity", Fields::when)?;
        maturity.date().and_then(|date| self.listed_years(date)).map_or_else(|| self.not_past(fields, maturity), Ok)
    }

    fn not_past(&self, fields: &Fields<'_>, maturity: When) -> Result<f64> {
        match self.years(maturity)? {
            years if years < 0.0 => {
                Err(fields.fault("maturity", "has passed; remove the trade, or value it on an earlier date"))
            }
            years => Ok(vol_math::check::time("maturity", years)?),
        }
    }

    /// From `start` to the key `maturity`. After a start date, a length counts from it.
    pub(crate) fn life(&self, fields: &Fields<'_>, start: Option<When>) -> Result<Life> {
        let maturity = fields.required("maturity", Fields::when)?;
        if start.and_then(When::date).or(maturity.date()).is_none() {
            let (start, maturity) = (start.and_then(When::years), self.not_past(fields, maturity)?);
            return match start {
                Some(start) if start >= maturity => {
                    Err(fields.fault("start", "must be before the maturity, which counts from today too"))
                }
                _ => Ok(Life::Years { start, maturity }),
            };
        }
        let today = self.today()?;
        let out_of_range = |key| fields.fault(key, "must be within 100 years of today");
        let near = |date: &Date| (date.year() - today.year()).abs() <= 100;
        let anchor = start
            .map_or(Some(today), |start| start.after(today, 1))
            .filter(near)
            .ok_or_else(|| out_of_range("start"))?;
        let last = maturity.after(anchor, 1).filter(near).ok_or_else(|| out_of_range("maturity"))?;
        let first = if start.is_some() { self.calendar.on_or_after(anchor) } else { anchor };
        let last = self.calendar.on_or_after(last);
        self.not_past(fields, When::Date(last))?;
        if first >= last {
            return Err(fields.fault(
                "maturity",
                format_args!("must be after the start, {first}; for a trade that has begun, give its start"),
            ));
        }
        Ok(Life::Dated(Dated { anchor, start: first, maturity: last }))
    }
}

/// The fixing dates from `start` to `maturity`, a `period` apart and moved on to business days.
pub(crate) fn reset_dates(dates: &Dates<'_>, Dated { anchor, start, maturity }: Dated, period: When) -> Vec<Date> {
    // A reset within a few days of the maturity is the maturity, moved by a holiday.
    let margin = (0.25 * 365.0 * period.years().unwrap_or_default()).min(4.5);
    let inner = (1..=vol_mc::MAX_STEPS as i64)
        .map_while(|count| period.after(anchor, count))
        .map(|date| dates.calendar.on_or_after(date));
    let before_the_end = |date: &Date| date.duration_until(maturity).as_hours() as f64 > 24.0 * margin;
    let mut resets: Vec<Date> = [start].into_iter().chain(inner.take_while(before_the_end)).chain([maturity]).collect();
    resets.dedup();
    resets
}
