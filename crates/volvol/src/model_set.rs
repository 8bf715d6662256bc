//! The models of one valuation, each made when first needed, and the choice of one for a trade.

use std::sync::Arc;

use vol_math::notice::Notice;
use vol_mc::Cancel;
use vol_smile::Surface;

use crate::contracts::contract::Contract;
use crate::fault::{Fault, Result};
use crate::keys::curves::GivenCurve;
use crate::market_data::Market;
use crate::model::Model;
use crate::model_cache::{Shelf, Wanted};
use crate::models::engine::{Exposure, SharedEngine};
use crate::models::family::{Family, Inputs, Lent, Refit, Role, Variant};
use crate::models::report::Report;
use crate::models::{ModelKind, against_chain, local_stochastic};

/// A trade that ends now reads the market at this maturity.
const SHORTEST_MATURITY: f64 = 1e-4;
/// A trade within these multiples of the first and the last expiry is taken as covered by the chain.
const COVERED_FROM: f64 = 0.9;
const COVERED_TO: f64 = 1.02;

/// What the user has said of the book's model.
#[derive(Debug, Clone, Default)]
pub(crate) struct Choice {
    /// `None` lets each trade have its default.
    pub(crate) kind: Option<ModelKind>,
    pub(crate) given: Option<Model>,
    /// The file's `[model]`, whose keys stay when another kind is chosen.
    pub(crate) keys: Option<(ModelKind, Arc<dyn Family>)>,
    /// Where calibrated models are kept for later valuations.
    pub(crate) shelf: Option<Shelf>,
}

impl Choice {
    fn lends(&self, market: &Market) -> Lent {
        let lent = match (&self.given, &self.keys) {
            (Some(model @ Model { engine, .. }), _) => Lent {
                heston: model.heston().copied(),
                curve: engine.curve().map(|curve| GivenCurve { curve, is_quoted: false }),
                surface: engine.surface(),
                own_smiles: engine.own_smiles().map(Ok),
                starting_vol: None,
            },
            (None, Some((_, keys))) => {
                let mut lent = keys.lends();
                // A curve that was saved on a clock goes on that of the day's chain.
                if let Some((given, chain)) = lent
                    .curve
                    .as_mut()
                    .filter(|given| !given.curve.clock().is_calendar_time())
                    .zip(market.chain.as_ref())
                {
                    given.curve = given.curve.clone().on_clock(chain.surface().clock());
                }
                lent
            }
            (None, None) => Lent::default(),
        };
        Lent {
            curve: lent.curve.or_else(|| Some(GivenCurve { curve: market.curve.clone()?, is_quoted: true })),
            ..lent
        }
    }

    /// Whether the vols of the model of `kind` are the user's, so that a chain's do not move it.
    pub(crate) fn gives_vols_to(&self, kind: ModelKind) -> bool {
        let lent = self.lends(&Market::default());
        let is_whole = self.given(kind).is_some() || self.kind == Some(kind) && lent.own_smiles.is_some();
        is_whole || lent.surface.is_some() || lent.curve.is_some() && self.kind == Some(kind)
    }

    fn family(&self, kind: ModelKind) -> Arc<dyn Family> {
        self.keys.clone().filter(|keys| keys.0 == kind).map_or_else(kind.entry().with_no_keys, |keys| keys.1)
    }

    fn given(&self, kind: ModelKind) -> Option<&Model> {
        self.given.as_ref().filter(|model| model.kind() == kind)
    }
}

/// A model that serves more than one trade: a kind's standard one, or a variant by its name.
type Slot = (ModelKind, Option<&'static str>);

/// A model, with a report if it has parameters to save.
type Fitted = (SharedEngine, Option<Report>);

/// What the models are wanted for.
#[derive(Clone, Copy)]
pub(crate) struct Scope<'a> {
    /// The last fixing that will be priced, in years.
    pub(crate) horizon: f64,
    /// Whether their reports are the point.
    pub(crate) is_thorough: bool,
    pub(crate) cancel: &'a Cancel,
}

pub(crate) struct ModelSet<'a> {
    market: &'a Market,
    choice: &'a Choice,
    scope: Scope<'a>,
    lent: Lent,
    /// On a moved market: how to fit again, and the models to start from.
    refit: Option<(Refit, &'a [Model])>,
    made: Vec<(Slot, Result<Model>)>,
    reports: Vec<(Model, Report)>,
    assumptions: Vec<Notice>,
}

