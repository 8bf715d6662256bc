//! Rough Bergomi against published values, closed forms and lognormal vol.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use vol_bs::Moneyness;
use vol_fwdvar::{OptionKind, RoughBergomi, RoughParameter, RoughParameters, RoughTarget};
use vol_math::quadrature::Legendre;

use super::*;

fn rough(hurst: f64, eta: f64, rho: f64) -> RoughBergomi {
    RoughBergomi::new(VarianceCurve::flat(0.235).unwrap(), RoughParameters::new(hurst, eta, rho)).unwrap()
}

/// The out-of-the-money option on the spot's growth between two times.
struct OnWindow {
    fixings: [f64; 2],
    k: Moneyness,
}

impl Payoff for OnWindow {
    fn fixings(&self) -> &[f64] {
        &self.fixings
    }

    fn value(&self, paths: &Paths<'_>, value: &mut Lanes) {
        **value = paths.simple_returns()[0].map(|growth| self.k.otm_option().payoff(growth - self.k.0.exp_m1()));
    }
}

fn assert_smile(rho: f64, ks: &[f64], expected: &[f64], steps_per_year: u32, tolerance: f64) {
    let model = rough(0.07, 1.9, rho).with_steps_per_year(steps_per_year).unwrap();
    for (vol, expected) in model.smile(0.0..=0.25, ks, &Settings::paths(1 << 17)).unwrap().iter().zip(expected) {
        assert!((vol.value() - expected).abs() < tolerance, "{} against {expected}", vol.value());
    }
}

/// Table 2 of McCrickerd and Pakkanen, which was simulated and is good to about 0.1 points. Its sixth vol, 15.76% for
/// the call at a correlation of -0.9, holds 0.25 points of its scheme's bias, and is left to the next test.
#[test]
fn smiles_match_the_published_ones() {
    assert_smile(-0.9, &[-0.1787, 0.0], &[0.2961, 0.2061], 252, 1e-3);
    assert_smile(0.0, &[-0.1475, 0.0, 0.1656], &[0.2417, 0.2173, 0.2466], 252, 1e-3);
}

/// From `xtask/rough_hybrid.py`, at 8192 steps, with errors of 0.013 points or less. At their 312 steps it gives the
/// published vols.
#[test]
fn fine_steps_match_the_hybrid_scheme() {
    assert_smile(-0.9, &[-0.1787, 0.0, 0.1041], &[0.29662, 0.20635, 0.15508], 2016, 6e-4);
}

/// The mixing formula against the same options as payoffs on whole paths. The two differ by a part of the step's bias,
/// which at the default step is inside these errors. In the last case there is nothing to mix.
#[test]
fn the_smile_is_that_of_the_paths() {
    for (model, start, end) in [
        (rough(0.07, 1.9, -0.9), 0.0, 0.25),
        (rough(0.3, 2.5, -0.7), 0.0, 0.5),
        (rough(0.2, 1.5, 0.5).with_curve(sloped()), 0.2, 0.3),
        (rough(0.3, 0.0, -1.0), 0.0, 0.1),
    ] {
        let (years, settings): (f64, _) = (end - start, Settings::paths(1 << 16));
        let ks = [-0.35, 0.0, 0.2].map(|k| k * years.sqrt());
        let options = ks.map(|k| OnWindow { fixings: [start, end], k: Moneyness(k) });
        let prices = Simulation::new(&model, &options.each_ref().map(|option| option as _)).unwrap().run(&settings);
        let vols = model.smile(start..=end, &ks, &settings.with_seed(2)).unwrap();
        for ((price, vol), k) in prices.unwrap().into_iter().zip(vols).zip(ks) {
            let mixed = vol.map(|vol| Moneyness(k).otm_price(vol * years.sqrt()));
            let error = price.std_error().hypot(mixed.std_error());
            assert!((price.value() - mixed.value()).abs() < 4.0 * error, "{model:?} at {k}: {price:?}, {mixed:?}");
        }
    }
}

