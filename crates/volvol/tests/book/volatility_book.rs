//! Gamma and corridor swaps, and compounding cliquets.

use volvol::GreekSet;

use super::on_chain::{on, sample};
use super::*;

const CONTINUOUS: &str = "sampling = 'continuous'";

fn flat(rate: f64) -> String {
    format!("[market]\nspot = 100\nrate = {rate}\nvol = 0.2\n")
}

fn simulated() -> Request {
    let mut request = request();
    request.simulate = true;
    request
}

#[test]
fn gamma_and_corridor_swaps_have_the_values_of_direct_integrals() {
    let corridor = "kind = 'corridor_swap'; high = 90; maturity = 1";
    for (rate, trade, right) in
        [(0.05, "kind = 'gamma_swap'; maturity = 2", 0.20510), (0.0, corridor, 0.09368), (0.05, corridor, 0.08270)]
    {
        let strike =
            value(&[&flat(rate)], &[&format!("{trade}; {CONTINUOUS}")], &request()).trades[0].value.fair_strike;
        assert!((strike.unwrap() - right).abs() < 1e-5, "{trade}: {strike:?}");
    }
}

#[test]
fn up_and_down_corridors_sum_to_the_variance_swap() {
    let trades = ["corridor_swap'; low = 4800", "corridor_swap'; high = 4800", "variance_swap'"]
        .map(|kind| format!("kind = '{kind}; maturity = '7m'"));
    for model in ["", BERGOMI] {
        let mut request = request();
        request.settings.controls = false;
        let trades = on(sample(), &[model], &trades.each_ref().map(String::as_str), &request).trades;
        let [up, down, whole] = [0, 1, 2].map(|index| trades[index].value.price);
        assert!((up + down - whole).abs() < 1e-7 && down > 0.2 * whole, "{model}: {up} + {down} against {whole}");
    }
}

#[test]
fn each_replicated_price_agrees_with_paths_of_the_same_smile() {
    let seasoned = "start = '-3d'; past_returns = [-0.03, 0.01]";
    let trades = [
        "gamma_swap'".to_owned(),
        format!("gamma_swap'; {seasoned}"),
        "corridor_swap'; low = 92; high = 105".into(),
        format!("corridor_swap'; low = 97; conditional = true; strike = 0.2; {seasoned}"),
        "corridor_swap'; high = 100; start = '3m'".into(),
    ]
    .map(|kind| format!("kind = '{kind}; maturity = '6m'; {CONTINUOUS}"));
    let trades = trades.each_ref().map(String::as_str);
    let [strips, paths] = [request(), simulated()].map(|request| value(&[MARKET, HESTON], &trades, &request).trades);
    for (strips, paths) in strips.iter().zip(&paths) {
        assert!(strips.value.paths == 0 && paths.value.paths > 0);
        // Paths look at the barriers once a step, which is a five-hundredth of the life.
        assert_agree(&strips.value, &paths.value, 0.04 / 500.0);
    }
}

#[test]
fn a_swap_that_has_fixed_pays_its_weighted_returns() {
    // The closes are 100, 110, 99 and 108.9.
    let past = "maturity = 0; past_returns = [0.1, -0.1, 0.1]; annualisation = 3; strike = 0.1";
    let trades = ["gamma_swap'", "corridor_swap'; low = 99.5", "corridor_swap'; low = 99.5; conditional = true"]
        .map(|kind| format!("kind = '{kind}; {past}"));
    let trades =
        value(&[&flat(0.0).replace("100", "108.9")], &trades.each_ref().map(String::as_str), &request()).trades;
    let [up, down] = [1.1_f64, 0.9].map(|growth| growth.ln().powi(2));
    let paid = [1.1 * up + 0.99 * down + 1.089 * up - 0.01, up + down - 0.01, up + down - 0.01 * 2.0 / 3.0];
    trades.iter().zip(paid).for_each(|(trade, paid)| assert!((trade.value.price - paid).abs() < 1e-12, "{trade:?}"));
}

#[test]
fn a_corridors_delta_is_that_of_moving_the_spot() {
    let (mut request, trade) = (request(), format!("kind = 'corridor_swap'; high = 95; maturity = 1; {CONTINUOUS}"));
    let at = |spot: &str| value(&[&flat(0.02).replace("100", spot)], &[&trade], &request).trades[0].value.price;
    let by_repricing = (at("100.1") - at("99.9")) / 0.2;
    request.greeks = GreekSet::FirstOrder;
    let delta = value(&[&flat(0.02)], &[&trade], &request).trades.remove(0).greeks.unwrap().delta.unwrap().value;
    assert!(delta < 0.0 && (delta / by_repricing - 1.0).abs() < 1e-3, "{delta} against {by_repricing}");
}

