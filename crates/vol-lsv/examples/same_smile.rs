//! Bergomi's dynamics on Heston's surface: the vanillas come back, and the VIX futures are the dynamics' own.

use std::sync::Arc;

use vol_lsv::mc::Settings;
use vol_lsv::{Dynamics, Effort, Heston, HestonParameters, LocalStochastic, Markets, VixClaim};

const POINTS: f64 = 100.0;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let surface = Heston::new(HestonParameters { v0: 0.04, kappa: 1.15, theta: 0.04, eta: 0.39, rho: -0.64 })?;
    let markets = Markets::new(Arc::new(surface), 1.0);
    let model = LocalStochastic::fit(&markets, &Dynamics::default(), &Effort::particles(65_536))?;

    let settings = Settings::paths(131_072);
    for maturity in [0.25, 0.5, 0.75] {
        let smile = model.index_smiles(&[maturity], &settings)?.remove(0);
        let worst = smile.vols.iter().map(|(_, vol)| POINTS * vol.miss().abs()).fold(0.0, f64::max);
        let future = model.vix_prices(&[(maturity, VixClaim::Future)], &settings)?[0];
        println!(
            "{maturity:.2} years: vanillas within {worst:.2} vol points, VIX future {:.2} ± {:.2}",
            future.value(),
            future.std_error()
        );
    }
    Ok(())
}
