//! Inversion of the mixing formula with correlation.
//!
//! The log return is `-Y/2 + r M + √((1 - r²) Y) Z`, where `Y` is total variance, `Z` is an independent normal, and `M`
//! is the part of the spot's noise that moves with variance. On the clock of variance `M` is a Brownian motion, stopped
//! at `Y`. If that is its first passage through a curve then `M` is a function of `Y`, which the law of `Y` fixes:
//! near enough `√Y (z - constant)`, where `z` is the normal score of `Y`. So correlation adds one unknown, `r`.

use std::array::from_fn;
use std::sync::LazyLock;

use vol_math::least_squares::{Problem, Settings, minimise};
use vol_math::normal;
use vol_math::simd::{self, Isa};

use super::fit::{Fit, Inversion};
use super::mixture::{Greeks, Mixture};
use super::targets::{LEAST_DEVIATION, Target, Targets};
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
/// By its place after a node and by that node, the score halfway from each atom to the next, levelling off at ±3.
static LEVELLED_SCORES: LazyLock<[[f64; NODES]; ATOMS_A_NODE]> = LazyLock::new(|| {
    let levelled = |atom: usize| 3.0 * ((SCORES[0] + SCORE_STEP * (atom as f64 + 0.5)) / 3.0).tanh();
    from_fn(|place| from_fn(|node| levelled(node * ATOMS_A_NODE + place)))
});
/// The pull of each shape parameter towards the lognormal law. It settles the shape where the smile says nothing.
const SHAPE_PENALTY: f64 = 0.03;
/// The step in a parameter from which the nodes' derivatives are taken.
const DIFFERENCE_STEP: f64 = 1e-7;
/// The search for the right minimum looks at one option in this many. The last descent takes them all.
const SKETCH_GAP: usize = 3;

static ALL_ATOMS: LazyLock<Rule<ATOMS>> = LazyLock::new(Rule::new);
static NODE_ATOMS: LazyLock<Rule<NODES>> = LazyLock::new(Rule::new);

/// `N` evenly spaced atoms, from the first to the last.
struct Rule<const N: usize> {
    scores: [f64; N],
    probabilities: [f64; N],
}

impl<const N: usize> Rule<N> {
    fn new() -> Self {
        let scores: [f64; N] = from_fn(|i| SCORES[0] + SCORE_STEP * (i * (ATOMS - 1) / (N - 1)) as f64);
        let total: f64 = scores.into_iter().map(normal::pdf).sum();
        Self { scores, probabilities: scores.map(|score| normal::pdf(score) / total) }
    }

    #[inline(always)]
    fn mean(&self, of: impl Fn(usize) -> f64) -> f64 {
        (0..N).map(|i| self.probabilities[i] * of(i)).sum()
    }

    /// The variances whose logs rise by `rises` from each atom to the next, scaled to `mean`; `None` if they span more
    /// than an `f64` holds.
    #[inline(always)]
    fn variances(&self, rises: &[f64; N], mean: f64) -> Option<[f64; N]> {
        let mut variances = [0.0; N];
        for i in 1..N {
            variances[i] = variances[i - 1] + rises[i - 1];
        }
        for variance in &mut variances {
            *variance = simd::exp(*variance);
        }
        let scale = mean / self.mean(|i| variances[i]);
        for variance in &mut variances {
            *variance *= scale;
        }
        (variances[0] > 1e-200).then_some(variances)
    }
}

/// A law of total variance whose log rises with the normal score at the rate `exp(level + tilt t + bend (t² - 1))`,
/// where `t` is the score, levelling off in the tails. With no tilt or bend it is lognormal.
struct Shape {
    level: f64,
    tilt: f64,
    bend: f64,
}

impl Shape {
    /// From the parameters of the search, of which the first is the correlation.
    fn of(x: &[f64]) -> Self {
        Self { level: x[1], tilt: x[2], bend: x[3] }
    }

    /// The rise in log variance to the next atom, at the levelled score `t`.
    #[inline(always)]
    fn rise(&self, t: f64) -> f64 {
        SCORE_STEP * simd::exp(self.level + self.tilt * t + self.bend * (t * t - 1.0))
    }

    /// The rise from each node to the next, which is its own derivative in the level; then those in the tilt and bend.
    fn rises(&self) -> [[f64; NODES]; 3] {
        let mut sums = [[0.0; NODES]; 3];
        Isa::detect().run(
            #[inline(always)]
            || {
                for scores in &*LEVELLED_SCORES {
                    for node in 0..NODES {
                        let (t, rise) = (scores[node], self.rise(scores[node]));
                        sums[0][node] += rise;
                        sums[1][node] += rise * t;
                        sums[2][node] += rise * (t * t - 1.0);
                    }
                }
            },
        );
        sums
    }

    /// Pairs of variance and probability, for a `mean` variance.
    fn atoms(&self, mean: f64) -> Option<Vec<(f64, f64)>> {
        let (rule, scores, mut rises) = (&*ALL_ATOMS, &*LEVELLED_SCORES, [0.0; ATOMS]);
        let variances = Isa::detect().run(
            #[inline(always)]
            || {
                for atom in 0..ATOMS {
                    rises[atom] = self.rise(scores[atom % ATOMS_A_NODE][atom / ATOMS_A_NODE]);
                }
                rule.variances(&rises, mean)
            },
        );
        Some(variances?.into_iter().zip(rule.probabilities).collect())
    }
}

