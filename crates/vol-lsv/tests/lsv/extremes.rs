//! Any input gives finite figures or an error, and never a panic.

use std::sync::Arc;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use vol_lsv::{
    Choice, Dynamics, Effort, GaussianFactor, HestonParameters, LocalStochastic, Markets, Measure, OptionKind,
    Preferences, Target, TwoFactor, VixClaim, VixExpiry, VixRefit,
};
use vol_mc::{Cancel, Settings};
use vol_smile::{FlatSmile, FnSmile, InterpolatedSurface, Smile};

/// Mostly from `low` to `high`, evenly in logs; sometimes either end, or no valid number at all.
fn wild(low: f64, high: f64) -> impl Strategy<Value = f64> {
    let odd = prop::sample::select(vec![0.0, -1.0, 1e-300, 1e300, f64::NAN, f64::INFINITY]);
    prop_oneof![30 => (low.ln()..high.ln()).prop_map(f64::exp), 4 => Just(low), 4 => Just(high), 1 => odd]
}

fn correlation() -> impl Strategy<Value = f64> {
    prop_oneof![4 => -1.0..1.0, 1 => Just(-1.0), 1 => Just(1.0)]
}

fn dynamics() -> impl Strategy<Value = Dynamics> {
    let bergomi = (wild(0.01, 20.0), wild(0.01, 10.0), wild(0.01, 1000.0), correlation(), correlation(), correlation());
    let heston = (wild(1e-8, 100.0), wild(1e-3, 1000.0), wild(1e-8, 100.0), wild(1e-3, 20.0), correlation());
    let factor = (wild(1e-3, 1e12), prop::collection::vec(wild(1e-3, 100.0), 1..=4));
    prop_oneof![
        bergomi.prop_map(|(omega, theta, k1, rho, rho_sx, chi)| {
            Dynamics::Bergomi(TwoFactor { omega, theta, k1, k2: 0.0, rho, rho_sx, rho_sy: 0.0 }.with_chi(chi))
        }),
        heston.prop_map(|(v0, kappa, theta, eta, rho)| Dynamics::Heston(HestonParameters {
            v0,
            kappa,
            theta,
            eta,
            rho
        })),
        prop::collection::vec(factor.prop_map(|(rate, loadings)| GaussianFactor::new(rate, loadings)), 0..4)
            .prop_map(Dynamics::Gaussian),
        Just(Dynamics::LocalVol),
    ]
}

fn markets() -> impl Strategy<Value = Option<Markets>> {
    let vix = prop::option::of((wild(1e-6, 1.0), wild(1.0, 1000.0), wild(1e-3, 10.0)));
    (wild(1e-4, 10.0), -0.95..0.95, wild(1e-9, 3.0), vix).prop_map(|(vol, tilt, horizon, vix)| {
        let smile: Arc<dyn Smile> =
            Arc::new(FnSmile::new(0.5, move |k: f64| vol * (1.0 + tilt * (3.0 * k).tanh())).ok()?);
        let expiry = |(maturity, future, vol)| VixExpiry::new(future, Arc::new(FlatSmile { maturity, vol }));
        let surface = Arc::new(InterpolatedSurface::new([smile]).ok()?);
        Some(Markets::new(surface, horizon).with_vix(vix.map(expiry).into_iter().collect()))
    })
}

fn least_effort() -> Effort {
    let mut effort = Effort::particles(1);
    effort.steps_a_year = 12;
    effort
}

fn config(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        max_shrink_iters: 0,
        ..Default::default()
    }
}

proptest! {
    #![proptest_config(config(96))]

    #[test]
    fn a_model_gives_finite_figures(markets in markets(), dynamics in dynamics(), share in wild(1e-6, 1.0), k in wild(0.01, 50.0)) {
        let Some(markets) = markets else { return Ok(()) };
        let Ok(model) = LocalStochastic::fit(&markets, &dynamics, &least_effort()) else { return Ok(()) };
        let (time, settings) = (share * markets.horizon, Settings::paths(1));
        let mut figures: Vec<f64> = model.leverage(time, -k).into_iter().collect();
        figures.extend(model.index_misfits().iter().flat_map(|misfit| [misfit.rms, misfit.worst, misfit.variance_swap]));
        figures.extend(model.vix_fits().iter().flat_map(|fit| [fit.basis, fit.rms_miss, fit.worst_miss]));
        let claims = [(time, VixClaim::Future), (time, VixClaim::Option(OptionKind::Put, k))];
        figures.extend(model.vix_prices(&claims, &settings).iter().flatten().map(|price| price.value() + price.std_error()));
        figures.extend(model.vix_laws(&[time], &settings).iter().flatten().map(|law| law.otm_price(0.1)));
        for maturity in markets.vix.iter().map(|expiry| expiry.smile.maturity()).chain([time]) {
            figures.extend(model.nested_vix(maturity, [1, 1], &settings).iter().flatten().map(|path| path.nested()));
        }
        for smile in model.index_smiles(&[time], &settings).iter().flatten() {
            figures.extend(smile.vols.iter().map(|(_, vol)| vol.miss()).chain([smile.variance_swap.miss()]));
        }
        for found in model.behaviour(&[time], &settings).iter().flatten() {
            let measures = [Measure::SkewStickiness, Measure::ForwardSkew, Measure::VolOfVol];
            figures.extend(measures.into_iter().filter_map(|measure| found.get(measure)).map(|figure| figure.value()));
        }
        prop_assert!(figures.iter().all(|figure| figure.is_finite()), "{figures:?}");
        prop_assert!(model.refit(&markets, &dynamics, VixRefit::Held, &Cancel::default()).is_ok());
    }
}

proptest! {
    #![proptest_config(config(24))]

    #[test]
    fn a_choice_gives_valid_dynamics(
        markets in markets(),
        start in dynamics(),
        rho in prop::option::of(correlation()),
        target in prop::option::weighted(0.2, (wild(0.02, 0.2), wild(0.01, 10.0))),
    ) {
        let Some(markets) = markets else { return Ok(()) };
        let mut preferences = Preferences::new(start);
        preferences = rho.and_then(|rho| preferences.clone().fix("rho", rho).ok()).unwrap_or(preferences);
        preferences.targets.extend(target.map(|(maturity, value)| Target::new(Measure::VolOfVol, maturity, value)));
        if let Ok(choice) = Choice::new(&markets, &preferences, &least_effort()) {
            prop_assert!(choice.parameters.iter().all(|parameter| parameter.1.is_finite()));
            let today = Markets::new(Arc::new(vol_smile::VarianceCurve::flat(0.2).unwrap()), 0.0);
            prop_assert!(LocalStochastic::fit(&today, &choice.dynamics, &least_effort()).is_ok(), "{choice:?}");
        }
    }
}
