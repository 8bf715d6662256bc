//! Published values, second methods and invariants.

mod published;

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
