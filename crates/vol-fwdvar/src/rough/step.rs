//! One step of rough Bergomi, in single precision, for a block of paths.

use std::ops::RangeInclusive;

use vol_math::simd::{exp_f32, max, min, polynomial_f32};
use vol_mc::{LANES, Lanes};

use super::model::{RoughBergomi, RoughParameters};
use super::within_step::{Response, explained, tie};

/// The most that the weight on the square of a draw may be, which keeps its series short.
const MAX_SQUARE: f32 = 0.1;
/// The same for the spot's own draw, over its total vol.
const MAX_SPOT_BEND: f32 = 0.5;
/// Within these the cube of a step's vol is a normal number in single precision.
const MIN_LOG_VOL: f32 = -18.0;
const MAX_LOG_VOL: f32 = 10.0;

/// What one factor does over a step.
#[derive(Clone, Copy)]
pub(super) struct FactorStep {
    pub decay: f32,
    /// On the step's draw.
    pub gain: f32,
    /// Its part in the log of the step's vol.
    pub loading: f32,
}

pub(super) struct Step {
    /// The log of the total vol expected at the step's start, where all factors are zero.
    log_vol: f32,
    /// The share of the variance that the draw explains in the spot.
    pub explained: f32,
    /// On the square of the draw, in the log return over the total vol.
    square: f32,
    /// That of the correlation.
    sign: f32,
    /// As in [`Response`].
    own: f32,
    own_unexplained: f32,
    skewness: f32,
}

/// The sums of a run of steps.
pub(super) struct Sums {
    /// The part of the log spot that the variance's draws explain, whose exponential is a martingale.
    pub log_spot: Lanes<f32>,
    /// Kept only if asked for.
    pub variance: Lanes<f32>,
    /// The second and third moments of the rest of the log spot.
    pub unexplained: Lanes<f32>,
    pub third_moment: Lanes<f32>,
}

impl Sums {
    pub(super) const ZERO: Self = {
        let zero = Lanes::splat(0.0);
        Self { log_spot: zero, variance: zero, unexplained: zero, third_moment: zero }
    };
}

/// A move with mean `-variance / 2` and a weight `square` on `z² - 1`, whose exponential has mean 1.
#[inline(always)]
fn martingale_move(variance: f32, square: f32, z: f32) -> f32 {
    let square = min(MAX_SQUARE, max(-MAX_SQUARE, square));
    let from_square = square * square * polynomial_f32(square, [2.0, 8.0 / 3.0, 4.0, 6.4, 32.0 / 3.0]);
    let linear = (max(variance - from_square, 0.0) * square.mul_add(-2.0, 1.0)).sqrt();
    linear.mul_add(z, square.mul_add(z.mul_add(z, -1.0), -0.5 * variance))
}

/// The move of the log spot that the variance's draws leave unexplained, from the spot's own draw `z`.
#[inline(always)]
pub(super) fn unexplained_move(variance: f32, third_moment: f32, z: f32) -> f32 {
    let most = MAX_SPOT_BEND * variance.sqrt();
    let square = third_moment / max(6.0 * variance, f32::MIN_POSITIVE);
    martingale_move(variance, min(most, max(-most, square)), z)
}

impl Step {
    /// `known_variance` is that of the part of its log variance that the factors give before it.
    pub(super) fn new(
        model: &RoughBergomi,
        span: RangeInclusive<f64>,
        response: Response,
        known_variance: f64,
    ) -> Self {
        let (RoughParameters { hurst, eta, rho }, (start, end)) = (model.parameters(), span.into_inner());
        let power = 2.0 * hurst + 1.0;
        let whole_variance = eta * eta * (end.powf(power) - start.powf(power)) / (power * (end - start));
        let tied = rho * tie((whole_variance - known_variance).max(2.0 * response.own.powi(2)));
        let total_variance = (end - start) * model.curve().forward_variance(start..=end);
        Self {
            log_vol: (0.5 * total_variance.max(f64::MIN_POSITIVE).ln() - 0.25 * known_variance) as f32,
            explained: explained(tied, response.bend) as f32,
            square: (tied * response.bend) as f32,
            sign: rho.signum() as f32,
            own: response.own as f32,
            own_unexplained: response.own_unexplained as f32,
            skewness: response.skewness as f32,
        }
    }

    #[inline(always)]
    pub(super) fn advance(
        &self,
        factors: &[FactorStep],
        state: &mut [Lanes<f32>],
        z: &Lanes<f32>,
        integrate: bool,
        sums: &mut Sums,
    ) {
        let Self { explained, square, sign, own, own_unexplained, skewness, .. } = *self;
        let (mut vol, z) = (Lanes::splat(self.log_vol), *z);
        for (&FactorStep { decay, gain, loading }, state) in factors.iter().zip(state) {
            for lane in 0..LANES {
                vol[lane] = loading.mul_add(state[lane], vol[lane]);
                state[lane] = decay.mul_add(state[lane], gain * z[lane]);
            }
        }
        for lane in 0..LANES {
            vol[lane] = exp_f32(min(max(vol[lane], MIN_LOG_VOL), MAX_LOG_VOL));
        }
        for lane in 0..LANES {
            let (vol, z) = (vol[lane], z[lane]);
            let growth = exp_f32(own_unexplained * own_unexplained.mul_add(-0.5, z));
            sums.log_spot[lane] += martingale_move(explained * vol * vol, vol * square, sign * z);
            sums.unexplained[lane] += (1.0 - explained) * vol * vol * growth;
            sums.third_moment[lane] += skewness * vol * vol * vol;
        }
        if integrate {
            for lane in 0..LANES {
                sums.variance[lane] += vol[lane] * vol[lane] * exp_f32(own * own.mul_add(-0.5, z[lane]));
            }
        }
    }
}
