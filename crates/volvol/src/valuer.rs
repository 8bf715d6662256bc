//! The steps of a valuation, in order: models, prices, Greeks, the comparison, scenarios.

use vol_math::check;
use vol_math::notice::Notice;
use vol_mc::{Estimate, Size, Statistic};

use crate::book::{Book, MAX_TRADES, Request};
use crate::calibration::Calibration;
use crate::contracts::scenarios::{ScenarioSum, SmileScenario};
use crate::error::Error;
use crate::fault::{Fault, Result};
use crate::model_set::ModelSet;
use crate::models::ModelKind;
use crate::models::engine::Priced;
use crate::notices::{TradeNotices, only_compared, ranked};
use crate::pricing::{Job, Position, Pricer, Runner, scaled_to};
use crate::risk::{self, GreekSet};
use crate::trade::Trade;
use crate::valuation::{Comparison, Price, Refusal, TradeError, TradeValue, Valuation};

impl Book {
    /// Values every trade. One that cannot be priced goes to [`Valuation::errors`] and stops no other.
    ///
    /// # Errors
    /// What is wrong with the whole book: its market, its model, its size or the settings. [`Error::Cancelled`] soon
    /// after the settings' [`cancel`](vol_mc::Settings::cancel) is used.
    pub fn value(&self, request: &Request) -> Result<Valuation, Error> {
        Ok(value(self, request, &Runner::Whole)?)
    }
}

/// A trade under one model.
#[derive(Clone)]
struct Outcome<'a> {
    trade: &'a Trade,
    /// With the paths that its price took.
    job: Job,
    priced: Priced,
}

impl Outcome<'_> {
    fn position(&self) -> Position {
        Position { job: self.job.clone(), value: self.priced.estimate, notional: self.trade.notional }
    }
}

struct Valuer<'a> {
    pricer: Pricer<'a>,
    models: ModelSet<'a>,
    notices: TradeNotices,
}

pub(crate) fn value(book: &Book, request: &Request, runner: &Runner) -> Result<Valuation> {
    check::within("number of trades", book.trades.len() as f64, 0.0..=MAX_TRADES as f64)?;
    match request.settings.size {
        Size::Tolerance(tolerance) => check::positive("tolerance", tolerance)?,
        Size::Paths(paths) => check::within("paths", paths as f64, 1.0..=vol_mc::MAX_PATHS as f64)?,
        _ => 0.0,
    };
    let (market, cancel) = (&book.market, &request.settings.cancel);
    market.check()?;
    let pricer = Pricer { market, settings: &request.settings, simulate: request.simulate, runner };
    let mut valuer =
        Valuer { pricer, models: ModelSet::new(market, &book.choice, cancel)?, notices: book.notices.clone() };

    let (own, errors) = valuer.own_prices(book);
    let mut values: Vec<TradeValue> = own.iter().map(|outcome| valuer.trade_value(outcome)).collect();
    if request.greeks != GreekSet::None {
        valuer.add_greeks(request.greeks, &own, &mut values);
    }
    if request.compare {
        values.iter_mut().zip(valuer.compare(&own)).for_each(|(value, comparison)| value.comparison = Some(comparison));
    }
    if !book.scenarios.is_empty() {
        valuer.add_scenarios(&book.scenarios, &own, &mut values)?;
    }
    // What a cancellation stopped has been taken for the fault of single trades.
    cancel.check()?;

    let (reports, model_assumptions) = valuer.models.into_reports();
    let models: Vec<Calibration> =
        reports.into_iter().map(|(model, report)| Calibration::of(model.kind(), Some(model), report)).collect();
    let model_notices = models.iter().flat_map(|model| {
        let is_own = book.choice.kind == Some(model.kind) || own.iter().any(|own| own.job.model.kind() == model.kind);
        model.notices.iter().cloned().map(move |notice| if is_own { notice } else { only_compared(notice) })
    });
    let (mut notices, warnings) =
        ranked(market.notices().into_iter().chain(model_notices).chain(valuer.notices.into_notices()));
    let assumptions = [vec![market.assumption()], model_assumptions].concat();
    notices.extend(assumptions.iter().cloned());
    let total = Estimate::combination(own.iter().map(|outcome| (outcome.trade.notional, outcome.priced.estimate)));
    Ok(Valuation {
        date: market.today(),
        warnings,
        assumptions: assumptions.iter().map(Notice::to_string).collect(),
        models,
        trades: values,
        errors,
        total: scaled_to(total, 1.0),
        notices,
    })
}

