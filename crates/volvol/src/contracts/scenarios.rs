//! Drimus's view: a forward-starting payoff over scenarios for the smile at its start.

use std::sync::Arc;

use vol_smile::{InterpolatedSmile, Scenario, Scenarios, ShiftedSmile, Smile, SmilePoint, Surface};

use crate::curves::Curves;
use crate::fault::Result;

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

/// A contract's value, summed over the periods whose smiles fix it.
pub(crate) struct ScenarioSum<'a> {
    scenarios: &'a [SmileScenario],
    today: &'a Result<Arc<dyn Surface>>,
    pub(crate) curves: Curves<'a>,
    pub(crate) prices: ScenarioPrices,
}

impl<'a> ScenarioSum<'a> {
    pub(crate) fn new(scenarios: &'a [SmileScenario], today: &'a Result<Arc<dyn Surface>>, curves: Curves<'a>) -> Self {
        let prices = ScenarioPrices { each: vec![0.0; scenarios.len()], mean: 0.0, on_mean_smile: 0.0 };
        Self { scenarios, today, curves, prices }
    }

    /// Adds `weight` times `value`, a function of the smile over `period` and the forward's growth over it.
    pub(super) fn add(
        &mut self,
        period: &[f64],
        weight: f64,
        value: impl Fn(&dyn Smile, f64) -> Result<f64, vol_smile::Error>,
    ) -> Result<()> {
        let (tenor, carry) = (period[1] - period[0], self.curves.carry(period[1]) - self.curves.carry(period[0]));
        let scenario = |scenario: &SmileScenario| {
            let points = scenario.smile.iter().map(|&(strike, vol)| SmilePoint { k: strike.ln() - carry, vol });
            let base: Arc<dyn Smile> = if scenario.smile.is_empty() {
                self.today.clone()?.smile(tenor)?
            } else {
                Arc::new(InterpolatedSmile::new(tenor, points)?)
            };
            Ok(Scenario { weight: scenario.weight, smile: Arc::new(ShiftedSmile::new(base, scenario.shift)?) })
        };
        let scenarios = Scenarios::new(self.scenarios.iter().map(scenario).collect::<Result<Vec<_>>>()?)?;
        let values = scenarios.value(|smile| value(smile, carry.exp()))?;
        self.prices.each.iter_mut().zip(values.each).for_each(|(sum, value)| *sum += weight * value);
        self.prices.mean += weight * values.mean;
        self.prices.on_mean_smile += weight * values.on_mean_smile;
        Ok(())
    }
}
