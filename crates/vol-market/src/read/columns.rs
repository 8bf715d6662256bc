//! Which column holds what, by the names that vendors and people give them.

use std::collections::BTreeMap;
use std::str::FromStr;

use crate::error::{cure, listed, shown};
use crate::listing::{Contract, side};
use crate::text::{Row, Table, is_number, key, words};
use crate::{Error, OptionKind};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Role {
    Bid,
    Ask,
    BidVol,
    AskVol,
    Price,
    Vol,
    Last,
    Contract,
    Strike,
    Option,
    Expiry,
    Years,
    Days,
    Minutes,
    Date,
    Time,
    Symbol,
    Root,
    Spot,
    Forward,
    Rate,
    Discount,
    Yield,
    Exercise,
    Settlement,
}

/// Each role with its name for `--column`, and its headers without case or punctuation, the best first.
const ALIASES: [(Role, &str, &str); 25] = [
    (Role::Bid, "bid", "bid bestbid bidprice bestbidprice bidpx pxbid bideod closebid bidclose bid1545"),
    (
        Role::Ask,
        "ask",
        "ask offer bestoffer bestask askprice offerprice bestaskprice askpx pxask askeod closeask askclose ask1545",
    ),
    (Role::BidVol, "bid_vol", "bidiv ivbid bidvol volbid bidimpliedvol bidimpliedvolatility impliedvolbid"),
    (Role::AskVol, "ask_vol", "askiv ivask askvol volask askimpliedvol askimpliedvolatility impliedvolask"),
    (
        Role::Price,
        "price",
        "mid midprice mark markprice price optionprice premium settle settleprice settlementprice value",
    ),
    (
        Role::Vol,
        "vol",
        "iv impliedvol impliedvolatility implvolatility implvol impvol ivol midiv ivmid midvol markiv volatility sigma vol",
    ),
    (Role::Last, "last", "last lastprice lastsale close ltp"),
    (
        Role::Contract,
        "contract",
        "contractsymbol optionsymbol instrumentname contractname contract occsymbol instrument contractid",
    ),
    (Role::Strike, "strike", "strike strikeprice strikes k exerciseprice strikepx"),
    (
        Role::Option,
        "option",
        "optiontype cpflag callput putcall cp pc right type opttype option kind side flag callorput iscall",
    ),
    (
        Role::Expiry,
        "expiry",
        "expiry expiration expirationdate expirydate exdate expiredate expdate exp expirationdatetime expirydatetime maturitydate expirationtimestamp expirytime expires expireunix maturity",
    ),
    (
        Role::Years,
        "maturity",
        "texp t ttm tte tau years yearstoexpiry yearstomaturity timetoexpiry timetomaturity timetoexpiration maturityyears tenor",
    ),
    (Role::Days, "days", "dte days daystoexpiry daystoexpiration daystomaturity"),
    (Role::Minutes, "minutes", "minutes mins minutestoexpiry minutestoexpiration minutestosettlement"),
    (
        Role::Date,
        "date",
        "quotedatetime quotereadtime quotedate date tradedate datadate asof asofdate valuationdate pricedate pricingdate datetime snapshotdate timestamp quoteunixtime creationtimestamp",
    ),
    (Role::Time, "time", "quotetime time"),
    (Role::Symbol, "symbol", "underlyingsymbol underlyingticker ticker symbol actsymbol underlying secid"),
    (Role::Root, "root", "root optionroot rootsymbol tradingclass"),
    (
        Role::Spot,
        "spot",
        "spot spotprice indexprice underlyinglast underlyingprice underlyingclose stockprice activeunderlyingprice activeunderlyingprice1545 underlyingmid s0 s",
    ),
    (Role::Forward, "forward", "forward fwd forwardprice futureprice futuresprice future f"),
    (Role::Rate, "rate", "rate r riskfreerate interestrate zerorate"),
    (Role::Discount, "discount", "discount discountfactor df"),
    (Role::Yield, "dividend_yield", "dividendyield divyield dividendrate divrate q"),
    (Role::Exercise, "exercise", "exercisestyle exercise style exercisetype"),
    (Role::Settlement, "settlement", "amsettlement settlement settlementtype"),
];

/// The columns that can hold a quote's bid and ask, the best first: prices before vols, since vendors' vols hold fillers.
const MEASURES: [(Role, Role); 5] = [
    (Role::Bid, Role::Ask),
    (Role::BidVol, Role::AskVol),
    (Role::Price, Role::Price),
    (Role::Last, Role::Last),
    (Role::Vol, Role::Vol),
];

