use std::sync::Arc;

use vol_lsv::{Dynamics, Effort, GaussianFactor, LocalStochastic, Markets};
use vol_mc::{Settings, Simulation};
use vol_smile::{FlatSmile, InterpolatedSurface, Smile, VarianceCurve};

use crate::{OfPath, assert_near, index_only, price};

/// Ten factors whose sum is near a power-law kernel.
pub(crate) fn rough() -> Dynamics {
    let factor = |order: i32| {
        let reversion = 0.2 * 4.0_f64.powi(order);
        let size = 0.9 * reversion.powf(0.4);
        GaussianFactor::new(reversion, vec![-0.8 * size, 0.6 * size])
    };
    Dynamics::Gaussian((0..10).map(factor).collect())
}

#[test]
fn any_dynamics_reprice_the_surface_on_fresh_draws() {
    for dynamics in [Dynamics::default(), Dynamics::Heston(Dynamics::TYPICAL_HESTON), rough(), Dynamics::LocalVol] {
        let model = LocalStochastic::fit(&index_only(0.25), &dynamics, &Effort::particles(1 << 15)).unwrap();
        assert!(model.notices().is_empty() && model.index_misfits()[0].worst.abs() < 2e-4, "{dynamics:?}");
        for smile in model.index_smiles(&[0.02, 0.25], &Settings::paths(1 << 16)).unwrap() {
            smile.vols.iter().for_each(|(_, vol)| assert_near(vol.model, vol.market, 1e-3));
            assert_near(smile.variance_swap.model, smile.variance_swap.market, 1e-3);
        }
    }
}

#[test]
fn fixings_inside_a_step_are_those_of_a_brownian_motion() {
    let flat = Markets::new(Arc::new(VarianceCurve::flat(0.3).unwrap()), 1.0);
    let mut effort = Effort::particles(1);
    effort.steps_a_year = 12;
    let model = LocalStochastic::fit(&flat, &Dynamics::LocalVol, &effort).unwrap();
    let times = vec![0.9, 0.901, 0.905, 0.97];
    for period in 0..3 {
        let variance = 0.09 * (times[period + 1] - times[period]);
        let square = |spots: &[f64], _: &[f64]| (spots[period + 1] - spots[period] + 0.5 * variance).powi(2) / variance;
        let accrued = |_: &[f64], variances: &[f64]| (variances[period + 1] - variances[period]) / variance;
        assert_near(price(&model, &OfPath(times.clone(), square), 1 << 16), 1.0, 3e-3);
        assert_near(price(&model, &OfPath(times.clone(), accrued), 1 << 12), 1.0, 3e-3);
    }
}

#[test]
fn other_trades_change_a_price_by_noise_alone() {
    let model = LocalStochastic::fit(&index_only(0.3), &Dynamics::default(), &Effort::particles(1 << 13)).unwrap();
    let worst = OfPath(vec![0.0, 0.07, 0.14, 0.21], |spots: &[f64], _: &[f64]| {
        spots.windows(2).map(|pair| pair[1] - pair[0]).fold(0.0, f64::min)
    });
    let dense = OfPath((1..200).map(|i| 0.0015 * f64::from(i)).collect(), |_: &[f64], _: &[f64]| 0.0);
    let together = Simulation::new(&model, &[&worst, &dense]).unwrap().run(&Settings::paths(1 << 15)).unwrap()[0];
    let alone = price(&model, &worst, 1 << 17);
    assert_near(together, alone.value(), 4.0 * alone.std_error());
}

#[test]
fn a_surface_with_a_calendar_arbitrage_is_flagged_and_a_late_fixing_is_refused() {
    let smile = |maturity, vol| Arc::new(FlatSmile { maturity, vol }) as Arc<dyn Smile>;
    let surface = InterpolatedSurface::new([smile(0.1, 0.4), smile(0.2, 0.2)]).unwrap();
    let markets = Markets::new(Arc::new(surface), 0.2);
    let model = LocalStochastic::fit(&markets, &Dynamics::default(), &Effort::particles(1)).unwrap();
    let notice = model.notices().remove(0);
    // The variance cannot fall, so the vol at 0.2 years stays at 0.4 / sqrt(2).
    assert!(notice.code == "index_misfit" && (notice.effect.unwrap() - 0.083).abs() < 0.01, "{notice:?}");
    let late = OfPath(vec![1.0], |_: &[f64], _: &[f64]| 0.0);
    assert!(Simulation::new(&model, &[&late]).unwrap_err().to_string().contains("horizon"));
}
