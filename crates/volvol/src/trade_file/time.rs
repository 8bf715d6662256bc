//! Years, tenors and dates, and the fixings behind a trade that has begun.

use jiff::Span;
use vol_market::{Calendar, Chain, Date, Slice};
use vol_products::Past;

use super::fields::Fields;
use super::trade::Context;
use crate::{Error, FittedChain, Market};

/// A move this large between the last fixing and the spot is more likely a mismatch of inputs.
const LARGE_OPEN_RETURN: f64 = 0.2;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum When {
    Years(f64),
    Tenor { months: i64, days: i64 },
    Date(Date),
}

/// The years in a number or a tenor, as trade files read them: `"1m"` is 1/12, `"1w"` is 7/365 and `"1y6m"` is 1.5.
///
/// # Errors
/// [`Error::Input`] for anything else.
pub fn parse_tenor(text: &str) -> Result<f64, Error> {
    let years = text.trim().parse().ok().or_else(|| When::parse(text)?.years()).filter(|years| years.is_finite());
    years.ok_or_else(|| {
        Error::Input(format!("{text:?} is no length of time; write years as a number, or a tenor such as 6m"))
    })
}

impl When {
    /// A date or a tenor.
    pub(super) fn parse(text: &str) -> Option<Self> {
        let text = text.trim().to_lowercase();
        if let Ok(date) = text.parse() {
            return Some(Self::Date(date)).filter(|_| text.contains('-'));
        }
        let (sign, parts) = text.strip_prefix('-').map_or((1.0, &*text), |rest| (-1.0, rest));
        let (mut months, mut days) = (0.0_f64, 0.0_f64);
        for part in parts.split_inclusive(['y', 'm', 'w', 'd']) {
            let (count, unit) = part.split_at_checked(part.len() - 1)?;
            let count = sign * count.trim().parse::<f64>().ok().filter(|count| (0.0..1e6).contains(count))?;
            match unit {
                "y" => months += 12.0 * count,
                "m" => months += count,
                "w" => days += 7.0 * count,
                "d" => days += count,
                _ => return None,
            }
        }
        let whole = months.fract() == 0.0 && days.fract() == 0.0;
        Some(if whole {
            Self::Tenor { months: months as i64, days: days as i64 }
        } else {
            Self::Years(months / 12.0 + days / 365.0)
        })
        .filter(|_| !parts.is_empty())
    }

    pub(super) fn years(self) -> Option<f64> {
        match self {
            Self::Years(years) => Some(years),
            Self::Tenor { months, days } => Some(months as f64 / 12.0 + days as f64 / 365.0),
            Self::Date(_) => None,
        }
    }

    pub(super) fn date(self) -> Option<Date> {
        if let Self::Date(date) = self { Some(date) } else { None }
    }

    /// The date itself, or `count` of these lengths after `origin`, by the calendar.
    pub(super) fn after(self, origin: Date, count: i64) -> Option<Date> {
        let (months, days) = match self {
            Self::Date(date) => return Some(date),
            Self::Tenor { months, days } => (months * count, days * count),
            Self::Years(years) if ((12.0 * years).round() - 12.0 * years).abs() < 1e-3 => {
                (((12.0 * years).round() as i64).checked_mul(count)?, 0)
            }
            Self::Years(years) => (0, (365.0 * years * count as f64).round() as i64),
        };

        origin.checked_add(Span::new().try_months(months).ok()?.try_days(days).ok()?).ok()
    }
}

/// From a trade's start to its maturity.
pub(super) enum Life {
    /// In years from today; the start is `None` if the file leaves it out.
    Years {
        start: Option<f64>,
        maturity: f64,
    },
    Dates(Dated),
}

#[derive(Clone, Copy)]
pub(super) struct Dated {
    /// The start as written, which resets count from.
    anchor: Date,
    /// The business days on which it starts and ends.
    pub(super) start: Date,
    pub(super) maturity: Date,
}

pub(super) struct Clock<'a> {
    today: Option<Date>,
    pub(super) calendar: Calendar,
    /// Today's listed expiries, whose times count the hours of the quotes and of the settlement.
    listed: &'a [Slice],
}

impl<'a> Clock<'a> {
    pub(super) fn new(market: &'a Market) -> Self {
        Self::listing(market, market.chain.as_deref())
    }

