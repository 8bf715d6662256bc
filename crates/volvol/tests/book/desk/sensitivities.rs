use volvol::bs::{Black, OptionKind};
use volvol::heston::{Heston, HestonParameters};
use volvol::mc::Shard;
use volvol::smile::Smile;
use volvol::{ModelKind, sample_chain, sample_vix_chain};

use super::*;

const CALL: &str = "kind = 'european'; option = 'call'; strike = 100; maturity = 2025-12-03; notional = 1000";

/// That call by Black's formula, with the spot and the vol moved.
fn black(day: Day, [spot, vol]: [f64; 2], maturity: f64) -> f64 {
    let (forward, discount) = (spot * ((day.rate - day.dividend) * maturity).exp(), (-day.rate * maturity).exp());
    1000.0 * Black { option: OptionKind::Call, forward, strike: 100.0, maturity, discount }.price(vol).unwrap()
}

fn slope(value: impl Fn(f64) -> f64) -> f64 {
    (value(1e-4) - value(-1e-4)) / 2e-4
}

#[test]
fn a_listed_call_has_blacks_greeks_at_its_own_vol() {
    let market = SKEWED.market();
    let (maturity, clock) = (SKEWED.years(EXPIRIES[2]), market.chain.as_ref().unwrap().clock().clone());
    let found = risk(&book(&[], &[CALL], market), &request()).total.value;
    let price = |spot, vol| black(SKEWED, [spot, vol], maturity);

    assert_near(found.delta.sticky_strike, slope(|size| price(100.0 + size, 0.2)), 1e-3);
    assert_near(
        found.gamma.sticky_strike,
        (price(100.1, 0.2) - 2.0 * price(100.0, 0.2) + price(99.9, 0.2)) / 0.01,
        2e-3,
    );
    let with_the_smile = |size: f64| price(100.0 + size, SKEWED.vol(EXPIRIES[2], 1e4 / (100.0 + size)));
    assert_near(found.delta.sticky_moneyness, slope(with_the_smile), 2e-3);
    assert_near(found.vega, 0.01 * slope(|size| price(100.0, 0.2 + size)), 1e-3);
    let on = |day: Day| black(day, [100.0, 0.2], maturity);
    assert_near(found.rate, 1e-4 * slope(|size| on(Day { rate: SKEWED.rate + size, ..SKEWED })), 2e-3);
    assert_near(found.dividend, 1e-4 * slope(|size| on(Day { dividend: SKEWED.dividend + size, ..SKEWED })), 2e-3);

    let (day, whole) = (1.0 / 365.0, clock.variance_time(maturity));
    let later_vol = 0.2 * ((1.0 - clock.variance_time(day) / whole) * maturity / (maturity - day)).sqrt();
    assert_near(found.theta, black(SKEWED, [100.0, later_vol], maturity - day) - price(100.0, 0.2), 2e-3);
    assert_near(found.vega_map[2][2], found.vega, 0.01);
    assert_eq!([found.wing_vega, found.vix_delta, found.vix_vega], [0.0; 3]);
}

