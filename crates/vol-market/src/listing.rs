//! What option symbols say, and when listed options settle.

use jiff::civil::{Weekday, time};

use crate::calendar::nth_weekday;
use crate::text::month_number;
use crate::{Calendar, Date, OptionKind, Settlement, Time};

/// Cash-settled European indices: the underlying, its roots that settle at the open, and those at the close.
const INDICES: [(&str, &[&str], &[&str]); 9] = [
    ("SPX", &["SPX", "SPXAM"], &["SPXW", "SPXPM", "SPXQ"]),
    ("VIX", &["VIX", "VIXW"], &[]),
    ("NDX", &["NDX"], &["NDXP"]),
    ("RUT", &["RUT"], &["RUTW", "RUTQ"]),
    ("DJX", &["DJX"], &["DJXW"]),
    ("XSP", &["XSPAM"], &["XSP"]),
    ("XEO", &[], &["XEO"]),
    ("XND", &[], &["XND"]),
    ("MRUT", &[], &["MRUT"]),
];

/// A ticker or a root in capitals, without the marks that vendors put on indices.
pub(crate) fn ticker(text: &str) -> String {
    let text = text.trim_start_matches(['^', '$', '.', '_']).to_uppercase();
    let text = text.trim_end_matches(" INDEX").trim_end_matches(".X");
    if text == "GSPC" { "SPX".into() } else { text.into() }
}

/// The underlying of a root.
pub(crate) fn underlying(root: &str) -> &str {
    INDICES.iter().find(|index| index.1.contains(&root) || index.2.contains(&root)).map_or(root, |index| index.0)
}

pub(crate) fn is_index(root: &str) -> bool {
    INDICES.iter().any(|index| index.0 == underlying(root))
}

/// Whether `day` is the third Friday of its month, or the Thursday before one that is a holiday.
pub(crate) fn is_monthly(day: Date) -> bool {
    let friday = nth_weekday(day.first_of_month(), 3, Weekday::Friday);
    day == Calendar::UsExchange.on_or_before(friday)
}

/// When the options of `root` that settle on `day` do so.
pub(crate) fn settlement(root: &str, day: Date) -> Settlement {
    // Files that give the underlying for the root hold weeklies too. Only the monthly expiry settles at the open.
    let at_open = INDICES.iter().any(|index| index.1.contains(&root) && (index.0 == "VIX" || is_monthly(day)));
    if at_open { Settlement::Open } else { Settlement::Close }
}

/// When the exchange opens.
pub(crate) const OPEN: Time = time(9, 30, 0, 0);

/// The hour at which the exchange closes: early before Independence Day and Christmas, and after Thanksgiving.
fn closing_hour(day: Date) -> i8 {
    let after_thanksgiving = day.month() == 11 && day.weekday() == Weekday::Friday && (23..=29).contains(&day.day());
    if after_thanksgiving || matches!((day.month(), day.day()), (7, 3) | (12, 24)) { 13 } else { 16 }
}

impl Settlement {
    /// The time of the settlement on `day`. Half days apply to options known to be listed in the US.
    pub(crate) fn time(self, day: Date, us_listed: bool) -> Time {
        if self == Self::Open { OPEN } else { time(if us_listed { closing_hour(day) } else { 16 }, 0, 0, 0) }
    }
}

/// When trading in the options on `symbol` ends on `day`. Index options trade a quarter of an hour longer than stocks.
pub(crate) fn close_of(symbol: Option<&str>, day: Date) -> Time {
    if symbol.is_some_and(is_index) { time(closing_hour(day), 15, 0, 0) } else { time(16, 0, 0, 0) }
}

/// What the symbol of one option says.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Contract {
    pub root: String,
    pub expiry: Date,
    pub option: OptionKind,
    pub strike: f64,
    /// Whether it is a Deribit name.
    pub on_coin: bool,
}

impl Contract {
    pub(crate) fn parse(cell: &str) -> Option<Self> {
        if !cell.is_ascii() || cell.len() > 64 {
            return None;
        }
        let text = cell.to_ascii_uppercase();
        let inner = text.split_once('(').map_or(text.as_str(), |(_, rest)| rest.trim_end_matches(')'));
        Self::occ(inner).or_else(|| Self::deribit(inner)).or_else(|| Self::old_cboe(inner))
    }

