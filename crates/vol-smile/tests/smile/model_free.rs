use std::sync::Arc;

use vol_math::{normal, quadrature};
use vol_smile::*;

use crate::{MERTON, Merton, assert_near};

#[test]
fn both_variance_swaps_match_mertons_closed_form() {
    for maturity in [1.0 / 365.0, 0.1, 1.0, 10.0] {
        let smile = Merton { maturity, ..MERTON };
        assert_near(variance_swap(&smile).unwrap().variance, smile.variance_swap(), 1e-11);
        assert_near(variance_swap_by_d2(&smile).unwrap().variance, smile.variance_swap(), 1e-10);
    }
    let forward = forward_variance([&MERTON, &Merton { maturity: 2.0, ..MERTON }]).unwrap();
    assert_near(forward.variance, MERTON.variance_swap(), 1e-11);
}

#[test]
fn falling_total_variance_is_refused() {
    let (near, far) = (FlatSmile { maturity: 1.0, vol: 0.3 }, FlatSmile { maturity: 2.0, vol: 0.2 });
    assert!(matches!(check_calendars(&[near, far]), Err(Error::Arbitrage { .. })));
    assert!(matches!(forward_variance([&near, &far]), Err(Error::Arbitrage { kind: ArbitrageKind::Calendar, .. })));
}

#[test]
fn moments_and_gamma_swap_match_mertons_cumulants() {
    let Merton { maturity, vol, intensity, jump_mean: m, jump_vol } = MERTON;
    let (jumps, v) = (intensity * maturity, jump_vol * jump_vol);
    let second = vol * vol * maturity + jumps * (m * m + v);
    let moments = log_moments(&MERTON).unwrap();
    assert_near(moments.mean, -0.5 * maturity * MERTON.variance_swap(), 1e-12);
    assert_near(moments.total_variance, second, 1e-12);
    assert_near(moments.skewness, jumps * (m.powi(3) + 3.0 * m * v) / second.powf(1.5), 1e-9);
    assert_near(moments.excess_kurtosis, jumps * (m.powi(4) + 6.0 * m * m * v + 3.0 * v * v) / second.powi(2), 1e-9);
    let gamma = vol * vol + 2.0 * intensity * ((m + v) * (1.0 + MERTON.mean_jump()) - MERTON.mean_jump());
    assert_near(gamma_swap(&MERTON).unwrap().variance, gamma, 1e-11);
}

#[test]
fn a_corridor_on_a_flat_smile_accrues_for_the_time_spent_in_it() {
    let below = |k: f64, t: f64| normal::cdf((k + 0.02 * t) / (0.2 * t.sqrt()));
    let time = quadrature::adaptive(|t| below(0.1, t) - below(-0.05, t), &[0.0, 1.0], 1e-13).value;
    let smile = FlatSmile { maturity: 1.0, vol: 0.2 };
    assert_near(corridor_swap(&smile, -0.05..=0.1).unwrap().variance, 0.04 * time, 1e-12);
    let [down, up] = [f64::NEG_INFINITY..=0.3, 0.3..=f64::INFINITY].map(|range| corridor_swap(&smile, range).unwrap());
    assert_near(down.variance + up.variance, 0.04, 1e-12);
}

#[test]
fn the_extrapolated_share_is_the_strip_beyond_the_points() {
    let points = [(-0.1, 0.24), (0.0, 0.2), (0.1, 0.18)].map(|(k, vol)| SmilePoint { k, vol });
    let smile = InterpolatedSmile::new(1.0, points).unwrap();
    let (whole, inside) = (variance_swap(&smile).unwrap(), corridor_swap(&smile, -0.1..=0.1).unwrap());
    assert_near(whole.extrapolated_share, 1.0 - inside.variance / whole.variance, 1e-10);
    assert!(whole.extrapolated_share > 0.4 && inside.extrapolated_share == 0.0);
}

/// Demeterfi, Derman, Kamal and Zou, More Than You Ever Wanted to Know About Volatility Swaps.
#[test]
fn demeterfi_portfolio_and_integral() {
    let maturity = 90.0 / 365.0;
    let forward = 100.0 * f64::exp(0.05 * maturity);
    let strikes: Vec<f64> = (10..=27).map(|i| 5.0 * f64::from(i)).collect();
    let point = |strike: &f64| SmilePoint { k: (strike / forward).ln(), vol: 0.3 - 0.002 * (strike - 50.0) };
    let smile = InterpolatedSmile::new(maturity, strikes.iter().map(point)).unwrap();
    let log_contract = Claim::new(forward, |spot: f64| -2.0 / maturity * (spot / forward).ln()).unwrap();
    let portfolio = log_contract.portfolio(&strikes).unwrap();
    assert_near(portfolio.value(&smile), 0.04189, 5e-6);
    assert_near(portfolio.payoff(70.0), -2.0 / maturity * (70.0 / forward).ln(), 1e-13);
    assert_near(variance_swap(&smile).unwrap().variance, 0.0402, 5e-5);
    assert_near(log_contract.value(&smile).unwrap().value, variance_swap(&smile).unwrap().variance, 1e-10);
}

