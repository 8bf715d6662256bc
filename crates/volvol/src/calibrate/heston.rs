//! Heston calibrated to a fitted chain.

use vol_heston::{Heston, HestonBounds, VolQuote};
use vol_smile::Smile;

use crate::{Error, FittedChain, FittedSlice};

/// The maturities fitted, if the chain has enough there. Heston cannot follow the smile of the first weeks, and trying
/// to spoils all the rest.
const MATURITIES: std::ops::RangeInclusive<f64> = 20.0 / 365.0..=5.1;
/// Fewer expiries do not tell `v0`, `kappa` and `theta` apart.
const LEAST_EXPIRIES: usize = 3;
/// The mean reversion assumed when they do not.
const ASSUMED_KAPPA: f64 = 2.0;
/// The strikes fitted, in quarters of the at-the-money total vol.
const QUARTER_DEVIATIONS: std::ops::RangeInclusive<i32> = -10..=6;
/// A misfit in vol above this earns a warning.
const LARGE_MISFIT: f64 = 0.01;

/// Three numbers that sum up a smile. All are annualised vols.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct SmileSummary {
    /// The implied vol at the forward.
    pub atm_vol: f64,
    /// The implied vol at 95% of the forward less that at 105%.
    pub skew: f64,
    /// The strike of the continuously sampled variance swap, as a vol.
    pub variance_swap: f64,
}

impl SmileSummary {
    fn new(smile: &dyn Smile, variance_swap: f64) -> Self {
        Self { atm_vol: smile.vol(0.0), skew: smile.vol(0.95_f64.ln()) - smile.vol(1.05_f64.ln()), variance_swap }
    }
}

/// The market beside the calibrated Heston model at one expiry.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct HestonExpiry {
    /// The root and the expiry date, or else the maturity.
    pub label: String,
    /// Years to expiry.
    pub maturity: f64,
    /// The fitted smile of the chain.
    pub market: SmileSummary,
    /// Heston's smile.
    pub model: SmileSummary,
    /// The root mean square vol error over this expiry's strikes; `None` if it was left out of the fit.
    pub rms_error: Option<f64>,
}

/// Heston calibrated to a chain, with what it misses.
///
/// The targets are the vols of the fitted smiles at steps of a quarter of the at-the-money total vol, from 2.5 of it
/// below the forward to 1.5 above and never beyond the two-sided quotes. Expiries run from 20 days to 5 years, or over
/// the whole chain if it has under three there. Each counts for the stretch of log maturity nearest to it, so that a
/// crowd of weeklies does not outvote the long end.
///
/// ```
/// use volvol::{FittedChain, HestonCalibration};
///
/// let calibration = HestonCalibration::fit(&FittedChain::fit(volvol::sample_chain())?)?;
/// assert!(calibration.model.parameters().rho < -0.3 && calibration.rms_error < 0.02);
/// # Ok::<(), volvol::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct HestonCalibration {
    /// The model.
    pub model: Heston,
    /// The weighted root mean square of the vol errors.
    pub rms_error: f64,
    /// The largest vol error.
    pub max_error: f64,
    /// One for each slice of the chain, in order of maturity.
    pub expiries: Vec<HestonExpiry>,
    /// What was assumed and what is missed. The chain's own warnings are not repeated.
    pub warnings: Vec<String>,
}

impl HestonCalibration {
    /// Calibrates within the default bounds. With under three expiries `kappa` is fixed at 2, with a warning.
    ///
    /// # Errors
    /// [`Error::Input`] for a VIX chain or too few strikes near the money, [`Error::Numerical`] if no model fits.
    pub fn fit(chain: &FittedChain) -> Result<Self, Error> {
        Self::fit_within(chain, &HestonBounds::default())
    }

