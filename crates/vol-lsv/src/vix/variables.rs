//! The few numbers of a path's state that the next 30 days' variance depends on, however many factors there are.

use rayon::prelude::*;
use vol_bs::VIX_TENOR;
use vol_math::simd;
use vol_mc::{LANES, Lanes};

use crate::Dynamics;
use crate::dynamics::mean_decay;
use crate::factors::usual_variance;
use crate::particles::cloud::{Chunk, Cloud};
use crate::state::{FACTORS, LATEST, LOG_SPOT, Row32};

/// The spot, the factors' effect on the whole window and on its start, the multiplier, and their effect on its first
/// day or two.
pub(crate) const VARIABLES: usize = 5;
/// The shares of the window over which the factors' effect is taken.
const SPANS: [f64; 3] = [1.0, 0.25, 0.05];
/// A variable that earlier ones explain but for this share of its variance is left out.
const REDUNDANT: f64 = 1e-6;
/// The spot's variable is linear within this share of the nodes' scale, and logarithmic beyond.
const LINEAR_SHARE: f64 = 0.4;

#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
enum Readout {
    /// For each factor, its weight over each span.
    Gaussian(Vec<[f32; 3]>),
    /// The window's variance is a constant plus a slope times Heston's.
    Heston([f32; 2]),
}

/// A map from the state to uncorrelated variables of mean 0 and variance 1.
#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Variables {
    inverse_width: f32,
    readout: Readout,
    means: [f32; VARIABLES],
    /// Lower triangular.
    whitening: [[f32; VARIABLES]; VARIABLES],
}

/// The weighted means and covariances of what `values` gives for each block of `cloud`.
pub(crate) fn moments<const N: usize>(
    cloud: &Cloud,
    values: impl Fn(&[Row32]) -> [Row32; N] + Sync,
) -> ([f64; N], [[f64; N]; N]) {
    let sums = |chunk: &Chunk| {
        let (mut total, mut firsts, mut seconds) = (0.0, [0.0; N], [[0.0; N]; N]);
        for (state, weights) in chunk.rows.chunks_exact(cloud.width).zip(&chunk.weights) {
            let rows = values(state);
            for lane in 0..LANES {
                let (weight, point) = (f64::from(weights[lane]), rows.each_ref().map(|row| f64::from(row[lane])));
                total += weight;
                for i in 0..N {
                    firsts[i] += weight * point[i];
                    (0..N).for_each(|j| seconds[i][j] += weight * point[i] * point[j]);
                }
            }
        }
        (total, firsts, seconds)
    };
    let parts: Vec<_> = cloud.chunks.par_iter().map(sums).collect();
    let total: f64 = parts.iter().map(|part| part.0).sum();
    let means: [f64; N] = std::array::from_fn(|i| parts.iter().map(|part| part.1[i]).sum::<f64>() / total);
    let covariance =
        |i: usize, j: usize| parts.iter().map(|part| part.2[i][j]).sum::<f64>() / total - means[i] * means[j];
    (means, std::array::from_fn(|i| std::array::from_fn(|j| covariance(i, j))))
}

/// By Gram and Schmidt.
fn whitening(covariances: &[[f64; VARIABLES]; VARIABLES]) -> [[f64; VARIABLES]; VARIABLES] {
    let product = |a: &[f64; VARIABLES], b: &[f64; VARIABLES]| -> f64 {
        (0..VARIABLES).flat_map(|i| (0..VARIABLES).map(move |j| a[i] * covariances[i][j] * b[j])).sum()
    };
    let mut rows = [[0.0; VARIABLES]; VARIABLES];
    for i in 0..VARIABLES {
        let mut row = std::array::from_fn(|j| f64::from(i == j));
        for earlier in &rows[..i] {
            let shared = product(&row, earlier);
            row = std::array::from_fn(|j| row[j] - shared * earlier[j]);
        }
        let left = product(&row, &row);
        if left > (REDUNDANT * covariances[i][i]).max(1e-10) {
            rows[i] = row.map(|weight| weight / left.sqrt());
        }
    }
    rows
}

impl Variables {
    /// Those of `cloud`, whose nodes have `scale`.
    pub(crate) fn of(cloud: &Cloud, dynamics: &Dynamics, scale: f64) -> Self {
        let readout = match dynamics {
            Dynamics::Heston(parameters) => {
                let kept = mean_decay(parameters.kappa, VIX_TENOR);
                Readout::Heston([(parameters.theta / usual_variance(parameters) * (1.0 - kept)) as f32, kept as f32])
            }
            Dynamics::Bergomi(_) | Dynamics::Gaussian(_) | Dynamics::LocalVol => {
                let weights = |reversion: f64| SPANS.map(|span| mean_decay(reversion, span * VIX_TENOR) as f32);
                Readout::Gaussian(dynamics.gaussian_factors().iter().map(|factor| weights(factor.reversion)).collect())
            }
        };
        let inverse_width = (LINEAR_SHARE * scale).recip() as f32;
        let raw = Self { inverse_width, readout, means: [0.0; VARIABLES], whitening: Default::default() };
        let (means, covariances) = moments(cloud, |state| {
            cloud.isa.run(
                #[inline(always)]
                || raw.centred(state),
            )
        });
        Self {
            means: means.map(|x| x as f32),
            whitening: whitening(&covariances).map(|row| row.map(|x| x as f32)),
            ..raw
        }
    }

    #[inline(always)]
    fn centred(&self, state: &[Row32]) -> [Row32; VARIABLES] {
        let [mut spot, mut whole, mut start, mut multiplier, mut first] = [Lanes::splat(0.0_f32); VARIABLES];
        let (log_spot, latest) = (&state[LOG_SPOT], &state[LATEST]);
        for lane in 0..LANES {
            let x = log_spot[lane] * self.inverse_width;
            spot[lane] = simd::ln_f32(x.abs() + x.mul_add(x, 1.0).sqrt()).copysign(x);
            multiplier[lane] = simd::ln_f32(latest[lane]);
        }
        match &self.readout {
            Readout::Gaussian(weights) => {
                for (factor, weights) in state[FACTORS..].iter().zip(weights) {
                    for lane in 0..LANES {
                        whole[lane] = factor[lane].mul_add(weights[0], whole[lane]);
                        start[lane] = factor[lane].mul_add(weights[1], start[lane]);
                        first[lane] = factor[lane].mul_add(weights[2], first[lane]);
                    }
                }
            }
            &Readout::Heston([constant, slope]) => {
                let variance = &state[FACTORS];
                for lane in 0..LANES {
                    whole[lane] = simd::ln_f32(variance[lane].mul_add(slope, constant));
                }
            }
        }
        let mut rows = [spot, whole, start, multiplier, first];
        for (row, mean) in rows.iter_mut().zip(self.means) {
            for lane in 0..LANES {
                row[lane] -= mean;
            }
        }
        rows
    }

    #[inline(always)]
    pub(crate) fn at(&self, state: &[Row32]) -> [Row32; VARIABLES] {
        let (centred, mut rows) = (self.centred(state), [Lanes::splat(0.0_f32); VARIABLES]);
        for i in 0..VARIABLES {
            for j in 0..=i {
                for lane in 0..LANES {
                    rows[i][lane] = centred[j][lane].mul_add(self.whitening[i][j], rows[i][lane]);
                }
            }
        }
        rows
    }
}
