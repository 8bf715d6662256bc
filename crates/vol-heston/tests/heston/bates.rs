//! Bates against QuantLib, against Merton's series, and one method against another.

use proptest::prelude::*;
use vol_bs::Moneyness;
use vol_heston::OptionKind::{Call, Put};
use vol_heston::mc::{Control, Settings};
use vol_heston::{Bates, DiscreteSwap, LognormalJumps, Returns, Smile, Surface, VolQuote};

use crate::paths::{Claim, run};
use crate::{BCC, assert_close, cases, heston, log_uniform, maturities, usual_models};

const FALLS: [f64; 8] = [0.04, 1.15, 0.04, 0.39, -0.64, 0.5, -0.15, 0.1];

fn bates([v0, kappa, theta, eta, rho, intensity, mean, vol]: [f64; 8]) -> Bates {
    Bates::new(heston([v0, kappa, theta, eta, rho]), LognormalJumps::new(intensity, mean, vol).unwrap())
}

/// From QuantLib 1.44's `BatesEngine` at a tolerance of 1e-13, with a spot of 100 and no rates.
#[test]
fn calls_match_quantlib() {
    let ks = [0.8, 1.0, 1.15].map(f64::ln);
    for (parameters, days, calls) in [
        ([0.04, 1.15, 0.04, 0.39, -0.64, 0.5, -0.15, 0.1], 30.0, [20.0606329226, 2.4897152005, 0.0042171753]),
        ([0.04, 1.15, 0.04, 0.39, -0.64, 0.5, -0.15, 0.1], 1095.0, [26.7477152149, 15.0276822275, 8.9224687062]),
        ([0.02, 3.0, 0.06, 1.0, -0.8, 4.0, 0.02, 0.05], 30.0, [20.0120298022, 1.9046262472, 0.0301610395]),
        ([0.02, 3.0, 0.06, 1.0, -0.8, 4.0, 0.02, 0.05], 1095.0, [27.6592016296, 16.0015203593, 9.8881941186]),
        ([0.09, 0.5, 0.04, 0.6, 0.3, 0.1, -0.5, 0.4], 30.0, [20.172849965, 3.5071437254, 0.3082569208]),
        ([0.09, 0.5, 0.04, 0.6, 0.3, 0.1, -0.5, 0.4], 1095.0, [29.0883744667, 18.0112829612, 12.9174596621]),
    ] {
        let smile = bates(parameters).smile(days / 365.0).unwrap();
        for ((shared, k), call) in smile.prices(Call, &ks).unwrap().into_iter().zip(ks).zip(calls) {
            assert_close(100.0 * shared, call, 1e-9);
            assert_close(100.0 * smile.price(Call, k), call, 1e-9);
        }
    }
}

#[test]
fn with_no_jumps_it_is_heston() {
    let (heston, claim) = (heston(BCC), Claim::on_returns(&[0.0, 1.0], f64::abs));
    let bates = Bates::new(heston, LognormalJumps::new(0.0, -0.1, 0.1).unwrap());
    assert_eq!(bates.smile(0.5).unwrap().vol(-0.2), heston.smile(0.5).unwrap().vol(-0.2));
    assert_eq!(bates.vix(0.5).unwrap().future(), heston.vix(0.5).unwrap().future());
    assert_close(bates.realised_variance(0.0..=1.0).unwrap().vol_swap(), 0.187429394601, 1e-12);
    assert_eq!(run(&bates, &[&claim], &Settings::paths(4096)), run(&heston, &[&claim], &Settings::paths(4096)));
}

fn poisson_mean(expected: f64, given: impl Fn(f64) -> f64) -> f64 {
    let mut probability = (-expected).exp();
    let term = |count: f64| {
        let term = probability * given(count);
        probability *= expected / (count + 1.0);
        term
    };
    (0..300).map(f64::from).map(term).sum()
}