/// A role, for the call or the put of a row that has both.
type Slot = (Role, Option<OptionKind>);

/// A column named by hand, parsed from `ROLE=HEADER` or `ROLE=NUMBER` (from 1).
///
/// The roles are `strike`, `option`, `expiry`, `maturity`, `days`, `minutes`, `date`, `time`, `symbol`, `root`, `spot`,
/// `forward`, `rate`, `discount`, `dividend_yield`, `exercise` and `settlement`; and, each also with `call_` or `put_` in
/// front, `bid`, `ask`, `price`, `last`, `bid_vol`, `ask_vol`, `vol` and `contract`.
///
/// ```
/// assert!("call_bid=Geld".parse::<vol_market::Column>().is_ok());
/// ```
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Column {
    slot: Slot,
    header: String,
}

impl FromStr for Column {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let column = text.split_once('=').and_then(|(role, header)| {
            let named = ALIASES.iter().find(|alias| key(alias.1) == key(role)).map(|alias| (alias.0, None));
            Some(Self { slot: named.or_else(|| Some(recognise(role)?.0))?, header: header.trim().into() })
        });
        column.ok_or_else(|| {
            let roles = ALIASES.map(|alias| alias.1).join(", ");
            Error::Content(format!(
                "{} is not ROLE=HEADER; the roles are {roles}, and call_bid, put_ask and the like",
                shown(text)
            ))
        })
    }
}

fn lookup(key: &str) -> Option<(Role, usize)> {
    ALIASES.iter().find_map(|(role, _, aliases)| Some((*role, aliases.split(' ').position(|alias| alias == key)?)))
}

/// The slot that `header` names, and its rank among that role's aliases.
fn recognise(header: &str) -> Option<(Slot, usize)> {
    let key = key(header);
    let unit = header.split_once('(').map(|(_, unit)| words(unit).concat()).unwrap_or_default();
    if let Some((role, rank)) = lookup(&key) {
        return Some(match (role, lookup(&unit)) {
            (Role::Expiry | Role::Years, Some((unit @ (Role::Days | Role::Minutes | Role::Years), _))) => {
                ((unit, None), rank)
            }
            _ => ((role, side(&unit).filter(|_| role <= Role::Contract)), rank),
        });
    }
    let sided = |name: &str| {
        let rest = key.strip_prefix(name).or_else(|| key.strip_suffix(name))?;
        let (role, rank) = if rest.is_empty() { (Role::Price, 50) } else { lookup(rest)? };
        let role = if role == Role::Symbol { Role::Contract } else { role };
        (role <= Role::Contract).then(|| ((role, side(name)), rank))
    };
    ["calls", "call", "puts", "put", "c", "p"].into_iter().find_map(sided)
}

pub(super) fn role_of(header: &str) -> Option<Role> {
    recognise(header).map(|(slot, _)| slot.0)
}

/// Whether a column headed like vols holds whole numbers that leap from row to row, as volumes do and percents do not.
fn are_volumes(cells: &[&str]) -> bool {
    let counts: Vec<f64> = cells.iter().filter_map(|cell| cell.parse::<u32>().ok()).map(f64::from).collect();
    let leaps = counts.windows(2).filter(|pair| pair[0].max(pair[1]) > 1.5 * pair[0].min(pair[1])).count();
    !cells.iter().any(|cell| cell.contains('.')) && 2 * counts.len() > cells.len() && 3 * leaps > counts.len().max(6)
}

/// Whether a column of last prices is empty, or hardly changes from row to row and so is the underlying's.
fn are_no_trades(cells: &[&str]) -> bool {
    let prices: Vec<_> = cells.iter().filter(|cell| cell.contains(|c| ('1'..='9').contains(&c))).collect();
    let changes = prices.windows(2).filter(|pair| pair[0] != pair[1]).count();
    prices.is_empty() || prices.len() > 2 && 10 * changes < prices.len()
}

/// The columns of one quote in a row.
#[derive(Debug, Clone, Copy)]
pub(super) struct Leg {
    pub option: Option<OptionKind>,
    pub bid: usize,
    pub ask: usize,
    pub contract: Option<usize>,
    /// The vendor's implied vol, where the quotes are prices.
    pub vendor_vol: Option<usize>,
}

