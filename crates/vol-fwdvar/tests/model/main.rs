//! The models against the paper, against closed forms, and one method against another.

mod analytics;
mod inputs;
mod paths;

use vol_fwdvar::mc::{Estimate, Payoff, Settings, Simulation};
use vol_fwdvar::{Bergomi, Factors, Setting, Skew, Slices, TwoFactor, VarianceCurve, VariancePoint};

const MONTH: f64 = 1.0 / 12.0;

fn monthly(skew: f64) -> Setting {
    Setting::Discrete(Slices::new(MONTH, Skew::Constant(skew)))
}

fn flat(factors: impl Into<Factors>, setting: Setting) -> Bergomi {
    Bergomi::new(VarianceCurve::flat(0.2).unwrap(), factors, setting).unwrap()
}

fn paper() -> Bergomi {
    flat(TwoFactor::PAPER, monthly(0.05))
}

fn sloped() -> VarianceCurve {
    VarianceCurve::new([(0.1, 0.15), (0.45, 0.2), (2.0, 0.26)].map(|(maturity, vol)| VariancePoint { maturity, vol }))
        .unwrap()
}

fn simulate(model: &Bergomi, book: &[&dyn Payoff], settings: &Settings) -> Vec<Estimate> {
    Simulation::new(model, book).unwrap().run(settings).unwrap()
}

/// Control variates would turn many of these tests into comparisons of a formula with itself.
fn uncontrolled(paths: u64) -> Settings {
    let mut settings = Settings::paths(paths);
    settings.controls = false;
    settings
}

#[track_caller]
fn assert_near(estimate: Estimate, exact: f64) {
    let (value, error) = (estimate.value(), estimate.std_error());
    assert!((value - exact).abs() < 4.0 * error, "{value} ± {error} against {exact}");
}
