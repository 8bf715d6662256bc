use rand::{RngExt, SeedableRng};
use rand_distr::{Distribution, StandardNormal, StudentT};
use rand_xoshiro::Xoshiro256PlusPlus;
use vol_qv::heston::HestonParameters;
use vol_qv::{Decay, Envelope, Error, Series, SkewObservation, Smile, Statistic, TermPoint, estimate_beta};

use crate::{BCC, assert_near, heston};

/// Ten years of daily closes with fat-tailed returns, and the vols behind them, whose log is a random walk.
fn simulate(vol_of_vol: f64, seed: u64) -> [Series; 2] {
    let (mut rng, tails) = (Xoshiro256PlusPlus::seed_from_u64(seed), StudentT::new(6.0).unwrap());
    let (mut prices, mut vols) = (vec![100.0], vec![0.01]);
    for day in 0..2520 {
        prices.push(prices[day] * f64::exp(vols[day] * tails.sample(&mut rng) / 252f64.sqrt()));
        vols.push(vols[day] * (vol_of_vol * rng.sample::<f64, _>(StandardNormal) / 252f64.sqrt()).exp());
    }
    [prices, vols].map(|closes| Series::new(&closes, 252.0).unwrap())
}

/// Over 200 samples the estimates are centred on `truth`, and two standard errors usually cover it.
fn assert_honest(truth: f64, estimate: impl Fn(u64) -> Statistic) {
    let estimates: Vec<Statistic> = (0..200).map(estimate).collect();
    let mean = |f: &dyn Fn(&Statistic) -> f64| estimates.iter().map(f).sum::<f64>() / 200.0;
    let deviation = mean(&|e| (e.value.powi(2) - truth * truth).powi(2)).sqrt();
    assert_near(mean(&|e| e.value.powi(2)), truth * truth, 4.0 * deviation / 200f64.sqrt());
    assert_near(mean(&|e| f64::from((e.value - truth).abs() < 2.0 * e.std_error)), 0.95, 0.06);
}

#[test]
fn vol_of_vol_from_vols_or_from_prices_is_unbiased_with_an_honest_error() {
    assert_honest(0.9, |seed| simulate(0.9, seed)[1].realised_vol());
    assert_honest(0.9, |seed| simulate(0.9, seed)[0].vol_of_vol(21).unwrap());
}

#[test]
fn sampling_noise_is_not_taken_for_vol_of_vol() {
    // Uncorrected, every sample would show a vol of vol near 1. An unbiased variance is negative half of the time.
    let estimates: Vec<Statistic> = (0..100).map(|seed| simulate(0.0, seed)[0].vol_of_vol(21).unwrap()).collect();
    assert_near(estimates.iter().filter(|estimate| estimate.value == 0.0).count() as f64, 50.0, 20.0);
}

#[test]
fn rolling_vol_is_the_realised_vol_of_each_window() {
    let closes = [100.0, 103.0, 99.0, 101.0, 108.0, 107.0];
    let rolling = Series::new(&closes, 252.0).unwrap().rolling_vol(3).unwrap();
    assert_eq!(rolling.len(), 3);
    for (vol, window) in rolling.iter().zip(closes.windows(4)) {
        assert_near(*vol, Series::new(window, 252.0).unwrap().realised_vol().value, 1e-14);
    }
    assert!(matches!(Series::new(&closes, 252.0).unwrap().vol_of_vol(21), Err(Error::TooFewValues { .. })));
}

#[test]
fn lambda_comes_back_from_hestons_term_structures() {
    let model = |v0| heston(HestonParameters { v0, eta: 0.01, ..BCC });
    let moved = |period: std::ops::RangeInclusive<f64>| {
        model(0.05).variance_swap(period.clone()).unwrap() - model(0.04).variance_swap(period).unwrap()
    };
    let skew = |maturity| {
        let smile = model(0.04).smile(maturity).unwrap();
        smile.vol(-0.01).powi(2) - smile.vol(0.01).powi(2)
    };
    let shapes: [(Decay, &dyn Fn(f64) -> f64); 3] =
        [(Decay::Average, &|t| moved(0.0..=t)), (Decay::Forward, &|t| moved(t..=t + 0.1)), (Decay::Skew, &skew)];
    for (decay, value) in shapes {
        let points = [0.1, 0.5, 1.0, 2.0].map(|maturity| TermPoint { maturity, value: value(maturity) });
        assert_near(Envelope::fit(decay, &points).unwrap().envelope.lambda(), BCC.kappa, 0.01);
    }
    assert_near(Envelope::new(BCC.kappa).unwrap().factor(0.5..=2.0).unwrap(), moved(0.5..=2.0) / 0.01, 1e-12);
}

#[test]
fn beta_is_a_half_under_heston() {
    let observe = |v0| {
        let smile = heston(HestonParameters { v0, ..BCC }).smile(0.005).unwrap();
        SkewObservation { vol: smile.vol(0.0), skew: smile.vol(0.001) - smile.vol(-0.001) }
    };
    assert_near(estimate_beta(&[0.02, 0.04, 0.09, 0.16].map(observe)).unwrap().value, 0.5, 0.01);
}
