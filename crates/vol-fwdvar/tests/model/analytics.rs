use vol_fwdvar::{NFactor, OptionKind, SkewTarget, VolOfVolTarget};

use super::*;

#[test]
fn figures_4_1_and_4_2() {
    let (two, many) = (paper(), flat(NFactor::PAPER, monthly(0.0)));
    for (tenor, printed) in [(MONTH, 1.2), (1.0, 0.45), (5.0, 0.25)] {
        let at = |model: &Bergomi, horizon: f64| model.vol_of_vol(horizon..=horizon + tenor).unwrap().value();
        assert!((at(&two, MONTH) - printed).abs() < 0.01);
        assert!((at(&many, MONTH) - printed).abs() < 0.04);
        assert!(at(&many, 1.0) > 1.3 * at(&two, 1.0));
    }
}

#[test]
fn the_term_skew_is_equation_4_4_on_a_flat_curve() {
    let zeta = |x: f64| {
        (1.0 - (-x).exp()) / x * (1..36).map(|lag| f64::from(36 - lag) * (-f64::from(lag - 1) * x).exp()).sum::<f64>()
            / 1296.0
    };
    let skew = paper().term_skew(3.0).unwrap();
    assert!((skew.intrinsic - 0.05 / 36.0).abs() < 1e-12);
    assert!((skew.spot_vol - 0.1 * 2.827 / 2.0 * (0.7 * zeta(0.5) + 0.3 * 0.357 * zeta(0.25 / 12.0))).abs() < 1e-12);
}

#[test]
fn the_term_skew_is_the_simulated_one_at_small_vol_of_vol() {
    for setting in [monthly(0.01), Setting::Continuous] {
        let model = Bergomi::new(sloped(), TwoFactor { omega: 0.4, ..TwoFactor::PAPER }, setting).unwrap();
        for maturity in [MONTH, 0.5] {
            let (formula, simulated) =
                (model.term_skew(maturity).unwrap().total(), model.skew(maturity, &Settings::paths(1 << 17)).unwrap());
            assert!(
                (formula - simulated.value()).abs() < 0.02 * formula + 3.0 * simulated.std_error(),
                "{formula} against {}",
                simulated.value()
            );
        }
    }
}

#[test]
fn spot_vol_correlation_runs_from_the_short_factor_to_the_long() {
    let model = paper();
    assert!((model.spot_vol_correlation(MONTH).unwrap() + (0.7 + 0.3 * 0.357) / 1.09_f64.sqrt()).abs() < 1e-8);
    assert!((-0.55..-0.357).contains(&model.spot_vol_correlation(30.0).unwrap()));
}

#[test]
fn vix_options_agree_with_simulated_forward_variance() {
    // With no skew and one period in the window, the variance that it realises is the squared VIX at its start.
    let tenor = 30.0 / 365.0;
    let setting = || Setting::Discrete(Slices::new(tenor, Skew::Constant(0.0)));
    for factors in [Factors::from(TwoFactor { rho: -0.3, ..TwoFactor::PAPER }), NFactor::PAPER.into()] {
        let model = Bergomi::new(sloped(), factors, setting()).unwrap();
        let vix = model.vix(5.0 * tenor).unwrap();
        let simulated = |strike: f64| {
            let call = on_variance([5.0 * tenor, 6.0 * tenor], |variance| (100.0 * variance.sqrt() - strike).max(0.0));
            simulate(&model, &[&call], &uncontrolled(1 << 16))[0]
        };
        assert_near(simulated(0.0), vix.future());
        assert_near(simulated(30.0), vix.option(OptionKind::Call, 30.0).unwrap());
        assert!((vix.vol(12.0).unwrap() - vix.vol(40.0).unwrap()).abs() < 1e-8);
    }
}

