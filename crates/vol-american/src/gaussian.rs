//! The normal law in a form that vectorises, and the Gauss rule for integrals over time.

use std::f64::consts::{FRAC_PI_4, PI};

use vol_math::normal::SQRT_TAU;
use vol_math::simd::{exp, polynomial};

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

/// The density at `z`, and the probability of a draw below it.
#[inline(always)]
pub(crate) fn density_and_probability(z: f64) -> (f64, f64) {
    let bell = exp(vol_math::simd::max(-0.5 * z * z, LEAST_EXPONENT));
    let reciprocal = 1.0 / (z.abs() + PIVOT);
    let tail = bell * reciprocal * polynomial((z.abs() - PIVOT) * reciprocal, TAIL);
    (bell * (1.0 / SQRT_TAU), if z < 0.0 { tail } else { 1.0 - tail })
}

/// A node of a rule for integrals over the time `t` from 0 to 1.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Node {
    /// The root of `t`.
    pub elapsed: f64,
    /// The root of `1 - t`.
    pub left: f64,
    pub weight: f64,
}

/// Gauss-Legendre in the angle whose sine is the root of `t`, which smooths a square root at either end.
pub(crate) fn time_rule(points: usize) -> Vec<Node> {
    let node = |index| {
        let (x, weight) = legendre_node(points, index);
        let (elapsed, left) = (FRAC_PI_4 * (1.0 + x)).sin_cos();
        Node { elapsed, left, weight: weight * FRAC_PI_4 * 2.0 * elapsed * left }
    };
    (0..points).map(node).collect()
}

/// A root of Legendre's polynomial and its weight. The crate that has them would bring in linear algebra.
fn legendre_node(degree: usize, index: usize) -> (f64, f64) {
    const NEWTON_STEPS: usize = 6;
    let n = degree as f64;
    let (mut x, mut slope) = (-(PI * (index as f64 + 0.75) / (n + 0.5)).cos(), 1.0);
    for _ in 0..NEWTON_STEPS {
        let (mut lower, mut value) = (1.0, x);
        for k in (2..=degree).map(|k| k as f64) {
            (lower, value) = (value, ((2.0 * k - 1.0) * x * value - (k - 1.0) * lower) / k);
        }
        slope = n * (x * value - lower) / (x * x - 1.0);
        x -= value / slope;
    }
    (x, 2.0 / ((1.0 - x * x) * slope * slope))
}

#[cfg(test)]
mod tests {
    use vol_math::normal;

    use super::*;

    #[test]
    fn the_normal_law_keeps_its_relative_accuracy_in_the_tail() {
        for z in (-2000..800).map(|step| 0.01 * f64::from(step)) {
            let (density, probability) = density_and_probability(z);
            assert!((density / normal::pdf(z) - 1.0).abs() < 1e-13, "{z}");
            assert!((probability / normal::cdf(z) - 1.0).abs() < 5e-12, "{z}");
        }
    }

    #[test]
    fn the_rule_integrates_roots_at_both_ends() {
        let area: f64 = time_rule(12).iter().map(|node| node.weight * node.left / node.elapsed).sum();
        assert!((area - 0.5 * PI).abs() < 1e-13);
    }
}
