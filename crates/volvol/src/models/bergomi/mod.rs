//! Bergomi's forward variances.

mod adjust;
mod calibrate;
mod keys;
mod misfit;
mod priced;

use std::sync::Arc;

use vol_math::notice::Notice;

use self::calibrate::Evidence;
pub(crate) use self::keys::BergomiKeys;
pub(crate) use self::priced::{BergomiEngine, engine};
use super::engine::SharedEngine;
use super::family::{Family, Inputs, Labels, Lent, Role};
use super::report::Report;
use crate::fault::Result;
use crate::keys::dates::Dates;
use crate::keys::fields::Fields;

impl Family for BergomiKeys {
    fn labels() -> Labels {
        Labels { name: "bergomi", title: "Bergomi", short: "Bergomi", fits_vol_of_vol: true }
    }

    fn read(fields: &Fields<'_>, dates: &Dates<'_>) -> Result<Self> {
        keys::read(fields, dates)
    }

    fn calibrate(&self, inputs: &Inputs<'_>) -> Result<(SharedEngine, Option<Report>)> {
        let Inputs { market, cancel, is_reported, .. } = *inputs;
        // Only an explicit choice of the model, or a view on vol of vol, asks for more than the paper's dynamics.
        let fit_correlations =
            inputs.role != Role::Default || market.vix_chain.is_some() || !market.vol_of_vol.is_empty();
        let surface = inputs.smiles().and_then(Result::ok);
        if surface.is_none() && inputs.role != Role::Chosen {
            return Err(inputs.needs("{chain FILE}, or its parameters under [model]"));
        }
        let evidence = Evidence { curve: inputs.curve()?, surface, market, fit_correlations, is_reported, cancel };
        let (model, mut report) = calibrate::calibrate(self, evidence)?;
        if !fit_correlations {
            let text = "With no [model], Bergomi keeps the paper's vol of vol and spot correlations.";
            let cure = " kind = \"bergomi\" fits the correlations to the chain, and {vix_chain} fits the vol of vol.";
            report.assumptions.push(Notice::info("paper_dynamics", text).then(cure));
        }
        Ok((Arc::new(model), Some(report)))
    }

    fn lends(&self) -> Lent {
        // The match sets the level of a flat curve, so any start will do.
        let starting_vol = self.targets.and_then(|targets| targets.atm_cliquet_vol);
        Lent { curve: self.curve.clone(), starting_vol, ..Lent::default() }
    }
}