    /// As [`fit`](Self::fit), within `bounds`. Equal bounds fix a parameter.
    pub fn fit_within(chain: &FittedChain, bounds: &HestonBounds) -> Result<Self, Error> {
        if chain.chain().is_vix() {
            return Err(Error::Input("Heston is a model of the index, not of the VIX; give the index's chain".into()));
        }
        let targets = targets(chain.slices());
        let quotes = targets.concat();
        let (mut bounds, mut warnings) = (*bounds, Vec::new());
        if maturities(&targets).len() < LEAST_EXPIRIES && bounds.lower.kappa < bounds.upper.kappa {
            let kappa = ASSUMED_KAPPA.clamp(bounds.lower.kappa, bounds.upper.kappa);
            (bounds.lower.kappa, bounds.upper.kappa) = (kappa, kappa);
            warnings.push(format!(
                "under {LEAST_EXPIRIES} expiries cannot give Heston's term structure: kappa is assumed to be {kappa}, \
                 and prices at other maturities are guesses; use a chain with more expiries"
            ));
        }
        let fit = Heston::calibrate_within(&quotes, &bounds)
            .map_err(|error| Error::from(error).at("calibrating Heston to the strikes near the money"))?;

        let mut errors = fit.errors.iter();
        let expiry = |(fitted, targets): (&FittedSlice, &Vec<VolQuote>)| {
            let maturity = fitted.slice.maturity;
            let squares: f64 = errors.by_ref().take(targets.len()).map(|error| error * error).sum();
            Ok(HestonExpiry {
                label: fitted.slice.label(),
                maturity,
                market: SmileSummary::new(&fitted.smile, fitted.variance_swap.vol()),
                model: SmileSummary::new(&fit.model.smile(maturity)?, fit.model.variance_swap(0.0..=maturity)?.sqrt()),
                rms_error: (!targets.is_empty()).then(|| (squares / targets.len() as f64).sqrt()),
            })
        };
        let expiries = chain.slices().iter().zip(&targets).map(expiry).collect::<Result<Vec<_>, Error>>()?;

        if !fit.converged {
            warnings.push("the Heston fit was still moving when it stopped: other parameters fit about as well".into());
        }
        if !fit.at_bounds.is_empty() {
            let names = fit.at_bounds.join(" and ");
            warnings.push(format!("the Heston fit ran into the bound on {names}, which the quotes do not determine"));
        }
        warnings.extend(misfits(&expiries));
        Ok(Self { model: fit.model, rms_error: fit.rms_error, max_error: fit.max_error, expiries, warnings })
    }
}

/// The maturities that have targets, with those of one day as one.
fn maturities(targets: &[Vec<VolQuote>]) -> Vec<f64> {
    let mut maturities: Vec<f64> = targets.iter().filter_map(|quotes| Some(quotes.first()?.maturity)).collect();
    maturities.dedup_by(|later, earlier| *later - *earlier < 0.5 / 365.0);
    maturities
}

fn strikes(fitted: &FittedSlice) -> Vec<VolQuote> {
    let FittedSlice { slice, smile, .. } = fitted;
    let quoted = || slice.quotes.iter().filter(|quote| quote.is_two_sided()).map(|quote| slice.normalised(quote).k);
    let range = quoted().fold(f64::INFINITY, f64::min)..=quoted().fold(f64::NEG_INFINITY, f64::max);
    let quarter = 0.25 * smile.total_variance(0.0).sqrt();
    let ks = QUARTER_DEVIATIONS.map(|steps| f64::from(steps) * quarter).filter(|k| range.contains(k));
    ks.map(|k| VolQuote { maturity: slice.maturity, k, vol: smile.vol(k), weight: 1.0 }).collect()
}

/// The weighted quotes of each slice; none for a slice that is left out.
fn targets(slices: &[FittedSlice]) -> Vec<Vec<VolQuote>> {
    let all: Vec<_> = slices.iter().map(strikes).collect();
    let mut usual = all.clone();
    usual.iter_mut().for_each(|quotes| quotes.retain(|quote| MATURITIES.contains(&quote.maturity)));
    let mut targets = if maturities(&usual).len() < LEAST_EXPIRIES { all } else { usual };

    let mut used: Vec<&mut Vec<VolQuote>> = targets.iter_mut().filter(|quotes| !quotes.is_empty()).collect();
    let logs: Vec<f64> = used.iter().map(|quotes| quotes[0].maturity.ln()).collect();
    // The first and the last expiry reach outwards as far as the mean gap.
    let mean_gap = logs.last().map_or(0.0, |last| (last - logs[0]) / (logs.len() - 1).max(1) as f64).max(1e-6);
    for (i, quotes) in used.iter_mut().enumerate() {
        let before = i.checked_sub(1).map_or(mean_gap, |earlier| logs[i] - logs[earlier]);
        let after = logs.get(i + 1).map_or(mean_gap, |later| later - logs[i]);
        quotes.iter_mut().for_each(|quote| quote.weight = 0.5 * (before + after));
    }
    targets
}

