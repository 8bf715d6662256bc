//! The one form that every container is brought to: rows of cells, as text.

use super::limits::{MAX_COLUMNS, MAX_ROWS, check_size};
use crate::error::Error;

/// Rows looked at to find the delimiter and the header.
pub(super) const HEAD_ROWS: usize = 100;

/// The trimmed cells of a file or a sheet, without its empty rows.
pub(crate) struct Table {
    /// The cells, each with one byte after it.
    text: String,
    /// Where that byte ends, after a leading zero.
    ends: Vec<u32>,
    /// Each row's line number, and the index of its first cell.
    rows: Vec<(u32, u32)>,
    /// What parted the cells; a comma where the container keeps them apart, since its numbers have decimal points.
    pub delimiter: u8,
    /// Whether its container leaves out the empty cells at the end of a row, so that a short row is not a broken one.
    pub is_ragged: bool,
}

/// One row of a [`Table`].
#[derive(Clone, Copy)]
pub(crate) struct Row<'a> {
    text: &'a str,
    ends: &'a [u32],
    pub line: u32,
    is_ragged: bool,
}

impl<'a> Row<'a> {
    pub(crate) fn len(self) -> usize {
        self.ends.len() - 1
    }

    /// The length without empty cells at the end.
    pub(crate) fn filled(self) -> usize {
        self.ends.windows(2).rposition(|ends| ends[0] + 1 < ends[1]).map_or(0, |last| last + 1)
    }

    /// Whether it has more cells than a header of `width`, as when a number holds the separator. In a sheet, cells
    /// beside the table are only notes.
    pub(crate) fn overflows(self, width: usize) -> bool {
        !self.is_ragged && self.filled() > width
    }

    /// The cell in `column`; empty past the end of the row.
    #[inline]
    pub(crate) fn cell(self, column: usize) -> &'a str {
        if column < self.len() {
            &self.text[self.ends[column] as usize..self.ends[column + 1] as usize - 1]
        } else {
            ""
        }
    }

    /// Whether this is a spreadsheet's row of sums.
    pub(crate) fn is_total(self) -> bool {
        let label = self.cells().find(|cell| !cell.is_empty()).unwrap_or("").trim_end_matches(':');
        ["total", "totals", "grand total", "sum"].iter().any(|name| label.eq_ignore_ascii_case(name))
    }

    pub(crate) fn cells(self) -> impl Iterator<Item = &'a str> {
        (0..self.len()).map(move |column| self.cell(column))
    }
}

/// The ASCII twin of a full-width character or an unusual space.
fn plain(c: char) -> char {
    match c {
        '\u{ff01}'..='\u{ff5e}' => char::from((u32::from(c) - 0xfee0) as u8),
        _ if c.is_whitespace() => ' ',
        _ => c,
    }
}

/// Whether a cell that starts or ends with this byte has nothing to be taken off there.
fn is_bare(end: u8) -> bool {
    end.is_ascii_alphanumeric() || end == b'-'
}

/// `cell` without the spaces around it, and without the marks that spreadsheets put on text: `="text"` or `'text`.
fn unmarked(cell: &str) -> &str {
    if cell.bytes().next().is_none_or(is_bare) && cell.bytes().next_back().is_none_or(is_bare) {
        return cell;
    }
    let cell = cell.trim();
    cell.strip_prefix("=\"").unwrap_or(cell).trim_matches(['"', '\'']).trim()
}

impl Table {
    pub(crate) fn new(delimiter: u8) -> Self {
        Self { text: String::new(), ends: vec![0], rows: Vec::new(), delimiter, is_ragged: false }
    }

    /// A table for a container that keeps cells apart.
    #[cfg(any(feature = "json", feature = "workbook"))]
    pub(crate) fn ragged() -> Self {
        Self { is_ragged: true, ..Self::new(b',') }
    }

    /// The same rows below the header `names`.
    #[cfg(feature = "json")]
    pub(crate) fn under<'a>(&self, names: impl Iterator<Item = &'a str>) -> Result<Self, Error> {
        let mut table = Self::ragged();
        table.push(names, 1)?;
        self.rows(0).try_for_each(|row| table.push(row.cells(), row.line))?;
        Ok(table)
    }

    /// Adds the row of `cells`, which is on `line` of the file.
    pub(crate) fn push<'a>(&mut self, cells: impl Iterator<Item = &'a str>, line: u32) -> Result<(), Error> {
        let first = self.ends.len() - 1;
        self.rows.push((line, first as u32));
        for cell in cells.map(unmarked) {
            if cell.is_ascii() {
                self.text.push_str(cell);
            } else {
                self.text.extend(cell.chars().map(plain));
            }
            self.text.push(',');
            self.ends.push(self.text.len() as u32);
            self.check_limits(first)?;
        }
        self.check_limits(first)
    }

    /// The same for a row that is written with the table's delimiter and no quotation marks. Most such rows need no
    /// cleaning, and are copied whole.
    pub(super) fn push_unquoted(&mut self, row: &str, line: u32) -> Result<(), Error> {
        let (first, start, delimiter) = (self.ends.len() - 1, self.text.len(), self.delimiter);
        let bytes = row.as_bytes();
        let is_edge = |byte: Option<&u8>| byte.is_none_or(|&byte| is_bare(byte) || byte == delimiter);
        let mut is_clean = row.is_ascii() && is_edge(bytes.first()) && is_edge(bytes.last());
        for (at, _) in bytes.iter().enumerate().filter(|byte| *byte.1 == delimiter).take(MAX_COLUMNS) {
            is_clean &= is_edge(bytes[..at].last()) && is_edge(bytes.get(at + 1));
            self.ends.push((start + at + 1) as u32);
        }
        if !is_clean {
            self.ends.truncate(first + 1);
            return self.push(row.split(char::from(delimiter)), line);
        }
        self.rows.push((line, first as u32));
        self.text.push_str(row);
        self.text.push(',');
        self.ends.push(self.text.len() as u32);
        self.check_limits(first)
    }

    /// `first` is the index of the first cell of the last row.
    fn check_limits(&self, first: usize) -> Result<(), Error> {
        if self.rows.len() > MAX_ROWS {
            Err(Error::TooLarge { limit: MAX_ROWS, unit: "rows" })
        } else if self.ends.len() - 1 - first > MAX_COLUMNS {
            Err(Error::TooLarge { limit: MAX_COLUMNS, unit: "columns" })
        } else {
            check_size(self.size() as u64)
        }
    }

    /// The bytes that it would take as text.
    pub(crate) fn size(&self) -> usize {
        self.text.len()
    }

    pub(crate) fn len(&self) -> usize {
        self.rows.len()
    }

    pub(crate) fn row(&self, index: usize) -> Row<'_> {
        let (line, first) = self.rows[index];
        let last = self.rows.get(index + 1).map_or(self.ends.len() - 1, |next| next.1 as usize);
        Row { text: &self.text, ends: &self.ends[first as usize..=last], line, is_ragged: self.is_ragged }
    }

    /// The rows from index `first` on.
    pub(crate) fn rows(&self, first: usize) -> impl Iterator<Item = Row<'_>> + Clone {
        (first..self.len()).map(|index| self.row(index))
    }

    /// The rows among which a header may be, with their indices.
    pub(crate) fn head(&self) -> impl Iterator<Item = (usize, Row<'_>)> {
        self.rows(0).take(HEAD_ROWS).enumerate()
    }
}
