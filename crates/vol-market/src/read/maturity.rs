//! The time to each expiry, where a file gives it in more than one way.

use jiff::civil::Date;
use vol_math::notice::Notice;

use super::moment::Moment;
use super::options::ReadOptions;
use super::roles::Role;
use crate::draft::Setting;
use crate::error::{Error, cure};
use crate::session::Session;

const DAY: f64 = 1.0 / 365.0;
/// How far a column of years may be from the dates, with and without a known time of day: an expiry may settle at the
/// open or the close, and quotes may be of either.
const SLACK: [f64; 2] = [0.3 * DAY, 0.75 * DAY];
/// The same for each year to expiry, which may have 365.25 days.
const SLACK_A_YEAR: f64 = 0.002;
/// A column of days may count both ends, and from a download after a long weekend.
const DAYS_SLACK: f64 = 4.5 * DAY;
/// Years written to two places are this far off.
const ROUNDING: f64 = 0.005;

/// What a file says of the time to one expiry, all in years.
pub(super) struct Times {
    pub expiry: Option<Date>,
    /// From the moment of the quotes to that of the settlement.
    pub dated: Option<f64>,
    pub years: Option<f64>,
    pub days: Option<f64>,
    pub line: usize,
}

/// Which of them holds, for the whole chain.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Timing {
    Years,
    Days,
    Dates,
    /// The dates, against a column of years on which the file's vols rest.
    DatesAgainstYears,
}

impl Timing {
    pub(super) fn maturity(self, times: &Times) -> Option<f64> {
        let (dated, years, days) = (times.dated, times.years, times.days);
        match self {
            Self::Years => years.or(dated).or(days),
            Self::Days => days.or(dated).or(years),
            Self::Dates | Self::DatesAgainstYears => dated.or(years).or(days),
        }
    }

    /// What turns a vol on the file's clock into the one that gives the same price on ours.
    pub(super) fn vol_factor(self, times: &Times) -> f64 {
        let both = times.years.zip(times.dated).filter(|&(years, dated)| years > 0.0 && dated > 0.0);
        both.filter(|_| self == Self::DatesAgainstYears).map_or(1.0, |(years, dated)| (years / dated).sqrt())
    }
}

/// The first expiry at which `column` is further from the dates than `slack` allows, with both times.
fn conflict(all: &[Times], column: fn(&Times) -> Option<f64>, slack: f64) -> Option<(&Times, f64, f64)> {
    let pairs = all.iter().filter_map(|times| Some((times, column(times)?, times.dated.filter(|&dated| dated > 0.0)?)));
    pairs.into_iter().find(|(_, given, dated)| (given - dated).abs() > slack + SLACK_A_YEAR * dated)
}

fn disagreement((times, given, dated): (&Times, f64, f64), outcome: &str) -> Notice {
    let expiry = times.expiry.map(|expiry| expiry.to_string()).unwrap_or_default();
    let text = format!(
        "the time to {expiry} is given as {:.1} days ({given:.4} years), but the dates make it {:.1}; {outcome}",
        given / DAY,
        dated / DAY
    );
    let notice = Notice::warning("times_disagree", text).at_expiry(expiry).at_line(times.line);
    notice.with_figure("given", given).with_figure("by_dates", dated)
}

/// Whether the column of days counts those on which the market is open.
fn are_business_days(all: &[Times], session: Session, today: Option<Date>) -> bool {
    all.iter().filter_map(|times| Some((today?, times.expiry?, times.days?))).take(5).all(|(today, expiry, days)| {
        let count = session.calendar().count(today..=expiry) as f64;
        (count - days / DAY).abs() <= 3.0 + 0.05 * count
    })
}

/// Decides between dates, years and days. Dates win a conflict, unless the user named the other.
pub(super) fn choose(
    all: &[Times],
    has_tenors: bool,
    (session, moment): (Session, &Moment),
    setting: &mut Setting,
    options: &ReadOptions,
) -> Result<Timing, Error> {
    let is_named = |role| options.columns.iter().any(|column| column.role() == Some(role));
    let sets_clock = options.time.is_some() || options.settlement.is_some();
    if sets_clock
        && all.iter().all(|times| times.dated.is_none())
        && all.iter().all(|times| times.years.or(times.days).is_some())
        && (options.settlement.is_some() || setting.date.is_none())
    {
        let cause = "the file gives times to expiry and not both dates, so a time of day can have no effect";
        return Err(Error::ambiguous(cause, cure!("no {time} or {settlement}")));
    }
    let slack = SLACK[usize::from(!moment.is_timed)];
    if is_named(Role::Days) {
        let found = conflict(all, |times| times.days, DAY + slack);
        setting.notices.extend(found.map(|found| disagreement(found, "the column that was named is used")));
        return Ok(if found.is_some() { Timing::Days } else { Timing::Dates });
    }
    let against_years = conflict(all, |times| times.years, slack).filter(|_| !moment.is_rough);
    if is_named(Role::Years) || is_named(Role::Minutes) || !options.maturity.is_empty() {
        setting.notices.extend(against_years.map(|found| disagreement(found, "the time that was named is used")));
        return Ok(Timing::Years);
    }
    let has_years = all.iter().any(|times| times.years.is_some());
    if let Some(found) = conflict(all, |times| times.days, DAYS_SLACK)
        .filter(|_| !has_years && !moment.is_rough && !are_business_days(all, session, setting.date))
    {
        setting
            .notices
            .push(disagreement(found, "the dates are used").then("; to use the column, pass {column days=HEADER}"));
    }
    let are_rounded =
        all.iter().filter_map(|times| times.years).all(|years| (100.0 * years - (100.0 * years).round()).abs() < 1e-9);
    let only_label = has_tenors || are_rounded && conflict(all, |times| times.years, slack + ROUNDING).is_none();
    Ok(match against_years {
        _ if moment.is_rough && has_years => Timing::Years,
        Some(_) if only_label => Timing::Dates,
        Some(found) => {
            let outcome = "time is taken from the dates, and any vols in the file become prices on its own clock first";
            setting
                .notices
                .push(disagreement(found, outcome).then("; to keep the column, pass {column maturity=HEADER}"));
            Timing::DatesAgainstYears
        }
        None if sets_clock || !options.expiry.is_empty() => Timing::DatesAgainstYears,
        None if has_years => Timing::Years,
        None => Timing::Dates,
    })
}
