//! Text with a separator between its cells.

use super::table::{HEAD_ROWS, Table};
use crate::error::Error;

/// Empty rows are kept, so that lines keep their numbers, up to this many together.
const MAX_GAP: usize = 100;

/// How often `line` has `delimiter` outside quotation marks.
fn count(line: &str, delimiter: u8) -> usize {
    line.trim().split('"').step_by(2).map(|unquoted| unquoted.matches(delimiter as char).count()).sum()
}

/// The first delimiter that splits most rows, and the header too. Commas come last, since numbers and dates hold them.
fn delimiter(text: &str) -> u8 {
    let rows: Vec<&str> =
        text.lines().filter(|line| line.contains(|c: char| c.is_ascii_digit())).take(HEAD_ROWS).collect();
    let usual = |delimiter: u8| {
        let mut counts: Vec<usize> = rows.iter().map(|row| count(row, delimiter)).collect();
        counts.sort_unstable();
        counts.get(counts.len().saturating_sub(1) / 2).map_or(0, |&count| count)
    };
    // A character that the rows have and a header of their width lacks is inside a cell.
    let is_inside = |inner: u8, outer: u8| {
        let width = usual(outer);
        let header = || text.lines().take(HEAD_ROWS).find(|line| count(line, outer) == width);
        width > usual(inner) + 1 && header().is_some_and(|header| count(header, inner) == 0)
    };
    let splitting: Vec<u8> = b"\t;|,".iter().copied().filter(|&delimiter| usual(delimiter) > 0).collect();
    let found = splitting.iter().find(|&&inner| !splitting.iter().any(|&outer| is_inside(inner, outer)));
    found.copied().unwrap_or(if rows.is_empty() { b',' } else { b' ' })
}

/// `table` with its cells parted, if it is delimited text that a spreadsheet has put into one column.
pub(crate) fn unstacked(table: Table) -> Result<Table, Error> {
    let is_line = |cell: &str| cell.matches([',', ';', '\t']).count() > 1 || cell.contains(';');
    let head = || table.head().map(|(_, row)| row);
    if table.len() < 2
        || head().any(|row| row.filled() > 1)
        || 2 * head().filter(|row| is_line(row.cell(0))).count() <= head().count()
    {
        return Ok(table);
    }
    let (mut text, mut line) = (String::new(), 1);
    for row in table.rows(0) {
        text.extend(std::iter::repeat_n(
            '\n',
            (row.line.saturating_sub(line) as usize).clamp(usize::from(!text.is_empty()), MAX_GAP),
        ));
        text.push_str(row.cell(0));
        line = row.line.max(line);
    }
    split(&text)
}

/// The cells of `text`, whose lines end in `\n`.
pub(crate) fn split(text: &str) -> Result<Table, Error> {
    let delimiter = delimiter(text);
    let mut table = Table::new(delimiter);
    let mut reader =
        csv::ReaderBuilder::new().has_headers(false).flexible(true).delimiter(delimiter).from_reader(text.as_bytes());
    let mut record = csv::StringRecord::new();
    // Past the last quotation mark a row is a line and a delimiter always parts cells, which is far quicker to read.
    let last_special = if delimiter == b' ' { Some(text.len()) } else { text.rfind('"').max(text.rfind('\r')) };
    while reader.read_record(&mut record).map_err(|error| Error::Content(error.to_string()))? {
        // The reader's position is before any empty lines that it skipped.
        let (line, byte) = record.position().map_or((0, 0), |position| (position.line(), position.byte()));
        let skipped = text.as_bytes().iter().skip(byte as usize).take_while(|&&byte| byte == b'\n').count();
        let line = line as u32 + skipped as u32;
        // A title or a note may span lines. A cell that also holds many delimiters has swallowed rows.
        let swallowed =
            |cell: &str| cell.contains('\n') && cell.matches(delimiter as char).count() >= record.len().max(4);
        if delimiter != b' ' && record.as_slice().contains('\n') && record.iter().any(swallowed) {
            return Err(Error::Content(format!("line {line} opens a quotation mark that it does not close")));
        }
        if !record.as_slice().trim().is_empty() {
            table.push(record.iter().filter(|cell| delimiter != b' ' || !cell.is_empty()), line)?;
        }
        let (next_line, next_byte) = (reader.position().line() as u32, reader.position().byte() as usize);
        if last_special < Some(next_byte) {
            let is_filled = |row: &str| row.contains(|c: char| c != char::from(delimiter) && !c.is_whitespace());
            let mut rows = text[next_byte..].split('\n').zip(next_line..).filter(|(row, _)| is_filled(row));
            rows.try_for_each(|(row, line)| table.push_unquoted(row, line))?;
            break;
        }
    }
    Ok(table)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn rows(text: &str) -> Vec<(u32, usize, Vec<String>)> {
        let table = split(text).unwrap();
        table.rows(0).map(|row| (row.line, row.filled(), row.cells().map(String::from).collect())).collect()
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

        /// An empty quoted cell at the end makes the `csv` crate read every row.
        #[test]
        fn rows_after_the_last_quotation_mark_are_read_as_those_before(body in "[ab,,,\n\n '.\t\u{a0}\u{ff21}-]{0,60}") {
            let text = format!("\"1,\n\",2,3\n\n4,5,6\n7,8,9\n{body}");
            prop_assert_eq!(rows(&text), rows(&format!("{text}\n\"\"")));
        }
    }
}
