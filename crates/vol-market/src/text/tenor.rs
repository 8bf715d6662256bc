//! Lengths of time as markets write them.

/// No count in a tenor is this large.
const MAX_COUNT: f64 = 1e6;

/// A length of time in calendar months and days. A year is 12 months and a week is 7 days.
///
/// ```
/// use vol_market::Tenor;
///
/// let years = |text| Tenor::parse(text).map(Tenor::years);
/// assert_eq!([years("1y6m"), years("1.5y"), years("18 Months")], [Some(1.5); 3]);
/// assert_eq!([years("-10d"), years("O/N"), years("soon")], [Some(-10.0 / 365.0), Some(1.0 / 365.0), None]);
/// ```
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Tenor {
    /// Its years and months, in months.
    pub months: f64,
    /// Its weeks and days, in days.
    pub days: f64,
}

impl Tenor {
    /// The tenor in `text`: counts with their units in any case, such as `3m`, `2 Yr` or `1y6m`, with a minus sign in
    /// front for the past; or `ON` or `TN` for one or two days. None for anything else.
    pub fn parse(text: &str) -> Option<Self> {
        let (mut months, mut days) = (0.0, 0.0);
        let (sign, mut rest) = match text.trim() {
            "ON" | "O/N" => return Some(Self { months, days: 1.0 }),
            "TN" | "T/N" => return Some(Self { months, days: 2.0 }),
            text => text.strip_prefix('-').map_or((1.0, text), |rest| (-1.0, rest)),
        };
        loop {
            let (count, tail) = rest.split_at(rest.find(|c: char| c.is_ascii_alphabetic())?);
            let (unit, tail) = tail.split_at(tail.find(|c: char| !c.is_ascii_alphabetic()).unwrap_or(tail.len()));
            let count = sign * count.trim().parse::<f64>().ok().filter(|count| (0.0..MAX_COUNT).contains(count))?;
            match unit.to_ascii_lowercase().trim_end_matches('s') {
                "d" | "day" => days += count,
                "w" | "wk" | "week" => days += 7.0 * count,
                "m" | "mo" | "mth" | "month" => months += count,
                "y" | "yr" | "year" => months += 12.0 * count,
                _ => return None,
            }
            if tail.is_empty() {
                return Some(Self { months, days });
            }
            rest = tail;
        }
    }

    /// Its length in years, of 12 months or 365 days.
    pub fn years(self) -> f64 {
        self.months / 12.0 + self.days / 365.0
    }
}

/// The years in `cell`, if it is a tenor.
pub(crate) fn tenor(cell: &str) -> Option<f64> {
    Tenor::parse(cell).map(Tenor::years)
}
