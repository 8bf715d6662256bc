//! The columns that say when options expire: dates or times, days or years, and the order of day and month.

use std::collections::BTreeSet;

use super::layout::Layout;
use super::options::ReadOptions;
use super::roles::Role;
use crate::calendar::days_in;
use crate::contract::Contract;
use crate::error::{Error, cure, shown};
use crate::text::{DateOrder, DecimalMark, Row, Stamp, is_missing, tenor};

/// No day number of a spreadsheet is under this, and no time to expiry over it.
const LEAST_DAY_NUMBER: f64 = 10_000.0;
/// Times in years are never above the first, nor whole numbers above the second.
const LONGEST_YEARS: [f64; 2] = [30.0, 5.0];

/// The order of day and month in the date columns and in `others`. Where the dates do not show it, the contracts'
/// symbols or a column of days may.
pub(super) fn date_order(rows: &[Row<'_>], layout: &Layout, others: &[String]) -> Result<DateOrder, Error> {
    let column = |role| rows.iter().map(move |&row| layout.cell(row, role));
    let cells = column(Role::Expiry).chain(column(Role::Date)).chain(others.iter().map(String::as_str));
    DateOrder::detect(cells).or_else(|error| {
        let shown_by = |&row: &Row<'_>| {
            let date = |role, order| Stamp::parse(layout.cell(row, role), order).map(|stamp| stamp.date);
            let contract =
                layout.of(layout.legs[0], Role::Contract).and_then(|column| Contract::parse(row.cell(column)));
            let fits = |order| {
                let span = date(Role::Date, order).zip(date(Role::Expiry, order)).map(|(from, to)| days_in(from..=to));
                let days = layout.cell(row, Role::Days).parse::<f64>().ok();
                let by_days = span.zip(days).is_some_and(|(span, days)| (span - days).abs() <= 1.0);
                by_days || contract.as_ref().is_some_and(|contract| date(Role::Expiry, order) == Some(contract.expiry))
            };
            match (fits(DateOrder::MonthFirst), fits(DateOrder::DayFirst)) {
                (true, false) => Some(DateOrder::MonthFirst),
                (false, true) => Some(DateOrder::DayFirst),
                _ => None,
            }
        };
        rows.iter().find_map(shown_by).ok_or(error)
    })
}

/// A column called expiry or maturity may hold years or tenors in place of dates, and one called T may hold days.
pub(super) fn settle_units(
    layout: &mut Layout,
    rows: &[Row<'_>],
    marks: &[DecimalMark],
    options: &ReadOptions,
) -> Result<(), Error> {
    for role in [Role::Years, Role::Expiry] {
        let Some(column) = layout.column(role) else { continue };
        let cells = rows.iter().map(|row| row.cell(column)).filter(|cell| !is_missing(cell));
        let small = |cell: &str| marks[column].parse(cell).filter(|&number| number < LEAST_DAY_NUMBER);
        let are_times =
            cells.clone().next().is_some() && cells.clone().all(|cell| small(cell).or_else(|| tenor(cell)).is_some());
        if role == Role::Expiry && !are_times {
            continue;
        }

        // The longest time that fills several rows, so that one bad cell does not decide.
        let mut sorted: Vec<f64> = cells.filter_map(small).collect();
        sorted.sort_by(f64::total_cmp);
        let longest = sorted.windows(3).rfind(|run| run[0] == run[2]).map_or(0.0, |run| run[0]);
        let are_whole = sorted.iter().all(|number| number.fract() == 0.0);
        let is_stated = layout.key(role).contains("year") || role == Role::Years && layout.is_by_hand(role);
        if is_stated || longest <= LONGEST_YEARS[usize::from(are_whole)] {
            layout.reassign(role, Role::Years);
            continue;
        }
        let is_dated = layout.column(Role::Date).is_some() || options.date.is_some();
        if role == Role::Years && layout.column(Role::Expiry).is_some() && is_dated {
            layout.forget(role);
            continue;
        }
        let cause = format!(
            "times to expiry such as {longest}, under {}, may be in days or in years",
            shown(&layout.names[column])
        );
        return Err(Error::ambiguous(cause, cure!("{column days=HEADER} or {column maturity=HEADER}")));
    }
    Ok(())
}

/// A column called date is of expiries if its dates lie as far apart as the times to expiry beside them.
pub(super) fn settle_date(layout: &mut Layout, rows: &[Row<'_>], marks: &[DecimalMark], order: DateOrder) {
    if layout.key(Role::Date) != "date" || layout.is_by_hand(Role::Date) || layout.column(Role::Expiry).is_some() {
        return;
    }
    let point = |&row: &Row<'_>| {
        let number = |role| marks[layout.column(role)?].parse(layout.cell(row, role));
        let days = number(Role::Years).map(|years| 365.0 * years).or_else(|| number(Role::Days))?;
        Some((Stamp::parse(layout.cell(row, Role::Date), order)?.date, days.round() as i64))
    };
    let points: Vec<_> = rows.iter().filter_map(point).collect::<BTreeSet<_>>().into_iter().collect();
    // A day count other than the calendar's stretches time by up to a half.
    let moves_along = |pair: &[(jiff::civil::Date, i64)]| {
        let (dates, times) = (days_in(pair[0].0..=pair[1].0), pair[1].1.saturating_sub(pair[0].1) as f64);
        times > 0.0 && (times - dates).abs() <= 2.0 + 0.5 * dates && dates > 0.0
    };
    if points.len() > 1 && points.windows(2).all(moves_along) {
        layout.reassign(Role::Date, Role::Expiry);
    }
}
