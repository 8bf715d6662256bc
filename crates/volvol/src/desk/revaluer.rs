//! Trades priced again and again on moved markets, each time with their models fitted anew on the same draws.

use vol_mc::{Estimate, Settings, Size};

use super::moved::Moved;
use crate::contracts::contract::{Contract, SharedContract, SpotMove};
use crate::contracts::passage::{Close, Passage};
use crate::curves::Curves;
use crate::fault::{Fault, Result};
use crate::model::Model;
use crate::model_set::{Choice, ModelSet, Scope};
use crate::models::ModelKind;
use crate::models::engine::{Exposure, Priced};
use crate::models::family::Refit;
use crate::pricing::estimates::{self, combined, widened};
use crate::pricing::{Job, Pricer, Runner};

/// A moved market gets this share of a price's paths, since the noise of the two prices in a difference cancels.
const PATHS_SHARE: u64 = 16;
/// But no fewer than this, or than the price has.
const LEAST_PATHS: u64 = 1 << 14;

/// How much more a sensitivity that rests on a regression of later variance spreads than its prices' errors say. A move
/// sends a few wild particles elsewhere, which shifts the regression itself.
pub(super) const REGRESSION_NOISE: f64 = 3.0;

/// Money for each holding.
pub(super) type Column = estimates::Column<Fault>;

/// `scale` times `after` less `before`.
pub(super) fn change(before: &Column, after: &Column, scale: f64) -> Column {
    combined(&[(scale, after), (-scale, before)])
}

/// A trade with the kind of model that priced it.
#[derive(Clone)]
pub(super) struct Holding {
    /// Before any retiming; a fault if a move has left none.
    pub(super) contract: Result<SharedContract>,
    pub(super) notional: f64,
    pub(super) kind: ModelKind,
    pub(super) payment_lag: f64,
    pub(super) quote_scale: Option<f64>,
    /// Money that it has paid since, which counts in its value.
    pub(super) paid: f64,
    pub(super) is_simulated: bool,
    /// Whether its model reads more of a chain than its surface.
    pub(super) reads_quotes: bool,
    /// Whether it is priced on the paths of a model that was fitted by simulation, which can rest for a day.
    pub(super) rests: bool,
}

/// `market`, to be moved only as far as `holdings` can tell.
pub(super) fn read_by(market: &Moved, holdings: &[Holding]) -> Moved {
    let reads_quotes = holdings.iter().any(|holding| holding.reads_quotes);
    Moved { reads_quotes, reads_futures: holdings.iter().any(Holding::is_on_vix), ..market.clone() }
}

fn cannot_move(contract: &dyn Contract, what: &str) -> Fault {
    Fault::input("cannot_move", format!("{} cannot be {what}; leave it out of the book", contract.family()))
}

impl Holding {
    pub(super) fn new(contract: SharedContract, notional: f64, kind: ModelKind) -> Self {
        Self {
            contract: Ok(contract),
            notional,
            kind,
            payment_lag: 0.0,
            quote_scale: None,
            paid: 0.0,
            is_simulated: false,
            reads_quotes: false,
            rests: false,
        }
    }

    pub(super) fn maturity(&self) -> f64 {
        self.contract.as_ref().map_or(0.0, |contract| contract.maturity())
    }

    pub(super) fn is_on_vix(&self) -> bool {
        self.contract.as_ref().is_ok_and(|contract| contract.exposure() == Exposure::Vix)
    }

    fn changed(&self, change: impl FnOnce(&SharedContract) -> Result<Self>) -> Self {
        let changed = self.contract.as_ref().map_err(Fault::clone).and_then(change);
        changed.unwrap_or_else(|fault| Self { contract: Err(fault), ..self.clone() })
    }

    pub(super) fn with_spot_times(&self, factor: f64) -> Self {
        self.changed(|contract| match contract.with_spot_times(factor) {
            SpotMove::Moved(moved, weight) => {
                Ok(Self { contract: Ok(moved), notional: weight * self.notional, ..self.clone() })
            }
            SpotMove::Unmoved => Ok(self.clone()),
            SpotMove::Unknown => Err(cannot_move(&**contract, "moved with the spot")),
        })
    }

    /// When today's close has fixed at the spot, and the spot has then been multiplied by `factor`.
    pub(super) fn struck(&self, factor: f64, curves: &Curves<'_>) -> Self {
        self.rolled(&Passage { years: 0.0, closes: vec![Close { time: 0.0, level: 1.0 }], spot: factor }, curves)
    }

    /// Whether it is struck wherever the spot is now.
    pub(super) fn starts_today(&self) -> bool {
        let is_new = |contract: &SharedContract| {
            contract.start() == 0.0 && matches!(contract.with_spot_times(1.0), SpotMove::Unmoved)
        };
        self.maturity() > 0.0 && !self.is_on_vix() && self.contract.as_ref().is_ok_and(is_new)
    }

