//! Each result against a method that shares none of its numerics.

use std::f64::consts::PI;

use proptest::prelude::*;
use vol_heston::OptionKind::{Call, Put};
use vol_heston::{Complex64, Error, Heston, HestonParameters, ReturnPeriod, Returns, Seasoning, Smile, Surface};
use vol_math::quadrature::adaptive;

use crate::{BCC, assert_close, cases, heston, log_uniform, maturities, usual_models, wild_models};

/// `exp(A + B v0)` for `B' = -source - reversion B + eta² B² / 2`, by Runge-Kutta.
fn by_runge_kutta(model: &Heston, maturity: f64, source: Complex64, reversion: Complex64) -> Complex64 {
    let HestonParameters { v0, kappa, theta, eta, .. } = model.parameters();
    let slope = |b: Complex64| -source - reversion * b + 0.5 * eta * eta * b * b;
    let steps = 200 + (100.0 * maturity * (reversion.norm() + eta * source.norm().sqrt())) as usize;
    let (h, mut area, mut b) = (maturity / steps as f64, Complex64::ZERO, Complex64::ZERO);
    for _ in 0..steps {
        let second = b + 0.5 * h * slope(b);
        let third = b + 0.5 * h * slope(second);
        let fourth = b + h * slope(third);
        area += h / 6.0 * (b + 2.0 * (second + third) + fourth);
        b += h / 6.0 * (slope(b) + 2.0 * (slope(second) + slope(third)) + slope(fourth));
    }
    (kappa * theta * area + v0 * b).exp()
}

/// The integral from zero to infinity of an `f` that changes over `scale` and is nothing where `envelope` is.
fn half_line(f: impl FnMut(f64) -> f64, scale: f64, envelope: impl Fn(f64) -> f64) -> f64 {
    let mut breaks = vec![0.0];
    while breaks.len() < 3 || envelope(breaks[breaks.len() - 1]) > 1e-15 {
        breaks.push(1.02 * breaks[breaks.len() - 1] + scale);
    }
    let integral = adaptive(f, &breaks, 1e-14);
    assert!(integral.error < 1e-12, "the reference did not converge: {integral:?}");
    integral.value
}

/// Lewis's formula by brute force, on the line between the poles.
fn call_by_lewis(model: &Heston, maturity: f64, k: f64) -> f64 {
    let transform = |u: f64| model.characteristic_function(maturity, Complex64::new(u, -0.5)).unwrap();
    let integrand = |u: f64| (transform(u) * Complex64::cis(-u * k)).re / (u * u + 0.25);
    1.0 - (0.5 * k).exp() / PI * half_line(integrand, 0.5, |u| transform(u).norm() / u)
}

/// The mean of `f` at the instantaneous variance, over its noncentral chi-square law as a Poisson mixture of gammas.
fn mean_over_variance(model: &Heston, time: f64, kink: f64, f: impl Fn(f64) -> f64) -> f64 {
    let HestonParameters { v0, kappa, theta, eta, .. } = model.parameters();
    let scale = -eta * eta * (-kappa * time).exp_m1() / (2.0 * kappa);
    let (shape, intensity) = (2.0 * kappa * theta / (eta * eta), v0 * (-kappa * time).exp() / scale);
    // The variable is (v / scale)^shape, which takes away the pole at zero.
    let density = |x: f64| {
        let terms = (0..200)
            .map(f64::from)
            .scan(1.0, |term, n| Some(std::mem::replace(term, *term * intensity * x / ((n + 1.0) * (n + shape)))));
        terms.sum::<f64>() * (-x - intensity).exp()
    };
    let mut breaks = [0.0, 0.01, 1.0, 4.0, 15.0, 40.0, 120.0, kink / scale].map(|x: f64| x.powf(shape));
    breaks.sort_by(f64::total_cmp);
    let integral = |f: &dyn Fn(f64) -> f64| {
        adaptive(|y| density(y.powf(1.0 / shape)) * f(scale * y.powf(1.0 / shape)), &breaks, 1e-13).value
    };
    integral(&f) / integral(&|_| 1.0)
}