    /// `SPXW230818C04400000`: the date, the side, and the strike in thousandths.
    fn occ(text: &str) -> Option<Self> {
        let text = text.trim_start_matches("O:").split('-').next()?;
        let (head, strike) = text.split_at(text.rfind(['C', 'P'])?);
        let (root, digits) = head.split_at(head.len().checked_sub(6)?);
        let expiry = Date::new(year(&digits[..2])?, digits[2..4].parse().ok()?, digits[4..].parse().ok()?).ok()?;
        // Brokers write the strike plainly; OptionMetrics drops the leading zeros of the thousandths.
        let divisor = if strike.len() > 6 && !strike.contains('.') { 1000.0 } else { 1.0 };
        let (option, strike) = (side(&strike[..1])?, strike[1..].parse::<f64>().ok()? / divisor);
        Some(Self { root: ticker(root.trim_end_matches([' ', '_'])), expiry, option, strike, on_coin: false })
    }

    /// `SPXW1128A1075-E`: the year, the day, a letter for the month and the side, and the strike.
    fn old_cboe(text: &str) -> Option<Self> {
        let text = text.split('-').next()?;
        let (head, tail) = text.split_at(text.rfind(|c: char| c.is_ascii_uppercase())?);
        let (root, digits) = head.split_at(head.len().checked_sub(4)?);
        let letter = (tail.as_bytes()[0] - b'A') as i8;
        let option = *[OptionKind::Call, OptionKind::Put].get(letter as usize / 12)?;
        let expiry = Date::new(year(&digits[..2])?, letter % 12 + 1, digits[2..].parse().ok()?).ok()?;
        Some(Self { root: ticker(root), expiry, option, strike: tail[1..].parse().ok()?, on_coin: false })
    }

    /// `BTC-22MAY20-9250-P`.
    fn deribit(text: &str) -> Option<Self> {
        let [root, day, strike, option] = text.split('-').collect::<Vec<_>>().try_into().ok()?;
        let (day, rest) = day.split_at(day.len().checked_sub(5)?);
        let expiry = Date::new(year(&rest[3..])?, month_number(&rest[..3].to_lowercase())?, day.parse().ok()?).ok()?;
        Some(Self {
            root: root.into(),
            expiry,
            option: side(option)?,
            strike: strike.replace('D', ".").parse().ok()?,
            on_coin: true,
        })
    }
}

fn year(digits: &str) -> Option<i16> {
    digits.parse::<u8>().ok().map(|year| i16::from(year) + if year < 80 { 2000 } else { 1900 })
}

/// The side that a cell names.
pub(crate) fn side(cell: &str) -> Option<OptionKind> {
    let is_among = |names: [&str; 4]| names.iter().any(|name| cell.eq_ignore_ascii_case(name));
    is_among(["c", "call", "calls", "ce"])
        .then_some(OptionKind::Call)
        .or(is_among(["p", "put", "puts", "pe"]).then_some(OptionKind::Put))
}

#[cfg(test)]
mod tests {
    use jiff::civil::date;

    use super::*;

    #[test]
    fn symbols_give_root_expiry_side_and_strike() {
        for (cell, root, expiry, option, strike) in [
            ("SPXW230818C04402500", "SPXW", date(2023, 8, 18), OptionKind::Call, 4402.5),
            ("aapl  240119p00050000", "AAPL", date(2024, 1, 19), OptionKind::Put, 50.0),
            ("12 Mar 900.00 (SPX1217O900-E)", "SPX", date(2012, 3, 17), OptionKind::Put, 900.0),
            ("12 Mar 900.00 (SPX1217C900)", "SPX", date(2012, 3, 17), OptionKind::Call, 900.0),
            ("ETH-5JUN20-250-C", "ETH", date(2020, 6, 5), OptionKind::Call, 250.0),
        ] {
            let contract = Contract::parse(cell).expect(cell);
            assert_eq!(
                (contract.root.as_str(), contract.expiry, contract.option, contract.strike),
                (root, expiry, option, strike)
            );
        }
    }
}
