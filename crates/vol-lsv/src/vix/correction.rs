//! One Gauss-Newton step of a multiplier towards a VIX smile.
//!
//! Raising the multiplier on some paths raises their variance, and the leverage then takes back the mean of that at
//! each spot. The Jacobian has both effects, with the paths held as they are.

use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;
use vol_bs::Moneyness;
use vol_mc::{Isa, LANES, Lanes};

use super::features::{INDEX_KNOTS, Knots};
use super::multiplier::KNOTS;
use super::regression::Point;
use super::window::{GLIMPSES, Realised};
use crate::VixExpiry;
use crate::nodes::{CELLS, Places};
use crate::particles::cloud::BLOCKS;
use crate::state::Row32;

/// Options that pay less often than this are not fitted: too few particles reach them.
const LEAST_CHANCE: f64 = 2e-3;
/// The strikes fitted where there are no quotes, and the most where there are.
const LADDER: usize = 24;
const MOST_STRIKES: usize = 96;
/// The miss in vol that counts as one unit: half the bid-ask within these bounds, and the first with no quotes.
const TOLERANCES: [f64; 2] = [0.005, 0.1];
/// Added to both prices, as a share of the market's, so that a model with no path there still has a vol.
const FLOOR: f64 = 0.05;
/// The second difference of the log multiplier, and the log multiplier itself, that each count as one unit.
const ROUGHNESS: f64 = 0.25;
const SIZE: f64 = 2.0;
/// A step counts as one unit for each coefficient that it moves by this.
const STRIDE: f64 = 0.5;
/// The most that a coefficient moves in one step.
const LONGEST_STEP: f64 = 1.0;
/// The blocks that the Jacobian is taken on.
const JACOBIAN_BLOCKS: usize = 16 * BLOCKS;
/// The cells that are pooled to find the multiplier's mean at a spot.
const POOLED: usize = 4;
const POOLS: usize = CELLS / POOLED;

type ByKnot = [f32; KNOTS];

struct Rung {
    k: f64,
    price: f64,
    /// In total vol.
    tolerance: f64,
}

/// The options of one expiry that are fitted, by ascending strike.
pub(crate) struct Goal(Vec<Rung>);

/// One round's particles.
pub(crate) struct Sample<'a> {
    pub points: &'a [Point],
    pub weights: &'a [Row32],
    pub realised: &'a [Realised],
    /// The model's VIX, in any unit.
    pub vols: &'a [Row32],
    /// The scale of the nodes at each glimpse.
    pub scales: [f32; GLIMPSES],
    /// The share of the window that the multiplier is in force for.
    pub share: f64,
    pub isa: Isa,
}

impl Goal {
    pub(crate) fn new(expiry: &VixExpiry) -> Self {
        let (smile, root_time) = (&expiry.smile, expiry.maturity().sqrt());
        let step = 0.02 * smile.total_variance(0.0).sqrt();
        let chance = |k: f64| {
            let further = k + step.copysign(k);
            (smile.otm_price(k) - smile.otm_price(further)) / (k.exp() - further.exp()).abs()
        };
        let edge = |side: f64| {
            let outwards = (1..1000).map(|count| side * step * f64::from(count));
            outwards.take_while(|&k| chance(k) > LEAST_CHANCE).last().unwrap_or(0.0)
        };
        let (low, high) = (edge(-1.0), edge(1.0));
        let half_spread = |quote: &vol_smile::SmileQuote| {
            let [bid, ask] = [quote.bid, quote.ask].map(|price| Moneyness(quote.k).implied_total_vol(price));
            Some((quote.k, 0.5 * (ask? - bid?) / root_time))
        };
        let usable = expiry.quotes.iter().filter(|quote| quote.bid > 0.0 && (low..=high).contains(&quote.k));
        let mut strikes: Vec<(f64, f64)> = usable.filter_map(half_spread).collect();
        if strikes.len() < KNOTS / 2 {
            strikes = (0..LADDER).map(|rung| (low + (high - low) * rung as f64 / (LADDER - 1) as f64, 0.0)).collect();
        }
        strikes.sort_by(|a, b| a.0.total_cmp(&b.0));
        let option = |&(k, half_spread): &(f64, f64)| {
            let tolerance = root_time * half_spread.clamp(TOLERANCES[0], TOLERANCES[1]);
            Rung { k, price: smile.otm_price(k), tolerance }
        };
        let thinned = strikes.iter().step_by(strikes.len().div_ceil(MOST_STRIKES));
        Self(thinned.map(option).filter(|option| option.price > 0.0).collect())
    }

