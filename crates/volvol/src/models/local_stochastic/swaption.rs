//! Variance swaptions, on regressions that the trades of one window share.

use std::collections::HashMap;
use std::ops::RangeInclusive;
use std::sync::{Arc, Mutex, PoisonError};

use vol_bs::OptionKind;
use vol_lsv::{Effort, FutureVarianceSwap, LocalStochastic};
use vol_mc::Settings;

use crate::fault::Result;
use crate::models::engine::Priced;

/// Each holds a copy of the leverage, so only this many are kept.
const MOST_KEPT: usize = 64;

#[derive(Default)]
pub(super) struct FutureSwaps(Mutex<HashMap<[u64; 2], Arc<FutureVarianceSwap>>>);

impl FutureSwaps {
    fn over(
        &self,
        model: &LocalStochastic,
        effort: &Effort,
        window: RangeInclusive<f64>,
    ) -> Result<Arc<FutureVarianceSwap>> {
        // The lock is not held over the regression, whose threads may take up another swaption while they wait.
        let kept = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let key = [window.start(), window.end()].map(|time| time.to_bits());
        if let Some(swap) = kept().get(&key) {
            return Ok(swap.clone());
        }
        // As many plain paths as there are particles, so that the fit and the regression add as much noise again.
        let mut settings = Settings::paths(effort.particles.into()).with_seed(effort.seed).plain();
        settings.cancel = effort.cancel.clone();
        let swap = Arc::new(model.future_variance_swap(window, &settings)?);
        let mut kept = kept();
        if kept.len() < MOST_KEPT {
            kept.insert(key, swap.clone());
        }
        Ok(swap)
    }

    pub(super) fn option(
        &self,
        (model, effort): (&LocalStochastic, &Effort),
        window: RangeInclusive<f64>,
        option: OptionKind,
        variance_strike: f64,
    ) -> Result<Priced> {
        let estimate = self.over(model, effort, window)?.variance_option(option, variance_strike)?;
        Ok(Priced { estimate, ..Priced::exact(0.0, "Monte Carlo on the regressed swap") })
    }
}
