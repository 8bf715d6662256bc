//! Years, tenors and dates, as a user writes them.

use jiff::Span;
use vol_market::Date;

use crate::error::Error;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum When {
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
    pub(crate) fn parse(text: &str) -> Option<Self> {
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

    pub(crate) fn years(self) -> Option<f64> {
        match self {
            Self::Years(years) => Some(years),
            Self::Tenor { months, days } => Some(months as f64 / 12.0 + days as f64 / 365.0),
            Self::Date(_) => None,
        }
    }

    pub(crate) fn date(self) -> Option<Date> {
        if let Self::Date(date) = self { Some(date) } else { None }
    }

    /// The date itself, or `count` of these lengths after `origin`, by the calendar.
    pub(crate) fn after(self, origin: Date, count: i64) -> Option<Date> {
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
