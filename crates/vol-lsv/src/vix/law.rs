//! The law of the model's VIX at one date, counted over simulated paths.

use std::sync::{Mutex, PoisonError};

use vol_bs::OptionKind;
use vol_math::simd;
use vol_mc::{Estimate, LANES, Lanes, Paths, Payoff};
use vol_smile::Smile;

/// A bin is the top bits of a single-precision number, which gives 256 to a doubling.
const DROPPED_BITS: u32 = 15;
/// The bins run from this many index points, for [`BINS`].
const LOWEST: f32 = 1.0 / 16.0;
const BINS: usize = 17 * 256;

/// The model's VIX at one date. As a [`Smile`] it is in log-moneyness to the model's own future.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct VixLaw {
    maturity: f64,
    future: Estimate,
    /// The VIX over its mean, ascending, and the probability of each.
    points: Vec<(f32, f32)>,
}

impl VixLaw {
    /// The future, in index points.
    pub fn future(&self) -> Estimate {
        self.future
    }

    pub(crate) fn scaled(self, basis: f64) -> Self {
        Self { future: Estimate::combination([(basis, self.future)]), ..self }
    }
}

impl Smile for VixLaw {
    fn maturity(&self) -> f64 {
        self.maturity
    }

    fn otm_price(&self, k: f64) -> f64 {
        let (option, strike) = (vol_bs::Moneyness(k).otm_option(), k.exp());
        self.points.iter().map(|&(vix, chance)| f64::from(chance) * option.payoff(f64::from(vix) - strike)).sum()
    }
}

/// A VIX future that also counts the VIX of every path. Whole numbers sum alike in any order.
pub(crate) struct Counter {
    fixing: [f64; 1],
    /// One for each thread, so that none waits.
    counts: Vec<Mutex<Vec<u64>>>,
}

impl Counter {
    pub(crate) fn new(maturity: f64) -> Self {
        Self { fixing: [maturity], counts: (0..rayon::current_num_threads()).map(|_| Mutex::default()).collect() }
    }

    pub(crate) fn law(self, future: Estimate) -> VixLaw {
        let mut totals = vec![0; BINS];
        for counts in self.counts.into_iter().map(|counts| counts.into_inner().unwrap_or_else(PoisonError::into_inner))
        {
            totals.iter_mut().zip(counts).for_each(|(total, count)| *total += count);
        }
        let paths = totals.iter().sum::<u64>() as f64;
        let middle = |bin: usize| f32::from_bits(LOWEST.to_bits() + ((2 * bin as u32 + 1) << (DROPPED_BITS - 1)));
        let filled = totals.iter().enumerate().filter(|(_, count)| **count > 0);
        let points: Vec<(f64, f64)> = filled.map(|(bin, &count)| (middle(bin).into(), count as f64 / paths)).collect();
        let mean: f64 = points.iter().map(|(vix, chance)| vix * chance).sum();
        let points = points.iter().map(|&(vix, chance)| ((vix / mean) as f32, chance as f32)).collect();
        VixLaw { maturity: self.fixing[0], future, points }
    }
}

impl Payoff for Counter {
    fn fixings(&self) -> &[f64] {
        &self.fixing
    }

    fn needs_vix(&self) -> bool {
        true
    }

    fn value(&self, paths: &Paths<'_>, value: &mut Lanes) {
        *value = *paths.vix(0);
        let own = &self.counts[rayon::current_thread_index().unwrap_or(0) % self.counts.len()];
        let mut counts = own.lock().unwrap_or_else(PoisonError::into_inner);
        counts.resize(BINS, 0);
        for &vix in value.iter() {
            let bin = (simd::max(vix as f32, LOWEST).to_bits() - LOWEST.to_bits()) >> DROPPED_BITS;
            counts[(bin as usize).min(BINS - 1)] += 1;
        }
    }
}

/// What is paid on the VIX at an expiry, in index points.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum VixClaim {
    /// The VIX itself.
    Future,
    /// A call or a put, with its strike in index points.
    Option(OptionKind, f64),
}

pub(crate) struct DatedClaim(pub [f64; 1], pub VixClaim);

impl Payoff for DatedClaim {
    fn fixings(&self) -> &[f64] {
        &self.0
    }

    fn needs_vix(&self) -> bool {
        true
    }

    fn value(&self, paths: &Paths<'_>, value: &mut Lanes) {
        *value = *paths.vix(0);
        if let VixClaim::Option(option, strike) = self.1 {
            for lane in 0..LANES {
                value[lane] = option.payoff(value[lane] - strike);
            }
        }
    }
}
