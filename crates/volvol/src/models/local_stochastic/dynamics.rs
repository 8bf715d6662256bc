//! The dynamics: their choice from the keys and the market, and the moves of their Greeks.

use vol_bs::VarianceCurve;
use vol_fwdvar::{Bergomi, Factors, RoughBergomi, RoughParameters, Setting, TwoFactor};
use vol_heston::HestonParameters;
use vol_lsv::{Choice, Dynamics, Effort, GaussianFactor, Markets, Origin, Preferences};
use vol_math::check;

use super::keys::{DynamicsKind, LocalStochasticKeys};
use crate::fault::Result;
use crate::market_data::Market;
use crate::models::engine::Dynamic;
use crate::models::family::Inputs;
use crate::models::report::{ParameterValue, Report, Source};
use crate::models::rough_bergomi;

/// The parameters that vols of vol decide.
const VOL_OF_VOL_KEYS: [&str; 4] = ["omega", "theta", "k1", "k2"];

/// The lags over which factors stand for the rough kernel: from a day, which is a step, to five years.
const ROUGH_LAGS: std::ops::RangeInclusive<f64> = 1.0 / 252.0..=5.0;

/// Dynamics by their own parameters.
#[derive(Clone, Copy)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) enum Parameters {
    Bergomi(TwoFactor),
    Heston(HestonParameters),
    Rough(RoughParameters),
    LocalVol,
}

impl Parameters {
    pub(super) fn dynamics(self) -> Result<Dynamics> {
        Ok(match self {
            Self::Bergomi(factors) => Dynamics::Bergomi(factors),
            Self::Heston(parameters) => Dynamics::Heston(parameters),
            Self::Rough(parameters) => {
                let factors =
                    RoughBergomi::new(VarianceCurve::flat(1.0)?, parameters)?.exponential_factors(ROUGH_LAGS)?;
                let apart = (1.0 - parameters.rho * parameters.rho).sqrt();
                let loaded = |reversion, weight: f64| {
                    GaussianFactor::new(reversion, vec![weight * parameters.rho, weight * apart])
                };
                Dynamics::Gaussian(factors.iter().map(|factor| loaded(factor.reversion, factor.weight)).collect())
            }
            Self::LocalVol => Dynamics::LocalVol,
        })
    }

    /// `None` for the forward skew, which is no input here but follows from the rest.
    pub(super) fn moved(self, input: Dynamic, size: f64) -> Option<Self> {
        Some(match (self, input) {
            (Self::LocalVol, _) | (Self::Bergomi(_) | Self::Heston(_), Dynamic::ForwardSkew) => return None,
            (Self::Rough(own), _) => Self::Rough(rough_bergomi::moved(own, input, size)?),
            (Self::Bergomi(two), Dynamic::VolOfVol) => Self::Bergomi(TwoFactor { omega: two.omega + size, ..two }),
            (Self::Bergomi(two), Dynamic::Correlation) => {
                Self::Bergomi(TwoFactor { rho_sx: two.rho_sx + size, rho_sy: two.rho_sy + size, ..two })
            }
            (Self::Heston(own), Dynamic::VolOfVol) => Self::Heston(HestonParameters { eta: own.eta + size, ..own }),
            (Self::Heston(own), Dynamic::Correlation) => Self::Heston(HestonParameters { rho: own.rho + size, ..own }),
        })
    }
}

/// Bergomi's factors fitted to the vols of vol that the user typed, by name; none if any is given.
fn from_vols_of_vol(keys: &LocalStochasticKeys, market: &Market) -> Result<Vec<(&'static str, f64)>> {
    let is_any_given = keys.fixed.iter().any(|(name, _)| VOL_OF_VOL_KEYS.contains(name));
    if keys.dynamics != DynamicsKind::Bergomi || market.vol_of_vol.is_empty() || is_any_given {
        return Ok(Vec::new());
    }
    // The vol of a swap's vol hardly depends on the curve's level.
    let curve = market.chain.as_ref().map_or_else(|| VarianceCurve::flat(0.2), |chain| Ok(chain.variance_curve()))?;
    let start = Bergomi::new(curve, Factors::from(Dynamics::TYPICAL_BERGOMI), Setting::Continuous)?;
    let Factors::Two(two) = *start.fit_vol_of_vol(&market.vol_of_vol)?.factors() else { return Ok(Vec::new()) };
    Ok(VOL_OF_VOL_KEYS.into_iter().zip([two.omega, two.theta, two.k1, two.k2]).chain([("rho", two.rho)]).collect())
}