#[test]
fn a_strike_that_few_paths_come_near_is_refused() {
    let error = rough(0.07, 1.9, -0.9).smile(0.0..=0.02, &[0.0, 0.5], &Settings::paths(4096)).unwrap_err();
    assert!(error.to_string().contains("log-moneyness 0.5 has no implied vol"), "{error}");
}

/// Bourgey's future and call; a second computation of the call gives 0.8521.
#[test]
fn the_vix_matches_the_published_one() {
    let vix = rough(0.1, 0.3, 0.0).vix(0.5).unwrap();
    // His window is a twelfth of a year and ours is 30 days, which moves the future by 0.0004 and the call by 0.002.
    assert!((vix.future() - 23.40228).abs() < 1e-3, "{}", vix.future());
    let call = vix.option(OptionKind::Call, vix.future()).unwrap();
    assert!((call - 0.85379).abs() < 3e-3, "{call}");
}

/// The mean of the fourth power of the VIX is a double integral in closed form, and its options span it.
#[test]
fn the_vix_has_its_exact_fourth_moment() {
    let (hurst, eta, maturity, tenor) = (0.07, 1.9, 0.25, 30.0 / 365.0);
    let rule = Legendre::new(40);
    let graded = |length: f64| rule.over(0.0..=1.0).map(move |(x, w)| (length * x.powi(6), 6.0 * x.powi(5) * w));
    let covariance = |u: f64, v: f64| -> f64 {
        graded(maturity).map(|(lag, w)| 2.0 * hurst * maturity * w * ((u + lag) * (v + lag)).powf(hurst - 0.5)).sum()
    };
    let pairs = graded(tenor).flat_map(|a| graded(tenor).map(move |b| (a, b)));
    let exact: f64 = pairs.map(|((u, a), (v, b))| a * b * (eta * eta * covariance(u, v)).exp()).sum();
    let vix = rough(hurst, eta, -0.9).vix(maturity).unwrap();
    let spanned = |log_strike: f64| {
        let strike = 23.5 * log_strike.exp();
        12.0 * (3.0 * log_strike).exp() * vix.option(OptionKind::Call, strike).unwrap() / 23.5
    };
    let moment = rule.integrate(spanned, -4.0..=5.0);
    assert!((moment / exact - 1.0).abs() < 2e-3, "{moment} against {exact}");
}

#[test]
fn at_a_half_it_is_lognormal_vol() {
    let model = rough(0.5, 1.2, -0.7).with_curve(sloped());
    let factor = TwoFactor { omega: 1.2, theta: 0.0, k1: 1e-9, k2: 1e-9, rho: 0.0, rho_sx: -0.7, rho_sy: 0.0 };
    let lognormal = Bergomi::new(sloped(), factor, Setting::Continuous).unwrap();
    let (ks, settings) = ([-0.3, 0.0, 0.2], Settings::paths(1 << 16));
    let theirs = lognormal.smile(0.0..=0.75, &ks, &settings).unwrap();
    for (ours, theirs) in model.smile(0.0..=0.75, &ks, &settings.with_seed(2)).unwrap().into_iter().zip(theirs) {
        let error = ours.std_error().hypot(theirs.std_error());
        assert!((ours.value() - theirs.value()).abs() < 4.0 * error, "{} and {}", ours.value(), theirs.value());
    }
    let vix = model.vix(0.43).unwrap();
    assert!([10.0, 25.0, 60.0].iter().all(|&strike| (vix.vol(strike).unwrap() - 0.6).abs() < 1e-6));
    assert!((vix.future() - lognormal.vix(0.43).unwrap().future()).abs() < 1e-6);
}

