//! A matrix of strikes against expiries, rewritten as a table with one quote a row.

use super::columns::{Role, role_of};
use crate::text::{Row, Table, is_date, is_number, tenor};
use crate::{Error, MAX_ROWS};

/// The long form of `table`, if its header is a strike column and expiries, or an expiry column and strikes.
pub(super) fn melt(table: &Table) -> Result<Option<Table>, Error> {
    let Some((index, (across, columns))) = table.head().find_map(|(index, row)| Some((index, axis(row)?))) else {
        return Ok(None);
    };
    if columns.len() * table.len() > MAX_ROWS {
        return Err(Error::TooLarge { limit: MAX_ROWS, unit: "quotes" });
    }
    let header = table.row(index);
    let carried: Vec<usize> = (0..header.len()).filter(|&column| role_of(header.cell(column)).is_some()).collect();
    let mut long = Table::new(table.delimiter);
    long.push(carried.iter().map(|&column| header.cell(column)).chain([across, "value"]), header.line)?;
    for row in table.rows(index + 1) {
        if row.filled() > header.len() {
            return Err(Error::Content(format!("line {} has more cells than the header", row.line)));
        }
        for &column in &columns {
            long.push(
                carried.iter().map(|&column| row.cell(column)).chain([header.cell(column), row.cell(column)]),
                row.line,
            )?;
        }
    }
    Ok(Some(long))
}

/// What runs across `header`, and in which columns.
fn axis(header: Row<'_>) -> Option<(&'static str, Vec<usize>)> {
    let roles: Vec<Role> = header.cells().filter_map(role_of).collect();
    let columns = |test: fn(&str) -> bool| (0..header.len()).filter(|&column| test(header.cell(column))).collect();
    let found: (_, Vec<usize>) = if roles.contains(&Role::Strike) {
        ("expiry", columns(|cell| is_date(cell) || is_number(cell) || tenor(cell).is_some()))
    } else if roles.iter().any(|role| matches!(role, Role::Expiry | Role::Years | Role::Days)) {
        ("strike", columns(is_number))
    } else {
        return None;
    };
    (!found.1.is_empty()).then_some(found)
}
