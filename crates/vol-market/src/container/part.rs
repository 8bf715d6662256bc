//! A table with where it came from, and the room that is left for more.

use crate::error::Error;
use crate::text::limits::{check_shape, check_size};
use crate::text::{Table, unstacked};

/// One table of a file: all of it, a sheet of a workbook, or a member of an archive.
pub(crate) struct Part {
    /// The name of the sheet or the member; empty for a whole file.
    pub name: String,
    /// Whether it is a sheet. Its name is then content, where a member's is only the name of a file.
    pub is_sheet: bool,
    pub is_hidden: bool,
    pub table: Table,
}

/// The tables found so far. The limits on size are on all of them together.
#[derive(Default)]
pub(super) struct Parts {
    pub found: Vec<Part>,
    rows: usize,
    size: u64,
}

impl Parts {
    pub(super) fn push(&mut self, mut part: Part) -> Result<(), Error> {
        part.table = unstacked(part.table)?;
        self.rows += part.table.len();
        self.size += part.table.size() as u64;
        check_shape(self.rows, 0)?;
        check_size(self.size)?;
        self.found.extend((part.table.len() > 0).then_some(part));
        Ok(())
    }
}

/// A number that a container holds as one, spelled so that its point cannot be taken for a thousands separator.
#[cfg(any(feature = "json", feature = "parquet", feature = "workbook"))]
pub(super) fn spelled(number: impl ToString) -> String {
    let mut text = number.to_string();
    if text.split_once('.').is_some_and(|(_, fraction)| fraction.len() == 3) {
        text.push('0');
    }
    text
}

/// The error for a container that its reader gave up on.
#[cfg(any(feature = "archive", feature = "parquet"))]
pub(super) fn damaged(what: &str, cause: impl std::fmt::Display) -> Error {
    let cause: String = cause.to_string().chars().filter(|c| !c.is_control()).take(160).collect();
    Error::Content(format!(
        "the {what} cannot be read ({cause}); if it is cut short or damaged, fetch or save it again"
    ))
}

/// The result of `read`, which runs another crate's parser. Those can panic on damaged input.
#[cfg(any(feature = "parquet", feature = "workbook"))]
pub(super) fn guarded<T>(what: &str, read: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(read))
        .unwrap_or_else(|_| Err(damaged(what, "its structure is not valid")))
}
