//! Calibration to the model's own quotes, clean and noisy.

use proptest::prelude::*;
use vol_heston::{Heston, HestonBounds, Smile, VolQuote};

use crate::{BCC, assert_close, cases, heston, usual_models};

fn quotes_of(model: &Heston) -> Vec<VolQuote> {
    let expiry = |maturity: f64| {
        let smile = model.smile(maturity).unwrap();
        let ks = [-3.0, -2.0, -1.0, 0.0, 1.0, 2.0].map(|n| n * smile.total_variance(0.0).sqrt());
        ks.map(|k| VolQuote { maturity, k, vol: smile.vol(k), weight: 1.0 })
    };
    [1.0, 0.02, 0.1, 0.4, 3.0].into_iter().flat_map(expiry).collect()
}

fn rms_error(model: &Heston, quotes: &[VolQuote]) -> f64 {
    let square = |quote: &VolQuote| (model.smile(quote.maturity).unwrap().vol(quote.k) - quote.vol).powi(2);
    (quotes.iter().map(square).sum::<f64>() / quotes.len() as f64).sqrt()
}

proptest! {
    #![proptest_config(cases(100))]

    #[test]
    fn clean_quotes_give_back_their_model(model in usual_models()) {
        let fit = Heston::calibrate(&quotes_of(&model)).unwrap();
        let (found, truth) = (fit.model.parameters(), model.parameters());
        prop_assert!(fit.converged && fit.at_bounds.is_empty() && fit.max_error < 1e-7, "{fit:?}");
        for ratio in [found.v0 / truth.v0, found.kappa / truth.kappa, found.theta / truth.theta, found.eta / truth.eta] {
            assert_close(ratio, 1.0, 1e-4);
        }
        assert_close(found.rho, truth.rho, 1e-5);
    }

    #[test]
    fn noisy_quotes_fit_at_least_as_well_as_their_model(model in usual_models(), noise in prop::collection::vec(0.97..1.03, 30)) {
        let mut quotes = quotes_of(&model);
        quotes.iter_mut().zip(noise).for_each(|(quote, noise)| quote.vol *= noise);
        let fit = Heston::calibrate(&quotes).unwrap();
        prop_assert!(fit.rms_error <= rms_error(&model, &quotes));
        assert_close(fit.rms_error, rms_error(&fit.model, &quotes), 1e-7);
    }
}

#[test]
fn bounds_hold_fix_and_are_reported() {
    let mut bounds = HestonBounds::default();
    (bounds.lower.kappa, bounds.upper.kappa, bounds.upper.eta) = (2.0, 2.0, 0.3);
    let fit = Heston::calibrate_within(&quotes_of(&heston(BCC)), &bounds).unwrap();
    assert_eq!(fit.model.parameters().kappa, 2.0);
    assert_close(fit.model.parameters().eta, 0.3, 1e-15);
    assert!(fit.at_bounds.contains(&"eta".to_owned()) && !fit.at_bounds.contains(&"kappa".to_owned()));
    bounds.lower.eta = 0.5;
    assert!(Heston::calibrate_within(&quotes_of(&heston(BCC)), &bounds).unwrap_err().to_string().contains("eta"));
}

#[test]
fn a_quote_without_weight_is_reported_and_not_fitted() {
    let mut quotes = quotes_of(&heston(BCC));
    (quotes[7].vol, quotes[7].weight) = (quotes[7].vol + 0.1, 0.0);
    let fit = Heston::calibrate(&quotes).unwrap();
    assert!(fit.max_error < 1e-7);
    assert_close(fit.errors[7], -0.1, 1e-7);
}

#[test]
fn a_flat_surface_is_fitted_and_too_few_quotes_are_refused() {
    let quotes = quotes_of(&heston([0.04, 1.0, 0.04, 0.0, 0.0]));
    assert!(Heston::calibrate(&quotes).unwrap().max_error < 1e-5);
    assert!(Heston::calibrate(&quotes[..4]).unwrap_err().to_string().contains("at least 5"));
}
