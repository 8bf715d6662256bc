//! What the cells around a table say of all its quotes: titles, footers, and a workbook's sheet of inputs.

use jiff::civil::Date;

use super::roles::{Role, role_of};
use crate::listing::{foreign_index, is_index, ticker};
use crate::text::{DateOrder, DecimalMark, Row, Stamp, key, words};

/// How the label of the day of the quotes may start.
const DATE_LABELS: [&str; 8] =
    ["date", "quotedate", "asof", "tradedate", "valodate", "valuationdate", "pricingdate", "pricedate"];
/// Sources that write the month first.
const AMERICAN_SOURCES: [&str; 2] = ["barchart", "option quote for"];

#[derive(Debug, Clone, Default, PartialEq)]
pub(super) struct Facts {
    /// When the file was downloaded, or the day that it is of.
    pub stamp: Option<Stamp>,
    pub spot: Option<f64>,
    pub symbol: Option<String>,
    pub expiry: Option<Date>,
}

/// How the cells spell dates and numbers, as far as is known.
#[derive(Clone, Copy)]
pub(super) struct Spelling {
    pub order: Option<DateOrder>,
    pub decimal: DecimalMark,
}

impl Spelling {
    /// The stamp in `text`, unless it has two readings or is a bare number.
    fn stamp(self, text: &str) -> Option<Stamp> {
        let read = |order| Stamp::parse(text, order).filter(|_| text.parse::<f64>().is_err());
        let (month_first, day_first) = (read(DateOrder::MonthFirst), read(DateOrder::DayFirst));
        let either = || month_first.xor(day_first).or(month_first.filter(|_| month_first == day_first));
        self.order.map_or_else(either, read)
    }

    fn price(self, text: &str) -> Option<f64> {
        self.decimal
            .parse(text)
            .or_else(|| DecimalMark::Point.parse(text))
            .filter(|&price| price > 0.0 && !text.contains('%'))
    }
}

impl Facts {
    /// What `rows` say, which follow each other and are not quotes.
    pub(super) fn read(rows: &[Row<'_>], spelling: Spelling) -> Self {
        let mut facts = Self::default();
        for (index, &row) in rows.iter().enumerate() {
            facts = facts.or(Self::cboe(row, spelling)).or(Self::in_sentence(row, spelling));
            let is_underlying = index.checked_sub(1).is_some_and(|above| key(rows[above].cell(0)) == "underlying");
            for (column, cell) in row.cells().enumerate().filter(|(_, cell)| !cell.is_empty()) {
                let below = |steps: usize| rows.get(index + steps).map_or("", |row| row.cell(column));
                let (label, inline) = cell.split_once(':').map_or((cell, ""), |(label, value)| (label, value.trim()));
                // A label over several values heads a series.
                let is_series = spelling.price(below(2)).is_some() || spelling.stamp(below(2)).is_some();
                let values = [inline, row.cell(column + 1), if is_series { "" } else { below(1) }];
                let label = if is_underlying && key(label) == "last" { "spot" } else { label };
                facts = facts.or(Self::labelled(label, values, spelling));
            }
        }
        facts
    }

    /// These facts, with those of `other` where there are none.
    pub(super) fn or(self, other: Self) -> Self {
        Self {
            stamp: self.stamp.or(other.stamp),
            spot: self.spot.or(other.spot),
            symbol: self.symbol.or(other.symbol),
            expiry: self.expiry.or(other.expiry),
        }
    }

    /// The time of the download and the spot, as Cboe writes them above the header.
    fn cboe(row: Row<'_>, spelling: Spelling) -> Self {
        // A comma in the stamp splits it if its quotation marks were lost.
        let joined = |cells| row.cells().take(cells).collect::<Vec<_>>().join(" ");
        let is_label = is_date_label(row.cell(0));
        let timed = (1..=3).filter_map(|cells| spelling.stamp(&joined(cells))).find(|stamp| stamp.time.is_some());
        let dated = || (1..=2).find_map(|cells| spelling.stamp(&joined(cells).replace(':', " "))).filter(|_| is_label);
        let last = row.cells().find_map(|cell| cell.to_lowercase().strip_prefix("last:").map(str::to_owned));
        let last = last.or_else(|| row.cell(0).ends_with(')').then(|| row.cell(1).into()));
        Self {
            stamp: timed.filter(|_| is_label || row.cell(0).contains('@')).or_else(dated),
            spot: last.and_then(|cell| spelling.price(&cell)),
            ..Self::default()
        }
    }

    /// The stamp in `... as of 05-22-2021 08:41am CDT`, and in thinkorswim's `... quote for SPY on 5/21/21 16:20:00`.
    pub(super) fn in_sentence(row: Row<'_>, spelling: Spelling) -> Self {
        let text = row.cells().take(8).collect::<Vec<_>>().join(" ").to_lowercase();
        let is_american = AMERICAN_SOURCES.iter().any(|source| text.contains(source));
        let spelling = Spelling { order: is_american.then_some(DateOrder::MonthFirst).or(spelling.order), ..spelling };
        let quoted = text.split_once("quote for ").and_then(|(_, rest)| rest.split_once(" on "));
        let dated = ["as of ", "as on "].iter().find_map(|phrase| text.split_once(phrase));
        Self {
            stamp: quoted.or(dated).and_then(|(_, when)| spelling.stamp(when.trim())),
            symbol: quoted.map(|(symbol, _)| ticker(symbol)),
            ..Self::default()
        }
    }

    /// The fact that `label` names, from the first of `values` that can be one.
    fn labelled(label: &str, values: [&str; 3], spelling: Spelling) -> Self {
        let stamp = || values.iter().find_map(|value| spelling.stamp(value));
        let words = words(label);
        let is_spot = match words.as_slice() {
            [one, other] if one == "spot" || other == "spot" => {
                ![one, other].iter().any(|word| ["rate", "date", "vol", "move", "shift"].contains(&word.as_str()))
            }
            _ => label.len() > 1 && role_of(label) == Some(Role::Spot),
        };
        if role_of(label) == Some(Role::Expiry) {
            Self { expiry: stamp().map(|stamp| stamp.date), ..Self::default() }
        } else if is_date_label(label) {
            Self { stamp: stamp(), ..Self::default() }
        } else if is_spot {
            let index =
                words.iter().map(|word| ticker(word)).find(|name| is_index(name) || foreign_index(name).is_some());
            Self { spot: values.iter().find_map(|value| spelling.price(value)), symbol: index, ..Self::default() }
        } else {
            Self::default()
        }
    }
}

fn is_date_label(cell: &str) -> bool {
    let key = key(cell);
    DATE_LABELS.iter().any(|label| key.starts_with(label))
        && !["expir", "matur", "echeance"].iter().any(|word| key.contains(word))
}
