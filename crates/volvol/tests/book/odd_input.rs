//! Trade files with odd values in them give finite numbers or an error. `FUZZ_CASES` multiplies the cases.

use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

use super::*;

const ODD_VALUES: [&str; 24] = [
    "nan",
    "inf",
    "0",
    "-1",
    "1",
    "1e-300",
    "1e300",
    "-1e-9",
    "1e-9",
    "9.9",
    "0.999",
    "''",
    "'é'",
    "'1é'",
    "'-3m'",
    "'0d'",
    "'1d'",
    "true",
    "[]",
    "[[0, 0]]",
    "9999-12-31",
    "0001-01-01",
    "2024-06-14",
    "2024-06-15",
];

const MODELS: [&str; 10] = [
    "kind = 'bates'; v0 = 0.04; kappa = 1; theta = 0.04; eta = 0.5; rho = -0.6; intensity = 0.3; jump_mean = -0.1; jump_vol = 0.1",
    "kind = 'rough_bergomi'; hurst = 0.1; eta = 1.5; rho = -0.8",
    "kind = 'black_scholes'",
    "kind = 'local_vol'",
    "kind = 'inversion'",
    "kind = 'lognormal'; vol_of_vol = 0.5",
    "kind = 'heston'; v0 = 0.04; kappa = 1; theta = 0.04; eta = 0.5; rho = -0.6",
    "kind = 'bergomi'; omega = 2; theta = 0.3; k1 = 5; chi = -0.5; period = '1m'; skew = 0.05; match.maturity = '3m'; match.atm_cliquet_vol = 0.2",
    "kind = 'bergomi'; setting = 'continuous'; factors = 1; omega = 2; rho_sx = -0.5",
    "kind = 'bergomi'; factors = 'n'; beta = 0.2; skew_table = [[0.1, 0.03], [0.4, 0.06]]",
];

pub(crate) const PRODUCTS: [&str; 16] = [
    "kind = 'forward'; strike = 100; maturity = '2m'; payment_lag = 2",
    "kind = 'gamma_swap'; strike = 0.2; start = -0.01; maturity = 0.1; past_returns = [0.01, -0.02]; cap_multiple = 2",
    "kind = 'corridor_swap'; low = 90; high = 110; conditional = true; strike = 0.2; maturity = '1m'; vega_notional = 1",
    "kind = 'corridor_swap'; high = 99; strike = 0.1; start = '1w'; maturity = '1m'; sampling = 'continuous'",
    "kind = 'forward_volatility_agreement'; start = '1m'; maturity = '2m'; strike = 0.2; vega_notional = 1",
    "kind = 'variance_swaption'; option = 'put'; start = '1m'; maturity = '2m'; strike = 0.2; vega_notional = 1",
    "kind = 'cliquet'; aggregate = 'product'; period = '1m'; maturity = '2m'; floor = -0.05; cap = 0.05; global_floor = 0",
    "kind = 'vix_future'; strike = 20; maturity = 0.1",
    "kind = 'european'; option = 'put'; strike = 100; maturity = '2m'; notional = 2",
    "kind = 'forward_start'; option = 'put'; strike = 1; start = '1m'; maturity = '2m'",
    "kind = 'cliquet'; period = '1m'; maturity = 2024-09-20; floor = -0.1; global_cap = 0.1; coupon = 0.1; coupon_period = '2m'",
    "kind = 'napoleon'; period = '1m'; start = -0.1; maturity = 0.15; coupon = 0.1; past_returns = [0.01]; open_return = 0.01; coupon_period = '1m'; payment_lag = 20",
    "kind = 'variance_swap'; strike = 0.2; start = 2024-06-03; maturity = 2024-07-19; accrued_vol = 0.2; vega_notional = 1; annualisation = 252",
    "kind = 'volatility_option'; option = 'call'; strike = 0.2; maturity = 0.1; accrued_variance = 0.04; accrued_returns = 5; sampling = 'continuous'",
    "kind = 'volatility_swap'; strike = 0.2; maturity = 0.1; cap_multiple = 2; sampling = 52; expected_returns = 5",
    "kind = 'vix_option'; option = 'call'; strike = 20; maturity = 0.1",
];

/// Which lines get which odd values.
pub(crate) type Changes = Vec<(Index, &'static str)>;

pub(crate) fn changes() -> impl Strategy<Value = Changes> {
    prop::collection::vec((any::<Index>(), select(&ODD_VALUES[..])), 1..3)
}

pub(crate) fn changed(text: &str, changes: &Changes) -> String {
    let mut lines: Vec<String> = text.lines().map(|line| format!("{line}\n")).collect();
    for (place, odd) in changes {
        let index = place.index(lines.len());
        if let Some((key, _)) = lines[index].split_once(" = ") {
            lines[index] = format!("{key} = {odd}\n");
        }
    }
    lines.concat()
}

pub(crate) fn seeded(cases: u32) -> ProptestConfig {
    let cases = cases * std::env::var("FUZZ_CASES").map_or(1, |factor| factor.parse().unwrap());
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        max_shrink_iters: 0,
        ..ProptestConfig::default()
    }
}

#[track_caller]
pub(crate) fn assert_finite(figures: impl std::fmt::Debug) {
    let shown = format!("{figures:?}");
    assert!(!shown.contains("NaN") && !shown.contains("inf"), "{shown}");
}

#[test]
fn a_huge_cap_on_a_cliquets_returns_is_no_cap() {
    let cliquet = "kind = 'cliquet'; period = '1m'; maturity = '2m'; floor = -0.05; global_floor = 0";
    let uncapped = price(BLACK_SCHOLES, cliquet);
    for cap in ["999", "1e12", "1e16", "1e300"] {
        assert_agree(&price(BLACK_SCHOLES, &format!("{cliquet}; cap = {cap}")), &uncapped, 0.0);
    }
}

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    fn odd_values_give_finite_numbers_or_an_error(model in select(&MODELS[..]), product in select(&PRODUCTS[..]), changes in changes()) {
        let model = format!("[model]\n{}\n", model.replace("; ", "\n"));
        let text = changed(&file(&[MARKET, "date = 2024-06-14\n", &model], &[product]), &changes);
        let mut request = request();
        (request.settings, request.greeks) = (Settings::paths(1), volvol::GreekSet::FirstOrder);
        let result = Book::parse(&text, Market::default()).and_then(|book| book.value(&request));
        assert_finite(result.map(|valuation| valuation.trades).unwrap_or_default());
    }
}
