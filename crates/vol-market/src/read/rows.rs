//! From the rows of a table to records.

use std::collections::{BTreeMap, HashMap};
use std::rc::Rc;

use vol_bs::OptionKind;

use super::axis::Axis;
use super::evidence::is_nonzero;
use super::layout::{Layout, Leg};
use super::options::StrikeAxis;
use super::record::{Origin, Record};
use super::roles::Role;
use super::section::Section;
use super::sides::Codes;
use crate::contract::{Contract, side};
use crate::error::{Error, cure, shown};
use crate::listing::{Settlement, ticker, weekly_root};
use crate::text::{DateOrder, DecimalMark, Row, Stamp, Zone, is_missing, tenor, without_settlement_mark};
use crate::{Exercise, Quote};

const MINUTES_A_YEAR: f64 = 525_600.0;

/// What is settled of a table before its rows are read.
pub(super) struct Rules<'a> {
    pub layout: &'a Layout,
    /// The index of the file among those of the chain.
    pub file: usize,
    /// The decimal mark of each column.
    pub marks: Vec<DecimalMark>,
    pub order: DateOrder,
    /// The zone of quote times that name none.
    pub zone: Option<Zone>,
    pub axis: Axis,
    pub codes: Option<Codes>,
    /// The side of a quote that names none.
    pub option: Option<OptionKind>,
    /// The ticker of a quote that names none.
    pub symbol: Option<String>,
    /// The roles whose cells are written once for a block of rows, as merged cells are.
    pub merged: Vec<Role>,
    /// Whether the user gives the expiry, so that a row needs none.
    pub has_expiry: bool,
}

pub(super) struct Reader<'a> {
    pub rules: Rules<'a>,
    pub section: Section,
    /// The last cell that was written of each merged role.
    carried: Vec<&'a str>,
    /// Cells already parsed, since a few dates and tickers fill many rows.
    stamps: HashMap<&'a str, Option<Stamp>>,
    last_stamp: (&'a str, Option<Stamp>),
    tickers: BTreeMap<String, Rc<str>>,
    no_ticker: Rc<str>,
}

/// What would let a row be read, if most are like it.
#[derive(Clone, Copy)]
pub(super) enum Cure {
    None,
    Number,
    Side,
    Expiry,
    Date,
}

impl Cure {
    pub(super) fn refusal(self, cause: String) -> Error {
        let flag = match self {
            Self::None => return Error::Content(cause),
            Self::Number => cure!("{column ROLE=HEADER} if that column holds something else, or {decimal point|comma}"),
            Self::Side => cure!("{sides CALL,PUT} with the code of each, or {column option=HEADER}"),
            Self::Expiry => cure!("{column expiry=HEADER}, or {expiry YYYY-MM-DD} if there is only one"),
            Self::Date => cure!("{column date=HEADER}, or {column ignore=HEADER} and {date YYYY-MM-DD}"),
        };
        Error::ambiguous(cause, flag)
    }
}

/// What is wrong with a row.
pub(super) struct Fault {
    pub text: String,
    pub cure: Cure,
}

impl Fault {
    pub(super) fn new(text: impl Into<String>, cure: Cure) -> Self {
        Self { text: text.into(), cure }
    }
}

/// A strike with a letter after it: its side, or in China the mark of an adjusted contract.
fn lettered(cell: &str) -> (&str, &str) {
    let number = cell.strip_suffix(['C', 'P', 'A']).filter(|number| number.ends_with(|c: char| c.is_ascii_digit()));
    cell.split_at(number.unwrap_or(cell).len())
}

fn settlement(cell: &str) -> Option<Settlement> {
    let is_among = |names: [&str; 6]| names.iter().any(|name| cell.eq_ignore_ascii_case(name));
    let open = is_among(["1", "1.0", "a", "am", "true", "open"]).then_some(Settlement::Open);
    open.or_else(|| is_among(["0", "0.0", "p", "pm", "false", "close"]).then_some(Settlement::Close))
}

fn exercise(cell: &str) -> Option<Exercise> {
    match cell.bytes().next() {
        Some(b'A' | b'a') => Some(Exercise::American),
        Some(b'E' | b'e') => Some(Exercise::European),
        _ => None,
    }
}

impl<'a> Reader<'a> {
    pub(super) fn new(rules: Rules<'a>, section: Section) -> Self {
        Self {
            carried: vec![""; rules.merged.len()],
            rules,
            section,
            stamps: HashMap::new(),
            last_stamp: ("", None),
            tickers: BTreeMap::new(),
            no_ticker: "".into(),
        }
    }

