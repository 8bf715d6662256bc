//! The penalty that picks, of all local variances that fit the quotes, a smooth one.
//!
//! Each weight multiplies an integral over the profile's coordinate, and is in the unit of a quote's cost: a price at
//! the bid or the ask costs about 10.

use std::ops::RangeInclusive;

use nalgebra::{DMatrix, DVector};

use super::profile::Profile;

/// The weight of the squared curvature of log local variance.
const CURVATURE: f64 = 0.2;
/// The weight of the squared departure of its slope, beyond the quotes, from that of the first guess.
const WING: f64 = 1.0;
/// The weight of the squared change in its slope since the interval before, if that ended at half this maturity.
/// Beyond the quotes it is half as much.
const DRIFT: f64 = 0.2;
/// The weight of its squared distance from the first guess, which settles what no quote does.
const LEVEL: f64 = 0.05;
/// The weight of its squared excess over [`ceiling`].
const EXCESS: f64 = 100.0;

/// The local variance times the maturity at which a spot at `k` would drift as far again by expiry. A last quote of
/// one tick can ask for far more, which puts mass near zero and so adds without limit to the variance swap.
fn ceiling(k: f64, deviation: f64) -> f64 {
    2.0 * k.abs() + 16.0 * deviation * deviation
}

/// A weighted square of a difference of neighbouring coefficients, less its expected value.
struct Term {
    first: usize,
    stencil: &'static [f64],
    expected: f64,
    weight: f64,
    /// Whether falling short costs nothing.
    cap: bool,
}

impl Term {
    /// `None` if the term is not in force.
    fn miss(&self, coefficients: &[f64]) -> Option<f64> {
        let found: f64 = self.stencil.iter().zip(&coefficients[self.first..]).map(|(a, b)| a * b).sum();
        Some(found - self.expected).filter(|&miss| miss > 0.0 || !self.cap)
    }
}

pub(super) struct Prior(Vec<Term>);

impl Prior {
    /// The penalty on the profile of the interval `times`, which starts as `guess` and follows `previous`.
    pub(super) fn new(guess: &Profile, previous: Option<&Profile>, times: RangeInclusive<f64>) -> Self {
        let (start, end) = times.into_inner();
        // The shape wanders like a random walk in log time.
        let drift = DRIFT * (0.5 * end / (end - start)).min(50.0);
        let (logs, spacing) = (&guess.coefficients, guess.spacing);
        let before =
            |i: usize| previous.map(|other| other.log_variance(guess.k(i) * other.deviation / guess.deviation));
        let before: Vec<Option<f64>> = (0..logs.len()).map(before).collect();
        let mut terms = Vec::new();
        for first in 0..logs.len() {
            let most = (ceiling(guess.k(first), guess.deviation) / end).ln();
            // Near the money it is an event, not a tick, that asks for so much.
            if guess.k(first).abs() > 2.0 * guess.deviation {
                terms.push(Term { first, stencil: &[1.0], expected: most, weight: EXCESS * spacing, cap: true });
            }
            let mut add = |stencil, expected, weight| terms.push(Term { first, stencil, expected, weight, cap: false });
            add(&[1.0], logs[first], LEVEL * spacing);
            if first + 2 < logs.len() {
                add(&[1.0, -2.0, 1.0], 0.0, CURVATURE / spacing.powi(3));
            }
            if first + 1 == logs.len() {
                break;
            }
            let is_wing = guess.k(first + 1) < *guess.inner.start() || guess.k(first) > *guess.inner.end();
            if is_wing {
                add(&[-1.0, 1.0], logs[first + 1] - logs[first], WING / spacing);
            }
            if let Some((left, right)) = before[first].zip(before[first + 1]) {
                add(&[-1.0, 1.0], right - left, if is_wing { 0.5 } else { 1.0 } * drift / spacing);
            }
        }
        Self(terms)
    }

    pub(super) fn cost(&self, coefficients: &[f64]) -> f64 {
        self.0.iter().filter_map(|term| Some(term.weight * term.miss(coefficients)?.powi(2))).sum()
    }

    /// Adds the first and second derivatives of the cost.
    pub(super) fn add_to(&self, coefficients: &[f64], gradient: &mut DVector<f64>, hessian: &mut DMatrix<f64>) {
        for term in &self.0 {
            let Some(miss) = term.miss(coefficients) else { continue };
            for (i, a) in (term.first..).zip(term.stencil) {
                gradient[i] += 2.0 * term.weight * a * miss;
                for (j, b) in (term.first..).zip(term.stencil) {
                    hessian[(i, j)] += 2.0 * term.weight * a * b;
                }
            }
        }
    }
}
