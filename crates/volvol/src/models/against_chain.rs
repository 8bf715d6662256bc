//! A model whose parameters were given, held against the day's chain.

use vol_bs::{Moneyness, OptionKind};
use vol_math::notice::Notice;
use vol_mc::{Cancel, Payoff, Settings, Simulation};
use vol_products::{European, Past, VarianceClaim, VarianceContract};

use super::engine::{Engine, ReturnOption, Variance};
use super::report::{Miss, Quantity, Report};
use crate::fault::Result;
use crate::fitted::{FittedChain, FittedSlice};

/// The expiries compared are the nearest to these.
const MATURITIES: [f64; 5] = [1.0 / 12.0, 0.25, 0.5, 1.0, 2.0];
/// A miss in vol above this earns a warning.
const LARGE_MISS: f64 = 0.005;
const PATHS: u64 = 1 << 14;

/// Adds to `report` the model's variance swaps and at-the-money vols beside the chain's, and warns of each that is
/// off. What the report has compared already is not done again.
pub(crate) fn compare(report: &mut Report, model: &dyn Engine, chain: &FittedChain, cancel: &Cancel) -> Result<()> {
    let mut settings = Settings::paths(PATHS);
    settings.cancel = cancel.clone();
    let [has_swaps, has_vols] =
        [Quantity::VarianceSwap, Quantity::AtTheMoneyVol].map(|quantity| report.worst(quantity).is_some());
    for FittedSlice { slice, smile, variance_swap, .. } in expiries(chain) {
        if !has_swaps && let Some(vol) = swap_vol(model, slice.maturity, &settings)? {
            report.compare(Quantity::VarianceSwap, slice.maturity, [variance_swap.vol(), vol], false);
        }
        if !has_vols && let Some(vol) = at_the_money_vol(model, slice.maturity, &settings)? {
            report.compare(Quantity::AtTheMoneyVol, slice.maturity, [smile.vol(0.0), vol], false);
        }
    }
    report.group_fits();
    let warning = |quantity: Quantity| {
        let Miss { size, maturity } = report.worst(quantity).filter(|miss| miss.size.abs() > LARGE_MISS)?;
        let text = format!(
            "the model as given does not fit the day's chain: its {} is {:+.1} vol points from the market's at \
             {maturity:.2} years",
            quantity.name(),
            100.0 * size
        );
        let cure = "; to follow the chain, leave its vols out of the file, or save it with {dynamics_only}";
        let notice = Notice::warning("stale_model", text).then(cure).with_effect(size);
        Some(notice.with_figure("miss", size).with_figure("maturity", maturity))
    };
    // One is enough to say that the model is of another market.
    let notice = warning(Quantity::VarianceSwap).or_else(|| warning(Quantity::AtTheMoneyVol).filter(|_| !has_vols));
    // It is the cause of any other misfit, so it goes before them.
    let largest = report.notices.iter().filter_map(|other| other.effect).fold(0.0, f64::max);
    let leading = notice.map(|notice| Notice::with_effect(notice.clone(), notice.effect.unwrap_or(0.0).max(largest)));
    report.notices.splice(0..0, leading);
    Ok(())
}

fn expiries(chain: &FittedChain) -> Vec<&FittedSlice> {
    let distance = |fitted: &FittedSlice, years: f64| (fitted.slice.maturity / years).ln().abs();
    let nearest = |years| chain.slices().iter().min_by(|a, b| distance(a, years).total_cmp(&distance(b, years)));
    let mut expiries: Vec<&FittedSlice> = MATURITIES.into_iter().filter_map(nearest).collect();
    expiries.dedup_by_key(|fitted| fitted.slice.maturity);
    expiries
}

fn simulated(model: &dyn Engine, payoff: &dyn Payoff, settings: &Settings) -> Result<Option<f64>> {
    let mean = |paths| Ok(Simulation::new(paths, &[payoff])?.run(settings)?[0].value());
    model.paths().transpose()?.map(mean).transpose()
}

fn swap_vol(model: &dyn Engine, maturity: f64, settings: &Settings) -> Result<Option<f64>> {
    let variance = match model.variance(0.0..=maturity, true)? {
        Some(Variance::Mean(total)) => Some(total.estimate.value() / maturity),
        Some(Variance::Law(law)) => Some(law.law.variance_swap()),
        None => {
            let swap = VarianceContract::daily(VarianceClaim::VarianceSwap { strike: 0.0, cap: None }, maturity)?;
            simulated(model, &swap.payoff(&Past::default(), |_| 1.0)?, settings)?
        }
    };
    Ok(variance.map(f64::sqrt))
}

fn at_the_money_vol(model: &dyn Engine, maturity: f64, settings: &Settings) -> Result<Option<f64>> {
    let option = OptionKind::Put;
    let price = match model.option(ReturnOption { option, k: 0.0, start: 0.0, maturity, in_spot_units: true })? {
        Some(priced) => Some(priced.estimate.value()),
        None => simulated(model, &European { option, strike: 1.0, maturity }.payoff(1.0, |_| 1.0)?, settings)?,
    };
    Ok(price.and_then(|price| Moneyness(0.0).implied_total_vol(price)).map(|total_vol| total_vol / maturity.sqrt()))
}