/// Where a table keeps what.
pub(super) struct Layout {
    slots: BTreeMap<Slot, usize>,
    /// The index of the first row of quotes.
    pub first: usize,
    /// Each column's header as a [`key`]; empty strings if there is no header.
    pub keys: Vec<String>,
    /// One quote a row, or a call and a put.
    pub legs: Vec<Leg>,
    /// The role of the legs' bid column.
    pub measure: Role,
}

impl Layout {
    pub(super) fn find(table: &Table, mapped: &[Column]) -> Result<Self, Error> {
        let numeric = |row: Row<'_>| 2 * row.cells().filter(|cell| is_number(cell)).count() > row.filled();
        let headers = || table.head().filter(|&(_, row)| row.filled() > 1 && !numeric(row));
        let found = headers().find_map(|(index, row)| Self::under(table, index + 1, row.cells().collect(), mapped));
        let headerless = || {
            let (first, row) = table.head().find(|&(_, row)| row.filled() > 1).filter(|&(_, row)| numeric(row))?;
            // The order of the tables in Cboe's white paper.
            let white_paper = mapped.is_empty() && row.filled() == 5;
            let names = if white_paper {
                vec!["strike", "call bid", "call ask", "put bid", "put ask"]
            } else {
                vec![""; row.len()]
            };
            Self::under(table, first, names, mapped)
        };
        found.or_else(headerless).ok_or_else(|| {
            let known = |row: Row<'_>| row.cells().filter(|cell| recognise(cell).is_some()).count();
            let best = headers()
                .min_by_key(|&(_, row)| std::cmp::Reverse((known(row), row.filled())))
                .map_or(table.row(0), |found| found.1);
            if known(best) > 1 && best.line == table.row(table.len() - 1).line {
                return Error::Content("the file has a header and no quotes".into());
            }
            let absent = mapped.iter().find(|column| column.position(&best.cells().collect::<Vec<_>>()).is_none());
            let lack = match absent {
                Some(column) => format!("no column is called {}", shown(&column.header)),
                None if best.cells().any(|cell| role_of(cell) == Some(Role::Strike)) => {
                    "no columns of bid and ask, price or vol were found".into()
                }
                None => "this does not look like an option chain: no column of strikes was found".into(),
            };
            let cause = format!("{lack} (line {} has {})", best.line, listed(best.cells().map(shown)));
            Error::ambiguous(cause, cure!("{column ROLE=HEADER} for each, such as {column strike=K} {column bid=3}"))
        })
    }

    /// The layout of the rows from `first` on under the header `names`, if that gives strikes and quotes.
    fn under<'a>(table: &'a Table, first: usize, mut names: Vec<&'a str>, mapped: &[Column]) -> Option<Self> {
        let sample = || table.rows(first).take(200);
        // R writes no header over its row names.
        if sample().next().is_some()
            && sample().all(|row| row.filled() == names.len() + 1)
            && sample().zip(1..).all(|(row, number)| row.cell(0) == number.to_string())
        {
            names.insert(0, "");
        }
        let holds = |column: usize, test: &dyn Fn(&str) -> bool| sample().any(|row| test(row.cell(column)));
        let cells = |column: usize| sample().map(|row| row.cell(column)).collect::<Vec<_>>();
        let above = first.checked_sub(2).map(|index| table.row(index));
        let mut labels =
            names.iter().copied().chain(above.into_iter().flat_map(Row::cells)).filter_map(|name| side(&key(name)));
        let puts_first = labels.next() == Some(OptionKind::Put) && labels.any(|label| label == OptionKind::Call);
        let sides = if puts_first { [OptionKind::Put, OptionKind::Call] } else { [OptionKind::Call, OptionKind::Put] };

        let mut candidates: BTreeMap<Slot, Vec<(usize, usize)>> = BTreeMap::new();
        for (column, name) in names.iter().enumerate() {
            let Some(((role, option), rank)) = recognise(name) else { continue };
            // Some headers mean several things, and the cells say which.
            let role = match role {
                Role::Price | Role::Symbol | Role::Option if holds(column, &|cell| Contract::parse(cell).is_some()) => {
                    Role::Contract
                }
                Role::Vol if are_volumes(&cells(column)) => continue,
                Role::Last if are_no_trades(&cells(column)) => continue,
                Role::Price if !holds(column, &is_number) => continue,
                Role::Option if key(name) != "iscall" && !holds(column, &|cell| side(cell).is_some()) => continue,
                Role::Symbol if key(name) == "underlying" && holds(column, &is_number) => Role::Spot,
                Role::Time if holds(column, &|cell| cell.len() > 14) => Role::Date,
                Role::Time if !holds(column, &|cell| cell.contains(':')) => continue,
                role => role,
            };
            candidates.entry((role, option)).or_default().push((rank, column));
        }
        let mut slots = BTreeMap::new();
        for ((role, option), mut columns) in candidates {
            columns.sort_unstable();
            match columns.as_slice() {
                // The same name twice: once for each side.
                [one, other, ..] if one.0 == other.0 && option.is_none() && role <= Role::Contract => {
                    slots.extend([((role, Some(sides[0])), one.1), ((role, Some(sides[1])), other.1)]);
                }
                _ => slots.extend([((role, option), columns[0].1)]),
            }
        }
        for column in mapped {
            let position = column.position(&names)?;
            slots.retain(|slot, &mut taken| {
                taken != position && (slot.0 != column.slot.0 || slot.1.is_some() == column.slot.1.is_some())
            });
            slots.insert(column.slot, position);
        }

