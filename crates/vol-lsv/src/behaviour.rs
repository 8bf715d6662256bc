//! What the quotes leave open and exotics depend on: how the model's smile moves.

use std::fmt;

use vol_bs::{Moneyness, VIX_TENOR};
use vol_math::check;
use vol_mc::{Estimate, Settings};
use vol_smile::Smile;

use crate::clock::DAY;
use crate::probe::{Probe, hedging_vol, implied_vol};
use crate::{Error, LocalStochastic};

/// The time over which the spot's move is set against the vol's: a whole week, so that no weekday matters.
const MOVE: f64 = 7.0 * DAY;
/// The strikes of the forward skew.
const STRIKES: [f64; 2] = [0.95, 1.05];
/// A smile whose [`slope`] is less than this in size has no skew to stick.
const LEAST_SLOPE: f64 = 0.02;
/// The payoffs for one maturity.
const PROBES: usize = 6;

/// One of the figures of a [`Behaviour`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Measure {
    /// [`Behaviour::skew_stickiness`].
    SkewStickiness,
    /// [`Behaviour::forward_skew`].
    ForwardSkew,
    /// [`Behaviour::vol_of_vol`].
    VolOfVol,
}

impl fmt::Display for Measure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::SkewStickiness => "skew-stickiness ratio",
            Self::ForwardSkew => "forward skew",
            Self::VolOfVol => "vol of vol",
        })
    }
}

/// The model's dynamics at one maturity, with all its corrections, by simulation.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Behaviour {
    /// In years.
    pub maturity: f64,
    /// The slope of the at-the-money vol of this maturity on the log return, over the coming week, divided by today's
    /// skew: 0 with vols fixed by moneyness, 1 by strike, and 2 or more in local vol. `None` with next to no skew.
    pub skew_stickiness: Option<Estimate>,
    /// For 30-day options that start at the maturity, the vol at 95% of the forward then less that at 105%.
    pub forward_skew: Estimate,
    /// The annualised vol of the realised vol to the maturity, if that were lognormal with the model's vol swap and
    /// variance swap.
    pub vol_of_vol: Estimate,
}

impl Behaviour {
    /// The figure that `measure` names.
    pub fn get(&self, measure: Measure) -> Option<Estimate> {
        match measure {
            Measure::SkewStickiness => self.skew_stickiness,
            Measure::ForwardSkew => Some(self.forward_skew),
            Measure::VolOfVol => Some(self.vol_of_vol),
        }
    }
}

/// The slope of total vol in log-moneyness at the money.
pub(crate) fn slope(smile: &dyn Smile) -> f64 {
    let step = 0.25 * smile.total_variance(0.0).sqrt();
    (smile.total_variance(step).sqrt() - smile.total_variance(-step).sqrt()) / (2.0 * step)
}

/// `moves` are the means of the week's log return and of its square.
fn behaviour(smile: &dyn Smile, moves: &[Estimate], prices: &[Estimate; PROBES]) -> Behaviour {
    let (maturity, [call, tilted, low, high, variance, vol]) = (smile.maturity(), *prices);
    let (mean, square) = (moves[0].value(), moves[1].value());
    let vega = Moneyness(0.0).vega(implied_vol(0.0, 1.0, &call).value());
    let unit = (vega * (square - mean * mean) * slope(smile)).recip();
    let stickiness = Estimate::combination([(unit, tilted), (-unit * call.value(), moves[0])]);
    let [low, high] = [(STRIKES[0], low), (STRIKES[1], high)].map(|(k, price)| implied_vol(k.ln(), VIX_TENOR, &price));
    let log_ratio = Estimate::combination([(1.0, variance.map(f64::ln)), (-2.0, vol.map(f64::ln))]);
    Behaviour {
        maturity,
        skew_stickiness: (slope(smile).abs() > LEAST_SLOPE && unit.is_finite()).then_some(stickiness),
        forward_skew: Estimate::combination([(1.0, low), (-1.0, high)]),
        vol_of_vol: log_ratio.map(|log| (log.max(0.0) / maturity).sqrt()),
    }
}

impl LocalStochastic {
    /// The skew-stickiness ratio, the forward skew and the vol of vol at each of `maturities`.
    ///
    /// # Errors
    /// As [`index_smiles`](Self::index_smiles).
    pub fn behaviour(&self, maturities: &[f64], settings: &Settings) -> Result<Vec<Behaviour>, Error> {
        let month = self.surface()?.smile(VIX_TENOR)?;
        let (mut probes, mut smiles) =
            ([1, 2].map(|power| Probe::one(MOVE).times_log_spot(power)).into_iter().collect::<Vec<_>>(), Vec::new());
        for &maturity in maturities {
            self.check_time("maturity", check::maturity("maturity", maturity)?)?;
            let smile = self.surface()?.smile(maturity)?;
            let call = || Probe::option(MOVE, maturity, 0.0, hedging_vol(&smile, 0.0));
            probes.extend([call(), call().times_log_spot(1)]);
            probes.extend(STRIKES.map(f64::ln).map(|k| Probe::option(maturity, VIX_TENOR, k, hedging_vol(&month, k))));
            probes.extend([Probe::variance(maturity), Probe::vol(maturity)]);
            smiles.push(smile);
        }
        let prices = self.run(&probes, settings)?;
        let (moves, prices) = prices.split_at(2);
        Ok(smiles.iter().zip(prices.as_chunks().0).map(|(smile, prices)| behaviour(smile, moves, prices)).collect())
    }
}
