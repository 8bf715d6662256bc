//! Fits of the local-stochastic model, for the benchmark and for the checks on real files.

use std::fmt;
use std::sync::Arc;

use vol_lsv::{Choice, Dynamics, Effort, Error, HestonParameters, LocalStochastic, Markets, Preferences, VixExpiry};
use volvol::bs::Moneyness;
use volvol::market::{OtmQuote, vix_settlement};
use volvol::mc::{Payoff, Settings, Simulation};
use volvol::products::European;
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

type Outcome<T> = Result<T, Box<dyn std::error::Error + Send + Sync>>;

/// The case of QuantLib's test suite: Heston's dynamics under a flat vol, out to a year.
pub struct FlatVol;

impl FlatVol {
    /// The vol to give back.
    pub const VOL: f64 = 0.3;
    /// The dynamics.
    pub const DYNAMICS: HestonParameters = HestonParameters { v0: 0.09, kappa: 1.0, theta: 0.06, eta: 0.4, rho: -0.75 };

    /// The lightest effort found that is as accurate as QuantLib's by more than the noise of that finding.
    pub fn light_effort() -> Effort {
        let mut effort = Effort::particles(1 << 17);
        effort.steps_a_year = 16;
        effort
    }

    /// The fit.
    pub fn fit(effort: &Effort) -> Outcome<LocalStochastic> {
        let markets = Markets::new(Arc::new(VarianceCurve::flat(Self::VOL)?), 1.0);
        Ok(LocalStochastic::fit(&markets, &Dynamics::Heston(Self::DYNAMICS), effort)?)
    }

    /// The maturity and the log-moneyness of each option that a fit is checked on.
    pub fn options() -> Vec<(f64, f64)> {
        const CARRY: f64 = 0.03;
        /// Over the spot.
        const STRIKES: [f64; 8] = [0.5, 0.7, 0.8, 0.9, 1.0, 1.2, 1.5, 2.0];
        /// Options with less vega than this, per unit forward, are left out: the check's own noise would swamp them.
        const LEAST_VEGA: f64 = 0.002;
        let of_maturity = |maturity: f64| STRIKES.map(|strike| (maturity, strike.ln() - CARRY * maturity));
        let all = [0.25, 0.5, 1.0].into_iter().flat_map(of_maturity);
        all.filter(|&(maturity, k)| Moneyness(k).vega(Self::VOL * maturity.sqrt()) > LEAST_VEGA).collect()
    }

    /// The vols of those options under `model`, on fresh paths.
    pub fn vols(model: &LocalStochastic) -> Outcome<Vec<f64>> {
        const PATHS: u64 = 1 << 23;
        let payoff = |&(maturity, k): &(f64, f64)| {
            European { option: Moneyness(k).otm_option(), strike: k.exp(), maturity }.payoff(1.0, |_| 1.0)
        };
        let options = Self::options();
        let payoffs = options.iter().map(payoff).collect::<Result<Vec<_>, _>>()?;
        let book: Vec<&dyn Payoff> = payoffs.iter().map(|payoff| payoff as _).collect();
        // The controls would hand back the surface's own prices.
        let mut settings = Settings::paths(PATHS);
        settings.controls = false;
        let prices = Simulation::new(model, &book)?.run(&settings)?;
        let vol = |(&(maturity, k), price): (&(f64, f64), f64)| {
            Moneyness(k).implied_total_vol(price).unwrap_or(f64::NAN) / maturity.sqrt()
        };
        Ok(options.iter().zip(prices.iter().map(|price| price.value())).map(vol).collect())
    }
}

/// How far some vols are from [`FlatVol::VOL`], in basis points.
#[derive(Debug, Clone, Copy)]
pub struct Misses {
    /// The mean size.
    pub mean: f64,
    /// The largest.
    pub worst: f64,
}

impl Misses {
    /// Those of QuantLib's `HestonSLVMCModel` on the strikes of its own test.
    pub const QUANTLIB: Self = Self { mean: 4.3, worst: 16.7 };

    /// Those of `vols`.
    pub fn of(vols: &[f64]) -> Self {
        let sizes = || vols.iter().map(|vol| 1e4 * (vol - FlatVol::VOL).abs());
        Self { mean: sizes().sum::<f64>() / vols.len() as f64, worst: sizes().fold(0.0, f64::max) }
    }

    /// Whether neither figure is above that of `limits`.
    pub fn are_within(self, limits: Self) -> bool {
        self.mean <= limits.mean && self.worst <= limits.worst
    }
}

impl fmt::Display for Misses {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "mean {:.1} bp, worst {:.1}", self.mean, self.worst)
    }
}