    pub(super) fn listing(market: &Market, chain: Option<&'a FittedChain>) -> Self {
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

    pub(super) fn today(&self) -> Result<Date, Error> {
        self.today.ok_or_else(|| {
            Error::Input("a date needs the valuation date; give date under [market], --date or --chain".into())
        })
    }

    /// Years from today, at 365 days a year; to a later day that is a listed expiry, the chain's own figure.
    pub(super) fn years(&self, when: When) -> Result<f64, Error> {
        match when {
            When::Date(date) => {
                let by_days = self.today()?.duration_until(date).as_secs_f64() / (365.0 * 86_400.0);
                Ok(self.listed_years(date).filter(|_| by_days > 0.0).unwrap_or(by_days))
            }
            length => Ok(length.years().unwrap_or_default()),
        }
    }

    /// The years to the key `maturity`, which has not passed.
    pub(super) fn maturity(&self, fields: &Fields<'_>) -> Result<f64, Error> {
        let maturity = fields.required("maturity", Fields::when)?;
        maturity.date().and_then(|date| self.listed_years(date)).map_or_else(|| self.not_past(fields, maturity), Ok)
    }

    fn not_past(&self, fields: &Fields<'_>, maturity: When) -> Result<f64, Error> {
        match self.years(maturity)? {
            years if years < 0.0 => {
                Err(fields.fault("maturity", "has passed; remove the trade, or value it on an earlier date"))
            }
            years => Ok(vol_math::check::time("maturity", years)?),
        }
    }

    /// From `start` to the key `maturity`. After a start date, a length counts from it.
    pub(super) fn life(&self, fields: &Fields<'_>, start: Option<When>) -> Result<Life, Error> {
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
        Ok(Life::Dates(Dated { anchor, start: first, maturity: last }))
    }
}

/// The closes of the `dates` up to today. Today's is the spot, unless the file of closes has it.
pub(super) fn past_closes(dates: &[Date], market: &Market) -> Result<Vec<f64>, Error> {
    let today = Clock::new(market).today()?;
    let past = &dates[..dates.partition_point(|&date| date <= today)];
    let known = |date: Date| market.closes.as_ref().and_then(|closes| closes.get(date));
    let mut missing = past.iter().filter(|&&date| date < today && known(date).is_none());
    match (missing.next(), &market.closes) {
        (None, _) => past
            .iter()
            .map(|&date| {
                known(date).map_or_else(
                    || market.known_spot().map_err(|error| error.at(format_args!("the fixing of {date}"))),
                    Ok,
                )
            })
            .collect(),
        (Some(date), None) => Err(Error::Input(format!(
            "the fixing of {date} is missing; give a file of closes (--closes FILE), or the past in the trade"
        ))),
        (Some(date), Some(_)) => {
            let more = Some(missing.count())
                .filter(|&more| more > 0)
                .map(|more| format!(", and {more} more"))
                .unwrap_or_default();
            Err(Error::Input(format!(
                "the fixing of {date} is missing from the closes{more}; add it, or set calendar under [market]"
            )))
        }
    }
}

/// What has fixed on `dates`, from the closes.
pub(super) fn past_from_closes(dates: &[Date], context: &mut Context<'_>) -> Result<Past, Error> {
    let (market, today) = (context.market, context.clock.today()?);
    if dates[0] >= today {
        return Ok(Past::default());
    }
    let closes = past_closes(dates, market)?;
    let returns = closes.windows(2).map(|pair| pair[1] / pair[0] - 1.0).collect();
    let last = closes[closes.len() - 1];
    let open_return = if closes.len() == dates.len() { 0.0 } else { market.known_spot()? / last - 1.0 };
    context.fixes_at_spot =
        dates.contains(&today) && market.closes.as_ref().is_none_or(|closes| closes.get(today).is_none());
    let days = today.duration_since(dates[closes.len() - 1]).as_hours() / 24;
    if open_return.abs() > LARGE_OPEN_RETURN * (days as f64 / 30.0).max(1.0).sqrt() {
        let percent = 100.0 * open_return;
        context.warnings.push(format!(
            "the spot is {percent:+.0}% from the last fixing, {last}; check that the closes are of this underlying"
        ));
    }
    Ok(Past { returns, open_return })
}

/// The fixing dates from `start` to `maturity`, a `period` apart and moved on to business days.
pub(super) fn reset_dates(clock: &Clock<'_>, Dated { anchor, start, maturity }: Dated, period: When) -> Vec<Date> {
    // A reset within a few days of the maturity is the maturity, moved by a holiday.
    let margin = (0.25 * 365.0 * period.years().unwrap_or_default()).min(4.5);
    let inner = (1..=vol_mc::MAX_STEPS as i64)
        .map_while(|count| period.after(anchor, count))
        .map(|date| clock.calendar.on_or_after(date));
    let before_the_end = |date: &Date| date.duration_until(maturity).as_hours() as f64 > 24.0 * margin;
    let mut dates: Vec<Date> = [start].into_iter().chain(inner.take_while(before_the_end)).chain([maturity]).collect();
    dates.dedup();
    dates
}
