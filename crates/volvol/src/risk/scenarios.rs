//! Drimus's view: a forward-starting payoff over scenarios for the smile at its start.

use std::sync::Arc;

use vol_products::{Aggregate, Bounds, Payout, Sampling};
use vol_smile::{Claim, InterpolatedSmile, Scenario, Scenarios, ShiftedSmile, Smile, SmilePoint, Surface};

use crate::{Error, Market, Product};

/// One smile that may hold when a forward-starting payoff begins.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct SmileScenario {
    /// Its probability, up to a common factor.
    pub weight: f64,
    /// Added to every vol.
    pub shift: f64,
    /// Pairs of strike, over the spot at the start, and vol. With none, today's smile of the same tenor is shifted.
    pub smile: Vec<(f64, f64)>,
}

impl SmileScenario {
    /// Today's smile plus `shift`, with weight 1.
    pub fn shifted(shift: f64) -> Self {
        Self { weight: 1.0, shift, smile: Vec::new() }
    }
}

/// Present values over scenarios, notional included. The gap between the last two is the worth of vol of vol.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct ScenarioPrices {
    /// In each scenario.
    pub each: Vec<f64>,
    /// Their weighted mean.
    pub mean: f64,
    /// On the mean smile.
    pub on_mean_smile: f64,
}

struct Sum<'a> {
    scenarios: &'a [SmileScenario],
    today: &'a Result<Arc<dyn Surface>, Error>,
    market: &'a Market,
    prices: ScenarioPrices,
}

impl Sum<'_> {
    /// Adds `weight` times `value`, a function of the smile over `period` and the forward's growth over it.
    fn add(
        &mut self,
        period: &[f64],
        weight: f64,
        value: impl Fn(&dyn Smile, f64) -> Result<f64, vol_smile::Error>,
    ) -> Result<(), Error> {
        let (tenor, carry) = (period[1] - period[0], self.market.carry(period[1]) - self.market.carry(period[0]));
        let scenario = |scenario: &SmileScenario| {
            let points = scenario.smile.iter().map(|&(strike, vol)| SmilePoint { k: strike.ln() - carry, vol });
            let base: Arc<dyn Smile> = if scenario.smile.is_empty() {
                self.today.clone()?.smile(tenor)?
            } else {
                Arc::new(InterpolatedSmile::new(tenor, points)?)
            };
            Ok(Scenario { weight: scenario.weight, smile: Arc::new(ShiftedSmile::new(base, scenario.shift)?) })
        };
        let scenarios = Scenarios::new(self.scenarios.iter().map(scenario).collect::<Result<Vec<_>, Error>>()?)?;
        let values = scenarios.value(|smile| value(smile, carry.exp()))?;
        self.prices.each.iter_mut().zip(values.each).for_each(|(sum, value)| *sum += weight * value);
        self.prices.mean += weight * values.mean;
        self.prices.on_mean_smile += weight * values.on_mean_smile;
        Ok(())
    }
}

/// `None` unless the product has yet to start and one smile a period fixes its value.
pub(crate) fn over_scenarios(
    product: &Product,
    notional: f64,
    scenarios: &[SmileScenario],
    today: &Result<Arc<dyn Surface>, Error>,
    market: &Market,
) -> Result<Option<ScenarioPrices>, Error> {
    if product.schedule().is_some_and(|schedule| schedule.start() < 0.0) {
        return Ok(None);
    }
    let prices = ScenarioPrices { each: vec![0.0; scenarios.len()], mean: 0.0, on_mean_smile: 0.0 };
    let mut sum = Sum { scenarios, today, market, prices };
    let (whole, paid) = ([product.start(), product.maturity()], notional * market.discount(product.maturity()));
    match product {
        Product::ForwardStart(option) if option.start < option.maturity => {
            let held = if option.payout == Payout::Currency { market.carry(option.start).exp() } else { 1.0 };
            let value =
                |smile: &dyn Smile, growth: f64| Ok(growth * smile.price(option.option, (option.strike / growth).ln()));
            sum.add(&whole, paid * held * product.unit(market)?, value)?;
        }
        Product::Variance(contract, past) => {
            let weight = contract.payoff(past, |_| 1.0)?.weight();
            if contract.schedule.periods() == 1 && contract.sampling != Sampling::Continuous {
                let pays = |growth: f64| contract.claim.pays(weight * growth.ln().powi(2));
                sum.add(&whole, paid, |smile, growth| Ok(Claim::new(growth, pays)?.value(smile)?.value))?;
            } else if product.is_plain_variance_swap() && product.start() > 0.0 {
                let weight = weight * (whole[1] - whole[0]);
                sum.add(&whole, paid, |smile, _| {
                    Ok(contract.claim.pays(weight * vol_smile::variance_swap(smile)?.variance))
                })?;
            } else {
                return Ok(None);
            }
        }
        Product::Cliquet(cliquet, _) if cliquet.aggregate == Aggregate::Sum => {
            let (times, Bounds { floor, cap }) = (cliquet.schedule.times(), cliquet.local);
            let coupons = cliquet.coupon_periods()?;
            let least = cliquet.coupon
                + coupons
                    .iter()
                    .map(|periods| floor.unwrap_or(-1.0) * periods.len() as f64)
                    .fold(f64::INFINITY, f64::min);
            if cliquet.global.cap.is_some() || cliquet.global.floor.is_some_and(|global| global > least) {
                return Ok(None);
            }
            let call = |smile: &dyn Smile, growth: f64, level: f64| {
                if level <= -1.0 {
                    growth - 1.0 - level
                } else {
                    growth * smile.price(vol_bs::OptionKind::Call, ((1.0 + level) / growth).ln())
                }
            };
            for (index, last) in coupons.iter().flat_map(|periods| periods.clone().map(|index| (index, periods.end))) {
                let fixed = floor.unwrap_or(-1.0) + if index + 1 == last { cliquet.coupon } else { 0.0 };
                let value = |smile: &dyn Smile, growth| {
                    Ok(fixed + call(smile, growth, floor.unwrap_or(-1.0))
                        - cap.map_or(0.0, |cap| call(smile, growth, cap)))
                };
                sum.add(&times[index..=index + 1], notional * market.discount(times[last]), value)?;
            }
        }
        _ => return Ok(None),
    }
    Ok(Some(sum.prices))
}
