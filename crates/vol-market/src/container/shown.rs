//! How a table's columns were understood, as text for a user.

use std::fmt::Write;

use super::part::Part;
use crate::error::shown;

/// A list of the columns of `part`, which holds `what`: each with its header in the row `header`, a cell, and its role.
pub(crate) fn columns(part: &Part, what: &str, header: Option<usize>, roles: &[(usize, String)]) -> String {
    let table = &part.table;
    let names = header.map(|index| table.row(index));
    let body = || table.rows(header.map_or(0, |index| index + 1)).filter(|row| row.filled() > 1).take(50);
    let width = names.into_iter().chain(body()).map(|row| row.filled()).max().unwrap_or(0);
    let quoted = |cell: &str| if cell.is_empty() { String::new() } else { shown(cell) };
    let line = |column: usize| {
        let roles: Vec<&str> = roles.iter().filter(|role| role.0 == column).map(|role| role.1.as_str()).collect();
        let example = body().map(|row| row.cell(column)).find(|cell| !cell.is_empty()).unwrap_or("");
        let role = if roles.is_empty() { "-".into() } else { roles.join(", ") };
        [(column + 1).to_string(), quoted(names.map_or("", |row| row.cell(column))), quoted(example), role]
    };
    let titles = ["column", "header", "first cell", "read as"].map(String::from);
    let lines: Vec<[String; 4]> = std::iter::once(titles).chain((0..width).map(line)).collect();
    let [number, name, cell] =
        [0, 1, 2].map(|index| lines.iter().map(|line| line[index].chars().count()).max().unwrap_or(0));

    let place = if part.name.is_empty() { "The file".into() } else { format!("The sheet {}", shown(&part.name)) };
    let found = names.map_or("no header".into(), |row| format!("its header on line {}", row.line));
    let mut text = format!("{place} holds {what}, with {found}.\n");
    for [a, b, c, role] in &lines {
        // Writing to a string cannot fail.
        let _ = writeln!(text, "{a:>number$}  {b:name$}  {c:cell$}  {role}");
    }
    text
}
