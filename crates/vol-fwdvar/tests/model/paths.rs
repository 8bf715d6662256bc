use vol_fwdvar::mc::Isa;
use vol_fwdvar::{CliquetTargets, NFactor};

use super::*;

fn bounded_sum(returns: &[f64], floor: f64, cap: f64) -> f64 {
    returns.iter().map(|value| value.clamp(floor, cap)).sum()
}

fn three_cliquets(model: &Bergomi, settings: &Settings) -> Vec<Estimate> {
    let coupon = |year: &[f64]| (0.08 + year.iter().copied().fold(f64::MAX, f64::min)).max(0.0);
    let reverse = on_returns(3.0, 36, |months| (0.5 + bounded_sum(months, -1.0, 0.0)).max(0.0));
    let napoleon = on_returns(3.0, 36, |months| months.chunks(12).map(coupon).sum());
    let accumulator = on_returns(3.0, 36, |months| bounded_sum(months, -0.01, 0.01).max(0.0));
    simulate(model, &[&reverse, &napoleon, &accumulator], settings)
}

fn matched(factors: TwoFactor, skew: Skew) -> Bergomi {
    let call_spread_cliquet = (skew.level() != Some(0.0)).then_some(1.916);
    let targets = CliquetTargets { maturity: 3.0, atm_cliquet_vol: Some(0.2), call_spread_cliquet };
    flat(factors, Setting::Discrete(Slices::new(MONTH, skew))).matched(targets).unwrap()
}

#[test]
fn tables_5_1_and_5_2() {
    let full = TwoFactor::PAPER;
    let (still, halved) = (TwoFactor { omega: 0.0, ..full }, TwoFactor { rho_sx: -0.35, rho_sy: -0.18, ..full });
    for (factors, skew, printed, tolerance) in [
        (still, Skew::Constant(0.0), [0.25, 2.10, 1.90], 0.08),
        (still, Skew::Constant(0.05), [0.56, 2.13, 4.32], 0.08),
        (full, Skew::Constant(0.0), [2.92, 4.71, 1.90], 0.08),
        (full, Skew::Constant(0.05), [3.81, 4.45, 5.06], 0.20),
        (halved, Skew::Constant(0.05), [3.10, 4.01, 5.04], 0.20),
        (full, Skew::Proportional { skew: 0.05, vol: 0.2 }, [3.05, 4.30, 4.15], 0.35),
    ] {
        for (ours, printed) in three_cliquets(&matched(factors, skew), &Settings::default()).iter().zip(printed) {
            assert!((100.0 * ours.value() - printed).abs() < tolerance, "{} against {printed}", ours.value());
        }
    }
}

#[test]
fn one_step_a_month_agrees_with_fine_steps() {
    let coarse = matched(TwoFactor::PAPER, Skew::Constant(0.05));
    let mut slices = coarse.slices().unwrap().clone();
    slices.steps = Some(25);
    let fine = Bergomi::new(coarse.curve().clone(), TwoFactor::PAPER, Setting::Discrete(slices)).unwrap();
    // The errors are near 0.5 bp each, well inside the 3 bp allowed.
    let settings = uncontrolled(1 << 19);
    for (coarse, fine) in three_cliquets(&coarse, &settings).iter().zip(three_cliquets(&fine, &settings)) {
        assert!((coarse.value() - fine.value()).abs() < 3e-4, "{} against {}", coarse.value(), fine.value());
    }
    let skew = |model: &Bergomi| model.skew(3.0, &Settings::paths(1 << 17)).unwrap().value();
    assert!((skew(&coarse) - skew(&fine)).abs() < 5e-4);
}

fn variants() -> Vec<Bergomi> {
    let rule = Skew::Rule(std::sync::Arc::new(|vol| 0.02 + 0.04 * vol.min(1.0).sqrt()));
    vec![
        paper(),
        flat(TwoFactor::PAPER, Setting::Continuous),
        flat(
            TwoFactor::PAPER.one_factor(),
            Setting::Discrete(Slices::new(0.25, Skew::Proportional { skew: 0.03, vol: 0.2 })),
        ),
        flat(
            TwoFactor { rho: 0.4, ..TwoFactor::PAPER }.with_chi(-1.0),
            Setting::Discrete(Slices::new(1.0 / 52.0, rule)),
        ),
        flat(NFactor { omega: 1.5, ..NFactor::PAPER }, monthly(-0.03)),
    ]
}

#[test]
fn the_spot_is_a_martingale_and_the_variance_swap_is_the_curve() {
    let (forward, swap) = (on_returns(0.7, 1, |whole| 1.0 + whole[0]), on_variance([0.0, 0.7], |variance| variance));
    for model in variants().iter().map(|model| model.with_curve(sloped())) {
        assert_near(simulate(&model, &[&forward], &uncontrolled(1 << 17))[0], 1.0);
        let in_fine_steps = simulate(&model, &[&forward, &swap], &uncontrolled(1 << 15));
        assert_near(in_fine_steps[0], 1.0);
        assert_near(in_fine_steps[1], sloped().vol(0.7).powi(2));
    }
}

