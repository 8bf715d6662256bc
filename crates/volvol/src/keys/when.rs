//! Years, tenors and dates, as a user writes them.

use jiff::Span;
use jiff::civil::DateTime;
use vol_market::{Date, Tenor, Time};

use crate::error::Error;

/// Keeps a tenor times a number of periods within an integer.
const LONGEST_COUNT: f64 = 1.2e7;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum When {
    Years(f64),
    Tenor {
        months: i64,
        days: i64,
    },
    Date(Date),
    /// With a time of day, in the market's own time.
    Moment(Date, Time),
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
    pub(crate) fn parse(text: &str) -> Option<Self> {
        let text = text.trim().to_lowercase();
        if text.contains(':') {
            // A zone or an offset would be dropped in silence.
            let is_local = text.bytes().all(|byte| byte.is_ascii_digit() || b"-t :.".contains(&byte))
                && text.matches('-').count() == 2;
            return text
                .parse()
                .ok()
                .filter(|_| is_local)
                .map(|moment: DateTime| Self::Moment(moment.date(), moment.time()));
        }
        if let Ok(date) = text.parse() {
            return Some(Self::Date(date)).filter(|_| text.contains('-'));
        }
        let tenor @ Tenor { months, days, .. } = Tenor::parse(&text)?;
        let is_whole = months.fract() == 0.0 && days.fract() == 0.0;
        let when = if is_whole {
            Self::Tenor { months: months as i64, days: days as i64 }
        } else {
            Self::Years(tenor.years())
        };
        (months.abs().max(days.abs()) < LONGEST_COUNT).then_some(when)
    }

    pub(crate) fn years(self) -> Option<f64> {
        match self {
            Self::Years(years) => Some(years),
            Self::Tenor { months, days } => Some(months as f64 / 12.0 + days as f64 / 365.0),
            Self::Date(_) | Self::Moment(..) => None,
        }
    }

    pub(crate) fn date(self) -> Option<Date> {
        if let Self::Date(date) | Self::Moment(date, _) = self { Some(date) } else { None }
    }

    pub(crate) fn time(self) -> Option<Time> {
        if let Self::Moment(_, time) = self { Some(time) } else { None }
    }

    /// The date itself, or `count` of these lengths after `origin`, by the calendar.
    pub(crate) fn after(self, origin: Date, count: i64) -> Option<Date> {
        let (months, days) = match self {
            Self::Date(date) | Self::Moment(date, _) => return Some(date),
            Self::Tenor { months, days } => (months * count, days * count),
            Self::Years(years) if ((12.0 * years).round() - 12.0 * years).abs() < 1e-3 => {
                (((12.0 * years).round() as i64).checked_mul(count)?, 0)
            }
            Self::Years(years) => (0, (365.0 * years * count as f64).round() as i64),
        };

        origin.checked_add(Span::new().try_months(months).ok()?.try_days(days).ok()?).ok()
    }
}
