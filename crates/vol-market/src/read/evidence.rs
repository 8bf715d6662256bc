//! What the cells of a column say it is, where its header means several things or nothing known.

use std::collections::BTreeSet;

use super::roles::Role;
use crate::contract::{Contract, side};
use crate::text::{is_date, is_missing, is_number, tenor};

/// The first cells of a column that are not empty, nor its header again.
pub(super) struct Sample<'a>(pub Vec<&'a str>);

impl Sample<'_> {
    fn any(&self, test: impl Fn(&str) -> bool) -> bool {
        self.0.iter().any(|cell| test(cell))
    }

    fn mostly(&self, test: impl Fn(&str) -> bool) -> bool {
        2 * self.0.iter().filter(|cell| test(cell)).count() > self.0.len()
    }

    fn has_contracts(&self) -> bool {
        self.any(|cell| Contract::parse(cell).is_some())
    }

    /// Whether they are whole numbers that leap from row to row, as volumes do and percents do not.
    fn are_volumes(&self) -> bool {
        let counts: Vec<f64> = self.0.iter().filter_map(|cell| cell.parse::<u32>().ok()).map(f64::from).collect();
        let leaps = counts.windows(2).filter(|pair| pair[0].max(pair[1]) > 1.5 * pair[0].min(pair[1])).count();
        !self.any(|cell| cell.contains('.') && !is_missing(cell))
            && 2 * counts.len() > self.0.len()
            && 3 * leaps > counts.len().max(6)
    }

    /// Whether prices hardly change from row to row, and so are the underlying's.
    fn are_constant(&self) -> bool {
        let prices: Vec<_> = self.0.iter().filter(|cell| is_nonzero(cell)).collect();
        let changes = prices.windows(2).filter(|pair| pair[0] != pair[1]).count();
        prices.len() > 2 && 10 * changes < prices.len()
    }

    /// Whether they are an exchange's numbers for single options, of which a ticker has many.
    fn are_serial_numbers(&self) -> bool {
        let distinct: BTreeSet<&str> = self.0.iter().copied().collect();
        let changes = self.0.windows(2).filter(|pair| pair[0] != pair[1]).count();
        distinct.len() > 5
            && 3 * changes > self.0.len()
            && self.mostly(|cell| cell.contains(|c: char| c.is_ascii_digit()))
    }

    /// The role of a column whose header, with the key `key`, names `role`.
    pub(super) fn confirm(&self, role: Role, key: &str) -> Option<Role> {
        let is_long_stamp =
            |cell: &str| cell.len() >= "1700000000".len() && (cell.len() > 14 || is_number(cell)) && is_date(cell);
        let is_flag = |cell: &str| ["0", "1", "0.0", "1.0"].contains(&cell) || !is_number(cell);
        match role {
            Role::Price | Role::Symbol | Role::Option | Role::Contract if self.has_contracts() => Some(Role::Contract),
            Role::Contract => None,
            Role::Vol if self.are_volumes() => Some(Role::Volume),
            Role::LastTrade
                if key == "lasttrade" && self.mostly(|cell| is_number(cell) && cell.len() < "20240119".len()) =>
            {
                Some(Role::Last)
            }
            Role::Last if self.are_constant() => None,
            Role::Price if !self.any(is_number) => None,
            Role::Symbol if key == "underlying" && self.any(is_number) => Some(Role::Spot),
            Role::Symbol if self.are_serial_numbers() => None,
            Role::Time if self.any(is_long_stamp) => Some(Role::Date),
            Role::Time if !self.any(|cell| cell.contains(':')) => None,
            Role::Expiry if self.mostly(|cell| tenor(cell).is_some()) => Some(Role::Years),
            // Some vendors give a settlement price under this name, and 0 where there is none.
            Role::Settlement if key == "settlement" && !self.0.iter().all(|cell| is_flag(cell)) => None,
            Role::Settlement if key == "settlement" && !self.any(|cell| cell == "1" || !is_number(cell)) => None,
            role => Some(role),
        }
    }

    /// The role of a column whose header is not known.
    pub(super) fn infer(&self) -> Option<Role> {
        if self.mostly(|cell| Contract::parse(cell).is_some()) {
            Some(Role::Contract)
        } else {
            // A single letter may be the code of an exchange.
            let is_word = self.any(|cell| cell.len() > 1);
            let has_both = self.0.windows(2).any(|pair| side(pair[0]) != side(pair[1]));
            (!self.0.is_empty() && self.0.iter().all(|cell| side(cell).is_some()) && (is_word || has_both))
                .then_some(Role::Option)
        }
    }

    pub(super) fn names_sides(&self) -> bool {
        self.any(|cell| side(cell).is_some())
    }
}

/// Whether `cell` has a digit other than 0.
pub(super) fn is_nonzero(cell: &str) -> bool {
    cell.contains(|c| ('1'..='9').contains(&c))
}
