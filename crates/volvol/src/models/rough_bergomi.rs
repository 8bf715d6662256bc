//! Rough Bergomi: lognormal variance whose kernel is a power of time.

use std::ops::RangeInclusive;
use std::sync::Arc;

use vol_bs::{OptionKind, VarianceCurve, VariancePoint};
use vol_fwdvar::{RoughBergomi, RoughParameter, RoughParameters, RoughTarget};
use vol_math::notice::Notice;
use vol_mc::{PathModel, Settings};
use vol_smile::Surface;

use super::engine::{Dynamic, Engine, Exposure, OVER_FACTORS, Priced, SharedEngine, Variance, VixClaim, refusals};
use super::family::{Family, Inputs, Labels, Lent, Role};
use super::report::{Quantity, Report, Source};
use super::shifts::VolMove;
use super::vix_expiries::monthly_expiries;
use crate::fault::Result;
use crate::keys::curves::{GivenCurve, model_curve};
use crate::keys::dates::Dates;
use crate::keys::fields::Fields;
use crate::profile::Profile;

pub(super) const KEYS: [&str; 3] = ["hurst", "eta", "rho"];
const PARAMETERS: [RoughParameter; 3] = [RoughParameter::Hurst, RoughParameter::Eta, RoughParameter::Rho];
/// The maturities whose skew and at-the-money vol are fitted.
const MATURITIES: [f64; 4] = [1.0 / 12.0, 0.25, 0.5, 1.0];
/// A maturity this many times the last expiry still counts as quoted.
const REACH: f64 = 1.1;
const LARGE_MISS: f64 = 0.01;
const REPORT_PATHS: u64 = 1 << 15;

#[derive(Debug, Default)]
pub(crate) struct RoughKeys {
    curve: Option<GivenCurve>,
    /// In the order of [`KEYS`].
    given: [Option<f64>; 3],
}

fn maturities(inputs: &Inputs<'_>) -> Vec<f64> {
    let last = inputs.market.chain.as_ref().and_then(|chain| chain.slices().last()).map(|last| last.slice.maturity);
    let quoted: Vec<f64> =
        MATURITIES.into_iter().filter(|&maturity| last.is_none_or(|last| maturity <= REACH * last)).collect();
    if quoted.is_empty() { last.into_iter().collect() } else { quoted }
}

fn targets(inputs: &Inputs<'_>, surface: Option<&dyn Surface>) -> Result<Vec<RoughTarget>> {
    let mut targets = Vec::new();
    for (surface, maturity) in
        surface.into_iter().flat_map(|surface| maturities(inputs).into_iter().map(move |at| (surface, at)))
    {
        let smile = surface.smile(maturity)?;
        targets.push(RoughTarget::Skew { maturity, skew: smile.skew() });
        targets.push(RoughTarget::Vol { maturity, k: 0.0, vol: smile.vol(0.0) });
    }
    let vix = inputs.market.vix_chain.as_deref().map(monthly_expiries).unwrap_or_default();
    targets.extend(
        vix.iter().map(|fitted| RoughTarget::Vix { maturity: fitted.slice.maturity, vol: fitted.smile.vol(0.0) }),
    );
    Ok(targets)
}

/// The model on `curve` with the parameters that are `given`, and the others fitted to the market or else typical.
/// Each goes into `report` with its source.
pub(super) fn fit(
    curve: VarianceCurve,
    given: [Option<f64>; 3],
    inputs: &Inputs<'_>,
    report: &mut Report,
) -> Result<RoughBergomi> {
    let typical = RoughParameters::TYPICAL;
    let [hurst, eta, rho] = given;
    let start =
        RoughParameters::new(hurst.unwrap_or(typical.hurst), eta.unwrap_or(typical.eta), rho.unwrap_or(typical.rho));
    let (mut model, mut source) = (RoughBergomi::new(curve, start)?, Source::Typical);
    let held: Vec<RoughParameter> =
        PARAMETERS.into_iter().zip(given).filter(|key| key.1.is_some()).map(|key| key.0).collect();
    let targets = targets(inputs, inputs.smiles().and_then(Result::ok).as_deref())?;
    if held.len() < KEYS.len() && !targets.is_empty() {
        inputs.cancel.check()?;
        model = model.fit(&targets, &held)?.model;
        source = if inputs.market.chain.is_some() { Source::Chain } else { Source::OwnModel };
    }
    if !inputs.market.vol_of_vol.is_empty() {
        let text = "rough Bergomi is not fitted to typed vols of vol, which are left out; give eta and hurst";
        report.notices.push(Notice::warning("vol_of_vol_left_out", text));
    }
    let found = model.parameters();
    for ((name, given), value) in KEYS.into_iter().zip(given).zip([found.hurst, found.eta, found.rho]) {
        report.set_number(name, value, given, source);
    }
    Ok(model)
}

