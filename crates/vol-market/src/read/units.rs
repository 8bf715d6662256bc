//! What a file's numbers are: prices or vols, dollars or coins, percents or fractions, strikes or thousandths of them.

use vol_bs::OptionKind;
use vol_math::notice::Notice;

use super::layout::Layout;
use super::options::{QuoteUnit, ReadOptions, StrikeAxis};
use super::record::{Origin, Record};
use super::roles::Role;
use super::sheet::Sheet;
use crate::contract::Style;
use crate::error::{Error, cure};
use crate::parity::median;

/// A median vol above this is in percent.
const PERCENT_VOL: f64 = 3.0;
/// A rate above this is in percent.
const PERCENT_RATE: f64 = 0.3;
/// Options on a coin that is worth less than this are quoted in dollars.
const LEAST_COIN_STRIKE: f64 = 5.0;

fn is_on_coin(record: &Record) -> bool {
    matches!(record.style, Some(Style::Coin { .. }))
}

/// Finds whether the quotes are vols, and brings vols, prices, rates and strikes to plain units.
pub(super) fn settle(sheet: &mut Sheet, layout: &Layout, is_grid: bool, options: &ReadOptions) -> Result<(), Error> {
    let records = &sheet.records;
    let asks = || records.iter().map(|record| record.quote.ask).filter(|&ask| ask > 0.0);
    let typical = median(asks()).unwrap_or(0.0);
    // Prices fall to almost nothing in the wings, and vols do not.
    let level = 20 * asks().filter(|&ask| ask < 0.2 * typical).count() <= asks().count();
    let in_cash = sheet.axis.kind == StrikeAxis::Price && !records.iter().any(is_on_coin);
    sheet.unit = match options.unit {
        Some(unit) => unit,
        None if layout.measure.is_vol() => QuoteUnit::Vol,
        None if sheet.untyped && level && (is_grid || layout.column(Role::Forward).is_some()) => QuoteUnit::Vol,
        None if in_cash && level && are_too_cheap(records) && !strikes_are_thousandths(records, QuoteUnit::Price) => {
            let cause = format!("quotes such as {typical} barely change with the strike, as vols do and prices do not");
            return Err(Error::ambiguous(cause, cure!("{unit vol|price}")));
        }
        None => QuoteUnit::Price,
    };
    if sheet.untyped && sheet.unit != QuoteUnit::Vol && !records.is_empty() {
        let flag = cure!("{option call|put}, {column option=HEADER}, or {unit vol} if the quotes are implied vols");
        return Err(Error::ambiguous("the file does not say which quotes are calls and which are puts", flag));
    }
    let thousandths = || {
        in_cash
            && layout.key(Role::Strike) == "strikeprice"
            && sheet.unit != QuoteUnit::Coin
            && strikes_are_thousandths(records, sheet.unit)
    };
    if let Some(scale) = options.strike_scale.or_else(|| thousandths().then_some(1000.0)) {
        sheet.records.iter_mut().for_each(|record| record.quote.strike /= scale);
    }
    let is_percent = sheet.unit == QuoteUnit::Vol && typical > PERCENT_VOL && options.price_scale.is_none();
    if is_percent {
        sheet.notices.push(Notice::info("read_as_percents", format!("vols such as {typical:.1} are read as percents")));
    }
    if let Some(scale) = options.price_scale.or(is_percent.then_some(100.0)) {
        sheet
            .records
            .iter_mut()
            .for_each(|Record { quote, .. }| (quote.bid, quote.ask) = (quote.bid / scale, quote.ask / scale));
    }
    let vendor_vols = sheet.records.iter().filter_map(|record| record.vendor_vol).filter(|&vol| vol > 0.0);
    if median(vendor_vols).is_some_and(|vol| vol > PERCENT_VOL) {
        sheet.records.iter_mut().flat_map(|record| &mut record.vendor_vol).for_each(|vol| *vol /= 100.0);
    }
    note_measure(sheet, layout);
    read_percents(sheet, "rates", |record| &mut record.rate);
    read_percents(sheet, "dividend yields", |record| &mut record.dividend_yield);
    Ok(())
}

