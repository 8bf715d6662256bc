use super::table::Row;
use crate::error::{Error, cure, shown};

/// What parts the whole of a number from its fraction.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum DecimalMark {
    /// 1,234.5
    Point,
    /// 1.234,5
    Comma,
}

/// Whether `cell` is one of the ways to write that there is no value.
pub(crate) fn is_missing(cell: &str) -> bool {
    const SPELLINGS: [&str; 12] =
        ["na", "n/a", "nan", "nat", "null", "none", "nil", "<na>", "<empty>", "n.a.", "n.d.", "\\n"];
    cell.chars().all(|c| matches!(c, '-' | '.' | '\u{2013}' | '\u{2014}'))
        // Bloomberg gives a reason after this.
        || cell.get(..4).is_some_and(|start| start.eq_ignore_ascii_case("#n/a"))
        || SPELLINGS.iter().any(|spelling| cell.eq_ignore_ascii_case(spelling))
}

/// Whether `cell` is a number under either decimal mark.
pub(crate) fn is_number(cell: &str) -> bool {
    DecimalMark::Point.parse(cell).or_else(|| DecimalMark::Comma.parse(cell)).is_some()
}

/// The price in a cell such as `48.25s`, where the letter marks a settlement price and not a trade.
pub(crate) fn without_settlement_mark(cell: &str) -> Option<&str> {
    cell.strip_suffix('s').filter(|price| price.ends_with(|c: char| c.is_ascii_digit()))
}

fn is_ornament(c: char) -> bool {
    c.is_whitespace() || matches!(c, '$' | '€' | '£' | '¥' | '₹' | '\'' | '\u{2019}' | '%')
}

/// Whether `whole` is digits in groups of three (or two, as in India) parted by `separator`.
fn is_grouped(whole: &str, separator: char) -> bool {
    let groups: Vec<&str> = whole.trim_start_matches(['-', '+']).split(separator).collect();
    let [first, middle @ .., last] = groups.as_slice() else { return false };
    (1..=3).contains(&first.len())
        && !first.starts_with('0')
        && middle.iter().all(|group| (2..=3).contains(&group.len()))
        && last.len() == 3
}

impl DecimalMark {
    /// The finite number in `cell`. A percent sign divides it by 100.
    pub(crate) fn parse(self, cell: &str) -> Option<f64> {
        let (mark, separator) = if self == Self::Point { ('.', ',') } else { (',', '.') };
        let plain = if self == Self::Point { cell.parse::<f64>().ok() } else { None };
        let value = plain.or_else(|| {
            let cell = without_settlement_mark(cell).unwrap_or(cell);
            // In 12'4 the mark is before eighths, and only in 12'400 does it part thousands.
            let mut groups = cell.split(['\'', '\u{2019}']).skip(1);
            if groups.any(|group| group.bytes().take_while(u8::is_ascii_digit).count() != 3) {
                return None;
            }
            let mut text: String = cell.chars().filter(|&c| !is_ornament(c)).collect();
            text = text.replace(['\u{2212}', '\u{2013}'], "-");
            if let Some(inner) = text.strip_prefix('(').and_then(|rest| rest.strip_suffix(')')) {
                text = format!("-{inner}");
            }
            let (whole, fraction) = text.split_once(mark).unwrap_or((&text, ""));
            if fraction.contains(separator) || whole.contains(separator) && !is_grouped(whole, separator) {
                return None;
            }
            let digits = text.replace(separator, "").replace(mark, ".");
            // Moving the point in the text gives the same bits as the fraction written out.
            let percent = || format!("{digits}e-2").parse().ok().or_else(|| Some(digits.parse::<f64>().ok()? / 100.0));
            if cell.contains('%') { percent() } else { digits.parse().ok() }
        })?;
        value.is_finite().then_some(value)
    }

    /// The mark that most of `cells` show. Failing that, a cell that has one value under each mark, if there is one.
    fn shown_by<'a>(cells: impl Iterator<Item = &'a str>) -> Result<Self, Option<&'a str>> {
        let (mut points, mut commas, mut doubtful) = (0, 0, None);
        for cell in cells.filter(|cell| cell.contains(['.', ','])) {
            match (Self::Point.parse(cell), Self::Comma.parse(cell)) {
                (Some(_), None) => points += 1,
                (None, Some(_)) => commas += 1,
                (Some(_), Some(_)) => doubtful = doubtful.or(Some(cell)),
                (None, None) => {}
            }
            if points + commas >= 200 {
                break;
            }
        }
        if points + commas == 0 { Err(doubtful) } else { Ok(if commas > points { Self::Comma } else { Self::Point }) }
    }

    /// The mark of a `column` of `rows`: the one `given`, the one that its cells show, or else that of the other
    /// columns. Columns can differ, since a spreadsheet leaves those that it took for text as they were.
    pub(crate) fn of_column<'a>(
        rows: impl Iterator<Item = Row<'a>> + Clone,
        column: usize,
        delimiter: u8,
        given: Option<Self>,
    ) -> Result<Self, Error> {
        let doubtful = match given.map_or_else(|| Self::shown_by(rows.clone().map(|row| row.cell(column))), Ok) {
            Ok(mark) => return Ok(mark),
            Err(None) => return Ok(Self::Point),
            Err(Some(cell)) => cell,
        };
        match Self::shown_by(rows.flat_map(Row::cells)) {
            Ok(mark) => Ok(mark),
            Err(_) if delimiter == b';' || delimiter != b',' && doubtful.contains(',') => {
                let cause = format!("{} may hold a decimal mark or a thousands separator", shown(doubtful));
                Err(Error::ambiguous(cause, cure!("{decimal point|comma}")))
            }
            Err(_) => Ok(Self::Point),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::DecimalMark::{Comma, Point};

    #[test]
    fn numbers_are_read_as_people_write_them() {
        for cell in ["1234.5", "1,234.50", "$1,234.5", "1 234.5", "1'234.5", "+1.2345E3", "123450%"] {
            assert_eq!(Point.parse(cell), Some(1234.5), "{cell}");
        }
        for cell in ["-1234,5", "\u{2212}1.234,50", "(1\u{a0}234,5 €)"] {
            assert_eq!(Comma.parse(cell), Some(-1234.5), "{cell}");
        }
        for cell in ["1,23", "0,123", "1.2.3", "inf", "NaN", "1e999", "", "12x", "12'4", "1.234,5"] {
            assert_eq!(Point.parse(cell), None, "{cell}");
        }
    }
}
