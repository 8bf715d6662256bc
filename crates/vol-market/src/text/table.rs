use super::{MAX_ROWS, check_size, decode};
use crate::Error;

/// The most cells in a row.
const MAX_COLUMNS: usize = 2_000;
/// Rows looked at to find the delimiter and the header.
const HEAD_ROWS: usize = 100;

/// The trimmed cells of a delimited file, without its empty rows.
pub(crate) struct Table {
    text: String,
    /// Where each cell ends in `text`, after a leading zero.
    ends: Vec<u32>,
    /// Each row's line number, and the index of its first cell; then one entry that closes the last row.
    rows: Vec<(u32, u32)>,
    pub delimiter: u8,
}

/// One row of a [`Table`].
#[derive(Clone, Copy)]
pub(crate) struct Row<'a> {
    text: &'a str,
    ends: &'a [u32],
    pub line: u32,
}

impl<'a> Row<'a> {
    pub(crate) fn len(self) -> usize {
        self.ends.len() - 1
    }

    /// The length without empty cells at the end.
    pub(crate) fn filled(self) -> usize {
        (0..self.len()).rfind(|&column| !self.cell(column).is_empty()).map_or(0, |last| last + 1)
    }

    /// The cell in `column`; empty past the end of the row.
    pub(crate) fn cell(self, column: usize) -> &'a str {
        if column < self.len() { &self.text[self.ends[column] as usize..self.ends[column + 1] as usize] } else { "" }
    }

    pub(crate) fn cells(self) -> impl Iterator<Item = &'a str> {
        (0..self.len()).map(move |column| self.cell(column))
    }
}

fn reader(text: &str, delimiter: u8) -> csv::Reader<&[u8]> {
    csv::ReaderBuilder::new().has_headers(false).flexible(true).delimiter(delimiter).from_reader(text.as_bytes())
}

/// The first delimiter that splits most rows. Commas come last, since numbers and dates hold them too.
fn delimiter(text: &str) -> u8 {
    let lines: Vec<&str> =
        text.lines().filter(|line| line.contains(|c: char| c.is_ascii_digit())).take(HEAD_ROWS).collect();
    let splits = |delimiter: &u8| {
        let has =
            |line: &&&str| line.trim().split('"').step_by(2).any(|unquoted| unquoted.contains(*delimiter as char));
        2 * lines.iter().filter(has).count() > lines.len()
    };
    b"\t;|,".iter().copied().find(splits).unwrap_or(b' ')
}

impl Table {
    pub(crate) fn parse(bytes: &[u8]) -> Result<Self, Error> {
        check_size(bytes.len() as u64)?;
        let packed: [(&[u8], &str); 4] = [
            (b"PK\x03\x04", "a workbook or a zip archive: save the sheet as CSV, or unpack it"),
            (b"\xd0\xcf\x11\xe0", "an Excel workbook: save the sheet as CSV"),
            (b"\x1f\x8b", "compressed with gzip: unpack it"),
            (b"PAR1", "in Parquet format: export it as CSV"),
        ];
        if let Some((_, what)) = packed.iter().find(|(magic, _)| bytes.starts_with(magic)) {
            return Err(Error::Content(format!("the file is {what}")));
        }
        let text = decode(bytes);
        let delimiter = delimiter(&text);
        let mut table = Self { text: String::with_capacity(text.len()), ends: vec![0], rows: Vec::new(), delimiter };
        let (mut reader, mut record) = (reader(&text, delimiter), csv::StringRecord::new());
        while reader.read_record(&mut record).map_err(|error| Error::Content(error.to_string()))? {
            // The reader's position is before any empty lines that it skipped.
            let (line, byte) = record.position().map_or((0, 0), |position| (position.line(), position.byte()));
            let line = line as u32 + text.bytes().skip(byte as usize).take_while(|&byte| byte == b'\n').count() as u32;
            table.push(&record, line)?;
        }
        if table.rows.is_empty() {
            return Err(Error::Content("the file is empty".into()));
        }
        table.rows.push((0, table.ends.len() as u32 - 1));
        Ok(table)
    }

    fn push(&mut self, record: &csv::StringRecord, line: u32) -> Result<(), Error> {
        if record.as_slice().trim().is_empty() {
            return Ok(());
        }
        if self.rows.len() >= MAX_ROWS {
            return Err(Error::TooLarge { limit: MAX_ROWS, unit: "rows" });
        }
        // A title or a note may span lines. A cell that also holds many delimiters has swallowed rows.
        let swallowed =
            |cell: &str| cell.contains('\n') && cell.matches(self.delimiter as char).count() >= record.len().max(4);
        if self.delimiter != b' ' && record.as_slice().contains('\n') && record.iter().any(swallowed) {
            return Err(Error::Content(format!("line {line} opens a quotation mark that it does not close")));
        }
        let first = self.ends.len() - 1;
        self.rows.push((line, first as u32));
        for cell in record.iter().filter(|cell| self.delimiter != b' ' || !cell.is_empty()) {
            // Spreadsheets mark text as ="text" or 'text.
            let cell = cell.trim();
            self.text.push_str(cell.strip_prefix("=\"").unwrap_or(cell).trim_matches(['"', '\'']).trim());
            self.ends.push(self.text.len() as u32);
            if self.ends.len() - first > MAX_COLUMNS + 1 {
                return Err(Error::TooLarge { limit: MAX_COLUMNS, unit: "columns" });
            }
        }
        Ok(())
    }

    pub(crate) fn len(&self) -> usize {
        self.rows.len() - 1
    }

    pub(crate) fn row(&self, index: usize) -> Row<'_> {
        let (line, first) = self.rows[index];
        Row { text: &self.text, ends: &self.ends[first as usize..=self.rows[index + 1].1 as usize], line }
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

/// The lower-case words of a header, without pandas's `.1` on a repeated name or a unit in brackets after it.
pub(crate) fn words(header: &str) -> Vec<String> {
    let header = header.strip_suffix(".1").unwrap_or(header);
    let header = header.split_once('(').map_or(header, |(name, _)| name);
    header.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).map(str::to_lowercase).collect()
}

/// A header without case, spaces or punctuation.
pub(crate) fn key(header: &str) -> String {
    words(header).concat()
}