    /// The problem near the coefficients `logs`, which gave `sample`.
    pub(crate) fn linearise(&self, logs: &ByKnot, sample: &Sample<'_>) -> Linear {
        let future = sample.mean(|vol| vol) as f32;
        let strikes: Vec<f32> = self.0.iter().map(|option| future * option.k.exp() as f32).collect();
        let slopes = sample.slopes(&strikes);
        let mut curvature = DMatrix::from_diagonal_element(KNOTS, KNOTS, SIZE.powi(-2));
        for first in 0..KNOTS - 2 {
            let bend = DVector::from_fn(KNOTS, |i, _| *[1.0, -2.0, 1.0].get(i.wrapping_sub(first)).unwrap_or(&0.0));
            curvature += &bend * bend.transpose() / ROUGHNESS.powi(2);
        }
        let here = DVector::from_fn(KNOTS, |i, _| f64::from(logs[i]));
        let mut descent = -&curvature * &here;
        let mut cost = -descent.dot(&here);
        let price = |(option, &strike): (&Rung, &f32)| {
            let side = if option.k < 0.0 { -1.0 } else { 1.0 };
            sample.mean(|vol| vol_math::simd::max(side * (vol - strike), 0.0)) / f64::from(future)
        };
        let prices: Vec<f64> = self.0.par_iter().zip(&strikes).map(price).collect();
        for ((option, price), slopes) in self.0.iter().zip(prices).zip(slopes) {
            let moneyness = Moneyness(option.k);
            let vol = |price: f64| moneyness.implied_total_vol(price + FLOOR * option.price);
            let (Some(model), Some(market)) = (vol(price), vol(option.price)) else { continue };
            let row = slopes * (sample.share / (moneyness.vega(model) * option.tolerance));
            let shortfall = (market - model) / option.tolerance;
            cost += shortfall * shortfall;
            descent += &row * shortfall;
            curvature += &row * row.transpose();
        }
        Linear { logs: *logs, cost, curvature, descent }
    }
}

/// The normal equations at one multiplier.
pub(crate) struct Linear {
    pub logs: ByKnot,
    /// The sum of squared units of miss and of penalty.
    pub cost: f64,
    curvature: DMatrix<f64>,
    descent: DVector<f64>,
}

impl Linear {
    /// The next coefficients to try, and the fall in cost that they promise. More `caution`, from 1, shortens the step.
    pub(crate) fn step(&self, caution: f64) -> (ByKnot, f64) {
        let damped = &self.curvature + DMatrix::from_diagonal_element(KNOTS, KNOTS, caution * STRIDE.powi(-2));
        let step = damped.cholesky().map(|factors| factors.solve(&self.descent));
        let Some(step) = step.filter(|step| step.iter().all(|x| x.is_finite())) else { return (self.logs, 0.0) };
        let shortened = step.amax().max(LONGEST_STEP) / LONGEST_STEP;
        (std::array::from_fn(|i| self.logs[i] + (step[i] / shortened) as f32), step.dot(&self.descent))
    }
}

#[inline(always)]
fn splines(index: f32) -> ByKnot {
    let (position, mut values) = (INDEX_KNOTS.position(index), [0.0; KNOTS]);
    for knot in 0..KNOTS {
        values[knot] = Knots::spline(position, knot as f32);
    }
    values
}

#[inline(always)]
fn add(sum: &mut ByKnot, weight: f32, values: &ByKnot) {
    for knot in 0..KNOTS {
        sum[knot] = values[knot].mul_add(weight, sum[knot]);
    }
}

