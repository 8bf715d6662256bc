//! `volvol variance`, and the keys that shape the law of variance in a trade file.

use super::*;

#[test]
fn jumps_and_convexity_follow_gatherals_formulas() {
    let flags = "--convexity 0.8%,1.5% --jumps merton=0.61,-0.09,0.14";
    let sheet = run(&format!("variance --sample --tenor 1y --json {flags}"), "").json();
    assert!((number(&sheet["jumps"]["correction"]) - 0.00112027527).abs() < 1e-10);
    let (swap, market) = (number(&sheet["variance_swap"]), &sheet["two_way"]);
    for (side, other, convexity) in [("bid", "ask", 0.008), ("ask", "bid", 0.015)] {
        let deviation = (2.0 * (swap / (swap - convexity)).ln() / number(&sheet["t"])).sqrt();
        assert!((number(&market["vol_of_vol"][side]) - deviation).abs() < 1e-12);
        assert!((number(&market["vol_swap"][other]) - swap + convexity).abs() < 1e-12);
    }
}

#[test]
fn the_density_has_unit_mass_and_a_plot() {
    let folder = tempfile::tempdir().unwrap();
    let sheet = run_in(folder.path(), "variance --sample --tenor 6m --json --plot law.svg --vix-future 15", "").json();
    let area = |pair: &[Value]| {
        0.5 * (number(&pair[0]["inverted"]) + number(&pair[1]["inverted"]))
            * (number(&pair[1]["vol"]) - number(&pair[0]["vol"]))
    };
    assert!((items(&sheet["inversion"]["density"]).windows(2).map(area).sum::<f64>() - 1.0).abs() < 0.01);
    assert!(std::fs::read_to_string(folder.path().join("law.svg")).unwrap().contains("<svg"));
    let [bound, vol] = ["upper_bound", "vol_of_vol"].map(|name| number(&sheet["vix_future"][name]));
    assert!((bound * (-0.5 * vol * vol * number(&sheet["t"])).exp() - 15.0).abs() < 1e-9);
}

#[test]
fn what_no_law_gives_is_refused() {
    for (flag, words) in [
        ("--inversion regularised", "skewed"),
        ("--vix-future 90", "upper bound"),
        ("--jumps vg=0.9,0.2,-0.1", "fewer or smaller"),
        ("--jumps nig=1,2", "ALPHA,BETA,DELTA"),
        ("--variance-option call=20%,5", "price"),
        ("--plot chain.csv", ".svg"),
    ] {
        run(&format!("variance --sample --tenor 6m {flag}"), "").refused(words);
    }
}

fn vol_swap(model: &str, flags: &str) -> Run {
    let file = format!("[model]\n{model}\n[[trade]]\nkind = 'volatility_swap'\nmaturity = 1.0\nstrike = 0.1\n");
    run(&format!("price - --json {flags}"), &file)
}

fn fair_strike(model: &str) -> f64 {
    number(&vol_swap(&format!("vol = 0.2\n{model}"), "").json()["trades"][0]["fair_strike"])
}

#[test]
fn the_envelope_carries_vol_of_vol_to_the_trades_maturity() {
    let carried = 0.9 * -(-1.3_f64).exp_m1() / 1.3;
    let ratio = fair_strike("kind = 'lognormal'\nvol_of_vol = 0.9\nlambda = 1.3")
        / fair_strike(&format!("kind = 'lognormal'\nvol_of_vol = {carried}"));
    assert!((ratio - 1.0).abs() < 1e-3, "{ratio}");
}

#[test]
fn a_vol_swap_is_dearer_at_the_bid_of_vol_of_vol() {
    let at = |side| fair_strike(&format!("kind = 'bergomi'\n[model.spread]\nvol_of_vol = 0.2\nside = '{side}'"));
    let mid = fair_strike("kind = 'bergomi'");
    assert!(at("offer") < mid && mid < at("bid"));
}

#[test]
fn equal_omegas_are_one_omega() {
    let many = |key| fair_strike(&format!("kind = 'bergomi'\nfactors = 'n'\n{key}"));
    assert_eq!(many("omegas = [1.5, 1.5]"), many("omega = 1.5"));
    assert!(many("omegas = [1.5, 0.5]") > many("omega = 1.5"));
}

#[test]
fn keys_that_cannot_be_met_are_named() {
    vol_swap("kind = 'bergomi'\nvol = 0.2\nconvexity = 'fit'", "").refused("convexity");
    let cliquets = "kind = 'bergomi'\nvol = 0.2\n[model.match]\nmaturity = 1\nlong_cliquets = [['6m', 0.19]]";
    assert!(vol_swap(cliquets, "").succeeded().stderr.contains("no correlations do better"));
    let forced = vol_swap("kind = 'inversion'\nmethod = 'regularised'", "--sample");
    assert!(forced.status != Some(0) && forced.stderr.contains("skewed"), "{}", forced.stderr);
}
