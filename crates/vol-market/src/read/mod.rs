//! From files to a chain: one underlying, one moment, and the time to each expiry.

mod columns;
mod grid;
mod moment;
mod options;
mod record;
mod sheet;
mod units;

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::rc::Rc;

pub use columns::Column;
use jiff::civil::Weekday;
use moment::{choose_moment, coin_settlement, is_us_listed, settlement_day};
pub use options::{QuoteUnit, ReadOptions, Settlement};
use record::Record;
use sheet::Sheet;
use vol_math::check;

use vol_math::notice::{Notice, Notices};

use crate::assemble;
use crate::draft::{Draft, LeftOut, Setting};

use crate::error::{cure, listed};
use crate::parity::median;
use crate::text::Stamp;
use crate::{Chain, Counts, Date, Error, Exercise, Rejection, listing, load};

const SECONDS_A_YEAR: f64 = 365.0 * 86_400.0;
/// An option closer to its settlement than a minute has settled.
const MIN_MATURITY: f64 = 60.0 / SECONDS_A_YEAR;

impl Chain {
    /// The chain in the file at `path`. See [`Chain::read`].
    ///
    /// # Errors
    /// Those of [`load`] and [`Chain::read`].
    pub fn open(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Self, Error> {
        Self::read(&load(path)?, options)
    }

    /// The chain in a table of prices or implied vols, with one option a row or a call and a put. The layout, the
    /// encoding and the spelling of numbers and dates are found from the content.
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
        let (drafts, setting) = Self::drafts(files, options)?;
        assemble::chain(drafts, setting, options)
    }

    /// The quotes in `files` by expiry, before any is cleaned or any forward is found.
    pub(crate) fn drafts(files: &[impl AsRef<[u8]>], options: &ReadOptions) -> Result<(Vec<Draft>, Setting), Error> {
        options.check(files.len())?;
        let mut sheets = files.iter().enumerate().map(|(index, bytes)| Sheet::read(bytes.as_ref(), index, options));
        let mut sheet = sheets.next().unwrap_or_else(|| Err(Error::Content("no file was given".into())))?;
        for other in sheets {
            sheet.join(other?)?;
        }
        let mut setting = Setting {
            unit: sheet.unit,
            untyped: sheet.untyped,
            notices: std::mem::take(&mut sheet.notices),
            ..Setting::default()
        };
        setting.counts.read = sheet.records.len() + sheet.unreadable;
        setting.counts.reject(Rejection::Unreadable, sheet.unreadable);
        if let Some(fault) = &sheet.fault {
            let text = format!("{} quotes cannot be read and are left out; the first is on {fault}", sheet.unreadable);
            setting
                .notices
                .push(Notice::warning("unreadable_quotes", text).with_figure("quotes", sheet.unreadable as f64));
        }
        choose_symbol(&mut sheet, &mut setting, options)?;
        choose_moment(&mut sheet, &mut setting, options)?;
        let is_stock =
            setting.symbol.as_deref().map_or(sheet.of_stocks, |symbol| !listing::is_index(symbol) && !sheet.on_coin);
        let stated = options.exercise.or_else(|| sheet.records.iter().find_map(|record| record.exercise));
        setting.forward_is_named = options.columns.iter().any(|column| column.role() == columns::Role::Forward);
        setting.is_stock = is_stock;
        setting.exercise_is_guessed = stated.is_none() && !setting.symbol.as_deref().is_some_and(listing::is_index);
        setting.exercise = stated.unwrap_or(if is_stock && sheet.unit == QuoteUnit::Price {
            Exercise::American
        } else {
            Exercise::European
        });
        setting.spot = median(sheet.records.iter().filter_map(|record| record.spot)).or(sheet.spot);
        let drafts = drafts(sheet, &mut setting, options)?;
        setting.is_vix = setting.symbol.as_deref().map_or_else(|| looks_like_vix(&drafts), |symbol| symbol == "VIX");
        if setting.is_vix && setting.symbol.is_none() {
            let text = "the Wednesday expiries and the strikes are those of VIX options, so each expiry is taken to have \
                        its own future";
            setting.notices.push(Notice::info("taken_as_vix", text).then("; if not, pass {symbol}"));
        }
        Ok((drafts, setting))
    }
}

impl Sheet {
    fn join(&mut self, other: Self) -> Result<(), Error> {
        let dates = self.download.zip(other.download).map(|(one, other)| (one.date, other.date));
        if (self.unit, self.untyped) != (other.unit, other.untyped) || dates.is_some_and(|(one, other)| one != other) {
            return Err(Error::Content("the files of one chain must be of one day, and all prices or all vols".into()));
        }
        self.records.extend(other.records);
        self.unreadable += other.unreadable;
        self.fault = self.fault.take().or(other.fault);
        (self.download, self.spot) = (self.download.or(other.download), self.spot.or(other.spot));
        self.last_trade = self.last_trade.max(other.last_trade);
        self.notices.extend(other.notices);
        Ok(())
    }

