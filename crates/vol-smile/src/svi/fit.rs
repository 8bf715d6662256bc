//! Least squares for one SVI smile.

use vol_math::least_squares::{Settings, minimise};

use super::SviParameters;
use crate::quotes::{Band, Expiry};

/// SVI cannot follow a market closer than about this share of its vol, so narrower quotes get no more weight.
const STIFFNESS: f64 = 0.01;
/// The density ratio below which a fit is penalised. The margin covers the strikes between those probed.
const LEAST_RATIO: f64 = 0.01;
/// The most quotes on which the starts are compared.
const SAMPLE: usize = 40;

/// The miss of a `total_variance` in half widths, flattening beyond three so that a bad quote has little say.
pub(super) fn residual(band: &Band, total_variance: f64) -> f64 {
    let (low, high) = (band.low.sqrt(), band.high.sqrt());
    let x =
        (2.0 * total_variance.sqrt() - low - high) / ((high - low).powi(2) + (STIFFNESS * (high + low)).powi(2)).sqrt();
    x / (1.0 + x.abs() / 3.0).sqrt()
}

pub(super) fn settings(max_iterations: usize) -> Settings {
    let mut settings = Settings::default();
    (settings.max_iterations, settings.tolerance) = (max_iterations, 1e-7);
    settings
}

/// `None` if the search cannot start.
pub(super) fn smile(expiry: &Expiry) -> Option<SviParameters> {
    let scale = expiry.typical_variance(0.0).sqrt();
    // The least variance, the two wing slopes, `m` and `sigma`, in units of the deviation. Every point of this box is a
    // valid smile, and none is the degenerate one with a corner.
    let bounds =
        [1e-3..=10.0, 1e-4..=(1.0 / scale).max(1e-4), 1e-4..=(1.9 / scale).max(1e-4), -15.0..=15.0, 0.03..=30.0];
    let parameters = |x: &[f64]| {
        let (put, call, sigma) = (x[1] * scale, x[2] * scale, x[4] * scale);
        let (a, b) = (x[0] * scale * scale - sigma * (put * call).sqrt(), 0.5 * (put + call));
        SviParameters { maturity: expiry.maturity, a, b, rho: 0.5 * (call - put) / b, m: x[3] * scale, sigma }
    };
    let improve = |bands: &[Band], start: &[f64], penalty: f64, probes: i32, iterations: usize| {
        let mut residuals = |x: &[f64]| {
            let smile = parameters(x);
            let shortfall = |k: f64| penalty * (LEAST_RATIO - smile.shape(k).density_ratio()).max(0.0);
            let misses = bands.iter().map(|band| residual(band, smile.shape(band.k).level));
            Some(misses.chain(smile.probes(probes).map(shortfall)).collect())
        };
        minimise(&mut residuals, start, &bounds, settings(iterations))
    };
    let sample: Vec<Band> = expiry.bands.iter().step_by(expiry.bands.len().div_ceil(SAMPLE)).copied().collect();
    let starts =
        [[0.6, 0.5, 0.2, 0.5, 1.0], [0.9, 0.3, 0.3, 0.0, 0.5], [0.6, 0.2, 0.5, -0.5, 1.0], [0.5, 0.6, 0.3, 1.5, 4.0]];
    let mut rough: Vec<_> = starts.iter().filter_map(|start| improve(&sample, start, 10.0, 20, 30)).collect();
    rough.sort_by(|a, b| a.cost.total_cmp(&b.cost));
    let mut best = rough.into_iter().next()?;
    for (penalty, probes) in [(100.0, 50), (1e3, 200)] {
        best = improve(&expiry.bands, &best.x, penalty, probes, 100)?;
        if parameters(&best.x).least_density_ratio().ratio >= 0.0 {
            break;
        }
    }
    // What arbitrage the penalty left goes with the least move towards a flat smile, which has none.
    let smile = parameters(&best.x);
    let flattened = |share: f64| {
        let a = smile.a + share * (smile.shape(0.0).level - smile.a);
        SviParameters { a, b: (1.0 - share) * smile.b, ..smile }
    };
    let shares = (0..=32).rev().map(|n| 0.75_f64.powi(n));
    [0.0].into_iter().chain(shares).map(flattened).find(|smile| smile.least_density_ratio().ratio >= 0.0)
}
