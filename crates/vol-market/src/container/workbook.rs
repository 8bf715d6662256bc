//! The sheets of Excel and OpenDocument workbooks. A formula gives the value that was saved with it.

use std::io::Cursor;

use calamine::{Data, Ods, Reader, SheetType, SheetVisible, Sheets, Xls, XlsOptions, Xlsb, Xlsx};

use super::part::{Part, Parts, damaged, guarded, spelled};
use crate::error::Error;
use crate::text::Table;
use crate::text::limits::check_shape;

const WORKBOOK: &str = "workbook";
/// The old format is read whole, empty cells too. This is all the rows that a sheet can have, in 64 columns.
const MAX_OLD_CELLS: usize = 65_536 * 64;

type Book<'a> = Sheets<Cursor<&'a [u8]>>;

#[derive(Clone, Copy)]
pub(super) enum Kind {
    Xls,
    Xlsx,
    Xlsb,
    Ods,
}

impl Kind {
    /// The kind of workbook that a zip archive is, given what members it `has`.
    pub(super) fn of_zip(has: impl Fn(&str) -> bool) -> Option<Self> {
        let marks = [("xl/workbook.xml", Self::Xlsx), ("xl/workbook.bin", Self::Xlsb), ("content.xml", Self::Ods)];
        marks.into_iter().find(|mark| has(mark.0)).map(|mark| mark.1)
    }

    fn open(self, bytes: &[u8]) -> Result<Book<'_>, calamine::Error> {
        let bytes = Cursor::new(bytes);
        Ok(match self {
            Self::Xls => {
                let mut options = XlsOptions::default();
                options.max_cells = MAX_OLD_CELLS;
                Sheets::Xls(Xls::new_with_options(bytes, options)?)
            }
            Self::Xlsx => Sheets::Xlsx(Xlsx::new(bytes)?),
            Self::Xlsb => Sheets::Xlsb(Xlsb::new(bytes)?),
            Self::Ods => Sheets::Ods(Ods::new(bytes)?),
        })
    }
}

/// Adds each worksheet of the workbook called `name`.
pub(super) fn open(bytes: &[u8], kind: Kind, name: &str, parts: &mut Parts) -> Result<(), Error> {
    guarded(WORKBOOK, || {
        let mut book = kind.open(bytes).map_err(|error| damaged(WORKBOOK, error))?;
        let sheets = book.sheets_metadata().to_vec();
        for sheet in sheets.iter().filter(|sheet| sheet.typ == SheetType::WorkSheet) {
            parts.push(Part {
                name: [name, &sheet.name].join("/").trim_start_matches('/').into(),
                is_sheet: true,
                is_hidden: sheet.visible != SheetVisible::Visible,
                table: table(&mut book, &sheet.name)?,
            })?;
        }
        Ok(())
    })
}

fn text(value: &Data) -> String {
    match value {
        Data::Float(number) => spelled(number),
        Data::DateTime(moment) if moment.is_duration() || !(0.0..100_000.0).contains(&moment.as_f64()) => {
            spelled(moment.as_f64())
        }
        Data::DateTime(moment) => {
            let (year, month, day, hour, minute, second, _) = moment.to_ymd_hms_milli();
            let (date, time) = (format!("{year}-{month:02}-{day:02}"), format!("{hour:02}:{minute:02}:{second:02}"));
            match moment.as_f64() {
                ..1.0 => time,
                _ if (hour, minute, second) == (0, 0, 0) => date,
                _ => format!("{date} {time}"),
            }
        }
        other => other.to_string(),
    }
}

/// Gathers cells, which come in the order of their rows, into a table.
struct Rows {
    table: Table,
    /// The number of the open row, from 0, and its cells.
    number: u32,
    cells: Vec<String>,
}

impl Rows {
    fn add(&mut self, (row, column): (u32, u32), value: &Data) -> Result<(), Error> {
        let text = text(value);
        if text.trim().is_empty() {
            return Ok(());
        }
        if row != self.number {
            self.close()?;
            self.number = row;
        }
        let column = column as usize;
        check_shape(1, column + 1)?;
        self.cells.resize(self.cells.len().max(column + 1), String::new());
        self.cells[column] = text;
        Ok(())
    }

    fn close(&mut self) -> Result<(), Error> {
        if !self.cells.is_empty() {
            self.table.push(self.cells.iter().map(String::as_str), self.number.saturating_add(1))?;
            self.cells.clear();
        }
        Ok(())
    }
}

fn table(book: &mut Book<'_>, sheet: &str) -> Result<Table, Error> {
    let mut rows = Rows { table: Table::ragged(), number: 0, cells: Vec::new() };
    // Where the format allows, cells are streamed, so that two far apart do not cost the rectangle between them.
    macro_rules! stream {
        ($book:expr) => {{
            let mut cells = $book.worksheet_cells_reader(sheet).map_err(|error| damaged(WORKBOOK, error))?;
            while let Some(cell) = cells.next_cell().map_err(|error| damaged(WORKBOOK, error))? {
                rows.add(cell.get_position(), &cell.get_value().clone().into())?;
            }
        }};
    }
    match book {
        Sheets::Xlsx(book) => stream!(book),
        Sheets::Xlsb(book) => stream!(book),
        Sheets::Xls(_) | Sheets::Ods(_) => {
            let range = book.worksheet_range(sheet).map_err(|error| damaged(WORKBOOK, error))?;
            let (top, left) = range.start().unwrap_or_default();
            for (row, column, value) in range.used_cells() {
                rows.add((top + row as u32, left + column as u32), value)?;
            }
        }
    }
    rows.close()?;
    Ok(rows.table)
}
