//! What a user asks of the dynamics.

use vol_math::check;

use crate::clock::DAY;
use crate::{Dynamics, Error, Measure};

/// A figure of the model's [`Behaviour`](crate::Behaviour) to aim for.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Target {
    /// Which figure.
    pub measure: Measure,
    /// In years, from a week to 10.
    pub maturity: f64,
    /// A ratio from -5 to 5, a skew from -1 to 1 or a vol of vol from 0 to 10; 0.05 is five vol points.
    pub value: f64,
}

impl Target {
    /// The target, which is checked when dynamics are chosen.
    pub fn new(measure: Measure, maturity: f64, value: f64) -> Self {
        Self { measure, maturity, value }
    }

    pub(super) fn check(&self) -> Result<(), Error> {
        check::within("maturity of a target", self.maturity, 6.5 * DAY..=10.0)?;
        match self.measure {
            Measure::SkewStickiness => check::within("skew_stickiness", self.value, -5.0..=5.0)?,
            Measure::ForwardSkew => check::within("forward_skew", self.value, -1.0..=1.0)?,
            Measure::VolOfVol => check::vol("vol_of_vol", self.value)?,
        };
        Ok(())
    }
}

/// The kind of dynamics, the parameters that the user fixes, and targets for the rest.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Preferences {
    /// Its values are where a fit starts, and what it falls back on where the market is silent.
    pub(super) start: Dynamics,
    pub(super) fixed: Vec<&'static str>,
    /// They outweigh the market's pull on the dynamics, but the fitted model still reprices the market.
    pub targets: Vec<Target>,
}

/// Each parameter of `dynamics` by name.
pub(super) fn fields(dynamics: &mut Dynamics) -> Vec<(&'static str, &mut f64)> {
    match dynamics {
        Dynamics::Bergomi(factors) => vec![
            ("omega", &mut factors.omega),
            ("theta", &mut factors.theta),
            ("k1", &mut factors.k1),
            ("k2", &mut factors.k2),
            ("rho", &mut factors.rho),
            ("rho_sx", &mut factors.rho_sx),
            ("rho_sy", &mut factors.rho_sy),
        ],
        Dynamics::Heston(parameters) => vec![
            ("v0", &mut parameters.v0),
            ("kappa", &mut parameters.kappa),
            ("theta", &mut parameters.theta),
            ("eta", &mut parameters.eta),
            ("rho", &mut parameters.rho),
        ],
        Dynamics::Gaussian(_) | Dynamics::LocalVol => Vec::new(),
    }
}

impl Preferences {
    /// Dynamics of the kind of `start`, with all parameters free. They stay near `start` where the market is silent.
    pub fn new(start: Dynamics) -> Self {
        Self { start, fixed: Vec::new(), targets: Vec::new() }
    }

    /// The same with one parameter fixed. Its `name` is that of a field of [`TwoFactor`](crate::TwoFactor) or of
    /// [`HestonParameters`](crate::HestonParameters).
    ///
    /// # Errors
    /// [`Error::Dynamics`] if these dynamics have no such parameter. The value is checked when dynamics are chosen.
    pub fn fix(mut self, name: &str, value: f64) -> Result<Self, Error> {
        let mut fields = fields(&mut self.start);
        let Some((known, field)) = fields.iter_mut().find(|field| field.0 == name) else {
            let names: Vec<&str> = fields.iter().map(|field| field.0).collect();
            let names = if names.is_empty() { "none".into() } else { names.join(", ") };
            return Err(Error::Dynamics(format!("these dynamics have no parameter {name:?}; they have {names}")));
        };
        **field = value;
        self.fixed.push(known);
        Ok(self)
    }
}