#[test]
fn a_barrier_at_the_spot_leaves_delta_smooth() {
    let mut request = request();
    request.greeks = GreekSet::FirstOrder;
    let delta = |low: f64| {
        let trade = format!("kind = 'corridor_swap'; low = {low}; maturity = '3m'; model = 'replication'");
        value(&[MARKET, HESTON], &[&trade], &request).trades.remove(0).greeks.unwrap().delta.unwrap().value
    };
    assert!((delta(100.0) / delta(99.9) - 1.0).abs() < 0.01, "{} and {}", delta(100.0), delta(99.9));
}

#[test]
fn a_conditional_swap_is_fair_at_a_flat_vol_however_it_samples() {
    for sampling in ["monthly", "daily", "continuous"] {
        let trade =
            format!("kind = 'corridor_swap'; low = 100; conditional = true; maturity = 0.5; sampling = '{sampling}'");
        // The rate takes the drift out of the log of the spot.
        let found = value(&[&flat(0.02)], &[&trade], &request()).trades.remove(0).value;
        let miss = found.fair_strike.unwrap() - 0.2;
        assert!(miss.abs() < 4.0 * found.fair_strike_std_error.unwrap() + 1e-5, "{sampling}: {found:?}");
    }
}

#[test]
fn strips_know_whether_the_next_return_counts() {
    let terms = "kind = 'corridor_swap'; low = 99; start = '-3d'; maturity = '1d'; past_returns = [0.01, 0.01]";
    for open_return in [0.0, 0.02] {
        let trade = format!("{terms}; open_return = {open_return}");
        let strips = price(HESTON, &format!("{trade}; model = 'replication'"));
        assert_agree(&strips, &price(HESTON, &trade), 1e-5);
    }
}

#[test]
fn a_cap_takes_from_a_weighted_swap_what_it_takes_from_a_plain_one() {
    let terms = "maturity = '3m'; strike = 0.15; cap_multiple = 1.5";
    let [wide, plain] =
        ["corridor_swap'; low = 10", "variance_swap'"].map(|kind| price(HESTON, &format!("kind = '{kind}; {terms}")));
    assert_agree(&wide, &plain, 0.0);
    let trades = ["", "; cap = 0.3", "; cap = 0.9"].map(|cap| format!("kind = 'gamma_swap'; maturity = '1m'{cap}"));
    let trades = on(sample(), &[], &trades.each_ref().map(String::as_str), &request()).trades;
    let [whole, low_cap, high_cap] = [0, 1, 2].map(|index| trades[index].value.price);
    assert!(0.8 * whole < low_cap && low_cap < high_cap && high_cap <= whole, "{low_cap}, {high_cap}, {whole}");
}

#[test]
fn compounding_unbounded_returns_gives_the_whole_return() {
    let cliquet = price(
        HESTON,
        "kind = 'cliquet'; aggregate = 'product'; period = '3m'; maturity = 1; global_floor = 0; notional = 100",
    );
    assert_agree(&cliquet, &price(HESTON, "kind = 'european'; option = 'call'; strike = 100; maturity = 1"), 2e-3);
    let fixed =
        "kind = 'cliquet'; aggregate = 'product'; resets = [-0.5, -0.25, 0]; past_returns = [0.1, -0.2]; cap = 0.05";
    assert!((price(HESTON, fixed).price - (1.05 * 0.8 - 1.0)).abs() < 1e-15);
}

#[test]
fn a_conditional_corridor_of_a_tenor_has_the_returns_of_a_plain_one() {
    let market = Market::from_chain(volvol::FittedChain::fit(volvol::sample_chain()).unwrap());
    let prices = |terms: &str| {
        let swap = format!("kind = 'corridor_swap'; maturity = '1m'; {terms}");
        let text = file(&[], &[&swap, &format!("{swap}; conditional = true")]);
        let trades = Book::parse(&text, market.clone()).unwrap().value(&request()).unwrap().trades;
        [0, 1].map(|place| trades[place].value.price)
    };
    // With no strike, or with no way out of the corridor, the condition changes nothing.
    for [plain, conditional] in ["high = 5000; strike = 0", "high = 1e6; strike = 0.2"].map(prices) {
        assert!((plain - conditional).abs() < 1e-9, "{plain} against {conditional}");
    }
}
