//! What a file's numbers are: prices or vols, percents or fractions, strikes or thousandths of them.

use vol_math::notice::Notice;

use super::columns::{Layout, Role};
use super::record::Record;
use super::sheet::Sheet;
use crate::error::cure;
use crate::parity::median;
use crate::{Error, QuoteUnit, ReadOptions};

/// A median vol above this is in percent.
const PERCENT_VOL: f64 = 3.0;

impl Sheet {
    /// Finds what the quotes are, and brings vols, rates and strikes to plain units.
    pub(super) fn settle_units(&mut self, layout: &Layout, options: &ReadOptions) -> Result<(), Error> {
        let asks = || self.records.iter().map(|record| record.quote.ask).filter(|&ask| ask > 0.0);
        let typical = median(asks()).unwrap_or(0.0);
        // Prices fall to almost nothing in the wings, and vols do not.
        let level = 20 * asks().filter(|&ask| ask < 0.2 * typical).count() <= asks().count();
        self.unit = match options.unit {
            Some(unit) => unit,
            None if matches!(layout.measure, Role::BidVol | Role::Vol) => QuoteUnit::Vol,
            None if self.untyped && level && (self.is_grid || layout.column(Role::Forward).is_some()) => QuoteUnit::Vol,
            None if self.unit == QuoteUnit::Coin => QuoteUnit::Coin,
            None if level && self.are_too_cheap() && !self.strikes_are_thousandths() => {
                let cause =
                    format!("quotes such as {typical} barely change with the strike, as vols do and prices do not");
                return Err(Error::ambiguous(cause, cure!("{unit vol|price}")));
            }
            None => QuoteUnit::Price,
        };
        if self.untyped && self.unit != QuoteUnit::Vol && !self.records.is_empty() {
            let flag = cure!("{option call|put}, {column option=HEADER}, or {unit vol} if the quotes are implied vols");
            return Err(Error::ambiguous("the file does not say which quotes are calls and which are puts", flag));
        }
        if self.unit == QuoteUnit::Vol && typical > PERCENT_VOL {
            self.notices
                .push(Notice::info("read_as_percents", format!("vols such as {typical:.1} are read as percents")));
            self.records
                .iter_mut()
                .for_each(|Record { quote, .. }| (quote.bid, quote.ask) = (quote.bid / 100.0, quote.ask / 100.0));
        }
        if layout.measure == Role::Last {
            let text =
                "the file has last trades and no quotes: they are of different moments, so forwards and vols are noisy";
            let cure = "; to read a column of implied vols instead, pass {column vol=HEADER}";
            self.notices.push(Notice::warning("last_trades", text).then(cure));
        }
        self.read_percents("rates", |record| &mut record.rate);
        self.read_percents("dividend yields", |record| &mut record.dividend_yield);
        let thousandths = || {
            layout.key(Role::Strike) == "strikeprice" && self.unit != QuoteUnit::Coin && self.strikes_are_thousandths()
        };
        if let Some(scale) = options.strike_scale.or_else(|| thousandths().then_some(1000.0)) {
            self.records.iter_mut().for_each(|record| record.quote.strike /= scale);
        }
        Ok(())
    }

    /// Brings a column of `what` to fractions if any of it is too large to be one.
    fn read_percents(&mut self, what: &str, field: fn(&mut Record) -> &mut Option<f64>) {
        if self.records.iter_mut().flat_map(field).any(|rate| rate.abs() > 0.3) {
            self.notices.push(Notice::info("read_as_percents", format!("the column of {what} is read as percents")));
            self.records.iter_mut().flat_map(field).for_each(|rate| *rate /= 100.0);
        }
    }

    /// Whether even the dearest quote is below what an option at the money is worth on its last day.
    fn are_too_cheap(&self) -> bool {
        let dearest = self.records.iter().map(|record| record.quote.ask).fold(0.0, f64::max);
        let strike = median(self.records.iter().map(|record| record.quote.strike)).unwrap_or(0.0);
        dearest > 0.0 && dearest < PERCENT_VOL.min(1e-3 * strike)
    }

    /// Whether strikes are a thousand times too large for the prices, as in some OptionMetrics exports.
    fn strikes_are_thousandths(&self) -> bool {
        if let Some(ratio) =
            median(self.records.iter().filter_map(|record| Some(record.quote.strike / record.forward.or(record.spot)?)))
        {
            return ratio > 100.0;
        }
        // In the money a price moves about one for one with the strike.
        let slope = |pair: &[Record]| {
            (pair[0].quote.mid() - pair[1].quote.mid()).abs() / (pair[0].quote.strike - pair[1].quote.strike).abs()
        };
        let is_run =
            |pair: &&[Record]| pair[0].quote.option == pair[1].quote.option && pair[0].expiry == pair[1].expiry;
        let dearest = self.records.iter().map(|record| record.quote.bid).fold(0.0, f64::max);
        self.unit == QuoteUnit::Price
            && dearest > 0.0
            && self.records.iter().all(|record| record.quote.strike % 10.0 == 0.0)
            && median(self.records.iter().map(|record| record.quote.strike))
                .is_some_and(|strike| strike > 100.0 * dearest)
            && self
                .records
                .windows(2)
                .filter(is_run)
                .map(slope)
                .filter(|slope| slope.is_finite())
                .all(|slope| slope < 0.05)
    }
}
