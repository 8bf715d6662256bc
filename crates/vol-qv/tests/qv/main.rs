//! Published values, exact models and invariants.

mod bounds;
mod history;
mod inversion;
mod laws;
mod local_vol;
mod properties;
mod strips;
mod transforms;

use vol_qv::heston::{Heston, HestonParameters};

/// Bakshi, Cao and Chen's parameters.
const BCC: HestonParameters = HestonParameters { v0: 0.04, kappa: 1.15, theta: 0.04, eta: 0.39, rho: -0.64 };

/// Variance strike, then the one-year call under BCC, under its lognormal law, and with eta = 1, from 30-digit
/// arithmetic.
const CALLS: [[f64; 4]; 6] = [
    [0.01, 0.0301668761208, 0.0301424084632, 0.0323844399383],
    [0.02, 0.0220065239540, 0.0217526358106, 0.0279362155047],
    [0.04, 0.0114862863481, 0.0112556781643, 0.0221553392441],
    [0.06, 0.00586044705364, 0.00611248136735, 0.0182293868557],
    [0.08, 0.00292582992875, 0.00350527162118, 0.0152678112602],
    [0.12, 0.000691953280196, 0.00131976847932, 0.0109915251792],
];

fn heston(parameters: HestonParameters) -> Heston {
    Heston::new(parameters).unwrap()
}

#[track_caller]
fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance, "{found} is {:e} from {expected}", found - expected);
}
