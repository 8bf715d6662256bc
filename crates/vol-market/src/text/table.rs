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
    /// Each row's line number, and the index of its first cell.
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
    if lines.is_empty() { b',' } else { b"\t;|,".iter().copied().find(splits).unwrap_or(b' ') }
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
        let mut table = Self::new(delimiter(&text));
        let (mut reader, mut record) = (reader(&text, table.delimiter), csv::StringRecord::new());
        while reader.read_record(&mut record).map_err(|error| Error::Content(error.to_string()))? {
            // The reader's position is before any empty lines that it skipped.
            let (line, byte) = record.position().map_or((0, 0), |position| (position.line(), position.byte()));
            let skipped = text.as_bytes().iter().skip(byte as usize).take_while(|&&byte| byte == b'\n').count();
            let (line, delimiter) = (line as u32 + skipped as u32, table.delimiter);
            // A title or a note may span lines. A cell that also holds many delimiters has swallowed rows.
            let swallowed =
                |cell: &str| cell.contains('\n') && cell.matches(delimiter as char).count() >= record.len().max(4);
            if delimiter != b' ' && record.as_slice().contains('\n') && record.iter().any(swallowed) {
                return Err(Error::Content(format!("line {line} opens a quotation mark that it does not close")));
            }
            if !record.as_slice().trim().is_empty() {
                table.push(record.iter().filter(|cell| delimiter != b' ' || !cell.is_empty()), line)?;
            }
        }
        if table.rows.is_empty() { Err(Error::Content("the file is empty".into())) } else { Ok(table) }
    }

    pub(crate) fn new(delimiter: u8) -> Self {
        Self { text: String::new(), ends: vec![0], rows: Vec::new(), delimiter }
    }

    /// Adds the row of `cells`, which is on `line` of the file.
    pub(crate) fn push<'a>(&mut self, cells: impl Iterator<Item = &'a str>, line: u32) -> Result<(), Error> {
        if self.rows.len() >= MAX_ROWS {
            return Err(Error::TooLarge { limit: MAX_ROWS, unit: "rows" });
        }
        let first = self.ends.len() - 1;
        self.rows.push((line, first as u32));
        for (column, cell) in cells.map(str::trim).enumerate() {
            if column >= MAX_COLUMNS {
                return Err(Error::TooLarge { limit: MAX_COLUMNS, unit: "columns" });
            }
            // Spreadsheets mark text as ="text" or 'text.
            let cell = cell.strip_prefix("=\"").unwrap_or(cell).trim_matches(['"', '\'']).trim();
            if cell.is_ascii() {
                self.text.push_str(cell);
            } else {
                self.text.extend(cell.chars().map(plain));
            }
            check_size(self.text.len() as u64)?;
            self.ends.push(self.text.len() as u32);
        }
        Ok(())
    }

    pub(crate) fn len(&self) -> usize {
        self.rows.len()
    }

    pub(crate) fn row(&self, index: usize) -> Row<'_> {
        let (line, first) = self.rows[index];
        let last = self.rows.get(index + 1).map_or(self.ends.len() - 1, |next| next.1 as usize);
        Row { text: &self.text, ends: &self.ends[first as usize..=last], line }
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
