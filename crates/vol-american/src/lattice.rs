//! Backward induction on a trinomial lattice, for cash dividends and for two exercise boundaries.
//!
//! The nodes are fixed values of the Brownian motion, and the share's price at each moves with the forward. So drift
//! costs no accuracy, and a step is one weighted mean of three neighbours, which vectorises.

use vol_bs::OptionKind;
use vol_math::simd::{Isa, max};

use crate::share::{Period, Share};

/// The chance of a move up, and of one down, at which a step has the normal law's fourth moment.
const MOVE: f64 = 1.0 / 6.0;
/// The standard deviations that the nodes cover on each side.
const REACH: f64 = 6.0;
/// The fewest steps of the coarser lattice in a period, lest a short one go unresolved.
const MIN_STEPS: usize = 2;

/// One option at one vol.
#[derive(Clone, Copy)]
pub(crate) struct Claim<'a> {
    pub share: &'a Share,
    pub option: OptionKind,
    pub strike: f64,
    pub vol: f64,
    pub is_american: bool,
}

struct Lattice<'a> {
    claim: Claim<'a>,
    /// The logarithm of the ratio of neighbouring prices.
    spacing: f64,
    /// The index of the node that starts at the spot.
    centre: usize,
    /// The price at each node over that at the centre.
    ratios: Vec<f64>,
    /// The price at the centre, at the time that `values` are of.
    level: f64,
    /// Per unit strike, as prices are.
    values: Vec<f64>,
    spare: Vec<f64>,
}

/// The steps of one period.
struct Stride {
    steps: usize,
    chance: f64,
    discount: f64,
    /// What one step multiplies the centre's price by, so that the lattice keeps the forward exactly.
    drift: f64,
}

impl Claim<'_> {
    /// The value, extrapolated from a lattice of about `steps` steps and one of four times as many.
    pub(crate) fn value(self, steps: usize) -> f64 {
        let [coarse, fine] = [1, 2].map(|refinement| Lattice::value(self, steps, refinement));
        self.strike * max(fine + (fine - coarse) / 3.0, 0.0)
    }
}

impl<'a> Lattice<'a> {
    fn new(claim: Claim<'a>, steps: usize) -> Self {
        let total_vol = claim.vol * claim.share.maturity.sqrt();
        let deviations = (2.0 * MOVE * steps as f64).sqrt().recip();
        let nodes = |reach: f64| (reach / deviations).ceil() as usize;
        // Counted in shares, the law lies higher by the total vol. Dividends spread it further down.
        let paid_out = claim.share.spot * claim.share.growth(claim.share.maturity) / claim.share.forward();
        let (below, above) = (nodes(REACH * paid_out.min(2.0)), nodes(REACH + total_vol));
        let spacing = total_vol * deviations;
        let (ratio, lowest) = (spacing.exp(), (-spacing * below as f64).exp());
        let ratios: Vec<f64> =
            std::iter::successors(Some(lowest), |x| Some(x * ratio)).take(below + above + 1).collect();
        let zeros = vec![0.0; ratios.len()];
        Self { claim, spacing, centre: below, ratios, level: 0.0, values: zeros.clone(), spare: zeros }
    }

    fn stride(&self, period: &Period, steps: usize, refinement: usize) -> Stride {
        let share = self.claim.share;
        let due = steps as f64 * period.length / share.maturity;
        let coarse = if period.length > 0.0 { (due.ceil() as usize).max(MIN_STEPS) } else { 0 };
        let chance = MOVE * due / coarse.max(1) as f64;
        let steps = coarse * refinement * refinement;
        let years = period.length / steps.max(1) as f64;
        let convexity = 1.0 + 4.0 * chance * (0.5 * self.spacing).sinh().powi(2);
        Stride { steps, chance, discount: (-share.rate * years).exp(), drift: share.growth(years) / convexity }
    }