    /// Notes the merged cells that start in `row`.
    pub(super) fn enter(&mut self, row: Row<'a>) {
        for (carried, &role) in self.carried.iter_mut().zip(&self.rules.merged) {
            *carried = Some(self.rules.layout.cell(row, role)).filter(|cell| !cell.is_empty()).unwrap_or(carried);
        }
    }

    fn cell(&self, row: Row<'a>, role: Role) -> &'a str {
        let merged = self.rules.merged.iter().position(|&merged| merged == role);
        merged.map_or_else(|| self.rules.layout.cell(row, role), |index| self.carried[index])
    }

    fn parse(&self, cell: &str, column: usize, what: &str) -> Result<Option<f64>, Fault> {
        match self.rules.marks[column].parse(cell) {
            None if !is_missing(cell) => {
                Err(Fault::new(format!("the {what} {} is not a number", shown(cell)), Cure::Number))
            }
            number => Ok(number),
        }
    }

    fn number(&self, row: Row<'a>, role: Role, what: &str) -> Result<Option<f64>, Fault> {
        self.rules.layout.column(role).map_or(Ok(None), |column| self.parse(self.cell(row, role), column, what))
    }

    fn stamp(&mut self, cell: &'a str) -> Option<Stamp> {
        if cell.is_empty() {
            return None;
        }
        if cell != self.last_stamp.0 {
            self.last_stamp = (cell, *self.stamps.entry(cell).or_insert_with(|| Stamp::parse(cell, self.rules.order)));
        }
        self.last_stamp.1
    }

    fn ticker(&mut self, cell: &str) -> Rc<str> {
        let known = if cell.is_empty() { Some(&self.no_ticker) } else { self.tickers.get(cell) }.cloned();
        known.unwrap_or_else(|| self.tickers.entry(cell.into()).or_insert(ticker(cell).into()).clone())
    }

    fn quote(&self, row: Row<'a>, leg: Leg, contract: Option<&Contract>) -> Result<Quote, Fault> {
        let Rules { layout, axis, codes, marks, .. } = &self.rules;
        let column = layout.strike(leg).map(|found| found.1);
        let written = column.map_or("", |column| row.cell(column));
        let (place, letter) = if axis.kind == StrikeAxis::Price { lettered(written) } else { (written, "") };
        let cell = self.cell(row, Role::Option);
        let named = leg.option.or_else(|| codes.as_ref()?.side(cell)).or_else(|| side(cell)).or_else(|| side(letter));
        let named = named.or(contract.map(|contract| contract.option)).or(self.section.option);
        let strike = match column.filter(|_| !is_missing(place)) {
            Some(column) if axis.kind == StrikeAxis::Price => {
                let strike = axis.place(place, marks[column], named);
                if strike.is_none() {
                    self.parse(place, column, "strike")?;
                }
                strike
            }
            Some(column) => axis.place(place, marks[column], named),
            None => contract.map(|contract| contract.strike).filter(|strike| strike.is_normal() && *strike > 0.0),
        };
        let strike = strike.ok_or_else(|| match axis.kind {
            StrikeAxis::Price => Fault::new("it has no strike above 0", Cure::Number),
            _ => Fault::new(format!("{} is no moneyness or delta", shown(place)), Cure::Number),
        })?;
        let option = named
            .or(self.rules.option)
            .ok_or_else(|| Fault::new(format!("{} is neither call nor put", shown(cell)), Cure::Side))?;
        let price = |column| Ok::<_, Fault>(self.parse(row.cell(column), column, "quote")?.unwrap_or(0.0));
        let (bid, ask) = (price(leg.bid)?, price(leg.ask)?);
        // Interactive Brokers writes -1 where nobody bids or offers.
        let [bid, ask] = [bid, ask].map(|price| if price == -1.0 && leg.bid != leg.ask { 0.0 } else { price });
        Ok(Quote { strike, option, bid, ask })
    }

    fn origin(&self, row: Row<'_>, leg: Leg) -> Origin {
        let layout = self.rules.layout;
        let is_idle = layout.of(leg, Role::Volume).is_some_and(|column| !is_nonzero(row.cell(column)));
        if layout.measure != Role::Last {
            Origin::Market
        } else if without_settlement_mark(row.cell(leg.ask)).is_some() {
            Origin::Settlement
        } else if is_idle {
            Origin::Stale
        } else {
            Origin::Market
        }
    }

    /// The vol beside a price. It serves only as a check, so a bad cell is no fault.
    fn vendor_vol(&self, row: Row<'_>, leg: Leg) -> Option<f64> {
        let Rules { layout, marks, .. } = &self.rules;
        let vol = |role| layout.of(leg, role).and_then(|column| marks[column].parse(row.cell(column)));
        let side = |role| vol(role).filter(|&vol| vol > 0.0);
        let mid = || Some(0.5 * (side(Role::BidVol)? + side(Role::AskVol)?));
        if layout.measure.is_vol() { None } else { vol(Role::Vol).or_else(mid) }
    }

    fn quote_time(&mut self, row: Row<'a>) -> Result<Option<Stamp>, Fault> {
        let cell = self.cell(row, Role::Date);
        let Some(mut stamp) = self.stamp(cell) else {
            // Brokers write 0 for an option that was never quoted.
            let is_absent = is_missing(cell) || cell == "0";
            return if is_absent {
                Ok(None)
            } else {
                Err(Fault::new(format!("the quote date {} is not a date", shown(cell)), Cure::Date))
            };
        };
        if let Some(time) = Stamp::parse_time(self.cell(row, Role::Time)).filter(|_| stamp.time.is_none()) {
            stamp = Stamp::from(stamp.date).at(time);
        }
        Ok(Some(self.rules.zone.map_or(stamp, |zone| stamp.written_in(zone))))
    }

    /// The quote in the columns of `leg`, or else what is wrong with the row.
    pub(super) fn record(&mut self, row: Row<'a>, leg: Leg) -> Result<Record, Fault> {
        let layout = self.rules.layout;
        if row.overflows(layout.keys.len()) {
            return Err(Fault::new("it has more cells than the header", Cure::None));
        }
        let own = |role| layout.of(leg, role).map_or("", |column| row.cell(column));
        let contract = Contract::parse(own(Role::Contract));
        let listed = self.cell(row, Role::Expiry);
        let expiry = self.stamp(listed).or(contract.as_ref().map(|contract| contract.expiry.into()));
        let expiry = expiry.or(self.section.expiry.map(Stamp::from));
        let is_in_section = expiry.map(|stamp| stamp.date) == self.section.expiry;
        let section = if is_in_section { self.section } else { Section::default() };

        let (symbol, class) = (self.cell(row, Role::Symbol), self.cell(row, Role::Root));
        // Bloomberg cuts a contract's name to the width of its column.
        let symbol = symbol.split_once(' ').filter(|(_, rest)| rest.contains('/')).map_or(symbol, |(ticker, _)| ticker);
        let implied_root = contract.as_ref().map_or(symbol, |contract| &contract.root);
        let root = self.ticker(if class.is_empty() { implied_root } else { class });
        let titled = self.rules.symbol.clone().filter(|_| root.is_empty());
        let root = titled.map_or(root, |symbol| self.ticker(&symbol));
        let root = if section.is_weekly { self.ticker(weekly_root(&root)) } else { root };
        let (symbol, stamp, last_trade) =
            (self.ticker(symbol), self.quote_time(row)?, self.stamp(own(Role::LastTrade)));

        let time = |role| self.number(row, role, "time to expiry");
        let years = tenor(self.cell(row, Role::Years)).map_or_else(|| time(Role::Years), |years| Ok(Some(years)))?;
        let maturity = time(Role::Minutes)?.map(|minutes| minutes / MINUTES_A_YEAR).or(years);
        let optional = |role| self.number(row, role, "").ok().flatten();
        let positive = |role| optional(role).filter(|&value| value > 0.0);
        let days = optional(Role::Days).or(section.days);
        if expiry.is_none() && maturity.is_none() && days.is_none() && !self.rules.has_expiry {
            return Err(Fault::new(format!("the expiry {} is not a date", shown(listed)), Cure::Expiry));
        }
        let flag = self.cell(row, Role::Adjusted);
        let is_flagged = is_nonzero(flag) || ["true", "y", "yes"].iter().any(|word| flag.eq_ignore_ascii_case(word));
        Ok(Record {
            quote: self.quote(row, leg, contract.as_ref())?,
            origin: self.origin(row, leg),
            root,
            symbol,
            style: contract.map(|contract| contract.style),
            is_adjusted: is_flagged || section.is_adjusted || lettered(own(Role::Strike)).1 == "A",
            stamp,
            last_trade,
            expiry,
            maturity,
            days,
            settlement: settlement(self.cell(row, Role::Settlement)),
            spot: positive(Role::Spot),
            forward: positive(Role::Forward).or(section.forward),
            rate: optional(Role::Rate).or(section.rate),
            discount: positive(Role::Discount),
            dividend_yield: optional(Role::Yield),
            exercise: exercise(self.cell(row, Role::Exercise)),
            file: self.rules.file,
            line: row.line as usize,
            vendor_vol: self.vendor_vol(row, leg),
        })
    }
}