    /// Gives a record whose symbol is blank or garbled the root of its expiry, if that has only one.
    fn lend_roots(&mut self) {
        let mut roots: BTreeMap<Option<Date>, BTreeSet<Rc<str>>> = BTreeMap::new();
        let expiry = |record: &Record| record.expiry.map(|stamp| stamp.date);
        for record in self.records.iter().filter(|record| !record.root.is_empty()) {
            roots.entry(expiry(record)).or_default().insert(record.root.clone());
        }
        for record in self.records.iter_mut().filter(|record| record.root.is_empty()) {
            if let Some(root) = roots.get(&expiry(record)).filter(|roots| roots.len() == 1).and_then(BTreeSet::first) {
                record.root = root.clone();
            }
        }
    }

    /// Options with no symbol that a file calls European are on an index, whose monthly expiries settle at the open.
    fn assume_index_settlement(&mut self, notices: &mut Notices) {
        let is_open = |record: &&mut Record| {
            let is_unsettled = record.root.is_empty() && record.settlement.is_none() && record.maturity.is_none();
            let is_monthly =
                |stamp: Stamp| stamp.time.is_none() && listing::is_monthly(settlement_day(stamp.date, false));
            is_unsettled && record.exercise == Some(Exercise::European) && record.expiry.is_some_and(is_monthly)
        };
        let assumed = self.records.iter_mut().filter(is_open).map(|record| record.settlement = Some(Settlement::Open));
        if assumed.count() > 0 {
            let text = "the options are European and have no symbol, so third-Friday expiries are taken to settle at the \
                        open, as an index's do";
            notices.push(Notice::info("morning_settlement", text).then("; if not, pass {symbol} or {settlement pm}"));
        }
    }

    fn keep(&mut self, counts: &mut Counts, otherwise: Rejection, wanted: impl FnMut(&Record) -> bool) {
        let before = self.records.len();
        self.records.retain(wanted);
        counts.reject(otherwise, before - self.records.len());
    }
}

impl Record {
    /// A digit after a stock's root marks a contract adjusted for a split or a merger.
    fn plain_root(&self) -> &str {
        Some(self.root.trim_end_matches(|c: char| c.is_ascii_digit()))
            .filter(|root| !root.is_empty())
            .unwrap_or(&self.root)
    }

    fn underlying(&self) -> &str {
        // OptionMetrics gives a number in place of the ticker.
        let is_number = self.symbol.bytes().all(|byte| byte.is_ascii_digit());
        listing::underlying(if is_number && !self.root.is_empty() { self.plain_root() } else { &self.symbol })
    }
}

fn choose_symbol(sheet: &mut Sheet, setting: &mut Setting, options: &ReadOptions) -> Result<(), Error> {
    let names = |sheet: &Sheet| {
        sheet
            .records
            .iter()
            .map(Record::underlying)
            .filter(|name| !name.is_empty())
            .collect::<BTreeSet<_>>()
            .into_iter()
            .map(String::from)
            .collect::<Vec<_>>()
    };
    let all = names(sheet);
    match options.symbol.as_deref().map(listing::ticker) {
        Some(wanted) if all.is_empty() => {
            let root: Rc<str> = wanted.into();
            sheet.records.iter_mut().for_each(|record| (record.root, record.symbol) = (root.clone(), root.clone()));
        }
        Some(wanted) => sheet.keep(&mut setting.counts, Rejection::OtherSymbol, |record| {
            record.underlying() == wanted || *record.root == wanted
        }),
        None => {}
    }
    let kept = names(sheet);
    if sheet.records.is_empty() || kept.len() > 1 {
        let lead = if kept.is_empty() {
            "no quote has the symbol asked for; the file has"
        } else {
            "the file has several tickers:"
        };
        return Err(Error::ambiguous(format!("{lead} {}", listed(&all)), cure!("{symbol TICKER}")));
    }
    let is_standard = |record: &Record| record.plain_root() == &*record.root;
    if sheet.records.iter().any(is_standard) {
        sheet.keep(&mut setting.counts, Rejection::OtherSymbol, is_standard);
    }
    setting.symbol = kept.into_iter().next().filter(|symbol| !symbol.bytes().all(|byte| byte.is_ascii_digit()));
    Ok(())
}

