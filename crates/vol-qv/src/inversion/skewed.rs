//! Inversion of the mixing formula with correlation.
//!
//! The log return is `-Y/2 + r M + √((1 - r²) Y) Z`, where `Y` is total variance, `Z` is an independent normal, and `M`
//! is the part of the spot's noise that moves with variance. On the clock of variance `M` is a Brownian motion, stopped
//! at `Y`. If that is its first passage through a curve then `M` is a function of `Y`, which the law of `Y` fixes:
//! near enough `√Y (z - constant)`, where `z` is the normal score of `Y`. So correlation adds one unknown, `r`.

use std::array::from_fn;
use std::sync::LazyLock;

use vol_math::least_squares::{Settings, minimise};
use vol_math::normal;
use vol_math::simd::{self, Isa};

use super::fit::{Fit, Inversion};
use super::mixture::Mixture;
use super::targets::{LEAST_DEVIATION, Targets};
use crate::Error;

/// Nearer to one, each node's Black kernel is narrower than the gap to the next.
pub(super) const MAX_CORRELATION: f64 = 0.98;
/// The range of the normal score. It is longer above, where the mean of variance lies.
const SCORES: [f64; 2] = [-5.0, 6.0];
/// The atoms of the law, and how many of them share a node when options are priced.
const ATOMS: usize = 441;
const ATOMS_A_NODE: usize = 8;
const NODES: usize = ATOMS.div_ceil(ATOMS_A_NODE);
const SCORE_STEP: f64 = (SCORES[1] - SCORES[0]) / (ATOMS - 1) as f64;
/// The score halfway from each atom to the next, levelling off at ±3.
static LEVELLED_SCORES: LazyLock<[f64; ATOMS]> =
    LazyLock::new(|| from_fn(|i| 3.0 * ((SCORES[0] + SCORE_STEP * (i as f64 + 0.5)) / 3.0).tanh()));
/// The pull of each shape parameter towards the lognormal law. It settles the shape where the smile says nothing.
const SHAPE_PENALTY: f64 = 0.03;

/// A law of total variance whose log rises with the normal score at the rate `exp(level + tilt t + bend (t² - 1))`,
/// where `t` is the score, levelling off in the tails. With no tilt or bend it is lognormal.
struct Shape {
    level: f64,
    tilt: f64,
    bend: f64,
}

#[derive(Clone, Copy)]
struct Node {
    score: f64,
    probability: f64,
    variance: f64,
}

fn mean_of(nodes: &[Node], f: impl Fn(&Node) -> f64) -> f64 {
    nodes.iter().map(|node| node.probability * f(node)).sum()
}

impl Shape {
    /// Every `stride`th atom, scaled to `mean`.
    fn nodes(&self, mean: f64, stride: usize) -> Vec<Node> {
        let (mut rises, levelled) = ([0.0; ATOMS], &*LEVELLED_SCORES);
        Isa::detect().run(
            #[inline(always)]
            || {
                for (rise, t) in rises.iter_mut().zip(levelled) {
                    *rise = SCORE_STEP * simd::exp(self.level + self.tilt * t + self.bend * (t * t - 1.0));
                }
            },
        );
        let mut nodes = Vec::with_capacity(ATOMS / stride + 1);
        let mut log_variance = 0.0_f64;
        for (i, rises) in rises.chunks(stride).enumerate() {
            let score = SCORES[0] + SCORE_STEP * (i * stride) as f64;
            nodes.push(Node { score, probability: normal::pdf(score), variance: log_variance.exp() });
            log_variance += rises.iter().sum::<f64>();
        }
        let (total, unscaled) = (mean_of(&nodes, |_| 1.0), mean_of(&nodes, |node| node.variance));
        for node in &mut nodes {
            node.probability /= total;
            node.variance *= mean * total / unscaled;
        }
        nodes
    }
}

/// The error at each option, as a share of its vol.
fn errors(targets: &Targets, nodes: &[Node], correlation: f64) -> Vec<f64> {
    // A stopped Brownian motion has mean zero and variance E[Y]; the forward is then made exact.
    let centre = mean_of(nodes, |node| node.variance.sqrt() * node.score) / mean_of(nodes, |node| node.variance.sqrt());
    let passage = |node: &Node| node.variance.sqrt() * (node.score - centre);
    let loading = correlation * (targets.mean / mean_of(nodes, |node| passage(node).powi(2))).sqrt();
    let drift = |node: &Node| loading * passage(node) - 0.5 * correlation * correlation * node.variance;
    let excess = mean_of(nodes, |node| drift(node).exp()).ln();
    let mixture = Mixture::<NODES> {
        probabilities: from_fn(|i| nodes[i].probability),
        log_forwards: from_fn(|i| (drift(&nodes[i]) - excess).max(-300.0)),
        total_vols: from_fn(|i| ((1.0 - correlation * correlation) * nodes[i].variance).sqrt()),
    };
    mixture.errors(&targets.options)
}

pub(super) fn fit(targets: &Targets) -> Result<Fit, Error> {
    let shape = |x: &[f64]| Shape { level: x[1], tilt: x[2], bend: x[3] };
    let mut residuals = |x: &[f64]| {
        let nodes = shape(x).nodes(targets.mean, ATOMS_A_NODE);
        nodes.iter().all(|node| node.variance > 1e-200 && node.variance.is_finite()).then(|| {
            let mut residuals = errors(targets, &nodes, x[0]);
            residuals.extend([SHAPE_PENALTY * x[2], SHAPE_PENALTY * x[3]]);
            residuals
        })
    };
    // A law far narrower than the smile's convexity is flat in every parameter, and the search would not leave it.
    let least_level = (0.2 * targets.deviation).max(LEAST_DEVIATION).ln();
    let bounds = |correlations| [correlations, least_level..=1.5, -1.0..=1.0, -0.5..=0.5];
    let free = bounds(-MAX_CORRELATION..=MAX_CORRELATION);
    let [mut rough, mut near, mut fine] = [Settings::default(); 3];
    (rough.max_iterations, rough.tolerance, near.tolerance, fine.tolerance) = (6, 0.05, 1e-3, 1e-8);
    // The misfit has false minima at too high a correlation. Settling the law at the first-order correlation and at
    // two typical ones, before freeing it, reaches the true minimum from at least one of them.
    let from = |size: f64| {
        let deviation = targets.deviation.max(targets.skew.abs() / size).clamp(LEAST_DEVIATION, 1.0);
        let correlation = size.copysign(targets.skew);
        let start = [correlation, (2.0 * deviation).ln(), 0.0, 0.0];
        let settled = minimise(&mut residuals, &start, &bounds(correlation..=correlation), rough)?;
        minimise(&mut residuals, &settled.x, &free, near)
    };
    let nearest = [targets.correlation().abs().clamp(1e-3, 0.9), 0.55, 0.78]
        .into_iter()
        .filter_map(from)
        .min_by(|a, b| a.cost.total_cmp(&b.cost));
    let mut best = nearest
        .and_then(|fit| minimise(&mut residuals, &fit.x, &free, fine))
        .filter(|fit| fit.converged)
        .ok_or_else(|| Error::Numerical("the fit of a law of variance to the smile did not converge".into()))?;
    best.residuals.truncate(targets.options.len());
    Ok(Fit {
        method: Inversion::Skewed,
        correlation: best.x[0],
        atoms: shape(&best.x).nodes(targets.mean, 1).iter().map(|node| (node.variance, node.probability)).collect(),
        residuals: best.residuals,
    })
}
