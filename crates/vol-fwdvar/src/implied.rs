//! The model's implied vols, by simulation: of vanillas, of forward-start options, and of options on variance.

use std::ops::RangeInclusive;

use vol_bs::Moneyness;
use vol_math::{check, simd};
use vol_mc::{Control, Estimate, LANES, Lanes, PathModel, Paths, Payoff, Settings, Simulation};

use crate::{Bergomi, Error};

/// The strikes of a skew, over the forward.
pub(crate) const SKEW_STRIKES: [f64; 2] = [0.95, 1.05];
const MAX_K: f64 = 20.0;

/// The spot, as a control.
pub(crate) const SPOT: &[Control] = &[Control::ClampedReturns { floor: f64::NEG_INFINITY, cap: f64::INFINITY }];

/// The out-of-the-money option on the growth between two times.
struct OnGrowth {
    fixings: [f64; 2],
    k: Moneyness,
}

impl Payoff for OnGrowth {
    fn fixings(&self) -> &[f64] {
        &self.fixings
    }

    fn value(&self, paths: &Paths<'_>, value: &mut Lanes) {
        let (returns, strike, sign) = (&paths.simple_returns()[0], self.k.0.exp_m1(), self.k.otm_option().sign());
        for lane in 0..LANES {
            value[lane] = simd::max(0.0, sign * (returns[lane] - strike));
        }
    }

    fn controls(&self) -> Vec<Control> {
        SPOT.to_vec()
    }
}

/// The at-the-money put on the sum of squared log returns, over its mean.
struct OnVariance {
    fixings: Vec<f64>,
    total_variance: f64,
}

impl Payoff for OnVariance {
    fn fixings(&self) -> &[f64] {
        &self.fixings
    }

    fn value(&self, paths: &Paths<'_>, value: &mut Lanes) {
        for (start, end) in paths.periods() {
            for lane in 0..LANES {
                value[lane] += (end[lane] - start[lane]).powi(2);
            }
        }
        **value = value.map(|squares| (1.0 - squares / self.total_variance).max(0.0));
    }

    fn controls(&self) -> Vec<Control> {
        vec![Control::RealisedVariance]
    }
}

fn implied_vol(price: Estimate, k: Moneyness, years: f64) -> Result<Estimate, Error> {
    let vol = price.map(|price| k.implied_total_vol(price).map_or(f64::NAN, |total_vol| total_vol / years.sqrt()));
    // An error too wide to carry through the inversion comes out as none.
    if vol.value() > 0.0 && (vol.std_error() > 0.0 || price.std_error() == 0.0) {
        return Ok(vol);
    }
    Err(out_of_reach(k))
}

pub(crate) fn out_of_reach(k: Moneyness) -> Error {
    Error::Numerical(format!(
        "the simulated price at log-moneyness {} has no implied vol; move the strike in or add paths",
        k.0
    ))
}

fn moneyness(k: f64) -> Result<Moneyness, Error> {
    Ok(Moneyness(check::within("k", k, -MAX_K..=MAX_K)?))
}

fn prices(model: &dyn PathModel, options: &[OnGrowth], settings: &Settings) -> Result<Vec<Estimate>, Error> {
    let book: Vec<&dyn Payoff> = options.iter().map(|option| option as _).collect();
    Ok(Simulation::new(model, &book)?.run(settings)?)
}

/// The vols of the `prices` of out-of-the-money options, which it asks for at the two fixings and the checked strikes.
pub(crate) fn smile(
    window: RangeInclusive<f64>,
    ks: &[f64],
    prices: impl FnOnce([f64; 2], &[Moneyness]) -> Result<Vec<Estimate>, Error>,
) -> Result<Vec<Estimate>, Error> {
    let (start, end) = window.into_inner();
    let years = check::maturity("maturity less start", end - check::time("start", start)?)?;
    let ks = ks.iter().map(|&k| moneyness(k)).collect::<Result<Vec<_>, _>>()?;
    prices([start, end], &ks)?.into_iter().zip(ks).map(|(price, k)| implied_vol(price, k, years)).collect()
}

/// The skew of the vols that `smile` gives at a list of log-moneynesses.
pub(crate) fn skew(smile: impl FnOnce(&[f64]) -> Result<Vec<Estimate>, Error>) -> Result<Estimate, Error> {
    let vols = smile(&SKEW_STRIKES.map(f64::ln))?;
    Ok(Estimate::combination([(1.0, vols[0]), (-1.0, vols[1])]))
}

/// The vol at each maturity and log-moneyness, for a fit: zero where no path reaches the strike.
pub(crate) fn vanilla_vols(
    model: &dyn PathModel,
    vanillas: &[(f64, f64)],
    settings: &Settings,
) -> Result<Vec<f64>, Error> {
    if vanillas.is_empty() {
        return Ok(Vec::new());
    }
    let option = |&(maturity, k): &(f64, f64)| Ok(OnGrowth { fixings: [0.0, maturity], k: moneyness(k)? });
    let prices = prices(model, &vanillas.iter().map(option).collect::<Result<Vec<_>, Error>>()?, settings)?;
    let vol = |(price, &(maturity, k)): (&Estimate, &(f64, f64))| {
        let total_vol = Moneyness(k).implied_total_vol(price.value().max(0.0));
        Ok(total_vol
            .ok_or_else(|| Error::Numerical(format!("the simulated price at log-moneyness {k} has no implied vol")))?
            / maturity.sqrt())
    };
    prices.iter().zip(vanillas).map(vol).collect()
}

impl Bergomi {
    /// The implied vols at the log-moneynesses `ks` of options on the spot's growth over `window`. From 0 it is the
    /// vanilla smile, and from later the forward-start smile.
    ///
    /// # Errors
    /// [`Error::Parameter`] for a window or strike out of range, and [`Error::Numerical`] if no path reaches a strike.
    pub fn smile(&self, window: RangeInclusive<f64>, ks: &[f64], settings: &Settings) -> Result<Vec<Estimate>, Error> {
        smile(window, ks, |fixings, ks| {
            prices(self, &ks.iter().map(|&k| OnGrowth { fixings, k }).collect::<Vec<_>>(), settings)
        })
    }

    /// The vanilla vol at 95% of the forward less that at 105%. Errors as [`smile`](Self::smile).
    pub fn skew(&self, maturity: f64, settings: &Settings) -> Result<Estimate, Error> {
        skew(|ks| self.smile(0.0..=maturity, ks, settings))
    }

    /// The Black vol of the at-the-money option on the variance realised by `returns` equally spaced log returns to
    /// `maturity`, with the variance swap as its underlying: figures 5.1 and 5.2.
    ///
    /// It is read from the put. The call has the same vol as far as squared returns add up to the variance swap, but
    /// under a high vol of vol its value lies in paths too rare to simulate.
    ///
    /// # Errors
    /// [`Error::Parameter`] for a maturity or a number of returns out of range.
    pub fn variance_option_vol(&self, maturity: f64, returns: usize, settings: &Settings) -> Result<Estimate, Error> {
        let total_variance = self.curve().total_variance(check::maturity("maturity", maturity)?);
        let count = check::within("returns", returns as f64, 1.0..=vol_mc::MAX_STEPS as f64)?;
        let put =
            OnVariance { fixings: (0..=returns).map(|day| maturity * day as f64 / count).collect(), total_variance };
        implied_vol(Simulation::new(self, &[&put])?.run(settings)?[0], Moneyness(0.0), maturity)
    }
}
