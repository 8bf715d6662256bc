//! A user's own payoff, an Asian call, by plain Monte Carlo and with the default variance reduction.

use vol_mc::{Control, Error, LANES, Lanes, Lognormal, Paths, Payoff, Settings, Simulation};

struct AsianCall {
    fixings: Vec<f64>,
}

impl Payoff for AsianCall {
    fn fixings(&self) -> &[f64] {
        &self.fixings
    }

    fn value(&self, paths: &Paths<'_>, value: &mut Lanes) {
        let count = self.fixings.len();
        for lane in 0..LANES {
            let sum: f64 = (0..count).map(|fixing| paths.log_spot(fixing)[lane].exp()).sum();
            value[lane] = (sum / count as f64 - 1.0).max(0.0);
        }
    }

    fn controls(&self) -> Vec<Control> {
        vec![Control::FinalSpot]
    }
}

fn main() -> Result<(), Error> {
    let model = Lognormal::new(|time| 0.04 * time);
    let call = AsianCall { fixings: (1..=12).map(|month| f64::from(month) / 12.0).collect() };
    let simulation = Simulation::new(&model, &[&call])?;
    for (name, settings) in [("plain", Settings::default().plain()), ("default", Settings::default())] {
        let estimate = simulation.run(&settings)?[0];
        println!("{name:8} {:.6} ± {:.6}", estimate.value(), estimate.std_error());
    }
    Ok(())
}
