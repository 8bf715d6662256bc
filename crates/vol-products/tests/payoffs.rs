//! Payoffs on known paths, and under Black-Scholes against closed forms.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use vol_bs::BlackScholes;
use vol_products::OptionKind::{Call, Put};
use vol_products::mc::{Estimate, Lognormal, Payoff, Settings, Simulation};
use vol_products::{
    Bounds, Cliquet, Error, European, ForwardStart, Past, Payout, Schedule, VarianceClaim, VarianceContract,
};

fn discount(time: f64) -> f64 {
    (-0.08 * time).exp()
}

/// Rate 8%, dividend 4%.
fn simulate(vol: f64, payoff: &dyn Payoff) -> Estimate {
    let model = Lognormal::new(|time| vol * vol * time);
    Simulation::with_carry(&model, &[payoff], |time| 0.04 * time).unwrap().run(&Settings::paths(1 << 16)).unwrap()[0]
}

#[track_caller]
fn assert_near(estimate: Estimate, exact: f64) {
    assert!(
        (estimate.value() - exact).abs() < 4.0 * estimate.std_error() + 1e-7,
        "{} against {exact}",
        estimate.value()
    );
}

#[test]
fn vanillas_match_black_scholes() {
    let put = European { option: Put, strike: 55.0, maturity: 2.0 }.payoff(60.0, discount).unwrap();
    let exact = BlackScholes { option: Put, spot: 60.0, strike: 55.0, maturity: 2.0, rate: 0.08, dividend: 0.04 };
    assert_near(simulate(0.3, &put), exact.price(0.3).unwrap());

    let exact =
        vol_bs::ForwardStart { option: Call, strike: 1.1, start: 0.25, maturity: 1.0, rate: 0.08, dividend: 0.04 };
    let call = |payout| {
        ForwardStart { option: Call, strike: 1.1, start: 0.25, maturity: 1.0, payout }.payoff(60.0, discount).unwrap()
    };
    assert_near(simulate(0.3, &call(Payout::Currency)), 60.0 * exact.price_per_spot(0.3).unwrap());
    assert_near(simulate(0.3, &call(Payout::Return)), exact.price(0.3).unwrap());
}

#[test]
fn a_call_spread_cliquet_in_mid_period_is_a_sum_of_call_spreads() {
    let cliquet = Cliquet::call_spread(Schedule::regular(-0.4..=0.6, 4).unwrap(), 0.95..=1.05);
    let payoff = cliquet.payoff(&Past { returns: vec![0.02], open_return: -0.03 }, discount).unwrap();
    let spread = |spot, maturity| {
        let call = |strike| {
            BlackScholes { option: Call, spot, strike, maturity, rate: 0.08, dividend: 0.04 }.price(0.3).unwrap()
        };
        (call(0.95) - call(1.05)) / discount(maturity)
    };
    assert_near(simulate(0.3, &payoff), discount(0.6) * (0.07 + spread(0.97, 0.1) + 2.0 * spread(1.0, 0.25)));
}

#[test]
fn a_napoleon_drops_paid_coupons_and_remembers_its_worst_month() {
    let napoleon = Cliquet::napoleon(Schedule::regular(-1.5..=1.5, 6).unwrap(), 0.08);
    let payoff = napoleon.payoff(&Past { returns: vec![-0.01, -0.02, -0.05], open_return: 0.0 }, discount).unwrap();
    // With no vol each half-year to come returns the carry.
    assert_near(simulate(0.0, &payoff), 0.03 * discount(0.5) + (0.08 + 0.02_f64.exp_m1()) * discount(1.5));
}

#[test]
fn at_maturity_the_value_is_the_payoff() {
    let schedule = Schedule::regular(-0.25..=0.0, 3).unwrap();
    let past = Past { returns: vec![-0.1, 0.2, -0.05], open_return: 0.0 };
    let value = |cliquet: Cliquet| cliquet.payoff(&past, discount).unwrap().known_value().unwrap();
    assert!((value(Cliquet::reverse(schedule.clone(), 0.5)) - 0.35).abs() < 1e-15);
    assert!((value(Cliquet::napoleon(schedule.clone(), 0.12)) - 0.02).abs() < 1e-15);
    assert!(
        (value(Cliquet::accumulator(schedule.clone(), Bounds { floor: Some(-0.01), cap: Some(0.05) })) - 0.03).abs()
            < 1e-15
    );
}

