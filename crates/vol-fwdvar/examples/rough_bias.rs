//! The bias of rough Bergomi's step: implied vols in points, at each number of steps a year, with their errors.

use vol_fwdvar::mc::Settings;
use vol_fwdvar::{Error, RoughBergomi, RoughParameters, VarianceCurve};

const PATHS: u64 = 1 << 20;

fn main() -> Result<(), Error> {
    for (parameters, maturity, ks) in [
        (RoughParameters::TYPICAL, 0.25, [-0.1787, 0.0, 0.1041]),
        (RoughParameters::new(0.07, 1.9, 0.0), 0.25, [-0.1475, 0.0, 0.1656]),
        (RoughParameters::new(0.25, 2.5, -0.7), 0.25, [-0.2, 0.0, 0.12]),
    ] {
        println!("{parameters:?}, {maturity} years, log-moneyness {ks:?}");
        let model = RoughBergomi::new(VarianceCurve::flat(0.235)?, parameters)?;
        for steps_per_year in [63, 252, 1008, 4032] {
            let vols =
                model.with_steps_per_year(steps_per_year)?.smile(0.0..=maturity, &ks, &Settings::paths(PATHS))?;
            let cells = vols.iter().map(|vol| format!("{:.3} ± {:.3}", 100.0 * vol.value(), 100.0 * vol.std_error()));
            println!("{steps_per_year:>6}  {}", cells.collect::<Vec<_>>().join("  "));
        }
    }
    Ok(())
}