/// Many jumps of one size make the transform die and come back.
#[test]
fn with_constant_variance_it_is_mertons_series() {
    for (intensity, mean, vol) in [(0.5, -0.15, 0.1), (1.0, -0.3, 0.0), (40.0, 0.1, 0.0), (30.0, -0.2, 0.002)] {
        let smile = bates([4e-4, 1.0, 4e-4, 0.0, 0.0, intensity, mean, vol]).smile(1.0).unwrap();
        let (growth, ks) = (mean + 0.5 * vol * vol, [-1.0, -0.3, -0.1, -0.01, 0.0, 0.1, 0.3, 0.5]);
        for (k, shared) in ks.into_iter().zip(smile.prices(Put, &ks).unwrap()) {
            let series = poisson_mean(intensity, |count| {
                let shift = count * growth - intensity * growth.exp_m1();
                let strike = Moneyness(k - shift);
                shift.exp() * (strike.intrinsic(Put) + strike.otm_price((4e-4 + count * vol * vol).sqrt()))
            });
            assert_close(shared, series, 1e-11);
            assert_close(smile.price(Put, k), series, 1e-11);
        }
    }
}

#[test]
fn jumps_of_one_size_shift_hestons_law_of_variance() {
    let law = bates([0.04, 1.15, 0.04, 0.39, -0.64, 2.0, -0.2, 0.0]).realised_variance(0.0..=1.0).unwrap();
    let diffusive = heston(BCC).realised_variance(0.0..=1.0).unwrap();
    for strike in [0.02, 0.1, 0.15, 0.4] {
        let put = |count: f64| diffusive.variance_option(Put, (strike - 0.04 * count).max(0.0)).unwrap();
        assert_close(law.variance_option(Put, strike).unwrap(), poisson_mean(2.0, put), 1e-11);
    }
}

#[test]
fn the_vix_and_the_local_variance_follow_from_the_smiles() {
    struct ByDifferences(Bates);
    impl Surface for ByDifferences {
        fn smile(&self, maturity: f64) -> Result<std::sync::Arc<dyn Smile>, vol_smile::Error> {
            Surface::smile(&self.0, maturity)
        }
    }
    let (model, ks) = (bates(FALLS), [-0.4, 0.0, 0.2]);
    let strip = vol_smile::variance_swap(&model.smile(30.0 / 365.0).unwrap()).unwrap();
    assert_close(model.vix(0.0).unwrap().future(), 100.0 * strip.vol(), 1e-6);
    let differences = ByDifferences(model).local_variances(0.5, &ks).unwrap();
    for (exact, differenced) in model.local_variances(0.5, &ks).unwrap().into_iter().zip(differences) {
        assert_close(exact, differenced, 1e-4 * exact);
    }
}

#[test]
fn paths_agree_with_the_transforms_with_and_without_controls() {
    let (model, months) = (bates(FALLS), (0..=12).map(|month| f64::from(month) / 12.0).collect::<Vec<_>>());
    let law = model.realised_variance(0.0..=1.0).unwrap();
    let swap = |returns| model.discrete_variance_swap(DiscreteSwap { maturity: 1.0, periods: 12, carry: 0.0, returns });
    let forward_put = model.forward_smile(0.5..=1.0).unwrap().price(Put, 0.9_f64.ln());
    let mut claims = [
        (Claim::on_returns(&[0.5, 1.0], |x| (0.9 - x.exp()).max(0.0)), forward_put),
        (Claim::on_returns(&months, |x| x * x), swap(Returns::Log).unwrap()),
        (Claim::on_returns(&months, |x| x.exp_m1().powi(2)), swap(Returns::Simple).unwrap()),
        (Claim::on_variance(&[0.0, 1.0], f64::sqrt), law.vol_swap()),
        (Claim::on_variance(&[0.0, 1.0], |v| (v - 0.08).max(0.0)), law.variance_option(Call, 0.08).unwrap()),
    ];
    for (claim, _) in &mut claims {
        let clamped = Control::ClampedReturns { floor: -0.1, cap: 0.1 };
        claim.controls = vec![Control::RealisedVariance, Control::IntegratedVariance, clamped];
    }
    for controls in [false, true] {
        let mut settings = Settings::paths(1 << 17);
        settings.controls = controls;
        let estimates = run(&model, &claims.each_ref().map(|claim| &claim.0), &settings);
        for (estimate, (_, exact)) in estimates.iter().zip(&claims) {
            assert_close(estimate.value(), *exact, 4.0 * estimate.std_error());
        }
    }
}

