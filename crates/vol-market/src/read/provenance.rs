//! What is peculiar to some vendors, found from their headers and cells.

use jiff::civil::time;

use super::layout::Layout;
use super::roles::Role;
use super::sheet::Provenance;
use crate::calendar::Calendar;
use crate::text::{Row, Zone, without_settlement_mark};

/// Rows looked at.
const SAMPLE_ROWS: usize = 50;
/// Headers of India's National Stock Exchange.
const INDIAN_HEADERS: [&str; 4] = ["chnginoi", "optntp", "optiontyp", "changeinopeninterest"];
/// How brokers and exchanges name the class of options on futures.
const FUTURES_CLASSES: [&str; 4] = ["FOP", "OPTFUT", "FUTURE_OPTION", "Future Option"];

pub(super) fn provenance(layout: &Layout, rows: &[Row<'_>]) -> Provenance {
    let any = |test: &dyn Fn(&str) -> bool| rows.iter().take(SAMPLE_ROWS).flat_map(|row| row.cells()).any(test);
    let is_indian = INDIAN_HEADERS.iter().any(|key| layout.has_key(key))
        || rows.iter().take(SAMPLE_ROWS).any(|&row| ["CE", "PE"].contains(&layout.cell(row, Role::Option)));
    let on_chinese_fund = any(&|cell| cell.ends_with(".SH") || cell.ends_with(".SZ"));
    let is_chinese = on_chinese_fund || layout.keys.iter().any(|key| key.starts_with("行权价"));
    let is_future = |cell: &str| {
        let ticker = cell.trim_start_matches('.').strip_prefix('/');
        FUTURES_CLASSES.contains(&cell)
            || cell.ends_with(" Comdty")
            || ticker.is_some_and(|name| name.starts_with(|c: char| c.is_ascii_uppercase()))
    };
    // Barchart marks settlement prices on futures alone.
    let is_settled = |row: &Row<'_>| layout.legs.iter().any(|leg| without_settlement_mark(row.cell(leg.ask)).is_some());
    let date = layout.key(Role::Date);
    Provenance {
        exchange: is_indian.then_some(Calendar::India).or(is_chinese.then_some(Calendar::Shanghai)),
        time: layout.keys[layout.legs[0].bid].ends_with("1545").then(|| time(15, 45, 0, 0)),
        is_timed: date.contains("time") || date == "ts",
        of_stocks: layout.has_key("quotereadtime"),
        on_futures: any(&is_future) || rows.iter().any(is_settled),
        is_european: is_indian || on_chinese_fund,
        percent_rates: layout.has_key("quotetimeinlong"),
    }
}

/// The zone of quote times that name none, where it is not the exchange's.
pub(super) fn stamp_zone(layout: &Layout) -> Option<Zone> {
    match layout.key(Role::Date) {
        // OptionsDX keeps New York's time for coins too.
        "quotereadtime" => Some(Zone::NewYork),
        // The delayed quotes of Cboe's site, in JSON.
        "timestamp" if layout.has_key("currentprice") && layout.has_key("theo") => Some(Zone::UTC),
        _ => None,
    }
}
