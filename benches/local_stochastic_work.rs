//! Fits of the local-stochastic model, for the benchmark and for the checks on real files.

use std::sync::Arc;

use vol_lsv::{Choice, Dynamics, Effort, Error, HestonParameters, LocalStochastic, Markets, Preferences, VixExpiry};
use volvol::market::{OtmQuote, vix_settlement};
use volvol::smile::{SmileQuote, VarianceCurve};
use volvol::{FittedChain, FittedSlice};

/// The expiries of a VIX chain, with the smiles of the monthly ones to be fitted.
pub fn vix_expiries(vix: &FittedChain) -> Vec<VixExpiry> {
    let expiry = |FittedSlice { slice, smile, .. }: &FittedSlice| {
        let mut expiry = VixExpiry::new(slice.forward, Arc::clone(smile));
        let quotes = slice.quotes.iter().map(|quote| slice.normalised(quote));
        expiry.quotes = quotes.map(|OtmQuote { k, bid, ask, .. }| SmileQuote { k, bid, ask }).collect();
        expiry.fit_smile = slice.expiry.is_none_or(|date| vix_settlement(date.year(), date.month()) == Some(date));
        expiry
    };
    vix.slices().iter().map(expiry).collect()
}

/// The default model: dynamics chosen from the markets, then the fit.
pub fn fit(markets: &Markets, effort: &Effort) -> Result<LocalStochastic, Error> {
    LocalStochastic::fit(markets, &Choice::new(markets, &Preferences::default(), effort)?.dynamics, effort)
}

/// The case of QuantLib's test suite: Heston's dynamics under a flat vol of 30%, out to a year.
pub fn fit_flat_vol(effort: &Effort) -> Result<LocalStochastic, Box<dyn std::error::Error>> {
    let dynamics = Dynamics::Heston(HestonParameters { v0: 0.09, kappa: 1.0, theta: 0.06, eta: 0.4, rho: -0.75 });
    Ok(LocalStochastic::fit(&Markets::new(Arc::new(VarianceCurve::flat(0.3)?), 1.0), &dynamics, effort)?)
}

/// Rising efforts for [`fit_flat_vol`].
pub fn flat_vol_efforts() -> [Effort; 4] {
    [(14, 52), (14, 91), (15, 91), (17, 91)].map(|(doublings, steps_a_year)| {
        let mut effort = Effort::particles(1 << doublings);
        effort.steps_a_year = steps_a_year;
        effort
    })
}
