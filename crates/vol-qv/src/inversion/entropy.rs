//! Penalised least squares over probability vectors, by Newton's method on the dual.
//!
//! The dual has one unknown an equation, however fine the grid, and its probabilities are positive by construction.

use nalgebra::{DMatrix, DVector};

/// The weights of Friz's penalties. The objective is half the sum of squared errors in implied vol, each as a share
/// of the vol, plus `ridge / 2 Σ p²`, plus `entropy Σ p ln(p / prior)`.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Regularisation {
    /// The weight on the squared probabilities; not negative.
    pub ridge: f64,
    /// The weight on relative entropy to the lognormal law; not negative. The two sum to between 1e-10 and 1e6.
    pub entropy: f64,
}

/// Below this weight the Newton system is singular to rounding.
pub(super) const LEAST_PENALTY: f64 = 1e-10;
/// A weight so heavy that the solution is the penalty's own minimum. Lighter ones are reached from it in steps.
const FIRST_PENALTY: f64 = 1e3;
const PENALTY_STEP: f64 = 3.0;
/// A misfit, as a share of the vol, below which a fit would only be following the interpolation between quotes.
const CLOSE_ENOUGH: f64 = 2e-5;

/// Equations in the probabilities: soft ones, then two exact ones for the mean and the total.
pub(super) struct Problem {
    rows: DMatrix<f64>,
    sides: DVector<f64>,
    soft: usize,
    prior: DVector<f64>,
}

/// The dual at one set of multipliers.
struct Point {
    multipliers: DVector<f64>,
    probabilities: DVector<f64>,
    /// The derivative of each probability in its own score.
    slopes: DVector<f64>,
    value: f64,
}

/// A total weight, and the share of it that is on entropy.
#[derive(Clone, Copy)]
struct Penalty {
    weight: f64,
    entropy: f64,
}

impl Penalty {
    /// The `p ≥ 0` that maximises `score p - penalty(p)`, its derivative in the score, and that maximum.
    fn respond(self, score: f64, prior: f64) -> [f64; 3] {
        let (ridge, entropy) = (1.0 - self.entropy, self.entropy);
        if entropy == 0.0 {
            let p = score.max(0.0);
            return [p, f64::from(score >= 0.0), 0.5 * p * p];
        }
        let free = prior.ln() + score / entropy;
        let p = if ridge == 0.0 { free.exp() } else { entropy / ridge * wright_omega(free + (ridge / entropy).ln()) };
        [p, p / (ridge * p + entropy), p * (0.5 * ridge * p + entropy)]
    }
}

/// The `w` with `w + ln w = x`.
fn wright_omega(x: f64) -> f64 {
    if x < -40.0 {
        return x.exp();
    }
    let start = if x > 1.0 { x - x.ln() } else { x.exp().ln_1p() };
    (0..5).fold(start, |w, _| w / (1.0 + w) * (1.0 + x - w.ln()))
}

impl Problem {
    /// Seeks probabilities under which each row of `errors` has a small mean, and `exact` a mean of zero.
    pub(super) fn new(errors: DMatrix<f64>, exact: &DVector<f64>, prior: DVector<f64>) -> Self {
        let soft = errors.nrows();
        let mut rows = errors.insert_rows(soft, 2, 1.0);
        rows.set_row(soft, &exact.transpose());
        Self { rows, sides: DVector::from_fn(soft + 2, |i, _| f64::from(i == soft + 1)), soft, prior }
    }

    pub(super) fn equations(&self) -> (&DMatrix<f64>, &DVector<f64>) {
        (&self.rows, &self.sides)
    }

    pub(super) fn residuals(&self, probabilities: &DVector<f64>) -> DVector<f64> {
        self.rows.rows(0, self.soft) * probabilities
    }

