//! The error of the light fits that the benchmark times, beside QuantLib's.

use vol_lsv::Effort;
use volvol::bs::Moneyness;
use volvol::mc::{Payoff, Settings, Simulation};
use volvol::products::European;
use volvol_benches::local_stochastic_work::{fit_flat_vol, flat_vol_efforts};

use super::tally::{Tally, note, worst};
use crate::Outcome;

const VOL: f64 = 0.3;
const CARRY: f64 = 0.03;
const MATURITIES: [f64; 3] = [0.25, 0.5, 1.0];
/// Over the spot.
const STRIKES: [f64; 8] = [0.5, 0.7, 0.8, 0.9, 1.0, 1.2, 1.5, 2.0];
/// Options with less vega than this, per unit forward, are left out: the check's own noise would swamp them.
const LEAST_VEGA: f64 = 0.002;
const PATHS: u64 = 1 << 22;
/// The mean and the worst miss of QuantLib's `HestonSLVMCModel`, in basis points of vol.
const LIMITS: [f64; 2] = [4.3, 16.7];

/// In basis points of vol.
fn misses(effort: &Effort) -> Outcome<Vec<f64>> {
    let (model, mut misses) = (fit_flat_vol(effort)?, Vec::new());
    for maturity in MATURITIES {
        let ks = STRIKES.map(|strike| Moneyness(strike.ln() - CARRY * maturity));
        let ks: Vec<Moneyness> = ks.into_iter().filter(|k| k.vega(VOL * maturity.sqrt()) > LEAST_VEGA).collect();
        let option =
            |k: &Moneyness| European { option: k.otm_option(), strike: k.0.exp(), maturity }.payoff(1.0, |_| 1.0);
        let options = ks.iter().map(option).collect::<Result<Vec<_>, _>>()?;
        let book: Vec<&dyn Payoff> = options.iter().map(|option| option as _).collect();
        // The controls would hand back the surface's own prices.
        let mut settings = Settings::paths(PATHS);
        settings.controls = false;
        for (k, price) in ks.iter().zip(Simulation::new(&model, &book)?.run(&settings)?) {
            misses.push(1e4 * (k.implied_total_vol(price.value()).unwrap_or(f64::NAN) / maturity.sqrt() - VOL));
        }
    }
    Ok(misses)
}

pub(super) fn check(seed: u64, tally: &mut Tally) -> Outcome {
    let mut enough = 0;
    for mut effort in flat_vol_efforts() {
        effort.seed = seed;
        let misses = misses(&effort)?;
        let (mean, worst) = (misses.iter().map(|miss| miss.abs()).sum::<f64>() / misses.len() as f64, worst(&misses));
        let name = format!("{} particles, {} steps a year", effort.particles, effort.steps_a_year);
        note(&name, format_args!("mean {mean:.1} bp, worst {worst:.1}: {misses:.0?}"));
        enough += usize::from(mean <= LIMITS[0] && worst <= LIMITS[1]);
    }
    tally.check("efforts within QuantLib's error", enough, enough > 0);
    Ok(())
}
