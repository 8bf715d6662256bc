//! One quote with all that its row says of it.

use std::collections::HashMap;
use std::rc::Rc;

use super::columns::{Layout, Leg, Role};
use crate::draft::Source;
use crate::error::shown;
use crate::listing::{Contract, side, ticker};
use crate::text::{Row, Stamp, is_missing, tenor};
use crate::{DateOrder, DecimalMark, Exercise, OptionKind, Quote, Settlement};

pub(super) struct Record {
    pub quote: Quote,
    pub root: Rc<str>,
    pub symbol: Rc<str>,
    pub stamp: Option<Stamp>,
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
}

pub(super) struct Reader<'a> {
    pub layout: &'a Layout,
    /// The index of the file among those of the chain.
    pub file: usize,
    /// The decimal mark of each column.
    pub marks: Vec<DecimalMark>,
    pub order: DateOrder,
    /// Whether times are kept in UTC, not on New York's clock.
    pub utc: bool,
    /// The side of a quote that names none.
    pub option: Option<OptionKind>,
    /// The expiry and the maturity of every quote, if given for the whole file.
    pub expiry: Option<Stamp>,
    pub maturity: Option<f64>,
    /// Cells already parsed, since a few dates and tickers fill many rows.
    pub stamps: HashMap<&'a str, Option<Stamp>>,
    pub tickers: HashMap<String, Rc<str>>,
}

impl<'a> Reader<'a> {
    fn number(&self, row: Row<'_>, column: Option<usize>, what: &str) -> Result<Option<f64>, String> {
        let Some(column) = column else { return Ok(None) };
        let cell = row.cell(column);
        match self.marks[column].parse(cell) {
            None if !is_missing(cell) => Err(format!("the {what} {} is not a number", shown(cell))),
            number => Ok(number),
        }
    }

    fn stamp(&mut self, cell: &'a str) -> Option<Stamp> {
        let parse = || Stamp::parse(cell, self.order).map(|stamp| stamp.on_clock(self.utc));
        *self.stamps.entry(cell).or_insert_with(parse)
    }

    fn ticker(&mut self, cell: &str) -> Rc<str> {
        let known = self.tickers.get(cell).cloned();
        known.unwrap_or_else(|| self.tickers.entry(cell.into()).or_insert(ticker(cell).into()).clone())
    }

    fn quote(&self, row: Row<'_>, leg: Leg, contract: Option<&Contract>) -> Result<Quote, String> {
        let strike =
            self.number(row, self.layout.column(Role::Strike), "strike")?.or(contract.map(|contract| contract.strike));
        let strike = strike.filter(|strike| strike.is_normal() && *strike > 0.0).ok_or("it has no strike above 0")?;
        let cell = self.layout.cell(row, Role::Option);
        let flag = || match cell.to_ascii_lowercase().as_str() {
            "1" | "true" => Some(OptionKind::Call),
            "0" | "-1" | "false" => Some(OptionKind::Put),
            _ => None,
        };
        let named = leg.option.or_else(|| side(cell)).or(contract.map(|contract| contract.option)).or_else(flag);
        let option = named.or(self.option).ok_or_else(|| format!("{} is neither call nor put", shown(cell)))?;
        let price = |column| Ok::<_, String>(self.number(row, Some(column), "quote")?.unwrap_or(0.0));
        Ok(Quote { strike, option, bid: price(leg.bid)?, ask: price(leg.ask)? })
    }

    /// The quote in the columns of `leg`, or else what is wrong with the row.
    pub(super) fn record(&mut self, row: Row<'a>, leg: Leg) -> Result<Record, String> {
        let layout = self.layout;
        if row.filled() > layout.keys.len() {
            return Err("it has more cells than the header".into());
        }
        let cell = |role| layout.cell(row, role);
        let contract = leg.contract.and_then(|column| Contract::parse(row.cell(column)));
        let expiry = self
            .expiry
            .or_else(|| self.stamp(cell(Role::Expiry)))
            .or(contract.as_ref().map(|contract| contract.expiry.into()));
        let mut stamp = self.stamp(cell(Role::Date));
        match &mut stamp {
            Some(stamp) => stamp.time = stamp.time.or_else(|| Stamp::parse_time(cell(Role::Time))),
            None if is_missing(cell(Role::Date)) => {}
            None => return Err(format!("the quote date {} is not a date", shown(cell(Role::Date)))),
        }
        let implied_root = contract.as_ref().map_or(cell(Role::Symbol), |contract| &contract.root);
        let root = self.ticker(if cell(Role::Root).is_empty() { implied_root } else { cell(Role::Root) });
        let symbol = self.ticker(cell(Role::Symbol));

        let time = |role| self.number(row, layout.column(role), "time to expiry");
        let years = tenor(cell(Role::Years)).map_or_else(|| time(Role::Years), |years| Ok(Some(years)))?;
        let maturity = self.maturity.or(time(Role::Minutes)?.map(|minutes| minutes / 525_600.0)).or(years);
        let optional = |role| self.number(row, layout.column(role), "").ok().flatten();
        let positive = |role| optional(role).filter(|&value| value > 0.0);
        let days = optional(Role::Days);
        if expiry.is_none() && maturity.is_none() && days.is_none() {
            return Err(format!("the expiry {} is not a date", shown(cell(Role::Expiry))));
        }
        let settlement = match cell(Role::Settlement).to_ascii_lowercase().as_str() {
            "1" | "am" | "true" | "open" => Some(Settlement::Open),
            "0" | "pm" | "false" | "close" => Some(Settlement::Close),
            _ => None,
        };
        let exercise = match cell(Role::Exercise).bytes().next() {
            Some(b'A' | b'a') => Some(Exercise::American),
            Some(b'E' | b'e') => Some(Exercise::European),
            _ => None,
        };
        Ok(Record {
            quote: self.quote(row, leg, contract.as_ref())?,
            root,
            symbol,
            stamp,
            expiry,
            maturity,
            days,
            settlement,
            spot: positive(Role::Spot),
            forward: positive(Role::Forward),
            rate: optional(Role::Rate),
            discount: positive(Role::Discount),
            dividend_yield: optional(Role::Yield),
            exercise,
            file: self.file,
            line: row.line as usize,
            // The column serves only as a check, so its decimal mark is that of the prices and a bad cell is no fault.
            vendor_vol: leg.vendor_vol.and_then(|column| self.marks[leg.ask].parse(row.cell(column))),
        })
    }
}
