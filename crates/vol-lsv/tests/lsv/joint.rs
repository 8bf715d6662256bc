use vol_bs::VIX_TENOR;
use vol_lsv::{Dynamics, Effort, LocalStochastic, Markets, NestedVix, OptionKind, VixClaim};
use vol_mc::{Lanes, Paths, Payoff, Settings, Simulation};

use crate::{BCC, assert_near, heston, heston_vix, index_only, rising_vix, vol_swap};

#[test]
fn hestons_own_smiles_need_no_correction() {
    let markets = index_only(0.5).with_vix(vec![heston_vix(0.1), heston_vix(0.177)]);
    let model = LocalStochastic::fit(&markets, &Dynamics::Heston(BCC), &Effort::particles(1 << 16)).unwrap();
    for time in [0.05_f64, 0.12, 0.2, 0.4] {
        for deviations in [-2.0, -1.0, 0.0, 1.0] {
            let leverage = model.leverage(time, deviations * 0.2 * time.sqrt()).unwrap();
            assert!((leverage - 1.0).abs() < 0.03, "{leverage} at {time} and {deviations}");
        }
    }
    for fit in model.vix_fits() {
        assert!((fit.basis - 1.0).abs() < 2e-3 && fit.rms_miss < 0.01, "{} and {}", fit.basis, fit.rms_miss);
    }
    assert_near(vol_swap(&model, 0.5, 1 << 17), heston().realised_variance(0.0..=0.5).unwrap().vol_swap(), 3e-4);
}

#[test]
fn the_vix_at_unlisted_dates_is_hestons() {
    let model = LocalStochastic::fit(&index_only(0.3), &Dynamics::Heston(BCC), &Effort::particles(1 << 16)).unwrap();
    for maturity in [0.0, 0.0213, 0.3] {
        let (exact, call) = (heston().vix(maturity).unwrap(), VixClaim::Option(OptionKind::Call, 21.0));
        let found =
            model.vix_prices(&[(maturity, VixClaim::Future), (maturity, call)], &Settings::paths(1 << 16)).unwrap();
        assert_near(found[0], exact.future(), 0.03);
        assert_near(found[1], exact.option(OptionKind::Call, 21.0).unwrap(), 0.03);
    }
}

/// The next 30 days' variance less the square of the VIX without its basis, on the paths whose VIX is in a range.
struct Surprise([f64; 2], f64, std::ops::Range<f64>);

impl Payoff for Surprise {
    fn fixings(&self) -> &[f64] {
        &self.0
    }

    fn needs_integrated_variance(&self) -> bool {
        true
    }

    fn needs_vix(&self) -> bool {
        true
    }

    fn value(&self, paths: &Paths<'_>, value: &mut Lanes) {
        for (lane, value) in value.iter_mut().enumerate() {
            let (vix, realised) =
                (paths.vix(0)[lane], paths.integrated_variance(1)[lane] - paths.integrated_variance(0)[lane]);
            let surprise = realised / VIX_TENOR / (vix / (100.0 * self.1)).powi(2) - 1.0;
            *value = if self.2.contains(&vix) { surprise } else { 0.0 };
        }
    }
}

fn rising_markets() -> Markets {
    let mut weekly = rising_vix(0.06, 19.8, 0.9);
    weekly.fit_smile = false;
    index_only(0.26).with_vix(vec![rising_vix(0.177, 19.0, 0.75), weekly, rising_vix(0.1, 19.5, 0.85)])
}

#[test]
fn both_markets_are_repriced_and_the_vix_is_the_expected_variance() {
    for dynamics in [Dynamics::default(), crate::index::rough()] {
        let model = LocalStochastic::fit(&rising_markets(), &dynamics, &Effort::particles(1 << 15)).unwrap();
        let settings = Settings::paths(1 << 16);
        assert_eq!(model.vix_fits().iter().map(|fit| fit.smile_fitted).collect::<Vec<_>>(), [false, true, true]);
        for fit in model.vix_fits() {
            assert!(!fit.smile_fitted || fit.rms_miss < 0.025, "{} at {}", fit.rms_miss, fit.maturity);
            let future = model.vix_prices(&[(fit.maturity, VixClaim::Future)], &settings).unwrap()[0];
            assert_near(future, fit.future, 4.0 * fit.law.future().std_error());
        }
        let smile = model.index_smiles(&[0.25], &settings).unwrap().remove(0);
        smile.vols.iter().for_each(|(_, vol)| assert_near(vol.model, vol.market, 1.5e-3));

        // At a fitted expiry, and at a date inside a step and inside a window.
        for maturity in [0.177, 0.1403] {
            let surprise = |range| Surprise([maturity, maturity + VIX_TENOR], model.vix_basis(maturity), range);
            let (low, high) = (surprise(0.0..18.0), surprise(18.0..1000.0));
            for found in Simulation::new(&model, &[&low, &high]).unwrap().run(&settings).unwrap() {
                assert_near(found, 0.0, 5e-3);
            }
        }
    }
}

#[test]
fn a_nested_simulation_finds_the_regressed_vix() {
    let model = LocalStochastic::fit(&rising_markets(), &Dynamics::default(), &Effort::particles(1 << 15)).unwrap();
    let paths = model.nested_vix(0.177, [256, 4096], &Settings::default()).unwrap();
    let rms = |miss: fn(&NestedVix) -> f64| (paths.iter().map(|path| miss(path).powi(2)).sum::<f64>() / 256.0).sqrt();
    let noise = rms(|path| 0.5 * (path.halves[0] / path.halves[1]).ln());
    assert!(noise < 0.01 && rms(|path| (path.nested() / path.regressed).ln()) < noise + 0.015, "{noise}");
    assert!(model.nested_vix(0.06, [1, 1], &Settings::default()).is_err());
}

#[test]
fn markets_that_admit_no_joint_fit_are_flagged() {
    // The index's skew alone moves the VIX by far more than this, and its forward variance is far lower.
    let smile = std::sync::Arc::new(vol_smile::FlatSmile { maturity: 0.25, vol: 0.1 });
    let markets = index_only(0.25).with_vix(vec![vol_lsv::VixExpiry::new(26.0, smile)]);
    let model = LocalStochastic::fit(&markets, &Dynamics::default(), &Effort::particles(1 << 14)).unwrap();
    let notices = model.notices();
    assert_eq!(notices.iter().map(|notice| &notice.code).collect::<Vec<_>>(), ["no_joint_fit", "vix_basis"]);
    assert!(notices[0].figures["rms"] > 0.1 && notices[1].figures["basis"] > 1.25);
    let smile = model.index_smiles(&[0.25], &Settings::paths(1 << 15)).unwrap().remove(0);
    assert_near(smile.variance_swap.model, smile.variance_swap.market, 2e-3);
}
