//! Inversion of a transform at one point, to full relative accuracy.
//!
//! The contour crosses the real axis at the saddle of the integrand, so nothing cancels however far the tail. It is a
//! hyperbola that leans to where the integrand dies fastest, which the singularities allow because they all are real.
//! The trapezoid rule in the hyperbola's own parameter converges geometrically, and is refined until it has.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, PI};

use vol_math::simd::{self, Isa, max};

use crate::complex::{self, Complex, LANES, RAMP, Reals, Row, reals};
use crate::jumps::JumpTerm;
use crate::transform::Transform;

/// The relative gap allowed between a rule and the one of twice its step. The finer one is far better than this.
const TOLERANCE: f64 = 1e-10;
const MAX_HALVINGS: usize = 7;
/// The hyperbola is given up at this parameter, some 1e39 of its scales out.
const MAX_PARAMETER: f64 = 90.0;
/// A contour is given up if the integrand grows by the exponential of this, as its terms would cancel.
const MAX_GROWTH: f64 = 5.0;
/// The exponential of this is zero, whatever algebraic factor stands before it.
pub(crate) const UNDERFLOW: f64 = -800.0;

/// A stretch of the real axis, from a pole of the payoff's transform to the next singularity.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Strip {
    pub(crate) pole: f64,
    /// 1 or -1.
    pub(crate) direction: f64,
    pub(crate) width: f64,
}

/// Where a contour crosses the real axis.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Saddle {
    isa: Isa,
    jumps: Option<JumpTerm>,
    x: f64,
    pub(crate) z: f64,
    /// The distance over which the integrand changes there.
    scale: f64,
    /// `cumulant(z) - z x`, the logarithm of Chernoff's bound.
    pub(crate) level: f64,
}

impl Strip {
    /// From `pole` to the explosion of the moments.
    pub(crate) fn to_explosion(transform: &Transform, pole: f64, direction: f64) -> Self {
        Self { pole, direction, width: transform.reach(pole, direction) }
    }

    /// Evenly spaced orders from the pole outwards, as far as a log return of `total_vol` has use for.
    pub(crate) fn orders(&self, total_vol: f64) -> Reals {
        let step = self.direction * (0.98 * self.width).min(12.0 / total_vol) / LANES as f64;
        reals(|i| self.pole + step * (RAMP[i] + 1.0))
    }

    /// The least point of `cumulant(z) - z x`, kept from both ends by a logarithmic barrier.
    pub(crate) fn saddle(&self, transform: &Transform, x: f64) -> Saddle {
        let Self { pole, direction, width } = *self;
        // The search is in the logit of the share of the width, which resolves both ends.
        let (mut low, mut high) = ((1e-5 / width).ln().min(-12.0), 14.0);
        let mut rounds = 0;
        transform.isa.run(
            #[inline(always)]
            || loop {
                let step = (high - low) / (LANES - 1) as f64;
                let odds = reals(
                    #[inline(always)]
                    |i| simd::exp(step.mul_add(RAMP[i], low)),
                );
                let z = reals(
                    #[inline(always)]
                    |i| pole + direction * width * odds[i] / (1.0 + odds[i]),
                );
                let room = reals(
                    #[inline(always)]
                    |i| width * odds[i] / ((1.0 + odds[i]) * (1.0 + odds[i])),
                );
                let cumulants = transform.real_cumulants(z);
                // Counting the rounding error as height keeps the search out of where no digit is left.
                let height = reals(
                    #[inline(always)]
                    |i| cumulants[i] - z[i] * x - simd::ln(room[i]) + 1e-14 * (z[i] * x).abs(),
                );
                let best = (1..LANES).fold(0, |best, i| if height[i] < height[best] { i } else { best });
                let inner = best.clamp(1, LANES - 2);
                let bend = height[inner - 1] + height[inner + 1] - 2.0 * height[inner];
                rounds += 1;
                if bend < 0.5 && step < 1.0 || rounds == 8 {
                    let deviation = step / bend.max(1e-300).sqrt();
                    let scale = room[best] * (4.0 * deviation).min(1.0);
                    let Transform { isa, jumps, .. } = *transform;
                    break Saddle { isa, jumps, x, z: z[best], scale, level: cumulants[best] - z[best] * x };
                }
                (low, high) = (low + step * (inner - 1) as f64, low + step * (inner + 1) as f64);
            },
        )
    }
}

/// The sums of one pass along a hyperbola.
struct Sweep<const N: usize> {
    /// By lane, so that every second node is a rule of its own.
    sums: [Reals; N],
    /// The sum of the moduli of the first integrand.
    mass: f64,
    /// The most that jumps can hide of it between the nodes.
    unseen: f64,
}

