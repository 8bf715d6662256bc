//! Measures the schemes: each slice against what it was calibrated to, and daily steps against finer ones.

use vol_fwdvar::mc::{Estimate, Lanes, Paths, Payoff, Settings, Simulation};
use vol_fwdvar::{Bergomi, Error, Setting, Skew, Slices, TwoFactor, VarianceCurve};

const MONTH: f64 = 1.0 / 12.0;

/// A function of the log spot at the last fixing. The other fixings only force steps.
struct AtEnd<F>(Vec<f64>, F);

impl<F: Fn(f64) -> f64 + Send + Sync> Payoff for AtEnd<F> {
    fn fixings(&self) -> &[f64] {
        &self.0
    }

    fn value(&self, paths: &Paths<'_>, value: &mut Lanes) {
        **value = paths.log_spot(self.0.len() - 1).map(&self.1);
    }
}

fn points(estimate: Estimate) -> String {
    format!("{:8.3} ± {:.3}", 100.0 * estimate.value(), 100.0 * estimate.std_error())
}

fn slices() -> Result<(), Error> {
    println!("In points: the forward less 1, the variance swap vol less the curve's, the skew less its target.");
    let cases =
        [(1.0, 0.2, 0.05), (1.0, 0.2, 0.12), (1.0, 0.2, -0.05), (1.0, 1.0, 0.05), (1.0, 3.0, 0.05), (12.0, 0.2, 0.03)];
    for (months, vol, skew) in cases {
        for (scheme, steps) in [("one step", None), ("fine", Some(20))] {
            let (period, still) = (months * MONTH, TwoFactor { omega: 0.0, ..TwoFactor::PAPER });
            let mut slices = Slices::new(period, Skew::Constant(skew));
            slices.steps = steps;
            let model = Bergomi::new(VarianceCurve::flat(vol)?, still, Setting::Discrete(slices))?;
            let forward = AtEnd(vec![period], f64::exp_m1);
            let variance = AtEnd(vec![period], |log: f64| 2.0 * (log.exp_m1() - log) / period);
            let mut settings = Settings::paths(1 << 20);
            settings.controls = false;
            let means = Simulation::new(&model, &[&forward, &variance])?.run(&settings)?;
            let misses = [means[0], means[1].map(|x| x.sqrt() - vol), model.skew(period, &settings)?.map(|x| x - skew)];
            println!("{months:2} months, vol {vol:3}, skew {skew:5}, {scheme:8} {}", misses.map(points).join(" "));
        }
    }
    Ok(())
}

fn continuous() -> Result<(), Error> {
    println!("\nThe continuous setting, in points: one-month vols at 95% and 105%, less those from 500 steps.");
    let fast = |omega, k1, theta| TwoFactor { omega, k1, theta, rho_sx: -0.85, ..TwoFactor::PAPER };
    for factors in [TwoFactor::PAPER, fast(6.0, 25.0, 0.2), fast(12.0, 100.0, 0.1)] {
        let model = Bergomi::new(VarianceCurve::flat(0.2)?, factors, Setting::Continuous)?;
        print!("omega {:5}, k1 {:3}", factors.omega, factors.k1);
        for strike in [0.95_f64, 1.05] {
            let vol = |steps: u32| {
                let fixings = (1..=steps).map(|step| MONTH * f64::from(step) / f64::from(steps)).collect();
                let option = AtEnd(fixings, |log: f64| ((log.exp() - strike) * (strike - 1.0).signum()).max(0.0));
                let price = Simulation::new(&model, &[&option])?.run(&Settings::default())?[0];
                let total_vol = |price| vol_fwdvar::Moneyness(strike.ln()).implied_total_vol(price).unwrap_or(f64::NAN);
                Ok::<_, Error>(price.map(|price| total_vol(price) / MONTH.sqrt()))
            };
            print!(" {}", points(Estimate::combination([(1.0, vol(1)?), (-1.0, vol(500)?)])));
        }
        println!();
    }
    Ok(())
}

fn main() -> Result<(), Error> {
    slices()?;
    continuous()
}
