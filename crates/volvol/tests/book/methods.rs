use volvol::{Calibration, FittedChain, ModelKind};

use super::*;

const TRADES: [&str; 9] = [
    "kind = 'european'; option = 'put'; strike = 85; maturity = 0.7",
    "kind = 'forward_start'; option = 'call'; strike = 1.05; start = 0.3; maturity = 0.7; payout = 'return'",
    "kind = 'forward_start'; option = 'put'; start = 0.3; maturity = 0.7",
    "kind = 'variance_swap'; strike = 0.18; maturity = 0.5; sampling = 'monthly'",
    "kind = 'variance_swap'; strike = 0.18; start = 0.2; maturity = 0.5",
    "kind = 'variance_swap'; strike = 0.18; maturity = 0.4; accrued_vol = 0.3; accrued_returns = 30; open_return = -0.04",
    "kind = 'variance_swap'; strike = 0.18; maturity = 0.5; cap_multiple = 1.4; sampling = 'continuous'",
    "kind = 'volatility_swap'; strike = 0.18; start = -0.2; maturity = 0.5; accrued_vol = 0.3; cap = 0.27; sampling = 'continuous'",
    "kind = 'volatility_option'; option = 'put'; strike = 0.21; start = 0.2; maturity = 0.5; sampling = 'continuous'",
];

#[test]
fn formulas_and_simulation_agree() {
    let mut simulate = request();
    simulate.simulate = true;
    for model in [BLACK_SCHOLES, HESTON] {
        let (best, simulated) =
            (value(&[MARKET, model], &TRADES, &request()), value(&[MARKET, model], &TRADES, &simulate));
        assert!(best.trades.iter().filter(|trade| trade.value.paths == 0).count() >= TRADES.len() - 1);
        for (best, simulated) in best.trades.iter().zip(&simulated.trades) {
            assert!(simulated.value.paths > 0);
            assert_agree(&best.value, &simulated.value, 1e-8);
        }
    }
}

#[test]
fn published_values_come_through_a_trade_file() {
    let trades = [
        "kind = 'european'; option = 'call'; strike = 100; maturity = 1",
        "kind = 'volatility_swap'; strike = 0.18; maturity = 1; sampling = 'continuous'",
        "kind = 'variance_option'; option = 'call'; strike = 0.2; maturity = 1; sampling = 'continuous'",
    ];
    let bcc = value(&["market.spot = 100\n", HESTON], &trades, &request()).trades;
    assert!((bcc[0].value.price - 7.239_939_899_490).abs() < 1e-10);
    assert!((bcc[1].value.fair_strike.unwrap() - 0.187_429_394_601).abs() < 1e-10);
    assert!((bcc[2].value.price - 0.011_486_286_348_1).abs() < 1e-10);

    let bernard_cui = "market.rate = 0.1\nmodel = { kind = 'heston', v0 = 0.04, kappa = 11.35, theta = 0.022, eta = 0.618, rho = -0.64 }\n";
    let quarterly = value(&[bernard_cui], &["kind = 'variance_swap'; maturity = 1; sampling = 4"], &request());
    assert!((quarterly.trades[0].value.fair_strike.unwrap().powi(2) - 0.026_100_351_3).abs() < 1e-9);

    let haug = "market = { spot = 60, rate = 0.08, dividend = 0.04, vol = 0.3 }\n";
    let call = value(
        &[haug],
        &["kind = 'forward_start'; option = 'call'; strike = 1.1; start = '3m'; maturity = '1y'"],
        &request(),
    );
    assert!((call.trades[0].value.price - 4.4064).abs() < 1e-4);
}

#[test]
fn market_notionals_are_for_a_vol_point() {
    let swap = |keys: &str| {
        price(BLACK_SCHOLES, &format!("maturity = 1; sampling = 'continuous'; strike = 0.19; {keys}")).price
            / (-0.03_f64).exp()
    };
    assert!((swap("kind = 'variance_swap'; vega_notional = 1000") - 1000.0 * (400.0 - 361.0) / 38.0).abs() < 1e-8);
    assert!((swap("kind = 'variance_swap'; variance_notional = 10; side = 'short'") + 390.0).abs() < 1e-8);
    assert!((swap("kind = 'volatility_swap'; vega_notional = 1000") - 1000.0).abs() < 1e-8);
}

#[test]
fn curves_of_rates_and_dividends_set_discounts_and_forwards() {
    let market = "market = { spot = 100, vol = 0.2, rate = [['6m', 0.02], ['2y', 0.05]], dividend = [['1y', 0.0], ['2y', 0.03]] }\n";
    let option = |kind| format!("kind = 'european'; option = '{kind}'; strike = 90; maturity = '2y'");
    let pair = value(&[market], &[&option("call"), &option("put")], &request()).trades;
    assert!(
        (pair[0].value.price - pair[1].value.price - 100.0 * (-0.06_f64).exp() + 90.0 * (-0.1_f64).exp()).abs() < 1e-12
    );
}

