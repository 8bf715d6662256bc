//! The noise of a model that is fitted on particles, as a part of each price's error.
//!
//! It is that of a run with a path for each particle. The particles are plain draws. For a payoff on the index the
//! controls take out what the surface explains, as they do of a run's own noise. A payoff on the VIX has no such help.

use vol_math::notice::Notice;
use vol_mc::{Error, Estimate, Settings, Simulation, Size};

use super::estimates::{noise, widened};
use super::job::Job;
use crate::models::engine::{Exposure, Priced};

/// The plain paths that measure how much a payoff on the VIX varies.
const PLAIN_PATHS: u64 = 1 << 13;

/// `estimates` of a `simulation` on the VIX, each with the noise of as many plain paths as there are `particles`.
///
/// Runs with one seed have the same such paths, so the noise of a difference of prices follows.
pub(super) fn with_plain_noise(
    estimates: Vec<Estimate>,
    (simulation, settings): (&Simulation<'_>, &Settings),
    particles: u64,
) -> Result<Vec<Estimate>, Error> {
    let mut plain = settings.clone().plain().with_seed(!settings.seed);
    (plain.size, plain.progress) = (Size::Paths(PLAIN_PATHS), None);
    let scale = (PLAIN_PATHS as f64 / particles as f64).sqrt();
    let add = |(estimate, plain)| Estimate::combination([(1.0, estimate), (scale, noise(plain))]);
    Ok(estimates.into_iter().zip(simulation.run(&plain)?).map(add).collect())
}

/// Widens the error of `priced`, unless it has the [plain noise](with_plain_noise), and warns where more paths are no cure.
pub(super) fn add_fit_noise(priced: &mut Priced, job: &Job, size: Size) {
    let Some(fit_paths) = job.model.engine.fit_paths() else { return };
    let ratio = priced.estimate.paths() as f64 / fit_paths as f64;
    let is_on_vix = job.contract.exposure() == Exposure::Vix;
    if !is_on_vix {
        priced.estimate = widened(priced.estimate, (1.0 + ratio).sqrt());
    }
    let misses_tolerance = matches!(size, Size::Tolerance(tolerance) if priced.estimate.std_error() > tolerance);
    if ratio > 1.0 || is_on_vix && misses_tolerance {
        let text = "most of the error is the noise of the model's fit, which more paths do not lower; raise particles under [model]";
        priced.notices.push(Notice::warning("fit_noise", text).with_effect(0.0));
    }
}
