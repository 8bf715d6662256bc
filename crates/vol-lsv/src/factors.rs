//! One step of the dynamics.
//!
//! A Gaussian factor takes in its Brownian increment times the mean decay over the step, and acts on the steps after.
//! Its whole effect on later variance is then exact, however fast it reverts. Heston's next variance is lognormal with
//! the exact mean and variance, which unlike a scheme that switches is smooth in the parameters.

use vol_heston::HestonParameters;
use vol_math::simd::{exp_f32, ln_f32, max, min};
use vol_mc::{LANES, Lanes};

use crate::Dynamics;
use crate::dynamics::{GaussianFactor, MAX_DRIVERS, mean_decay};
use crate::schedule::Schedule;
use crate::state::{FACTORS, LOG_SPOT, Row32, VOL};

/// Bounds on the log of the dynamics' vol, which keep its fourth power in single precision.
const LOG_VOL_RANGE: [f32; 2] = [-12.0, 8.0];
/// The least variance of Heston's, in units of its usual level.
const LEAST_VARIANCE: f32 = 1e-9;

/// A factor of the log of the vol.
#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
struct Reversion {
    decay: f32,
    loadings: [f32; MAX_DRIVERS],
}

#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
enum Move {
    /// The offset gives variance a mean of 1.
    Gaussian { factors: Vec<Reversion>, offset: f32 },
    /// Each pair is a constant and a slope in the variance: of the next one's mean, of its variance, and of the mean
    /// over a step.
    Heston { mean: [f32; 2], spread: [f32; 2], average: [f32; 2], loadings: [f32; 2] },
}

/// The dynamics on a schedule.
#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Factors {
    pub dynamics: Dynamics,
    /// The normal draws of a step; the first is the spot's.
    pub drivers: usize,
    /// The state today.
    start: Vec<f32>,
    moves: Vec<Move>,
}

/// The variance that Heston's state is in units of.
pub(crate) fn usual_variance(parameters: &HestonParameters) -> f64 {
    parameters.v0.max(parameters.theta)
}

fn gaussian_moves(factors: &[GaussianFactor], lengths: impl Iterator<Item = f64>) -> Vec<Move> {
    let count = factors.len();
    let mut covariances = vec![0.0; count * count];
    let step = |length: f64| {
        let reversion = |factor: &GaussianFactor| {
            let size = 0.5 * mean_decay(factor.reversion, length) * length.sqrt();
            let loadings = std::array::from_fn(|i| factor.loadings.get(i).map_or(0.0, |own| (size * own) as f32));
            Reversion { decay: (-(factor.reversion * length).min(30.0)).exp() as f32, loadings }
        };
        let factors: Vec<Reversion> = factors.iter().map(reversion).collect();
        for (index, covariance) in covariances.iter_mut().enumerate() {
            let (one, other) = (&factors[index / count], &factors[index % count]);
            let added: f32 = one.loadings.iter().zip(other.loadings).map(|(a, b)| a * b).sum();
            *covariance = *covariance * f64::from(one.decay) * f64::from(other.decay) + f64::from(added);
        }
        Move::Gaussian { factors, offset: -covariances.iter().sum::<f64>() as f32 }
    };
    lengths.map(step).collect()
}

fn heston_move(parameters: &HestonParameters, length: f64) -> Move {
    let HestonParameters { kappa, eta, rho, .. } = *parameters;
    let level = usual_variance(parameters);
    let (theta, shock) = (parameters.theta / level, eta * eta / level);
    let (decay, kept) = ((-kappa * length).exp(), mean_decay(kappa, length));
    let single = |pair: [f64; 2]| pair.map(|x| x as f32);
    Move::Heston {
        mean: single([theta * (1.0 - decay), decay]),
        spread: single([0.5 * theta * (1.0 - decay), decay].map(|x| x * shock * kept * length)),
        average: single([theta * (1.0 - kept), kept]),
        loadings: single([rho, (1.0 - rho * rho).sqrt()]),
    }
}

