//! A capped variance swap with a week of returns already fixed, under Black-Scholes.

use vol_products::mc::{Lognormal, Settings, Simulation};
use vol_products::{Past, Sampling, Schedule, VarianceClaim, VarianceContract};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let swap = VarianceContract {
        claim: VarianceClaim::VarianceSwap { strike: 0.2, cap: Some(0.5) },
        schedule: Schedule::regular(-5.0 / 252.0..=58.0 / 252.0, 63)?,
        sampling: Sampling::Discrete { annualisation: 252.0, expected_returns: 63 },
    };
    let past = Past { returns: vec![0.004, -0.031, -0.045, 0.027, -0.012], open_return: 0.0 };
    let payoff = swap.payoff(&past, |time| (-0.04 * time).exp())?;

    let model = Lognormal::new(|time| 0.25 * 0.25 * time);
    let price = Simulation::new(&model, &[&payoff])?.run(&Settings::default())?[0];
    println!("accrued {:.5}, price {:.6} ± {:.6}", payoff.accrued(), price.value(), price.std_error());
    Ok(())
}
