//! Inversion of Hull and White's formula: at zero correlation a smile is a mixture of Black prices.

use nalgebra::{DMatrix, DVector};
use vol_bs::Moneyness;
use vol_math::{check, normal};
use vol_smile::Smile;

use super::entropy::{LEAST_PENALTY, Problem, Regularisation};
use super::fit::{Fit, Inversion};
use super::targets::{LEAST_DEVIATION, Targets};
use crate::Error;

/// The grid spans this many deviations of the lognormal prior on each side.
const GRID_REACH: f64 = 6.0;
/// Singular values below this share of the largest hold only the rounding of the prices.
const SINGULAR_CUTOFF: f64 = 1e-10;

/// Settings of the zero-correlation inversions. The defaults need no tuning.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(default, deny_unknown_fields))]
#[non_exhaustive]
pub struct FrizSettings {
    /// The log-moneyness of each option to fit, from 3 to 500 of them. None, the default, takes 41 that are spread
    /// over the quotes, out to three deviations.
    pub strikes: Vec<f64>,
    /// How many variances the law has, evenly spaced in log; from 10 to 2000. The default is 240.
    pub points: usize,
    /// The penalties. `None`, the default, takes entropy alone, at the weight that makes the quotes most likely: heavy
    /// for noisy quotes, next to nothing for exact ones.
    pub regularisation: Option<Regularisation>,
    /// Fit a skewed smile all the same, with a warning. The result is of use only as a demonstration.
    pub allow_skew: bool,
}

impl Default for FrizSettings {
    fn default() -> Self {
        Self { strikes: Vec::new(), points: 240, regularisation: None, allow_skew: false }
    }
}

impl FrizSettings {
    pub(super) fn targets(&self, smile: &dyn Smile) -> Result<Targets, Error> {
        check::within("points", self.points as f64, 10.0..=2000.0)?;
        if let Some(Regularisation { ridge, entropy }) = self.regularisation {
            let sum = check::non_negative("ridge", ridge)? + check::non_negative("entropy", entropy)?;
            check::within("ridge + entropy", sum, LEAST_PENALTY..=1e6)?;
        }
        let targets = Targets::new(smile, &self.strikes)?;
        if targets.is_symmetric() || self.allow_skew {
            Ok(targets)
        } else {
            Err(Error::Skewed { correlation: targets.correlation() })
        }
    }
}

/// Total variances, their lognormal prior, and the linear equations that the probabilities should meet.
struct Grid {
    variances: Vec<f64>,
    problem: Problem,
}

impl Grid {
    fn new(targets: &Targets, points: usize) -> Self {
        let width = 2.0 * targets.deviation.max(LEAST_DEVIATION);
        let scores = DVector::from_fn(points, |j, _| GRID_REACH * (2.0 * j as f64 / (points - 1) as f64 - 1.0));
        let variances: Vec<f64> = scores.iter().map(|z| targets.mean * (width * (z - 0.5 * width)).exp()).collect();
        let prior = scores.map(normal::pdf);
        let options = &targets.options;
        // Every row is an error, so with a total probability of one each equation's right side is zero.
        let errors = DMatrix::from_fn(options.len(), points, |i, j| {
            (Moneyness(options[i].k).otm_price(variances[j].sqrt()) - options[i].price) / options[i].scale
        });
        let mean_error = DVector::from_fn(points, |j, _| (variances[j] / targets.mean - 1.0) / width);
        Self { variances, problem: Problem::new(errors, &mean_error, &prior / prior.sum()) }
    }

    fn fit(self, targets: &Targets, method: Inversion, probabilities: &DVector<f64>) -> Fit {
        Fit {
            method,
            correlation: targets.correlation(),
            residuals: self.problem.residuals(probabilities).iter().copied().collect(),
            atoms: self.variances.into_iter().zip(probabilities.iter().copied()).collect(),
        }
    }
}

/// The law of a smile with no convexity.
fn certain(targets: &Targets, method: Inversion) -> Option<Fit> {
    let errors = targets.options.iter().map(|o| (Moneyness(o.k).otm_price(targets.mean.sqrt()) - o.price) / o.scale);
    (targets.deviation < LEAST_DEVIATION).then(|| Fit {
        method,
        correlation: targets.correlation(),
        atoms: vec![(targets.mean, 1.0)],
        residuals: errors.collect(),
    })
}

pub(super) fn moore_penrose(targets: &Targets, settings: &FrizSettings) -> Result<Fit, Error> {
    if let Some(fit) = certain(targets, Inversion::MoorePenrose) {
        return Ok(fit);
    }
    let grid = Grid::new(targets, settings.points);
    let (rows, sides) = grid.problem.equations();
    let solution = rows.clone().try_svd(true, true, f64::EPSILON, 10_000).and_then(|svd| {
        let cutoff = SINGULAR_CUTOFF * svd.singular_values.max();
        svd.solve(sides, cutoff).ok()
    });
    let probabilities = solution.ok_or_else(|| Error::Numerical("the pseudo-inverse did not converge".into()))?;
    Ok(grid.fit(targets, Inversion::MoorePenrose, &probabilities))
}

pub(super) fn regularised(targets: &Targets, settings: &FrizSettings) -> Result<Fit, Error> {
    if let Some(fit) = certain(targets, Inversion::Regularised) {
        return Ok(fit);
    }
    let grid = Grid::new(targets, settings.points);
    let solution = match settings.regularisation {
        Some(regularisation) => grid.problem.solve(regularisation),
        None => grid.problem.solve_most_likely(),
    };
    let failed = || Error::Numerical("the regularised inversion did not converge; raise the entropy weight".into());
    let probabilities = solution.ok_or_else(failed)?;
    Ok(grid.fit(targets, Inversion::Regularised, &probabilities))
}