        let legs_of = |(bid, ask): (Role, Role)| {
            let leg = |option| {
                let contract = slots.get(&(Role::Contract, option)).or(slots.get(&(Role::Contract, None))).copied();
                let is_price = !matches!(bid, Role::BidVol | Role::Vol);
                let vendor_vol = slots.get(&(Role::Vol, option)).copied().filter(|_| is_price);
                Some(Leg {
                    option,
                    bid: *slots.get(&(bid, option))?,
                    ask: *slots.get(&(ask, option))?,
                    contract,
                    vendor_vol,
                })
            };
            let sided: Vec<Leg> = [Some(OptionKind::Call), Some(OptionKind::Put)].into_iter().filter_map(leg).collect();
            Some((bid, if sided.is_empty() { vec![leg(None)?] } else { sided }))
        };
        let by_hand = MEASURES.into_iter().filter(|measure| mapped.iter().any(|column| column.slot.0 == measure.0));
        let (measure, legs) = by_hand.chain(MEASURES).find_map(legs_of)?;
        let has_strike = slots.contains_key(&(Role::Strike, None)) || legs.iter().all(|leg| leg.contract.is_some());
        has_strike.then(|| Self { slots, first, keys: names.into_iter().map(key).collect(), legs, measure })
    }

    pub(super) fn column(&self, role: Role) -> Option<usize> {
        self.slots.get(&(role, None)).copied()
    }

    /// The cell of `row` in the column of `role`; empty if there is no such column.
    pub(super) fn cell<'a>(&self, row: Row<'a>, role: Role) -> &'a str {
        self.column(role).map_or("", |column| row.cell(column))
    }

    /// The header of the column of `role` as a [`key`]; empty if there is no such column.
    pub(super) fn key(&self, role: Role) -> &str {
        self.column(role).map_or("", |column| &self.keys[column])
    }

    pub(super) fn forget(&mut self, role: Role) {
        self.slots.remove(&(role, None));
    }

    /// The columns that hold numbers.
    pub(super) fn numeric(&self) -> impl Iterator<Item = usize> {
        let roles = [
            Role::Strike,
            Role::Expiry,
            Role::Years,
            Role::Days,
            Role::Minutes,
            Role::Spot,
            Role::Forward,
            Role::Rate,
            Role::Discount,
            Role::Yield,
        ];
        self.legs
            .iter()
            .flat_map(|leg| [leg.bid, leg.ask])
            .chain(roles.into_iter().filter_map(|role| self.column(role)))
    }

    /// Gives the column of `role` to the role `new`.
    pub(super) fn reassign(&mut self, role: Role, new: Role) {
        if let Some(column) = self.slots.remove(&(role, None)) {
            self.slots.entry((new, None)).or_insert(column);
        }
    }

    /// Takes the column headed `key`, if there is one, for `role`, unless that has one.
    pub(super) fn adopt(&mut self, key: &str, role: Role) {
        if let Some(column) = self.keys.iter().position(|other| other == key) {
            self.slots.entry((role, None)).or_insert(column);
        }
    }
}

impl Column {
    pub(super) fn role(&self) -> Role {
        self.slot.0
    }

    fn position(&self, names: &[&str]) -> Option<usize> {
        let wanted = key(&self.header);
        let exact = names.iter().position(|name| *name == self.header);
        let named = exact.or_else(|| names.iter().position(|name| !wanted.is_empty() && key(name) == wanted));
        named.or_else(|| self.header.parse::<usize>().ok()?.checked_sub(1).filter(|&column| column < names.len()))
    }
}
