//! What a path remembers of its past draws.
//!
//! Each factor is held in units of what one draw adds to it, so that its step is one multiply-add.

use super::kernel::ExponentialFactor;
use crate::gaussian::decayed;

/// More than the widest range of lags needs.
pub(super) const MAX_FACTORS: usize = 24;

/// What one factor does over a step, at the end of which it gains the step's draw.
#[derive(Clone, Copy)]
pub(super) struct FactorStep {
    pub decay: f32,
    /// Its part in the log of the step's vol.
    pub loading: f32,
}

/// The factors, with their covariance as far as the draws so far explain it.
pub(super) struct Memory {
    factors: Vec<ExponentialFactor>,
    /// Of each factor, over its weight.
    units: [f64; MAX_FACTORS],
    covariance: [[f64; MAX_FACTORS]; MAX_FACTORS],
}

impl Memory {
    pub(super) fn new(factors: Vec<ExponentialFactor>) -> Self {
        Self { factors, units: [0.0; MAX_FACTORS], covariance: [[0.0; MAX_FACTORS]; MAX_FACTORS] }
    }

    /// Goes over to steps of this `length`. It gives the first of them, which changes the units, and the others.
    pub(super) fn over(&mut self, length: f64) -> [Vec<FactorStep>; 2] {
        let steps = |(factor, unit): (&ExponentialFactor, &mut f64)| {
            let mean_decay = decayed(factor.reversion, length) / length;
            let new_unit = mean_decay * length.sqrt();
            let from = |old_unit: f64| FactorStep {
                decay: ((-factor.reversion * length).exp() * old_unit / new_unit) as f32,
                loading: (0.5 * mean_decay * factor.weight * old_unit) as f32,
            };
            (from(std::mem::replace(unit, new_unit)), from(new_unit))
        };
        let (first, others) = self.factors.iter().zip(&mut self.units).map(steps).unzip();
        [first, others]
    }

    /// Takes one step, and gives the variance of the part of its log variance that was known before it.
    pub(super) fn advance(&mut self, factors: &[FactorStep]) -> f64 {
        let product = |a: f32, b: f32| f64::from(a) * f64::from(b);
        let mut of_log_vol = 0.0;
        for (a, row) in factors.iter().zip(&mut self.covariance) {
            for (b, covariance) in factors.iter().zip(row) {
                of_log_vol += product(a.loading, b.loading) * *covariance;
                *covariance = product(a.decay, b.decay) * *covariance + 1.0;
            }
        }
        4.0 * of_log_vol
    }
}