#[test]
fn kinks_and_jumps_are_found_without_being_named() {
    let value = |payoff: fn(f64) -> f64| Claim::new(100.0, payoff).unwrap().value(&MERTON).unwrap().value;
    assert_near(value(|spot| (83.0 - spot).max(0.0)), 100.0 * MERTON.otm_price(0.83_f64.ln()), 1e-9);
    let digital = (MERTON.otm_price(1.07001_f64.ln()) - MERTON.otm_price(1.06999_f64.ln())) / -2e-5;
    assert_near(value(|spot| f64::from(spot > 107.0)), digital, 1e-7);
    let spike = Claim::new(1.0, |x: f64| (1e-4 - (x - 1.1).abs()).max(0.0) * 1e8).unwrap();
    let spike = spike.with_kinks([1.0999, 1.1, 1.1001]).unwrap().value(&MERTON).unwrap();
    assert_near(spike.value, MERTON.density(1.1_f64.ln()) / 1.1, 1e-5);
}

#[test]
fn log_squared_contracts_match_the_normal_law_and_the_general_formula() {
    let (flat, carry, strike) = (FlatSmile { maturity: 0.25, vol: 0.25 }, -0.015, 0.0968_f64.sqrt());
    let payoff = |y: f64| (y * y / 0.25 - strike * strike).max(0.0);
    let mean = (carry - 0.5 * 0.0625) * 0.25;
    let breaks = [-2.0, -0.5 * strike, 0.5 * strike, 2.0];
    let exact = quadrature::adaptive(|y| payoff(y) * normal::pdf((y - mean) / 0.125) / 0.125, &breaks, 1e-14).value;
    assert_near(LogSquared { strike, carry }.value(&flat).unwrap().value, exact, 1e-12);
    assert_near(LogSquared { strike: 0.0, carry }.value(&flat).unwrap().value, 0.0625 + mean * mean / 0.25, 1e-12);
    let skewed = Merton { maturity: 0.25, ..MERTON };
    let general = Claim::new(f64::exp(0.25 * carry), |x: f64| payoff(x.ln())).unwrap().value(&skewed).unwrap();
    assert_near(LogSquared { strike, carry }.value(&skewed).unwrap().value, general.value, 1e-10);
}

/// Drimus, Volatility-of-Volatility: A Simple Model-Free Motivation.
#[test]
fn drimus_forward_starting_calls() {
    let (forward, discount) = (f64::exp(-0.015 * 0.25), f64::exp(-0.004 * 0.25));
    let points = [(1.0, 0.24987), (1.25, 0.18353)].map(|(x, vol)| SmilePoint { k: f64::ln(x / forward), vol });
    let today = InterpolatedSmile::new(0.25, points).unwrap();
    let shifted = |shift| Scenario { weight: 1.0, smile: Arc::new(ShiftedSmile::new(today.clone(), shift).unwrap()) };
    let scenarios = Scenarios::new([0.1, 0.0, -0.1].map(shifted)).unwrap();
    let call = |strike: f64| {
        let claim = Claim::new(forward, move |x: f64| discount * (x - strike).max(0.0)).unwrap();
        scenarios.value(|smile| Ok(claim.value(smile)?.value)).unwrap()
    };
    let (at_the_money, far) = (call(1.0), call(1.25));
    assert_near(at_the_money.each[0], 0.06765, 5e-6);
    assert_near(at_the_money.each[2], 0.02797, 5e-6);
    assert_near(at_the_money.on_mean_smile, 0.04782, 5e-6);
    assert_near(far.mean, 12.95e-4, 5e-7);
    assert_near(far.on_mean_smile, 2.23e-4, 5e-7);
}

#[test]
fn lees_formula_tells_which_powers_have_a_price() {
    let smile = FnSmile::new(1.0, |k: f64| (0.04 + 0.2 * k.hypot(0.3)).sqrt()).unwrap();
    check_butterflies(&smile).unwrap();
    for wing in [Wing::Put, Wing::Call] {
        let critical = wing.critical_moment(0.2).unwrap();
        assert_near(wing.slope(critical).unwrap(), 0.2, 1e-15);
        let power = |p: f64| Claim::new(1.0, |x: f64| x.powf(p)).unwrap().value(&smile);
        assert!(power(0.8 * critical).is_ok() && matches!(power(1.05 * critical), Err(Error::Numerical(_))));
    }
}

#[test]
fn default_local_variance_matches_dupires_formula_in_prices() {
    struct Jumps;
    impl Surface for Jumps {
        fn smile(&self, maturity: f64) -> Result<Arc<dyn Smile>, Error> {
            Ok(Arc::new(Merton { maturity, ..MERTON }))
        }
    }
    let call = |maturity: f64, x: f64| Merton { maturity, ..MERTON }.price(OptionKind::Call, x.ln());
    for x in [0.6, 0.9, 1.0, 1.3] {
        let growth = (call(0.5001, x) - call(0.4999, x)) / 2e-4;
        let convexity = (call(0.5, x + 1e-4) - 2.0 * call(0.5, x) + call(0.5, x - 1e-4)) / 1e-8;
        let local = Jumps.local_variances(0.5, &[x.ln()]).unwrap()[0];
        assert_near(local * x * x * convexity / (2.0 * growth), 1.0, 1e-4);
    }
    assert!(Jumps.local_variances(0.01, &[-50.0, 50.0]).unwrap().iter().all(|v| v.is_finite() && *v > 0.0));
}
