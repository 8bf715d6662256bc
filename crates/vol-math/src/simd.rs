//! Branch-free kernels that the compiler vectorises, and the choice of instruction set at run time.
//!
//! Write a plain loop over arrays, call only `#[inline(always)]` functions in it, and hand it to [`Isa::run`] in an
//! `#[inline(always)]` closure. Every kernel uses fused multiply-adds and no reordered sums, so all instruction sets
//! give it the same bits. A processor with no fused multiply-add (x86 before 2013) emulates it, slowly. That promise ends
//! at the kernels: on such a processor the system's `exp` and `ln`, and matrix products, round differently.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};

use fearless_simd::{Level, dispatch};

use crate::normal::SQRT_TAU;

/// An instruction set that this processor has.
///
/// ```
/// use vol_math::simd::{Isa, exp};
///
/// let mut row = [1.0; 64];
/// Isa::detect().run(
///     #[inline(always)]
///     || row.iter_mut().for_each(|x| *x = exp(*x)),
/// );
/// assert!((row[0] - std::f64::consts::E).abs() < 1e-15);
/// ```
#[derive(Debug, Clone, Copy)]
pub struct Isa(Level);

impl Isa {
    /// The widest one available: AVX-512, AVX2 or NEON.
    pub fn detect() -> Self {
        Self(Level::new())
    }

    /// The one that every processor of the build's target has.
    pub fn portable() -> Self {
        Self(Level::baseline())
    }

    /// Calls `kernel`, compiled for this instruction set as far as it is inlined.
    #[inline(always)]
    pub fn run<R>(self, kernel: impl FnOnce() -> R) -> R {
        dispatch!(self.0, _simd => kernel())
    }
}

/// The larger of two numbers in one instruction; `b` if either is NaN.
#[inline(always)]
pub fn max<T: PartialOrd>(a: T, b: T) -> T {
    if a > b { a } else { b }
}

/// The smaller of two numbers in one instruction; `b` if either is NaN.
#[inline(always)]
pub fn min<T: PartialOrd>(a: T, b: T) -> T {
    if a < b { a } else { b }
}

macro_rules! horner {
    ($name:ident, $float:ty) => {
        /// The polynomial with `coefficients`, constant term first, at `x`.
        #[inline(always)]
        pub fn $name<const N: usize>(x: $float, coefficients: [$float; N]) -> $float {
            let mut sum = coefficients[N - 1];
            for i in (0..N - 1).rev() {
                sum = sum.mul_add(x, coefficients[i]);
            }
            sum
        }
    };
}
horner!(polynomial, f64);
horner!(polynomial_f32, f32);

/// What `LN_2` leaves out of the logarithm of 2.
const LN_2_REST: f64 = 2.319_046_813_846_299_6e-17;

/// The exponential, within 2 ulp. The argument is clamped to ±708.
#[inline(always)]
pub fn exp(x: f64) -> f64 {
    // Adding this rounds to an integer and leaves it in the low bits.
    const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;
    const TAYLOR: [f64; 14] = {
        let (mut terms, mut i) = ([1.0; 14], 1);
        while i < 14 {
            terms[i] = terms[i - 1] / i as f64;
            i += 1;
        }
        terms
    };
    let x = min(708.0, max(-708.0, x));
    let shifted = x.mul_add(LOG2_E, ROUNDER);
    let n = shifted - ROUNDER;
    let rest = n.mul_add(-LN_2_REST, n.mul_add(-LN_2, x));
    polynomial(rest, TAYLOR) * f64::from_bits(shifted.to_bits().wrapping_add(1023) << 52)
}

/// The logarithm of a positive normal number, within 2 ulp.
#[inline(always)]
pub fn ln(x: f64) -> f64 {
    const TWO_52: f64 = (1u64 << 52) as f64;
    const ARTANH: [f64; 10] = {
        let (mut terms, mut i) = ([0.0; 10], 0);
        while i < 10 {
            terms[i] = 2.0 / (2 * i + 3) as f64;
            i += 1;
        }
        terms
    };
    let bits = x.to_bits().wrapping_add(1f64.to_bits() - FRAC_1_SQRT_2.to_bits());
    let exponent = f64::from_bits(bits >> 52 | TWO_52.to_bits()) - (TWO_52 + 1023.0);
    let excess = f64::from_bits((bits & ((1 << 52) - 1)).wrapping_add(FRAC_1_SQRT_2.to_bits())) - 1.0;
    let s = excess / (2.0 + excess);
    let near_one = s.mul_add((s * s).mul_add(polynomial(s * s, ARTANH), -excess), excess);
    exponent.mul_add(LN_2, exponent.mul_add(LN_2_REST, near_one))
}