#[test]
fn the_quadrature_of_the_two_cliquets_agrees_with_simulation_at_any_correlation() {
    let spread = on_returns(2.0, 24, |months| 1.2 + bounded_sum(months, -0.05, 0.05));
    let calls = on_returns(2.0, 24, |months| bounded_sum(months, 0.0, f64::MAX));
    let exact = paper().with_curve(sloped()).cliquet_prices(2.0).unwrap();
    for rho_sx in [-0.7, 0.5] {
        let model = Bergomi::new(sloped(), TwoFactor { rho_sx, ..TwoFactor::PAPER }, monthly(0.05)).unwrap();
        let simulated = simulate(&model, &[&spread, &calls], &uncontrolled(1 << 18));
        assert_near(simulated[0], exact.call_spread_cliquet);
        assert_near(simulated[1], 24.0 * vol_bs::Moneyness(0.0).otm_price(exact.atm_cliquet_vol * MONTH.sqrt()));
    }
}

#[test]
fn each_slice_has_the_skew_asked_for() {
    let mut slices = Slices::new(MONTH, Skew::Constant(0.04));
    slices.leading_skews = vec![Skew::Constant(0.08)];
    for (vol, steps) in [(0.12, None), (0.3, None), (0.9, None), (0.3, Some(20))] {
        slices.steps = steps;
        let still = TwoFactor { omega: 0.0, ..TwoFactor::PAPER };
        let model = Bergomi::new(VarianceCurve::flat(vol).unwrap(), still, Setting::Discrete(slices.clone())).unwrap();
        for (start, skew) in [(0.0, 0.08), (MONTH, 0.04)] {
            let vols =
                model.smile(start..=start + MONTH, &[0.95_f64.ln(), 1.05_f64.ln()], &Settings::default()).unwrap();
            assert!((vols[0].value() - vols[1].value() - skew).abs() < 2e-4, "{vols:?} at {vol}");
        }
    }
}

#[test]
fn the_three_year_skew_is_the_papers() {
    let skew = |factors| matched(factors, Skew::Constant(0.05)).skew(3.0, &Settings::default()).unwrap().value();
    assert!((skew(TwoFactor::PAPER) - 0.0125).abs() < 0.0015);
    assert!((skew(TwoFactor { rho_sx: -0.35, rho_sy: -0.18, ..TwoFactor::PAPER }) - 0.0075).abs() < 0.0015);
}

#[test]
fn a_full_matrix_can_make_n_factors_into_one() {
    let one = TwoFactor { omega: 1.5, k1: 0.0, ..TwoFactor::PAPER }.one_factor();
    let entry = |i: usize, j: usize| if (i == 0) == (j == 0) { 1.0 } else { one.rho_sx };
    let correlations = Some((0..6).map(|i| (0..6).map(|j| entry(i, j)).collect()).collect());
    let skew = |model: Bergomi| model.skew(0.5, &Settings::default()).unwrap();
    let many = skew(flat(NFactor { omega: 1.5, correlations, ..NFactor::PAPER }, monthly(0.05)));
    assert_near(many, skew(flat(one, monthly(0.05))).value());
}

#[test]
fn the_portable_fallback_gives_the_same_bits() {
    let call = on_returns(0.2, 50, |days| days.iter().map(|day| day * day).sum());
    let (fast, mut portable) = (Settings::paths(2048), Settings::paths(2048));
    portable.isa = Isa::portable();
    assert_eq!(three_cliquets(&paper(), &fast), three_cliquets(&paper(), &portable));
    for model in variants() {
        assert_eq!(simulate(&model, &[&call], &fast), simulate(&model, &[&call], &portable));
    }
}

#[test]
fn continuous_steps_have_no_first_order_bias_under_fast_mean_reversion() {
    // At a small vol of vol equation (4.4) is exact. A step that ignored the factor's decay would add 5% and 20%.
    for k1 in [25.0, 100.0] {
        let model = flat(TwoFactor { omega: 0.5, k1, ..TwoFactor::PAPER }.one_factor(), Setting::Continuous);
        let (x, simulated) = (k1 * 0.25, model.skew(0.25, &Settings::default()).unwrap());
        let exact = 0.1 * 0.7 * 0.5 / 2.0 * (x - 1.0 + (-x).exp()) / (x * x);
        assert!(
            (simulated.value() - exact).abs() < 0.01 * exact + 3.0 * simulated.std_error(),
            "{simulated:?} {exact}"
        );
    }
}