fn misfits(expiries: &[HestonExpiry]) -> Vec<String> {
    let worst = |in_fit: bool, miss: fn(&HestonExpiry) -> f64| {
        let candidates = expiries.iter().filter(|expiry| expiry.rms_error.is_some() == in_fit);
        let worst = candidates.max_by(|a, b| miss(a).abs().total_cmp(&miss(b).abs()))?;
        (miss(worst).abs() > LARGE_MISFIT).then(|| (100.0 * miss(worst), &worst.label))
    };
    let smile = worst(true, |expiry| expiry.rms_error.unwrap_or(0.0)).map(|(points, label)| {
        format!("Heston misses the smile of {label} by {points:.1} vol points (rms): five parameters cannot follow it")
    });
    let swap = worst(true, |expiry| expiry.model.variance_swap - expiry.market.variance_swap).map(|(points, label)| {
        format!(
            "Heston's variance swap is {points:+.1} vol points from the market's at {label}, and claims on variance \
             inherit such gaps; a model on the market's variance curve has none"
        )
    });
    let left_out = worst(false, |expiry| expiry.model.atm_vol - expiry.market.atm_vol).map(|(points, label)| {
        format!("Heston is {points:+.1} vol points from the market at the money of {label}, which it was not fitted to")
    });
    [smile, swap, left_out].into_iter().flatten().collect()
}

#[cfg(test)]
mod tests {
    use vol_heston::HestonParameters;
    use vol_market::{Chain, ExpiryQuotes, Quote};

    use super::*;

    const TRUTH: HestonParameters = HestonParameters { v0: 0.03, kappa: 1.5, theta: 0.05, eta: 0.7, rho: -0.7 };

    fn calibrated(maturities: &[f64]) -> HestonCalibration {
        let expiry = |&maturity: &f64| {
            let smile = Heston::new(TRUTH).unwrap().smile(maturity).unwrap();
            let quote = |step: i32| {
                let k = 0.02 * f64::from(step) * maturity.sqrt();
                let (option, price) = (vol_bs::Moneyness(k).otm_option(), 100.0 * smile.otm_price(k));
                Quote { strike: 100.0 * k.exp(), option, bid: 0.999 * price, ask: 1.001 * price }
            };
            let quotes = (-60..=20).map(quote).collect();
            ExpiryQuotes { maturity, quotes, forward: Some(100.0), discount: Some(1.0), ..Default::default() }
        };
        HestonCalibration::fit(&FittedChain::fit(Chain::new(maturities.iter().map(expiry)).unwrap()).unwrap()).unwrap()
    }

    #[test]
    fn a_chain_made_by_heston_gives_back_its_parameters() {
        let calibration = calibrated(&[0.02, 0.1, 0.25, 1.0, 2.0]);
        let HestonParameters { v0, kappa, theta, eta, rho } = calibration.model.parameters();
        let ratios = [v0 / TRUTH.v0, kappa / TRUTH.kappa, theta / TRUTH.theta, eta / TRUTH.eta, rho / TRUTH.rho];
        assert!(ratios.iter().all(|ratio| (ratio - 1.0).abs() < 0.01), "{ratios:?}");
        assert!(calibration.warnings.is_empty() && calibration.expiries[0].rms_error.is_none());
        for HestonExpiry { market, model, .. } in &calibration.expiries {
            assert!(
                (market.skew - model.skew).abs() < 1e-3 && (market.variance_swap - model.variance_swap).abs() < 2e-3
            );
        }
    }

    #[test]
    fn one_expiry_is_fitted_with_a_warning_about_the_term_structure() {
        let calibration = calibrated(&[0.5]);
        assert!(calibration.rms_error < 1e-3 && calibration.warnings[0].contains("kappa is assumed"));
    }
}
