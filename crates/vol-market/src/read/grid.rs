//! A matrix of strikes against expiries, rewritten as a table with one quote a row.

use super::axis::is_label;
use super::roles::{Column, Role, role_of};
use crate::error::Error;
use crate::text::{DecimalMark, MAX_ROWS, Row, Table, is_date, is_number, tenor, words};

/// No maturity in years is above this, and few strikes are under it.
const LONGEST_YEARS: f64 = 30.0;

/// A matrix in long form.
pub(super) struct Melted {
    pub table: Table,
    /// The columns named by hand, as they are in `table`.
    pub mapped: Vec<Column>,
    /// The index of the matrix's header, and the role of each of its columns.
    pub header: usize,
    pub roles: Vec<(usize, String)>,
}

/// The columns of a matrix.
struct Shape {
    /// What its headers run over: strikes or expiries.
    across: Role,
    quoted: Vec<usize>,
    /// The columns that hold for a whole row, each with the header and the role that it gets.
    carried: Vec<(usize, String, Option<Role>)>,
}

/// Whether `cell` can only be a date or a tenor.
fn is_term(cell: &str) -> bool {
    tenor(cell).is_some()
        || is_date(cell) && (!is_number(cell) || cell.len() >= "20240119".len() && !cell.contains(['.', ',']))
}

/// What runs down the side of a matrix whose corner does not say, given its `side` and its `top`.
fn down_the_side(corner: &str, side: &[&str], top: &[&str]) -> Option<Role> {
    let all = |cells: &[&str], test: fn(&str) -> bool| cells.len() > 1 && cells.iter().all(|cell| test(cell));
    let numbers = |cells: &[&str]| -> Vec<f64> {
        cells.iter().filter_map(|cell| DecimalMark::Point.parse(cell).or(DecimalMark::Comma.parse(cell))).collect()
    };
    let are_years = |years: &[&str], strikes: &[&str]| {
        let (years, strikes) = (numbers(years), numbers(strikes));
        years.iter().all(|&years| years <= LONGEST_YEARS)
            && years.iter().any(|years| years.fract() != 0.0)
            && strikes.iter().all(|&strike| strike > LONGEST_YEARS)
    };
    // In "Maturity \ Strike" the first word is that of the rows.
    let named = words(corner).first().and_then(|word| role_of(word)).filter(|role| role.is_term() || role.is_strike());
    if all(side, is_term) && all(top, is_label) {
        Some(Role::Expiry)
    } else if all(top, is_term) && all(side, is_label) {
        Some(Role::Strike)
    } else if !all(side, is_number) || !all(top, is_number) {
        None
    } else {
        named.or(are_years(side, top).then_some(Role::Years)).or(are_years(top, side).then_some(Role::Strike))
    }
}

impl Shape {
    fn of(table: &Table, index: usize, mapped: &[Column]) -> Option<Self> {
        let header = table.row(index);
        let names: Vec<&str> = header.cells().collect();
        let carried = |column: usize| {
            let by_hand = mapped.iter().find(|mapped| mapped.position(&names) == Some(column));
            let name = if names[column].is_empty() { format!("column {}", column + 1) } else { names[column].into() };
            let role = role_of(names[column]).filter(|role| !role.is_quote());
            by_hand.map(Column::role).or(role.map(Some)).map(|role| (column, name, role))
        };
        let mut carried: Vec<_> = (0..names.len()).filter_map(carried).collect();
        let has = |carried: &[(usize, String, Option<Role>)], test: fn(Role) -> bool| {
            carried.iter().any(|found| found.2.is_some_and(test))
        };
        if !has(&carried, Role::is_strike) && !has(&carried, Role::is_term) {
            let body: Vec<Row<'_>> = table.rows(index + 1).filter(|row| row.filled() > 1).take(20).collect();
            let corner =
                (0..header.len()).find(|&column| body.first().is_some_and(|row| !row.cell(column).is_empty()))?;
            let side: Vec<&str> = body.iter().map(|row| row.cell(corner)).collect();
            let is_free = |&column: &usize| !names[column].is_empty() && carried.iter().all(|found| found.0 != column);
            let top: Vec<&str> = (corner + 1..names.len()).filter(is_free).map(|column| names[column]).collect();
            // A row of numbers with a number in the corner is a row of data.
            let role = down_the_side(names[corner], &side, &top)
                .filter(|_| !is_term(names[corner]) && !is_number(names[corner]))?;
            carried.retain(|found| found.0 != corner);
            carried.push((corner, if role == Role::Years { "t" } else { role.name() }.into(), Some(role)));
        }
        let (across, test): (_, fn(&str) -> bool) = if has(&carried, Role::is_strike) {
            (Role::Expiry, |cell| is_date(cell) || is_number(cell) || tenor(cell).is_some())
        } else {
            (Role::Strike, is_label)
        };
        let is_quoted = |&column: &usize| test(names[column]) && carried.iter().all(|found| found.0 != column);
        let quoted: Vec<usize> = (0..names.len()).filter(is_quoted).collect();
        (!quoted.is_empty()).then_some(Self { across, quoted, carried })
    }
}

/// The long form of `table`, if its header is a strike column and expiries, or an expiry column and strikes.
pub(super) fn melt(table: &Table, mapped: &[Column]) -> Result<Option<Melted>, Error> {
    let found = table.head().find_map(|(index, _)| Some((index, Shape::of(table, index, mapped)?)));
    let Some((index, Shape { across, quoted, carried })) = found else { return Ok(None) };
    if quoted.len() * table.len() > MAX_ROWS {
        return Err(Error::TooLarge { limit: MAX_ROWS, unit: "quotes" });
    }
    let header = table.row(index);
    let mut long = Table::new(table.delimiter);
    long.push(carried.iter().map(|found| found.1.as_str()).chain([across.name(), "value"]), header.line)?;
    // Bloomberg writes the strikes of its moneyness in a row that has no expiry.
    let is_placed = |row: &Row<'_>| carried.iter().any(|found| !row.cell(found.0).is_empty());
    for row in table.rows(index + 1).filter(is_placed).filter(|row| row.filled() > 1) {
        if row.overflows(header.len()) {
            return Err(Error::Content(format!("line {} has more cells than the header", row.line)));
        }
        for &column in &quoted {
            let cells = carried.iter().map(|found| row.cell(found.0));
            long.push(cells.chain([header.cell(column), row.cell(column)]), row.line)?;
        }
    }
    let names: Vec<&str> = header.cells().collect();
    let moved = |column: &Column| {
        let found = carried.iter().find(|found| Some(found.0) == column.position(&names));
        column.moved_to(found.map_or(column.header(), |found| &found.1))
    };
    let roles = carried.iter().filter_map(|found| Some((found.0, found.2?.name().to_owned())));
    let roles =
        roles.chain(quoted.iter().map(|&column| (column, format!("quotes at this {}", across.name())))).collect();
    Ok(Some(Melted { table: long, mapped: mapped.iter().map(moved).collect(), header: index, roles }))
}
