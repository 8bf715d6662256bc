//! A model fitted to a market, as a user gets it.

use std::fmt::Write;

use vol_math::notice::Notice;

use crate::error::Error;
use crate::market_data::Market;
use crate::model::Model;
use crate::model_set::{Choice, ModelSet};
use crate::models::ModelKind;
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
}

impl Calibration {
    /// The model of `kind` that fits `market`: the very one that a trade file gets when it gives only the kind.
    ///
    /// # Errors
    /// [`Error::Input`] if the market lacks what the model needs, and [`Error::Numerical`] if the fit fails.
    pub fn new(market: &Market, kind: ModelKind) -> Result<Self, Error> {
        market.check()?;
        let choice = Choice { kind: Some(kind), ..Choice::default() };
        let made = ModelSet::new(market, &choice, &vol_mc::Cancel::default())?.into_reports().0.pop();
        let (model, mut report) = made.map_or_else(
            || {
                let limit = format!("{kind} has no parameters to save: it reads the chain trade by trade");
                let limits = vec![Notice::info("no_parameters", limit).then(", so price with {chain}.").to_string()];
                (None, Report { limits, ..Report::default() })
            },
            |(model, report)| (Some(model), report),
        );
        report.notices.splice(0..0, market.notices());
        Ok(Self::of(kind, model, report))
    }

    /// The `[model]` table, which gives the same prices when pasted into a trade file.
    pub fn to_toml(&self) -> String {
        let mut text = format!("[model]\nkind = \"{}\"\n", self.kind);
        for Parameter { name, value, source } in &self.parameters {
            let _ = writeln!(text, "{:<32} # {source}", format!("{name} = {value}"));
        }
        text
    }

    pub(crate) fn of(kind: ModelKind, model: Option<Model>, report: Report) -> Self {
        let (notices, warnings) = ranked(report.notices);
        let fits = report.fits.into_iter().map(|(_, fit)| fit).collect();
        Self { kind, model, parameters: report.parameters, fits, limits: report.limits, warnings, notices }
    }
}
