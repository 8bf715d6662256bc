//! The choice of dynamics: near the market's, so that leverage and multipliers have little left to do.

mod market;
mod parameters;
mod preferences;
mod steering;

use std::ops::RangeInclusive;

use vol_math::least_squares::{self, Settings};
use vol_math::notice::Notice;

use self::market::Quotes;
use self::parameters::Space;
pub use self::preferences::{Preferences, Target};
use crate::{Dynamics, Effort, Error, Markets};

/// What decided a parameter.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Origin {
    /// The user.
    Fixed,
    /// Nothing: it has its starting value.
    Typical,
    /// The index's options.
    Index,
    /// The index's options and the VIX's.
    IndexAndVix,
    /// The user's targets, and then the market.
    Targets,
}

/// Dynamics chosen for a market.
///
/// ```
/// use std::sync::Arc;
/// use vol_lsv::{Choice, Dynamics, Effort, HestonParameters, Markets, Preferences};
///
/// let truth = HestonParameters { v0: 0.04, kappa: 1.15, theta: 0.04, eta: 0.39, rho: -0.64 };
/// let markets = Markets::new(Arc::new(vol_heston::Heston::new(truth)?), 1.0);
/// let preferences = Preferences::new(Dynamics::Heston(Dynamics::TYPICAL_HESTON)).fix("kappa", 1.15)?;
/// let choice = Choice::new(&markets, &preferences, &Effort::default())?;
/// assert!(matches!(choice.dynamics, Dynamics::Heston(found) if (found.eta - truth.eta).abs() < 0.005));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Choice {
    /// For [`LocalStochastic::fit`](crate::LocalStochastic::fit).
    pub dynamics: Dynamics,
    /// The name, the value and the origin of each parameter.
    pub parameters: Vec<(&'static str, f64, Origin)>,
    /// `typical_dynamics` if no quote sets the vol of vol, and `target_missed` for each target out of reach.
    pub notices: Vec<Notice>,
}

/// Minimises the market's residuals, the pull of the starting values and `more`, within `reach` of `start`.
fn minimise(space: &Space, quotes: &Quotes, start: &[f64], reach: f64, more: impl Fn(&[f64]) -> Vec<f64>) -> Vec<f64> {
    let mut residuals = |x: &[f64]| {
        let dynamics = space.dynamics(x);
        Some([quotes.residuals(&dynamics)?, space.pull(&dynamics), more(x)].concat())
    };
    let mut settings = Settings::default();
    (settings.max_iterations, settings.tolerance, settings.difference_step) = (60, 1e-9, 1e-6);
    let near = |(bound, x): (RangeInclusive<f64>, &f64)| bound.start().max(x - reach)..=bound.end().min(x + reach);
    let bounds: Vec<_> = space.bounds().into_iter().zip(start).map(near).collect();
    least_squares::minimise(&mut residuals, start, &bounds, settings).map_or(start.to_vec(), |best| best.x)
}

impl Choice {
    /// Fits the parameters that `preferences` leave free. The markets' horizon plays no part.
    ///
    /// Bergomi's factors are fitted to the term structures of the index's skew and of the VIX's variance; with no VIX,
    /// only their correlations are. Heston's are fitted to the index's smiles and the VIX's at-the-money vols. That
    /// takes milliseconds. Targets are met by simulating whole models, with at most `effort`, which takes seconds.
    /// Other dynamics have no parameters to choose.
    ///
    /// # Errors
    /// [`Error::Parameter`] or [`Error::Dynamics`] for an input out of range, or targets with no free parameter; with
    /// targets, also as [`LocalStochastic::fit`](crate::LocalStochastic::fit).
    pub fn new(markets: &Markets, preferences: &Preferences, effort: &Effort) -> Result<Self, Error> {
        let (markets, steered) = (markets.checked()?, !preferences.targets.is_empty());
        preferences.targets.iter().try_for_each(Target::check)?;
        let has_vix = !markets.vix.is_empty();
        let space = Space::new(preferences, has_vix || steered)?;
        let (mut x, mut notices) = (space.start(), Vec::new());
        if !x.is_empty() {
            let quotes = Quotes::new(&markets)?;
            x = minimise(&space, &quotes, &x, f64::INFINITY, |_| Vec::new());
            if steered {
                let solve =
                    |x: &[f64], more: &dyn Fn(&[f64]) -> Vec<f64>| minimise(&space, &quotes, x, steering::REACH, more);
                (x, notices) = steering::steer(&markets, &space, &preferences.targets, x, effort, solve)?;
            }
        } else if steered {
            return Err(Error::Dynamics("targets need a parameter of the dynamics that is not fixed".into()));
        }
        let fitted = match (steered, has_vix) {
            (true, _) => Origin::Targets,
            (false, true) => Origin::IndexAndVix,
            (false, false) => Origin::Index,
        };
        let dynamics = space.dynamics(&x);
        let parameters = space.origins(&dynamics, fitted);
        if parameters.iter().any(|parameter| parameter.2 == Origin::Typical) {
            let text = "with no VIX options, the vol of vol and the mean reversions are those typical of the S&P 500 \
                        in the 2020s, and the prices of options on variance and of cliquets rest on them";
            notices.push(Notice::info("typical_dynamics", text));
        }
        Ok(Self { dynamics, parameters, notices })
    }
}
