use std::fmt;
use std::ops::Range;

use vol_math::{check, normal};

use crate::{Block, Error, LANES, Lanes, PathModel, ReturnPut, Sampler, Timeline, bridge_directions};

/// Black-Scholes with a term structure of variance. Its steps are exact at any length.
#[derive(Clone)]
pub struct Lognormal<F>(F);

impl<F: Fn(f64) -> f64 + Send + Sync> Lognormal<F> {
    /// The model whose variance from today to a time, not annualised, is `total_variance(time)`, which must not fall.
    pub fn new(total_variance: F) -> Self {
        Self(total_variance)
    }
}

impl<F> fmt::Debug for Lognormal<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Lognormal")
    }
}

impl<F: Fn(f64) -> f64 + Send + Sync> PathModel for Lognormal<F> {
    fn sampler<'a>(&'a self, timeline: &Timeline) -> Result<Box<dyn Sampler + 'a>, Error> {
        let step = |pair: &[f64]| check::non_negative("variance of a step", self.0(pair[1]) - self.0(pair[0]));
        let variances: Vec<f64> = timeline.times().windows(2).map(step).collect::<Result<_, _>>()?;
        Ok(Box::new(Steps { variances, integrate: timeline.needs_integrated_variance() }))
    }
}

struct Steps {
    variances: Vec<f64>,
    integrate: bool,
}

impl Sampler for Steps {
    fn draws(&self) -> usize {
        self.variances.len()
    }

    fn sample(&self, draws: &[Lanes<f32>], block: &mut Block<'_>) {
        block.isa.run(
            #[inline(always)]
            || {
                let (mut log_spot, mut accrued) = (Lanes::splat(0.0), 0.0);
                for (step, (&variance, z)) in self.variances.iter().zip(draws).enumerate() {
                    let total_vol = variance.sqrt();
                    for lane in 0..LANES {
                        log_spot[lane] += total_vol.mul_add(f64::from(z[lane]), -0.5 * variance);
                    }
                    block.log_spot[step + 1] = log_spot;
                    if self.integrate {
                        accrued += variance;
                        block.integrated_variance[step + 1].fill(accrued);
                    }
                }
            },
        );
    }

    fn directions(&self) -> Vec<Vec<f64>> {
        bridge_directions(&self.variances, 4)
    }

    fn total_variance(&self, steps: Range<usize>) -> Option<f64> {
        Some(self.variances.get(steps)?.iter().sum())
    }

    fn return_puts(&self, puts: &[ReturnPut]) -> Option<f64> {
        let value = |put: &ReturnPut| {
            let total_vol = self.total_variance(put.steps.clone())?.sqrt().max(f64::MIN_POSITIVE);
            let d2 = -put.strike.ln() / total_vol - 0.5 * total_vol;
            Some(put.strike * normal::cdf(-d2) - normal::cdf(-d2 - total_vol))
        };
        puts.iter().map(value).sum()
    }
}
