//! The `[model]` table of the local-stochastic model.

use vol_lsv::{Measure, Target};

use crate::fault::Result;
use crate::keys::curves::term_structure;
use crate::keys::dates::Dates;
use crate::keys::fields::Fields;
use crate::models::rough_bergomi;

/// A target that is one number holds at this maturity.
const TARGET_MATURITY: f64 = 0.25;
const TARGETS: [(&str, Measure); 3] = [
    ("skew_stickiness", Measure::SkewStickiness),
    ("forward_skew", Measure::ForwardSkew),
    ("vol_of_vol", Measure::VolOfVol),
];

/// How variance moves before the fit corrects it.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) enum DynamicsKind {
    #[default]
    Bergomi,
    Heston,
    Rough,
    /// None: only the reserve asks for it.
    LocalVol,
}

impl DynamicsKind {
    const ALL: [Self; 3] = [Self::Bergomi, Self::Rough, Self::Heston];

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Bergomi => "bergomi",
            Self::Heston => "heston",
            Self::Rough => "rough_bergomi",
            Self::LocalVol => "local_vol",
        }
    }

    fn keys(self) -> &'static [&'static str] {
        match self {
            Self::Bergomi => &["omega", "theta", "k1", "k2", "rho", "rho_sx", "rho_sy"],
            Self::Heston => &["v0", "kappa", "theta", "eta", "rho"],
            Self::Rough => &rough_bergomi::KEYS,
            Self::LocalVol => &[],
        }
    }
}

#[derive(Debug, Clone, Default)]
pub(crate) struct LocalStochasticKeys {
    pub(crate) dynamics: DynamicsKind,
    pub(crate) names_dynamics: bool,
    /// The parameters of the dynamics that are given.
    pub(crate) fixed: Vec<(&'static str, f64)>,
    /// Bergomi's other way to give `rho_sy`.
    pub(super) chi: Option<f64>,
    pub(super) targets: Vec<Target>,
    pub(crate) particles: Option<u32>,
    pub(super) fit_seed: Option<u64>,
}

pub(super) fn read(fields: &Fields<'_>, dates: &Dates<'_>) -> Result<LocalStochasticKeys> {
    let dynamics = fields.choice("dynamics", &DynamicsKind::ALL.map(|kind| (kind.name(), kind)))?.unwrap_or_default();
    fields.allow(dynamics.keys());
    fields.allow(&TARGETS.map(|target| target.0));
    let particles = fields.count("particles")?.map(|count| count as u32);
    let fit_seed = fields.count("fit_seed")?.map(|seed| seed as u64);
    let names_dynamics = fields.has("dynamics");
    let mut keys =
        LocalStochasticKeys { dynamics, names_dynamics, particles, fit_seed, ..LocalStochasticKeys::default() };
    for &name in dynamics.keys() {
        keys.fixed.extend(fields.number(name)?.map(|value| (name, value)));
    }
    if dynamics == DynamicsKind::Bergomi {
        fields.at_most_one(&["rho_sy", "chi"])?;
        keys.chi = fields.number("chi")?;
    }
    for (name, measure) in TARGETS {
        let pairs = match fields.number(name) {
            Ok(value) => value.map(|value| vec![(TARGET_MATURITY, value)]),
            Err(_) => term_structure(fields, name, dates)?,
        };
        keys.targets.extend(pairs.into_iter().flatten().map(|(maturity, value)| Target::new(measure, maturity, value)));
    }
    if dynamics == DynamicsKind::Rough
        && let Some((name, _)) = TARGETS.iter().find(|target| fields.has(target.0))
    {
        return Err(fields.fault(name, "is a target, which rough dynamics do not take; set hurst, eta and rho"));
    }
    Ok(keys)
}
