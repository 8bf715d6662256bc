//! Drimus's model-free view of the vol of vol.

use std::ops::RangeInclusive;
use std::sync::Arc;

use vol_math::check;

use crate::quoted::overlap;
use crate::smile::{black, deviation};
use crate::{Error, Smile};

/// One smile that may hold at a future date.
#[derive(Debug, Clone)]
pub struct Scenario {
    /// Its probability, up to a common factor; not negative.
    pub weight: f64,
    /// The smile, whose maturity is the time from that date to the payoff.
    pub smile: Arc<dyn Smile>,
}

/// Weighted scenarios for a future smile. As a [`Smile`] it is their mean, taken vol by vol.
///
/// ```
/// use std::sync::Arc;
/// use vol_smile::{FlatSmile, OptionKind, Scenario, Scenarios};
///
/// let scenario = |vol| Scenario { weight: 1.0, smile: Arc::new(FlatSmile { maturity: 0.25, vol }) };
/// let scenarios = Scenarios::new([0.1, 0.2, 0.3].map(scenario))?;
/// let call = scenarios.value(|smile| Ok(smile.price(OptionKind::Call, 1.25_f64.ln())))?;
/// assert!(call.mean > 3.0 * call.on_mean_smile);
/// # Ok::<(), vol_smile::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Scenarios(Vec<Scenario>);

/// A forward-starting payoff valued with the vol of vol and without.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct ScenarioValues {
    /// The value in each scenario, in the order given.
    pub each: Vec<f64>,
    /// Their weighted mean: the value with the vol of vol.
    pub mean: f64,
    /// The value on the mean smile: without it.
    pub on_mean_smile: f64,
}

impl Scenarios {
    /// Scales the weights to sum to 1.
    ///
    /// # Errors
    /// [`Error::Parameter`] for a negative weight, weights that sum to zero, or smiles of different maturities.
    pub fn new(scenarios: impl IntoIterator<Item = Scenario>) -> Result<Self, Error> {
        let mut scenarios: Vec<Scenario> = scenarios.into_iter().collect();
        let mut total = 0.0;
        for Scenario { weight, smile } in &scenarios {
            deviation(smile)?;
            let (maturity, first) = (smile.maturity(), scenarios[0].smile.maturity());
            let allowed = format_args!("{first}, as in the first scenario");
            check::require("maturity", maturity, (maturity - first).abs() <= 1e-9 * first, allowed)?;
            total += check::non_negative("weight", *weight)?;
        }
        check::positive("sum of the weights", total)?;
        scenarios.iter_mut().for_each(|scenario| scenario.weight /= total);
        Ok(Self(scenarios))
    }

    /// Applies `value`, which prices a payoff on one smile, to each scenario and to the mean smile. Nothing is
    /// discounted but what `value` discounts.
    ///
    /// # Errors
    /// The first error of `value`, or [`Error::Parameter`] if it returns a number that is not finite.
    pub fn value(&self, value: impl Fn(&dyn Smile) -> Result<f64, Error>) -> Result<ScenarioValues, Error> {
        let checked = |smile: &dyn Smile| Ok(check::finite("value", value(smile)?)?);
        let each = self.0.iter().map(|scenario| checked(&scenario.smile)).collect::<Result<Vec<_>, Error>>()?;
        let mean = self.0.iter().zip(&each).map(|(scenario, value)| scenario.weight * value).sum();
        Ok(ScenarioValues { each, mean, on_mean_smile: checked(self)? })
    }
}

impl Smile for Scenarios {
    fn maturity(&self) -> f64 {
        self.0[0].smile.maturity()
    }

    fn otm_price(&self, k: f64) -> f64 {
        black(k, self.total_variance(k))
    }

    fn total_variance(&self, k: f64) -> f64 {
        self.0.iter().map(|scenario| scenario.weight * scenario.smile.total_variance(k).sqrt()).sum::<f64>().powi(2)
    }

    fn quoted_range(&self) -> Option<RangeInclusive<f64>> {
        let ranges = self.0.iter().filter_map(|scenario| scenario.smile.quoted_range());
        ranges.reduce(overlap)
    }
}
