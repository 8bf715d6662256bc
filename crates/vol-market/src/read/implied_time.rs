//! The time of a coin's quotes, from the vols that the exchange gives beside their prices.

use std::collections::BTreeMap;

use jiff::SignedDuration;
use jiff::civil::{Date, Time};
use vol_bs::{Moneyness, OptionKind};

use super::options::QuoteUnit;
use super::record::Record;
use crate::parity::median;
use crate::session::Session;

/// Quotes nearest the money that are used, and the fewest that will do.
const NEAR_QUOTES: usize = 5;
const MIN_QUOTES: usize = 3;
/// Further from expiry than this, the rounding of prices is worth hours.
const MAX_DAYS: f64 = 4.0;

/// The time on `date` at which the vendor's vols give the prices of the first expiry.
pub(super) fn implied_time(records: &[Record], date: Date, unit: QuoteUnit, session: Session) -> Option<Time> {
    let live = || records.iter().filter(|record| record.quote.is_two_sided() && record.quote.bid <= record.quote.ask);
    let expiry = live().filter_map(|record| Some(record.expiry?.date)).filter(|&expiry| expiry >= date).min()?;
    let quoted: Vec<&Record> = live().filter(|record| record.when() == Ok(expiry)).collect();
    let mids = |option| -> BTreeMap<u64, f64> {
        let quotes = quoted.iter().map(|record| record.quote).filter(|quote| quote.option == option);
        quotes.map(|quote| (quote.strike.to_bits(), quote.mid())).collect()
    };
    let (calls, puts, in_coin) = (mids(OptionKind::Call), mids(OptionKind::Put), unit == QuoteUnit::Coin);
    let by_parity = calls.iter().filter_map(|(strike, call)| {
        let (difference, strike) = (call - puts.get(strike)?, f64::from_bits(*strike));
        Some(if in_coin { strike / (1.0 - difference) } else { strike + difference })
    });
    let forward = median(quoted.iter().filter_map(|record| record.forward))
        .or_else(|| median(by_parity))
        .filter(|&forward| forward > 0.0)?;
    let years = |record: &&Record| {
        let moneyness = Moneyness((record.quote.strike / forward).ln());
        let price = record.quote.mid() / if in_coin { 1.0 } else { forward };
        let total_vol = moneyness.implied_total_vol(price).filter(|_| record.quote.option == moneyness.otm_option())?;
        Some((moneyness.0.abs(), (total_vol / record.vendor_vol.filter(|&vol| vol > 0.0)?).powi(2)))
    };
    let mut found: Vec<(f64, f64)> = quoted.iter().filter_map(years).collect();
    found.sort_by(|a, b| a.0.total_cmp(&b.0));
    let days =
        365.0 * median(found.iter().take(NEAR_QUOTES).map(|found| found.1)).filter(|_| found.len() >= MIN_QUOTES)?;
    let settlement = expiry.to_datetime(session.usual_settlement("", expiry));
    let moment =
        settlement.checked_sub(SignedDuration::from_mins((days.min(MAX_DAYS) * 1440.0).round() as i64)).ok()?;
    (days < MAX_DAYS && moment.date() == date).then_some(moment.time())
}