impl Valuer<'_> {
    /// Each trade under its own model, and those that have no price, both in the book's order.
    fn own_prices<'b>(&mut self, book: &'b Book) -> (Vec<Outcome<'b>>, Vec<TradeError>) {
        let mut outcomes = self.price(&book.trades().collect::<Vec<_>>(), None).into_iter();
        let (mut own, mut errors) = (Vec::new(), Vec::new());
        for entry in &book.trades {
            match (entry, entry.as_ref().ok().and_then(|_| outcomes.next())) {
                (Ok(_), Some(Ok(outcome))) => own.push(outcome),
                (Ok(trade), Some(Err(fault))) => errors.push(TradeError::new(&trade.id, fault)),
                (unreadable, _) => errors.extend(unreadable.clone().err()),
            }
        }
        (own, errors)
    }

    /// Each trade under a model of `kind`, or under its own.
    fn price<'b>(&mut self, trades: &[&'b Trade], kind: Option<ModelKind>) -> Vec<Result<Outcome<'b>>> {
        let plan = |trade: &&Trade| {
            check::within("notional", trade.notional, -1e18..=1e18)?;
            let contract = trade.contract();
            // The trade's own faults come before those of a model.
            contract.payoff(self.pricer.market)?;
            let (model, basis) = self.models.model_for(&*contract, kind.or(trade.model))?;
            Ok((Job { contract, model, paths: None }, basis))
        };
        let plans: Vec<Result<(Job, Option<String>)>> = trades.iter().map(plan).collect();
        let jobs: Vec<Job> = plans.iter().flatten().map(|(job, _)| job.clone()).collect();
        let mut results = self.pricer.price(&jobs).into_iter();
        let outcome = |(plan, &trade): (Result<(Job, Option<String>)>, &&'b Trade)| {
            let (mut job, basis) = plan?;
            let mut priced = results.next().ok_or_else(|| Fault::numerical("lost_job", "a job was lost"))??;
            job.paths = priced.simulated.then(|| {
                if let Size::Paths(paths) = self.pricer.settings.size { paths } else { priced.estimate.paths() }
            });
            let basis = basis.map(|basis| format!(", {basis}")).unwrap_or_default();
            priced.method = format!("{}: {}{basis}", job.model.kind(), priced.method);
            Ok(Outcome { trade, job, priced })
        };
        plans.into_iter().zip(trades).map(outcome).collect()
    }

    fn shown(&self, Outcome { trade, job, priced }: &Outcome<'_>) -> Price {
        let Statistic { value: price, std_error } = scaled_to(priced.estimate, trade.notional);
        let fair_strike = job.contract.fair_strike(priced.estimate, self.pricer.market);
        Price {
            price,
            std_error,
            fair_strike: fair_strike.map(|strike| strike.value()),
            fair_strike_std_error: fair_strike.map(|strike| strike.std_error()),
            model: job.model.kind(),
            method: priced.method.clone(),
            paths: priced.estimate.paths(),
        }
    }

    fn trade_value(&mut self, outcome: &Outcome<'_>) -> TradeValue {
        let Outcome { trade, job: Job { contract, model, .. }, priced } = outcome;
        let (paths, mut notices) = (priced.estimate.paths(), priced.notices.clone());
        if paths > 0 && priced.estimate.std_error() == 0.0 {
            let text = format!("all {paths} paths paid the same, so the error of 0 hides any rarer outcome");
            notices.push(Notice::warning("paths_paid_alike", text).with_figure("paths", paths as f64));
        }
        if paths > 0 && contract.is_unbounded_in_variance() && model.engine.has_wild_variance(contract.maturity()) {
            let text = "variance spreads so widely by then that the price rests on paths too rare to simulate, and it \
                        and its error cannot be trusted; cap the trade, or price the put";
            notices.push(Notice::warning("rare_paths", text));
        }
        notices.extend(self.models.doubts(&**contract, model));
        notices.into_iter().for_each(|notice| self.notices.add(&trade.id, notice));
        TradeValue {
            id: trade.id.clone(),
            notional: trade.notional,
            maturity: contract.maturity(),
            value: self.shown(outcome),
            sampling: contract.sampling(),
            greeks: None,
            comparison: None,
            scenarios: None,
        }
    }

    fn add_greeks(&mut self, set: GreekSet, own: &[Outcome<'_>], values: &mut [TradeValue]) {
        let positions: Vec<Position> = own.iter().map(Outcome::position).collect();
        for (value, (greeks, missing)) in values.iter_mut().zip(risk::greeks(&self.pricer, set, &positions)) {
            missing.into_iter().for_each(|notice| self.notices.add(&value.id, notice));
            value.greeks = Some(greeks);
        }
    }

    fn add_scenarios(
        &mut self,
        scenarios: &[SmileScenario],
        own: &[Outcome<'_>],
        values: &mut [TradeValue],
    ) -> Result<()> {
        let today = self.models.smiles_or_flat();
        for (value, Outcome { trade, job, .. }) in values.iter_mut().zip(own) {
            let mut sum = ScenarioSum::new(scenarios, &today, self.pricer.market);
            if job.contract.add_over_scenarios(&mut sum, trade.notional).map_err(|fault| fault.at("[[scenario]]"))? {
                value.scenarios = Some(sum.prices);
            } else {
                let text = "not valued over the scenarios, since future smiles alone do not fix it";
                self.notices.add(&trade.id, Notice::info("no_scenario_value", text));
            }
        }
        Ok(())
    }

    fn compare(&mut self, own: &[Outcome<'_>]) -> Vec<Comparison> {
        self.models.note_comparison();
        let (mut comparisons, mut under_bergomi) = (vec![Comparison::empty(); own.len()], Vec::new());
        let unnamed = own.iter().map(|own| own.job.model.kind()).find(|kind| !ModelKind::ALL.contains(kind));
        for kind in ModelKind::ALL.iter().copied().chain(unnamed) {
            let is_own = |own: &Outcome<'_>| own.job.model.kind() == kind;
            let others: Vec<&Trade> = own.iter().filter(|own| !is_own(own)).map(|own| own.trade).collect();
            let mut outcomes = self.price(&others, Some(kind)).into_iter();
            for (index, own) in own.iter().enumerate() {
                match if is_own(own) { Some(Ok(own.clone())) } else { outcomes.next() } {
                    Some(Ok(outcome)) => {
                        comparisons[index].push(self.shown(&outcome));
                        for notice in
                            outcome.priced.notices.iter().filter(|notice| !own.priced.notices.contains(notice))
                        {
                            self.notices.add_compared(&own.trade.id, kind.name(), notice.clone());
                        }
                        under_bergomi.extend(outcome.job.model.bergomi().map(|_| (index, outcome.position())));
                    }
                    Some(Err(fault)) => comparisons[index].refusals.push(Refusal::new(kind, fault)),
                    None => {}
                }
            }
        }
        let (places, positions): (Vec<usize>, Vec<Position>) = under_bergomi.into_iter().unzip();
        for (index, split) in places.into_iter().zip(risk::splits(&self.pricer, &positions)) {
            let missing = |fault: Fault| self.notices.add(&own[index].trade.id, fault.into_warning("no split: "));
            comparisons[index].split = split.map_err(missing).ok();
        }
        comparisons
    }
}
