use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use vol_qv::OptionKind::Call;
use vol_qv::heston::HestonParameters;
use vol_qv::{
    Error, FlatSmile, FnSmile, FrizSettings, InterpolatedSmile, Inversion, InvertedLaw, Regularisation, Smile,
    SmilePoint, VarianceLaw,
};

use crate::{BCC, CALLS, assert_near, heston};

/// Eta, and its column of `CALLS`.
const ETAS: [(f64, usize); 2] = [(0.39, 1), (1.0, 3)];

fn smile(parameters: HestonParameters) -> impl Smile {
    heston(parameters).smile(1.0).unwrap()
}

/// 41 quotes, each vol moved by up to `noise`.
fn quoted(smile: &dyn Smile, noise: f64, seed: u64) -> InterpolatedSmile {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    let ks = (-20..=20).map(|i| 0.2 * (f64::from(i) / 7.0).sinh());
    InterpolatedSmile::new(1.0, ks.map(|k| SmilePoint { k, vol: smile.vol(k) + noise * rng.random_range(-1.0..1.0) }))
        .unwrap()
}

fn worst_call_error(law: &InvertedLaw, column: usize) -> f64 {
    CALLS.iter().map(|row| (law.variance_option(Call, row[0]).unwrap() - row[column]).abs()).fold(0.0, f64::max)
}

#[test]
fn zero_correlation_calls_are_within_half_a_basis_point_from_41_strikes() {
    for (eta, column) in ETAS {
        let exact = smile(HestonParameters { eta, rho: 0.0, ..BCC });
        for smile in [&exact as &dyn Smile, &quoted(&exact, 0.0, 0)] {
            let law = InvertedLaw::from_smile(smile).unwrap();
            assert_eq!((law.method(), law.warnings()), (Inversion::Regularised, &[][..]));
            assert_near(worst_call_error(&law, column), 0.0, 5e-5);
            assert!(law.atoms().iter().all(|atom| atom.probability >= 0.0));
            assert_near(law.expectation(&|_| 1.0).unwrap(), 1.0, 1e-9);
        }
    }
}

#[test]
fn the_default_regularisation_survives_a_quarter_point_of_noise() {
    for (eta, column) in ETAS {
        let exact = smile(HestonParameters { eta, rho: 0.0, ..BCC });
        for seed in 0..20 {
            let law = InvertedLaw::regularised(&quoted(&exact, 0.0025, seed), &FrizSettings::default()).unwrap();
            // The noise alone moves the variance swap by up to 2 × 20% × 0.25%.
            assert_near(worst_call_error(&law, column), 0.0, 1e-3);
        }
    }
}

#[test]
fn ridge_entropy_and_both_each_give_a_law_that_fits() {
    let smile = smile(HestonParameters { rho: 0.0, ..BCC });
    for (ridge, entropy) in [(1e-6, 0.0), (0.0, 1e-6), (1e-6, 1e-7)] {
        let mut settings = FrizSettings::default();
        settings.regularisation = Some(Regularisation { ridge, entropy });
        let law = InvertedLaw::regularised(&smile, &settings).unwrap();
        assert!(law.misfit() < 1e-4 && law.atoms().iter().all(|atom| atom.probability >= 0.0));
        assert_near(worst_call_error(&law, 1), 0.0, 1e-4);
    }
}

#[test]
fn moore_penrose_works_on_exact_prices_only() {
    let exact = smile(HestonParameters { rho: 0.0, ..BCC });
    let law = InvertedLaw::moore_penrose(&exact, &FrizSettings::default()).unwrap();
    assert_near(worst_call_error(&law, 1), 0.0, 5e-5);
    let noisy = InvertedLaw::moore_penrose(&quoted(&exact, 0.0025, 0), &FrizSettings::default());
    assert!(noisy.is_err() || noisy.unwrap().warnings().iter().any(|warning| warning.contains("negative")));
}

