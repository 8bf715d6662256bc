//! The law of one slice, from a trinomial lattice on which the spot is an exact martingale.

use vol_bs::Moneyness;
use vol_math::normal;
use vol_math::simd::{self, Isa};

use super::shape::{LOCAL_VOL_CAP, stretched};

const NODES_PER_UNIT: usize = 12;
const SPACING: f64 = 1.0 / NODES_PER_UNIT as f64;
/// A time step of a third of the squared spacing cancels the error in the fourth moment.
const STEPS: usize = 3 * NODES_PER_UNIT * NODES_PER_UNIT;
const NODES: usize = 16 * NODES_PER_UNIT;
const MIDDLE: usize = NODES / 2;

#[repr(align(64))]
struct Aligned<const N: usize>([f64; N]);

pub(super) struct Lattice {
    tilt: f64,
    bend: f64,
    start_vol: f64,
    log_returns: [f64; NODES],
    /// The simple return at each node.
    returns: [f64; NODES],
    probabilities: [f64; NODES],
}

/// The log return over the starting total vol, at the coordinate `y`.
#[inline(always)]
fn scaled_return(tilt: f64, bend: f64, y: f64) -> f64 {
    let y = stretched(bend, y);
    let rise = simd::max(tilt * y, 1.0 / LOCAL_VOL_CAP - 1.0);
    let level = 1.0 + rise;
    (simd::ln(level) + (tilt * y - (level - 1.0)) / level) / tilt
}

impl Lattice {
    /// `start_vol` is the total vol at the period's start.
    pub(super) fn new(tilt: f64, bend: f64, start_vol: f64) -> Self {
        let tilt = if tilt.abs() < 1e-30 { 1e-30 } else { tilt };
        Isa::detect().run(
            #[inline(always)]
            || {
                let (mut log_returns, mut returns) = ([0.0; NODES], [0.0; NODES]);
                for node in 0..NODES {
                    log_returns[node] =
                        start_vol * scaled_return(tilt, bend, (node as i32 - MIDDLE as i32) as f64 * SPACING);
                    returns[node] = simd::exp(log_returns[node]) - 1.0;
                }
                Self { tilt, bend, start_vol, log_returns, returns, probabilities: spread(&log_returns) }
            },
        )
    }

    /// The variance swap's total vol, from the log contract.
    pub(super) fn swap_vol(&self) -> f64 {
        let terms = (0..NODES).map(|node| self.probabilities[node] * (self.returns[node] - self.log_returns[node]));
        (2.0 * terms.sum::<f64>()).sqrt()
    }

    /// The implied total vol at log-moneyness `k`; zero if the lattice does not reach it.
    pub(super) fn implied_vol(&self, k: f64) -> f64 {
        let above = self.log_returns.partition_point(|&log_return| log_return <= k);
        if !(2..NODES - 1).contains(&above) {
            return 0.0;
        }
        let strike = k.exp_m1();
        let paying = if k < 0.0 { 0..above } else { above..NODES };
        let sum: f64 = paying.map(|node| self.probabilities[node] * (self.returns[node] - strike).abs()).sum();
        // Euler-Maclaurin's term for the payoff's kink between two nodes.
        let gap = self.returns[above] - self.returns[above - 1];
        let share = (strike - self.returns[above - 1]) / gap;
        let probability = (1.0 - share) * self.probabilities[above - 1] + share * self.probabilities[above];
        let kink = 0.5 * probability * gap * (share * share - share + 1.0 / 6.0);
        Moneyness(k).implied_total_vol((sum + kink).max(0.0)).unwrap_or(0.0)
    }

