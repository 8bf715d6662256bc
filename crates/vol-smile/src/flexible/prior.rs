//! The penalty that picks, of all local variances that fit the quotes, a smooth one.

use std::ops::RangeInclusive;

use nalgebra::{DMatrix, DVector};

use super::profile::Profile;

/// The weight of the squared curvature of log local variance.
const CURVATURE: f64 = 1.0;
/// The weight of its squared slope beyond the quotes, where the slope fades over `sqrt(CURVATURE / WING)`.
const WING: f64 = 2.0;
/// The weight of the squared change in its slope since the interval before.
const DRIFT: f64 = 0.1;
/// The weight of its squared distance from the first guess, which settles what no quote does.
const LEVEL: f64 = 0.05;

/// A weighted square of a difference of neighbouring coefficients, less its expected value.
struct Term {
    first: usize,
    stencil: &'static [f64],
    expected: f64,
    weight: f64,
}

impl Term {
    fn miss(&self, coefficients: &[f64]) -> f64 {
        self.stencil.iter().zip(&coefficients[self.first..]).map(|(a, b)| a * b).sum::<f64>() - self.expected
    }
}

pub(super) struct Prior(Vec<Term>);

impl Prior {
    /// The penalty on a profile that starts as `guess`. `previous` is the profile of the interval before, and
    /// `closeness` the maturity over the length of this interval.
    pub(super) fn new(
        guess: &Profile,
        quoted: RangeInclusive<f64>,
        previous: Option<&Profile>,
        closeness: f64,
    ) -> Self {
        let (count, spacing) = (guess.coefficients.len(), guess.spacing);
        let before =
            |i: usize| previous.map(|other| other.log_variance(guess.k(i) * other.deviation / guess.deviation));
        let mut terms = Vec::new();
        for first in 0..count {
            let mut add = |stencil, expected, weight| terms.push(Term { first, stencil, expected, weight });
            add(&[1.0], guess.coefficients[first], LEVEL * spacing);
            if first + 2 < count {
                add(&[1.0, -2.0, 1.0], 0.0, CURVATURE / spacing.powi(3));
            }
            if first + 1 == count {
                break;
            }
            if guess.k(first + 1) < quoted.start().min(0.0) || guess.k(first) > quoted.end().max(0.0) {
                add(&[-1.0, 1.0], 0.0, WING / spacing);
            } else if let Some((left, right)) = before(first).zip(before(first + 1)) {
                add(&[-1.0, 1.0], right - left, DRIFT * closeness.min(100.0) / spacing);
            }
        }
        Self(terms)
    }

    pub(super) fn cost(&self, coefficients: &[f64]) -> f64 {
        self.0.iter().map(|term| term.weight * term.miss(coefficients).powi(2)).sum()
    }

    /// Adds the first and second derivatives of the cost.
    pub(super) fn add_to(&self, coefficients: &[f64], gradient: &mut DVector<f64>, hessian: &mut DMatrix<f64>) {
        for term in &self.0 {
            let miss = term.miss(coefficients);
            for (i, a) in (term.first..).zip(term.stencil) {
                gradient[i] += 2.0 * term.weight * a * miss;
                for (j, b) in (term.first..).zip(term.stencil) {
                    hessian[(i, j)] += 2.0 * term.weight * a * b;
                }
            }
        }
    }
}
