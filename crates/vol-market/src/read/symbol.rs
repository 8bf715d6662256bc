//! The one underlying of a chain, and the roots of its options.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use super::options::ReadOptions;
use super::record::Record;
use super::sheet::Sheet;
use crate::error::{Error, cure, listed};
use crate::listing::{self, foreign_index, is_index};
use crate::{Counts, Rejection};

fn is_numeric(name: &str) -> bool {
    name.bytes().all(|byte| byte.is_ascii_digit())
}

/// A digit after a stock's root marks a contract adjusted for a split or a merger.
fn plain_root(root: &str) -> &str {
    let plain = root.trim_end_matches(|c: char| c.is_ascii_digit());
    if plain.is_empty() || foreign_index(root).is_some() { root } else { plain }
}

/// The names that are not empty. Most are the same as the one before, and are passed over at once.
fn distinct<'a>(names: impl Iterator<Item = &'a Rc<str>>) -> BTreeSet<Rc<str>> {
    let mut last = None;
    let is_new = |name: &&'a Rc<str>| last.replace(*name).is_none_or(|last| !Rc::ptr_eq(last, name));
    names.filter(is_new).filter(|name| !name.is_empty()).cloned().collect()
}

/// Sets each record's symbol to its underlying.
fn name_underlyings(sheet: &mut Sheet, on_futures: bool) {
    // OptionMetrics gives a number in place of the ticker, and before 2010 one underlying had many roots.
    let mut roots: BTreeMap<Rc<str>, BTreeSet<Rc<str>>> = BTreeMap::new();
    for record in sheet.records.iter().filter(|record| !record.symbol.is_empty() && is_numeric(&record.symbol)) {
        roots.entry(record.symbol.clone()).or_default().insert(record.root.clone());
    }
    let title: Rc<str> = sheet.facts.symbol.as_deref().unwrap_or("").into();
    let mut names: BTreeMap<(Rc<str>, Rc<str>), Rc<str>> = BTreeMap::new();
    let has_same_names =
        |one: &Record, next: &Record| Rc::ptr_eq(&one.symbol, &next.symbol) && Rc::ptr_eq(&one.root, &next.root);
    for run in sheet.records.chunk_by_mut(has_same_names) {
        let (symbol, root) = (&run[0].symbol, &run[0].root);
        let root = if root.is_empty() && symbol.is_empty() { &title } else { root }.clone();
        let name = |(symbol, root): &(Rc<str>, Rc<str>)| {
            let of_number =
                roots.get(symbol).and_then(|roots| roots.iter().find(|root| is_index(root)).or(roots.first()));
            let name = if is_numeric(symbol) { of_number.unwrap_or(root) } else { symbol };
            let name = if on_futures {
                listing::product(name)
            } else if is_numeric(symbol) {
                plain_root(name)
            } else {
                name
            };
            listing::underlying(name).into()
        };
        let symbol = names.entry((symbol.clone(), root.clone())).or_insert_with_key(name);
        run.iter_mut().for_each(|record| (record.symbol, record.root) = (symbol.clone(), root.clone()));
    }
}

/// Keeps the standard options on one underlying, and gives its name if that is known.
pub(super) fn choose(sheet: &mut Sheet, counts: &mut Counts, options: &ReadOptions) -> Result<Option<String>, Error> {
    let on_futures = sheet.provenance.on_futures;
    name_underlyings(sheet, on_futures);
    let names = |sheet: &Sheet| distinct(sheet.records.iter().map(|record| &record.symbol));
    let all = names(sheet);
    if let Some(wanted) = options.symbol.as_deref().map(listing::ticker) {
        let underlying: Rc<str> =
            if on_futures { listing::product(&wanted) } else { listing::underlying(&wanted) }.into();
        // A vendor's number for the underlying says nothing against a ticker.
        let is_unnamed = all.len() <= 1 && all.iter().all(|name| is_numeric(name) && !is_numeric(&wanted));
        if is_unnamed {
            let root: Rc<str> = wanted.into();
            sheet
                .records
                .iter_mut()
                .for_each(|record| (record.root, record.symbol) = (root.clone(), underlying.clone()));
        } else {
            let wanted = wanted.trim_start_matches('/');
            let is_wanted =
                |record: &Record| *record.symbol == *wanted || record.root.trim_start_matches('/') == wanted;
            sheet.keep(counts, Rejection::OtherSymbol, is_wanted);
        }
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
    let is_standard =
        |record: &Record| !record.is_adjusted && (on_futures || plain_root(&record.root) == &*record.root);
    if sheet.records.iter().any(is_standard) {
        sheet.keep(counts, Rejection::OtherSymbol, is_standard);
    }
    Ok(kept.first().filter(|symbol| !is_numeric(symbol)).map(|symbol| symbol.to_string()))
}

/// Gives one root to the options of an expiry that are of one class: those whose symbol is blank or garbled, and those
/// that were spread over several roots by strike, as they were until 2010.
pub(super) fn merge_roots(sheet: &mut Sheet, symbol: Option<&str>) {
    let is_own_class = |root: &str| sheet.provenance.on_futures || is_index(root) && Some(root) != symbol;
    let mut expiries: BTreeMap<_, Vec<&mut Record>> = BTreeMap::new();
    let expiry = |record: &Record| (record.expiry.map(|stamp| stamp.date), record.settlement);
    for run in sheet.records.chunk_by_mut(|one, next| expiry(one) == expiry(next)) {
        expiries.entry(expiry(&run[0])).or_default().extend(run);
    }
    for mut records in expiries.into_values() {
        let roots = distinct(records.iter().map(|record| &record.root));
        if let Some(root) = roots.first().filter(|_| roots.len() == 1) {
            records.iter_mut().for_each(|record| record.root = root.clone());
        }
        let Some(symbol) = symbol.filter(|symbol| roots.len() > 1 || is_index(symbol)) else { continue };
        let plain: BTreeSet<&Rc<str>> = roots.iter().filter(|root| !is_own_class(root)).collect();
        records.retain(|record| plain.contains(&record.root));
        let mut homes = BTreeMap::new();
        let has_one_home =
            |record: &&mut Record| *homes.entry(record.series()).or_insert(record.root.clone()) == record.root;
        if plain.len() < 2 || records.iter().all(has_one_home) {
            let root: Rc<str> = symbol.into();
            records.iter_mut().for_each(|record| record.root = root.clone());
        }
    }
}
