//! One step of Andersen's quadratic-exponential scheme, in single precision, for a block of paths.
//!
//! It is written in the shock to the variance over `eta`, so nothing is divided by `eta` and `eta = 0` is Black-Scholes.

use vol_math::simd::{ln_f32, max, min, polynomial_f32};
use vol_mc::{LANES, Lanes};

use crate::HestonParameters;
use crate::parameters::decay_means;

/// The most that `eta` times a step may be. It keeps the martingale correction finite, and its series short.
pub(crate) const MAX_ETA_STEP: f64 = 0.1;
/// Above this ratio of variance to squared mean, the next variance is exponential with an atom at zero.
const SWITCH: f32 = 1.5;
/// Up to this many exponential lanes are cheaper one by one than in a pass over all.
const FEW_LANES: u32 = 4;
const LEAST_MEAN: f32 = 1e-15;

/// What a step of one length needs.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Step {
    eta: f32,
    /// The next variance has mean `v + drift[0] + drift[1] v` and variance `eta² (spread[0] + spread[1] v)`.
    drift: [f32; 2],
    spread: [f32; 2],
    /// The integrated variance is `area[0] + area[1] (v + next)`: its best linear estimate, exact in the mean.
    area: [f32; 2],
    /// What the log spot takes of the shock.
    loading: f32,
    /// The share of the integrated variance that moves the spot independently of the variance.
    pub(crate) independent: f64,
}

/// The paths between two steps.
pub(crate) struct State {
    pub(crate) variance: Lanes<f32>,
    /// The part of the log spot that the variance's shocks explain, whose exponential is a martingale.
    pub(crate) log_spot: Lanes<f32>,
    pub(crate) integral: Lanes<f32>,
}

/// Minus the logarithm of the chance that a normal draw exceeds `z`, within 1e-6 relative from -1 to 7.
#[inline(always)]
fn exponential_draw(z: f32) -> f32 {
    // A Chebyshev fit, in (z - 3) / 4, of what exceeds z² / 2.
    const EXCESS: [f32; 15] = [
        2.1077263e0,
        1.1323959e0,
        -5.6447417e-1,
        3.356412e-1,
        -2.0189999e-1,
        1.1636108e-1,
        -6.097836e-2,
        2.4862718e-2,
        -7.1700383e-3,
        4.8741885e-3,
        3.219621e-4,
        -9.949303e-3,
        6.8065897e-3,
        1.5910184e-3,
        -1.8015252e-3,
    ];
    let z = max(z, -1.0);
    (0.5 * z).mul_add(z, polynomial_f32(min(z.mul_add(0.25, -0.75), 1.0), EXCESS))
}

impl Step {
    pub(crate) fn new(parameters: HestonParameters, length: f64) -> Self {
        let HestonParameters { kappa, theta, eta, rho, .. } = parameters;
        let (memory, decay) = (length * decay_means(kappa * length)[0], (-kappa * length).exp());
        let half = memory / (1.0 + decay);
        let explained = (2.0 * half / length).min(1.0) * rho * rho;
        Self {
            eta: eta as f32,
            drift: [kappa * theta * memory, -kappa * memory].map(|x| x as f32),
            spread: [0.5 * kappa * theta * memory * memory, decay * memory].map(|x| x as f32),
            area: [theta * (length - 2.0 * half).max(0.0), half].map(|x| x as f32),
            loading: (rho * (1.0 + kappa * half) - 0.5 * explained * half * eta) as f32,
            independent: 1.0 - explained,
        }
    }

    /// The next variance and the move of the log spot, where the variance is near zero.
    #[inline(always)]
    fn exponential(&self, mean: f32, ratio: f32, z: f32) -> (f32, f32) {
        let (loading, stretch) = (self.loading / self.eta, ratio.mul_add(0.5, 0.5));
        let draw = mean * stretch * max(exponential_draw(z) - ln_f32(stretch), 0.0);
        // The mean of exp(loading draw) is 1 + x.
        let x = loading * mean / (loading * mean).mul_add(-stretch, 1.0);
        let cumulant = x * polynomial_f32(x, [1.0, -0.5, 1.0 / 3.0, -0.25, 0.2, -1.0 / 6.0, 1.0 / 7.0]);
        (draw, loading.mul_add(draw, -cumulant))
    }

