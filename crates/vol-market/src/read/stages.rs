//! The stages of reading a chain, in order.

use std::path::Path;

use vol_math::notice::Notice;

use super::options::{QuoteUnit, ReadOptions};
use super::roles::Role;
use super::sheet::{Sheet, with_reading};
use super::{axis, drafts, moment, source, symbol, units};
use crate::calendar::Calendar;
use crate::contract::Style;
use crate::draft::{Draft, Setting};
use crate::error::Error;
use crate::parity::median;
use crate::session::Session;
use crate::text::load;
use crate::{Chain, Exercise, Rejection, assemble};

impl Chain {
    /// The chain in the file at `path`. See [`Chain::read`].
    ///
    /// # Errors
    /// Those of [`load`] and [`Chain::read`].
    pub fn open(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Self, Error> {
        Self::read(&load(path)?, options)
    }

    /// The chain in a table of prices or implied vols, with one option a row or a call and a put. The container, the
    /// layout, the encoding and the spelling of numbers and dates are found from the content. Containers other than
    /// delimited text need the crate's features.
    ///
    /// # Errors
    /// [`Error::Ambiguous`], naming the option that settles it, where the file leaves something open;
    /// [`Error::Content`] if it has no usable expiry; [`Error::Parameter`] for an option out of range; and
    /// [`Error::TooLarge`].
    pub fn read(bytes: &[u8], options: &ReadOptions) -> Result<Self, Error> {
        Self::read_parts(&[bytes], options)
    }

    /// One chain from several files, such as one for each expiry, or one of calls and one of puts.
    ///
    /// # Errors
    /// Those of [`Chain::read`].
    pub fn read_parts(files: &[impl AsRef<[u8]>], options: &ReadOptions) -> Result<Self, Error> {
        let mut sheet = sheet(files, options)?;
        let (drafts, setting) = expiries(&mut sheet, options)?;
        assemble::chain(drafts, setting, options).map_err(|error| with_reading(error, &sheet.reading))
    }

    /// The quotes in `files` by expiry, before any is cleaned or any forward is found.
    pub(crate) fn drafts(files: &[impl AsRef<[u8]>], options: &ReadOptions) -> Result<(Vec<Draft>, Setting), Error> {
        expiries(&mut sheet(files, options)?, options)
    }
}

/// The records of all `files`.
fn sheet(files: &[impl AsRef<[u8]>], options: &ReadOptions) -> Result<Sheet, Error> {
    options.check(files.len())?;
    let mut sheets = files.iter().enumerate().map(|(index, bytes)| source::read(bytes.as_ref(), index, options));
    let mut sheet = sheets.next().unwrap_or_else(|| Err(Error::Content("no file was given".into())))?;
    sheets.try_for_each(|other| sheet.join(other?))?;
    sheet.provenance.on_futures |= options.futures;
    Ok(sheet)
}

/// The exchange of the options, from the user, their names, their underlying or the layout.
fn session(sheet: &Sheet, symbol: Option<&str>, options: &ReadOptions) -> Session {
    let by_name = sheet.records.iter().find_map(|record| match record.style? {
        Style::Us => Some(Calendar::UsExchange),
        Style::Coin { .. } => Some(Calendar::EveryDay),
        Style::Plain => None,
    });
    let certain =
        options.exchange.or((options.unit == Some(QuoteUnit::Coin)).then_some(Calendar::EveryDay)).or(by_name);
    // Cboe, Barchart and thinkorswim stamp their downloads.
    let by_stamp = sheet.facts.stamp.and_then(|stamp| stamp.time).map(|_| Calendar::UsExchange);
    Session::new(symbol, certain, sheet.provenance.exchange.or(by_stamp))
}

fn choose_exercise(sheet: &Sheet, session: Session, setting: &mut Setting, options: &ReadOptions) {
    let is_named_stock = !session.is_index && !session.on_coin() && !setting.on_future;
    setting.is_stock = if setting.symbol.is_some() { is_named_stock } else { sheet.provenance.of_stocks };
    let by_rule = (session.is_index && !setting.on_future || session.on_coin() || sheet.provenance.is_european)
        .then_some(Exercise::European);
    let known = options.exercise.or_else(|| sheet.records.iter().find_map(|record| record.exercise)).or(by_rule);
    let is_likely_american = (setting.is_stock || setting.on_future) && sheet.unit == QuoteUnit::Price;
    setting.exercise_is_guessed = known.is_none();
    setting.exercise = known.unwrap_or(if is_likely_american { Exercise::American } else { Exercise::European });
}

fn expiries(sheet: &mut Sheet, options: &ReadOptions) -> Result<(Vec<Draft>, Setting), Error> {
    let mut setting = Setting { notices: std::mem::take(&mut sheet.notices), ..Setting::default() };
    setting.notices.extend(options.zero_curve.iter().flat_map(|curve| curve.notices()).cloned());
    setting.counts.read = sheet.records.len() + sheet.faults.quotes;
    setting.counts.reject(Rejection::Unreadable, sheet.faults.quotes);
    if let Some((line, fault)) = &sheet.faults.first {
        let count = sheet.faults.quotes;
        let text = format!("{count} quotes cannot be read and are left out; the first is on line {line}: {fault}");
        setting
            .notices
            .push(Notice::warning("unreadable_quotes", text).with_figure("quotes", count as f64).at_line(*line));
    }
    setting.symbol = symbol::choose(sheet, &mut setting.counts, options)?;
    if options.unit.is_none() && sheet.unit == QuoteUnit::Price && units::are_in_coin(&sheet.records) {
        sheet.unit = QuoteUnit::Coin;
    }
    let session = session(sheet, setting.symbol.as_deref(), options);
    (setting.unit, setting.untyped, setting.on_future) = (sheet.unit, sheet.untyped, sheet.provenance.on_futures);
    (setting.calendar, setting.on_coin) = (session.calendar(), session.on_coin());
    setting.forward_is_named = options.columns.iter().any(|column| column.role() == Some(Role::Forward));
    let moment = moment::choose(sheet, session, &mut setting, options)?;
    choose_exercise(sheet, session, &mut setting, options);
    symbol::merge_roots(sheet, setting.symbol.as_deref());
    setting.spot =
        median(sheet.records.iter().filter_map(|record| record.spot)).or(sheet.facts.spot).or(options.fallback_spot);
    let mut drafts = drafts::drafts(sheet, (session, moment), &mut setting, options)?;
    axis::to_strikes(&mut drafts, sheet.axis, sheet.unit == QuoteUnit::Vol, &mut setting, options)
        .map_err(|error| with_reading(error, &sheet.reading))?;
    let may_be_vix = || session.calendar() == Calendar::UsExchange && drafts::look_like_vix(&drafts);
    setting.is_vix = setting.symbol.as_deref().map_or_else(may_be_vix, |symbol| symbol == "VIX");
    if setting.is_vix && setting.symbol.is_none() {
        let text = "the Wednesday expiries and the strikes are those of VIX options, so each expiry is taken to have \
                    its own future";
        setting.notices.push(Notice::info("taken_as_vix", text).then("; if not, pass {symbol}"));
    }
    Ok((drafts, setting))
}
