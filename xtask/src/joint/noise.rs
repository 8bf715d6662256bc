//! How far prices move with the seed of the fit, beside the error of a default run.

use vol_lsv::{Effort, Markets};
use volvol::mc::{Estimate, Payoff, Settings, Simulation};
use volvol::products::{Cliquet, OptionKind, Past, Schedule, VarianceClaim, VarianceContract};
use volvol_benches::local_stochastic_work::fit;

use super::tally::{POINTS, Tally, note, rms};
use crate::Outcome;

const SEEDS: u64 = 8;
/// All fits are priced on one set of draws, of this many times the default's paths.
const MORE_PATHS: u64 = 2;
const DEFAULT_PATHS: u64 = 1 << 18;
/// The most that the fit's noise may be, as a share of the price.
const MOST_NOISE: f64 = 0.005;

pub(super) fn measure(markets: &Markets, tally: &mut Tally) -> Outcome {
    let mut markets = markets.clone();
    markets.horizon = 1.0;
    let on_variance = |claim| VarianceContract::daily(claim, 1.0)?.payoff(&Past::default(), |_| 1.0);
    let swap = on_variance(VarianceClaim::VolSwap { strike: 0.0, cap: None })?;
    let call = on_variance(VarianceClaim::VarianceOption { option: OptionKind::Call, strike: 0.23 })?;
    let napoleon = Cliquet::napoleon(Schedule::regular(0.0..=1.0, 12)?, 0.08).payoff(&Past::default(), |_| 1.0)?;
    let book: [&dyn Payoff; 3] = [&swap, &call, &napoleon];
    let prices = |seed: u64| -> Outcome<Vec<Estimate>> {
        let mut effort = Effort::default();
        effort.seed = seed;
        Ok(Simulation::new(&fit(&markets, &effort)?, &book)?.run(&Settings::paths(MORE_PATHS * DEFAULT_PATHS))?)
    };
    let runs = (0..SEEDS).map(prices).collect::<Outcome<Vec<_>>>()?;
    for (trade, name) in ["vol swap", "variance call", "Napoleon"].into_iter().enumerate() {
        let mean = runs.iter().map(|run| run[trade].value()).sum::<f64>() / SEEDS as f64;
        let deviations: Vec<f64> = runs.iter().map(|run| run[trade].value() - mean).collect();
        let noise = rms(&deviations) * (SEEDS as f64 / (SEEDS - 1) as f64).sqrt();
        let error =
            rms(&runs.iter().map(|run| run[trade].std_error()).collect::<Vec<_>>()) * (MORE_PATHS as f64).sqrt();
        let [mean, noise, error] = [mean, noise, error].map(|figure| POINTS * figure);
        note(name, format_args!("{mean:.4}%, fit's noise {noise:.4}, error of a default run {error:.4}"));
        tally.at_most("  noise, % of the price", POINTS * noise / mean, POINTS * MOST_NOISE);
    }
    Ok(())
}
