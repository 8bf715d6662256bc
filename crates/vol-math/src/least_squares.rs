//! Levenberg-Marquardt with bounds, for problems of a few parameters.

use std::ops::RangeInclusive;

use nalgebra::{DMatrix, DVector};

/// A sum of squares to minimise. Any `FnMut(&[f64]) -> Option<Vec<f64>>` is one.
pub trait Problem {
    /// The residuals at `x`, or `None` where they do not exist, which makes the solver step back.
    fn residuals(&mut self, x: &[f64]) -> Option<Vec<f64>>;

    /// The derivatives of the residuals, one vector for each parameter. The default, `None`, takes differences.
    ///
    /// `x` is always the point of the latest call of [`residuals`](Self::residuals), so the two can share work.
    fn jacobian(&mut self, _x: &[f64]) -> Option<Vec<Vec<f64>>> {
        None
    }
}

impl<F: FnMut(&[f64]) -> Option<Vec<f64>>> Problem for F {
    fn residuals(&mut self, x: &[f64]) -> Option<Vec<f64>> {
        self(x)
    }
}

/// When to stop, and how to take differences.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Settings {
    /// The most Jacobians to take.
    pub max_iterations: usize,
    /// Stop once a step gains less than this share of the sum of squares, or moves no parameter by this share.
    pub tolerance: f64,
    /// The step of a difference, relative to the parameter (or to 0.1, if that is larger).
    pub difference_step: f64,
}

impl Default for Settings {
    fn default() -> Self {
        Self { max_iterations: 200, tolerance: 1e-12, difference_step: 1e-7 }
    }
}

/// The best point found.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Solution {
    /// The parameters, inside their bounds.
    pub x: Vec<f64>,
    /// The residuals there.
    pub residuals: Vec<f64>,
    /// Their sum of squares.
    pub cost: f64,
    /// False if the iterations ran out first.
    pub converged: bool,
}

fn evaluate(problem: &mut impl Problem, x: Vec<f64>) -> Option<Solution> {
    let residuals = problem.residuals(&x)?;
    let cost: f64 = residuals.iter().map(|r| r * r).sum();
    cost.is_finite().then_some(Solution { x, residuals, cost, converged: false })
}

fn clamp(x: f64, bound: &RangeInclusive<f64>) -> f64 {
    x.max(*bound.start()).min(*bound.end())
}

fn differences(problem: &mut impl Problem, at: &Solution, bounds: &[RangeInclusive<f64>], step: f64) -> Vec<Vec<f64>> {
    let column = |j: usize| {
        let h = step * at.x[j].abs().max(0.1);
        let one_sided = |h: f64| {
            let mut x = at.x.clone();
            x[j] += h;
            let moved = bounds[j].contains(&x[j]).then(|| evaluate(problem, x))??;
            Some(moved.residuals.iter().zip(&at.residuals).map(|(a, b)| (a - b) / h).collect())
        };
        [h, -h].into_iter().find_map(one_sided).unwrap_or_else(|| vec![0.0; at.residuals.len()])
    };
    (0..at.x.len()).map(column).collect()
}

/// Minimises the sum of squared residuals from `start`, keeping each parameter in its bound.
///
/// Returns `None` if the residuals do not exist at the start, or if there is not one bound a parameter.
///
/// ```
/// use vol_math::least_squares::{Settings, minimise};
///
/// let mut valley = |x: &[f64]| Some(vec![10.0 * (x[1] - x[0] * x[0]), 1.0 - x[0]]);
/// let best = minimise(&mut valley, &[-1.2, 1.0], &[-2.0..=0.5, -2.0..=2.0], Settings::default()).unwrap();
/// assert!(best.x[0] == 0.5 && (best.x[1] - 0.25).abs() < 1e-6);
/// ```
pub fn minimise(
    problem: &mut impl Problem,
    start: &[f64],
    bounds: &[RangeInclusive<f64>],
    settings: Settings,
) -> Option<Solution> {
    let n = (start.len() == bounds.len()).then_some(start.len())?;
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let mut best = evaluate(problem, start.iter().zip(bounds).map(|(&x, bound)| clamp(x, bound)).collect())?;
    let mut scale = vec![1e-300_f64; n];
    let mut damping = 1e-3;
    for _ in 0..settings.max_iterations {
        let columns =
            problem.jacobian(&best.x).unwrap_or_else(|| differences(problem, &best, bounds, settings.difference_step));
        let descent = DVector::from_fn(n, |j, _| -dot(&columns[j], &best.residuals));
        let curvature = DMatrix::from_fn(n, n, |i, j| dot(&columns[i], &columns[j]));
        let pinned = |j: usize| best.x[j] == *if descent[j] > 0.0 { bounds[j].end() } else { bounds[j].start() };
        let free: Vec<usize> = (0..n).filter(|&j| !pinned(j)).collect();
        for j in 0..n {
            scale[j] = (0.25 * scale[j]).max(curvature[(j, j)]).max(1e-300);
        }
        let next = loop {
            let mut system = curvature.select_rows(&free).select_columns(&free);
            for (i, &j) in free.iter().enumerate() {
                system[(i, i)] += damping * scale[j];
            }
            let mut x = best.x.clone();
            if let Some(factor) = system.cholesky() {
                for (&j, step) in free.iter().zip(&factor.solve(&descent.select_rows(&free))) {
                    x[j] = clamp(x[j] + step, &bounds[j]);
                }
                let step = DVector::from_fn(n, |j, _| x[j] - best.x[j]);
                if (0..n).all(|j| step[j].abs() <= settings.tolerance * x[j].abs()) {
                    break None;
                }
                if let Some(trial) = evaluate(problem, x).filter(|trial| trial.cost < best.cost) {
                    let promised = 2.0 * descent.dot(&step) - step.dot(&(&curvature * &step));
                    let kept = ((best.cost - trial.cost) / promised).clamp(0.0, 1.0);
                    damping = (damping * (1.0 - (2.0 * kept - 1.0).powi(3)).max(0.1)).max(1e-15);
                    break Some(trial);
                }
            }
            damping *= 6.0;
            if damping > 1e10 {
                break None;
            }
        };
        let converged = next.as_ref().is_none_or(|next| best.cost - next.cost <= settings.tolerance * best.cost);
        best = Solution { converged, ..next.unwrap_or(best) };
        if converged {
            break;
        }
    }
    Some(best)
}