impl<'a> ModelSet<'a> {
    /// Makes the book's own model at once, since a fault in it is no single trade's.
    pub(crate) fn new(market: &'a Market, choice: &'a Choice, scope: Scope<'a>) -> Result<Self> {
        let mut set = Self::on_demand(market, choice, scope, None);
        match choice.kind {
            Some(kind) if choice.family(kind).is_made_by_trade(&set.inputs(kind))? => {}
            Some(kind) => _ = set.standard(kind).map_err(|fault| fault.at("[model]"))?,
            None if market.chain.is_none() && market.curve.is_none() && market.vix_chain.is_none() => {
                let fault = Fault::input("no_market", "there is nothing to price with");
                return Err(fault.then("; give {chain FILE}, {sample}, or a [model] table"));
            }
            None => {}
        }
        Ok(set)
    }

    /// Makes no model until a trade needs it.
    pub(crate) fn on_demand(
        market: &'a Market,
        choice: &'a Choice,
        scope: Scope<'a>,
        refit: Option<(Refit, &'a [Model])>,
    ) -> Self {
        let (made, reports, assumptions) = Default::default();
        Self { market, choice, scope, lent: choice.lends(market), refit, made, reports, assumptions }
    }

    /// The book's model if that has paths, and else the default one.
    pub(crate) fn dynamics(&mut self) -> Result<Model> {
        let own = self.choice.kind.and_then(|kind| self.standard(kind).ok());
        own.filter(|model| model.engine.paths().is_some()).map_or_else(
            || {
                let kind = self.default_dynamics();
                self.standard(kind)
            },
            Ok,
        )
    }

    /// The models that were made from parameters, and what was assumed in choosing them.
    pub(crate) fn into_reports(self) -> (Vec<(Model, Report)>, Vec<Notice>) {
        (self.reports, self.assumptions)
    }

    pub(crate) fn smiles_or_flat(&self) -> Result<Arc<dyn Surface>> {
        self.lent.smiles_or_flat(self.market)
    }

    pub(crate) fn smiles(&self) -> Option<Result<Arc<dyn Surface>>> {
        self.lent.smiles(self.market)
    }

    /// The local-stochastic model as it is fitted by default, then other dynamics fitted to the same quotes.
    pub(crate) fn reserve_family(&mut self) -> Vec<(&'static str, Result<Model>)> {
        let kind = ModelKind::LocalStochastic;
        let mut first = self.standard(kind);
        if first.is_ok() && self.shelf().is_some() {
            first = self.calibrated(kind, true).map(|(engine, _)| Model::new(kind, engine));
        }
        let inputs = self.inputs(kind);
        let rivals = local_stochastic::rivals(&inputs).into_iter().map(|(name, fit)| {
            let wanted = Wanted { name: name.into(), needs_own_horizon: true, ..Wanted::default() };
            (name, self.kept(kind, wanted, || Ok((fit()?, None))).map(|(engine, _)| Model::new(kind, engine)))
        });
        [("fitted", first)].into_iter().chain(rivals).collect()
    }

    /// A diffusion with the smiles of `model`, which jumps.
    pub(crate) fn twin_without_jumps(&self, model: &Model) -> Result<Model> {
        let (kind, inputs) = (ModelKind::LocalStochastic, self.inputs(ModelKind::LocalStochastic));
        let smiles = model.engine.own_smiles().ok_or_else(|| inputs.needs("the smiles of the model with jumps"))?;
        let name = format!("twin of {:?}", self.choice.family(model.kind()));
        let wanted = Wanted { name, smiles: Some(&smiles), ..Wanted::default() };
        let fit = || Ok((local_stochastic::twin_without_jumps(smiles.clone(), &inputs)?, None));
        Ok(Model::new(kind, self.kept(kind, wanted, fit)?.0))
    }

    /// Says so if a comparison sets the book's own parameters beside models that are fitted to a chain.
    pub(crate) fn note_comparison(&mut self) {
        let own = self.choice.kind.and_then(|kind| self.report(kind));
        if self.market.chain.is_some() && own.map_or(self.choice.given.is_some(), |own| !own.is_fitted()) {
            let text = "The book's own model keeps its given parameters, and the others are calibrated to the chain. \
                        If those parameters are not of this chain, the range holds that difference too.";
            self.assume(Notice::info("given_beside_fitted", text));
        }
    }

    /// The model of `kind`, or else the book's, for `contract`; and what it was read from, if that depends on the trade.
    pub(crate) fn model_for(
        &mut self,
        contract: &dyn Contract,
        kind: Option<ModelKind>,
    ) -> Result<(Model, Option<String>)> {
        let kind = kind.or(self.choice.kind).unwrap_or_else(|| self.default_kind(contract.exposure()));
        let maturity = contract.maturity().max(SHORTEST_MATURITY);
        Ok(match self.choice.family(kind).variant(&self.inputs(kind), contract.exposure(), maturity)? {
            Variant::Standard(basis) => (self.standard(kind)?, basis),
            Variant::Shared { name, make, basis } => {
                (self.shared((kind, Some(name)), |set| Ok(Model::new(kind, make(&set.inputs(kind))?)))?, basis)
            }
            Variant::Own(engine, basis) => (Model::new(kind, engine), Some(basis)),
        })
    }

    /// Whether the vols of `model` were typed as quotes of variance swaps.
    pub(crate) fn has_quoted_vols(&self, model: &Model) -> bool {
        let reads_curve = model.engine.curve().is_some()
            || model.engine.surface().is_some() && self.lent.smiles(self.market).is_none();
        reads_curve && self.lent.curve.as_ref().is_some_and(|given| given.is_quoted)
    }

    /// Whether the variance swaps of `model` are the chain's, and so rest on its wings.
    pub(crate) fn follows_chain(&self, model: &Model) -> bool {
        let reads_given_curve = model.engine.curve().is_some() && self.lent.curve.is_some();
        let is_on_market = model.engine.curve().is_some() || model.engine.surface().is_some();
        self.market.chain.is_some() && self.choice.given.is_none() && is_on_market && !reads_given_curve
    }

    /// Where the price of `contract` under `model` leans on what the chain does not quote.
    pub(crate) fn doubts(&self, contract: &dyn Contract, model: &Model) -> Option<Notice> {
        let is_fitted = self.report(model.kind()).is_none_or(Report::is_fitted) && self.choice.given.is_none();
        let chain = if model.engine.reads_vix_chain() { &self.market.vix_chain } else { &self.market.chain };
        let slices = chain.as_ref().filter(|_| is_fitted)?.slices();
        let (first, last) = (slices.first()?.slice.maturity, slices.last()?.slice.maturity);
        let horizon = if contract.start() > 0.0 { contract.start() } else { contract.maturity() };
        match slices.iter().find(|fitted| fitted.slice.maturity >= contract.maturity()) {
            None if contract.maturity() > COVERED_TO * last => {
                let text = format!(
                    "it runs past the chain's last expiry, {last:.2} years away; the vols beyond are extrapolated"
                );
                Some(Notice::warning("past_last_expiry", text).with_figure("last_expiry", last))
            }
            _ if horizon > 0.0 && horizon < COVERED_FROM * first => {
                let text = format!(
                    "it starts or ends before the chain's first expiry, {first:.2} years away; the vols until then are \
                     taken as flat"
                );
                Some(Notice::warning("before_first_expiry", text).with_figure("first_expiry", first))
            }
            Some(fitted) if fitted.is_thin() && model.engine.leans_on_wings() => {
                let label = fitted.slice.label();
                let text = format!("the variance curve at {label} rests on fitted wings, since few strikes are quoted");
                Some(Notice::warning("rests_on_wings", text).at_expiry(label))
            }
            _ => None,
        }
    }

    fn default_kind(&mut self, exposure: Exposure) -> ModelKind {
        match exposure {
            Exposure::Vix if self.market.vix_chain.is_some() => ModelKind::Replication,
            _ if self.market.chain.is_none() => {
                let text =
                    "With no [model] and no chain, the model is Black-Scholes: it has no skew and no vol of vol.";
                self.assume(Notice::info("default_model", text));
                ModelKind::BlackScholes
            }
            Exposure::Strike(_) => ModelKind::Replication,
            Exposure::MeanVariance | Exposure::WeightedVariance if self.market.curve.is_none() => {
                ModelKind::Replication
            }
            Exposure::MeanVariance
            | Exposure::WeightedVariance
            | Exposure::ImpliedVariance
            | Exposure::VarianceLaw
            | Exposure::Returns
            | Exposure::Vix => self.default_dynamics(),
        }
    }

    /// The model for what replication cannot price.
    fn default_dynamics(&mut self) -> ModelKind {
        // Vols that are typed beside a chain are for a model on a curve.
        if self.market.curve.is_some() {
            return ModelKind::Bergomi;
        }
        let cause = if self.market.chain.as_deref().is_some_and(local_stochastic::is_too_thin) {
            "the chain has too few expiries with a smile".into()
        } else {
            match self.standard(ModelKind::LocalStochastic) {
                Ok(_) => return ModelKind::LocalStochastic,
                Err(fault) => fault.to_string(),
            }
        };
        let text =
            format!("local_stochastic cannot be fitted, so the default is bergomi, which misses the smile: {cause}");
        self.assume(Notice::warning("default_falls_back", text));
        ModelKind::Bergomi
    }

    fn report(&self, kind: ModelKind) -> Option<&Report> {
        self.reports.iter().find(|(model, _)| model.kind() == kind).map(|(_, report)| report)
    }

    pub(crate) fn assume(&mut self, notice: Notice) {
        if !self.assumptions.contains(&notice) {
            self.assumptions.push(notice);
        }
    }

    fn inputs(&self, kind: ModelKind) -> Inputs<'_> {
        let role = match self.choice.kind {
            Some(chosen) if chosen == kind => Role::Chosen,
            Some(_) => Role::BesideChosen,
            None => Role::Default,
        };
        let is_given = self.choice.given(kind).is_some();
        let Scope { horizon, is_thorough, cancel } = self.scope;
        Inputs {
            name: kind.name(),
            role,
            is_given,
            market: self.market,
            lent: &self.lent,
            horizon,
            is_reported: self.refit.is_none(),
            is_thorough,
            cancel,
        }
    }

