use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use vol_bs::VarianceCurve;
use vol_fwdvar::Bergomi;
use vol_heston::{Heston, HestonPaths};
use vol_mc::{Lognormal, PathModel};
use vol_qv::LocalVol;
use vol_smile::Surface;

use crate::Error;

/// A family of models. Its name in files and flags is the variant's, in snake case.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum ModelKind {
    /// Deterministic vol.
    BlackScholes,
    /// Dupire's local vol.
    LocalVol,
    /// Heston's stochastic variance.
    Heston,
    /// Bergomi's forward variances.
    Bergomi,
    /// A lognormal law of realised variance, or of the VIX.
    Lognormal,
    /// The law of realised variance inverted from the smile.
    Inversion,
    /// No model: what listed options replicate.
    Replication,
}

impl ModelKind {
    /// Every kind.
    pub const ALL: &[Self] = &[
        Self::BlackScholes,
        Self::LocalVol,
        Self::Heston,
        Self::Bergomi,
        Self::Lognormal,
        Self::Inversion,
        Self::Replication,
    ];

    /// The name in files and flags.
    pub fn name(self) -> &'static str {
        match self {
            Self::BlackScholes => "black_scholes",
            Self::LocalVol => "local_vol",
            Self::Heston => "heston",
            Self::Bergomi => "bergomi",
            Self::Lognormal => "lognormal",
            Self::Inversion => "inversion",
            Self::Replication => "replication",
        }
    }
}

impl fmt::Display for ModelKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl FromStr for ModelKind {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let choices: Vec<_> = Self::ALL.iter().map(|&kind| (kind.name(), kind)).collect();
        crate::trade_file::choose("model", name, &choices)
    }
}

#[derive(Clone)]
pub(crate) enum Engine {
    BlackScholes(VarianceCurve),
    LocalVol(Arc<dyn Surface>),
    /// The steps stay put when Greeks move the parameters.
    Heston {
        model: Heston,
        steps_per_year: u32,
    },
    Bergomi(Bergomi),
    Lognormal {
        curve: VarianceCurve,
        vol_of_vol: f64,
    },
    Inversion(Arc<dyn Surface>),
    Replication(Arc<dyn Surface>),
    /// The smiles of the market's VIX chain.
    VixSmiles(Arc<dyn Surface>),
}

/// A model with all its parameters. It converts from a [`Heston`] and from a [`Bergomi`], and is cheap to clone.
#[derive(Clone)]
pub struct Model(pub(crate) Arc<Engine>);

impl From<Engine> for Model {
    fn from(engine: Engine) -> Self {
        Self(Arc::new(engine))
    }
}

impl From<Heston> for Model {
    fn from(model: Heston) -> Self {
        Engine::Heston { steps_per_year: model.steps_per_year(), model }.into()
    }
}

impl From<Bergomi> for Model {
    fn from(model: Bergomi) -> Self {
        Engine::Bergomi(model).into()
    }
}

impl Model {
    /// Black-Scholes with a term structure of vol.
    pub fn black_scholes(curve: VarianceCurve) -> Self {
        Engine::BlackScholes(curve).into()
    }

    /// The local vol of a surface.
    pub fn local_vol(surface: Arc<dyn Surface>) -> Self {
        Engine::LocalVol(surface).into()
    }

    /// Realised vol, and the VIX, as lognormal with an annualised `vol_of_vol` about a variance curve.
    ///
    /// # Errors
    /// [`Error::Input`] for a vol of vol out of range.
    pub fn lognormal(curve: VarianceCurve, vol_of_vol: f64) -> Result<Self, Error> {
        Ok(Engine::Lognormal { curve, vol_of_vol: vol_math::check::vol("vol_of_vol", vol_of_vol)? }.into())
    }

    /// The law of variance inverted from each smile of a surface.
    pub fn inversion(surface: Arc<dyn Surface>) -> Self {
        Engine::Inversion(surface).into()
    }

    /// European options and variance swaps straight from a surface.
    pub fn replication(surface: Arc<dyn Surface>) -> Self {
        Engine::Replication(surface).into()
    }

    /// Its family.
    pub fn kind(&self) -> ModelKind {
        match *self.0 {
            Engine::BlackScholes(_) => ModelKind::BlackScholes,
            Engine::LocalVol(_) => ModelKind::LocalVol,
            Engine::Heston { .. } => ModelKind::Heston,
            Engine::Bergomi(_) => ModelKind::Bergomi,
            Engine::Lognormal { .. } => ModelKind::Lognormal,
            Engine::Inversion(_) => ModelKind::Inversion,
            Engine::Replication(_) | Engine::VixSmiles(_) => ModelKind::Replication,
        }
    }

    /// The Bergomi model, if it is one.
    pub fn bergomi(&self) -> Option<&Bergomi> {
        if let Engine::Bergomi(model) = &*self.0 { Some(model) } else { None }
    }

    /// The Heston model, if it is one.
    pub fn heston(&self) -> Option<&Heston> {
        if let Engine::Heston { model, .. } = &*self.0 { Some(model) } else { None }
    }

    /// The model with its variance curve or its surface of the underlying changed; `None` if it has neither.
    pub(crate) fn with_vols(
        &self,
        on_curve: impl Fn(&VarianceCurve) -> Result<VarianceCurve, Error>,
        on_surface: impl Fn(&Arc<dyn Surface>) -> Arc<dyn Surface>,
    ) -> Result<Option<Self>, Error> {
        let engine = match &*self.0 {
            Engine::BlackScholes(curve) => Engine::BlackScholes(on_curve(curve)?),
            Engine::Bergomi(model) => Engine::Bergomi(model.with_curve(on_curve(model.curve())?)),
            Engine::Lognormal { curve, vol_of_vol } => {
                Engine::Lognormal { curve: on_curve(curve)?, vol_of_vol: *vol_of_vol }
            }
            Engine::LocalVol(surface) => Engine::LocalVol(on_surface(surface)),
            Engine::Inversion(surface) => Engine::Inversion(on_surface(surface)),
            Engine::Replication(surface) => Engine::Replication(on_surface(surface)),
            Engine::Heston { .. } | Engine::VixSmiles(_) => return Ok(None),
        };
        Ok(Some(engine.into()))
    }

    /// The same for clones, and only for them.
    pub(crate) fn identity(&self) -> usize {
        Arc::as_ptr(&self.0).addr()
    }

    pub(crate) fn has_paths(&self) -> bool {
        matches!(self.kind(), ModelKind::BlackScholes | ModelKind::LocalVol | ModelKind::Heston | ModelKind::Bergomi)
    }

    pub(crate) fn paths(&self) -> Result<Box<dyn PathModel + '_>, Error> {
        Ok(match &*self.0 {
            Engine::BlackScholes(curve) => Box::new(Lognormal::new(|time| curve.total_variance(time))),
            Engine::LocalVol(surface) => Box::new(LocalVol::new(surface)),
            Engine::Heston { model, steps_per_year } => Box::new(HestonPaths::new(*model, *steps_per_year)?),
            Engine::Bergomi(model) => Box::new(model.clone()),
            _ => return Err(Error::Input(format!("{} has no paths to simulate", self.kind()))),
        })
    }
}

impl fmt::Debug for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Model({})", self.kind())
    }
}
