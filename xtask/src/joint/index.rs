//! The index's vanillas and variance swaps on fresh draws.

use vol_lsv::{Effort, IndexSmile, LocalStochastic, Markets};
use volvol::FittedChain;
use volvol::market::Chain;
use volvol::mc::Settings;
use volvol_benches::local_stochastic_work::fit;

use super::tally::{POINTS, Tally, note, rms, worst};
use crate::Outcome;

/// Short maturities have a run of their own, whose Sobol directions suit them.
const MATURITIES: [[f64; 4]; 2] = [[7.0 / 365.0, 14.0 / 365.0, 1.0 / 12.0, 0.25], [0.5, 1.0, 2.0, 3.0]];
const PATHS: u64 = 1 << 20;
const LONGEST: f64 = 3.0;
/// In vol points: the rms and the worst miss of the vanillas, and the worst of the variance swaps.
const LIMITS: [f64; 3] = [0.05, 0.2, 0.1];
/// An underlying with more vol than this is no equity index, and its limits are in proportion to a vol of 20%.
const HIGH_VOL: f64 = 0.5;
const USUAL_VOL: f64 = 0.2;

/// A file of many days gets a light fit on each, and must be within this many percent of each vol, rms.
const DAILY_PARTICLES: u32 = 1 << 15;
const DAILY_PATHS: u64 = 1 << 16;
const DAILY_MATURITIES: [f64; 3] = [1.0 / 12.0, 0.25, 1.0];
const DAILY_LIMIT: f64 = 1.0;

fn is_index(vol: f64) -> bool {
    vol < HIGH_VOL
}

pub(super) fn horizon(fitted: &FittedChain) -> f64 {
    let last = fitted.slices().last().map_or(LONGEST, |fitted| fitted.slice.maturity);
    if is_index(fitted.variance_curve().vol(1.0)) { LONGEST } else { last.min(LONGEST) }
}

fn misses(smile: &IndexSmile) -> impl Iterator<Item = f64> {
    smile.vols.iter().map(|(_, vol)| POINTS * vol.miss())
}

pub(super) fn check(model: &LocalStochastic, tally: &mut Tally) -> Outcome {
    note("dynamics", format_args!("{:.2?}", model.dynamics()));
    let mut smiles = Vec::new();
    for maturities in MATURITIES {
        let maturities: Vec<f64> = maturities.iter().copied().filter(|&maturity| maturity <= model.horizon()).collect();
        smiles.extend(model.index_smiles(&maturities, &Settings::paths(PATHS))?);
    }
    let level = smiles.last().ok_or("the chain ends within a week")?.variance_swap.market;
    let [most_rms, most_worst, most_swap] =
        LIMITS.map(|limit| if is_index(level) { limit } else { limit * level / USUAL_VOL });
    let by_maturity = |figure: &dyn Fn(&IndexSmile) -> f64| smiles.iter().map(figure).collect::<Vec<_>>();
    let (all, each) = (
        smiles.iter().flat_map(misses).collect::<Vec<_>>(),
        by_maturity(&|smile| rms(&misses(smile).collect::<Vec<_>>())),
    );
    let errors: Vec<f64> =
        smiles.iter().flat_map(|smile| &smile.vols).map(|(_, vol)| POINTS * vol.model.std_error()).collect();
    let swaps = by_maturity(&|smile| POINTS * smile.variance_swap.miss());
    note("vanillas' rms by maturity", format_args!("{each:.3?}, of which this check's noise {:.3}", rms(&errors)));
    note("variance swaps by maturity", format_args!("{swaps:.3?}"));
    tally.at_most("vanillas, rms vol points", rms(&all), most_rms);
    tally.at_most("vanillas, worst", worst(&all), most_worst);
    tally.at_most("variance swaps, worst", worst(&swaps), most_swap);
    let notices = model.notices();
    notices.iter().for_each(|notice| note(&notice.code, notice));
    let failed = notices.iter().filter(|notice| ["index_misfit", "no_joint_fit"].contains(&&*notice.code)).count();
    tally.check("warnings of a misfit", failed, failed == 0);
    Ok(())
}

pub(super) fn check_days(days: &[Chain], seed: u64, tally: &mut Tally) -> Outcome {
    let mut effort = Effort::particles(DAILY_PARTICLES);
    effort.seed = seed;
    let (mut vanillas, mut swaps, mut warned) = (Vec::new(), Vec::new(), Vec::new());
    for chain in days {
        let day = chain.date().map(|date| date.to_string()).unwrap_or_default();
        let markets = Markets::new(FittedChain::fit(chain.clone())?.surface(), 1.0);
        let model = fit(&markets, &effort).map_err(|error| format!("{day}: {error}"))?;
        let smiles = model.index_smiles(&DAILY_MATURITIES, &Settings::paths(DAILY_PATHS))?;
        let vols = smiles.iter().flat_map(|smile| &smile.vols).map(|(_, vol)| POINTS * vol.miss() / vol.market);
        vanillas.push(rms(&vols.collect::<Vec<_>>()));
        swaps.extend(smiles.iter().map(|smile| POINTS * smile.variance_swap.miss() / smile.variance_swap.market));
        warned.extend(model.notices().first().map(|_| day));
    }
    note("days, each with a light fit", days.len());
    tally.at_most("vanillas, worst day's rms, % of vol", worst(&vanillas), DAILY_LIMIT);
    tally.at_most("variance swaps, rms, % of vol", rms(&swaps), DAILY_LIMIT);
    tally.check("days with a warning", format_args!("{warned:?}"), warned.is_empty());
    Ok(())
}
