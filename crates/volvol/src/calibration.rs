//! A model fitted to a market, as a user gets it.

use std::fmt::Write;

use vol_math::notice::Notice;

use crate::model::Model;
use crate::models::ModelKind;
use crate::models::joint::JointFit;
use crate::models::report::{Fit, Parameter, Report};
use crate::notices::ranked;

/// A model with the source of each parameter, and how well it fits the market.
///
/// ```
/// use volvol::{Calibration, FittedChain, Market, ModelKind};
///
/// let market = Market::from_chain(FittedChain::fit(volvol::sample_chain())?);
/// let heston = Calibration::new(&market, ModelKind::Heston)?;
/// assert!(heston.to_toml().starts_with("[model]\nkind = \"heston\""));
/// # Ok::<(), volvol::Error>(())
/// ```
#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Calibration {
    /// The model's family.
    pub kind: ModelKind,
    /// The model; `None` for a kind that takes what it needs from the chain trade by trade.
    #[cfg_attr(feature = "serde", serde(skip))]
    pub model: Option<Model>,
    /// Its parameters.
    pub parameters: Vec<Parameter>,
    /// The market beside the model.
    pub fits: Vec<Fit>,
    /// What the model cannot match, whatever its parameters.
    pub limits: Vec<String>,
    /// What this calibration missed or assumed.
    pub warnings: Vec<String>,
    /// The `warnings` as data, in the same order: what matters most is first.
    pub notices: Vec<Notice>,
    /// For the local-stochastic model: its smiles beside both markets', the VIX basis, and its behaviour.
    #[cfg_attr(feature = "serde", serde(skip_serializing_if = "Option::is_none"))]
    pub joint: Option<JointFit>,
}

impl Calibration {
    /// The `[model]` table, which gives the same prices when pasted into a trade file.
    pub fn to_toml(&self) -> String {
        let mut text = format!("[model]\nkind = \"{}\"\n", self.kind);
        for Parameter { name, value, source, .. } in &self.parameters {
            let _ = writeln!(text, "{:<32} # {source}", format!("{name} = {value}"));
        }
        text
    }

    /// The same without the levels of the day's market. Its table, in a trade file, fits those to each day's chain.
    pub fn dynamics_only(mut self) -> Self {
        self.parameters.retain(|parameter| !parameter.is_level);
        self
    }

    pub(crate) fn of(kind: ModelKind, model: Option<Model>, report: Report) -> Self {
        let (notices, warnings) = ranked(report.notices);
        let fits = report.fits.into_iter().map(|(_, fit)| fit).collect();
        let joint = Some(report.joint).filter(|joint| *joint != JointFit::default());
        Self { joint, kind, model, parameters: report.parameters, fits, limits: report.limits, warnings, notices }
    }
}
