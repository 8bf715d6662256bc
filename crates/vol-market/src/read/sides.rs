//! Columns that give the side as a code, such as 1 and 2.

use std::collections::BTreeSet;

use vol_bs::OptionKind;
use vol_math::notice::Notice;

use super::layout::Layout;
use super::options::ReadOptions;
use super::record::Record;
use super::roles::Role;
use crate::contract::side;
use crate::error::{Error, cure, listed, shown};
use crate::text::{Row, is_missing};

/// The share of steps in strike over which prices must move as a side's do, for that to show which code is which.
const CLEAR_MAJORITY: f64 = 0.8;

pub(super) struct Codes {
    call: String,
    put: String,
    /// Whether they are only in the order in which they sort, for the prices to settle.
    is_provisional: bool,
}

fn is_same(code: &str, cell: &str) -> bool {
    code.eq_ignore_ascii_case(cell) || code.parse::<f64>().is_ok_and(|number| cell.parse() == Ok(number))
}

impl Codes {
    /// The codes in the column of sides, if it has codes and they are needed. One that serves nothing is forgotten.
    pub(super) fn of(layout: &mut Layout, rows: &[Row<'_>], options: &ReadOptions) -> Result<Option<Self>, Error> {
        let cells = rows.iter().map(|&row| layout.cell(row, Role::Option)).filter(|cell| !is_missing(cell));
        let found: BTreeSet<&str> = cells.collect();
        if let Some([call, put]) = &options.sides {
            if found.iter().any(|cell| is_same(call, cell) || is_same(put, cell)) {
                return Ok(Some(Self { call: call.clone(), put: put.clone(), is_provisional: false }));
            }
            let cause = format!("no column of sides has the code {} or {}", shown(call), shown(put));
            return Err(Error::ambiguous(cause, cure!("{column option=HEADER} with {sides CALL,PUT}")));
        }
        if found.iter().any(|cell| side(cell).is_some()) {
            return Ok(None);
        }
        let (leg, is_by_hand) = (layout.legs[0], layout.is_by_hand(Role::Option));
        let has_sides = leg.option.is_some() || layout.of(leg, Role::Contract).is_some();
        let is_truth = |cell: &&str| ["1", "0", "-1", "true", "false"].iter().any(|code| is_same(code, cell));
        let says_if_call =
            layout.key(Role::Option) == "iscall" || is_by_hand && (layout.measure.is_vol() || found.len() == 1);
        let codes: Vec<&str> = found.iter().copied().collect();
        match codes[..] {
            [_, ..] if says_if_call && codes.iter().all(is_truth) => {
                let is_call = |code: &&str| is_same("1", code) || is_same("true", code);
                let code = |wanted| codes.iter().copied().find(|code| is_call(code) == wanted).unwrap_or("\n").into();
                Ok(Some(Self { call: code(true), put: code(false), is_provisional: false }))
            }
            [call, put] if !has_sides && !layout.measure.is_vol() && (is_by_hand || options.option.is_none()) => {
                Ok(Some(Self { call: call.into(), put: put.into(), is_provisional: true }))
            }
            [_, ..] if is_by_hand => {
                let cause = format!("the column of sides holds {}", listed(codes.iter().map(|code| shown(code))));
                Err(Error::ambiguous(cause, cure!("{sides CALL,PUT} with the code of each")))
            }
            _ => {
                layout.forget(Role::Option);
                Ok(None)
            }
        }
    }

    pub(super) fn side(&self, cell: &str) -> Option<OptionKind> {
        is_same(&self.call, cell).then_some(OptionKind::Call).or(is_same(&self.put, cell).then_some(OptionKind::Put))
    }

    /// Puts provisional sides right: calls get cheaper with the strike, and puts dearer.
    pub(super) fn settle(&self, records: &mut [Record]) -> Result<Option<Notice>, Error> {
        if !self.is_provisional {
            return Ok(None);
        }
        let run = |record: &Record| {
            (record.symbol.clone(), record.stamp.map(|stamp| stamp.date), record.when(), record.quote.option)
        };
        let mut order: Vec<&Record> = records.iter().filter(|record| record.quote.ask > 0.0).collect();
        order.sort_by(|a, b| run(a).cmp(&run(b)).then(a.quote.strike.total_cmp(&b.quote.strike)));
        let is_step = |pair: &&[&Record]| run(pair[0]) == run(pair[1]) && pair[0].quote.ask != pair[1].quote.ask;
        let share_falling = |option| {
            let steps = order.windows(2).filter(is_step).filter(|pair| pair[0].quote.option == option);
            let falls: Vec<bool> = steps.map(|pair| pair[1].quote.ask < pair[0].quote.ask).collect();
            falls.iter().filter(|&&falls| falls).count() as f64 / falls.len() as f64
        };
        let shows = |calls, puts| share_falling(calls) >= CLEAR_MAJORITY && 1.0 - share_falling(puts) >= CLEAR_MAJORITY;
        let (call, put) = if shows(OptionKind::Call, OptionKind::Put) {
            (&self.call, &self.put)
        } else if shows(OptionKind::Put, OptionKind::Call) {
            for Record { quote, .. } in records {
                quote.option = if quote.option == OptionKind::Call { OptionKind::Put } else { OptionKind::Call };
            }
            (&self.put, &self.call)
        } else {
            let cause = format!(
                "the sides seem coded {} and {}, and the prices do not show which is which",
                shown(&self.call),
                shown(&self.put)
            );
            return Err(Error::ambiguous(cause, cure!("{sides CALL,PUT} with the code of each, or {option call|put}")));
        };
        let text = format!(
            "{} is read as a call and {} as a put, from how their prices move with the strike",
            shown(call),
            shown(put)
        );
        Ok(Some(Notice::info("sides_from_prices", text).then("; if not, pass {sides CALL,PUT}")))
    }
}
