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

/// Lognormal laws of spot over forward, with their probabilities.
pub(super) struct Mixture<const N: usize> {
    pub(super) probabilities: [f64; N],
    pub(super) log_forwards: [f64; N],
    pub(super) total_vols: [f64; N],
}

impl<const N: usize> Mixture<N> {
    /// The error in the price of each option, over its scale.
    pub(super) fn errors(&self, options: &[Target]) -> Vec<f64> {
        let (forwards, inverse_vols) = (self.log_forwards.map(f64::exp), self.total_vols.map(f64::recip));
        let mut errors = Vec::with_capacity(options.len());
        Isa::detect().run(
            #[inline(always)]
            || {
                for option in options {
                    let (strike, sign) = (option.k.exp(), if option.k < 0.0 { -1.0 } else { 1.0 });
                    let mut terms = [0.0; N];
                    for i in 0..N {
                        let (distance, half) =
                            ((option.k - self.log_forwards[i]).abs() * inverse_vols[i], 0.5 * self.total_vols[i]);
                        // Both of Black's terms are this density times a Mills ratio.
                        let exponent = 0.5 * (option.k + self.log_forwards[i] - distance * distance - half * half);
                        let density = simd::exp(simd::max(exponent, -600.0)) * (1.0 / SQRT_TAU);
                        let near = density * mills_ratio((distance - half).abs());
                        let near = if distance < half { simd::min(forwards[i], strike) - near } else { near };
                        let time_value = near - density * mills_ratio(distance + half);
                        terms[i] = self.probabilities[i] * (simd::max(sign * (forwards[i] - strike), 0.0) + time_value);
                    }
                    errors.push((terms.iter().sum::<f64>() - option.price) / option.scale);
                }
            },
        );
        errors
    }
}

#[cfg(test)]
mod tests {
    use vol_bs::Moneyness;

    use super::*;

    #[test]
    fn one_law_has_blacks_prices() {
        for total_vol in [0.002, 0.2, 5.0] {
            for (deviations, shift) in [(-8.0, 0.0), (-0.3, -1.0), (0.0, 0.0), (0.1, 2.0), (6.0, -1.0)] {
                let (k, shift): (f64, f64) = (deviations * total_vol, shift * total_vol);
                let price = shift.exp() * Moneyness(k - shift).price(Moneyness(k).otm_option(), total_vol);
                let mixture = Mixture { probabilities: [1.0], log_forwards: [shift], total_vols: [total_vol] };
                assert!(mixture.errors(&[Target { k, price, scale: price }])[0].abs() < 1e-8, "{k}, {total_vol}");
            }
        }
    }
}
