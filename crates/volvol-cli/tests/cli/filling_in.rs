//! The wings and the clock, as flags set them.

use serde_json::Value;

use crate::{items, number, run};

/// Vols of a quarter to two years at strikes from 80% to 120%, on Friday 2024-11-01.
fn thin_chain() -> String {
    let row = |(expiry, years): (&str, f64), strike: u8| {
        let vol = 0.2 - 0.07 * (f64::from(strike) / 100.0).ln() / years.sqrt();
        format!("2024-11-01,{expiry},{strike},{vol},100,0\n")
    };
    let expiries = [("2025-01-31", 0.25), ("2025-10-31", 1.0), ("2026-10-30", 2.0)];
    let rows = expiries.iter().flat_map(|&expiry| (80..=120).step_by(4).map(move |strike| row(expiry, strike)));
    "date,expiry,strike,iv,forward,rate\n".to_owned() + &rows.collect::<String>()
}

fn swaps(sheet: &Value, index: usize) -> [f64; 3] {
    ["variance_swap_low", "variance_swap", "variance_swap_high"].map(|name| number(&sheet["expiries"][index][name]))
}

fn notice<'a>(sheet: &'a Value, code: &str) -> Option<&'a Value> {
    items(&sheet["notices"]).iter().find(|notice| notice["code"] == code)
}

#[test]
fn thin_wings_have_a_range_and_a_warning_of_its_size() {
    let sheet = run("quote - --json", &thin_chain()).json();
    let ([near_low, _, near_high], [low, swap, high]) = (swaps(&sheet, 0), swaps(&sheet, 2));
    assert!(low < swap && swap < high && near_high - near_low < high - low);
    assert!((number(&notice(&sheet, "thin_wings").unwrap()["effect"]) - (high - swap)).abs() < 1e-12);
    let csv = run("quote - --csv", &thin_chain()).succeeded().stdout;
    assert!(csv.lines().next().unwrap().ends_with(",variance_swap_low,variance_swap_high"));
    let flatter = swaps(&run("quote - --json --put-wing -1", &thin_chain()).json(), 2)[1];
    assert!((low..0.5 * (low + swap)).contains(&flatter));
}

#[test]
fn quotes_of_variance_swaps_are_matched_or_a_warning_says_not() {
    let sheet = run("quote - --json --variance-swap 2026-10-30=24.5%,2025-10-31=0.235", &thin_chain()).json();
    assert!((swaps(&sheet, 1)[1] - 0.235).abs() < 1e-4 && (swaps(&sheet, 2)[1] - 0.245).abs() < 1e-4);
    assert!(notice(&sheet, "variance_swap_unmatched").is_none() && notice(&sheet, "thin_wings").is_none());
    let sheet = run("quote - --json --variance-swap 3m=15%", &thin_chain()).json();
    assert!(number(&notice(&sheet, "variance_swap_unmatched").unwrap()["effect"]) > 0.04);
}

#[test]
fn a_bad_setting_is_refused_with_its_cure() {
    for (flags, words) in [
        ("--variance-swap 1y=23", "write 23%"),
        ("--variance-swap 5y=23%", "last expiry"),
        ("--put-wing 1 --fit ssvi", "flexible"),
        ("--closed-day-weight 2", "closed_day_weight"),
        ("--event 2024-11-06", "2024-11-06=4"),
        ("--event 2024-11-06=4,2024-11-06=2", "twice"),
    ] {
        run(&format!("quote - {flags}"), &thin_chain()).refused(words);
    }
    let undated = "days,strike,iv,forward,rate\n90,90,0.22,100,0\n90,100,0.2,100,0\n90,110,0.19,100,0\n";
    run("quote - --event 2024-11-06=4", undated).refused("--date");
}
