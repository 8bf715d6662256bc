//! Which columns of a table hold a zero curve.

use std::str::FromStr;

use crate::container::{self, Part};
use crate::error::{Error, cure, listed, shown};
use crate::text::{Row, Table, is_missing, is_number, key, position, tenor};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Role {
    Days,
    Months,
    /// Years, tenors or dates.
    Maturity,
    Rate,
    Discount,
    Date,
}

/// Each role with its name for users, and its headers as [`key`]s, the best first.
const ALIASES: [(Role, &str, &str); 6] = [
    (Role::Days, "days", "days day dte daystomaturity"),
    (Role::Months, "months", "months"),
    (
        Role::Maturity,
        "maturity",
        "years year t tenor term maturity time ttm pillar maturitydate expiry maturite laufzeit date",
    ),
    (Role::Rate, "rate", "rate zerorate zero r yield spotrate interestrate ratepct ratepercent zeroyield taux zins"),
    (Role::Discount, "discount", "discount discountfactor df"),
    (Role::Date, "date", "date quotedate asof curvedate"),
];
/// The fewest headers that must be tenors for a table to have a column for each.
const MIN_TENORS: usize = 3;

/// A column of a zero curve named by hand, parsed from `ROLE=HEADER` or `ROLE=NUMBER` (from 1).
///
/// The roles are `days`, `months`, `maturity` (years, tenors or dates), `rate`, `discount` and `date`.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct CurveColumn {
    role: Role,
    header: String,
}

impl FromStr for CurveColumn {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let column = text.split_once('=').and_then(|(name, header)| {
            let named = ALIASES.iter().find(|alias| alias.1 == key(name));
            let found =
                named.or_else(|| ALIASES.iter().find(|alias| alias.2.split(' ').any(|other| other == key(name))))?;
            Some(Self { role: found.0, header: header.trim().into() })
        });
        let roles = ALIASES.map(|alias| alias.1).join(", ");
        column.ok_or_else(|| Error::Content(format!("{} is not ROLE=HEADER; the roles are {roles}", shown(text))))
    }
}

/// Where a file keeps a zero curve, if that is not found from its content.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct CurveLayout {
    /// The sheet of a workbook or the member of an archive, by name or by number from 1.
    pub sheet: Option<String>,
    /// Columns whose headers are not recognised.
    pub columns: Vec<CurveColumn>,
}

pub(crate) struct Columns<'a> {
    part: &'a Part,
    /// The table with a point a row and the index of the header that it came from, if the part has a tenor a column.
    long: Option<(Table, usize)>,
    /// The index of the first row under the header; 0 if there is none.
    pub first: usize,
    pub term: usize,
    /// How many of the term's unit make a year.
    pub per_year: f64,
    pub value: usize,
    pub is_discount: bool,
    pub date: Option<usize>,
}

impl<'a> Columns<'a> {
    pub(crate) fn among(parts: &'a [Part], layout: &CurveLayout) -> Result<Self, Error> {
        let wanted = ("a zero curve", cure!("{curve_sheet NAME}"));
        container::only(parts, layout.sheet.as_deref(), wanted, |part| Self::find(part, &layout.columns))
    }

