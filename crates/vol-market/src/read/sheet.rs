//! The records of one table or several, with what is known of them all.

use jiff::civil::Time;
use vol_math::notice::Notices;

use super::axis::Axis;
use super::facts::Facts;
use super::options::QuoteUnit;
use super::record::Record;
use crate::calendar::Calendar;
use crate::error::Error;
use crate::{Counts, Rejection};

/// The rows that cannot be read.
#[derive(Default)]
pub(super) struct Faults {
    pub quotes: usize,
    /// The line of the first, and what is wrong with it.
    pub first: Option<(usize, String)>,
}

/// What a table's headers and cells show of where it is from.
#[derive(Default, Clone, Copy)]
pub(super) struct Provenance {
    /// The exchange that its layout belongs to.
    pub exchange: Option<Calendar>,
    /// The time of day that its headers name.
    pub time: Option<Time>,
    /// Whether the header of its stamps speaks of a time, and not only of a date.
    pub is_timed: bool,
    /// Whether the layout is that of a vendor of stock options.
    pub of_stocks: bool,
    pub on_futures: bool,
    /// Whether its exchange lists European options only.
    pub is_european: bool,
    /// Whether rates are percents, however small.
    pub percent_rates: bool,
}

pub(super) struct Sheet {
    pub records: Vec<Record>,
    pub faults: Faults,
    pub facts: Facts,
    pub provenance: Provenance,
    pub unit: QuoteUnit,
    pub axis: Axis,
    /// Whether it names no quote's side.
    pub untyped: bool,
    /// Whether its prices are last trades.
    pub is_last: bool,
    /// Whether its times to expiry are tenors such as `3M`, which only label the dates.
    pub has_tenors: bool,
    /// How its columns were understood, for messages.
    pub reading: String,
    pub notices: Notices,
}

impl Sheet {
    pub(super) fn join(&mut self, other: Self) -> Result<(), Error> {
        let dates = self.facts.stamp.zip(other.facts.stamp).map(|(one, other)| (one.date, other.date));
        let kind = |sheet: &Self| (sheet.unit, sheet.untyped, sheet.axis.kind);
        if kind(self) != kind(&other) || dates.is_some_and(|(one, other)| one != other) {
            return Err(Error::Content("the files of one chain must be of one day, and all prices or all vols".into()));
        }
        self.records.extend(other.records);
        self.faults.quotes += other.faults.quotes;
        self.faults.first = self.faults.first.take().or(other.faults.first);
        self.facts = self.facts.clone().or(other.facts);
        self.notices.extend(other.notices);
        Ok(())
    }

    pub(super) fn keep(&mut self, counts: &mut Counts, otherwise: Rejection, wanted: impl FnMut(&Record) -> bool) {
        let before = self.records.len();
        self.records.retain(wanted);
        counts.reject(otherwise, before - self.records.len());
    }
}

/// `error` with how the columns were understood.
pub(super) fn with_reading(error: Error, reading: &str) -> Error {
    error.reworded(|cause| format!("{cause} (read {reading})"))
}
