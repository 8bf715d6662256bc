//! One step of rough Bergomi, in single precision, for a block of paths.

use std::ops::RangeInclusive;

use vol_math::simd::{exp_f32, max, min, polynomial_f32};
use vol_mc::{LANES, Lanes};

use super::memory::FactorStep;
use super::model::{RoughBergomi, RoughParameters};
use super::within_step::{Response, explained, tie};

/// The most that the weight on the square of a draw may be, which keeps its series short.
const MAX_SQUARE: f32 = 0.1;
/// The same for the spot's own draw, over its total vol.
const MAX_SPOT_BEND: f32 = 0.5;
/// Within these the cube of a step's vol is a normal number in single precision.
const MIN_VOL: f32 = 1.5e-8;
const MAX_VOL: f32 = 2.2e4;

pub(super) struct Step {
    /// The total vol expected at the step's start, where all factors are zero.
    vol: f32,
    /// The share of the variance that the draw explains in the spot.
    pub explained: f32,
    /// The mean of the rest of the variance.
    pub mean_unexplained: f64,
    /// The rest of the variance over the square of the total vol, where the draw is zero.
    unexplained: f32,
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
        let explained = explained(tied, response.bend) as f32;
        Self {
            vol: (total_variance.max(0.0).sqrt() * (-0.25 * known_variance).exp()) as f32,
            explained,
            mean_unexplained: total_variance * f64::from(1.0 - explained),
            unexplained: (1.0 - explained) * (-0.5 * response.own_unexplained.powi(2)).exp() as f32,
            square: (tied * response.bend) as f32,
            sign: rho.signum() as f32,
            own: response.own as f32,
            own_unexplained: response.own_unexplained as f32,
            skewness: response.skewness as f32,
        }
    }

    /// Adds the step to the first of `sums`. A second is that of the mirror path, whose draws have the other sign.
    #[inline(always)]
    pub(super) fn advance<const SIDES: usize>(
        &self,
        factors: &[FactorStep],
        state: &mut [Lanes<f32>],
        z: &Lanes<f32>,
        integrate: bool,
        sums: &mut [Sums; SIDES],
    ) {
        let ([mut from_past, mut from_draw], mut z) = ([Lanes::splat(0.0); 2], *z);
        for (&FactorStep { decay, loading }, state) in factors.iter().zip(state) {
            for lane in 0..LANES {
                from_past[lane] = loading.mul_add(state[lane], from_past[lane]);
                state[lane] = decay.mul_add(state[lane], z[lane]);
            }
        }
        for lane in 0..LANES {
            (from_past[lane], from_draw[lane]) = (exp_f32(from_past[lane]), exp_f32(self.own_unexplained * z[lane]));
        }
        self.add(&from_past, &from_draw, &z, integrate, &mut sums[0]);
        if let Some(mirror) = sums.get_mut(1) {
            for lane in 0..LANES {
                (from_past[lane], from_draw[lane], z[lane]) = (1.0 / from_past[lane], 1.0 / from_draw[lane], -z[lane]);
            }
            self.add(&from_past, &from_draw, &z, integrate, mirror);
        }
    }

    /// The past multiplies the step's vol by `from_past`, and its draw `z` the unexplained variance by `from_draw`.
    #[inline(always)]
    fn add(&self, from_past: &Lanes<f32>, from_draw: &Lanes<f32>, z: &Lanes<f32>, integrate: bool, sums: &mut Sums) {
        let Self { explained, unexplained, square, sign, own, skewness, .. } = *self;
        let mut vol = Lanes::splat(self.vol);
        for lane in 0..LANES {
            vol[lane] = min(max(vol[lane] * from_past[lane], MIN_VOL), MAX_VOL);
            let (vol, variance) = (vol[lane], vol[lane] * vol[lane]);
            sums.log_spot[lane] += martingale_move(explained * variance, vol * square, sign * z[lane]);
            sums.unexplained[lane] = variance.mul_add(unexplained * from_draw[lane], sums.unexplained[lane]);
            sums.third_moment[lane] = variance.mul_add(skewness * vol, sums.third_moment[lane]);
        }
        if integrate {
            for lane in 0..LANES {
                sums.variance[lane] += vol[lane] * vol[lane] * exp_f32(own * own.mul_add(-0.5, z[lane]));
            }
        }
    }
}
