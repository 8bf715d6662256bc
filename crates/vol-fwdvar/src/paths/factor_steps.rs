//! Exact steps of the factors.
//!
//! The paths need one log variance an interval, not the factors themselves. So the state is a Kalman filter's: the
//! factors' mean given the spot's draws and the variances so far. It takes one draw an interval for any number of
//! factors, and the joint law of spot and variances is exact.

use nalgebra::{DMatrix, DVector};
use vol_mc::{LANES, Lanes, bridge_directions};

use crate::gaussian::{Loading, System, decayed};

/// What one factor does over an interval.
struct Move {
    factor: usize,
    decay: f32,
    /// On each of the interval's draws: the spot's, then its own.
    weights: Vec<f32>,
}

/// One interval: the spot takes a draw a step, and the factors one more.
pub(super) struct Interval {
    /// Gives the log of the vol, less its mean, from the factors at the start.
    loading: Vec<(usize, f32)>,
    moves: Vec<Move>,
    pub(super) steps: usize,
    /// The variance of the log of the variance at the start.
    pub(super) log_variance: f64,
    /// What the interval's own draw adds to the next log of the vol.
    pub(super) innovation: f64,
}

pub(super) struct FactorSteps {
    pub(super) intervals: Vec<Interval>,
    factors: usize,
    spot_lengths: Vec<f64>,
}

impl FactorSteps {
    /// `intervals` holds the lengths of the spot's steps in each. `loading` gives an interval's log variance from the
    /// factors at its start, and is also asked for the one after the last.
    pub(super) fn new(system: &System, intervals: &[Vec<f64>], loading: impl Fn(usize) -> Loading) -> Self {
        let factors = system.reversions.len();
        // The covariance of the factors about the state.
        let mut unknown = DMatrix::<f64>::zeros(factors, factors);
        let mut start = 0.0;
        let mut interval = |(index, lengths): (usize, &Vec<f64>)| {
            let length: f64 = lengths.iter().sum();
            let decays = DVector::from_fn(factors, |f, _| (-system.reversions[f] * length).exp());
            unknown = DMatrix::from_fn(factors, factors, |f, g| {
                decays[f] * decays[g] * unknown[(f, g)] + system.factor_covariance(f, g, length)
            });
            let (mut columns, mut left) = (Vec::new(), length);
            for &step in lengths {
                left -= step;
                let on_spot = DVector::from_fn(factors, |f, _| {
                    let rate = system.reversions[f];
                    system.with_spot[f] * (-rate * left.max(0.0)).exp() * decayed(rate, step) / step.sqrt()
                });
                unknown.ger(-1.0, &on_spot, &on_spot, 1.0);
                columns.push(on_spot);
            }
            let mut next = DVector::zeros(factors);
            for (f, weight) in loading(index + 1).into_iter().filter(|&(f, _)| f < factors) {
                next[f] = weight;
            }
            let surprise = next.dot(&(&unknown * &next)).max(0.0).sqrt();
            let gain =
                if surprise > 1e-6 * length.sqrt() { &unknown * &next / surprise } else { DVector::zeros(factors) };
            unknown.ger(-1.0, &gain, &gain, 1.0);
            columns.push(gain);

            let loading = loading(index);
            let log_variance = system.covariance(&loading, &loading, start).max(0.0);
            start += length;
            let live = if system.shared_weights.is_some() { 0 } else { index }..factors;
            Interval {
                loading: loading.iter().map(|&(f, weight)| (f, (0.5 * system.omega * weight) as f32)).collect(),
                moves: live
                    .map(|f| Move {
                        factor: f,
                        decay: decays[f] as f32,
                        weights: columns.iter().map(|column| column[f] as f32).collect(),
                    })
                    .collect(),
                steps: lengths.len(),
                log_variance,
                innovation: 0.5 * system.omega * surprise,
            }
        };
        Self {
            intervals: intervals.iter().enumerate().map(&mut interval).collect(),
            factors,
            spot_lengths: intervals.concat(),
        }
    }

    pub(super) fn draws(&self) -> usize {
        self.spot_lengths.len() + self.intervals.len()
    }

    /// Calls `visit` with each interval's index, the log of its vol less the mean, and its draws.
    #[inline(always)]
    pub(super) fn walk(&self, mut draws: &[Lanes<f32>], mut visit: impl FnMut(usize, &mut Lanes<f32>, &[Lanes<f32>])) {
        let (mut two, mut many) = ([Lanes::splat(0.0_f32); 2], Vec::new());
        let state = if self.factors <= 2 {
            &mut two[..]
        } else {
            many.resize(self.factors, Lanes::splat(0.0));
            &mut many[..]
        };
        for (index, interval) in self.intervals.iter().enumerate() {
            let (own, later) = draws.split_at(interval.steps + 1);
            draws = later;
            let mut log_vol = Lanes::splat(0.0_f32);
            for &(factor, weight) in &interval.loading {
                add(&mut log_vol, weight, &state[factor]);
            }
            visit(index, &mut log_vol, own);
            for change in &interval.moves {
                let mut factor = Lanes::splat(0.0);
                add(&mut factor, change.decay, &state[change.factor]);
                for (&weight, draw) in change.weights.iter().zip(own) {
                    add(&mut factor, weight, draw);
                }
                state[change.factor] = factor;
            }
        }
    }

    /// The weights on the draws that give the sum of `weights[i]` times the log vol of interval `i`.
    fn vol_direction(&self, weights: &[f64]) -> Vec<f64> {
        let (mut direction, mut on_state) = (vec![0.0; self.draws()], vec![0.0; self.factors]);
        let mut end = direction.len();
        for (interval, weight) in self.intervals.iter().zip(weights).rev() {
            end -= interval.steps + 1;
            for change in &interval.moves {
                for (sum, &on_draw) in direction[end..].iter_mut().zip(&change.weights) {
                    *sum += on_state[change.factor] * f64::from(on_draw);
                }
                on_state[change.factor] *= f64::from(change.decay);
            }
            for &(factor, loading) in &interval.loading {
                on_state[factor] += weight * f64::from(loading);
            }
        }
        direction
    }

    /// The mean log vol and the spot's end point, then their slowest swings.
    pub(super) fn directions(&self) -> Vec<Vec<f64>> {
        const MODES: usize = 3;
        let mut spot_lengths = self.spot_lengths.iter();
        let lengths: Vec<f64> =
            self.intervals.iter().map(|interval| spot_lengths.by_ref().take(interval.steps).sum()).collect();
        let of_vol = bridge_directions(&lengths, MODES).into_iter().map(|mode| {
            self.vol_direction(
                &mode.iter().zip(&lengths).map(|(weight, length)| weight * length.sqrt()).collect::<Vec<_>>(),
            )
        });
        let of_spot = bridge_directions(&self.spot_lengths, MODES).into_iter().map(|mode| {
            let (mut mode, mut direction) = (mode.into_iter(), Vec::new());
            for interval in &self.intervals {
                direction.extend(mode.by_ref().take(interval.steps).chain([0.0]));
            }
            direction
        });
        of_vol.zip(of_spot).flat_map(|(vol, spot)| [vol, spot]).collect()
    }
}

#[inline(always)]
fn add(sum: &mut Lanes<f32>, weight: f32, row: &Lanes<f32>) {
    for lane in 0..LANES {
        sum[lane] = row[lane].mul_add(weight, sum[lane]);
    }
}
