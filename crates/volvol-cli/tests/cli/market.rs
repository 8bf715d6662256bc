//! `quote`, `surface` and `hedge`.

use volvol::heston::{Heston, HestonParameters};
use volvol::smile::{OptionKind, Smile};

use crate::{items, number, run, run_in};

const UNCORRELATED: HestonParameters = HestonParameters { v0: 0.04, kappa: 1.15, theta: 0.06, eta: 0.39, rho: 0.0 };

/// Rows of `strike, call bid, call ask, put bid, put ask` on a forward of 100, with a rate of 3%.
fn rows(smile: &dyn Smile, strikes: impl Iterator<Item = impl Into<f64>>) -> Vec<String> {
    let row = |strike: f64| {
        let price = |option| 100.0 * (-0.03 * smile.maturity()).exp() * smile.price(option, (strike / 100.0).ln());
        let [call, put] = [OptionKind::Call, OptionKind::Put].map(price);
        let market = |price: f64| format!("{},{}", (0.999 * price - 1e-5).max(0.0), 1.001 * price + 1e-5);
        format!("{strike},{},{}\n", market(call), market(put))
    };
    strikes.map(Into::into).map(row).collect()
}

fn table(days: &[u32], strikes: impl Iterator<Item = impl Into<f64>> + Clone) -> String {
    let heston = Heston::new(UNCORRELATED).unwrap();
    let of = |&days: &u32| {
        let smile = heston.smile(f64::from(days) / 365.0).unwrap();
        rows(&smile, strikes.clone()).into_iter().map(move |row| format!("{days},{row}"))
    };
    days.iter().flat_map(of).fold("days,strike,call_bid,call_ask,put_bid,put_ask\n".into(), |text, row| text + &row)
}

#[test]
fn the_term_sheet_of_a_heston_chain_holds_hestons_exact_values() {
    let sheet = run("quote - --json", &table(&[73, 365], (10..400).step_by(2))).json();
    let (heston, mut start) = (Heston::new(UNCORRELATED).unwrap(), 0.0);
    for terms in items(&sheet["expiries"]) {
        let maturity = number(&terms["t"]);
        let near = |value: &serde_json::Value, exact: f64| {
            assert!((number(value) - exact).abs() < 3e-4, "{value} is not {exact}")
        };
        let (variance_swap, vol_swap) = (
            heston.variance_swap(0.0..=maturity).unwrap().sqrt(),
            heston.realised_variance(0.0..=maturity).unwrap().vol_swap(),
        );
        near(&terms["forward"], 100.0);
        near(&terms["discount"], (-0.03 * maturity).exp());
        near(&terms["variance_swap"], variance_swap);
        near(&terms["gamma_swap"], variance_swap);
        near(&terms["forward_variance_swap"], heston.variance_swap(start..=maturity).unwrap().sqrt());
        for method in ["zero_vanna", "carr_lee", "bessel", "inversion"] {
            near(&terms["vol_swap"][method], vol_swap);
        }
        let vol_of_vol = (2.0 * (variance_swap / vol_swap).ln() / maturity).sqrt();
        assert!((number(&terms["vol_of_vol"]["carr_lee"]) / vol_of_vol - 1.0).abs() < 0.03);
        start = maturity;
    }
    assert!(start == 1.0 && sheet["date"].is_null() && sheet["vix"].is_null());
}

#[test]
fn the_sample_is_clean_and_its_file_gives_the_same_sheet() {
    let sheet = run("quote --sample --json --threads 1", "").json();
    assert_eq!(sheet, run("quote - --json --threads 3", &volvol::sample_chain_csv()).json());
    assert!(items(&sheet["warnings"]).is_empty() && sheet["date"] == "2025-06-06");
    let rejected: f64 = sheet["quotes"]["rejected"].as_object().unwrap().values().map(number).sum();
    assert_eq!(number(&sheet["quotes"]["read"]), number(&sheet["quotes"]["used"]) + rejected);
    // The fifth expiry is 35 days away. Cboe's sum and the fitted strip share no step.
    assert!((number(&sheet["vix"]) - 100.0 * number(&sheet["expiries"][4]["variance_swap"])).abs() < 0.2);
    let csv = run("quote --sample --csv", "").succeeded().stdout;
    assert!(csv.lines().count() == 15 && csv.contains(&sheet["expiries"][4]["variance_swap"].to_string()));
}

#[test]
fn sixteen_strikes_give_warnings_and_no_vix() {
    let run = run("quote - --json", &table(&[25, 32], (-8..8).map(|step| 100.0 + 0.25 * f64::from(step))));
    assert!(run.stderr.contains("thin wings") && run.stderr.contains("no VIX"), "{}", run.stderr);
    let sheet = run.json();
    assert!(sheet["vix"].is_null() && number(&sheet["expiries"][0]["extrapolated_share"]) > 0.1);
}

