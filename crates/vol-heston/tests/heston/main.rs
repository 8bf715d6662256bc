//! Published values, second methods and invariants.

mod bates;
mod calibration;
mod invariants;
mod paths;
mod published;
mod second_methods;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use vol_heston::{Heston, HestonParameters};

/// Bakshi, Cao and Chen's parameters.
const BCC: [f64; 5] = [0.04, 1.15, 0.04, 0.39, -0.64];

fn heston([v0, kappa, theta, eta, rho]: [f64; 5]) -> Heston {
    Heston::new(HestonParameters { v0, kappa, theta, eta, rho }).unwrap()
}

#[track_caller]
fn assert_close(ours: f64, expected: f64, tolerance: f64) {
    assert!((ours - expected).abs() <= tolerance, "{ours} is not within {tolerance:e} of {expected}");
}

fn cases(count: u32) -> ProptestConfig {
    ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::with_cases(count) }
}

fn log_uniform(low: f64, high: f64) -> impl Strategy<Value = f64> {
    (low.ln()..high.ln()).prop_map(f64::exp)
}

/// From a day to 30 years.
fn maturities() -> impl Strategy<Value = f64> {
    log_uniform(1.0 / 365.0, 30.0)
}

/// Parameters such as calibrations give. Most break the Feller condition.
fn usual_models() -> impl Strategy<Value = Heston> {
    (log_uniform(0.01, 0.5), log_uniform(0.2, 10.0), log_uniform(0.01, 0.5), log_uniform(0.1, 2.0), -0.95..0.9)
        .prop_map(|parameters| heston(parameters.into()))
}

/// Parameters far past any market, with the edges of their ranges.
fn wild_models() -> impl Strategy<Value = Heston> {
    let or_edge = |low, high| prop_oneof![8 => log_uniform(low, high), 1 => Just(0.0), 1 => log_uniform(1e-12, low)];
    let rho =
        prop_oneof![4 => -1.0..1.0, 1 => Just(-1.0), 1 => Just(1.0), 1 => log_uniform(1e-9, 0.1).prop_map(|x| x - 1.0)];
    (log_uniform(1e-3, 4.0), or_edge(0.01, 50.0), or_edge(1e-3, 4.0), or_edge(0.01, 10.0), rho)
        .prop_map(|parameters| heston(parameters.into()))
}
