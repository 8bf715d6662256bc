//! From a file to one sheet of records: which of its tables hold the chain, and what the others add.

use std::collections::BTreeMap;

use vol_math::notice::Notice;

use super::facts::{Facts, Spelling};
use super::options::ReadOptions;
use super::plan::Plan;
use super::sheet::Sheet;
use crate::container::{self, Part};
use crate::error::{Error, cure, listed, shown};
use crate::text::DecimalMark;

/// A sheet with more rows than this is not one of inputs.
const MAX_INPUT_ROWS: usize = 40;

/// The tables among `parts` that are asked for, or else those that have the columns of a chain; at least one.
pub(super) fn plans<'a>(parts: &'a [Part], options: &ReadOptions) -> Result<Vec<Plan<'a>>, Error> {
    if !options.sheet.is_empty() {
        return options.sheet.iter().map(|name| Plan::find(container::named(parts, name)?, options)).collect();
    }
    container::holding(parts, "an option chain", |part| Plan::find(part, options))
        .map(|found| found.into_iter().map(|found| found.1).collect())
}

/// Whether no option is in two of `sheets` at one moment.
fn are_disjoint(sheets: &[(&Plan<'_>, Sheet)]) -> bool {
    let mut homes = BTreeMap::new();
    sheets.iter().enumerate().all(|(index, (_, sheet))| {
        sheet.records.iter().all(|record| {
            let identity = (record.series(), record.root.clone(), record.stamp.map(|stamp| stamp.moment()));
            *homes.entry(identity).or_insert(index) == index
        })
    })
}

/// Reads `bytes`, the file with index `file` among those of a chain.
pub(super) fn read(bytes: &[u8], file: usize, options: &ReadOptions) -> Result<Sheet, Error> {
    let parts = container::parts(bytes)?;
    let mut plans = plans(&parts, options)?;
    let results: Vec<_> = plans.iter_mut().map(|plan| plan.read(file, options)).collect();
    let is_chosen = plans.len() == 1 || !options.sheet.is_empty();
    let names = listed(plans.iter().map(|plan| shown(&plan.part.name)));
    let several = || {
        Error::ambiguous(
            format!("several sheets look like option chains: {names}"),
            cure!("{sheet NAME}, once for each to read"),
        )
    };
    let is_alike = plans.iter().all(|plan| plan.layout.keys == plans[0].layout.keys);
    let mut sheets = Vec::new();
    for (plan, result) in plans.iter().zip(results) {
        match result {
            Ok(sheet) => sheets.push((plan, sheet)),
            Err(error) if parts.len() == 1 => return Err(error),
            Err(error) if is_chosen || is_alike => {
                return Err(error.reworded(|cause| format!("in {}, {cause}", shown(&plan.part.name))));
            }
            Err(_) => return Err(several()),
        }
    }
    if !(is_chosen || is_alike && are_disjoint(&sheets)) {
        return Err(several());
    }
    let mut sheets = sheets.into_iter().map(|(_, sheet)| sheet);
    let mut sheet = sheets.next().ok_or_else(several)?;
    sheets.try_for_each(|other| sheet.join(other))?;
    if parts.len() > 1 && options.sheet.is_empty() {
        let notice = Notice::info("sheet_found", format!("the chain is read from {names}"));
        sheet.notices.push(notice.then("; {sheet NAME} chooses another"));
    }
    let is_inputs =
        |part: &&Part| part.is_sheet && part.table.len() <= MAX_INPUT_ROWS && Plan::find(part, options).is_err();
    parts.iter().filter(is_inputs).for_each(|part| add_inputs(&mut sheet, part, options));
    Ok(sheet)
}

/// Takes the day and the spot from another sheet of the workbook, where nothing else gives them.
fn add_inputs(sheet: &mut Sheet, inputs: &Part, options: &ReadOptions) {
    let spelling =
        Spelling { order: options.locale.date_order, decimal: options.locale.decimal.unwrap_or(DecimalMark::Point) };
    let found = Facts::read(&inputs.table.rows(0).collect::<Vec<_>>(), spelling);
    let has_day = options.date.is_some()
        || sheet.facts.stamp.is_some()
        || sheet.records.iter().any(|record| record.stamp.is_some());
    let has_spot =
        options.spot.or(sheet.facts.spot).is_some() || sheet.records.iter().any(|record| record.spot.is_some());
    let (stamp, spot) = (found.stamp.filter(|_| !has_day), found.spot.filter(|_| !has_spot));
    let taken = [stamp.map(|stamp| format!("the day, {}", stamp.date)), spot.map(|spot| format!("the spot, {spot}"))];
    let taken: Vec<String> = taken.into_iter().flatten().collect();
    if !taken.is_empty() {
        let text = format!("the sheet {} gives {}", shown(&inputs.name), taken.join(", and "));
        sheet.notices.push(Notice::info("inputs_from_sheet", text));
    }
    sheet.facts = sheet.facts.clone().or(Facts {
        stamp,
        spot,
        symbol: found.symbol.filter(|_| options.symbol.is_none()),
        expiry: None,
    });
}
