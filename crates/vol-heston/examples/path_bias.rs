//! Measures the bias of the paths at the default step: simulated less exact, in basis points, with its standard error.

use vol_heston::mc::{LANES, Lanes, Paths, Payoff, Settings, Simulation};
use vol_heston::{Heston, HestonParameters, Smile};

/// Over a window, the at-the-money put on the return, or the realised vol.
struct Claim {
    window: [f64; 2],
    on_vol: bool,
}

impl Payoff for Claim {
    fn fixings(&self) -> &[f64] {
        &self.window
    }

    fn value(&self, paths: &Paths<'_>, value: &mut Lanes) {
        for lane in 0..LANES {
            value[lane] = if self.on_vol {
                let accrued = paths.integrated_variance(1)[lane] - paths.integrated_variance(0)[lane];
                (accrued / (self.window[1] - self.window[0])).sqrt()
            } else {
                (-(paths.log_spot(1)[lane] - paths.log_spot(0)[lane]).exp_m1()).max(0.0)
            };
        }
    }

    fn needs_integrated_variance(&self) -> bool {
        self.on_vol
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("parameters | steps a year | put, year | put, twelfth month | vol swap, year | vol swap, twelfth month");
    for parameters in [[0.04, 1.15, 0.04, 0.39, -0.64], [0.02, 3.0, 0.055, 1.3, -0.72], [0.04, 0.5, 0.04, 1.0, -0.9]] {
        let [v0, kappa, theta, eta, rho] = parameters;
        let heston = Heston::new(HestonParameters { v0, kappa, theta, eta, rho })?;
        print!("{parameters:?} | {}", heston.steps_per_year());
        for on_vol in [false, true] {
            let claims = [0.0, 11.0 / 12.0].map(|start| Claim { window: [start, 1.0], on_vol });
            let estimates = Simulation::new(&heston, &[&claims[0], &claims[1]])?.run(&Settings::paths(1 << 20))?;
            for (claim, estimate) in claims.iter().zip(estimates) {
                let window = claim.window[0]..=claim.window[1];
                let exact = if on_vol {
                    heston.realised_variance(window)?.vol_swap()
                } else {
                    heston.forward_smile(window)?.otm_price(0.0)
                };
                print!(" | {:.2} ± {:.2}", 1e4 * (estimate.value() - exact), 1e4 * estimate.std_error());
            }
        }
        println!();
    }
    Ok(())
}