impl Sample<'_> {
    /// The weighted mean of `payoff` of the VIX.
    fn mean(&self, payoff: impl Fn(f32) -> f32) -> f64 {
        self.isa.run(
            #[inline(always)]
            || {
                let (mut sums, mut totals) = (Lanes::splat(0.0_f32), Lanes::splat(0.0_f32));
                for (vols, weights) in self.vols.iter().zip(self.weights) {
                    for lane in 0..LANES {
                        sums[lane] = payoff(vols[lane]).mul_add(weights[lane], sums[lane]);
                        totals[lane] += weights[lane];
                    }
                }
                let total = |row: &Row32| row.iter().copied().map(f64::from).sum::<f64>();
                total(&sums) / total(&totals)
            },
        )
    }

    fn blocks(&self) -> usize {
        self.points.len().min(JACOBIAN_BLOCKS)
    }

    /// In each pool of cells at one glimpse, the share of the variance that each spline bears on.
    #[inline(always)]
    fn shares_by_spot(&self, glimpse: usize) -> Vec<ByKnot> {
        let mut pools = vec![[0.0; KNOTS]; POOLS];
        for block in 0..self.blocks() {
            let [log_spot, variance] = &self.realised[block].glimpses[glimpse];
            let places = Places::of(log_spot, self.scales[glimpse]);
            for lane in 0..LANES {
                let values = splines(self.points[block].index[lane]);
                add(&mut pools[places.cell(lane) / POOLED], self.weights[block][lane] * variance[lane], &values);
            }
        }
        for pool in &mut pools {
            let total = pool.iter().sum::<f32>().max(f32::MIN_POSITIVE);
            pool.iter_mut().for_each(|share| *share /= total);
        }
        pools
    }

    /// For each range between `strikes`: the weighted sum of the VIX in it, and of its slope in each coefficient.
    #[inline(always)]
    fn sums(&self, first: usize, strikes: &[f32], shares: &[Vec<ByKnot>]) -> Vec<(f32, ByKnot)> {
        // So that one wild path does not set a slope.
        const MOST_SURPRISE: f32 = 6.0;
        let mut ranges = vec![(0.0, [0.0; KNOTS]); strikes.len() + 1];
        for block in first..first + BLOCKS {
            let (vols, Realised { variance, glimpses, .. }) = (&self.vols[block], &self.realised[block]);
            let places: [Places; GLIMPSES] = [
                Places::of(&glimpses[0][0], self.scales[0]),
                Places::of(&glimpses[1][0], self.scales[1]),
                Places::of(&glimpses[2][0], self.scales[2]),
            ];
            let mut passed = Lanes::splat(0_u32);
            for &strike in strikes {
                for lane in 0..LANES {
                    passed[lane] += u32::from(vols[lane] > strike);
                }
            }
            for lane in 0..LANES {
                let seen = glimpses[0][1][lane] + glimpses[1][1][lane] + glimpses[2][1][lane] + f32::MIN_POSITIVE;
                let mut slopes = splines(self.points[block].index[lane]);
                for glimpse in 0..GLIMPSES {
                    let pool = &shares[glimpse][places[glimpse].cell(lane) / POOLED];
                    add(&mut slopes, -glimpses[glimpse][1][lane] / seen, pool);
                }
                let surprise = (variance[lane] / (vols[lane] * vols[lane])).min(MOST_SURPRISE);
                let (worth, range) = (self.weights[block][lane] * vols[lane], &mut ranges[passed[lane] as usize]);
                range.0 += worth;
                add(&mut range.1, 0.5 * worth * surprise, &slopes);
            }
        }
        ranges
    }

    /// For the option at each of `strikes`, per unit future and at a fixed moneyness: its slope in each coefficient.
    fn slopes(&self, strikes: &[f32]) -> Vec<DVector<f64>> {
        let by_spot = |glimpse| {
            self.isa.run(
                #[inline(always)]
                || self.shares_by_spot(glimpse),
            )
        };
        let shares: Vec<Vec<ByKnot>> = (0..GLIMPSES).into_par_iter().map(by_spot).collect();
        let of_chunk = |chunk: usize| {
            self.isa.run(
                #[inline(always)]
                || self.sums(chunk * BLOCKS, strikes, &shares),
            )
        };
        let parts: Vec<_> = (0..self.blocks() / BLOCKS).into_par_iter().map(of_chunk).collect();
        let (mut above, mut tails) = ((0.0, DVector::zeros(KNOTS)), Vec::new());
        for range in (0..=strikes.len()).rev() {
            for (worth, slopes) in parts.iter().map(|part| &part[range]) {
                above.0 += f64::from(*worth);
                above.1 += DVector::from_fn(KNOTS, |i, _| f64::from(slopes[i]));
            }
            tails.push(above.clone());
        }
        let (worth, slopes) = above;
        tails.iter().rev().skip(1).map(|tail| (&tail.1 - &slopes * (tail.0 / worth)) / worth).collect()
    }
}
