//! The day of the quotes, from expiry dates and the times to them.

use std::collections::BTreeMap;

use jiff::civil::Date;

use super::record::Record;
use crate::calendar::add_days;
use crate::session::Session;

/// A way to count the time to expiry.
#[derive(Clone, Copy)]
struct Count {
    /// How many days the file's year has, or none for its column of days.
    year: Option<f64>,
    business_days: bool,
}

const CALENDAR_YEARS: Count = Count { year: Some(365.25), business_days: false };
const CALENDAR_DAYS: Count = Count { year: None, business_days: false };
/// The likeliest first.
const COUNTS: [Count; 7] = [
    CALENDAR_YEARS,
    Count { year: Some(365.0), business_days: false },
    CALENDAR_DAYS,
    Count { year: Some(360.0), business_days: false },
    Count { year: Some(252.0), business_days: false },
    Count { year: None, business_days: true },
    Count { year: Some(252.0), business_days: true },
];
/// Business days are counted one by one, and no further than this.
const MAX_DAYS: f64 = 40_000.0;

/// An expiry with the years and the days to it.
type Term = (Date, (Option<f64>, Option<f64>));

/// A day of the quotes that was counted back.
pub(super) struct Counted {
    pub date: Date,
    /// Whether every expiry leads to it.
    pub is_agreed: bool,
}

impl Count {
    /// The day that each of `terms` leads back to.
    fn days(self, terms: &[Term], session: Session) -> impl Iterator<Item = Date> {
        terms.iter().filter_map(move |&(expiry, (years, days))| {
            let count = self
                .year
                .map_or(days, |year| Some(years? * year))
                .filter(|&count| 0.0 < count && count < MAX_DAYS)?
                .round();
            let back = |day: Date, _| session.calendar().previous(day);
            Some(if self.business_days {
                (0..count as u32).fold(expiry, back)
            } else {
                add_days(expiry, -(count as i64))
            })
        })
    }
}

pub(super) fn count_back(records: &[Record], session: Session) -> Option<Counted> {
    let term = |record: &Record| Some((session.settlement_day(record.expiry?.date), (record.maturity, record.days)));
    let terms: Vec<Term> = records.iter().filter_map(term).collect::<BTreeMap<_, _>>().into_iter().take(200).collect();
    // The shortest maturity depends least on the length of the year.
    let agreed = |count: Count| {
        let mut days = count.days(&terms, session);
        let first = days.next()?;
        days.all(|day| (day - first).get_days().abs() <= 1).then_some(first)
    };
    // Days say more than years, whose length is a convention.
    let by_days = agreed(CALENDAR_DAYS);
    let mut found = COUNTS
        .into_iter()
        .filter_map(agreed)
        .filter(|&day| by_days.is_none_or(|other| (day - other).get_days().abs() <= 1));
    let first = found.next();
    let open = first
        .filter(|&day| session.is_open(day))
        .or_else(|| found.find(|&day| session.is_open(day) && terms.len() > 2));
    let rough = || [CALENDAR_YEARS, CALENDAR_DAYS].into_iter().find_map(|count| count.days(&terms, session).next());
    match open.or(first) {
        Some(date) => Some(Counted { date, is_agreed: true }),
        None => rough().map(|date| Counted { date, is_agreed: false }),
    }
}
