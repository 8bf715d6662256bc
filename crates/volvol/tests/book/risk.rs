use volvol::bs::{BlackScholes, OptionKind};
use volvol::{GreekSet, Greeks, ModelKind, Statistic};

use super::*;

fn greeks(model: &str, trade: &str, simulate: bool) -> Greeks {
    let mut request = request();
    (request.greeks, request.simulate) = (GreekSet::All, simulate);
    let mut valuation = value(&[MARKET, model], &[trade], &request);
    assert!(!valuation.warnings.iter().any(|warning| warning.contains(": no ")), "{:?}", valuation.warnings);
    valuation.trades.remove(0).greeks.unwrap()
}

#[track_caller]
fn assert_greek(figure: Option<Statistic>, exact: f64) {
    let Statistic { value, std_error } = figure.unwrap();
    assert!((value - exact).abs() <= 4.0 * std_error + 1e-4 * exact.abs(), "{value} ± {std_error} against {exact}");
}

#[test]
fn a_european_has_the_black_scholes_greeks_by_formula_and_on_paths() {
    let put =
        BlackScholes { option: OptionKind::Put, spot: 100.0, strike: 90.0, maturity: 0.75, rate: 0.03, dividend: 0.01 };
    let exact = put.greeks(0.2).unwrap();
    let still = "[model]\nkind = 'bergomi'\nomega = 0\nskew = 0\n";
    for (model, simulate) in [
        (BLACK_SCHOLES, false),
        (BLACK_SCHOLES, true),
        (still, true),
        ("[model]\nkind = 'replication'\n", false),
        ("[model]\nkind = 'local_vol'\n", true),
    ] {
        let ours =
            greeks(model, "kind = 'european'; option = 'put'; strike = 90; maturity = 0.75; notional = -2", simulate);
        assert_greek(ours.delta, -2.0 * exact.delta);
        assert_greek(ours.gamma, -2.0 * exact.gamma);
        assert_greek(ours.vega, -2.0 * exact.vega);
        assert_greek(ours.vanna, -2.0 * exact.vanna);
        assert_greek(ours.volga, -2.0 * exact.volga);
        assert_greek(ours.theta, -2.0 * exact.theta);
        // Nine months is halfway between two tenors.
        for part in &ours.vega_by_expiry {
            if ["6m", "1y"].contains(&&*part.expiry) {
                assert_greek(Some(part.vega), -exact.vega);
            }
        }
    }
}

#[test]
fn heston_greeks_on_paths_are_those_of_its_transforms() {
    let seasoned = "kind = 'variance_option'; option = 'call'; strike = 0.22; start = -0.1; maturity = 0.5; accrued_vol = 0.25; open_return = -0.02; sampling = 'continuous'";
    for trade in ["kind = 'european'; option = 'call'; strike = 110; maturity = 0.5", seasoned] {
        let all = |g: Greeks| [g.delta, g.gamma, g.vega, g.vanna, g.volga, g.theta, g.vol_of_vol, g.correlation];
        for (simulated, exact) in all(greeks(HESTON, trade, true)).into_iter().zip(all(greeks(HESTON, trade, false))) {
            assert_greek(simulated, exact.unwrap().value);
        }
    }
}

#[test]
fn a_live_variance_swap_has_the_gamma_and_vega_of_its_formula() {
    let swap = "kind = 'variance_swap'; strike = 0.2; maturity = 0.75; accrued_returns = 63; accrued_vol = 0.2";
    let discount = (-0.03_f64 * 0.75).exp();
    for (model, simulate) in [(BLACK_SCHOLES, false), (BLACK_SCHOLES, true)] {
        let ours = greeks(model, swap, simulate);
        assert_greek(ours.gamma, discount * 2.0 / 100.0_f64.powi(2));
        assert_greek(ours.vega, discount * 0.75 * 2.0 * 0.2);
        assert_greek(ours.theta, -discount * 0.04);
    }
}

#[test]
fn a_cliquets_risks_to_skew_and_vol_of_vol_are_those_of_quadrature() {
    use volvol::fwdvar::{Bergomi, Setting, Skew, Slices, TwoFactor, VarianceCurve};
    let exact = |omega, skew| {
        let setting = Setting::Discrete(Slices::new(1.0 / 12.0, Skew::Constant(skew)));
        let model =
            Bergomi::new(VarianceCurve::flat(0.2).unwrap(), TwoFactor { omega, ..TwoFactor::PAPER }, setting).unwrap();
        model.cliquet_prices(1.0).unwrap().call_spread_cliquet
    };
    let mut request = request();
    (request.greeks, request.settings.controls) = (GreekSet::FirstOrder, false);
    let mut valuation = value(
        &["market.vol = 0.2\n", BERGOMI],
        &["kind = 'call_spread_cliquet'; period = '1m'; maturity = 1"],
        &request,
    );
    let ours = valuation.trades.remove(0).greeks.unwrap();
    assert_greek(ours.forward_skew, (exact(2.827, 0.051) - exact(2.827, 0.049)) / 0.002);
    assert_greek(ours.vol_of_vol, (exact(2.837, 0.05) - exact(2.817, 0.05)) / 0.02);
    assert_greek(ours.correlation, 0.0);
    assert_greek(ours.delta, 0.0);
}