#[test]
fn the_continuous_vix_agrees_with_a_brute_force_sum_over_the_factors() {
    let p = TwoFactor::PAPER;
    let vix = flat(p, Setting::Continuous).vix(0.25).unwrap();
    let deviation = |rate: f64| ((1.0 - (-0.5 * rate).exp()) / (2.0 * rate)).sqrt();
    let grid: Vec<(f64, f64)> =
        (-200..=200).map(|i| (0.04 * f64::from(i), 0.04 * vol_math::normal::pdf(0.04 * f64::from(i)))).collect();
    let (mut future, mut put) = (0.0, 0.0);
    for ((x, x_weight), (y, y_weight)) in grid.iter().flat_map(|x| grid.iter().map(move |y| (x, y))) {
        let forward = |day: i32| {
            let lead = (f64::from(day) + 0.5) / 365.0;
            let (a, b) = (
                p.omega * (-p.k1 * lead).exp() * deviation(p.k1),
                p.omega * p.theta * (-p.k2 * lead).exp() * deviation(p.k2),
            );
            0.04 * (a * x + b * y - 0.5 * (a * a + b * b)).exp()
        };
        let index = 100.0 * ((0..30).map(forward).sum::<f64>() / 30.0).sqrt();
        future += x_weight * y_weight * index;
        put += x_weight * y_weight * (17.0 - index).max(0.0);
    }
    assert!((vix.future() - future).abs() < 1e-4 && (vix.option(OptionKind::Put, 17.0).unwrap() - put).abs() < 1e-4);
}

#[test]
fn a_month_of_lognormal_returns_has_the_variance_vol_of_a_chi_square() {
    // The vol of a chi-square of n degrees over its mean is near the root of 2 / n.
    let vol = flat(TwoFactor::PAPER, monthly(0.0)).variance_option_vol(MONTH, 20, &Settings::default()).unwrap();
    assert!((vol.value() * MONTH.sqrt() / 0.1_f64.sqrt() - 1.0).abs() < 0.01);
}

#[test]
fn calibration_returns_the_prices_that_the_model_made() {
    let truth = TwoFactor { omega: 3.6, theta: 0.18, k1: 9.0, k2: 0.6, rho: 0.0, rho_sx: -0.55, rho_sy: -0.6 };
    let truth = Bergomi::new(sloped(), truth, monthly(0.06)).unwrap();
    let vix = |maturity| VolOfVolTarget::Vix {
        maturity,
        vol: VolOfVolTarget::Vix { maturity, vol: 0.0 }.in_model(&truth).unwrap(),
    };
    let vols = [0.05, 0.1, 0.2, 0.3, 0.5, 0.75, 1.0, 2.0].map(vix);
    let other_draws = Settings::default().with_seed(9);
    let skews = [0.25, 0.5, 1.0, 2.0]
        .map(|maturity| SkewTarget { maturity, skew: truth.skew(maturity, &other_draws).unwrap().value() });

    let fitted =
        truth.with_factors(TwoFactor::PAPER).unwrap().fit_vol_of_vol(&vols).unwrap().fit_term_skew(&skews).unwrap();
    assert!(vols.iter().all(|target| (target.in_model(&fitted).unwrap() - target.vol()).abs() < 2e-3));
    assert!(
        skews
            .iter()
            .all(|target| (fitted.skew(target.maturity, &other_draws).unwrap().value() - target.skew).abs() < 4e-4)
    );
}

#[test]
fn a_heavy_tailed_variance_has_one_vol_from_any_seed() {
    let model = flat(NFactor::PAPER, monthly(0.0));
    let vol = |seed| model.variance_option_vol(3.0, 750, &Settings::paths(1 << 14).with_seed(seed)).unwrap();
    for seed in 1..3 {
        assert!(vol(seed).std_error() < 0.01);
        assert_near(Estimate::combination([(1.0, vol(seed)), (-1.0, vol(0))]), 0.0);
    }
}

#[test]
fn a_lognormal_vix_has_one_vol_at_far_strikes_too() {
    let vix = paper().vix(0.01).unwrap();
    for strike in [2.0, 5.0, 60.0, 80.0, 300.0] {
        let vol = vix.vol(strike).unwrap();
        assert!((vol - vix.vol(20.0).unwrap()).abs() < 1e-6, "{vol} at {strike}");
    }
}
