//! Prices under a mixture of lognormal laws, in a loop that vectorises.

use vol_math::normal::SQRT_TAU;
use vol_math::simd::{self, Isa};

use super::targets::Target;

/// Mills's ratio, the normal tail over the density, for `x ≥ 0`: a Chebyshev fit that is good to 1e-11 of it.
#[inline(always)]
fn mills_ratio(x: f64) -> f64 {
    const FIT: [f64; 17] = [
        0.3856162094306306,
        0.3335733190403852,
        0.2483094123196452,
        0.157182214984504,
        0.08272894291552176,
        0.03465094857699237,
        0.010425103726343178,
        0.0015006453638062192,
        -0.00040001302411170277,
        -0.00027313370814667216,
        -2.969634555060396e-05,
        2.4872460261521192e-05,
        8.225044107597794e-06,
        -1.90924640813812e-06,
        -1.2303681707153581e-06,
        1.1118648414449502e-07,
        1.1495956550943742e-07,
    ];
    let t = 5.0 / (5.0 + x);
    t * simd::polynomial(t.mul_add(2.0, -1.0), FIT)
}

const LANES: usize = 8;

/// Lognormal laws of spot over forward, with their probabilities. `N` is a multiple of [`LANES`].
pub(super) struct Mixture<const N: usize> {
    pub(super) probabilities: [f64; N],
    pub(super) log_forwards: [f64; N],
    pub(super) total_vols: [f64; N],
}

/// The derivatives of one option's price in the log forward and the total vol of each law.
#[derive(Clone)]
#[repr(align(64))]
pub(super) struct Greeks<const N: usize> {
    deltas: [f64; N],
    vegas: [f64; N],
}

impl<const N: usize> Greeks<N> {
    pub(super) const ZERO: Self = Self { deltas: [0.0; N], vegas: [0.0; N] };
}

#[inline(always)]
fn total<const N: usize>(terms: &[f64; N]) -> f64 {
    const { assert!(N.is_multiple_of(LANES)) };
    let mut sums = [0.0; LANES];
    for terms in terms.as_chunks::<LANES>().0 {
        for i in 0..LANES {
            sums[i] += terms[i];
        }
    }
    // The compiler vectorises the loop above only if its result is stored.
    let sums = std::hint::black_box(&sums);
    ((sums[0] + sums[4]) + (sums[2] + sums[6])) + ((sums[1] + sums[5]) + (sums[3] + sums[7]))
}

impl<const N: usize> Mixture<N> {
    /// The error in the price of each option, over its scale. It fills in the `greeks` of each.
    pub(super) fn errors(&self, options: &[Target], greeks: &mut [Greeks<N>]) -> Vec<f64> {
        let mut errors = Vec::with_capacity(options.len());
        Isa::detect().run(
            #[inline(always)]
            || {
                let (mut forwards, mut inverse_vols) = ([0.0; N], [0.0; N]);
                for i in 0..N {
                    (forwards[i], inverse_vols[i]) = (simd::exp(self.log_forwards[i]), self.total_vols[i].recip());
                }
                for (option, greeks) in options.iter().zip(greeks) {
                    let price = self.price(option.k, &forwards, &inverse_vols, greeks);
                    errors.push((price - option.price) / option.scale);
                }
            },
        );
        errors
    }

    /// The out-of-the-money price at `k`. Short loops let the processor overlap their steps.
    #[inline(always)]
    fn price(&self, k: f64, forwards: &[f64; N], inverse_vols: &[f64; N], greeks: &mut Greeks<N>) -> f64 {
        let (strike, sign) = (k.exp(), if k < 0.0 { -1.0 } else { 1.0 });
        let [mut distances, mut densities, mut nears, mut fars, mut terms] = [[0.0; N]; 5];
        for i in 0..N {
            let (distance, half) = ((k - self.log_forwards[i]).abs() * inverse_vols[i], 0.5 * self.total_vols[i]);
            // Both of Black's terms are this density times a Mills ratio.
            let exponent = 0.5 * (k + self.log_forwards[i] - distance * distance - half * half);
            (distances[i], densities[i]) = (distance, simd::exp(simd::max(exponent, -600.0)) * (1.0 / SQRT_TAU));
        }
        for i in 0..N {
            let half = 0.5 * self.total_vols[i];
            (nears[i], fars[i]) = (mills_ratio((distances[i] - half).abs()), mills_ratio(distances[i] + half));
        }
        for i in 0..N {
            let (near, far) = (densities[i] * nears[i], densities[i] * fars[i]);
            let near =
                if distances[i] < 0.5 * self.total_vols[i] { simd::min(forwards[i], strike) - near } else { near };
            let is_below = forwards[i] < strike;
            let held = if is_below == (k < 0.0) { sign * forwards[i] } else { 0.0 };
            terms[i] = self.probabilities[i] * (simd::max(sign * (forwards[i] - strike), 0.0) + (near - far));
            greeks.deltas[i] = self.probabilities[i] * (held + if is_below { near } else { -far });
            greeks.vegas[i] = self.probabilities[i] * densities[i];
        }
        total(&terms)
    }

    /// The derivative of each error in a parameter, a `step` of which turns this mixture into `moved`.
    pub(super) fn slopes(&self, moved: &Self, step: f64, options: &[Target], greeks: &[Greeks<N>]) -> Vec<f64> {
        let mut slopes = Vec::with_capacity(options.len());
        Isa::detect().run(
            #[inline(always)]
            || {
                let [mut forward_moves, mut vol_moves] = [[0.0; N]; 2];
                for i in 0..N {
                    forward_moves[i] = moved.log_forwards[i] - self.log_forwards[i];
                    vol_moves[i] = moved.total_vols[i] - self.total_vols[i];
                }
                for (option, Greeks { deltas, vegas }) in options.iter().zip(greeks) {
                    let mut terms = [0.0; N];
                    for i in 0..N {
                        terms[i] = deltas[i].mul_add(forward_moves[i], vegas[i] * vol_moves[i]);
                    }
                    slopes.push(total(&terms) / (step * option.scale));
                }
            },
        );
        slopes
    }
}

#[cfg(test)]
mod tests {
    use vol_bs::Moneyness;

    use super::*;

    #[test]
    fn one_law_has_blacks_prices_and_their_slopes() {
        for total_vol in [0.002, 0.2, 5.0] {
            for (deviations, shift) in [(-8.0, 0.0), (-0.3, -1.0), (0.0, 0.0), (0.1, 2.0), (6.0, -1.0)] {
                let (k, shift): (f64, f64) = (deviations * total_vol, shift * total_vol);
                let black = |shift: f64, total_vol| {
                    shift.exp() * Moneyness(k - shift).price(Moneyness(k).otm_option(), total_vol)
                };
                let mixture = |shift, total_vol| Mixture {
                    probabilities: [1.0 / LANES as f64; LANES],
                    log_forwards: [shift; LANES],
                    total_vols: [total_vol; LANES],
                };
                let (price, own) = (black(shift, total_vol), mixture(shift, total_vol));
                let (options, mut greeks) = ([Target { k, price, scale: price }], [Greeks::ZERO]);
                assert!(own.errors(&options, &mut greeks)[0].abs() < 1e-8, "{k}, {total_vol}");
                let step = 1e-6 * total_vol;
                let slope = own.slopes(&mixture(shift + step, total_vol + 2.0 * step), step, &options, &greeks)[0];
                let rise = black(shift + step, total_vol + 2.0 * step) - black(shift - step, total_vol - 2.0 * step);
                assert!((2.0 * step * price * slope / rise - 1.0).abs() < 1e-5, "{k}, {total_vol}");
            }
        }
    }
}