    fn at(&self, penalty: Penalty, multipliers: DVector<f64>) -> Point {
        let (mut probabilities, mut slopes) = (self.rows.tr_mul(&multipliers), self.prior.clone());
        let mut value =
            0.5 * penalty.weight * multipliers.rows(0, self.soft).norm_squared() - multipliers.dot(&self.sides);
        for (p, slope) in probabilities.iter_mut().zip(slopes.iter_mut()) {
            let conjugate;
            [*p, *slope, conjugate] = penalty.respond(*p, *slope);
            value += conjugate;
        }
        Point { multipliers, probabilities, slopes, value }
    }

    /// The minimum of the dual, and the log of the determinant of its Hessian.
    fn newton(&self, penalty: Penalty, start: DVector<f64>) -> Option<(Point, f64)> {
        let mut point = self.at(penalty, start);
        for _ in 0..200 {
            let mut gradient = &self.rows * &point.probabilities - &self.sides;
            let mut scaled = self.rows.clone();
            scaled.column_iter_mut().zip(&point.slopes).for_each(|(mut column, &slope)| column *= slope);
            let mut hessian = scaled * self.rows.transpose();
            for i in 0..self.soft {
                gradient[i] += penalty.weight * point.multipliers[i];
                hessian[(i, i)] += penalty.weight;
            }
            let factor = hessian.cholesky()?;
            let step = factor.solve(&gradient);
            let promised = step.dot(&gradient);
            let towards = |share: f64| self.at(penalty, &point.multipliers - share * &step);
            // So near the minimum the value is all rounding, and one whole step finishes.
            if promised < 1e-11 * point.value.abs().max(1.0) {
                let last = towards(1.0);
                let met = (self.rows.rows(self.soft, 2) * &last.probabilities - self.sides.rows(self.soft, 2)).amax();
                return (met < 1e-7).then(|| (last, factor.ln_determinant()));
            }
            let mut trials = (0..50).map(|halvings| 0.5f64.powi(halvings)).map(|share| (share, towards(share)));
            point = trials.find(|(share, trial)| trial.value <= point.value - 0.1 * share * promised)?.1;
        }
        None
    }

    pub(super) fn solve(&self, regularisation: Regularisation) -> Option<DVector<f64>> {
        let target = regularisation.ridge + regularisation.entropy;
        let mut penalty = Penalty { weight: FIRST_PENALTY.max(target), entropy: regularisation.entropy / target };
        let mut multipliers = DVector::zeros(self.soft + 2);
        loop {
            let (point, _) = self.newton(penalty, multipliers)?;
            if penalty.weight == target {
                return Some(point.probabilities);
            }
            multipliers = point.multipliers;
            penalty.weight = (penalty.weight / PENALTY_STEP).max(target);
        }
    }

    /// The solution under entropy alone, at the weight of greatest marginal likelihood with the level of the noise
    /// unknown (Wahba's generalised maximum likelihood, with Laplace's approximation).
    pub(super) fn solve_most_likely(&self) -> Option<DVector<f64>> {
        let mut penalty = Penalty { weight: FIRST_PENALTY, entropy: 1.0 };
        let mut multipliers = DVector::zeros(self.soft + 2);
        let mut best: Option<(f64, DVector<f64>)> = None;
        while penalty.weight >= LEAST_PENALTY {
            let Some((point, log_determinant)) = self.newton(penalty, multipliers) else { break };
            // The primal objective over its weight is 1 less the dual's value, and the weight cancels in the score.
            let score = self.soft as f64 * (1.0 - point.value).max(1e-14).ln() + log_determinant;
            match &best {
                Some((least, _)) if score > least + self.soft as f64 => break,
                Some((least, _)) if score >= *least => {}
                _ => best = Some((score, point.probabilities)),
            }
            multipliers = point.multipliers;
            // Each residual is its multiplier times the weight.
            if penalty.weight * multipliers.rows(0, self.soft).norm() < CLOSE_ENOUGH * (self.soft as f64).sqrt() {
                break;
            }
            penalty.weight /= PENALTY_STEP;
        }
        best.map(|(_, probabilities)| probabilities)
    }
}
