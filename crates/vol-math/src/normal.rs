//! The standard normal law, with full relative accuracy in the tails.

use implied_vol::{DefaultSpecialFn, SpecialFn};

/// The square root of two pi.
pub const SQRT_TAU: f64 = 2.506_628_274_631_000_7;

/// The density at `z`.
#[inline]
pub fn pdf(z: f64) -> f64 {
    (-0.5 * z * z).exp() / SQRT_TAU
}

/// The probability of a draw below `z`.
#[inline]
pub fn cdf(z: f64) -> f64 {
    if z < -40.0 { 0.0 } else { DefaultSpecialFn::norm_cdf(z) }
}

/// The inverse of [`cdf`]: infinite at 0 and 1.
#[inline]
pub fn quantile(probability: f64) -> f64 {
    if probability <= 0.0 {
        f64::NEG_INFINITY
    } else if probability >= 1.0 {
        f64::INFINITY
    } else {
        DefaultSpecialFn::inverse_norm_cdf(probability)
    }
}

/// `exp(x²) erfc(x)`, which does not underflow for large `x`.
#[inline]
pub fn erfcx(x: f64) -> f64 {
    DefaultSpecialFn::erfcx(x)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tails_keep_their_relative_accuracy() {
        assert!((cdf(-10.0) / 7.619_853_024_160_527e-24 - 1.0).abs() < 1e-14);
        assert!((quantile(7.619_853_024_160_527e-24) + 10.0).abs() < 1e-13);
        assert_eq!((cdf(f64::NEG_INFINITY), cdf(f64::INFINITY)), (0.0, 1.0));
    }
}