#[test]
fn the_split_gives_the_rows_of_table_5_1() {
    let matched =
        "[model]\nkind = 'bergomi'\nmatch = { maturity = '3y', atm_cliquet_vol = 0.2, call_spread_cliquet = 1.916 }\n";
    let mut request = Request::default();
    request.compare = true;
    let trade = value(&[matched], &["kind = 'reverse_cliquet'; period = '1m'; coupon = 0.5; maturity = 3"], &request)
        .trades
        .remove(0);
    let split = trade.comparison.unwrap().split.unwrap();
    let [base, skew, vol_of_vol, cross] =
        [split.black_scholes, split.forward_skew, split.vol_of_vol, split.cross].map(|part| part.value);
    for (ours, printed) in [(base, 0.0025), (base + skew, 0.0056), (base + vol_of_vol, 0.0292)] {
        assert!((ours - printed).abs() < 8e-4, "{ours} against {printed}");
    }
    assert!((base + skew + vol_of_vol + cross - trade.value.price).abs() < 1e-15);
}

#[test]
fn every_model_on_one_surface_agrees_on_a_variance_swap_and_not_on_its_call() {
    let mut request = request();
    request.compare = true;
    let trades = [
        "kind = 'variance_swap'; maturity = 1; sampling = 'continuous'",
        "kind = 'variance_option'; option = 'call'; strike = 0.2; maturity = 1; sampling = 'continuous'",
    ];
    let trades = value(&[HESTON], &trades, &request).trades;
    let (swap, call) = (trades[0].comparison.as_ref().unwrap(), trades[1].comparison.as_ref().unwrap());
    assert!(swap.prices.len() == ModelKind::ALL.len() && swap.low > 0.04 - 1e-8 && swap.high < 0.04 + 1e-8);
    let under = |kind| call.prices.iter().find(|price| price.model == kind).unwrap().price;
    assert!(under(ModelKind::LocalVol) < 0.9 * under(ModelKind::Heston));
    assert_eq!(call.refusals[0].model, ModelKind::Replication);
}

#[test]
fn scenarios_give_drimuss_values() {
    let scenario = |shift| format!("[[scenario]]\nshift = {shift}\nsmile = [[1.0, 0.24987], [1.25, 0.18353]]\n");
    let tables = [
        "market = { rate = 0.004, dividend = 0.019, vol = 0.25 }\n".into(),
        scenario(0.1),
        scenario(0.0),
        scenario(-0.1),
    ]
    .concat();
    let call = |strike| {
        format!(
            "kind = 'forward_start'; option = 'call'; strike = {strike}; start = 0.25; maturity = 0.5; payout = 'return'"
        )
    };
    let trades = value(&[&tables], &[&call(1.0), &call(1.25)], &request()).trades;
    // The paper's values are as of the start.
    let (near, far, growth) =
        (trades[0].scenarios.as_ref().unwrap(), trades[1].scenarios.as_ref().unwrap(), 0.001_f64.exp());
    assert!((growth * near.each[0] - 0.06765).abs() < 1e-5 && (growth * near.each[2] - 0.02797).abs() < 1e-5);
    assert!((growth * far.mean - 12.95e-4).abs() < 1e-6 && (growth * far.on_mean_smile - 2.23e-4).abs() < 1e-6);
}

#[test]
fn one_flat_scenario_is_black_scholes() {
    let trades = [
        "kind = 'cliquet'; period = '3m'; maturity = 1.5; cap = 0.04; coupon = 0.01; coupon_period = '1y'",
        "kind = 'call_spread_cliquet'; period = '1m'; maturity = 1",
        "kind = 'variance_option'; option = 'call'; strike = 0.25; start = 0.25; maturity = 0.5; sampling = 4",
        "kind = 'variance_swap'; strike = 0.1; start = 0.25; maturity = 0.5; sampling = 'continuous'",
    ];
    for trade in value(&[MARKET, BLACK_SCHOLES, "[[scenario]]\n"], &trades, &request()).trades {
        assert!(
            (trade.scenarios.unwrap().mean - trade.value.price).abs() < 4.0 * trade.value.std_error + 1e-9,
            "{:?}",
            trade.value
        );
    }
}