    /// A model that is given whole lends the others what no key describes, so then none is kept. Nor is one of a
    /// moved market.
    fn shelf(&self) -> Option<&Shelf> {
        self.choice.shelf.as_ref().filter(|_| self.choice.given.is_none() && self.refit.is_none())
    }

    /// What `fit` gives, unless an earlier valuation has kept it.
    fn kept(&self, kind: ModelKind, mut wanted: Wanted<'_>, fit: impl FnOnce() -> Result<Fitted>) -> Result<Fitted> {
        let Some(shelf) = self.shelf() else { return fit() };
        let (inputs, Lent { own_smiles, starting_vol, .. }) = (self.inputs(kind), &self.lent);
        let lender = self.choice.keys.as_ref().filter(|_| own_smiles.is_some() || starting_vol.is_some());
        // On a chain it is all one whether a kind is chosen or compared, and the local-stochastic fit knows no role.
        let role = match (&self.market.chain, inputs.role) {
            (Some(_), Role::Default) if kind != ModelKind::LocalStochastic => Role::Default,
            (Some(_), _) => Role::Chosen,
            (None, role) => role,
        };
        wanted.name += &format!(" {kind} {role:?} {lender:?}");
        shelf.get_or_fit(&wanted, &inputs, fit)
    }

    fn calibrated(&self, kind: ModelKind, needs_own_horizon: bool) -> Result<Fitted> {
        let family = self.choice.family(kind);
        let wanted = Wanted { name: format!("{family:?}"), needs_own_horizon, may_anchor_swaps: true, smiles: None };
        self.kept(kind, wanted, || family.calibrate(&self.inputs(kind)))
    }