    /// The log return at each of the increasing normal `scores`.
    pub(super) fn quantiles(&self, scores: impl Iterator<Item = f64>) -> Vec<f64> {
        // The normal score of the probability below each midpoint, and the midpoint.
        let mut knots: Vec<(f64, f64)> = Vec::with_capacity(NODES);
        let mut below = 0.0;
        for (node, pair) in self.probabilities.windows(2).enumerate() {
            below += pair[0];
            let probability = below + (pair[1] - pair[0]) / 24.0;
            if (1e-10..1.0 - 1e-10).contains(&probability) {
                let score = normal::quantile(probability);
                if knots.last().is_none_or(|last| score > last.0 + 1e-3) {
                    knots.push((score, (node as f64 + 0.5 - MIDDLE as f64) * SPACING));
                }
            }
        }
        let mut upper = 1;
        let quantile = |score: f64| {
            while upper + 1 < knots.len() && knots[upper].0 < score {
                upper += 1;
            }
            let ((z0, y0), (z1, y1)) = (knots[upper - 1], knots[upper]);
            let slope = if (z0..=z1).contains(&score) { (y1 - y0) / (z1 - z0) } else { 1.0 };
            y0 + slope * (score - z0)
        };
        let mut values: Vec<f64> = scores.map(quantile).collect();
        Isa::detect().run(
            #[inline(always)]
            || values.iter_mut().for_each(|y| *y = self.start_vol * scaled_return(self.tilt, self.bend, *y)),
        );
        values
    }
}

/// The probability of each node after one period. The two end nodes absorb.
#[inline(always)]
fn spread(log_returns: &[f64; NODES]) -> [f64; NODES] {
    const PAD: usize = 8;
    // The weights with which a node receives from its two neighbours and keeps its own.
    let (mut from_below, mut from_above, mut stay) =
        (Aligned([0.0; NODES]), Aligned([0.0; NODES]), Aligned([1.0; NODES]));
    for node in 1..NODES - 1 {
        let gain = simd::exp(log_returns[node + 1] - log_returns[node]) - 1.0;
        let loss = 1.0 - simd::exp(log_returns[node - 1] - log_returns[node]);
        let up = loss / (3.0 * (gain + loss));
        (from_below.0[node + 1], from_above.0[node - 1], stay.0[node]) = (up, 1.0 / 3.0 - up, 2.0 / 3.0);
    }
    let (mut even, mut odd) = (Aligned([0.0; NODES + 2 * PAD]), Aligned([0.0; NODES + 2 * PAD]));
    even.0[PAD + MIDDLE] = 1.0;
    let (mut now, mut next) = (&mut even.0, &mut odd.0);
    for _ in 0..STEPS {
        step([&from_below.0, &stay.0, &from_above.0], &now[PAD - 1..], &mut next[PAD..]);
        std::mem::swap(&mut now, &mut next);
    }
    std::array::from_fn(|node| now[PAD + node])
}

#[inline(always)]
fn step([from_below, stay, from_above]: [&[f64; NODES]; 3], now: &[f64], next: &mut [f64]) {
    let (now, next) = (&now[..NODES + 2], &mut next[..NODES]);
    for node in 0..NODES {
        next[node] =
            from_below[node].mul_add(now[node], from_above[node].mul_add(now[node + 2], stay[node] * now[node + 1]));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn without_tilt_it_is_black_scholes() {
        let lattice = Lattice::new(0.0, 0.0, 0.06);
        for vol in
            [lattice.swap_vol(), lattice.implied_vol(-0.0513), lattice.implied_vol(0.0), lattice.implied_vol(0.1)]
        {
            assert!((vol / 0.06 - 1.0).abs() < 3e-5, "{vol}");
        }
    }

    #[test]
    fn with_beta_zero_it_is_bachelier() {
        // A local vol in proportion to 1 / S makes the spot normal.
        let lattice = Lattice::new(0.1, 0.0, 0.1);
        for k in [-0.15_f64, 0.0, 0.12] {
            let distance = k.exp_m1().abs() / 0.1;
            let price = 0.1 * (normal::pdf(distance) - distance * normal::cdf(-distance));
            assert!((lattice.implied_vol(k) / Moneyness(k).implied_total_vol(price).unwrap() - 1.0).abs() < 5e-5);
        }
        let quantiles = lattice.quantiles([-3.0, 0.5].into_iter());
        assert!((quantiles[0].exp() - 0.7).abs() < 1e-5 && (quantiles[1].exp() - 1.05).abs() < 1e-5);
    }
}
