//! One quote with all that its row says of it.

use std::rc::Rc;

use crate::contract::Style;
use crate::draft::Source;
use crate::listing::Settlement;
use crate::text::Stamp;
use crate::{Exercise, Quote};

/// Where a row's single price comes from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Origin {
    /// A quote, a mark, or a trade of the day.
    Market,
    /// The exchange's settlement at the last close, in a column of last prices.
    Settlement,
    /// A trade of an earlier day.
    Stale,
}

pub(super) struct Record {
    /// Its strike is a place on the sheet's axis, and so may be a moneyness or a delta.
    pub quote: Quote,
    pub origin: Origin,
    pub root: Rc<str>,
    pub symbol: Rc<str>,
    /// The style of its contract's name, if it has one.
    pub style: Option<Style>,
    /// Whether the file marks it as adjusted for a split or a merger.
    pub is_adjusted: bool,
    pub stamp: Option<Stamp>,
    pub last_trade: Option<Stamp>,
    pub expiry: Option<Stamp>,
    /// The time to expiry, if given in years or minutes.
    pub maturity: Option<f64>,
    /// The same if given in days, which are too coarse to overrule the dates.
    pub days: Option<f64>,
    pub settlement: Option<Settlement>,
    pub spot: Option<f64>,
    pub forward: Option<f64>,
    pub rate: Option<f64>,
    pub discount: Option<f64>,
    pub dividend_yield: Option<f64>,
    pub exercise: Option<Exercise>,
    pub file: usize,
    pub line: usize,
    pub vendor_vol: Option<f64>,
}

impl Record {
    pub(super) fn source(&self) -> Source {
        Source { quote: self.quote, file: self.file, line: self.line, vendor_vol: self.vendor_vol }
    }

    /// What tells its expiry from others: the date, or else the bits of the time to it.
    pub(super) fn when(&self) -> Result<jiff::civil::Date, Option<u64>> {
        self.expiry.map(|stamp| stamp.date).ok_or(self.maturity.or(self.days).map(f64::to_bits))
    }

    /// What tells its option from others of its root.
    pub(super) fn series(&self) -> impl Ord + Copy + use<> {
        (self.when(), self.quote.strike.to_bits(), self.quote.option)
    }
}
