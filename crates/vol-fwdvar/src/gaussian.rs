//! The Gaussian core that every variant shares: log variances are linear in correlated Ornstein-Uhlenbeck factors.

use nalgebra::DMatrix;

/// The integral of `exp(-rate t)` from 0 to `time`.
pub(crate) fn decayed(rate: f64, time: f64) -> f64 {
    if rate * time < 1e-14 { time } else { -(-rate * time).exp_m1() / rate }
}

/// Factors that start at zero. They have unit vol, but for periods with a vol of their own, whose correlations are scaled.
pub(crate) struct System {
    pub(crate) omega: f64,
    pub(crate) reversions: Vec<f64>,
    pub(crate) correlations: DMatrix<f64>,
    pub(crate) with_spot: Vec<f64>,
    /// The weights of the factors in every period's variance; `None` where period `i` has factor `i - 1` to itself.
    pub(crate) shared_weights: Option<Vec<f64>>,
}

/// A log variance over `omega`, as weights on some of the factors.
pub(crate) type Loading = Vec<(usize, f64)>;

impl System {
    /// The loading of `period`, seen `lead` years before it starts.
    pub(crate) fn loading(&self, period: usize, lead: f64) -> Loading {
        match &self.shared_weights {
            Some(weights) => {
                weights.iter().zip(&self.reversions).map(|(w, k)| w * (-k * lead).exp()).enumerate().collect()
            }
            None => period.checked_sub(1).map(|factor| (factor, 1.0)).into_iter().collect(),
        }
    }

    /// The covariance of what two factors gain over `time`.
    pub(crate) fn factor_covariance(&self, f: usize, g: usize, time: f64) -> f64 {
        self.correlations[(f, g)] * decayed(self.reversions[f] + self.reversions[g], time)
    }

    /// The covariance of two log variances at `time`.
    pub(crate) fn covariance(&self, a: &Loading, b: &Loading, time: f64) -> f64 {
        let pairs = a.iter().flat_map(|a| b.iter().map(move |b| (a, b)));
        self.omega.powi(2) * pairs.map(|(&(f, x), &(g, y))| x * y * self.factor_covariance(f, g, time)).sum::<f64>()
    }

    /// The covariance of a log variance with the spot's Brownian motion over the `time` before it is seen.
    pub(crate) fn spot_covariance(&self, loading: &Loading, time: f64) -> f64 {
        self.omega
            * loading.iter().map(|&(f, x)| x * self.with_spot[f] * decayed(self.reversions[f], time)).sum::<f64>()
    }
}
