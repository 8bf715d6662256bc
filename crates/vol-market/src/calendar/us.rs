//! The New York Stock Exchange's holidays and special closures.

use jiff::civil::{Date, Weekday, date};

use super::days::add_days;

/// Whether the exchange is closed on a weekday.
pub(super) fn is_closed(day: Date) -> bool {
    is_holiday(day) || is_special_closure(day)
}

/// Easter Sunday, by the anonymous Gregorian algorithm.
fn easter(year: i16) -> Date {
    let y = i64::from(year);
    let (golden, century, rest) = (y % 19, y / 100, y % 100);
    let moon = (19 * golden + century - century / 4 - (century - (century + 8) / 25 + 1) / 3 + 15) % 30;
    let to_sunday = (32 + 2 * (century % 4) + 2 * (rest / 4) - moon - rest % 4) % 7;
    add_days(date(year, 3, 22), moon + to_sunday - 7 * ((golden + 11 * moon + 22 * to_sunday) / 451))
}

/// Whether a weekday is a regular holiday.
fn is_holiday(day: Date) -> bool {
    let (year, month, number, weekday) = (day.year(), day.month(), day.day(), day.weekday());
    let is_nth = |nth: i8, wanted: Weekday| weekday == wanted && (number + 6) / 7 == nth;
    // A Sunday holiday moves to Monday. Since 1959 a Saturday one moves to Friday, unless that ends the month.
    let observes = |fixed: i8| {
        number == fixed
            || weekday == Weekday::Monday && number == fixed + 1
            || weekday == Weekday::Friday && number == fixed - 1 && day > date(1959, 7, 1) && month != 5
    };
    match month {
        1 => observes(1) || year >= 1998 && is_nth(3, Weekday::Monday),
        2 if year >= 1971 => is_nth(3, Weekday::Monday),
        2 => observes(22) || year <= 1953 && observes(12),
        3 | 4 => weekday == Weekday::Friday && add_days(day, 2) == easter(year),
        5 if year >= 1971 => weekday == Weekday::Monday && number >= 25,
        5 => observes(30),
        6 => year >= 2022 && observes(19),
        7 => observes(4),
        9 => is_nth(1, Weekday::Monday),
        10 => year <= 1953 && observes(12),
        11 => {
            let election = weekday == Weekday::Tuesday && (2..=8).contains(&number);
            let thanksgiving = match year {
                ..=1938 => 24..=30,
                1939..=1941 => 17..=23,
                _ => 22..=28,
            };
            election && (year <= 1968 || year <= 1980 && year % 4 == 0)
                || (1934..=1953).contains(&year) && observes(11)
                || weekday == Weekday::Thursday && thanksgiving.contains(&number)
        }
        12 => observes(25),
        _ => false,
    }
}

/// Funerals, storms, emergencies and single extra holidays, as year, month and day in one number.
#[rustfmt::skip]
const SPECIAL_CLOSURES: [i32; 40] = [
    19291101, 19291129, 19330306, 19330307, 19330308, 19330309, 19330310, 19330313, 19330314, 19450815, 19450816,
    19451224, 19541224, 19561224, 19581226, 19610529, 19631125, 19640529, 19680212, 19680409, 19680705, 19681111,
    19690210, 19690331, 19690721, 19721228, 19730125, 19770714, 19850927, 19940427, 20010911, 20010912, 20010913,
    20010914, 20040611, 20070102, 20121029, 20121030, 20181205, 20250109,
];

fn is_special_closure(day: Date) -> bool {
    let number = i32::from(day.year()) * 10_000 + i32::from(day.month()) * 100 + i32::from(day.day());
    // In the paperwork crisis of 1968 the exchange closed on the Wednesday of each week that had no holiday.
    let paperwork = matches!(number, 19680612..=19681218) && !matches!(number % 10_000, 703 | 904 | 1106 | 1113 | 1127);
    SPECIAL_CLOSURES.contains(&number) || paperwork && day.weekday() == Weekday::Wednesday
}

/// Closures that were announced some days ahead: the funerals of presidents since 1994.
const ANNOUNCED: [(Date, Date); 5] = [
    (date(1994, 4, 27), date(1994, 4, 23)),
    (date(2004, 6, 11), date(2004, 6, 7)),
    (date(2007, 1, 2), date(2006, 12, 29)),
    (date(2018, 12, 5), date(2018, 12, 1)),
    (date(2025, 1, 9), date(2024, 12, 30)),
];

/// Any other special closure is taken as known on its day.
pub(super) fn closure_announced(day: Date) -> Option<Date> {
    is_special_closure(day).then(|| ANNOUNCED.iter().find(|known| known.0 == day).map_or(day, |known| known.1))
}
