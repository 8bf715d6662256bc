//! Bergomi's split of a price, as in table 5.1 of *Smile Dynamics II*.

use std::collections::HashMap;

use vol_fwdvar::{Bergomi, CliquetTargets, Skew};
use vol_mc::{Estimate, Statistic};

use crate::fault::{Fault, Result};
use crate::model::Model;
use crate::models::engine::Exposure;
use crate::pricing::{Job, Position, Pricer, scaled_to};

/// A price under Bergomi as the sum of four parts, found by turning forward skew and vol of vol off and on.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Split {
    /// The price with both off.
    pub black_scholes: Statistic,
    /// What forward skew adds alone.
    pub forward_skew: Statistic,
    /// What vol of vol adds alone.
    pub vol_of_vol: Statistic,
    /// What the two add together, beyond that.
    pub cross: Statistic,
    /// What all four models price alike: the two cliquets for a payoff on period returns, and else the variance swaps.
    pub held: String,
}

/// The models with both off, with skew alone and with vol of vol alone. `periods` is the length of the cliquets held.
fn reduced(full: &Bergomi, periods: Option<u32>) -> Result<[Model; 3]> {
    let still = |model: &Bergomi| model.with_factors(model.factors().clone().with_omega(0.0));
    let flat = if full.slices().is_some() { full.with_skews(|_| Skew::Constant(0.0))? } else { full.clone() };
    let mut models = [(still(&flat)?, false), (still(full)?, true), (flat, false)];
    if let Some((periods, slices)) = periods.zip(full.slices()) {
        let maturity = f64::from(periods) * slices.period;
        let prices = full.cliquet_prices(maturity)?;
        let has_skew = slices.skew.level() != Some(0.0) || !slices.leading_skews.is_empty();
        for (model, skewed) in &mut models {
            let call_spread_cliquet = (*skewed && has_skew).then_some(prices.call_spread_cliquet);
            *model = model.matched(CliquetTargets {
                maturity,
                atm_cliquet_vol: Some(prices.atm_cliquet_vol),
                call_spread_cliquet,
            })?;
        }
    }
    Ok(models.map(|(model, _)| model.into()))
}

/// The split of each of `trades`, which are under Bergomi.
pub(crate) fn splits(pricer: &Pricer<'_>, trades: &[Position]) -> Vec<Result<Split>> {
    let mut cache = HashMap::new();
    let mut plan = |job: &Job| {
        let full =
            job.model.bergomi().ok_or_else(|| Fault::input("missing_input", "the split needs Bergomi's model"))?;
        let on_returns = job.contract.exposure() == Exposure::Returns;
        let periods = full
            .slices()
            .filter(|_| on_returns)
            .map(|slices| (job.contract.maturity() / slices.period).round().max(1.0) as u32);
        let models = cache.entry((job.model.identity(), periods)).or_insert_with(|| reduced(full, periods)).clone()?;
        Ok::<_, Fault>((models.map(|model| Job { model, ..job.clone() }), periods.is_some()))
    };
    let plans: Vec<_> = trades.iter().map(|trade| plan(&trade.job)).collect();
    let jobs: Vec<Job> = plans.iter().flatten().flat_map(|(jobs, _)| jobs.clone()).collect();
    let priced = pricer.price(&jobs);
    let mut triples = priced.chunks(3);
    let split = |(plan, &Position { value: full, notional, .. }): (Result<(_, bool)>, &Position)| {
        let (_, on_returns) = plan?;
        let values = triples.next().into_iter().flatten().map(|priced| Ok(priced.clone()?.estimate));
        let values: Vec<Estimate> = values.chain([Ok(full)]).collect::<Result<_>>()?;
        let part = |weights: [f64; 4]| {
            scaled_to(Estimate::combination(weights.into_iter().zip(values.iter().copied())), notional)
        };
        Ok(Split {
            black_scholes: part([1.0, 0.0, 0.0, 0.0]),
            forward_skew: part([-1.0, 1.0, 0.0, 0.0]),
            vol_of_vol: part([-1.0, 0.0, 1.0, 0.0]),
            cross: part([1.0, -1.0, -1.0, 1.0]),
            held: if on_returns { "at-the-money and call-spread cliquets" } else { "variance swaps" }.into(),
        })
    };
    plans.into_iter().zip(trades).map(split).collect()
}