fn restarted(model: &Heston, v0: f64) -> Heston {
    Heston::new(HestonParameters { v0, ..model.parameters() }).unwrap()
}

const FELLER_BROKEN: [f64; 5] = [0.03, 1.5, 0.05, 0.9, -0.75];

proptest! {
    #![proptest_config(cases(150))]

    #[test]
    fn transforms_solve_their_riccati_equations(model in wild_models(), maturity in maturities(), u in -3.0..3.0, order in 0.0..1.0) {
        let HestonParameters { kappa, eta, rho, .. } = model.parameters();
        let law = model.realised_variance(0.0..=maturity).unwrap();
        let z = Complex64::new(order, u / (law.mean() * maturity).sqrt());
        let expected = by_runge_kutta(&model, maturity, 0.5 * z * (1.0 - z), kappa - rho * eta * z);
        prop_assert!((model.characteristic_function(maturity, -Complex64::i() * z).unwrap() - expected).norm() < 1e-8);
        let lambda = Complex64::new(order, u) / law.mean();
        let expected = by_runge_kutta(&model, maturity, lambda / maturity, kappa.into());
        prop_assert!((law.laplace_transform(lambda).unwrap() - expected).norm() < 1e-8);
    }

    #[test]
    fn vanillas_match_brute_force_out_to_eight_deviations(model in usual_models(), maturity in maturities(), deviations in -8.0..8.0) {
        let smile = model.smile(maturity).unwrap();
        // Further up, Lewis's formula itself loses the digits that are being checked.
        let k = f64::min(deviations * smile.total_variance(0.0).sqrt(), 5.0);
        let expected = call_by_lewis(&model, maturity, k);
        assert_close(smile.price(Call, k), expected, 1e-12);
        assert_close(smile.prices(Call, &[k; 32]).unwrap()[0], expected, 1e-12);
    }

    #[test]
    fn variance_puts_match_brute_force(model in usual_models(), start in prop_oneof![Just(0.0), 0.0..1.0], span in maturities(), deviations in -2.0..4.0) {
        let law = model.realised_variance(start..=start + span).unwrap();
        let (deviation, scale) = (law.standard_deviation(), 1.0 / law.mean());
        let strike = law.mean() * f64::exp(deviations * (deviation * scale).min(1.0) / 2.0);
        let term = |u: f64| {
            let lambda = Complex64::new(1.0, u);
            law.laplace_transform(lambda * scale).unwrap() * (lambda * scale * strike).exp() / (lambda * lambda)
        };
        // Brute force cannot follow a transform that oscillates for ever.
        prop_assume!(term(2e3).norm() < 1e-18);
        let put = half_line(|u| term(u).re, 0.5, |u| term(u).norm() * u) / (PI * scale);
        assert_close(law.variance_option(Put, strike).unwrap(), put, 1e-11);
    }

    #[test]
    fn local_variance_is_dupires(model in usual_models(), maturity in log_uniform(0.02, 10.0), deviations in -4.0..3.0) {
        let smile = model.smile(maturity).unwrap();
        let (h, price) = (1e-3 * smile.total_variance(0.0).sqrt(), |time: f64, k| model.smile(time).unwrap().otm_price(k));
        let k: f64 = 1e3 * h * deviations;
        prop_assume!(k.abs() > 2.0 * h);
        let growth = (price(1.0001 * maturity, k) - price(0.9999 * maturity, k)) / (0.0002 * maturity);
        let [down, middle, up] = [k - h, k, k + h].map(|k| price(maturity, k));
        let convexity = (up - 2.0 * middle + down) / (h * h) - (up - down) / (2.0 * h);
        assert_close(smile.density(k) * k.exp() / convexity, 1.0, 1e-4);
        assert_close(model.local_variances(maturity, &[k]).unwrap()[0] * convexity / (2.0 * growth), 1.0, 1e-4);
    }
}

