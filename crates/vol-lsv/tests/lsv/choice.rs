use std::sync::Arc;

use vol_lsv::{Choice, Dynamics, Effort, Error, LocalStochastic, Markets, Measure, Origin, Preferences, Target};
use vol_mc::Settings;
use vol_smile::{Surface, VarianceCurve};

use crate::{BCC, assert_near, heston, heston_vix, index_only, rising_vix};

#[test]
fn hestons_parameters_are_found_from_its_smiles() {
    let markets = index_only(0.1).with_vix(vec![heston_vix(0.1)]);
    let preferences = Preferences::new(Dynamics::Heston(Dynamics::TYPICAL_HESTON));
    let choice = Choice::new(&markets, &preferences, &Effort::default()).unwrap();
    for (found, exact) in choice.parameters.iter().zip([BCC.v0, BCC.kappa, BCC.theta, BCC.eta, BCC.rho]) {
        assert!((found.1 / exact - 1.0).abs() < 0.02 && found.2 == Origin::IndexAndVix, "{found:?}");
    }
}

#[test]
fn bergomi_follows_the_markets_and_the_user() {
    let choose = |markets: &Markets, preferences: &Preferences| {
        let choice = Choice::new(markets, preferences, &Effort::default()).unwrap();
        let Dynamics::Bergomi(factors) = choice.dynamics else { panic!("{choice:?}") };
        (factors, choice)
    };
    let flat = Markets::new(Arc::new(VarianceCurve::flat(0.2).unwrap()), 1.0);
    let (factors, choice) = choose(&flat, &Preferences::default());
    assert!(factors.rho_sx.abs() < 0.2 && factors.omega == Dynamics::TYPICAL_BERGOMI.omega, "{factors:?}");
    assert_eq!(choice.notices[0].code, "typical_dynamics");

    let with_vix = |vol| index_only(1.0).with_vix(vec![rising_vix(0.1, 19.0, vol), rising_vix(0.3, 19.0, 0.8 * vol)]);
    let [calm, wild] = [0.6, 1.2].map(|vol| choose(&with_vix(vol), &Preferences::default()).0);
    assert!(wild.omega > 1.2 * calm.omega, "{calm:?} and {wild:?}");

    // These two leave the typical `rho_sy` no room.
    let preferences = Preferences::default().fix("rho", -0.9).unwrap().fix("rho_sx", -0.9).unwrap();
    let (factors, choice) = choose(&with_vix(0.8), &preferences);
    assert!(factors.rho_sy > 0.6 && choice.parameters[4] == ("rho", -0.9, Origin::Fixed), "{choice:?}");
    assert!(matches!(Preferences::default().fix("kappa", 1.0), Err(Error::Dynamics(_))));
}

#[test]
fn the_behaviour_of_hestons_dynamics_is_hestons() {
    let model = LocalStochastic::fit(&index_only(0.25), &Dynamics::Heston(BCC), &Effort::particles(1 << 15)).unwrap();
    let found = model.behaviour(&[0.25], &Settings::paths(1 << 17)).unwrap().remove(0);
    let variance = heston().realised_variance(0.0..=0.25).unwrap();
    assert_near(found.vol_of_vol, ((variance.mean().ln() - 2.0 * variance.vol_swap().ln()) / 0.25).sqrt(), 0.01);

    // A unit of log return moves Heston's variance by `rho eta`.
    let vol = |v0: f64, k: f64| {
        Surface::smile(&vol_heston::Heston::new(vol_lsv::HestonParameters { v0, ..BCC }).unwrap(), 0.25).unwrap().vol(k)
    };
    let (response, skew) = (vol(0.041, 0.0) - vol(0.039, 0.0), vol(0.04, 0.001) - vol(0.04, -0.001));
    assert_near(found.skew_stickiness.unwrap(), BCC.rho * BCC.eta * response / skew, 0.08);
    let today = Surface::smile(&heston(), vol_bs::VIX_TENOR).unwrap().skew();
    assert!((0.6 * today..1.1 * today).contains(&found.forward_skew.value()), "{found:?} for {today}");
}

#[test]
fn targets_are_met_or_flagged() {
    let (markets, mut effort, mut preferences) = (index_only(0.2), Effort::particles(1 << 13), Preferences::default());
    effort.steps_a_year = 100;
    preferences.targets =
        vec![Target::new(Measure::VolOfVol, 0.2, 0.7), Target::new(Measure::SkewStickiness, 0.2, 1.7)];
    let choice = Choice::new(&markets, &preferences, &effort).unwrap();
    assert!(choice.notices.is_empty(), "{choice:?}");
    let model = LocalStochastic::fit(&markets, &choice.dynamics, &effort).unwrap();
    let found = model.behaviour(&[0.2], &Settings::paths(1 << 16)).unwrap().remove(0);
    assert_near(found.vol_of_vol, 0.7, 0.03);
    assert_near(found.skew_stickiness.unwrap(), 1.7, 0.15);

    // Local vol has the least vol of vol that these dynamics can give.
    preferences.targets = vec![Target::new(Measure::VolOfVol, 0.05, 0.01)];
    assert_eq!(Choice::new(&markets, &preferences, &effort).unwrap().notices[0].code, "target_missed");
}