#[test]
fn calibration_recovers_the_model_and_ignores_a_quote_of_no_weight() {
    for truth in [FALLS, [0.02, 3.0, 0.06, 1.0, -0.8, 4.0, 0.02, 0.05], [0.09, 0.5, 0.04, 0.6, 0.3, 0.1, -0.5, 0.4]] {
        let mut quotes = vec![VolQuote { maturity: 0.3, k: 0.05, vol: 0.9, weight: 0.0 }];
        for maturity in [0.05, 0.3, 1.0, 2.0_f64] {
            let smile = bates(truth).smile(maturity).unwrap();
            let ks = [-0.7, -0.4, -0.2, 0.0, 0.15, 0.3].map(|k| k * maturity.sqrt());
            quotes.extend(ks.map(|k| VolQuote { maturity, k, vol: smile.vol(k), weight: 1.0 }));
        }
        let fit = Bates::calibrate(&quotes).unwrap();
        assert!(fit.max_error < 1e-6, "{fit:?}");
        assert_close(fit.model.jumps().variance(), bates(truth).jumps().variance(), 1e-5);
    }
}

/// The transform of many narrow jumps has peaks that a contour's nodes can step over.
#[test]
fn narrow_peaks_of_the_transform_are_not_missed() {
    let (diffusion, [intensity, mean, vol], maturity) =
        ([0.0045, 0.0676, 0.0017, 1.81, 0.92], [29.2, -0.097, 0.029], 2.4);
    let smile =
        Bates::new(heston(diffusion), LognormalJumps::new(intensity, mean, vol).unwrap()).smile(maturity).unwrap();
    let ks: Vec<f64> = (-40..=40).map(|i| 0.02 * f64::from(i)).collect();
    for (&k, shared) in ks.iter().zip(smile.otm_prices(&ks).unwrap()) {
        assert_close(smile.otm_price(k), shared, 1e-10);
    }
}

proptest! {
    #![proptest_config(cases(300))]

    #[test]
    fn extreme_jumps_give_consistent_prices(
        heston in usual_models(),
        intensity in log_uniform(1e-4, 100.0),
        mean in prop_oneof![4 => -0.5..0.3, 1 => -2.0..1.0, 1 => Just(0.0)],
        vol in prop_oneof![5 => log_uniform(1e-3, 1.0), 1 => Just(0.0)],
        maturity in maturities(),
        deviations in -4.0..4.0_f64,
    ) {
        let model = Bates::new(heston, LognormalJumps::new(intensity, mean, vol).unwrap());
        let (smile, law) = (model.smile(maturity).unwrap(), model.realised_variance(0.0..=maturity).unwrap());
        let k = deviations * (law.mean() * maturity).sqrt().min(2.0);
        let shared = smile.otm_prices(&[k; 16]).unwrap()[0];
        prop_assert!((shared - smile.otm_price(k)).abs() < 1e-10 * k.exp().max(1.0), "{shared} {}", smile.otm_price(k));
        prop_assert!(smile.vol(k) > 0.0 && smile.density(k) >= 0.0);
        // The two sides of the mean take different contours.
        let call = |share: f64| law.variance_option(Call, share * law.mean()).unwrap() / law.mean();
        prop_assert!((call(1.0 - 1e-9) - call(1.0)).abs() < 1e-8);
        prop_assert!((0.0..=1.0).contains(&call(deviations.exp())) && law.vol_swap() <= law.mean().sqrt());
    }
}
