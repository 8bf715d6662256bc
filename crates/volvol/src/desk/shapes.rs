//! The shapes of moves in vol, by expiry and by strike.

use vol_math::check::MAX_MATURITY;

use crate::models::shifts::TENORS;

/// The strikes of the map of vega, in at-the-money deviations from the forward.
pub(super) const DEVIATIONS: [f64; 5] = [-2.0, -1.0, 0.0, 1.0, 2.0];
const WEEK: (&str, f64) = ("1w", 7.0 / 365.0);
/// A horizon this little past a tenor, as holidays bring about, needs no further one.
const HOLIDAY_SLACK: f64 = 1.03;
/// The deviations over which a change of skew levels off.
const SKEW_REACH: f64 = 2.0;

/// The expiries of vega, with their names, for trades whose maturities run from `first` to `last`.
pub(super) fn tenors(first: f64, last: f64) -> Vec<(&'static str, f64)> {
    let week = (first * HOLIDAY_SLACK.powi(4) < TENORS[0].1).then_some(WEEK);
    let count = TENORS.partition_point(|tenor| tenor.1 * HOLIDAY_SLACK < last.min(MAX_MATURITY)) + 1;
    week.into_iter().chain(TENORS.into_iter().take(count)).collect()
}

/// The points of the tent that is `height` at one of `times` and 0 at the others. All the tents sum to a constant.
pub(super) fn tent(times: &[f64], peak: usize, height: f64) -> Vec<(f64, f64)> {
    times.iter().enumerate().map(|(index, &time)| (time, if index == peak { height } else { 0.0 })).collect()
}

/// From 0 to 1 as `x` goes from 0 to 1, with two derivatives, so that a density stays continuous.
pub(super) fn smooth_step(x: f64) -> f64 {
    let x = x.clamp(0.0, 1.0);
    x * x * x * (10.0 + x * (6.0 * x - 15.0))
}

/// How much the strike `column` of the map counts at `z` deviations. The columns sum to one.
pub(super) fn column_share(column: usize, z: f64) -> f64 {
    let reaches = |column: usize| match (column.checked_sub(1), DEVIATIONS.get(column)) {
        (None, _) => 1.0,
        (Some(before), Some(own)) => smooth_step((z - DEVIATIONS[before]) / (own - DEVIATIONS[before])),
        (Some(_), None) => 0.0,
    };
    reaches(column) - reaches(column + 1)
}

/// A unit of skew at `z` deviations: 1 at one under the forward, and -1 at one over it.
pub(super) fn skew(z: f64) -> f64 {
    -(z / SKEW_REACH).tanh() / SKEW_REACH.recip().tanh()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::piecewise::along;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn the_cells_of_the_map_make_up_a_parallel_move(z in -9.0..9.0_f64, maturity in 0.0..40.0_f64, last in 0.0..40.0_f64) {
            let times: Vec<f64> = tenors(0.01, last).iter().map(|tenor| tenor.1).collect();
            let rows: f64 = (0..times.len()).map(|row| along(&tent(&times, row, 1.0), maturity)).sum();
            let columns: f64 = (0..DEVIATIONS.len()).map(|column| column_share(column, z)).sum();
            prop_assert!((rows * columns - 1.0).abs() < 1e-12);
        }
    }
}
