//! A chain's clock, against days counted by hand.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use volvol::market::{Calendar, Chain, Date, ReadOptions, Time};
use volvol::smile::variance_swap;
use volvol::{ClockOptions, EventDay, FitOptions, FittedChain};

/// A flat 20% for two weeks from the close of Friday 2025-01-10. The second Monday is a holiday.
fn fortnight(clock: ClockOptions) -> FittedChain {
    let rows: String = (88..=112).map(|strike| format!("2025-01-10,2025-01-24,{strike},0.2,100,0\n")).collect();
    let text = format!("date,expiry,strike,iv,forward,rate\n{rows}");
    let mut options = FitOptions::default();
    options.clock = clock;
    FittedChain::fit_with_options(Chain::read(text.as_bytes(), &ReadOptions::default()).unwrap(), &options).unwrap()
}

/// Checks the share of the fortnight's variance that has accrued after `days`.
#[track_caller]
fn assert_share(fitted: &FittedChain, days: f64, expected: f64) {
    let (curve, maturity) = (fitted.variance_curve(), days / 365.0);
    let whole = curve.total_variance(14.0 / 365.0);
    let strip = maturity * variance_swap(&fitted.surface().smile(maturity).unwrap()).unwrap().variance;
    assert!((curve.total_variance(maturity) / whole - expected).abs() < 1e-9);
    // Before its first expiry the surface holds its local vol, which is not quite flat.
    assert!((strip / whole / expected - 1.0).abs() < 0.04, "{}", strip / whole);
}

#[test]
fn weekends_holidays_and_events_have_their_weights() {
    let mut options = ClockOptions::default();
    let fitted = fortnight(options.clone());
    assert_share(&fitted, 3.0, 1.2 / 9.5);
    assert_share(&fitted, 10.0, 5.5 / 9.5);
    assert_eq!(fitted.variance_curve_low().clock(), fitted.clock());

    options.events.push(EventDay::new(Date::constant(2025, 1, 15), 3.0));
    options.holidays.push(Date::constant(2025, 1, 23));
    assert_share(&fortnight(options), 5.0, 5.2 / 10.6);

    let mut options = ClockOptions::default();
    options.calendar = Some(Calendar::Eurex);
    assert_share(&fortnight(options.clone()), 10.0, 6.4 / 10.4);
    options.closed_day_weight = Some(1.0);
    assert!(fortnight(options).clock().is_calendar_time());
}

#[test]
fn a_morning_has_the_rest_of_its_day_ahead_and_a_coin_has_no_weekend() {
    let (friday, options) = (Date::constant(2025, 1, 10), ClockOptions::default());
    let clock = options.clock(friday, Some(Time::constant(10, 0, 0, 0)), Calendar::UsExchange).unwrap();
    let [close, monday] = [0.25, 3.25].map(|days| clock.variance_time(days / 365.0));
    assert!((close / monday - 0.25 / 1.45).abs() < 1e-12);
    assert!(options.clock(friday, None, Calendar::EveryDay).unwrap().is_calendar_time());
}

proptest! {
    #![proptest_config(Config { cases: 40, rng_seed: RngSeed::Fixed(3), failure_persistence: None, ..Config::default() })]

    #[test]
    fn any_weights_on_any_day_give_a_clock_or_an_error(
        [closed, event] in prop::array::uniform2(prop::sample::select(vec![f64::NAN, -1.0, 0.0, 1e-300, 0.5, 1.0, 1e3, 1e300])),
        today in prop::sample::select(vec![Date::MIN, Date::constant(2025, 1, 11), Date::MAX]),
    ) {
        let mut options = ClockOptions::default();
        (options.closed_day_weight, options.events) = (Some(closed), vec![EventDay::new(today, event)]);
        let clock = options.clock(today, Some(Time::MIN), Calendar::UsExchange);
        prop_assert_eq!(clock.is_ok(), (0.0..=1.0).contains(&closed) && (0.0..=1e3).contains(&event));
        prop_assert!(clock.iter().all(|clock| clock.variance_time(1.0) > 0.0));
    }
}
