//! Least squares for one SVI smile.

use vol_math::least_squares::{Settings, minimise};

use super::parameters::SviParameters;
use crate::band::Band;
use crate::expiry::Expiry;
use crate::wings::{Guide, Tails};

/// SVI cannot follow a market closer than about this share of its vol, so narrower quotes get no more weight.
const STIFFNESS: f64 = 0.01;
/// The density ratio below which a fit is penalised. The margin covers the strikes between those probed.
const LEAST_RATIO: f64 = 0.01;
/// The weight of a shortfall in that ratio and the probes for it on each side, in the rounds after the start.
const PENALTIES: [(f64, i32); 2] = [(100.0, 50), (1e3, 200)];
/// The most quotes on which the starts are compared.
const SAMPLE: usize = 40;
/// The wings are steered as far out as options are worth this, in deviations.
const LEAST_GUIDE: f64 = 1e-3;
/// A guide worth this much counts as a quote with this half width, as a share of its vol.
const FULL_GUIDE: f64 = 0.02;
const GUIDE_WIDTH: f64 = 0.03;
/// Quotes that are missed by under this many half widths, in the root mean square, lie on an SVI smile.
const EXACT: f64 = 0.005;
/// The misses within which they might, once the wings are let go.
const NEARLY_EXACT: f64 = 0.5;
/// Fewer quotes than this lie on one by chance.
const LEAST_EXACT_QUOTES: usize = 8;

/// The miss of a `total_variance` in half widths, flattening beyond three so that a bad quote has little say.
pub(super) fn residual(band: &Band, total_variance: f64) -> f64 {
    let (low, high) = (band.low.sqrt(), band.high.sqrt());
    let x =
        (2.0 * total_variance.sqrt() - low - high) / ((high - low).powi(2) + (STIFFNESS * (high + low)).powi(2)).sqrt();
    x / (1.0 + x.abs() / 3.0).sqrt()
}

/// How far `total_variance` is from a guide, in the unit of [`residual`]. A guide counts for less where options are
/// worth too little to move a variance swap.
fn stray(guide: &Guide, total_variance: f64) -> f64 {
    let weight = (guide.worth / FULL_GUIDE).min(1.0).sqrt();
    weight * 0.5 * (total_variance / guide.total_variance).ln() / GUIDE_WIDTH
}

pub(super) fn settings(max_iterations: usize) -> Settings {
    let mut settings = Settings::default();
    (settings.max_iterations, settings.tolerance) = (max_iterations, 1e-7);
    settings
}

/// `None` if the search cannot start.
pub(super) fn smile(expiry: &Expiry, tails: &Tails) -> Option<SviParameters> {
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
    let improve = |bands: &[Band], guides: &[Guide], start: &[f64], (penalty, probes): (f64, i32), iterations| {
        let mut residuals = |x: &[f64]| {
            let smile = parameters(x);
            let shortfall = |k: f64| penalty * (LEAST_RATIO - smile.shape(k).density_ratio()).max(0.0);
            let misses = bands.iter().map(|band| residual(band, smile.shape(band.k).level));
            let strays = guides.iter().map(|guide| stray(guide, smile.shape(guide.k).level));
            Some(misses.chain(strays).chain(smile.probes(probes).map(shortfall)).collect())
        };
        minimise(&mut residuals, start, &bounds, settings(iterations))
    };
    let mut guides = tails.guides(LEAST_GUIDE);
    guides.retain(|guide| guide.is_beyond);
    let sample: Vec<Band> = expiry.bands.iter().step_by(expiry.bands.len().div_ceil(SAMPLE)).copied().collect();
    let starts =
        [[0.6, 0.5, 0.2, 0.5, 1.0], [0.9, 0.3, 0.3, 0.0, 0.5], [0.6, 0.2, 0.5, -0.5, 1.0], [0.5, 0.6, 0.3, 1.5, 4.0]];
    let mut rough: Vec<_> =
        starts.iter().filter_map(|start| improve(&sample, &guides, start, (10.0, 20), 30)).collect();
    rough.sort_by(|a, b| a.cost.total_cmp(&b.cost));
    let mut best = rough.into_iter().next()?;
    for penalty in PENALTIES {
        best = improve(&expiry.bands, &guides, &best.x, penalty, 100)?;
        if parameters(&best.x).least_density_ratio().ratio >= 0.0 {
            break;
        }
    }
    let misfit = |x: &[f64]| {
        let smile = parameters(x);
        let squares = expiry.bands.iter().map(|band| residual(band, smile.shape(band.k).level).powi(2));
        (squares.sum::<f64>() / expiry.bands.len() as f64).sqrt()
    };
    if expiry.bands.len() >= LEAST_EXACT_QUOTES && misfit(&best.x) < NEARLY_EXACT && !tails.is_tilted() {
        best = improve(&expiry.bands, &[], &best.x, PENALTIES[0], 100)
            .filter(|free| misfit(&free.x) < EXACT)
            .unwrap_or(best);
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
