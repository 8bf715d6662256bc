//! Heston's `[model]` table.

use vol_heston::HestonParameters;
use vol_math::notice::Notice;

use super::selection::Selection;
use crate::fault::Result;
use crate::keys::dates::Dates;
use crate::keys::fields::Fields;
use crate::models::report::{Report, Source};

const NAMES: [&str; 5] = ["v0", "kappa", "theta", "eta", "rho"];
/// A variance this high, a vol of 200%, is more likely a percent.
const SUSPECT_VARIANCE: f64 = 4.0;

#[derive(Debug, Clone, Default)]
pub(crate) struct HestonKeys {
    pub(crate) v0: Option<f64>,
    pub(crate) kappa: Option<f64>,
    pub(crate) theta: Option<f64>,
    pub(crate) eta: Option<f64>,
    pub(crate) rho: Option<f64>,
    pub(super) selection: Selection,
}

impl HestonKeys {
    pub(crate) fn from_fields(fields: &Fields<'_>, dates: &Dates<'_>) -> Result<Self> {
        fields.allow(&NAMES);
        let [v0, kappa, theta, eta, rho] = NAMES.map(|name| fields.number(name));
        Ok(Self {
            v0: v0?,
            kappa: kappa?,
            theta: theta?,
            eta: eta?,
            rho: rho?,
            selection: Selection::read(fields, dates)?,
        })
    }

    fn named(&self) -> impl Iterator<Item = (&'static str, Option<f64>)> {
        NAMES.into_iter().zip([self.v0, self.kappa, self.theta, self.eta, self.rho])
    }

    /// The parameters, if all are given.
    pub(crate) fn complete(&self) -> Option<HestonParameters> {
        Some(HestonParameters { v0: self.v0?, kappa: self.kappa?, theta: self.theta?, eta: self.eta?, rho: self.rho? })
    }

    pub(crate) fn missing(&self) -> Vec<&'static str> {
        self.named().filter(|(_, given)| given.is_none()).map(|(name, _)| name).collect()
    }

    /// Those given, and `rest` for the others.
    pub(crate) fn or(&self, rest: HestonParameters) -> HestonParameters {
        HestonParameters {
            v0: self.v0.unwrap_or(rest.v0),
            kappa: self.kappa.unwrap_or(rest.kappa),
            theta: self.theta.unwrap_or(rest.theta),
            eta: self.eta.unwrap_or(rest.eta),
            rho: self.rho.unwrap_or(rest.rho),
        }
    }

    /// Adds the `parameters` to `report`. Those not given come from `source`.
    pub(crate) fn describe(&self, parameters: HestonParameters, source: Source, report: &mut Report) {
        let HestonParameters { v0, kappa, theta, eta, rho } = parameters;
        for ((name, given), value) in self.named().zip([v0, kappa, theta, eta, rho]) {
            report.set_number(name, value, given, source);
        }
        report.mark_levels(&["v0", "theta"]);
        for (name, given) in [("v0", self.v0), ("theta", self.theta)] {
            if let Some(variance) = given.filter(|&variance| variance >= SUSPECT_VARIANCE) {
                let vol = variance.sqrt();
                let text = format!("{name} = {variance} is a variance, so it means a vol of {:.0}%", 100.0 * vol);
                report
                    .notices
                    .push(Notice::warning("suspect_unit", text).with_figure("value", variance).with_effect(vol));
            }
        }
    }
}