#[test]
fn the_contour_stays_short_of_the_moment_explosion() {
    for (kappa, rho) in [(1.15, 0.7), (0.1, 0.5), (0.0, 0.9)] {
        let model = heston([0.04, kappa, 0.04, 1.0, rho]);
        assert!(matches!(model.characteristic_function(10.0, Complex64::new(0.0, -1.5)), Err(Error::Infinite { .. })));
        for k in [-2.0, 0.0, 0.5, 3.0] {
            assert_close(model.smile(10.0).unwrap().price(Call, k), call_by_lewis(&model, 10.0, k), 1e-12);
        }
    }
}

#[test]
fn perfect_correlation_bounds_the_spot_and_is_the_limit() {
    let smile = |rho| heston([0.04, 1.15, 0.04, 0.39, rho]).smile(1.0).unwrap();
    let bound = (0.04 + 1.15 * 0.04) / 0.39;
    assert!(smile(-1.0).otm_price(0.99 * bound) > 0.0 && smile(-1.0).otm_price(1.0001 * bound) == 0.0);
    for (rho, k) in [(-1.0, -0.3), (-1.0, 0.1), (1.0, -0.1), (1.0, 0.4)] {
        assert_close(
            smile(rho).otm_price(k),
            call_by_lewis(&heston([0.04, 1.15, 0.04, 0.39, rho]), 1.0, k) + k.min(0.0).exp_m1(),
            1e-12,
        );
    }
}

#[test]
fn far_wings_keep_their_vols_past_underflow_and_tend_to_lees_slope() {
    let (model, smile) = (heston(BCC), heston(BCC).smile(1.0).unwrap());
    let variances: Vec<f64> = (20..200).map(|k| smile.total_variance(-f64::from(k))).collect();
    assert_eq!(smile.otm_price(-199.0), 0.0);
    assert!(variances.windows(4).all(|w| (w[0] - 3.0 * (w[1] - w[2]) - w[3]).abs() < 1e-5), "a jump in {variances:?}");
    let is_finite = |order: f64| model.characteristic_function(1.0, Complex64::new(0.0, order)).is_ok();
    let order = vol_math::roots::brent(|q| if is_finite(q) { -1.0 } else { 1.0 }, 0.0..=50.0, 1e-2).unwrap();
    assert_close(smile.total_variance(-1e5) / 1e5, 2.0 - 4.0 * ((order * order + order).sqrt() - order), 1e-3);
}

#[test]
fn forward_starts_average_over_the_variance_at_the_start() {
    for model in [heston(BCC), heston(FELLER_BROKEN)] {
        let mean = |f: &dyn Fn(Heston) -> f64| mean_over_variance(&model, 0.5, 0.0, |v| f(restarted(&model, v)));
        for k in [-0.2, 0.0, 0.1] {
            let expected = mean(&|later| later.smile(0.25).unwrap().otm_price(k));
            assert_close(model.forward_smile(0.5..=0.75).unwrap().otm_price(k), expected, 1e-12);
        }
        let (law, later_law) = (model.realised_variance(0.5..=0.75).unwrap(), |later: Heston| {
            later.realised_variance(0.0..=0.25).unwrap()
        });
        assert_close(law.vol_swap(), mean(&|later| later_law(later).vol_swap()), 1e-11);
        let call = mean(&|later| later_law(later).variance_option(Call, 0.05).unwrap());
        assert_close(law.variance_option(Call, 0.05).unwrap(), call, 1e-12);
    }
}

#[test]
fn vix_claims_match_the_noncentral_chi_square() {
    for (model, maturity) in [(heston(BCC), 0.1), (heston(FELLER_BROKEN), 0.25), (heston(FELLER_BROKEN), 3.0)] {
        let index = |v: f64| 100.0 * restarted(&model, v).variance_swap(0.0..=30.0 / 365.0).unwrap().sqrt();
        let vix = model.vix(maturity).unwrap();
        assert_close(model.vix(0.0).unwrap().future(), index(model.parameters().v0), 1e-12);
        assert_close(vix.future(), mean_over_variance(&model, maturity, 0.0, index), 1e-9);
        for kink in [0.002, 0.03, 0.2] {
            let call = mean_over_variance(&model, maturity, kink, |v| (index(v) - index(kink)).max(0.0));
            assert_close(vix.option(Call, index(kink)).unwrap(), call, 1e-9);
        }
    }
}

