//! The stochastic vol under the leverage: what the quotes leave open.

use vol_bs::VarianceCurve;
use vol_fwdvar::{Bergomi, Setting, TwoFactor};
use vol_heston::{Heston, HestonParameters};
use vol_math::check;

use crate::Error;

const MAX_FACTORS: usize = 32;
/// The most Brownian motions, the spot's among them.
pub(crate) const MAX_DRIVERS: usize = 4;

/// An Ornstein-Uhlenbeck part of log variance: `dX = -reversion X dt + Σ loadings[i] dW[i]`.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct GaussianFactor {
    /// The mean reversion, a year; not negative.
    pub reversion: f64,
    /// On one to four independent Brownian motions, which all factors share. The first is the spot's.
    pub loadings: Vec<f64>,
}

impl GaussianFactor {
    /// The factor, which is checked when a model is fitted.
    pub fn new(reversion: f64, loadings: Vec<f64>) -> Self {
        Self { reversion, loadings }
    }
}

/// How variance moves before the leverage and the VIX multipliers correct it.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Dynamics {
    /// Bergomi's two lognormal factors.
    Bergomi(TwoFactor),
    /// Heston's square-root variance.
    Heston(HestonParameters),
    /// Log variance is the sum of up to 32 factors, as in a Markovian rough Bergomi.
    Gaussian(Vec<GaussianFactor>),
    /// No factor: Dupire's local vol.
    LocalVol,
}

/// The [typical](Dynamics::TYPICAL_BERGOMI) two-factor Bergomi.
impl Default for Dynamics {
    fn default() -> Self {
        Self::Bergomi(Self::TYPICAL_BERGOMI)
    }
}

impl Dynamics {
    /// Two factors typical of the S&P 500 in the 2020s.
    pub const TYPICAL_BERGOMI: TwoFactor =
        TwoFactor { omega: 6.0, theta: 0.25, k1: 30.0, k2: 1.5, rho: 0.6, rho_sx: -0.85, rho_sy: -0.8 };

    /// Heston's parameters typical of the same market.
    pub const TYPICAL_HESTON: HestonParameters =
        HestonParameters { v0: 0.04, kappa: 3.0, theta: 0.04, eta: 0.9, rho: -0.75 };

    pub(crate) fn check(&self) -> Result<(), Error> {
        match self {
            Self::Bergomi(factors) => check_bergomi(*factors),
            Self::Heston(parameters) => Heston::new(*parameters).map(drop).map_err(|error| match error {
                vol_heston::Error::Parameter(error) => error.into(),
                other => Error::Dynamics(other.to_string()),
            }),
            Self::Gaussian(factors) => check_gaussian(factors),
            Self::LocalVol => Ok(()),
        }
    }

    /// The parts of log variance; none for dynamics that are not Gaussian.
    pub(crate) fn gaussian_factors(&self) -> Vec<GaussianFactor> {
        match self {
            Self::Bergomi(factors) => on_independent_motions(*factors),
            Self::Gaussian(factors) => factors.clone(),
            Self::Heston(_) | Self::LocalVol => Vec::new(),
        }
    }
}

fn check_bergomi(factors: TwoFactor) -> Result<(), Error> {
    let curve = VarianceCurve::flat(1.0).map_err(|error| Error::Numerical(error.to_string()))?;
    Bergomi::new(curve, factors, Setting::Continuous).map(drop).map_err(|error| match error {
        vol_fwdvar::Error::Parameter(error) => error.into(),
        other => Error::Dynamics(other.to_string()),
    })
}

fn check_gaussian(factors: &[GaussianFactor]) -> Result<(), Error> {
    check::within("number of factors", factors.len() as f64, 0.0..=MAX_FACTORS as f64)?;
    for GaussianFactor { reversion, loadings } in factors {
        check::within("reversion", *reversion, 0.0..=1e15)?;
        check::within("number of loadings", loadings.len() as f64, 1.0..=MAX_DRIVERS as f64)?;
        // A faster factor may be louder, as it has less time to build up.
        let most = 200.0 * (1.0 + reversion).sqrt();
        loadings.iter().try_for_each(|&loading| check::within("loading", loading, -most..=most).map(drop))?;
    }
    Ok(())
}

/// By Cholesky's factor of the correlations of the spot, `X` and `Y`.
fn on_independent_motions(factors: TwoFactor) -> Vec<GaussianFactor> {
    let TwoFactor { omega, theta, k1, k2, rho, rho_sx, rho_sy } = factors;
    let own_x = (1.0 - rho_sx * rho_sx).sqrt();
    let room = (1.0 - rho_sy * rho_sy).sqrt();
    let shared = if own_x > 0.0 { ((rho - rho_sx * rho_sy) / own_x).clamp(-room, room) } else { 0.0 };
    let own_y = (room * room - shared * shared).max(0.0).sqrt();
    vec![
        GaussianFactor::new(k1, [rho_sx, own_x, 0.0].map(|share| omega * share).to_vec()),
        GaussianFactor::new(k2, [rho_sy, shared, own_y].map(|share| omega * theta * share).to_vec()),
    ]
}

/// The mean of `exp(-rate t)` from 0 to `time`.
pub(crate) fn mean_decay(rate: f64, time: f64) -> f64 {
    let decay = rate * time;
    if decay < 1e-12 { 1.0 } else { -(-decay).exp_m1() / decay }
}