/// Groups the records by root and expiry, and gives each group its maturity.
fn drafts(mut sheet: Sheet, setting: &mut Setting, options: &ReadOptions) -> Result<Vec<Draft>, Error> {
    setting.on_coin = sheet.on_coin;
    let us_listed = is_us_listed(&sheet, setting);
    sheet.lend_roots();
    if options.settlement.is_none() {
        sheet.assume_index_settlement(&mut setting.notices);
    }
    let mut groups: BTreeMap<_, Vec<Record>> = BTreeMap::new();
    for record in sheet.records.drain(..) {
        let when = record.expiry.map(|stamp| stamp.date).ok_or(record.maturity.or(record.days).map(f64::to_bits));
        groups.entry((when, record.root.clone(), record.settlement)).or_default().push(record);
    }
    let (mut drafts, mut drift) = (Vec::new(), 0.0_f64);
    for ((when, root, settlement), mut records) in groups {
        let middle = |field: fn(&Record) -> Option<f64>| median(records.iter().filter_map(field));
        let by_dates = || {
            let day = settlement_day(when.ok()?, us_listed);
            let usual = if sheet.on_coin {
                coin_settlement()
            } else {
                settlement.unwrap_or_else(|| listing::settlement(&root, day)).time(day, us_listed)
            };
            let clock = options
                .settlement
                .map(|settlement| settlement.time(day, us_listed))
                .or(records[0].expiry?.time)
                .unwrap_or(usual);
            Some(
                setting.date?.to_datetime(setting.time?).duration_until(day.to_datetime(clock)).as_secs_f64()
                    / SECONDS_A_YEAR,
            )
        };
        let maturity =
            middle(|record| record.maturity).or_else(by_dates).or_else(|| Some(middle(|record| record.days)? / 365.0));
        let maturity = maturity.ok_or_else(|| {
            let hint = sheet.last_trade.map_or(String::new(), |day| format!(" (its latest trade is of {day})"));
            Error::ambiguous(format!("the file has no quote date{hint}"), cure!("{date YYYY-MM-DD}"))
        })?;
        if !(MIN_MATURITY..=check::MAX_MATURITY).contains(&maturity) {
            let reason = if maturity < MIN_MATURITY { Rejection::Expired } else { Rejection::OutOfBounds };
            setting.counts.reject(reason, records.len());
            let left_out = |record: &Record| LeftOut { source: record.source(), expiry: when.ok(), reason };
            setting.left_out.extend(records.iter().map(left_out));
            continue;
        }
        let forward = middle(|record| record.forward);
        let rate =
            middle(|record| record.discount).map(|discount| -discount.ln() / maturity).or(middle(|record| record.rate));
        let rate = rate.map(|rate| check::rate("rate", rate)).transpose()?;
        let dividend_yield = middle(|record| record.dividend_yield);
        let dividend_yield = dividend_yield.map(|rate| check::rate("dividend_yield", rate)).transpose()?;
        drift =
            records.iter().filter_map(|record| Some((record.forward? / forward? - 1.0).abs())).fold(drift, f64::max);

        // Of several snapshots of one option, the last stands.
        let (before, moment) = (records.len(), |record: &Record| record.stamp.and_then(|stamp| stamp.time));
        records.sort_by_key(|record| {
            (record.quote.strike.to_bits(), record.quote.option, std::cmp::Reverse(moment(record)))
        });
        records.dedup_by(|older, newer| {
            (older.quote.strike, older.quote.option) == (newer.quote.strike, newer.quote.option)
                && moment(older) < moment(newer)
        });
        setting.counts.reject(Rejection::Duplicate, before - records.len());
        let quotes = records.iter().map(|record| record.quote).collect();
        drafts.push(Draft {
            root: root.to_string(),
            expiry: when.ok(),
            maturity,
            forward,
            rate,
            dividend_yield,
            quotes,
            unoffered: Vec::new(),
            sources: records.iter().map(Record::source).collect(),
        });
    }
    if drift > 0.001 {
        let text = format!(
            "the forward moves by up to {:.2}% between the rows of an expiry; its median is used, which blurs the \
             shortest smiles",
            100.0 * drift
        );
        setting.notices.push(Notice::warning("forward_drifts", text).with_figure("drift", drift));
    }
    if let Some(date) =
        setting.date.filter(|_| drafts.is_empty() && setting.counts.rejected.keys().eq([&Rejection::Expired]))
    {
        return Err(Error::ambiguous(
            format!("every option has expired by {date}"),
            cure!("{date YYYY-MM-DD}, with the day of the quotes"),
        ));
    }
    Ok(drafts)
}

/// Whether a file with no symbol holds VIX options, which alone expire on Wednesdays (Tuesdays before a holiday) only.
fn looks_like_vix(drafts: &[Draft]) -> bool {
    let on =
        |weekday| drafts.iter().filter(|draft| draft.expiry.is_some_and(|expiry| expiry.weekday() == weekday)).count();
    let strikes = drafts.iter().flat_map(|draft| &draft.quotes).map(|quote| quote.strike);
    on(Weekday::Wednesday) >= 2.max(2 * on(Weekday::Tuesday))
        && on(Weekday::Wednesday) + on(Weekday::Tuesday) == drafts.len()
        && median(strikes).is_some_and(|strike| (10.0..70.0).contains(&strike))
}