/// Splits `exp(x)` into `2^n` and `exp(rest) - 1`.
#[inline(always)]
fn exp_parts_f32(x: f32) -> (f32, f32) {
    const ROUNDER: f32 = 1.5 * (1u32 << 23) as f32;
    const TAYLOR: [f32; 6] = [1.0 / 2.0, 1.0 / 6.0, 1.0 / 24.0, 1.0 / 120.0, 1.0 / 720.0, 1.0 / 5040.0];
    let x = min(87.0, max(-87.0, x));
    let shifted = x.mul_add(LOG2_E as f32, ROUNDER);
    let rest = (shifted - ROUNDER).mul_add(-LN_2 as f32, x);
    let power = f32::from_bits(shifted.to_bits().wrapping_add(127) << 23);
    (power, (rest * rest).mul_add(polynomial_f32(rest, TAYLOR), rest))
}

/// The exponential in single precision, within 4e-7 relative. The argument is clamped to ±87.
#[inline(always)]
pub fn exp_f32(x: f32) -> f32 {
    let (power, excess) = exp_parts_f32(x);
    power.mul_add(excess, power)
}

/// `exp(x) - 1` in single precision, accurate near zero too.
#[inline(always)]
pub fn exp_m1_f32(x: f32) -> f32 {
    let (power, excess) = exp_parts_f32(x);
    power.mul_add(excess, power - 1.0)
}

/// The logarithm of a positive normal number in single precision, within 3e-7 relative.
#[inline(always)]
pub fn ln_f32(x: f32) -> f32 {
    const LOW: u32 = (FRAC_1_SQRT_2 as f32).to_bits();
    let bits = x.to_bits().wrapping_sub(LOW);
    let exponent = (bits as i32 >> 23) as f32;
    let excess = f32::from_bits((bits & ((1 << 23) - 1)).wrapping_add(LOW)) - 1.0;
    let s = excess / (2.0 + excess);
    let series = polynomial_f32(s * s, [2.0 / 3.0, 2.0 / 5.0, 2.0 / 7.0, 2.0 / 9.0]);
    exponent.mul_add(LN_2 as f32, s.mul_add((s * s).mul_add(series, -excess), excess))
}

/// The `z` that the argument of [`TAIL`] maps to zero.
const PIVOT: f64 = 4.0;
/// The Chebyshev interpolant of `(z + PIVOT) N(-z) exp(z² / 2)` in `(z - PIVOT) / (z + PIVOT)`, within 4e-12.
const TAIL: [f64; 17] = [
    0.755_285_130_415_750_3,
    -0.607_896_641_947_881_5,
    0.387_137_400_749_827_66,
    -0.186_521_859_115_928_5,
    0.060_396_574_528_667_59,
    -0.007_540_172_653_458_785,
    -0.003_479_687_241_170_471_6,
    0.001_630_714_550_447_016_6,
    0.000_133_311_275_130_899_48,
    -0.000_230_741_211_411_678_44,
    -1.793_301_692_341_021e-6,
    3.445_297_710_789_783e-5,
    4.832_756_129_978_146e-7,
    -5.131_732_345_740_635e-6,
    -3.454_779_678_464_83e-7,
    5.193_354_124_154_329e-7,
    6.597_686_852_250_282e-8,
];
/// Densities stop falling here, so that their products stay clear of slow subnormal numbers.
const LEAST_EXPONENT: f64 = -300.0;

/// The normal density at `z`, and the probability of a draw below it.
#[doc(hidden)]
#[inline(always)]
pub fn density_and_probability(z: f64) -> (f64, f64) {
    let bell = exp(max(-0.5 * z * z, LEAST_EXPONENT));
    let reciprocal = 1.0 / (z.abs() + PIVOT);
    let tail = bell * reciprocal * polynomial((z.abs() - PIVOT) * reciprocal, TAIL);
    (bell * (1.0 / SQRT_TAU), if z < 0.0 { tail } else { 1.0 - tail })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::normal;

    #[test]
    fn the_normal_law_keeps_its_relative_accuracy_in_the_tail() {
        for z in (-2000..800).map(|step| 0.01 * f64::from(step)) {
            let (density, probability) = density_and_probability(z);
            assert!((density / normal::pdf(z) - 1.0).abs() < 1e-13, "{z}");
            assert!((probability / normal::cdf(z) - 1.0).abs() < 5e-12, "{z}");
        }
    }

    #[test]
    fn kernels_agree_with_the_standard_library() {
        for i in -20_000..20_000 {
            let x = f64::from(i) * 0.004_1 + 1e-5;
            let (y, single) = (x.exp(), x as f32);
            assert!((exp(8.0 * x) / (8.0 * x).exp() - 1.0).abs() < 4.5e-16, "exp {x}");
            assert!((ln(y) / y.ln() - 1.0).abs() < 4.5e-16, "ln {y}");
            assert!((f64::from(exp_f32(single)) / f64::from(single).exp() - 1.0).abs() < 4e-7, "exp {x}");
            assert!((f64::from(exp_m1_f32(single)) / f64::from(single).exp_m1() - 1.0).abs() < 4e-7, "exp_m1 {x}");
            assert!((f64::from(ln_f32(y as f32)) / f64::from(y as f32).ln() - 1.0).abs() < 3e-7, "ln {y}");
        }
    }
}
