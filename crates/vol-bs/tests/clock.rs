//! The clock, and variance curves on it.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use vol_bs::{Clock, ClockStretch, VarianceCurve, VariancePoint};

const DAY: f64 = 1.0 / 365.0;

/// From a Friday's close, with a tenth of a trading day's variance on each closed day.
fn weeks(count: u32) -> Clock {
    let day = |n: u32| ClockStretch { end: f64::from(n + 1) * DAY, rate: if n % 7 < 2 { 0.7 } else { 7.0 } / 5.2 };
    Clock::new((0..7 * count).map(day)).unwrap()
}

#[test]
fn a_curve_shares_its_variance_out_by_the_weights_of_the_days() {
    let points = [(7.0, 0.2), (14.0, 0.3)].map(|(days, vol)| VariancePoint { maturity: days * DAY, vol });
    let curve = VarianceCurve::new(points).unwrap().on_clock(weeks(3));
    assert_eq!(curve.points(), points);
    let (first, second) = (0.04 * 7.0 * DAY, (0.09 * 14.0 - 0.04 * 7.0) * DAY);
    let expected = [
        (3.0, first * 1.2 / 5.2),
        (7.0, first),
        (9.0, first + second * 0.2 / 5.2),
        (17.0, first + second * 6.4 / 5.2),
        (28.0, first + second * 3.0),
    ];
    let saved = VarianceCurve::new(Vec::from(curve.clone())).unwrap();
    for (days, total) in expected {
        assert!((curve.total_variance(days * DAY) / total - 1.0).abs() < 1e-12, "{days} days");
        assert!((saved.total_variance(days * DAY) / total - 1.0).abs() < 1e-12, "{days} days, saved");
    }
    let instant = |days: f64| curve.forward_variance(days * DAY..=days * DAY);
    assert!((instant(1.5) / instant(4.5) - 0.1).abs() < 1e-12);
}

#[test]
fn a_clock_at_the_calendars_pace_is_calendar_time() {
    assert!(Clock::new([0.5, 2.0].map(|end| ClockStretch { end, rate: 1.0 })).unwrap().is_calendar_time());
    assert_eq!(weeks(3).stretches().count(), 6);
}

fn wild() -> impl Strategy<Value = f64> {
    let extremes = [f64::NAN, f64::INFINITY, 0.0, -1.0, 5e-324, 1e-9, 1e-4, 100.0, 1e4, 1e300];
    prop_oneof![1 => prop::sample::select(extremes.to_vec()), 3 => 0.01..3.0]
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(3), failure_persistence: None, ..Config::default() })]

    #[test]
    fn any_clock_rises_inverts_and_rolls(
        stretches in prop::collection::vec((wild(), wild()), 0..3),
        [time, elapsed] in prop::array::uniform2(0.001..5.0),
    ) {
        let Ok(clock) = Clock::new(stretches.iter().map(|&(end, rate)| ClockStretch { end, rate })) else { return Ok(()) };
        let (early, late) = (clock.variance_time(elapsed), clock.variance_time(elapsed + time));
        prop_assert!(0.0 < early && early < late);
        prop_assert!((clock.calendar_time(early) - elapsed).abs() < 1e-7);
        prop_assert!((clock.after(elapsed).variance_time(time) - (late - early)).abs() < 1e-12 * late);
        let curve = VarianceCurve::flat(0.2)?.on_clock(clock);
        prop_assert!((curve.vol(1.0) - 0.2).abs() < 1e-12 && curve.vol(time).is_finite() && curve.vol(time) > 0.0);
    }
}