/// The correlations that `chi` stands for, with those that are not given at their typical values.
fn from_chi(keys: &LocalStochasticKeys) -> Result<Vec<(&'static str, f64)>> {
    let Some(chi) = keys.chi else { return Ok(Vec::new()) };
    let given = |name: &str| keys.fixed.iter().find(|fixed| fixed.0 == name).map(|fixed| fixed.1);
    let typical = Dynamics::TYPICAL_BERGOMI;
    let (rho, rho_sx) = (given("rho").unwrap_or(typical.rho), given("rho_sx").unwrap_or(typical.rho_sx));
    let two = TwoFactor { rho, rho_sx, ..typical }.with_chi(check::within("chi", chi, -1.0..=1.0)?);
    Ok(vec![("rho", rho), ("rho_sx", rho_sx), ("rho_sy", two.rho_sy)])
}

/// The dynamics, with each parameter and its source added to `report`. `smiles` is where the surface comes from.
pub(super) fn choose(
    keys: &LocalStochasticKeys,
    (inputs, markets, smiles): (&Inputs<'_>, &Markets, Source),
    effort: &Effort,
    report: &mut Report,
) -> Result<Parameters> {
    let source = if keys.names_dynamics { Source::Given } else { Source::Default };
    report.set("dynamics", ParameterValue::Word(keys.dynamics.name().into()), source);
    let start = match keys.dynamics {
        DynamicsKind::Bergomi => Dynamics::Bergomi(Dynamics::TYPICAL_BERGOMI),
        DynamicsKind::Heston => Dynamics::Heston(Dynamics::TYPICAL_HESTON),
        DynamicsKind::Rough => {
            let given =
                rough_bergomi::KEYS.map(|name| keys.fixed.iter().find(|fixed| fixed.0 == name).map(|fixed| fixed.1));
            return Ok(Parameters::Rough(rough_bergomi::fit(inputs.curve()?.0, given, inputs, report)?.parameters()));
        }
        DynamicsKind::LocalVol => return Ok(Parameters::LocalVol),
    };
    let given = [keys.fixed.clone(), from_chi(keys)?].concat();
    let is_given = |name: &str| given.iter().any(|fixed| fixed.0 == name);
    let viewed = from_vols_of_vol(keys, inputs.market)?;
    let mut fixed = given.iter().chain(viewed.iter().filter(|fixed| !is_given(fixed.0)));
    let mut preferences =
        fixed.try_fold(Preferences::new(start), |preferences, &(name, value)| preferences.fix(name, value))?;
    preferences.targets = keys.targets.clone();

    let Choice { dynamics, parameters, notices, .. } = Choice::new(markets, &preferences, effort)?;
    for (name, value, origin) in parameters {
        let source = match origin {
            Origin::Fixed if is_given(name) => Source::Given,
            Origin::Fixed | Origin::IndexAndVix => Source::VolOfVol,
            Origin::Index => smiles,
            Origin::Targets => Source::Targets,
            _ => Source::Typical,
        };
        report.set(name, ParameterValue::Number(value), source);
    }
    report.notices.extend(notices);
    Ok(match dynamics {
        Dynamics::Heston(parameters) => Parameters::Heston(parameters),
        Dynamics::Bergomi(factors) => Parameters::Bergomi(factors),
        other => {
            return Err(crate::fault::Fault::numerical("unknown_dynamics", format!("{other:?} were not asked for")));
        }
    })
}