#[test]
fn paths_keep_the_forward_and_the_curve() {
    let model = rough(0.1, 1.5, -0.8).with_curve(sloped());
    let spot = on_returns(1.0, 1, |returns| returns[0]);
    let log_contract = on_returns(0.6, 7, |returns| -2.0 * returns.iter().map(|r| r.ln_1p()).sum::<f64>());
    let forward = on_variance([0.3, 1.0], |variance| variance);
    let estimates = Simulation::new(&model, &[&spot, &log_contract, &forward]).unwrap().run(&uncontrolled(1 << 17));
    let exact = [0.0, sloped().total_variance(0.6), sloped().forward_variance(0.3..=1.0)];
    estimates.unwrap().into_iter().zip(exact).for_each(|(estimate, exact)| assert_near(estimate, exact));
}

#[test]
fn the_factors_match_the_kernel() {
    for hurst in [0.01, 0.07, 0.3, 0.499, 0.5] {
        let factors = rough(hurst, 1.0, 0.0).exponential_factors(1.0 / 252.0..=3.0).unwrap();
        assert!(factors.len() <= 11);
        for lag in (0..=100).map(|i| 756_f64.powf(f64::from(i) / 100.0) / 252.0) {
            let sum: f64 = factors.iter().map(|factor| factor.weight * (-factor.reversion * lag).exp()).sum();
            let miss = sum / ((2.0 * hurst).sqrt() * lag.powf(hurst - 0.5)) - 1.0;
            assert!(miss.abs() < 2e-3, "{miss} at {lag} for {hurst}");
        }
    }
}

#[test]
fn a_fit_recovers_the_model_from_other_draws() {
    let (truth, settings) = (rough(0.15, 1.4, -0.7), Settings::paths(1 << 17).with_seed(7));
    let mut targets = Vec::new();
    for maturity in [0.05, 0.2, 0.6] {
        let vix = truth.vix(maturity).unwrap();
        targets.push(RoughTarget::Vix { maturity, vol: vix.vol(vix.future()).unwrap() });
        targets.push(RoughTarget::Skew { maturity, skew: truth.skew(maturity, &settings).unwrap().value() });
    }
    let fit = rough(0.07, 1.9, -0.9).fit(&targets, &[]).unwrap();
    let RoughParameters { hurst, eta, rho, .. } = fit.model.parameters();
    assert!((hurst - 0.15).abs() < 0.01 && (eta - 1.4).abs() < 0.04 && (rho + 0.7).abs() < 0.02, "{fit:?}");
    let held = rough(0.3, 1.0, -0.5).fit(&targets[..2], &[RoughParameter::Hurst]).unwrap();
    assert!(held.model.parameters().hurst == 0.3 && held.errors.iter().all(|error| error.abs() < 2e-3), "{held:?}");
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::with_cases(60) })]

    #[test]
    fn extreme_input_gives_finite_prices_or_a_named_error(
        hurst in prop_oneof![Just(0.01), Just(0.5), 0.01..0.5],
        eta in prop_oneof![Just(0.0), 0.0..10.0],
        rho in prop_oneof![Just(-1.0), Just(1.0), -1.0..1.0],
        log_vol in -7.0..1.0_f64,
        log_maturity in -12.0..2.0_f64,
    ) {
        let (model, maturity) = (rough(hurst, eta, rho), log_maturity.exp());
        let model = model.with_curve(VarianceCurve::flat(log_vol.exp()).unwrap());
        let put = on_returns(maturity, 3, |returns| (-returns[2]).max(0.0));
        let root = on_variance([0.0, maturity], f64::sqrt);
        let prices = Simulation::new(&model, &[&put, &root]).unwrap().run(&uncontrolled(2048)).unwrap();
        prop_assert!((0.0..=1.0).contains(&prices[0].value()) && prices[1].value() > 0.0);
        let today = model.vix(0.0).unwrap().future();
        prop_assert!((today / (100.0 * log_vol.exp()) - 1.0).abs() < 1e-8);
        match model.vix(maturity) {
            Ok(vix) => prop_assert!((0.0..=today * (1.0 + 1e-8)).contains(&vix.future())),
            Err(error) => prop_assert!(error.to_string().contains("vol of vol")),
        }
    }
}
