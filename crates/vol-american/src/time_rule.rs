//! The Gauss rule for integrals over time.

use std::f64::consts::{FRAC_PI_4, PI};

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
    use super::*;

    #[test]
    fn the_rule_integrates_roots_at_both_ends() {
        let area: f64 = time_rule(12).iter().map(|node| node.weight * node.left / node.elapsed).sum();
        assert!((area - 0.5 * PI).abs() < 1e-13);
    }
}
