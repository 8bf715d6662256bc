//! Heston calibrated to a fitted chain.
//!
//! Each expiry counts for the stretch of log maturity nearest to it, so that a crowd of weeklies does not outvote the
//! long end.

use vol_heston::{Heston, HestonBounds, VolQuote};
use vol_math::notice::Notice;
use vol_smile::Smile;

use super::keys::HestonKeys;
use crate::fault::{Fault, Result};
use crate::fitted::{FittedChain, FittedSlice};
use crate::models::report::{Quantity, Report};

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

/// The model's misses at one expiry, in vol.
struct Misses {
    label: String,
    atm_vol: f64,
    variance_swap: f64,
    /// Over the strikes fitted; `None` if the expiry was left out.
    rms: Option<f64>,
}

/// A parameter that is given is held.
pub(super) fn calibrate(chain: &FittedChain, mut held: HestonKeys) -> Result<(Heston, Report)> {
    let (mut report, targets) = (Report::default(), targets(chain.slices()));
    if maturities(&targets).len() < LEAST_EXPIRIES && held.kappa.is_none() {
        held.kappa = Some(ASSUMED_KAPPA);
        let text = format!(
            "under {LEAST_EXPIRIES} expiries cannot give Heston's term structure: kappa is assumed to be {ASSUMED_KAPPA}, \
             and prices at other maturities are guesses; use a chain with more expiries"
        );
        report.notices.push(Notice::warning("too_few_expiries", text).with_figure("kappa", ASSUMED_KAPPA));
    }
    let free = HestonBounds::default();
    let bounds = HestonBounds { lower: held.or(free.lower), upper: held.or(free.upper) };
    let fit = Heston::calibrate_within(&targets.concat(), &bounds)
        .map_err(|error| Fault::from(error).at("calibrating Heston to the strikes near the money"))?;

    let (mut errors, mut expiries) = (fit.errors.iter(), Vec::new());
    for (fitted, targets) in chain.slices().iter().zip(&targets) {
        let (maturity, is_target) = (fitted.slice.maturity, !targets.is_empty());
        let (market, model) = (&fitted.smile, fit.model.smile(maturity)?);
        let atm_vols = [market.vol(0.0), model.vol(0.0)];
        let swaps = [fitted.variance_swap.vol(), fit.model.variance_swap(0.0..=maturity)?.sqrt()];
        report.compare(Quantity::AtTheMoneyVol, maturity, atm_vols, is_target);
        report.compare(Quantity::Skew, maturity, [market.skew(), model.skew()], is_target);
        report.compare(Quantity::VarianceSwap, maturity, swaps, false);
        let squares: f64 = errors.by_ref().take(targets.len()).map(|error| error * error).sum();
        let rms = is_target.then(|| (squares / targets.len() as f64).sqrt());
        expiries.push(Misses {
            label: fitted.slice.label(),
            atm_vol: atm_vols[1] - atm_vols[0],
            variance_swap: swaps[1] - swaps[0],
            rms,
        });
    }
    report.group_fits();
    report.limits.push(format!(
        "Five parameters cannot follow a whole surface: the misfit is {:.2} vol points rms and {:.2} at worst.",
        100.0 * fit.rms_error,
        100.0 * fit.max_error
    ));
    if !fit.converged {
        let text = "the Heston fit was still moving when it stopped: other parameters fit about as well";
        report.notices.push(Notice::warning("fit_not_converged", text));
    }
    if !fit.at_bounds.is_empty() {
        let names = fit.at_bounds.join(" and ");
        let text = format!("the Heston fit ran into the bound on {names}, which the quotes do not determine");
        report.notices.push(Notice::warning("fit_at_bound", text));
    }
    report.notices.extend(misfits(&expiries));
    Ok((fit.model, report))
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

fn misfits(expiries: &[Misses]) -> Vec<Notice> {
    let worst = |in_fit: bool, miss: fn(&Misses) -> f64, text: fn(f64, &str) -> String| {
        let candidates = expiries.iter().filter(|expiry| expiry.rms.is_some() == in_fit);
        let worst = candidates.max_by(|a, b| miss(a).abs().total_cmp(&miss(b).abs()))?;
        let notice = Notice::warning("misfit", text(100.0 * miss(worst), &worst.label)).at_expiry(&worst.label);
        // An expiry is left out for being days away, where it moves few prices.
        let notice = if in_fit { notice.with_effect(miss(worst)) } else { notice };
        (miss(worst).abs() > LARGE_MISFIT).then(|| notice.with_figure("miss", miss(worst)))
    };
    let smile = worst(
        true,
        |expiry| expiry.rms.unwrap_or(0.0),
        |points, label| {
            format!(
                "Heston misses the smile of {label} by {points:.1} vol points (rms): five parameters cannot follow it"
            )
        },
    );
    let swap = worst(
        true,
        |expiry| expiry.variance_swap,
        |points, label| {
            format!(
                "Heston's variance swap is {points:+.1} vol points from the market's at {label}, and claims on variance \
             inherit such gaps; a model on the market's variance curve has none"
            )
        },
    );
    let left_out = worst(
        false,
        |expiry| expiry.atm_vol,
        |points, label| {
            format!(
                "Heston is {points:+.1} vol points from the market at the money of {label}, which it was not fitted to"
            )
        },
    );
    [smile, swap, left_out].into_iter().flatten().collect()
}

#[cfg(test)]
mod tests {
    use vol_heston::HestonParameters;
    use vol_market::{Chain, ExpiryQuotes, Quote};

    use super::*;

    const TRUTH: HestonParameters = HestonParameters { v0: 0.03, kappa: 1.5, theta: 0.05, eta: 0.7, rho: -0.7 };

    fn calibrated(maturities: &[f64]) -> (Heston, Report) {
        let expiry = |&maturity: &f64| {
            let smile = Heston::new(TRUTH).unwrap().smile(maturity).unwrap();
            let quote = |step: i32| {
                let k = 0.02 * f64::from(step) * maturity.sqrt();
                let (option, price) = (vol_bs::Moneyness(k).otm_option(), 100.0 * smile.otm_price(k));
                Quote { strike: 100.0 * k.exp(), option, bid: 0.999 * price, ask: 1.001 * price }
            };
            let quotes = (-60..=20).map(quote).collect();
            let mut expiry = ExpiryQuotes::new(maturity, quotes);
            (expiry.forward, expiry.discount) = (Some(100.0), Some(1.0));
            expiry
        };
        calibrate(&FittedChain::fit(Chain::new(maturities.iter().map(expiry)).unwrap()).unwrap(), HestonKeys::default())
            .unwrap()
    }

    #[test]
    fn a_chain_made_by_heston_gives_back_its_parameters() {
        let (model, report) = calibrated(&[0.02, 0.1, 0.25, 1.0, 2.0]);
        let HestonParameters { v0, kappa, theta, eta, rho } = model.parameters();
        let ratios = [v0 / TRUTH.v0, kappa / TRUTH.kappa, theta / TRUTH.theta, eta / TRUTH.eta, rho / TRUTH.rho];
        assert!(ratios.iter().all(|ratio| (ratio - 1.0).abs() < 0.01), "{ratios:?}");
        assert!(report.notices.is_empty() && !report.fits[0].1.is_target);
        for (quantity, fit) in &report.fits {
            assert!(
                (fit.market - fit.model).abs() < if *quantity == Quantity::VarianceSwap { 2e-3 } else { 1e-3 },
                "{fit:?}"
            );
        }
    }

    #[test]
    fn one_expiry_is_fitted_with_a_warning_about_the_term_structure() {
        let (_, report) = calibrated(&[0.5]);
        assert!(report.fits.iter().all(|(_, fit)| !fit.is_target || (fit.market - fit.model).abs() < 1e-3));
        assert!(report.notices[0].message().contains("kappa is assumed"));
    }
}