    #[inline(always)]
    pub(crate) fn advance(&self, state: &mut State, z: &Lanes<f32>) {
        let Self { eta, drift, spread, area, loading, .. } = *self;
        let [mut means, mut ratios, mut slopes, mut bends, mut next, mut moves] = [Lanes::splat(0.0_f32); 6];
        let mut exponentials = 0;
        for lane in 0..LANES {
            let v = state.variance[lane];
            let mean = max(v + drift[1].mul_add(v, drift[0]), LEAST_MEAN);
            let (over_mean, shock_variance) = (1.0 / mean, spread[1].mul_add(v, spread[0]));
            let ratio = eta * eta * (shock_variance * over_mean) * over_mean;
            exponentials += u32::from(ratio > SWITCH);

            // The shock will be slope z + bend (z² - 1).
            let root = min(ratio, SWITCH).mul_add(-0.5, 1.0).sqrt();
            let share = shock_variance / (1.0 + root);
            (slopes[lane], bends[lane]) = ((2.0 * share * root).sqrt(), 0.5 * eta * share * over_mean);
            (means[lane], ratios[lane]) = (mean, ratio);
        }
        for lane in 0..LANES {
            let (mean, slope, bend, z) = (means[lane], slopes[lane], bends[lane], z[lane]);
            let shock = bend.mul_add(z.mul_add(z, -1.0), slope * z);
            let (linear, square) = (loading * slope, loading * bend);
            let cumulant = (0.5 * linear * linear).mul_add(
                polynomial_f32(square, [1.0, 2.0, 4.0, 8.0, 16.0, 32.0]),
                square * square * polynomial_f32(square, [1.0, 4.0 / 3.0, 2.0, 3.2, 16.0 / 3.0]),
            );
            (next[lane], moves[lane]) = (max(eta.mul_add(shock, mean), 0.0), loading.mul_add(shock, -cumulant));
        }
        if exponentials > FEW_LANES {
            for lane in 0..LANES {
                let (draw, step) = self.exponential(means[lane], ratios[lane], z[lane]);
                let chosen = ratios[lane] > SWITCH;
                next[lane] = if chosen { draw } else { next[lane] };
                moves[lane] = if chosen { step } else { moves[lane] };
            }
        } else if exponentials > 0 {
            let mut chosen = 0_u64;
            for lane in 0..LANES {
                chosen |= u64::from(ratios[lane] > SWITCH) << lane;
            }
            while chosen != 0 {
                let lane = chosen.trailing_zeros() as usize;
                (next[lane], moves[lane]) = self.exponential(means[lane], ratios[lane], z[lane]);
                chosen &= chosen - 1;
            }
        }
        for lane in 0..LANES {
            state.integral[lane] += area[1].mul_add(state.variance[lane] + next[lane], area[0]);
            state.log_spot[lane] += moves[lane];
        }
        state.variance = next;
    }
}

#[cfg(test)]
mod tests {
    use vol_math::normal;

    use super::*;

    #[test]
    fn the_exponential_draw_is_the_log_of_the_normal_tail() {
        for z in (-100..700).map(|i| i as f32 / 100.0) {
            let exact = -normal::cdf(-f64::from(z)).ln();
            assert!((f64::from(exponential_draw(z)) - exact).abs() < 1e-6 * exact.max(1.0), "{z}");
        }
    }

    /// By quadrature over the draw, on both sides of the switch and at the longest step allowed.
    #[test]
    fn a_step_has_the_exact_moments_and_is_a_martingale() {
        let parameters = |v0, rho| HestonParameters { v0, kappa: 2.0, theta: 0.04, eta: 2.0, rho };
        for parameters in
            [0.0, 0.01, 0.1, 0.2, 1.0].into_iter().flat_map(|v0| [-1.0, 0.9].map(|rho| parameters(v0, rho)))
        {
            let length = MAX_ETA_STEP / parameters.eta;
            let (step, mut sums) = (Step::new(parameters, length), [0.0; 3]);
            for row in -256..256 {
                let (mut z, zero) = (Lanes::splat(0.0), Lanes::splat(0.0));
                (0..LANES).for_each(|lane| z[lane] = (row as f32 + lane as f32 / 64.0) / 32.0);
                let mut state = State { variance: Lanes::splat(parameters.v0 as f32), log_spot: zero, integral: zero };
                step.advance(&mut state, &z);
                for lane in 0..LANES {
                    let (weight, v) = (normal::pdf(z[lane].into()) / 2048.0, f64::from(state.variance[lane]));
                    let terms = [v, (v - parameters.mean_at(length)).powi(2), f64::from(state.log_spot[lane]).exp()];
                    sums = std::array::from_fn(|n| sums[n] + weight * terms[n]);
                }
            }
            let exact = [parameters.mean_at(length), parameters.variance_at(length)];
            assert!((0..2).all(|n| (sums[n] / exact[n] - 1.0).abs() < 2e-6), "{parameters:?}: {sums:?}");
            assert!((sums[2] - 1.0).abs() < 1e-7, "{parameters:?}: {sums:?}");
        }
    }
}