fn compare(report: &mut Report, model: &RoughBergomi, surface: &dyn Surface, inputs: &Inputs<'_>) -> Result<()> {
    // Other draws than the fit's, so that its noise is not hidden.
    let mut settings = Settings::paths(REPORT_PATHS).with_seed(1);
    settings.cancel = inputs.cancel.clone();
    let is_target = report.is_fitted();
    for maturity in maturities(inputs) {
        let (market, vols) =
            (surface.smile(maturity)?, model.smile(0.0..=maturity, &[0.95_f64.ln(), 0.0, 1.05_f64.ln()], &settings)?);
        report.compare(Quantity::Skew, maturity, [market.skew(), vols[0].value() - vols[2].value()], is_target);
        report.compare(Quantity::AtTheMoneyVol, maturity, [market.vol(0.0), vols[1].value()], is_target);
    }
    for fitted in inputs.market.vix_chain.as_deref().map(monthly_expiries).unwrap_or_default() {
        let (maturity, vix) = (fitted.slice.maturity, model.vix(fitted.slice.maturity)?);
        report.compare(Quantity::VixVol, maturity, [fitted.smile.vol(0.0), vix.vol(vix.future())?], is_target);
        report.compare(Quantity::VixFuture, maturity, [fitted.slice.forward, vix.future()], false);
    }
    report.group_fits();
    for quantity in [Quantity::Skew, Quantity::AtTheMoneyVol] {
        report.notices.extend(report.misfit("rough Bergomi", quantity, LARGE_MISS));
    }
    Ok(())
}

/// `None` for the forward skew, which follows from the rest.
pub(super) fn moved(own: RoughParameters, input: Dynamic, size: f64) -> Option<RoughParameters> {
    match input {
        Dynamic::VolOfVol => Some(RoughParameters::new(own.hurst, own.eta + size, own.rho)),
        Dynamic::Correlation => Some(RoughParameters::new(own.hurst, own.eta, own.rho + size)),
        Dynamic::ForwardSkew => None,
    }
}

impl Family for RoughKeys {
    fn labels() -> Labels {
        Labels { name: "rough_bergomi", title: "rough Bergomi", short: "rough", fits_vol_of_vol: true }
    }

    fn read(fields: &Fields<'_>, dates: &Dates<'_>) -> Result<Self> {
        let [hurst, eta, rho] = KEYS.map(|key| fields.number(key));
        Ok(Self { curve: model_curve(fields, dates)?, given: [hurst?, eta?, rho?] })
    }

    fn calibrate(&self, inputs: &Inputs<'_>) -> Result<(SharedEngine, Option<Report>)> {
        let surface = inputs.smiles().and_then(Result::ok);
        if surface.is_none() && inputs.role != Role::Chosen {
            return Err(inputs.needs("{chain FILE}, or its parameters under [model]"));
        }
        let ((curve, source), mut report) = (inputs.curve()?, Report::default());
        let model = fit(curve, self.given, inputs, &mut report)?;
        if let Some(surface) = surface.filter(|_| source != Source::Given && inputs.is_reported) {
            compare(&mut report, &model, &*surface, inputs)?;
        }
        report.set_curve(model.curve(), source);
        report.limits.push("Three parameters cannot follow a whole surface, and its VIX smile is nearly flat.".into());
        Ok((Arc::new(model), Some(report)))
    }

    fn lends(&self) -> Lent {
        Lent { curve: self.curve.clone(), ..Lent::default() }
    }
}

impl Engine for RoughBergomi {
    fn paths(&self) -> Option<Result<&dyn PathModel>> {
        Some(Ok(self))
    }

    fn with_vols(&self, change: &dyn VolMove) -> Result<Option<SharedEngine>> {
        Ok(Some(Arc::new(self.with_curve(change.curve(self.curve())?))))
    }

    fn moved(&self, input: Dynamic, size: f64) -> Result<Option<SharedEngine>> {
        let model = moved(self.parameters(), input, size).map(|parameters| self.with_parameters(parameters));
        Ok(model.transpose()?.map(|model| Arc::new(model) as _))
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
