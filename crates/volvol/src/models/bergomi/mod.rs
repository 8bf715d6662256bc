//! Bergomi's forward variances.

mod adjust;
mod calibrate;
mod keys;
mod misfit;

use std::ops::RangeInclusive;
use std::sync::Arc;

use vol_bs::{OptionKind, VarianceCurve, VariancePoint};
use vol_fwdvar::{Bergomi, Factors, NFactor, TwoFactor};
use vol_math::notice::Notice;
use vol_mc::PathModel;

use self::calibrate::Evidence;
pub(crate) use self::keys::BergomiKeys;
use super::engine::{Dynamic, Engine, Exposure, OVER_FACTORS, Priced, SharedEngine, Variance, VixClaim, refusals};
use super::family::{Family, Inputs, Labels, Lent, Role};
use super::report::Report;
use super::shifts::VolMove;
use crate::fault::Result;
use crate::keys::dates::Dates;
use crate::keys::fields::Fields;
use crate::profile::Profile;

/// Past this variance of its log, a deviation of nearly 3, the mean of variance rests on paths too rare to draw.
const WILD_LOG_VARIANCE: f64 = 8.0;

impl Family for BergomiKeys {
    fn labels() -> Labels {
        Labels { name: "bergomi", title: "Bergomi", short: "Bergomi", fits_vol_of_vol: true }
    }

    fn read(fields: &Fields<'_>, dates: &Dates<'_>) -> Result<Self> {
        keys::read(fields, dates)
    }

    fn calibrate(&self, inputs: &Inputs<'_>) -> Result<(SharedEngine, Option<Report>)> {
        let Inputs { market, cancel, .. } = *inputs;
        // Only an explicit choice of the model, or a view on vol of vol, asks for more than the paper's dynamics.
        let fit_correlations =
            inputs.role != Role::Default || market.vix_chain.is_some() || !market.vol_of_vol.is_empty();
        let surface = inputs.smiles().and_then(Result::ok);
        if surface.is_none() && inputs.role != Role::Chosen {
            return Err(inputs.needs("{chain FILE}, or its parameters under [model]"));
        }
        let evidence = Evidence { curve: inputs.curve()?, surface, market, fit_correlations, cancel };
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

fn correlations_shifted(factors: &Factors, size: f64) -> Option<Factors> {
    match factors {
        &Factors::Two(two) => {
            let rho_sy = if two.theta == 0.0 { two.rho_sy } else { two.rho_sy + size };
            Some(TwoFactor { rho_sx: two.rho_sx + size, rho_sy, ..two }.into())
        }
        Factors::N(many) => {
            let mut rows = many.correlations.clone()?;
            for other in 1..rows.len() {
                rows[0][other] += size;
                rows[other][0] += size;
            }
            Some(NFactor { correlations: Some(rows), ..*many }.into())
        }
        Factors::ByPeriod(by_period) => {
            let Factors::N(many) = correlations_shifted(&by_period.factors.clone().into(), size)? else { return None };
            let mut shifted = by_period.clone();
            shifted.factors = many;
            Some(shifted.into())
        }
        _ => None,
    }
}

impl Engine for Bergomi {
    fn paths(&self) -> Option<Result<&dyn PathModel>> {
        Some(Ok(self))
    }

    fn with_vols(&self, change: &dyn VolMove) -> Result<Option<SharedEngine>> {
        Ok(Some(Arc::new(self.with_curve(change.curve(self.curve())?))))
    }

    fn moved(&self, input: Dynamic, size: f64) -> Result<Option<SharedEngine>> {
        let factors = self.factors();
        let moved = match input {
            Dynamic::VolOfVol => Some(self.with_factors(factors.clone().with_omega(factors.omega() + size))),
            Dynamic::ForwardSkew => self.slices().map(|_| self.with_skews(|skew| skew.shifted(size))),
            Dynamic::Correlation => correlations_shifted(factors, size).map(|factors| self.with_factors(factors)),
        };
        Ok(moved.transpose()?.map(|model| Arc::new(model) as _))
    }

    fn refusal(&self, _: Exposure) -> &'static str {
        refusals::NO_FORMULA
    }

    fn profile(&self, maturity: f64) -> Result<Profile> {
        Ok(Profile::bare(VariancePoint { maturity, vol: self.curve().vol(maturity) }).simulated(self)?)
    }

    fn variance(&self, window: RangeInclusive<f64>, is_linear: bool) -> Result<Option<Variance>> {
        Ok(is_linear.then(|| Variance::on_curve(self.curve(), window)))
    }

    fn vix(&self, maturity: f64, claim: VixClaim) -> Result<Option<Priced>> {
        Ok(Some(claim.over_factors(&self.vix(maturity)?)?))
    }

    fn has_wild_variance(&self, maturity: f64) -> bool {
        let vol_of_vol = self.vol_of_vol(maturity..=maturity + 1e-3);
        vol_of_vol.is_ok_and(|vol| 4.0 * vol.value().powi(2) * maturity > WILD_LOG_VARIANCE)
    }

    fn swaption(
        &self,
        window: RangeInclusive<f64>,
        option: OptionKind,
        variance_strike: f64,
    ) -> Result<Option<Priced>> {
        Ok(Some(Priced::exact(self.variance_swaption(window, option, variance_strike)?, OVER_FACTORS)))
    }

    fn leans_on_wings(&self) -> bool {
        true
    }

    fn curve(&self) -> Option<VarianceCurve> {
        Some(self.curve().clone())
    }
}