    fn shared(&mut self, slot: Slot, make: impl FnOnce(&mut Self) -> Result<Model>) -> Result<Model> {
        if let Some((_, model)) = self.made.iter().find(|made| made.0 == slot) {
            return model.clone();
        }
        self.scope.cancel.check()?;
        let model = make(self);
        self.made.push((slot, model.clone()));
        model
    }

    /// The model of `kind` on a moved market, if its family has a way of its own to get there.
    fn refitted(&self, kind: ModelKind) -> Result<Option<Model>> {
        let Some((how, models)) = self.refit.filter(|_| self.choice.given(kind).is_none()) else { return Ok(None) };
        let earlier = models.iter().find(|model| model.kind() == kind).map(|model| &model.engine);
        Ok(self.choice.family(kind).refit(&self.inputs(kind), earlier, how)?.map(|engine| Model::new(kind, engine)))
    }

    pub(crate) fn standard(&mut self, kind: ModelKind) -> Result<Model> {
        self.shared((kind, None), |set| {
            if let Some(model) = set.refitted(kind)? {
                return Ok(model);
            }
            let (engine, report) = match set.choice.given(kind) {
                Some(Model { engine, .. }) => {
                    (engine.for_book(set.scope.horizon, set.scope.cancel)?.unwrap_or(engine.clone()), None)
                }
                None => set.calibrated(kind, false)?,
            };
            let model = Model::new(kind, engine);
            let has_parameters = report.is_some();
            let mut report = report.unwrap_or_default();
            let has_given_vols = if has_parameters {
                !report.is_fitted() || set.lent.curve.is_some() && model.engine.curve().is_some()
            } else {
                set.choice.given(kind).is_some()
            };
            let is_in_use = set.choice.kind.map_or(model.engine.curve().is_some(), |chosen| chosen == kind);
            if let Some(chain) =
                set.market.chain.as_ref().filter(|_| has_given_vols && is_in_use && set.refit.is_none())
                && let Err(fault) = against_chain::compare(&mut report, &*model.engine, chain, set.scope.cancel)
            {
                report.notices.push(fault.into_warning("the model could not be held against the chain: "));
            }
            set.market.chain.iter().for_each(|chain| report.set_clock(chain));
            report.notices.iter_mut().for_each(|notice| notice.place.model = Some(kind.name().into()));
            report.assumptions.drain(..).for_each(|notice| set.assume(notice));
            if has_parameters || !report.notices.is_empty() {
                set.reports.push((model.clone(), report));
            }
            Ok(model)
        })
    }
}
