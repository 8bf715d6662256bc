//! Heston's model, with or without jumps, calibrated to a fitted chain.

use std::ops::RangeInclusive;

use vol_heston::{Bates, Heston, HestonBounds, LognormalJumps, VolQuote};
use vol_math::notice::Notice;
use vol_smile::Smile;

use super::keys::HestonKeys;
use super::selection::{LEAST_EXPIRIES, maturities};
use crate::fault::{Fault, Result};
use crate::fitted::FittedChain;
use crate::models::report::{Quantity, Report};

/// Heston cannot follow the smile of the first weeks, and trying to spoils all the rest.
const MATURITIES: RangeInclusive<f64> = 20.0 / 365.0..=5.1;
/// The mean reversion assumed when the expiries are too few to give it.
const ASSUMED_KAPPA: f64 = 2.0;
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

/// What a least-squares fit found.
pub(crate) struct Solution {
    pub(crate) model: Bates,
    /// The model's vol less each quote's.
    pub(crate) errors: Vec<f64>,
    pub(crate) rms_error: f64,
    pub(crate) max_error: f64,
    pub(crate) at_bounds: Vec<String>,
    pub(crate) converged: bool,
}

pub(super) fn without_jumps(chain: &FittedChain, keys: &HestonKeys) -> Result<(Heston, Report)> {
    let solve = |quotes: &[VolQuote], bounds| {
        let fit = Heston::calibrate_within(quotes, &bounds)?;
        let (rms_error, max_error, converged) = (fit.rms_error, fit.max_error, fit.converged);
        let (model, at_bounds) =
            (Bates::new(fit.model, LognormalJumps::NONE), fit.at_bounds.iter().map(ToString::to_string).collect());
        Ok(Solution { model, errors: fit.errors, at_bounds, rms_error, max_error, converged })
    };
    calibrate(("Heston", "Five"), chain, keys, MATURITIES, solve).map(|(model, report)| (model.heston(), report))
}

/// Fits the model of this `title` and `count` of parameters, to the `usual` maturities unless the keys choose others. A
/// parameter that is given is held.
pub(crate) fn calibrate(
    (title, count): (&str, &str),
    chain: &FittedChain,
    keys: &HestonKeys,
    usual: RangeInclusive<f64>,
    solve: impl FnOnce(&[VolQuote], HestonBounds) -> Result<Solution, vol_heston::Error>,
) -> Result<(Bates, Report)> {
    let (mut report, mut held) = (Report::default(), keys.clone());
    let targets = keys.selection.targets(chain, usual)?;
    if maturities(&targets).len() < LEAST_EXPIRIES && held.kappa.is_none() {
        held.kappa = Some(ASSUMED_KAPPA);
        let text = format!(
            "under {LEAST_EXPIRIES} expiries cannot give {title}'s term structure: kappa is assumed to be {ASSUMED_KAPPA}, \
             and prices at other maturities are guesses; use a chain with more expiries"
        );
        report.notices.push(Notice::warning("too_few_expiries", text).with_figure("kappa", ASSUMED_KAPPA));
    }
    let free = HestonBounds::default();
    let bounds = HestonBounds { lower: held.or(free.lower), upper: held.or(free.upper) };
    let fit = solve(&targets.concat(), bounds)
        .map_err(|error| Fault::from(error).at(format_args!("calibrating {title} to the strikes near the money")))?;

    let (mut errors, mut expiries) = (fit.errors.iter(), Vec::new());
    for (fitted, targets) in chain.slices().iter().zip(&targets) {
        let (maturity, is_target) = (fitted.slice.maturity, !targets.is_empty());
        let (market, model) = (&fitted.smile, fit.model.smile(maturity)?);
        let atm_vols = [market.vol(0.0), model.vol(0.0)];
        let swaps = [fitted.variance_swap.vol(), fit.model.log_contract_variance(0.0..=maturity)?.sqrt()];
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
        "{count} parameters cannot follow a whole surface: the misfit is {:.2} vol points rms and {:.2} at worst. Its \
         squares sum to {:.1} over {} quotes.",
        100.0 * fit.rms_error,
        100.0 * fit.max_error,
        fit.errors.iter().map(|error| (100.0 * error).powi(2)).sum::<f64>(),
        fit.errors.len()
    ));
    if !fit.converged {
        let text = format!("the {title} fit was still moving when it stopped: other parameters fit about as well");
        report.notices.push(Notice::warning("fit_not_converged", text));
    }
    if !fit.at_bounds.is_empty() {
        let names = fit.at_bounds.join(" and ");
        let text = format!("the {title} fit ran into the bound on {names}, which the quotes do not determine");
        report.notices.push(Notice::warning("fit_at_bound", text));
    }
    report.notices.extend(misfits(title, &count.to_lowercase(), &expiries));
    Ok((fit.model, report))
}

fn misfits(title: &str, count: &str, expiries: &[Misses]) -> Vec<Notice> {
    let worst = |in_fit: bool, miss: fn(&Misses) -> f64, text: &dyn Fn(f64, &str) -> String| {
        let candidates = expiries.iter().filter(|expiry| expiry.rms.is_some() == in_fit);
        let worst = candidates.max_by(|a, b| miss(a).abs().total_cmp(&miss(b).abs()))?;
        let notice = Notice::warning("misfit", text(100.0 * miss(worst), &worst.label)).at_expiry(&worst.label);
        // An expiry is left out for being days away, where it moves few prices.
        let notice = if in_fit { notice.with_effect(miss(worst)) } else { notice };
        (miss(worst).abs() > LARGE_MISFIT).then(|| notice.with_figure("miss", miss(worst)))
    };
    let smile = worst(true, |expiry| expiry.rms.unwrap_or(0.0), &|points, label| {
        format!(
            "{title} misses the smile of {label} by {points:.1} vol points (rms): {count} parameters cannot follow it"
        )
    });
    let swap = worst(true, |expiry| expiry.variance_swap, &|points, label| {
        format!(
            "{title}'s variance swap is {points:+.1} vol points from the market's at {label}, and claims on variance \
             inherit such gaps; a model on the market's variance curve has none"
        )
    });
    let left_out = worst(false, |expiry| expiry.atm_vol, &|points, label| {
        format!(
            "{title} is {points:+.1} vol points from the market at the money of {label}, which it was not fitted to"
        )
    });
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
        without_jumps(
            &FittedChain::fit(Chain::new(maturities.iter().map(expiry)).unwrap()).unwrap(),
            &HestonKeys::default(),
        )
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
