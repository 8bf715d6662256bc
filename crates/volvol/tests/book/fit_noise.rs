//! What the seed of a fit does to the local-stochastic model.

use volvol::GreekSet;

use super::joint::both_markets;
use super::on_chain::{on, sample};
use super::*;

#[test]
fn errors_on_later_variance_cover_the_seed_of_the_fit() {
    const SEEDS: u32 = 12;
    let trades = [
        "kind = 'vix_future'; maturity = 0.1",
        "kind = 'vix_option'; option = 'call'; strike = 22; maturity = 0.1",
        "kind = 'variance_swaption'; option = 'call'; strike = 0.2; start = 0.1; maturity = 0.2",
    ];
    let run = |seed: u32| {
        let model = format!("[model]\nkind = 'local_stochastic'\nparticles = 16384\nfit_seed = {seed}\n");
        on(sample(), &[&model], &trades, &request()).trades
    };
    let runs: Vec<_> = (0..SEEDS).map(run).collect();
    for trade in 0..trades.len() {
        let mean = |figure: &dyn Fn(&Price) -> f64| {
            runs.iter().map(|run| figure(&run[trade].value)).sum::<f64>() / f64::from(SEEDS)
        };
        let price = mean(&|value| value.price);
        let ratio = mean(&|value| (value.price - price).powi(2)).sqrt() / mean(&|value| value.std_error);
        // A spread over twelve seeds is itself good to a fifth.
        assert!((0.4..1.6).contains(&ratio), "{ratio} for {}", trades[trade]);
    }
}

/// The lowest strikes of the sample's November VIX are out of the dynamics' reach, so full steps overshoot there.
#[test]
fn the_joint_fit_holds_whatever_its_seed() {
    for seed in 0..4 {
        let model = format!("[model]\nkind = 'local_stochastic'\nparticles = 65536\nfit_seed = {seed}\n");
        let valuation = on(both_markets(), &[&model], &["kind = 'vix_future'; maturity = '2025-11'"], &request());
        let expiries = &valuation.models[0].joint.as_ref().unwrap().vix;
        let last = expiries.iter().rfind(|expiry| expiry.maturity < 0.5).unwrap();
        assert!(last.rms_miss < 0.015, "{last:?} from seed {seed}");
    }
}

#[test]
fn a_tolerance_that_the_fit_cannot_meet_is_said() {
    let mut request = request();
    request.settings = Settings::tolerance(0.03);
    let model = "[model]\nkind = 'local_stochastic'\nparticles = 16384\n";
    let valuation = on(sample(), &[model], &["kind = 'vix_future'; maturity = 0.1"], &request);
    assert!(valuation.trades[0].value.std_error > 0.03);
    assert!(valuation.notices.iter().any(|notice| notice.code == "fit_noise"));
}

#[test]
fn a_theta_that_is_mostly_noise_is_said() {
    let mut request = request();
    (request.greeks, request.settings) = (GreekSet::FirstOrder, Settings::paths(1 << 11));
    let model = "[model]\nkind = 'local_stochastic'\nparticles = 4096\n";
    let trades = ["kind = 'napoleon'; coupon = 0.08; period = '1m'; start = '1m'; maturity = '4m'"];
    let valuation = on(sample(), &[model], &trades, &request);
    let theta = valuation.trades[0].greeks.as_ref().unwrap().theta.unwrap();
    assert!(theta.std_error > 0.5 * theta.value.abs(), "{theta:?}");
    assert!(valuation.notices.iter().any(|notice| notice.code == "noisy_theta"));
}