    fn find(part: &'a Part, mapped: &[CurveColumn]) -> Result<Self, Error> {
        let table = &part.table;
        let is_header = |row: Row<'_>| row.filled() > 1 && !row.cells().any(is_number);
        let headers = || table.head().filter(|&(_, row)| is_header(row));
        let under =
            |(index, row): (usize, Row<'_>)| Self::under(part, index + 1, &row.cells().collect::<Vec<_>>(), mapped);
        let headerless =
            || Self::under(part, 0, &vec![""; table.row(0).len()], mapped).filter(|_| !is_header(table.row(0)));
        if let Some(found) = headers().find_map(under).or_else(headerless) {
            return Ok(found);
        }
        if let Some((index, _)) =
            headers().find(|(_, row)| row.cells().filter_map(tenor).count() >= MIN_TENORS).filter(|_| mapped.is_empty())
        {
            return Self::wide(part, index);
        }
        let row = headers().next().map_or(table.row(0), |found| found.1);
        let cause = format!(
            "no columns of a zero curve's maturities and rates were found (line {} has {})",
            row.line,
            listed(row.cells().map(shown))
        );
        Err(Error::ambiguous(
            cause,
            cure!("{curve_column maturity=HEADER} (or days or months) and {curve_column rate=HEADER} (or discount)"),
        ))
    }

    fn under(part: &'a Part, first: usize, names: &[&str], mapped: &[CurveColumn]) -> Option<Self> {
        let by_hand = mapped
            .iter()
            .map(|column| Some((column.role, position(names, &column.header)?)))
            .collect::<Option<Vec<_>>>()?;
        let keys: Vec<String> = names.iter().map(|name| key(name)).collect();
        let is_free = |column: &usize| by_hand.iter().all(|named| named.1 != *column);
        let recognised = |&role: &Role| {
            let mut aliases = ALIASES.iter().filter(|alias| alias.0 == role).flat_map(|alias| alias.2.split(' '));
            aliases
                .find_map(|alias| keys.iter().position(|key| key == alias).filter(is_free))
                .map(|column| (role, column))
        };
        let find = |roles: &[Role]| {
            by_hand.iter().copied().find(|named| roles.contains(&named.0)).or_else(|| roles.iter().find_map(recognised))
        };
        let all = |column: usize, test: fn(&str) -> bool| {
            let cells = part.table.rows(first).take(20).filter(|row| row.filled() > 1).map(|row| row.cell(column));
            let mut cells = cells.filter(|cell| !is_missing(cell)).peekable();
            cells.peek().is_some() && cells.all(test)
        };
        // Tenors say what they are, and so does the only column of numbers beside them.
        let tenors = (0..names.len()).filter(is_free).find(|&column| all(column, |cell| tenor(cell).is_some()));
        let term = find(&[Role::Days, Role::Months, Role::Maturity])
            .filter(|term| keys[term.1] != "date" || tenors.is_none() || !is_free(&term.1));
        let (unit, term) = term.or(tenors.map(|column| (Role::Maturity, column)))?;
        let numbers: Vec<usize> = (0..names.len()).filter(|&column| column != term && all(column, is_number)).collect();
        let are_factors = |column| {
            all(column, |cell| cell.replace(',', ".").parse().is_ok_and(|factor: f64| (0.2..1.1).contains(&factor)))
        };
        let alone =
            Some(&numbers).filter(|numbers| numbers.len() == 1 && tenors == Some(term) && !are_factors(numbers[0]));
        let (kind, value) = find(&[Role::Rate, Role::Discount]).or(alone.map(|numbers| (Role::Rate, numbers[0])))?;
        let name = names[term].to_lowercase();
        let per_year = match unit {
            _ if is_free(&term) && name.contains("(day") => 365.0,
            _ if is_free(&term) && name.contains("(month") => 12.0,
            Role::Days => 365.0,
            Role::Months => 12.0,
            Role::Maturity | Role::Rate | Role::Discount | Role::Date => 1.0,
        };
        let date = find(&[Role::Date]).map(|found| found.1).filter(|&date| date != term);
        Some(Self { part, long: None, first, term, per_year, value, is_discount: kind == Role::Discount, date })
    }

    /// The columns of a table whose header, the row `index`, has a tenor a column.
    fn wide(part: &'a Part, index: usize) -> Result<Self, Error> {
        let header = part.table.row(index);
        let date = header.cells().position(|name| key(name).contains("date"));
        let mut long = Table::new(part.table.delimiter);
        long.push(["tenor", "rate", "date"].into_iter(), header.line)?;
        for row in part.table.rows(index + 1).filter(|row| row.filled() > 1) {
            for column in (0..header.len()).filter(|&column| tenor(header.cell(column)).is_some()) {
                long.push(
                    [header.cell(column), row.cell(column), date.map_or("", |date| row.cell(date))].into_iter(),
                    row.line,
                )?;
            }
        }
        Ok(Self {
            part,
            long: Some((long, index)),
            first: 1,
            term: 0,
            per_year: 1.0,
            value: 1,
            is_discount: false,
            date: date.map(|_| 2),
        })
    }

    pub(crate) fn is_wide(&self) -> bool {
        self.long.is_some()
    }

    pub(crate) fn table(&self) -> &Table {
        self.long.as_ref().map_or(&self.part.table, |long| &long.0)
    }

    pub(crate) fn name(&self, column: usize) -> &str {
        self.first.checked_sub(1).map_or("", |header| self.table().row(header).cell(column))
    }

    /// The cells in the header, or else in the first row.
    pub(crate) fn width(&self) -> usize {
        self.table().row(self.first.saturating_sub(1)).len()
    }

    pub(crate) fn shown(&self) -> String {
        if let Some((_, index)) = self.long {
            let role = |(column, name)| {
                tenor(name)
                    .map(|_| "rate at this tenor")
                    .or(key(name).contains("date").then_some("date"))
                    .map(|role| (column, role.into()))
            };
            let roles: Vec<_> = self.part.table.row(index).cells().enumerate().filter_map(role).collect();
            return container::columns(self.part, "a zero curve", Some(index), &roles);
        }
        let term = [(365.0, "days"), (12.0, "months")]
            .iter()
            .find(|unit| unit.0 == self.per_year)
            .map_or("maturity", |unit| unit.1);
        let roles = [(self.term, term), (self.value, if self.is_discount { "discount" } else { "rate" })];
        let roles: Vec<_> = roles
            .into_iter()
            .chain(self.date.map(|date| (date, "date")))
            .map(|(column, role)| (column, role.into()))
            .collect();
        container::columns(self.part, "a zero curve", self.first.checked_sub(1), &roles)
    }
}
