//! The Greeks of each trade, in its own model's inputs.

use vol_math::notice::Notice;
use vol_mc::{Estimate, Statistic};

use super::cohort::{Cohort, Column, Gap, Input};
use crate::models::engine::Dynamic;
use crate::pricing::{Position, Pricer, scaled_to};

/// Which Greeks to compute.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum GreekSet {
    /// None.
    #[default]
    None,
    /// Delta, vega, theta, and the sensitivities to vol of vol, forward skew and correlation.
    FirstOrder,
    /// Those, with gamma, vanna, volga and vega by expiry.
    All,
}

/// The vega of one expiry.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct ExpiryVega {
    /// A tenor such as `6m`. Heston has no term structure to move, so its two are `v0` and `theta`.
    pub expiry: String,
    /// Per 1.0 of the vol there; the move fades to nothing at the neighbouring tenors.
    pub vega: Statistic,
}

/// Derivatives of a trade's price, notional included, each per 1.0 of its input. One that the model has no input for,
/// or that was not asked for, is `None`.
#[derive(Debug, Clone, PartialEq, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Greeks {
    /// In the spot, with the smile moving along. A trade that starts today or later is struck at the moved spot.
    pub delta: Option<Statistic>,
    /// Twice in the spot.
    pub gamma: Option<Statistic>,
    /// In a parallel move of the model's vols: its variance swap vols, its surface, or the roots of `v0` and `theta`.
    pub vega: Option<Statistic>,
    /// The parts of the vega.
    pub vega_by_expiry: Vec<ExpiryVega>,
    /// In the spot and the vols.
    pub vanna: Option<Statistic>,
    /// Twice in the vols.
    pub volga: Option<Statistic>,
    /// In time, a year, with the spot and every curve the same by maturity. A coupon paid today is not in it.
    pub theta: Option<Statistic>,
    /// In the model's own vol of vol: `omega`, `eta`, `vol_of_vol`, or the implied vols of the VIX.
    pub vol_of_vol: Option<Statistic>,
    /// In the 95-105 skew of every period, at fixed variance swaps.
    pub forward_skew: Option<Statistic>,
    /// In the correlation of the spot with every factor.
    pub correlation: Option<Statistic>,
}

/// What a one-sided difference of single-precision paths can be off by, as a share. It is added to the standard error.
const DIFFERENCE_ERROR: f64 = 5e-4;
/// With an error over this share of it, a figure may be off by half.
const NOISY_SHARE: f64 = 0.25;

/// `value` for the whole position, with the error of the step; `None` if it overflows.
fn figure(value: Estimate, position: &Position) -> Option<Statistic> {
    let Statistic { value, std_error } = scaled_to(value, position.notional);
    let step_error = if position.job.paths.is_some() { DIFFERENCE_ERROR * value } else { 0.0 };
    (value + std_error).is_finite().then(|| Statistic { value, std_error: std_error.hypot(step_error) })
}

/// That one Greek of each of `positions`, where it has it.
pub(crate) fn forward_skews(pricer: &Pricer<'_>, positions: &[Position]) -> Vec<Option<Statistic>> {
    let mut figures = vec![None; positions.len()];
    for members in Cohort::members(positions) {
        let cohort = Cohort::new(pricer, &members.iter().map(|&index| &positions[index]).collect::<Vec<_>>());
        for (cell, index) in cohort.slope(Input::Dynamic(Dynamic::ForwardSkew)).into_iter().zip(members) {
            figures[index] = cell.ok().and_then(|value| figure(value, &positions[index]));
        }
    }
    figures
}

/// The Greeks of each of `positions`; and for each, why any are missing.
pub(crate) fn greeks(pricer: &Pricer<'_>, set: GreekSet, positions: &[Position]) -> Vec<(Greeks, Vec<Notice>)> {
    let mut results = vec![(Greeks::default(), Vec::new()); positions.len()];
    for members in Cohort::members(positions) {
        let cohort = Cohort::new(pricer, &members.iter().map(|&index| &positions[index]).collect::<Vec<_>>());
        let mut record = |name: &str, column: Column, store: &dyn Fn(&mut Greeks, Statistic)| {
            for (cell, &index) in column.into_iter().zip(&members) {
                let (greeks, missing) = &mut results[index];
                match cell.map(|value| figure(value, &positions[index])) {
                    Ok(Some(figure)) => store(greeks, figure),
                    Ok(None) => missing.push(Notice::warning("greek_overflows", format!("no {name}: it overflows"))),
                    Err(Gap::Failed(fault)) => missing.push(fault.into_warning(&format!("no {name}: "))),
                    Err(Gap::NoSuchInput) => {}
                }
            }
        };
        let [delta, gamma] = cohort.delta_and_gamma();
        let slope = |input| cohort.slope(Input::Dynamic(input));
        record("delta", delta, &|greeks, figure| greeks.delta = Some(figure));
        record("vega", cohort.slope(Input::Vol(None)), &|greeks, figure| greeks.vega = Some(figure));
        record("theta", cohort.theta(), &|greeks, figure| greeks.theta = Some(figure));
        record("vol of vol risk", slope(Dynamic::VolOfVol), &|greeks, figure| greeks.vol_of_vol = Some(figure));
        record("forward skew risk", slope(Dynamic::ForwardSkew), &|greeks, figure| greeks.forward_skew = Some(figure));
        record("correlation risk", slope(Dynamic::Correlation), &|greeks, figure| greeks.correlation = Some(figure));
        if set == GreekSet::All {
            let [vanna, volga] = cohort.vanna_and_volga();
            record("gamma", gamma, &|greeks, figure| greeks.gamma = Some(figure));
            record("vanna", vanna, &|greeks, figure| greeks.vanna = Some(figure));
            record("volga", volga, &|greeks, figure| greeks.volga = Some(figure));
            for (tenor, expiry) in cohort.vega_buckets().into_iter().enumerate() {
                let store =
                    |greeks: &mut Greeks, vega| greeks.vega_by_expiry.push(ExpiryVega { expiry: expiry.into(), vega });
                record(&format!("{expiry} vega"), cohort.slope(Input::Vol(Some(tenor))), &store);
            }
        }
    }
    for ((greeks, notices), position) in results.iter_mut().zip(positions) {
        notices.extend(noisy_theta(greeks, position));
    }
    results
}

/// Moving the fixings off the steps of a fitted model changes every return on its paths.
fn noisy_theta(greeks: &Greeks, position: &Position) -> Option<Notice> {
    let theta = greeks.theta.filter(|_| position.job.model.engine.fit_paths().is_some())?;
    let text = "its theta is mostly noise; that of the risk command, which keeps the paths' steps, is far surer";
    (theta.std_error > NOISY_SHARE * theta.value.abs()).then(|| Notice::warning("noisy_theta", text).with_effect(0.0))
}
