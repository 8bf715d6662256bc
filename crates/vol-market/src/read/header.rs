//! The rows of a table that may be its header, and the names that they give.

use std::cmp::Reverse;

use super::roles::{Role, recognise, role_of};
use crate::contract::side;
use crate::text::{Row, Table, is_number};

pub(super) fn is_numeric(row: Row<'_>) -> bool {
    2 * row.cells().filter(|cell| is_number(cell)).count() > row.filled()
}

pub(super) fn headers(table: &Table) -> impl Iterator<Item = (usize, Row<'_>)> {
    table.head().filter(|&(_, row)| row.filled() > 1 && !is_numeric(row))
}

/// The index of the row that is most like a chain's header.
pub(super) fn likeliest_header(table: &Table) -> usize {
    let known = |row: Row<'_>| row.cells().filter(|cell| recognise(cell).is_some()).count();
    headers(table).min_by_key(|&(_, row)| Reverse((known(row), row.filled()))).map_or(0, |found| found.0)
}

/// The names in the row `index`, with what the rows beside it add where a header has several.
pub(super) fn names_in(table: &Table, index: usize) -> Vec<String> {
    let (row, above) = (table.row(index), index.checked_sub(1).map(|above| table.row(above)));
    let is_label = |name: &str| role_of(name).is_some_and(|role| !role.is_quote());
    // Under a header of two levels, pandas names the columns of its index in a row of their own.
    let is_index =
        |below: &Row<'_>| below.filled() < row.filled() && below.cells().all(|cell| cell.is_empty() || is_label(cell));
    let below = table.rows(index + 1).next().filter(is_index);
    // A cell merged downwards has its text in the row above, and one merged across in its first column.
    let inherited = |column| above.map(|above| above.cell(column)).filter(|name| is_label(name));
    let upper = above.filter(|above| !above.cells().any(|cell| cell.contains(|c: char| c.is_ascii_digit())));
    let spanning =
        |column| upper.and_then(|above| (0..=column).rev().map(|left| above.cell(left)).find(|cell| !cell.is_empty()));
    let name = |column| match (row.cell(column), below.map_or("", |below| below.cell(column))) {
        ("", "") => inherited(column).unwrap_or("").into(),
        (own, "") => {
            let measure = side(own)
                .and_then(|_| spanning(column))
                .filter(|name| side(name).is_none() && role_of(name).is_some_and(Role::has_sides));
            measure.map_or_else(|| own.into(), |measure| format!("{own} {measure}"))
        }
        (_, of_index) => of_index.into(),
    };
    let named = above.and_then(|above| (0..above.len()).rfind(|&column| inherited(column).is_some()));
    (0..row.len().max(named.map_or(0, |last| last + 1))).map(name).collect()
}