#[test]
fn under_heston_the_models_delta_is_the_one_of_least_variance() {
    let truth = HestonParameters { v0: 0.04, kappa: 1.5, theta: 0.05, eta: 0.4, rho: -0.7 };
    let (day, maturity) = (Day { rate: 0.0, dividend: 0.0, ..SKEWED }, SKEWED.years(EXPIRIES[2]));
    let smile = |v0, maturity| Heston::new(HestonParameters { v0, ..truth }).unwrap().smile(maturity).unwrap();
    let market = day.chain_of(|expiry, strike| smile(truth.v0, day.years(expiry)).vol((strike / 100.0).ln()));
    let call = format!("{CALL}; model = 'replication'");
    let found = risk(&book(&["[model]\nkind = 'heston'\n"], &[&call, CALL], market), &request());

    let price = |spot: f64, v0| 1000.0 * spot * smile(v0, maturity).price(OptionKind::Call, (100.0 / spot).ln());
    let through_variance = truth.rho * truth.eta / 100.0 * slope(|size| price(100.0, truth.v0 + size));
    let [listed, modelled] = [0, 1].map(|place| &found.trades[place].risk.value);
    assert_near(listed.delta.sticky_moneyness, slope(|size| price(100.0 + size, truth.v0)), 2e-3);
    assert_near(listed.delta.model - listed.delta.sticky_moneyness, through_variance, 0.04);
    // Heston's model is fitted again to each move, and so has the listed option's risk.
    assert_eq!(found.trades[1].model, ModelKind::Heston);
    assert_near(modelled.vega, listed.vega, 0.02);
    assert_near(modelled.delta.sticky_strike, listed.delta.sticky_strike, 0.02);
}

#[test]
fn simulated_trades_agree_with_moving_the_chain_and_their_cells_sum_to_their_vega() {
    let trades = [
        "kind = 'volatility_swap'; strike = 0.2; maturity = 2025-09-03; vega_notional = 1000",
        "kind = 'variance_option'; option = 'call'; strike = 0.2; maturity = 2025-09-03; vega_notional = 1000",
    ];
    let on = |day: Day| book(&[FEW_PARTICLES], &trades, day.market());
    let found = risk(&on(SKEWED), &request());
    let by_file = |days: [Day; 2], scale: f64, figure: fn(&volvol::desk::Sensitivities) -> f64| {
        let [up, down] = days.map(|day| prices(&on(day)));
        for ((trade, up), down) in found.trades.iter().zip(up).zip(down) {
            let (expected, error) =
                (scale * (up[0] - down[0]), (scale * up[1].hypot(down[1])).hypot(figure(&trade.risk.std_error)));
            let ours = figure(&trade.risk.value);
            assert!(
                (ours - expected).abs() < 4.0 * error && error < 0.05 * expected.abs(),
                "{ours} against {expected} ± {error}"
            );
        }
    };
    by_file([0.21, 0.19].map(|level| Day { level, ..SKEWED }), 0.5, |own| own.vega);
    by_file([102.0, 98.0].map(|spot| Day { spot, ..SKEWED }), 0.25, |own| own.delta.sticky_strike);
    for trade in &found.trades {
        assert_near(trade.risk.value.vega_map.iter().flatten().sum(), trade.risk.value.vega, 1e-9);
    }
    assert!(found.notices.iter().all(|notice| notice.code != "rough_vega_map"));
    assert_near(found.total.value.vega, found.trades.iter().map(|trade| trade.risk.value.vega).sum(), 1e-12);
}

#[test]
fn a_resting_model_gives_the_theta_of_a_swap_that_is_carried_a_day() {
    let swap = "kind = 'variance_swap'; strike = 0.2; maturity = 2025-09-03; vega_notional = 1000";
    let trades = [swap, &format!("{swap}; model = 'replication'")];
    let found = risk(&book(&[FEW_PARTICLES], &trades, SKEWED.market()), &request());
    let [simulated, replicated] = [0, 1].map(|place| &found.trades[place].risk);
    assert!(simulated.std_error.theta > 0.0 && replicated.std_error.theta == 0.0);
    assert_near(simulated.value.theta, replicated.value.theta, 0.01);
}

#[test]
fn a_new_variance_swap_has_its_gamma_for_the_coming_day() {
    let swap = "kind = 'variance_swap'; maturity = 2025-09-03; expected_returns = 63; notional = 1000";
    let flat = Day { slope: 0.0, ..SKEWED };
    let gamma = risk(&book(&[crate::BLACK_SCHOLES], &[swap], flat.market()), &request()).total.value.gamma;
    let discount = (-flat.rate * flat.years(EXPIRIES[1])).exp();
    assert_near(gamma.model, 2.0 * 1000.0 * discount * 252.0 / 63.0 / flat.spot.powi(2), 1e-3);
    assert_eq!(gamma.sticky_moneyness, 0.0);
}

