use std::sync::Arc;

use vol_smile::*;

use crate::{MERTON, assert_near, quotes};

#[test]
fn vogts_slice_has_butterfly_arbitrage() {
    let vogt =
        Svi::new(SviParameters { maturity: 1.0, a: -0.041, b: 0.1331, rho: 0.306, m: 0.3586, sigma: 0.4153 }).unwrap();
    let least = vogt.least_density_ratio();
    assert_near(least.ratio, -0.0329, 5e-5);
    assert_near(least.k, 0.879, 5e-4);
    assert!(vogt.density(least.k) < 0.0 && vogt.check_butterflies().is_err());
    assert!(matches!(check_butterflies(&vogt), Err(Error::Arbitrage { kind: ArbitrageKind::Butterfly, .. })));
    let stack = InterpolatedSurface::new([Arc::new(vogt.clone()) as Arc<dyn Smile>]).unwrap();
    assert!(matches!(stack.local_variances(1.0, &[least.k]), Err(Error::Arbitrage { .. })));

    let repaired = Svi::fit(&quotes(&vogt, 0.0)).unwrap();
    check_butterflies(&repaired).unwrap();
    assert_near(repaired.vol(0.0), vogt.vol(0.0), 0.005);
}

#[test]
fn svi_and_ssvi_fits_return_the_parameters_that_made_the_quotes() {
    let made = SviParameters { maturity: 0.5, a: 0.005, b: 0.08, rho: -0.6, m: 0.04, sigma: 0.15 };
    let svi = Svi::fit(&quotes(&Svi::new(made).unwrap(), 0.0)).unwrap();
    let found = svi.parameters();
    for (found, made) in [(found.a, made.a), (found.b, made.b), (found.m, made.m), (found.sigma, made.sigma)] {
        assert_near(found, made, 1e-5);
    }
    assert_near(svi.wing_slope(Wing::Put), svi.total_variance(-1001.0) - svi.total_variance(-1000.0), 1e-6);

    let made = SsviParameters { at_the_money: VarianceCurve::flat(0.2).unwrap(), rho: -0.6, eta: 1.1, gamma: 0.4 };
    let surface = Ssvi::new(made.clone()).unwrap();
    let fitted = Ssvi::fit(&[0.1, 0.5, 2.0].map(|maturity| quotes(&surface.smile(maturity).unwrap(), 0.0))).unwrap();
    let found = fitted.parameters();
    for (found, made) in [(found.rho, made.rho), (found.eta, made.eta), (found.gamma, made.gamma)] {
        assert_near(found, made, 1e-4);
    }
    assert!(Ssvi::new(SsviParameters { eta: 1.6, ..made }).is_err());
}

#[test]
fn minimum_tick_calls_do_not_make_svi_degenerate() {
    let steep =
        Svi::new(SviParameters { maturity: 0.05, a: -0.001, b: 0.025, rho: -0.75, m: 0.0, sigma: 0.1 }).unwrap();
    let mut expiry = quotes(&steep, 0.005);
    expiry.quotes.extend((0..25).map(|i| SmileQuote { k: 0.12 + 0.02 * f64::from(i), bid: 1e-5, ask: 2e-5 }));
    let fitted = Svi::fit(&expiry).unwrap();
    fitted.check_butterflies().unwrap();
    for k in [-0.2, -0.1, -0.03, 0.0, 0.03] {
        assert_near(fitted.vol(k), steep.vol(k), 0.01);
    }
}

#[test]
fn own_points_give_back_the_smile_that_they_came_from() {
    let point = |i: i32| SmilePoint { k: 0.02 * f64::from(i), vol: MERTON.vol(0.02 * f64::from(i)) };
    let smile = InterpolatedSmile::new(MERTON.maturity, (-75..=40).rev().map(point)).unwrap();
    assert_near(smile.vol(-0.111), MERTON.vol(-0.111), 1e-6);
    assert_near(variance_swap(&smile).unwrap().variance, MERTON.variance_swap(), 1e-6);
    check_butterflies(&smile).unwrap();
}

#[test]
fn a_stack_of_flat_smiles_has_the_forward_variance_as_local_variance() {
    let flat = |(maturity, vol)| Arc::new(FlatSmile { maturity, vol }) as Arc<dyn Smile>;
    let surface = InterpolatedSurface::new([(2.0, 0.25), (1.0, 0.2)].map(flat)).unwrap();
    for (time, variance) in [(0.5, 0.04), (1.5, 0.085), (3.0, 0.0625)] {
        assert_near(surface.local_variances(time, &[0.3]).unwrap()[0], variance, 1e-9);
    }
}