#[test]
fn a_skewed_smile_is_refused_or_flagged_at_zero_correlation() {
    let mut settings = FrizSettings::default();
    for invert in [InvertedLaw::regularised, InvertedLaw::moore_penrose] {
        let refusal = invert(&smile(BCC), &settings);
        assert!(matches!(refusal, Err(Error::Skewed { correlation, .. }) if correlation < -0.4));
    }
    settings.allow_skew = true;
    assert!(InvertedLaw::regularised(&smile(BCC), &settings).unwrap().warnings()[0].contains("skewed"));
}

#[test]
fn the_skewed_inversion_prices_the_at_the_money_call_within_six_percent() {
    for (eta, column) in ETAS {
        for rho in [-0.9, -0.64, -0.3, -0.1, 0.3, 0.6] {
            let law = InvertedLaw::from_smile(&smile(HestonParameters { eta, rho, ..BCC })).unwrap();
            assert_eq!(law.method(), Inversion::Skewed);
            assert_near(law.variance_swap(), 0.04, 1e-9);
            assert_near(law.variance_option(Call, 0.04).unwrap() / CALLS[2][column], 1.0, 0.06);
        }
    }
    for seed in 0..10 {
        let law = InvertedLaw::from_smile(&quoted(&smile(BCC), 0.0005, seed)).unwrap();
        assert_near(law.variance_option(Call, 0.04).unwrap() / CALLS[2][1], 1.0, 0.06);
    }
}

#[test]
fn a_slight_skew_on_a_nearly_flat_smile_does_not_collapse_the_law() {
    for (eta, rho, maturity) in [(0.1, 0.03, 0.6), (0.23, -0.01, 0.17), (0.27, 0.07, 0.1), (0.19, 0.12, 0.2)] {
        let model = heston(HestonParameters { eta, rho, ..BCC });
        let exact = model.realised_variance(0.0..=maturity).unwrap().variance_option(Call, 0.04).unwrap();
        let law = InvertedLaw::skewed(&model.smile(maturity).unwrap()).unwrap();
        assert_near(law.variance_option(Call, 0.04).unwrap() / exact, 1.0, 0.02);
    }
}

#[test]
fn the_inverted_density_is_hestons() {
    let model = heston(HestonParameters { rho: 0.0, ..BCC });
    let (law, exact) =
        (InvertedLaw::from_smile(&model.smile(1.0).unwrap()).unwrap(), model.realised_variance(0.0..=1.0).unwrap());
    // Prices say least about low variances, where the density ripples most.
    for (variance, tolerance) in [(0.01, 0.05), (0.02, 0.02), (0.04, 0.02), (0.08, 0.02), (0.16, 0.02)] {
        assert_near(law.density(variance).unwrap() / exact.density(variance).unwrap(), 1.0, tolerance);
    }
}

#[test]
fn a_flat_smile_has_certain_variance() {
    let flat = FlatSmile { maturity: 0.5, vol: 0.3 };
    for law in [InvertedLaw::from_smile(&flat).unwrap(), InvertedLaw::skewed(&flat).unwrap()] {
        assert_near(law.vol_swap().unwrap(), 0.3, 1e-8);
        assert_near(law.variance_option(Call, 0.09).unwrap(), 0.0, 1e-5);
    }
}

#[test]
fn a_smile_that_no_mixture_gives_or_that_is_barely_quoted_is_flagged() {
    let frown = InvertedLaw::from_smile(&FnSmile::new(1.0, |k: f64| 0.15 + 0.05 * (-4.0 * k * k).exp()).unwrap());
    assert!(frown.is_err() || frown.unwrap().warnings()[0].contains("misses"));
    let near = [-0.15, -0.05, 0.05, 0.15].map(|k| SmilePoint { k, vol: smile(BCC).vol(k) });
    let law = InvertedLaw::from_smile(&InterpolatedSmile::new(1.0, near).unwrap()).unwrap();
    assert!(law.warnings()[0].contains("deviations"));
}
