use std::sync::LazyLock;

use statrs::distribution::{ContinuousCDF, StudentsT};
use vol_math::normal;

/// The independent parts of a run. Block `b` belongs to replicate `b % REPLICATES`.
pub(crate) const REPLICATES: usize = 32;

pub(crate) type Replicates = [f64; REPLICATES];

/// By the number of controls: Student's 97.5% point over the normal one, so that 1.96 errors are a 95% interval.
static STUDENT_FACTORS: LazyLock<Replicates> = LazyLock::new(|| {
    const LEVEL: f64 = 0.975;
    std::array::from_fn(|controls| {
        let student = StudentsT::new(0.0, 1.0, (REPLICATES - 1 - controls) as f64);
        student.map_or(f64::INFINITY, |law| law.inverse_cdf(LEVEL) / normal::quantile(LEVEL))
    })
});

/// A value with its standard error.
///
/// It remembers how each replicate of the run deviated, so a [`combination`](Self::combination) of estimates from runs
/// with one seed has the right error however they are correlated. That is how Greeks by common random numbers get
/// theirs.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Estimate {
    value: f64,
    paths: u64,
    /// Scaled so that their norm is the standard error.
    deviations: Replicates,
}

fn dot(a: &Replicates, b: &Replicates) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn add(target: &mut Replicates, weight: f64, other: &Replicates) {
    target.iter_mut().zip(other).for_each(|(target, other)| *target += weight * other);
}

fn centred(values: &Replicates) -> (f64, Replicates) {
    let mean = values.iter().sum::<f64>() / REPLICATES as f64;
    (mean, values.map(|value| value - mean))
}

impl Estimate {
    /// A value that was not simulated.
    pub fn exact(value: f64) -> Self {
        Self { value, paths: 0, deviations: [0.0; REPLICATES] }
    }

    /// The mean of `values`, regressed on `controls`, each given with its exact mean.
    pub(crate) fn regressed(values: &Replicates, controls: &[(Replicates, f64)], paths: u64) -> Self {
        if values.iter().all(|&value| value == values[0]) {
            return Self { paths, ..Self::exact(values[0]) };
        }
        let (mut value, mut residuals) = centred(values);
        // Orthonormal controls, each with the amount by which its sample mean is off.
        let mut basis: Vec<(Replicates, f64)> = Vec::new();
        for (control, exact_mean) in controls {
            let (mean, mut spread) = centred(control);
            let (before, mut miss) = (dot(&spread, &spread).sqrt(), mean - exact_mean);
            for (known, known_miss) in &basis {
                let shared = dot(known, &spread);
                add(&mut spread, -shared, known);
                miss -= shared * known_miss;
            }
            // What varies only by rounding cannot explain anything.
            let norm = dot(&spread, &spread).sqrt();
            if norm > 1e-3 * before && norm > 1e-6 * mean.abs() {
                let (unit, miss) = (spread.map(|x| x / norm), miss / norm);
                let slope = dot(&unit, &residuals);
                add(&mut residuals, -slope, &unit);
                value -= slope * miss;
                basis.push((unit, miss));
            }
        }
        let freedom = (REPLICATES - 1 - basis.len()) as f64;
        let leverage = 1.0 / REPLICATES as f64 + basis.iter().map(|(_, miss)| miss * miss).sum::<f64>();
        let student = STUDENT_FACTORS[basis.len()];
        // However small the spread, single-precision paths and the controls' means are good to six digits only.
        // The residuals sum to zero, so a constant adds to them in quadrature.
        let rounding = 1e-6 * value / (REPLICATES as f64).sqrt();
        Self { value, paths, deviations: residuals.map(|x| x * student * (leverage / freedom).sqrt() + rounding) }
    }

    /// The sum of weight times estimate over `terms`.
    pub fn combination(terms: impl IntoIterator<Item = (f64, Self)>) -> Self {
        terms.into_iter().fold(Self::exact(0.0), |mut sum, (weight, term)| {
            sum.value += weight * term.value;
            sum.paths = sum.paths.max(term.paths);
            add(&mut sum.deviations, weight, &term.deviations);
            sum
        })
    }

    /// The estimate of `f` of the value; its error is carried to first order.
    pub fn map(&self, f: impl Fn(f64) -> f64) -> Self {
        let (value, error) = (f(self.value), self.std_error());
        // `f` may not exist a whole error away.
        let steps = (0..60).flat_map(|halvings| [error, -error].map(|step| step * 0.5_f64.powi(halvings)));
        let slope =
            steps.map(|step| (f(self.value + step) - value) / step).find(|slope| slope.is_finite()).unwrap_or(0.0);
        Self { value, paths: self.paths, deviations: self.deviations.map(|x| slope * x) }
    }

    /// The value.
    pub fn value(&self) -> f64 {
        self.value
    }

    /// The standard error; 1.96 of them each way is a 95% interval. Zero if not simulated, or if all paths paid alike.
    pub fn std_error(&self) -> f64 {
        dot(&self.deviations, &self.deviations).sqrt()
    }

    /// The paths behind it; zero if not simulated.
    pub fn paths(&self) -> u64 {
        self.paths
    }
}