impl Factors {
    pub(crate) fn new(dynamics: &Dynamics, schedule: &Schedule) -> Self {
        let lengths = (0..schedule.steps()).map(|step| schedule.length(step));
        let mut start = vec![1.0; FACTORS];
        start[LOG_SPOT] = 0.0;
        let (drivers, moves) = match dynamics {
            Dynamics::Heston(parameters) => {
                start.push(max((parameters.v0 / usual_variance(parameters)) as f32, LEAST_VARIANCE));
                start[VOL] = start[FACTORS].sqrt();
                (2, lengths.map(|length| heston_move(parameters, length)).collect())
            }
            Dynamics::Bergomi(_) | Dynamics::Gaussian(_) | Dynamics::LocalVol => {
                let factors = dynamics.gaussian_factors();
                start.resize(FACTORS + factors.len(), 0.0);
                let drivers = factors.iter().map(|factor| factor.loadings.len()).fold(1, usize::max);
                (drivers, gaussian_moves(&factors, lengths))
            }
        };
        Self { dynamics: dynamics.clone(), drivers, start, moves }
    }

    /// The rows of a block's state.
    pub(crate) fn width(&self) -> usize {
        self.start.len()
    }

    pub(crate) fn today(&self) -> impl Iterator<Item = Row32> {
        self.start.iter().map(|&value| Lanes::splat(value))
    }

    /// For each driver, about how much a unit shock adds to the log of the variance over the next `years`, times them.
    pub(crate) fn response(&self, years: f64) -> [f64; MAX_DRIVERS] {
        let factors = match self.dynamics {
            Dynamics::Heston(ref parameters @ HestonParameters { kappa, eta, rho, .. }) => {
                let size = eta / usual_variance(parameters).sqrt();
                vec![GaussianFactor::new(kappa, vec![size * rho, size * (1.0 - rho * rho).sqrt()])]
            }
            Dynamics::Bergomi(_) | Dynamics::Gaussian(_) | Dynamics::LocalVol => self.dynamics.gaussian_factors(),
        };
        let part = |factor: &GaussianFactor, driver: usize| {
            factor.loadings.get(driver).unwrap_or(&0.0) * years * mean_decay(factor.reversion, years)
        };
        std::array::from_fn(|driver| factors.iter().map(|factor| part(factor, driver)).sum())
    }

    /// Moves the factors of `state` over `step`, and sets the vol of the step after.
    #[inline(always)]
    pub(crate) fn advance(&self, step: usize, state: &mut [Row32], draws: &[Row32]) {
        let (common, own) = state.split_at_mut(FACTORS);
        let vol = &mut common[VOL];
        match &self.moves[step] {
            Move::Gaussian { factors, offset } => {
                let mut log_vol = Lanes::splat(*offset);
                for (row, Reversion { decay, loadings }) in own.iter_mut().zip(factors) {
                    let mut factor = *row;
                    for lane in 0..LANES {
                        factor[lane] *= decay;
                    }
                    for (draw, &loading) in draws.iter().zip(loadings) {
                        for lane in 0..LANES {
                            factor[lane] = draw[lane].mul_add(loading, factor[lane]);
                        }
                    }
                    for lane in 0..LANES {
                        log_vol[lane] += factor[lane];
                    }
                    *row = factor;
                }
                for lane in 0..LANES {
                    vol[lane] = exp_f32(min(max(log_vol[lane], LOG_VOL_RANGE[0]), LOG_VOL_RANGE[1]));
                }
            }
            &Move::Heston { mean, spread, average, loadings } => {
                let (mut variance, mut log_spread) = (own[0], Lanes::splat(0.0_f32));
                for lane in 0..LANES {
                    let expected = max(mean[1].mul_add(variance[lane], mean[0]), LEAST_VARIANCE);
                    log_spread[lane] =
                        ln_f32(1.0 + spread[1].mul_add(variance[lane], spread[0]) / (expected * expected));
                    variance[lane] = expected;
                }
                let (with_spot, apart) = (&draws[0], &draws[1]);
                for lane in 0..LANES {
                    let draw = with_spot[lane].mul_add(loadings[0], loadings[1] * apart[lane]);
                    let growth = exp_f32(log_spread[lane].sqrt().mul_add(draw, -0.5 * log_spread[lane]));
                    variance[lane] = min(max(variance[lane] * growth, LEAST_VARIANCE), 1e6);
                }
                for lane in 0..LANES {
                    vol[lane] = average[1].mul_add(variance[lane], average[0]).sqrt();
                }
                own[0] = variance;
            }
        }
    }
}
