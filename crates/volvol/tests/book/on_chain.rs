//! Trades on a chain: its clock, its wings, its spot, and models that were given beside it.

use volvol::market::ReadOptions;
use volvol::{Calibration, FittedChain, GreekSet, ModelKind, Preview, sample_chain, sample_chain_csv};

use super::*;

pub(super) fn sample() -> Market {
    static CHAIN: std::sync::OnceLock<Market> = std::sync::OnceLock::new();
    CHAIN.get_or_init(|| Market::from_chain(FittedChain::fit(sample_chain()).unwrap())).clone()
}

pub(super) fn on(market: Market, tables: &[&str], trades: &[&str], request: &Request) -> Valuation {
    let valuation = Book::parse(&file(tables, trades), market).unwrap().value(request).unwrap();
    assert_eq!(valuation.errors, []);
    valuation
}

#[test]
fn a_weekend_holds_the_weight_that_the_file_gives_it() {
    // The sample is of a Friday's close, and its first expiry is the next Friday.
    let swaps = ["2025-06-09", "2025-06-13"].map(|day| format!("kind = 'variance_swap'; maturity = {day}"));
    for (keys, monday, week) in
        [("", 1.2, 5.2), ("closed_day_weight = 1", 3.0, 7.0), ("events = [[2025-06-09, 4]]", 4.2, 8.2)]
    {
        let trades =
            on(sample(), &[&format!("[market]\n{keys}\n")], &swaps.each_ref().map(String::as_str), &request()).trades;
        // One return and five.
        let share = trades[0].value.price / (5.0 * trades[1].value.price);
        assert!((share / (monday / week) - 1.0).abs() < 0.03, "{keys}: {share}");
    }
}

#[test]
fn no_daily_return_falls_inside_a_weekend() {
    // Under a deterministic vol, the variance of realised variance is twice the sum of the days' squared variances.
    let trades = ["kind = 'volatility_swap'; maturity = 2025-06-13", "kind = 'variance_swap'; maturity = 2025-06-13"];
    let on_clock = on(sample(), &[BLACK_SCHOLES], &trades, &request()).trades;
    let ratio = on_clock[0].value.fair_strike.unwrap() / on_clock[1].value.fair_strike.unwrap();
    // The mean root of a chi-square with five degrees, over its root mean: sqrt(2 / 5) Γ(3) / Γ(5 / 2).
    assert!((ratio - 0.951_53).abs() < 1e-3, "{ratio}");
}

#[test]
fn theta_runs_at_the_pace_of_the_clock_to_the_next_close() {
    let mut request = request();
    request.greeks = GreekSet::FirstOrder;
    let straddle = ["call", "put"]
        .map(|side| format!("kind = 'european'; option = '{side}'; strike = 5050; maturity = 2025-12-19"));
    let theta = |weight: f64| {
        let table = format!("[market]\nclosed_day_weight = {weight}\nrate = 0\ndividend = 0\n");
        let trades = on(sample(), &[&table], &straddle.each_ref().map(String::as_str), &request).trades;
        trades.iter().map(|trade| trade.greeks.as_ref().unwrap().theta.unwrap().value).sum::<f64>()
    };
    // To Monday pass 1.2 of a week's 5.2 days of variance, in three of its seven days.
    let ratio = theta(0.1) / theta(1.0);
    assert!((ratio / (1.2 / 5.2 * 7.0 / 3.0) - 1.0).abs() < 0.05, "{ratio}");
}

#[test]
fn a_swap_lies_in_the_range_of_the_wings_and_follows_a_brokers_quote() {
    let near = sample_chain().filtered(|slice, index| (4000.0..=6000.0).contains(&slice.quotes[index].strike)).unwrap();
    let market = Market::from_chain(FittedChain::fit(near).unwrap());
    let swap = ["kind = 'variance_swap'; maturity = 1"];
    let cut = on(market.clone(), &[], &swap, &request()).trades.remove(0);
    let whole = on(sample(), &[], &swap, &request()).trades[0].value.fair_strike.unwrap();
    let range = cut.variance_swap_low.unwrap()..cut.variance_swap_high.unwrap();
    assert!(range.contains(&cut.value.fair_strike.unwrap()) && range.contains(&whole), "{range:?} against {whole}");
    let matched = on(market, &["[market]\nvariance_swaps = [['1y', 0.22]]\n"], &swap, &request());
    assert!((matched.trades[0].value.fair_strike.unwrap() - 0.22).abs() < 5e-4);
}

#[test]
fn the_spot_means_the_same_as_an_option_and_as_a_key() {
    let call = ["kind = 'european'; option = 'call'; strike = 4500; maturity = 1"];
    let mut options = ReadOptions::default();
    options.spot = Some(4500.0);
    let chain = Preview::default().read_chain(&[sample_chain_csv()], &options).unwrap();
    let mut market = Market::from_chain(FittedChain::fit(chain).unwrap());
    market.spot = options.spot;
    let by_option = on(market, &[], &call, &request()).trades[0].value.price;
    assert_eq!(by_option, on(sample(), &["[market]\nspot = 4500\n"], &call, &request()).trades[0].value.price);
    let unmoved = on(sample(), &[], &[&call[0].replace("4500", "5000")], &request()).trades[0].value.price;
    assert!((by_option / unmoved - 0.9).abs() < 1e-12);
}

#[test]
fn a_stale_model_gets_the_first_warning_and_its_dynamics_alone_follow_the_chain() {
    let swap = ["kind = 'variance_swap'; maturity = 1; sampling = 'continuous'"];
    let today = on(sample(), &[], &swap, &request()).trades[0].value.fair_strike.unwrap();
    for model in [
        "[model]\nkind = 'bergomi'\ncurve = 0.3\n",
        &HESTON.replace("0.04", "0.09"),
        "[model]\nkind = 'black_scholes'\nvol = 0.3\n",
    ] {
        let first = on(sample(), &[model], &swap, &request()).notices.remove(0);
        assert!(first.code == "stale_model" && first.figures["miss"] > 0.3 - today - 1e-3, "{first:?}");
    }
    let mut stressed = sample();
    stressed.curve = Some(volvol::bs::VarianceCurve::flat(0.3).unwrap());
    let saved = Calibration::new(&stressed, ModelKind::Bergomi).unwrap().dynamics_only().to_toml();
    let followed = on(sample(), &[&saved], &swap, &request());
    assert!((followed.trades[0].value.fair_strike.unwrap() - today).abs() < 1e-12);
    assert!(followed.notices.iter().all(|notice| notice.code != "stale_model"));
}

#[test]
fn a_far_corridor_between_expiries_has_the_share_of_the_swap_that_paths_give_it() {
    let trades = ["corridor_swap'; high = 4500", "variance_swap'"]
        .map(|kind| format!("kind = '{kind}; sampling = 'continuous'; maturity = 2025-08-01"));
    let trades = trades.each_ref().map(String::as_str);
    let mut simulated = request();
    simulated.simulate = true;
    let strips = on(sample(), &[], &trades, &request()).trades;
    let paths = on(sample(), &["[model]\nkind = 'local_vol'\n"], &trades, &simulated).trades;
    assert!(strips[0].value.paths == 0 && paths[0].value.paths > 0);
    let mut on_paths = paths[0].value.clone();
    on_paths.price *= strips[1].value.price / paths[1].value.price;
    assert_agree(&strips[0].value, &on_paths, 0.0);
}