#[test]
fn a_pair_that_makes_no_sense_is_refused_and_a_continuous_stand_in_is_named() {
    let lognormal = "[model]\nkind = 'lognormal'\nvol_of_vol = 0.5\n";
    let trades = [
        "kind = 'napoleon'; coupon = 0.08; period = '1m'; maturity = 1",
        "kind = 'volatility_swap'; maturity = 1",
        "kind = 'vix_future'; maturity = 1",
    ];
    let valuation = try_value(&[MARKET, lognormal], &trades, &request()).unwrap();
    assert!(valuation.errors[0].error.to_string().contains("lognormal cannot price a cliquet"));
    assert!(
        valuation.trades[0].value.method.contains("continuous") && valuation.warnings[0].contains("continuous price")
    );
    for (trade, unit) in valuation.trades.iter().zip([1.0, 100.0]) {
        assert!((trade.value.fair_strike.unwrap() - unit * 0.2 * (-0.125_f64).exp()).abs() < 1e-12);
    }
}

#[test]
fn a_pasted_calibration_gives_the_same_prices() {
    let market = Market::from_chain(FittedChain::fit(volvol::sample_chain()).unwrap());
    let trades = [
        "kind = 'napoleon'; coupon = 0.08; period = '1m'; maturity = 2",
        "kind = 'vix_option'; option = 'call'; strike = 20; maturity = 0.3",
    ];
    let prices =
        |model: &str| Book::parse(&file(&[model], &trades), market.clone()).unwrap().value(&request()).unwrap().trades;
    for kind in [ModelKind::Bergomi, ModelKind::Heston] {
        let on_the_spot = prices(&format!("model.kind = '{kind}'\n"));
        assert_eq!(on_the_spot.len(), 2);
        assert_eq!(prices(&Calibration::new(&market, kind).unwrap().to_toml()), on_the_spot);
    }
}

#[test]
fn a_price_does_not_depend_on_the_rest_of_the_book() {
    let cliquet = "kind = 'reverse_cliquet'; coupon = 0.3; period = '1m'; maturity = 1";
    let crowd = [TRADES[0], "kind = 'napoleon'; coupon = 0.08; period = '1m'; maturity = 1", TRADES[4], cliquet];
    assert_eq!(value(&[MARKET, BERGOMI], &crowd, &request()).trades[3].value, price(BERGOMI, cliquet));
}

#[test]
fn merged_shards_are_the_whole_run_and_strangers_are_refused() {
    let book = |vol: &str| {
        Book::parse(&file(&[&MARKET.replace("0.2", vol), BERGOMI], &TRADES[..5]), Market::default()).unwrap()
    };
    let mut request = request();
    (request.settings, request.greeks, request.compare) = (Settings::paths(5000), volvol::GreekSet::FirstOrder, true);
    let shards =
        [3, 1, 2].map(|index| book("0.2").value_shard(&request, volvol::mc::Shard { index, count: 3 }).unwrap());
    assert_eq!(book("0.2").merge(&request, &shards).unwrap().trades, book("0.2").value(&request).unwrap().trades);

    assert!(book("0.2").merge(&request, &shards[..2]).unwrap_err().to_string().contains("2/3 is missing"));
    assert!(book("0.21").merge(&request, &shards).is_err());
    request.settings.seed = 1;
    assert!(book("0.2").merge(&request, &shards).is_err());
}

#[test]
fn on_a_chain_a_listed_option_has_its_fitted_price_and_a_swap_its_vega_notional() {
    let chain = FittedChain::fit(volvol::sample_chain()).unwrap();
    let fitted = chain.slices()[1].clone();
    let listed = fitted.quotes.iter().find(|listed| listed.quote.strike == 4900.0).unwrap();
    let put = format!("kind = 'european'; option = 'put'; strike = 4900; maturity = {}", fitted.slice.expiry.unwrap());
    let trades = [&put, "kind = 'variance_swap'; strike = 0.2; maturity = 1; vega_notional = 1"];
    let mut request = request();
    request.greeks = volvol::GreekSet::FirstOrder;
    let book = Book::parse(&file(&[], &trades), Market::from_chain(chain)).unwrap();
    let trades = book.value(&request).unwrap().trades;
    assert!((trades[0].value.price - listed.fit).abs() < 1e-8);
    assert!(
        (trades[1].value.fair_strike.unwrap() - book.market().chain.as_ref().unwrap().variance_curve().vol(1.0)).abs()
            < 1e-12
    );
    let expected = 100.0 * book.market().discount(1.0) * trades[1].value.fair_strike.unwrap() / 0.2;
    assert!((trades[1].greeks.as_ref().unwrap().vega.unwrap().value / expected - 1.0).abs() < 1e-6);
}
