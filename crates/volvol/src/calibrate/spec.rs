//! A `[model]` table as written, with gaps for a calibration to fill.

use vol_bs::VarianceCurve;
use vol_fwdvar::CliquetTargets;

use crate::{Model, ModelKind};

pub(crate) const HESTON_KEYS: [&str; 5] = ["v0", "kappa", "theta", "eta", "rho"];

#[derive(Debug, Clone, Default)]
pub(crate) struct Choice {
    /// `None` lets each trade have its default.
    pub(crate) kind: Option<ModelKind>,
    pub(crate) given: Option<Model>,
    pub(crate) spec: ModelSpec,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct ModelSpec {
    pub(crate) curve: Option<VarianceCurve>,
    /// In the order of [`HESTON_KEYS`].
    pub(crate) heston: [Option<f64>; 5],
    pub(crate) bergomi: BergomiSpec,
    /// Of the lognormal law.
    pub(crate) vol_of_vol: Option<f64>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum FactorCount {
    One,
    #[default]
    Two,
    Many,
}

#[derive(Debug, Clone, Default)]
pub(crate) enum SkewRule {
    #[default]
    Constant,
    /// With the vol at which the skew holds, if given.
    Proportional(Option<f64>),
    /// Pairs of vol and skew, in order of vol.
    Table(Vec<(f64, f64)>),
}

#[derive(Debug, Clone, Default)]
pub(crate) struct BergomiSpec {
    pub(crate) factors: FactorCount,
    pub(crate) continuous: bool,
    pub(crate) period: Option<f64>,
    pub(crate) omega: Option<f64>,
    pub(crate) theta: Option<f64>,
    pub(crate) k1: Option<f64>,
    pub(crate) k2: Option<f64>,
    pub(crate) rho: Option<f64>,
    pub(crate) rho_sx: Option<f64>,
    pub(crate) rho_sy: Option<f64>,
    pub(crate) chi: Option<f64>,
    pub(crate) rho0: Option<f64>,
    pub(crate) beta: Option<f64>,
    pub(crate) correlations: Option<Vec<Vec<f64>>>,
    pub(crate) skew: Option<f64>,
    pub(crate) skew_rule: SkewRule,
    pub(crate) leading_skews: Vec<f64>,
    pub(crate) steps: Option<usize>,
    pub(crate) targets: Option<CliquetTargets>,
}