#[test]
fn headerless_files_give_the_vix_of_the_same_quotes_in_a_table() {
    let (folder, heston) = (tempfile::tempdir().unwrap(), Heston::new(UNCORRELATED).unwrap());
    for (name, days) in [("near", 25.0), ("next", 32.0)] {
        let text = rows(&heston.smile(days / 365.0).unwrap(), 60..150).concat().replace(',', "\t");
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    run_in(folder.path(), "quote near next", "").refused("--minutes");
    let parts = run_in(folder.path(), "quote near next --minutes 36000,46080 --rate 0.03,3% --json", "").json();
    assert_eq!(parts["vix"], run("quote - --rate 0.03 --json", &table(&[25, 32], 60..150)).json()["vix"]);
    assert!((number(&parts["vix"]) - 100.0 * heston.variance_swap(0.0..=30.0 / 365.0).unwrap().sqrt()).abs() < 0.1);
}

#[test]
fn the_surface_is_inside_the_spreads_and_free_of_arbitrage_on_its_grid() {
    let sheet = run("surface --sample --json", "").json();
    let strikes: Vec<f64> = items(&sheet["log_moneyness"]).iter().map(|k| number(k).exp()).collect();
    let mut earlier = vec![0.0; strikes.len()];
    for expiry in items(&sheet["expiries"]) {
        let calls: Vec<f64> = items(&expiry["call"]).iter().map(number).collect();
        let slopes: Vec<f64> = calls
            .windows(2)
            .zip(strikes.windows(2))
            .map(|(call, strike)| (call[1] - call[0]) / (strike[1] - strike[0]))
            .collect();
        assert!(
            slopes[0] >= -1.0 - 1e-9
                && slopes[slopes.len() - 1] <= 0.0
                && slopes.windows(2).all(|pair| pair[1] >= pair[0] - 1e-9)
        );
        assert!(calls.iter().zip(&earlier).all(|(call, earlier)| call + 1e-12 >= *earlier));
        for quote in items(&expiry["quotes"]) {
            assert!((number(&quote["bid"])..=number(&quote["ask"])).contains(&number(&quote["fit"])), "{quote}");
            let strike = number(&quote["strike"]) / number(&expiry["forward"]);
            assert!(
                strikes[0] < strike
                    && strike < strikes[strikes.len() - 1]
                    && (quote["side"] == "put") == (strike < 1.0)
            );
        }
        earlier = calls;
    }
}

#[test]
fn the_surfaces_csv_is_itself_a_chain() {
    let csv = run("surface --sample --csv --fit ssvi", "").succeeded().stdout;
    let [read, sample] = [("-", csv.as_str()), ("--sample", "")]
        .map(|(chain, input)| run(&format!("quote {chain} --json"), input).json());
    for (read, sample) in items(&read["expiries"]).iter().zip(items(&sample["expiries"])) {
        assert!((number(&read["variance_swap"]) - number(&sample["variance_swap"])).abs() < 1e-5);
    }
}

#[test]
fn the_variance_hedge_has_the_textbook_weights_and_costs_the_swap() {
    let chain = table(&[365], (10..400).step_by(2));
    let hedge = run("hedge - --notional 1000 --json", &chain).json();
    let cost: f64 = items(&hedge["options"]).iter().map(|leg| number(&leg["quantity"]) * number(&leg["fit"])).sum();
    let exact = Heston::new(UNCORRELATED).unwrap().variance_swap(0.0..=1.0).unwrap();
    assert!(((cost * 0.03_f64.exp() + number(&hedge["cash"])) / (1000.0 * exact) - 1.0).abs() < 3e-3);
    for leg in items(&hedge["options"]).iter().filter(|leg| (50.0..200.0).contains(&number(&leg["strike"]))) {
        assert!((number(&leg["quantity"]) * number(&leg["strike"]).powi(2) / (1000.0 * 2.0 * 2.0) - 1.0).abs() < 1e-3);
    }
    for swap in ["gamma", "vol"] {
        let hedge = run(&format!("hedge - --swap {swap} --json"), &chain).json();
        let [bid, fit, ask, fair] =
            ["bid_strike", "fit_strike", "ask_strike", "fair_strike"].map(|name| number(&hedge[name]));
        assert!(bid < fit && fit < ask && (fit - fair).abs() < 5e-4, "{swap}: {fit} against {fair}");
    }
    run("hedge --sample --at 2025-06-14", "").refused("2025-06-13");
}