/// Whether options on a coin are priced in it. Exchanges that differ in this use the same names, so bounds decide: a
/// call is worth less than one coin, and a put near the money is too.
pub(super) fn are_in_coin(records: &[Record]) -> bool {
    let bids =
        |option| records.iter().filter(move |record| record.quote.option == option).map(|record| record.quote.bid);
    let share_above_one =
        |option| bids(option).filter(|&bid| bid > 1.0).count() as f64 / bids(option).count().max(1) as f64;
    records.iter().all(|record| record.style != Some(Style::Coin { in_dollars: true }))
        && records.iter().any(is_on_coin)
        && share_above_one(OptionKind::Call) < 0.05
        && share_above_one(OptionKind::Put) < 0.3
        && median(records.iter().map(|record| record.quote.strike)).is_some_and(|strike| strike >= LEAST_COIN_STRIKE)
}

/// Says where the prices are something less than quotes.
fn note_measure(sheet: &mut Sheet, layout: &Layout) {
    let settled = sheet.records.iter().filter(|record| record.origin == Origin::Settlement).count();
    if layout.measure == Role::Last && 2 * settled < sheet.records.len() {
        let text =
            "the file has last trades and no quotes: they are of different moments, so forwards and vols are noisy";
        let cure = "; to read a column of implied vols instead, pass {column vol=HEADER}";
        sheet.notices.push(Notice::warning("last_trades", text).then(cure));
    }
    let has_markets =
        layout.legs.iter().all(|&leg| layout.of(leg, Role::Ask).is_some() && layout.of(leg, Role::Bid).is_some());
    if layout.measure != Role::Bid && has_markets && !layout.is_by_hand(layout.measure) {
        let text = format!(
            "no option has an ask, as when the market is closed, so the column of {} is read instead",
            layout.measure.name()
        );
        sheet.notices.push(Notice::warning("no_asks", text));
    }
}

/// Brings a column of `what` to fractions if any of it is too large to be one.
fn read_percents(sheet: &mut Sheet, what: &str, field: fn(&mut Record) -> &mut Option<f64>) {
    let least = if sheet.provenance.percent_rates { 0.0 } else { PERCENT_RATE };
    if sheet.records.iter_mut().flat_map(field).any(|rate| rate.abs() > least) {
        sheet.notices.push(Notice::info("read_as_percents", format!("the column of {what} is read as percents")));
        sheet.records.iter_mut().flat_map(field).for_each(|rate| *rate /= 100.0);
    }
}

/// Whether even the dearest quote is below what an option at the money is worth on its last day.
fn are_too_cheap(records: &[Record]) -> bool {
    let dearest = records.iter().map(|record| record.quote.ask).fold(0.0, f64::max);
    let strike = median(records.iter().map(|record| record.quote.strike)).unwrap_or(0.0);
    dearest > 0.0 && dearest < PERCENT_VOL.min(1e-3 * strike)
}

/// Whether strikes are a thousand times too large for the prices, as in some OptionMetrics exports.
fn strikes_are_thousandths(records: &[Record], unit: QuoteUnit) -> bool {
    if let Some(ratio) =
        median(records.iter().filter_map(|record| Some(record.quote.strike / record.forward.or(record.spot)?)))
    {
        return ratio > 100.0;
    }
    // In the money a price moves about one for one with the strike.
    let slope = |pair: &[Record]| {
        (pair[0].quote.mid() - pair[1].quote.mid()).abs() / (pair[0].quote.strike - pair[1].quote.strike).abs()
    };
    let is_run = |pair: &&[Record]| pair[0].quote.option == pair[1].quote.option && pair[0].expiry == pair[1].expiry;
    let dearest = records.iter().map(|record| record.quote.bid).fold(0.0, f64::max);
    unit == QuoteUnit::Price
        && dearest > 0.0
        && records.iter().all(|record| record.quote.strike % 10.0 == 0.0)
        && median(records.iter().map(|record| record.quote.strike)).is_some_and(|strike| strike > 100.0 * dearest)
        && records.windows(2).filter(is_run).map(slope).filter(|slope| slope.is_finite()).all(|slope| slope < 0.05)
}