#[test]
fn a_vix_future_offsets_its_forward_variance_swap_when_the_two_move_together() {
    let mut market = Market::from_chain(
        FittedChain::fit(sample_chain().filtered(|slice, index| slice.maturity < 0.6 && index % 3 == 0).unwrap())
            .unwrap(),
    );
    market.vix_chain = Some(FittedChain::fit(sample_vix_chain()).unwrap().into());
    let vix = market.vix_chain.as_ref().unwrap().slices()[1].slice.forward;
    let trades = [
        "kind = 'variance_swap'; start = 2025-07-16; maturity = 2025-08-15; strike = 0.19; vega_notional = 1000",
        "kind = 'vix_future'; maturity = 2025-07-16; notional = -1000",
        "kind = 'vix_future'; maturity = 2025-07-16; notional = 10; future = 20",
    ];
    let found = risk(&book(&[], &trades, market), &request());
    let [swap, future, typed] = [0, 1, 2].map(|place| &found.trades[place].risk.value);
    assert_eq!([swap.vix_delta, future.vega, future.delta.sticky_strike], [0.0; 3]);
    assert_near(future.vix_delta, -1000.0, 1e-9);
    assert_near(future.vix_delta_by_expiry[1], -1000.0, 1e-9);
    assert_near(typed.vix_delta, 10.0, 1e-9);
    assert_near(typed.joint_vega / 200.0, -future.joint_vega / (1000.0 * vix), 1e-9);
    assert_near(-future.joint_vega, swap.joint_vega, 0.1);
    assert!(future.delta.model > 0.0 && swap.delta.model < 0.0);
}

#[test]
fn shards_give_the_bits_of_the_whole_and_others_are_refused() {
    let (book, mut request) = (book(&[], &[CALL], SKEWED.market()), request());
    (request.spots, request.hedge_legs) = (vec![-0.1, 0.1], Some(2));
    let parts = [2, 1].map(|index| book.risk_shard(&request, Shard { index, count: 2 }).unwrap());
    assert_eq!(book.merge_risk(&request, &parts).unwrap(), risk(&book, &request));
    assert!(book.merge_risk(&request, &parts[..1]).unwrap_err().to_string().contains("shard 1/2 is missing"));
    request.spots[0] = -0.2;
    assert!(book.merge_risk(&request, &parts).unwrap_err().to_string().contains("other inputs"));
}

#[test]
fn a_theta_that_holds_the_drift_of_a_calibration_says_so() {
    let swap = ["kind = 'variance_swap'; maturity = 2025-09-03"];
    for (model, drifts) in [("[model]\nkind = 'heston'\n", true), (crate::HESTON, false), (crate::BLACK_SCHOLES, false)]
    {
        let found = risk(&book(&[model], &swap, SKEWED.market()), &request());
        assert_eq!(found.notices.iter().any(|notice| notice.code == "theta_holds_drift"), drifts);
    }
}

#[test]
fn what_has_no_market_risk_says_so() {
    let given = risk(&book(&[crate::HESTON], &[CALL], SKEWED.market()), &request());
    assert_eq!(given.total.value.vega, 0.0);
    assert!(given.notices.iter().any(|notice| notice.code == "not_fitted_to_quotes"));

    let no_chain = book(&[crate::MARKET], &["kind = 'variance_swap'; maturity = 1"], Market::default());
    assert!(no_chain.risk(&request()).unwrap_err().to_string().contains("give --chain FILE"));

    let one_bad = book(&[], &[CALL, "kind = 'european'; strike = 100"], SKEWED.market()).risk(&request()).unwrap();
    assert_eq!((one_bad.trades.len(), one_bad.errors[0].id.as_str()), (1, "trade-2"));
}
