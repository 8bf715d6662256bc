//! Outside values for chains that are known by their underlying and their day.

use volvol::TermSheet;
use volvol::market::{Chain, Date, ReadOptions};

use super::report::Report;

/// The VIX's close, and how near the index of that day's closing S&P 500 chain must be.
const VIX_CLOSES: [(&str, f64, f64); 3] =
    [("2022-02-04", 23.22, 0.05), ("2023-08-18", 17.30, 0.05), ("2026-01-30", 17.44, 0.15)];

/// Quote day, SPX expiry, forward, and in percent the variance swap and the zero-vanna vol, from a separate
/// implementation on mid quotes with flat wings.
const TERMS: [(&str, &str, f64, f64, f64); 3] = [
    ("2023-08-18", "2023-09-15", 4384.5, 17.00, 14.63),
    ("2023-08-18", "2023-11-17", 4417.6, 19.22, 15.33),
    ("2023-08-18", "2024-02-16", 4470.1, 20.99, 16.02),
];

/// The two tables of the example in Cboe's VIX white paper: rows, minutes to expiry and rate.
const WHITE_PAPER: [(usize, f64, f64); 2] = [(185, 35_924.0, 0.000_305), (128, 46_394.0, 0.000_286)];
const WHITE_PAPER_VIX: f64 = 13.6858;

/// The two-sided quotes of each day's S&P 500 chain that version 0.1 fitted outside their bid-ask.
const FIRST_RELEASE_MISSES: [(&str, usize); 6] =
    [("2011-01-24", 0), ("2020-09-04", 2), ("2022-02-04", 5), ("2023-04-14", 3), ("2023-04-17", 1), ("2023-08-18", 4)];

pub(crate) fn missed_by_first_release(chain: &Chain) -> Option<usize> {
    let today = chain.date().filter(|_| chain.symbol() == Some("SPX"))?.to_string();
    FIRST_RELEASE_MISSES.iter().find(|row| row.0 == today).map(|row| row.1)
}

/// The last day with a published value that a file with no quote date mentions, as the day of a last trade.
pub(crate) fn day_mentioned(bytes: &[u8]) -> Option<Date> {
    let text = String::from_utf8_lossy(bytes);
    let last_trade = text.split(',').filter_map(|cell| cell.split_once(' ')?.0.parse::<Date>().ok()).max()?;
    VIX_CLOSES.iter().any(|(day, ..)| *day == last_trade.to_string()).then_some(last_trade)
}

pub(crate) fn check_terms(sheet: &TermSheet, report: &mut Report) {
    let Some(today) = sheet.date.filter(|_| sheet.symbol.as_deref() == Some("SPX")).map(|date| date.to_string()) else {
        return;
    };
    for (_, close, tolerance) in VIX_CLOSES.iter().filter(|row| row.0 == today) {
        report.within("VIX", sheet.vix.unwrap_or(f64::NAN), close - tolerance..=close + tolerance);
    }
    for &(_, expiry, forward, variance_swap, zero_vanna) in TERMS.iter().filter(|row| row.0 == today) {
        let listed = |date: Option<Date>| date.is_some_and(|date| date.to_string() == expiry);
        let Some(terms) = sheet.expiries.iter().find(|terms| terms.root == "SPX" && listed(terms.expiry)) else {
            report.check(expiry, "not in the chain", false);
            continue;
        };
        report.within(&format!("{expiry} forward"), terms.forward, forward * 0.9998..=forward * 1.0002);
        let found = 100.0 * terms.variance_swap;
        report.within(&format!("{expiry} variance swap"), found, variance_swap - 0.1..=variance_swap + 0.5);
        let found = 100.0 * terms.vol_swap.zero_vanna.unwrap_or(f64::NAN);
        report.within(&format!("{expiry} zero-vanna vol"), found, zero_vanna - 0.1..=zero_vanna + 0.1);
    }
}

/// Does nothing unless both of the paper's tables are among `files`.
pub(crate) fn check_white_paper(files: &[Vec<u8>], report: &mut Report) {
    let numbers =
        |file: &[u8]| String::from_utf8_lossy(file).split_whitespace().map_while(|x| x.parse::<f64>().ok()).count();
    let [Some(near), Some(next)] = WHITE_PAPER.map(|(rows, ..)| files.iter().find(|file| numbers(file) == 5 * rows))
    else {
        return;
    };
    println!("\nthe example of the VIX white paper");
    let mut options = ReadOptions::default();
    (options.maturity, options.rate) =
        WHITE_PAPER.iter().map(|&(_, minutes, rate)| (minutes / 525_600.0, rate)).unzip();
    match Chain::read_parts(&[near, next], &options).and_then(|chain| Ok(chain.vix()?.value)) {
        Ok(vix) => report.within("VIX", vix, WHITE_PAPER_VIX - 5e-5..=WHITE_PAPER_VIX + 5e-5),
        Err(error) => report.check("VIX", error, false),
    }
}
