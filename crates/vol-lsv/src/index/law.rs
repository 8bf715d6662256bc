//! The law of the model's spot, carried from step to step, and the leverage that keeps it on the surface.

use std::sync::Arc;

use vol_math::check::MAX_VOL;
use vol_mc::Isa;

use super::conditional::{Conditional, Histogram};
use super::kernel::{Kernel, Steps};
use super::targets::Target;
use crate::nodes::{self, MIDDLE, NODES, Nodes, Row};
use crate::scheme::Leverage;

/// Options worth less than this share of their bound say nothing of local vol, which is held flat beyond them.
const LEAST_PRICE: f64 = 1e-10;
const CORRECTIONS: usize = 2;
/// The most that one correction scales a variance by, either way.
const MOST_CORRECTION: f64 = 2.0;
/// The most mean variance in one step.
const MAX_STEP_VARIANCE: f64 = 0.5;
/// Particles crowd into the tails down to this probability.
const RAREST: f64 = 1e-6;
/// The weight of local variance, over its mean, in a particle's importance. The rest has a mean of 2.8.
const VARIANCE_IMPORTANCE: f64 = 2.0;

/// What a step leaves for the rest of the fit.
pub(crate) struct Outcome {
    pub leverage: Leverage,
    pub guide: Guide,
    /// The model's prices less the surface's, after the step.
    pub misses: Row,
}

/// Where particles are wanted, at each node.
#[derive(Debug, Clone)]
pub(crate) struct Guide {
    /// For the wings' options, one over the root of the probability beyond the node; plus, for the variance swap, a
    /// multiple of the local variance.
    pub importance: Vec<f32>,
    /// One over the mean of the dynamics' variance there.
    pub inverse_mean: Vec<f32>,
}

#[derive(Debug, Clone)]
pub(crate) struct Law {
    nodes: Arc<Nodes>,
    /// The model's prices less the surface's.
    misses: Row,
    conditional: Conditional,
}

/// Twice the mean of each node with its neighbours.
fn blurred(row: &Row) -> Row {
    let once = |row: &Row| -> Row {
        std::array::from_fn(|i| 0.5 * row[i] + 0.25 * (row[i.saturating_sub(1)] + row[(i + 1).min(NODES - 1)]))
    };
    once(&once(row))
}

/// Dupire's variance of the step: what the log contract gains at a strike over the probability there.
fn first_guess(Target { nodes, before, after, .. }: &Target) -> Row {
    let gains: Row = std::array::from_fn(|i| nodes.strip[i] * (after[i] - before[i]));
    if before[MIDDLE] == 0.0 {
        return [gains.iter().sum(); NODES];
    }
    let midway = std::array::from_fn(|i| 0.5 * (before[i] + after[i]));
    let (gains, masses) = (blurred(&gains), blurred(&nodes.masses(&midway)));
    std::array::from_fn(|i| gains[i] / masses[i].max(1e-300))
}

fn guide(masses: &Row, mean: &Row, variances: &Row, usual_variance: f64) -> Guide {
    let (total, mut below) = (masses.iter().sum::<f64>(), 0.0);
    let importance = |(mass, variance): (&f64, &f64)| {
        below += mass;
        let middle = below - 0.5 * mass;
        let rarity = middle.min(total - middle).max(RAREST).sqrt().recip();
        (rarity + VARIANCE_IMPORTANCE * variance / usual_variance) as f32
    };
    let importance = masses.iter().zip(variances).map(importance).collect();
    Guide { importance, inverse_mean: mean.iter().map(|x| x.recip() as f32).collect() }
}

impl Law {
    pub(crate) fn today(first: &Target, variance: f64) -> Self {
        Self { nodes: Arc::clone(&first.nodes), misses: [0.0; NODES], conditional: Conditional::new(variance) }
    }

    /// Takes the step to `target`. A `jolt` says that the particles' variances have jumped since the last.
    pub(crate) fn advance(&mut self, target: &Target, histogram: &Histogram, jolt: bool, isa: Isa) -> Outcome {
        let moved = self.nodes.scale != target.nodes.scale;
        if moved {
            let carried = |k: f64| nodes::interpolate(&self.misses, nodes::position(self.nodes.scale, k));
            self.misses = target.nodes.k.map(carried);
            self.nodes = Arc::clone(&target.nodes);
        }
        let prices = std::array::from_fn(|i| target.before[i] + self.misses[i]);
        let masses = target.nodes.masses(&prices);
        let (mean, variances) = isa.run(
            #[inline(always)]
            || {
                let [mean, spread] = self.conditional.update(histogram, jolt || moved);
                (mean, self.solve(target, &prices, &Steps::new(&target.nodes, &masses, &spread)))
            },
        );
        let expected = |row: &Row| row.iter().zip(&masses).map(|(value, mass)| value * mass).sum::<f64>();
        let values = variances.iter().zip(&mean).map(|(variance, mean)| (variance / mean).sqrt() as f32).collect();
        let leverage = Leverage { values, means: [expected(&variances), expected(&mean)] };
        Outcome { leverage, guide: guide(&masses, &mean, &variances, expected(&variances)), misses: self.misses }
    }

    /// The mean variance of the step from each node, by Richardson and Lucy's iteration, which keeps it positive.
    #[inline(always)]
    fn solve(&mut self, target: &Target, prices: &Row, steps: &Steps<'_>) -> Row {
        let Target { nodes, after, years, .. } = target;
        let is_known = |node: &usize| after[*node] > LEAST_PRICE * nodes.strike[*node].min(1.0);
        let low = (0..MIDDLE).rev().take_while(is_known).last().unwrap_or(MIDDLE);
        let high = (MIDDLE..NODES).take_while(is_known).last().unwrap_or(MIDDLE);
        let most = (MAX_VOL * MAX_VOL * years).min(MAX_STEP_VARIANCE);
        let least = 1e-8 * after[MIDDLE] * after[MIDDLE];
        let bounded = |row: &Row| -> Row { std::array::from_fn(|i| row[i.clamp(low, high)].max(least).min(most)) };

        let (mut kernel, mut variances) = (Kernel::default(), bounded(&first_guess(target)));
        let mut landed = kernel.spread(steps, &variances);
        for _ in 0..CORRECTIONS {
            let mut ratios = [1.0; NODES];
            for node in (low..=high).filter(|&node| landed[node] > 0.0) {
                ratios[node] = (nodes.strip[node] * (after[node] - prices[node]) / landed[node]).clamp(-4.0, 6.0);
            }
            for (variance, ratio) in variances.iter_mut().zip(kernel.gather(&ratios)) {
                *variance *= ratio.clamp(MOST_CORRECTION.recip(), MOST_CORRECTION);
            }
            variances = bounded(&variances);
            landed = kernel.spread(steps, &variances);
        }
        self.misses = [0.0; NODES];
        for node in nodes.priced.clone() {
            self.misses[node] = prices[node] + landed[node] / nodes.strip[node] - after[node];
        }
        variances
    }
}
