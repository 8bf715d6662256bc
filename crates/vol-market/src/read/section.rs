//! Rows between the quotes that say something of those below: their expiry, or their side.

use jiff::civil::Date;
use vol_bs::OptionKind;

use crate::contract::side;
use crate::listing::product;
use crate::text::{DateOrder, DecimalMark, Row, Stamp, is_date, is_number, tenor, words};

/// What may follow a count of calendar days.
const DAY_WORDS: [&str; 6] = ["d", "day", "days", "dte", "个自然日", "天"];

/// What holds from one such row to the next.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Section {
    pub expiry: Option<Date>,
    pub days: Option<f64>,
    pub rate: Option<f64>,
    pub forward: Option<f64>,
    pub option: Option<OptionKind>,
    /// Whether the options are of a class that settles at the close, beside a monthly one that does not.
    pub is_weekly: bool,
    /// Whether they deliver something else than the usual number of shares.
    pub is_adjusted: bool,
}

/// The text of a section's row.
pub(super) struct Label(String);

impl Label {
    pub(super) fn new(text: &str) -> Self {
        Self(text.to_lowercase())
    }

    /// The label in `row`, unless that gives the day of the quotes.
    pub(super) fn of(row: Row<'_>) -> Option<Self> {
        let cells: Vec<&str> = row.cells().filter(|cell| !cell.is_empty()).collect();
        let text = cells.join(" ").to_lowercase();
        let is_stamp =
            ["as of", "as on", "download", "updated", "generated"].iter().any(|phrase| text.contains(phrase));
        (text.len() < 200 && !is_stamp).then_some(Self(text))
    }

    fn clauses(&self) -> impl Iterator<Item = &str> {
        self.0.split([';', '(', ')', '[', ']', '、']).map(str::trim).filter(|clause| !clause.is_empty())
    }

    /// The index of the clause with the expiry, and the words of that.
    pub(super) fn date(&self) -> Option<(usize, String)> {
        self.clauses().enumerate().find_map(|(index, clause)| {
            let words: Vec<&str> = clause.split([' ', ':']).filter(|word| !word.is_empty()).collect();
            // In "6d 6/16/26" the first word is no part of the date.
            let words: Vec<&str> = words.into_iter().filter(|word| tenor(word).is_none()).collect();
            let mut runs = [3, 1].into_iter().flat_map(|length| words.windows(length)).map(|run| run.join(" "));
            Some((index, runs.find(|run| is_date(run) && (!is_number(run) || run.len() == "20240119".len()))?))
        })
    }

    /// The calendar days to expiry, which are beside the date: `(30d)`, `(30)`, `30 days`.
    fn days(&self) -> Option<f64> {
        let counted = |clause: &str, may_be_bare: bool| {
            let rest = clause.trim_start_matches(|c: char| !c.is_ascii_digit());
            let (count, unit) = rest.split_at(rest.find(|c: char| !c.is_ascii_digit()).unwrap_or(rest.len()));
            let is_days = words(unit).first().is_some_and(|word| DAY_WORDS.contains(&word.as_str()));
            count.parse().ok().filter(|_| is_days || may_be_bare && count.len() == clause.len())
        };
        let mut clauses = self.clauses().skip(self.date()?.0);
        counted(clauses.next()?, false).or_else(|| counted(clauses.next()?, true))
    }

    /// The price of the underlying future, in a clause such as Bloomberg's `CLN6 88.83`.
    pub(super) fn future(&self) -> Option<f64> {
        let is_future =
            |name: &str| name.starts_with(char::is_alphabetic) && product(&name.to_uppercase()).len() < name.len();
        self.0.contains("csize").then(|| self.figure(is_future)).flatten()
    }

    /// Whether it plainly gives an expiry or a side, as one above the header must.
    pub(super) fn is_plain(&self) -> bool {
        let is_named = ["expir", "maturity", "到期"].iter().any(|word| self.0.contains(word));
        side(&self.0).is_some() || self.date().is_some() && (is_named || self.days().is_some())
    }

    /// The number in a clause such as Bloomberg's `R 4.26`.
    fn figure(&self, is_name: impl Fn(&str) -> bool) -> Option<f64> {
        let mut pairs = self.clauses().filter_map(|clause| clause.split_once(' '));
        let text = pairs.find(|pair| is_name(pair.0))?.1.split(' ').next()?.trim_end_matches('%');
        DecimalMark::Point.parse(text).or_else(|| DecimalMark::Comma.parse(text))
    }

    /// The section that starts here, after `before`.
    pub(super) fn section(&self, before: Section, order: DateOrder) -> Section {
        let words: Vec<&str> = self.0.split(|c: char| !c.is_alphanumeric()).collect();
        let sides: Vec<OptionKind> = words.iter().filter(|word| word.len() > 2).filter_map(|word| side(word)).collect();
        let option = if let [only] = sides[..] { Some(only) } else { before.option };
        let Some((index, date)) = self.date() else { return Section { option, ..before } };
        // After the days, thinkorswim gives what a contract delivers.
        let delivers = self.clauses().nth(index + 2).filter(|_| self.days().is_some()).unwrap_or("");
        Section {
            expiry: Stamp::parse(&date, order).map(|stamp| stamp.date),
            days: self.days(),
            rate: self.figure(|name| name == "r").map(|percent| percent / 100.0),
            forward: self
                .figure(|name| ["ifwd", "fwd"].contains(&name))
                .or_else(|| self.future())
                .filter(|&forward| forward > 0.0),
            option,
            is_weekly: !words.contains(&"am")
                && words.iter().any(|word| ["weeklys", "quarterlys", "pm"].contains(word)),
            is_adjusted: self.0.contains("(us$") || words.contains(&"mini") || delivers.starts_with("100/"),
        }
    }
}