    fn value(claim: Claim<'a>, steps: usize, refinement: usize) -> f64 {
        let mut lattice = Self::new(claim, steps * refinement * refinement);
        let mut lag = 1.0;
        let plan = |period: Period| {
            let stride = lattice.stride(&period, steps, refinement);
            let end = lag * period.forward * stride.drift.powi(stride.steps as i32);
            lag = end / (period.forward * claim.share.growth(period.length));
            (stride, end / claim.strike, period.amount / claim.strike)
        };
        let periods: Vec<(Stride, f64, f64)> = claim.share.periods().map(plan).collect();
        for (index, (stride, level, amount)) in periods.iter().enumerate().rev() {
            let is_last = index + 1 == periods.len();
            if !is_last {
                lattice.pay(*level, *amount);
            }
            lattice.level = *level;
            // A put is better exercised just after a payment than just before it.
            if is_last || claim.is_american && claim.option == OptionKind::Call {
                lattice.exercise();
            }
            lattice.roll_back(stride);
        }
        lattice.values[lattice.centre]
    }

    /// Takes the larger of each value and the payoff. That leaves a kink between two nodes, which a sum over nodes
    /// misses by a known amount (Euler and Maclaurin); it is added to those two.
    fn exercise(&mut self) {
        let sign = self.claim.option.sign();
        for ((gain, value), ratio) in self.spare.iter_mut().zip(&mut self.values).zip(&self.ratios) {
            *gain = sign * (self.level * ratio - 1.0) - *value;
            *value += max(*gain, 0.0);
        }
        for (node, gains) in self.spare.windows(2).enumerate() {
            if (gains[0] > 0.0) != (gains[1] > 0.0) {
                let place = gains[0] / (gains[0] - gains[1]);
                let missed = 0.5 * (gains[1] - gains[0]).abs() * (place * place - place + 1.0 / 6.0);
                self.values[node] += (1.0 - place) * missed;
                self.values[node + 1] += place * missed;
            }
        }
    }

    /// Moves from just after a payment of `amount` to just before it, when the centre's price is `level`.
    fn pay(&mut self, level: f64, amount: f64) {
        let (ratios, values, last) = (&self.ratios, &self.values, self.ratios.len() - 1);
        // The nodes are geometric, so Lagrange's denominators are those of any four, in units of the first.
        let unit: [f64; 4] = std::array::from_fn(|node| (self.spacing * node as f64).exp());
        let others = |own: usize, x: f64| (0..4).map(|node| if node == own { 1.0 } else { x - unit[node] }).product();
        let scales: [f64; 4] = std::array::from_fn(|own| f64::recip(others(own, unit[own])));
        let mut below = 0;
        for (before, ratio) in self.spare.iter_mut().zip(ratios) {
            // A share pays no more than it is worth.
            let after = max(level * ratio - amount, 0.0) / self.level;
            while below + 1 < last && ratios[below + 1] <= after {
                below += 1;
            }
            *before = if below == 0 || below + 1 == last {
                let slope = (values[below + 1] - values[below]) / (ratios[below + 1] - ratios[below]);
                values[below] + slope * (after - ratios[below])
            } else {
                let x = after / ratios[below - 1];
                (0..4).map(|own| values[below - 1 + own] * scales[own] * others(own, x)).sum::<f64>()
            };
        }
        std::mem::swap(&mut self.values, &mut self.spare);
    }

    fn roll_back(&mut self, stride: &Stride) {
        let (side, middle) = (stride.discount * stride.chance, stride.discount * (1.0 - 2.0 * stride.chance));
        let (ratio, last) = (self.spacing.exp(), self.ratios.len() - 1);
        let sign = self.claim.option.sign();
        let cash = if self.claim.is_american { -sign } else { f64::NEG_INFINITY };
        Isa::detect().run(
            #[inline(always)]
            || {
                for _ in 0..stride.steps {
                    self.level /= stride.drift;
                    let shares = sign * self.level;
                    let (down, flat, up) = (&self.values[..last - 1], &self.values[1..last], &self.values[2..=last]);
                    let (inner, ratios) = (&mut self.spare[1..last], &self.ratios[1..last]);
                    for node in 0..last - 1 {
                        let held = side.mul_add(down[node] + up[node], middle * flat[node]);
                        inner[node] = max(held, shares.mul_add(ratios[node], cash));
                    }
                    // Far out the value is linear in the price.
                    let next = &mut self.spare;
                    next[0] = next[1] + (next[1] - next[2]) / ratio;
                    next[last] = next[last - 1] + (next[last - 1] - next[last - 2]) * ratio;
                    std::mem::swap(&mut self.values, &mut self.spare);
                }
            },
        );
    }
}