impl Saddle {
    /// `(1 / 2 pi i) ∫ exp(cumulant(z) - z x - level) factor(z) dz` for each factor, or `None` if no contour converges.
    ///
    /// `integrand` gives the cumulants and the factors; convergence is judged on the first. Far out the integrand must
    /// die fastest at the angle `descent` from the vertical, positive to the right.
    #[inline(always)]
    pub(crate) fn integrate<const N: usize>(
        &self,
        descent: f64,
        integrand: impl Fn(&Row) -> (Row, [Row; N]),
    ) -> Option<[f64; N]> {
        // Near the saddle the integrand is Gaussian and dies within 45 degrees of the vertical.
        let (left, right) = ((descent - FRAC_PI_2).max(-FRAC_PI_4), (descent + FRAC_PI_2).min(FRAC_PI_4));
        let (lean, first_step) = (0.5 * (left + right), (right - left) / 18.0);
        'leans: for lean in [lean, 0.25 * lean, 0.0, -0.1, 0.1] {
            let (mut step, mut offset, mut total) = (first_step, 0.0, [0.0; N]);
            for _ in 0..=MAX_HALVINGS {
                let Some(Sweep { sums, mass, unseen }) = self.isa.run(
                    #[inline(always)]
                    || self.sweep(lean, step, offset, &integrand),
                ) else {
                    continue 'leans;
                };
                let rule = sums.map(|lanes| step * lanes.iter().sum::<f64>());
                let coarse;
                if offset == 0.0 {
                    (coarse, total) = (2.0 * step * sums[0].iter().step_by(2).sum::<f64>(), rule);
                } else {
                    (coarse, total) = (total[0], std::array::from_fn(|n| 0.5 * (total[n] + rule[n])));
                }
                let rounding = 4e-15 * (1.0 + (self.z * self.x).abs() + self.level.abs() + self.scale * self.x.abs());
                if (total[0] - coarse).abs() + step * unseen <= TOLERANCE * total[0].abs() + rounding * step * mass {
                    return Some(total.map(|sum| sum / PI));
                }
                step *= if offset == 0.0 { 1.0 } else { 0.5 };
                offset = 0.5;
            }
        }
        None
    }

    /// As [`Self::integrate`] for the cumulant of `transform` and one factor.
    #[inline(always)]
    pub(crate) fn invert(&self, transform: &Transform, descent: f64, factor: impl Fn(&Row) -> Row) -> Option<f64> {
        let whole = self.integrate(
            descent,
            #[inline(always)]
            |z| (transform.cumulants(z), [factor(z)]),
        );
        whole.map(|[integral]| integral).or_else(|| self.invert_by_jump_count(transform, descent, &factor))
    }

    /// Jumps of nearly one size make the integrand grow on whichever side the contour leans. Given their number it is
    /// as tame as without them, so each number gets its own contour.
    #[cold]
    fn invert_by_jump_count(&self, transform: &Transform, descent: f64, factor: &dyn Fn(&Row) -> Row) -> Option<f64> {
        let (jumps, diffusion) = (self.jumps?, transform.with_jumps(None));
        let given = |count: usize| {
            let log_term = jumps.given_count(count);
            let cumulants = |z: &Row| {
                let diffusive = diffusion.cumulants(z);
                Row::from_fn(|i| diffusive.get(i) + log_term(z.get(i)))
            };
            let peak = cumulants(&Row::real([self.z; LANES])).re[0] - self.z * self.x;
            let saddle = Self { jumps: None, level: peak, ..*self };
            let along = |descent| saddle.integrate(descent, |z| (cumulants(z), [factor(z)]));
            let [integral] = [descent, -FRAC_PI_2, FRAC_PI_2].into_iter().find_map(along)?;
            Some(integral * (peak - self.level).exp())
        };
        jumps.likely_counts(self.z)?.map(given).sum()
    }

    /// Sums over the parameters `step (offset + j)` of the upper half of the hyperbola, until the terms are negligible.
    #[inline(always)]
    fn sweep<const N: usize>(
        &self,
        lean: f64,
        step: f64,
        offset: f64,
        integrand: &impl Fn(&Row) -> (Row, [Row; N]),
    ) -> Option<Sweep<N>> {
        let Complex { re: upward, im: sideways } = complex::cis(lean) * self.scale;
        let mut sweep = Sweep { sums: [[0.0; LANES]; N], mass: 0.0, unseen: 0.0 };
        let mut first = offset;
        while first * step < MAX_PARAMETER {
            let (mut z, mut tangent) = (Row::ZERO, Row::ZERO);
            for (i, lane) in RAMP.iter().enumerate() {
                let growth = simd::exp(step * (first + lane));
                let (cosh, sinh) = (0.5 * (growth + 1.0 / growth), 0.5 * (growth - 1.0 / growth));
                let weight = if first + lane == 0.0 { 0.5 } else { 1.0 };
                z.set(i, Complex::new(sideways.mul_add(cosh - 1.0, self.z), upward * sinh));
                tangent.set(i, Complex::new(sideways * sinh, upward * cosh) * weight);
            }
            let (cumulants, factors) = integrand(&z);
            let (mut height, mut size) = ([0.0; LANES], [0.0; LANES]);
            let mut common = Row::ZERO;
            for i in 0..LANES {
                let exponent = cumulants.get(i) - z.get(i) * self.x - self.level;
                common.set(i, complex::exp(exponent) * tangent.get(i));
                let term = common.get(i) * factors[0].get(i);
                (height[i], size[i]) = (exponent.re, term.re.abs() + term.im.abs());
            }
            for (sums, factor) in sweep.sums.iter_mut().zip(&factors) {
                for (i, sum) in sums.iter_mut().enumerate() {
                    *sum += (common.get(i) * factor.get(i)).im;
                }
            }
            sweep.mass += size.iter().sum::<f64>();
            if let Some(jumps) = &self.jumps {
                sweep.unseen +=
                    jumps.unseen(self.isa, &z).iter().zip(size).map(|(gain, size)| gain * size).sum::<f64>();
                (sweep.unseen <= MAX_GROWTH.exp() * sweep.mass).then_some(())?;
            }
            if !sweep.mass.is_finite() || height.iter().any(|&height| height > MAX_GROWTH) {
                return None;
            }
            let (last, negligible) = (max(size[LANES - 2], size[LANES - 1]), 1e-16 * step * sweep.mass);
            let stays_so = |jumps: JumpTerm| last * simd::exp(jumps.revival(z.get(LANES - 1))) <= negligible;
            if last <= negligible && self.jumps.is_none_or(stays_so) {
                return Some(sweep);
            }
            first += LANES as f64;
        }
        None
    }
}