/// The law of the spot if log variance has these `rises` between the nodes, and total variance this `mean`.
fn mixture(correlation: f64, rises: &[f64; NODES], mean: f64) -> Option<Mixture<NODES>> {
    let rule = &*NODE_ATOMS;
    Isa::detect().run(
        #[inline(always)]
        || {
            let variances = rule.variances(rises, mean)?;
            let [mut vols, mut drifts, mut growths] = [[0.0; NODES]; 3];
            for i in 0..NODES {
                vols[i] = variances[i].sqrt();
            }
            // A stopped Brownian motion has mean zero and variance E[Y]; the forward is then made exact.
            let centre = rule.mean(|i| vols[i] * rule.scores[i]) / rule.mean(|i| vols[i]);
            let passage = |i: usize| vols[i] * (rule.scores[i] - centre);
            let loading = correlation * (mean / rule.mean(|i| passage(i).powi(2))).sqrt();
            for i in 0..NODES {
                drifts[i] = loading * passage(i) - 0.5 * correlation * correlation * variances[i];
                growths[i] = simd::exp(simd::max(drifts[i], -600.0));
            }
            let (excess, apart) = (rule.mean(|i| growths[i]).ln(), (1.0 - correlation * correlation).sqrt());
            let mut mixture = Mixture { probabilities: rule.probabilities, log_forwards: drifts, total_vols: vols };
            for i in 0..NODES {
                mixture.log_forwards[i] = simd::max(drifts[i] - excess, -300.0);
                mixture.total_vols[i] = apart * vols[i];
            }
            Some(mixture)
        },
    )
}

/// The error at each option as a share of its vol, and then the penalties on the shape.
struct Misfit<'a> {
    options: &'a [Target],
    /// Expected total variance.
    mean: f64,
    /// Those of the latest residuals.
    rises: [[f64; NODES]; 3],
    mixture: Option<Mixture<NODES>>,
    greeks: Vec<Greeks<NODES>>,
}

impl<'a> Misfit<'a> {
    fn new(options: &'a [Target], mean: f64) -> Self {
        Self { options, mean, rises: [[0.0; NODES]; 3], mixture: None, greeks: vec![Greeks::ZERO; options.len()] }
    }
}

impl Problem for Misfit<'_> {
    fn residuals(&mut self, x: &[f64]) -> Option<Vec<f64>> {
        self.rises = Shape::of(x).rises();
        self.mixture = mixture(x[0], &self.rises[0], self.mean);
        let mut residuals = self.mixture.as_ref()?.errors(self.options, &mut self.greeks);
        residuals.extend([SHAPE_PENALTY * x[2], SHAPE_PENALTY * x[3]]);
        Some(residuals)
    }

    /// The nodes are cheap to move, and Black's derivatives carry their moves to the options.
    fn jacobian(&mut self, x: &[f64]) -> Option<Vec<Vec<f64>>> {
        let column = |parameter: usize| {
            let (correlation, rises) = match parameter.checked_sub(1) {
                None => (x[0] + DIFFERENCE_STEP, self.rises[0]),
                Some(of_shape) => (x[0], from_fn(|i| self.rises[0][i] + DIFFERENCE_STEP * self.rises[of_shape][i])),
            };
            let (own, moved) = (self.mixture.as_ref()?, mixture(correlation, &rises, self.mean)?);
            let mut slopes = own.slopes(&moved, DIFFERENCE_STEP, self.options, &self.greeks);
            slopes.extend([2, 3].map(|penalised| SHAPE_PENALTY * f64::from(parameter == penalised)));
            Some(slopes)
        };
        (0..x.len()).map(column).collect()
    }
}

/// A few of `options`, each scaled to count for the others near it, so that their misfit is close to that of all.
fn sketch(options: &[Target]) -> Vec<Target> {
    let kept = || options.iter().skip(SKETCH_GAP / 2).step_by(SKETCH_GAP);
    let share = (kept().count() as f64 / options.len() as f64).sqrt();
    kept().map(|option| Target { scale: share * option.scale, ..*option }).collect()
}

pub(super) fn fit(targets: &Targets) -> Result<Fit, Error> {
    let few = sketch(&targets.options);
    let mut residuals = Misfit::new(&few, targets.mean);
    // A law far narrower than the smile's convexity is flat in every parameter, and the search would not leave it.
    let least_level = (0.2 * targets.deviation).max(LEAST_DEVIATION).ln();
    let bounds = |correlations| [correlations, least_level..=1.5, -1.0..=1.0, -0.5..=0.5];
    let free = bounds(-MAX_CORRELATION..=MAX_CORRELATION);
    let [mut rough, mut near, mut fine] = [Settings::default(); 3];
    (rough.max_iterations, rough.tolerance, near.tolerance, fine.tolerance) = (6, 0.05, 0.01, 1e-8);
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
    let failed = || Error::Numerical("the fit of a law of variance to the smile did not converge".into());
    let mut best = nearest
        .and_then(|fit| minimise(&mut Misfit::new(&targets.options, targets.mean), &fit.x, &free, fine))
        .filter(|fit| fit.converged)
        .ok_or_else(failed)?;
    best.residuals.truncate(targets.options.len());
    Ok(Fit {
        method: Inversion::Skewed,
        correlation: best.x[0],
        atoms: Shape::of(&best.x).atoms(targets.mean).ok_or_else(failed)?,
        residuals: best.residuals,
    })
}