#[test]
fn the_density_prices_seasoned_claims_on_vol() {
    for (parameters, maturity) in [(BCC, 1.0), (FELLER_BROKEN, 1.0 / 365.0), ([0.04, 0.3, 0.04, 2.0, 0.0], 0.5)] {
        let law = heston(parameters).realised_variance(0.0..=maturity).unwrap();
        let seasoned = law.seasoned(Seasoning { accrued: 0.01, weight: 0.6 }).unwrap();
        let mut breaks: Vec<f64> = (-60..50).map(|n| law.mean() * (0.2 * f64::from(n)).exp()).collect();
        breaks.extend([0.17, 0.2].map(|strike: f64| (strike * strike - 0.01) / 0.6));
        breaks.sort_by(f64::total_cmp);
        let mean = |f: &dyn Fn(f64) -> f64| adaptive(|v| f(v) * law.density(v).unwrap(), &breaks, 1e-13).value;
        assert_close(mean(&|_| 1.0), 1.0, 1e-11);
        assert_close(mean(&|v| (v - law.mean()).powi(2)).sqrt(), law.standard_deviation(), 1e-11);
        assert_close(mean(&|v| f64::from(v < law.mean())), law.cdf(law.mean()).unwrap(), 1e-11);
        assert_close(mean(&f64::sqrt), law.vol_swap(), 1e-11);
        assert_close(mean(&|v| (0.01 + 0.6 * v).sqrt()), seasoned.vol_swap(), 1e-11);
        for (option, strike) in [(Call, 0.17), (Put, 0.17), (Call, 0.2), (Put, 0.2)] {
            let expected = mean(&|v| option.payoff((0.01 + 0.6 * v).sqrt() - strike));
            assert_close(seasoned.vol_option(option, strike).unwrap(), expected, 1e-11);
        }
    }
}

#[test]
fn squared_returns_match_the_forward_density() {
    for parameters in [BCC, [0.04, 0.0, 0.04, 0.1, 0.5], [0.02, 30.0, 0.06, 1.0, -0.8]] {
        let (model, period) = (heston(parameters), ReturnPeriod { start: 0.3, maturity: 0.7, drift: 0.02 });
        let smile = model.forward_smile(0.3..=0.7).unwrap();
        let mean = |f: &dyn Fn(f64) -> f64| {
            adaptive(|k| f(k + 0.02) * smile.density(k), &[-9.0, -1.0, 0.0, 1.0, 9.0], 1e-13).value
        };
        assert_close(model.mean_squared_return(period, Returns::Log).unwrap(), mean(&|x| x * x), 1e-12);
        assert_close(model.mean_squared_return(period, Returns::Simple).unwrap(), mean(&|x| x.exp_m1().powi(2)), 1e-12);
    }
    let period = ReturnPeriod { start: 0.0, maturity: 10.0, drift: 0.0 };
    let exploded = heston([0.04, 0.5, 0.04, 1.0, 0.5]).mean_squared_return(period, Returns::Simple);
    assert!(matches!(exploded, Err(Error::Infinite { .. })));
}

#[test]
fn gatherals_approximations_hold_for_a_small_eta() {
    let model = heston([0.04, 1.15, 0.04, 0.02, -0.64]);
    for maturity in [0.05, 1.0, 5.0] {
        let smile = model.smile(maturity).unwrap();
        let skew = (smile.vol(1e-3).powi(2) - smile.vol(-1e-3).powi(2)) / 2e-3;
        assert_close(model.approximate_variance_skew(maturity).unwrap() / skew, 1.0, 0.01);
        assert_close(model.variance_swap(0.0..=maturity).unwrap() / smile.vol(0.0).powi(2), 1.0, 0.01);
    }
}

#[test]
fn vols_survive_a_price_that_rounds_to_its_bound() {
    for maturity in [1.0, 4.0, 10.0, 100.0] {
        let smile = heston([25.0, 1.0, 25.0, 0.0, 0.0]).smile(maturity).unwrap();
        [-3.0, 0.0, 3.0].into_iter().for_each(|k| assert_close(smile.vol(k), 5.0, 1e-8));
    }
}
