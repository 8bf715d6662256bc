use std::f64::consts::PI;
use std::ops::Range;

use vol_math::check;

use crate::{Error, Isa, Lanes, MAX_STEPS};

/// Two times closer than this, in years (three seconds), are one.
pub(crate) const SAME_TIME: f64 = 1e-7;

/// When a book looks at its paths, and what it needs there.
#[derive(Debug, Clone, PartialEq)]
pub struct Timeline {
    times: Vec<f64>,
    needs_integrated_variance: bool,
    needs_vix: Vec<bool>,
}

impl Timeline {
    pub(crate) fn new(mut times: Vec<f64>, needs_integrated_variance: bool) -> Result<Self, Error> {
        times.push(0.0);
        times.sort_by(f64::total_cmp);
        times.dedup_by(|later, earlier| *later - *earlier < SAME_TIME);
        check::within("number of time steps", (times.len() - 1) as f64, 0.0..=MAX_STEPS as f64)?;
        Ok(Self { needs_vix: vec![false; times.len()], times, needs_integrated_variance })
    }

    pub(crate) fn ask_for_vix(&mut self, time: f64) {
        let row = self.index_of(time);
        self.needs_vix[row] = true;
    }

    /// For each time, whether its row of [`Block::vix`] must be filled.
    pub fn needs_vix(&self) -> &[bool] {
        &self.needs_vix
    }

    /// The times in years, increasing, from 0. Step `i` runs from time `i` to time `i + 1`.
    pub fn times(&self) -> &[f64] {
        &self.times
    }

    /// Whether [`Block::integrated_variance`] must be filled.
    pub fn needs_integrated_variance(&self) -> bool {
        self.needs_integrated_variance
    }

    pub(crate) fn index_of(&self, time: f64) -> usize {
        self.times.partition_point(|&known| known <= time) - 1
    }
}

/// The rows that a model fills, one for each time of the [`Timeline`]. Row 0 is zero and stays so.
#[derive(Debug)]
#[non_exhaustive]
pub struct Block<'a> {
    /// The log of the spot over its forward. Its exponential is a martingale; the engine adds the carry.
    pub log_spot: &'a mut [Lanes],
    /// The quadratic variation since time 0, not annualised. It may be left alone unless the timeline needs it.
    pub integrated_variance: &'a mut [Lanes],
    /// The instruction set to run on.
    pub isa: Isa,
    /// The VIX in index points, today's too, at the times that [need it](Timeline::needs_vix). It has no rows if none
    /// does.
    pub vix: &'a mut [Lanes],
}

/// A law of the spot over its forward. It knows no rates and no product.
pub trait PathModel: Send + Sync {
    /// Precomputes all that the paths on `timeline` share.
    ///
    /// # Errors
    /// The model cannot simulate this timeline.
    fn sampler<'a>(&'a self, timeline: &Timeline) -> Result<Box<dyn Sampler + 'a>, Error>;

    /// Whether its samplers fill [`Block::vix`].
    fn carries_vix(&self) -> bool {
        false
    }
}

/// A put that pays `max(strike - R, 0)`, where `R` is the growth of spot over forward across some steps.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct ReturnPut {
    /// The steps of the timeline: from time `steps.start` to time `steps.end`.
    pub steps: Range<usize>,
    /// The strike, above zero; 1 is at the money.
    pub strike: f64,
}

/// A model made ready for one timeline: a pure function from normal draws to paths.
///
/// The optional means turn on control variates. Give them only where they are exact.
pub trait Sampler: Send + Sync {
    /// The standard normal draws that one path takes, at most [`MAX_DRAWS`](crate::MAX_DRAWS). The first thousand are
    /// quasi-random. Greeks need the count and the meaning of each draw to stay put under a small change of parameters.
    fn draws(&self) -> usize;

    /// Fills `block` from `draws`, one row for each draw.
    fn sample(&self, draws: &[Lanes<f32>], block: &mut Block<'_>);

    /// A few linear combinations of the draws that explain most of a path, the most important first, each with one
    /// weight a draw. The engine makes them orthonormal and gives them the best Sobol dimensions. The draws stay
    /// independent standard normals whatever these are.
    fn directions(&self) -> Vec<Vec<f64>> {
        Vec::new()
    }

    /// The expected variance over `steps`, not annualised, with the squares of any jumps.
    fn total_variance(&self, _steps: Range<usize>) -> Option<f64> {
        None
    }

    /// Minus twice the expected change of [`Block::log_spot`] over `steps`: the variance that the log contract implies.
    /// Without jumps it is [`total_variance`](Self::total_variance), the default. A model that jumps must give its own.
    fn log_contract_variance(&self, steps: Range<usize>) -> Option<f64> {
        self.total_variance(steps)
    }

    /// The sum of the expected payoffs of `puts`.
    fn return_puts(&self, _puts: &[ReturnPut]) -> Option<f64> {
        None
    }
}

/// For a Brownian motion whose steps have `variances`: the weights on its draws that give its end point, then the
/// principal components of the bridge to it, `count` in all. They suit [`Sampler::directions`].
pub fn bridge_directions(variances: &[f64], count: usize) -> Vec<Vec<f64>> {
    let total = variances.iter().sum::<f64>().max(f64::MIN_POSITIVE);
    let mode = |order: usize| {
        let mut elapsed = 0.0;
        let weight = |variance: &f64| {
            elapsed += variance;
            variance.sqrt() * (order as f64 * PI * (elapsed - 0.5 * variance) / total).cos()
        };
        variances.iter().map(weight).collect()
    };
    (0..count.min(variances.len())).map(mode).collect()
}