#[test]
fn daily_variance_has_the_moments_of_a_chi_square() {
    let value = |claim| {
        simulate(
            0.08_f64.sqrt(),
            &VarianceContract::daily(claim, 4.0 / 252.0).unwrap().payoff(&Past::default(), |_| 1.0).unwrap(),
        )
    };
    // At this vol the log return has no drift, so realised variance is 0.08 / 4 times a chi-square of 4 degrees.
    assert_near(value(VarianceClaim::VarianceSwap { strike: 0.2, cap: None }), 0.04);
    assert_near(
        value(VarianceClaim::VolSwap { strike: 0.0, cap: None }),
        0.02_f64.sqrt() * 0.75 * std::f64::consts::TAU.sqrt(),
    );
    let call = 0.02 * (4.0 + 4.5) * (-2.25_f64).exp();
    assert_near(value(VarianceClaim::VarianceOption { option: Call, strike: 0.3 }), call);
    assert_near(value(VarianceClaim::VarianceSwap { strike: 0.2, cap: Some(0.3) }), 0.04 - call);
}

#[test]
fn impossible_terms_are_named() {
    let months = Schedule::regular(0.0..=1.0, 12).unwrap();
    let crossed = Cliquet::accumulator(months.clone(), Bounds { floor: Some(0.02), cap: Some(0.01) });
    let message = crossed.payoff(&Past::default(), discount).unwrap_err().to_string();
    assert!(message.contains("floor = 0.02") && message.contains("cap = 0.01"), "{message}");
    let early = Past { returns: vec![0.01], open_return: 0.0 };
    assert_eq!(Cliquet::new(months).payoff(&early, discount), Err(Error::PastReturns { ended: 0, given: 1 }));
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::with_cases(2000) })]

    #[test]
    fn calls_and_puts_on_variance_and_vol_obey_parity(variance in 0.0..1.0, strike in 0.0..1.0) {
        let on_variance = |option| VarianceClaim::VarianceOption { option, strike }.pays(variance);
        let on_vol = |option| VarianceClaim::VolOption { option, strike }.pays(variance);
        prop_assert_eq!(on_variance(Call) - on_variance(Put), VarianceClaim::VarianceSwap { strike, cap: None }.pays(variance));
        prop_assert_eq!(on_vol(Call) - on_vol(Put), VarianceClaim::VolSwap { strike, cap: None }.pays(variance));
    }

    #[test]
    fn extremes_give_a_finite_answer_or_an_error(
        [start, a, b, c] in prop::array::uniform4(prop::sample::select(vec![f64::NAN, f64::INFINITY, -1.0, -0.5, 0.0, 1e-300, 0.2, 1.0, 1e300])),
    ) {
        let past = Past { returns: vec![c], open_return: b };
        if let Ok(schedule) = Schedule::regular(start..=0.0, 1) {
            let mut cliquet = Cliquet::napoleon(schedule.clone(), a);
            cliquet.local = Bounds { floor: Some(b), cap: Some(c) };
            let swap = VarianceContract { claim: VarianceClaim::VolSwap { strike: a, cap: Some(b) }, schedule, sampling: vol_products::Sampling::Continuous };
            let values = [cliquet.payoff(&past, discount).map(|p| p.known_value()), swap.payoff(&past, discount).map(|p| p.known_value())];
            prop_assert!(values.iter().flatten().all(|value| value.unwrap().is_finite()));
        }
    }
}

#[test]
fn coupons_follow_anniversaries_whatever_the_resets() {
    let weekly = |maturity: f64| {
        let weeks = (0..).map(|week| f64::from(week) * 7.0 / 365.0).take_while(|&time| time < maturity);
        Cliquet::napoleon(Schedule::new(weeks.chain([maturity]).collect()).unwrap(), 0.08)
    };
    assert_eq!(weekly(3.0).coupon_periods().unwrap(), [0..52, 52..104, 104..157]);
    assert_eq!(weekly(3.008).coupon_periods().unwrap().len(), 3);
    assert_eq!(weekly(2.5).coupon_periods().unwrap(), [0..52, 52..104, 104..131]);
    let mut monthly = weekly(1.0);
    monthly.coupon_period = Some(1.0 / 12.0);
    assert_eq!(monthly.coupon_periods().unwrap().len(), 12);
}