    /// After `passage`. The `curves` are today's.
    pub(super) fn rolled(&self, passage: &Passage, curves: &Curves<'_>) -> Self {
        self.changed(|contract| {
            let rolled = contract.rolled(passage, curves)?;
            let rolled =
                rolled.ok_or_else(|| cannot_move(&**contract, "carried to the later day from its terms alone"))?;
            Ok(Self {
                contract: Ok(rolled.contract),
                notional: rolled.weight * self.notional,
                payment_lag: (self.payment_lag - (passage.years - contract.maturity()).max(0.0)).max(0.0),
                paid: self.paid + rolled.paid * self.notional,
                ..self.clone()
            })
        })
    }
}

#[derive(Clone)]
pub(super) struct Revaluer<'a> {
    pub(super) choice: &'a Choice,
    pub(super) settings: Settings,
    /// The last fixing that will be priced, in years.
    pub(super) horizon: f64,
    /// The years to each close to come; `None` without a date.
    pub(super) closes: Option<Vec<f64>>,
    /// The models whose steps and draws every refit keeps.
    pub(super) frames: Vec<Model>,
}

impl<'a> Revaluer<'a> {
    /// A price to a tolerance is taken to have the default paths.
    pub(super) fn paths(&self) -> u64 {
        let fixed = |size| if let Size::Paths(paths) = size { Some(paths) } else { None };
        fixed(self.settings.size).or(fixed(Settings::default().size)).unwrap_or(LEAST_PATHS)
    }

    /// With fewer paths than a price has.
    pub(super) fn with_fewer_paths(mut self) -> Self {
        let paths = self.paths();
        self.settings.size = Size::Paths((paths / PATHS_SHARE).max(LEAST_PATHS.min(paths)));
        self.settings.progress = None;
        self
    }

    /// As it stands `years` later.
    pub(super) fn after(&self, years: f64) -> Self {
        let later = |closes: &Vec<f64>| closes.iter().map(|close| close - years).filter(|&left| left > 0.0).collect();
        Self { closes: self.closes.as_ref().map(later), ..self.clone() }
    }

    pub(super) fn light(&self) -> Refit {
        Refit::Light { particles: u32::try_from(self.paths().max(LEAST_PATHS)).unwrap_or(u32::MAX) }
    }

    pub(super) fn models<'m>(&'m self, moved: &'m Moved, refit: Option<Refit>) -> ModelSet<'m> {
        let scope = Scope { horizon: self.horizon, is_thorough: false, cancel: &self.settings.cancel };
        ModelSet::on_demand(&moved.market, self.choice, scope, refit.map(|refit| (refit, &self.frames[..])))
    }

    /// With each frame fitted to `today` again, as lightly as its paths call for and only as far as `holdings` need.
    pub(super) fn with_light_frames(mut self, today: &Moved, holdings: &[Holding]) -> Result<Self> {
        let has_frame = |holding: &&Holding| self.frames.iter().any(|frame| frame.kind() == holding.kind);
        let Some(horizon) = holdings.iter().filter(has_frame).map(Holding::maturity).reduce(f64::max) else {
            return Ok(self);
        };
        let nearer = Self { horizon, ..self.clone() };
        let mut models = nearer.models(today, Some(self.light()));
        self.frames = nearer.frames.iter().map(|frame| models.standard(frame.kind())).collect::<Result<_>>()?;
        Ok(self)
    }

    /// What each of `holdings` is worth on `moved`.
    pub(super) fn value(&self, moved: &Moved, holdings: &[Holding]) -> Column {
        self.value_under(&mut self.models(moved, Some(moved.refit)), moved, holdings, true)
    }

    /// If `together`, trades on different schedules share their paths where the model allows it.
    pub(super) fn value_under(
        &self,
        models: &mut ModelSet<'_>,
        moved: &Moved,
        holdings: &[Holding],
        together: bool,
    ) -> Column {
        let job = |holding: &Holding| {
            let contract = holding.contract.clone()?;
            let requoted = moved
                .futures
                .as_ref()
                .and_then(|change| contract.with_quoted_future(&|future| change(contract.maturity(), future)));
            let contract = requoted.unwrap_or(contract);
            let (model, _) = models.model_for(&*contract, Some(holding.kind))?;
            Job::new(contract, model, holding.payment_lag).retimed(models, self.closes.as_deref(), holding.quote_scale)
        };
        let jobs: Vec<Result<Job>> = holdings.iter().map(job).collect();
        let (market, settings) = (&moved.market, &self.settings);
        let pricer =
            Pricer { market, curves: Curves::new(market), settings, simulate: false, together, runner: &Runner::Whole };
        let value = |(result, holding): (Result<(Job, Priced)>, &Holding)| {
            let (job, priced) = result?;
            let is_regressed = job.model.engine.fit_paths().is_some()
                && matches!(job.contract.exposure(), Exposure::Vix | Exposure::ImpliedVariance);
            let unit = widened(priced.estimate, if is_regressed { REGRESSION_NOISE } else { 1.0 });
            Ok(Estimate::combination([(holding.notional, unit), (1.0, Estimate::exact(holding.paid))]))
        };
        pricer.price_planned(jobs).into_iter().zip(holdings).map(value).collect()
    }
}
