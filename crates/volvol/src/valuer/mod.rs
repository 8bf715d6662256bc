//! The steps of a valuation, in order: models, prices, Greeks, the comparison, scenarios.

mod comparison;
mod sides;

use vol_bs::VarianceCurve;
use vol_math::check;
use vol_math::notice::{Notice, Severity};
use vol_mc::{Estimate, Size, Statistic};

use crate::book::{Book, MAX_TRADES, Request};
use crate::calibration::Calibration;
use crate::contracts::contract::Contract;
use crate::contracts::scenarios::{ScenarioSum, SmileScenario};
use crate::curves::Curves;
use crate::error::Error;
use crate::fault::Result;
use crate::model::Model;
use crate::model_set::{ModelSet, Scope};
use crate::models::ModelKind;
use crate::models::engine::Priced;
use crate::notices::{TradeNotices, only_compared, ranked};
use crate::pricing::{Job, Position, Pricer, Runner, closes_before, scaled_to};
use crate::risk::{self, GreekSet};
use crate::trade::Trade;
use crate::valuation::{Price, TradeError, TradeValue, Valuation};

/// In years.
const MOST_PAYMENT_LAG: f64 = 2.0;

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
pub(crate) struct Outcome<'a> {
    pub(crate) trade: &'a Trade,
    /// With the paths that its price took.
    pub(crate) job: Job,
    pub(crate) priced: Priced,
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
    /// The years to each close, as far as the book runs; `None` without a date.
    closes: Option<Vec<f64>>,
}

pub(crate) fn value(book: &Book, request: &Request, runner: &Runner) -> Result<Valuation> {
    Ok(value_with_outcomes(book, request, runner)?.0)
}

/// The valuation, and each trade that has a price under its own model.
pub(crate) fn value_with_outcomes<'a>(
    book: &'a Book,
    request: &Request,
    runner: &Runner,
) -> Result<(Valuation, Vec<Outcome<'a>>)> {
    check::within("number of trades", book.trades.len() as f64, 0.0..=MAX_TRADES as f64)?;
    match request.settings.size {
        Size::Tolerance(tolerance) => check::positive("tolerance", tolerance)?,
        Size::Paths(paths) => check::within("paths", paths as f64, 1.0..=vol_mc::MAX_PATHS as f64)?,
        _ => 0.0,
    };
    let (market, cancel) = (&book.market, &request.settings.cancel);
    market.check()?;
    let pricer = Pricer {
        market,
        curves: Curves::new(market),
        settings: &request.settings,
        simulate: request.simulate,
        together: false,
        runner,
    };
    let horizon = book
        .trades()
        .map(|trade| trade.product.maturity())
        .filter(|&end| end <= check::MAX_MATURITY)
        .fold(0.0, f64::max);
    let closes = closes_before(market, horizon);
    let mut valuer = Valuer {
        pricer,
        models: ModelSet::new(market, &book.choice, Scope { horizon, is_thorough: false, cancel })?,
        notices: book.notices.clone(),
        closes,
    };

    let (own, errors) = valuer.own_prices(book);
    let mut values: Vec<TradeValue> = own.iter().map(|outcome| valuer.trade_value(outcome)).collect();
    if request.greeks != GreekSet::None {
        valuer.add_greeks(request.greeks, &own, &mut values);
    }
    valuer.add_vol_of_vol_sides(&own, &mut values);
    if request.compare {
        values.iter_mut().zip(valuer.compare(&own)).for_each(|(value, comparison)| value.comparison = Some(comparison));
    }
    if !book.scenarios.is_empty() {
        valuer.add_scenarios(&book.scenarios, &own, &mut values)?;
    }
    // What a cancellation stopped has been taken for the fault of single trades.
    cancel.check()?;

    let (reports, remarks) = valuer.models.into_reports();
    let (model_assumptions, fallbacks): (Vec<Notice>, Vec<Notice>) =
        remarks.into_iter().partition(|notice| notice.severity == Severity::Info);
    let models: Vec<Calibration> =
        reports.into_iter().map(|(model, report)| Calibration::of(model.kind(), Some(model), report)).collect();
    let model_notices = models.iter().flat_map(|model| {
        let is_own = book.choice.kind == Some(model.kind) || own.iter().any(|own| own.job.model.kind() == model.kind);
        model.notices.iter().cloned().map(move |notice| if is_own { notice } else { only_compared(notice) })
    });
    let (mut notices, warnings) =
        ranked(market.notices().into_iter().chain(fallbacks).chain(model_notices).chain(valuer.notices.into_notices()));
    let assumptions = [vec![market.assumption()], model_assumptions].concat();
    notices.extend(assumptions.iter().cloned());
    let total = Estimate::combination(own.iter().map(|outcome| (outcome.trade.notional, outcome.priced.estimate)));
    let valuation = Valuation {
        date: market.today(),
        warnings,
        assumptions: assumptions.iter().map(Notice::to_string).collect(),
        models,
        trades: values,
        errors,
        total: scaled_to(total, 1.0),
        notices,
    };
    Ok((valuation, own))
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
        self.price_by(trades, |models, trade, contract| models.model_for(contract, kind.or(trade.model)))
    }

    fn price_under<'b>(&mut self, trades: &[&'b Trade], model: &Model) -> Vec<Result<Outcome<'b>>> {
        self.price_by(trades, |_, _, _| Ok((model.clone(), None)))
    }

    /// `choose` gives a trade's model, and what it was read from.
    fn price_by<'b>(
        &mut self,
        trades: &[&'b Trade],
        choose: impl Fn(&mut ModelSet<'_>, &Trade, &dyn Contract) -> Result<(Model, Option<String>)>,
    ) -> Vec<Result<Outcome<'b>>> {
        let plan = |trade: &&Trade| {
            check::within("notional", trade.notional, -1e18..=1e18)?;
            let payment_lag = check::within("payment_lag", trade.payment_lag, 0.0..=MOST_PAYMENT_LAG)?;
            let contract = trade.contract();
            // The trade's own faults come before those of a model.
            contract.payoff(&self.pricer.curves)?;
            let (model, basis) = choose(&mut self.models, trade, &*contract)?;
            let job = Job::new(contract, model, payment_lag);
            Ok((job.retimed(&self.models, self.closes.as_deref(), trade.quote_scale)?, basis))
        };
        let apart = |plan: Result<_>| plan.map_or_else(|fault| (Err(fault), None), |(job, basis)| (Ok(job), basis));
        let (jobs, bases): (Vec<Result<Job>>, Vec<Option<String>>) = trades.iter().map(plan).map(apart).unzip();
        let outcome = |((result, basis), trade): ((Result<(Job, Priced)>, Option<_>), _)| {
            let (mut job, mut priced) = result?;
            job.paths = priced.simulated.then(|| {
                if let Size::Paths(paths) = self.pricer.settings.size { paths } else { priced.estimate.paths() }
            });
            let basis = basis.map(|basis: String| format!(", {basis}")).unwrap_or_default();
            priced.method = format!("{}: {}{basis}", job.model.kind(), priced.method);
            Ok(Outcome { trade, job, priced })
        };
        self.pricer.price_planned(jobs).into_iter().zip(bases).zip(trades.iter().copied()).map(outcome).collect()
    }

    fn shown(&self, Outcome { trade, job, priced }: &Outcome<'_>) -> Price {
        let Statistic { value: price, std_error } = scaled_to(priced.estimate, trade.notional);
        let fair_strike = job.contract.fair_strike(
            priced.estimate,
            &*job.model.engine,
            &self.pricer.curves.paid_after(job.payment_lag),
        );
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
        let [variance_swap_low, variance_swap_high] = self.wing_range(&outcome.job);
        TradeValue {
            id: trade.id.clone(),
            notional: trade.notional,
            maturity: contract.maturity(),
            value: self.shown(outcome),
            sampling: contract.sampling(),
            greeks: None,
            comparison: None,
            scenarios: None,
            variance_swap_low,
            variance_swap_high,
            vol_of_vol_sides: None,
        }
    }

    /// The strike of the plain variance swap on a claim's terms, with the chain's lowest and highest wings.
    fn wing_range(&self, Job { contract, model, .. }: &Job) -> [Option<f64>; 2] {
        let Some(chain) = self.pricer.market.chain.as_ref().filter(|_| self.models.follows_chain(model)) else {
            return [None; 2];
        };
        let to_come =
            |curve: VarianceCurve| curve.total_variance(contract.maturity()) - curve.total_variance(contract.start());
        let ends = [chain.variance_curve_low(), chain.variance_curve_high()].map(to_come);
        // Between two dates the wings of one end can outweigh those of the other.
        let mid = to_come(chain.variance_curve());
        [ends.into_iter().fold(mid, f64::min), ends.into_iter().fold(mid, f64::max)]
            .map(|total| contract.swap_strike(total))
    }

    fn add_greeks(&mut self, set: GreekSet, own: &[Outcome<'_>], values: &mut [TradeValue]) {
        let positions: Vec<Position> = own.iter().map(Outcome::position).collect();
        for (value, (greeks, missing)) in values.iter_mut().zip(risk::greeks(&self.pricer, set, &positions)) {
            missing.into_iter().for_each(|notice| self.notices.add(&value.id, notice));
            value.greeks = Some(greeks);
        }
        self.borrow_forward_skews(own, values);
    }

    /// Fills in, from Bergomi's model on the same market, the forward skew risk of models that have no such input.
    fn borrow_forward_skews(&mut self, own: &[Outcome<'_>], values: &mut [TradeValue]) {
        let borrowers = || own.iter().enumerate().filter(|(_, own)| own.job.model.engine.borrows_forward_skew());
        let outcomes = self.price(&borrowers().map(|(_, own)| own.trade).collect::<Vec<_>>(), Some(ModelKind::Bergomi));
        let lent =
            borrowers().zip(outcomes).filter_map(|((index, _), outcome)| Some((index, outcome.ok()?.position())));
        let (places, positions): (Vec<usize>, Vec<Position>) = lent.unzip();
        for (index, figure) in places.into_iter().zip(risk::forward_skews(&self.pricer, &positions)) {
            let value = &mut values[index];
            value.greeks.iter_mut().for_each(|greeks| greeks.forward_skew = figure);
            let text = "the forward skew risk is that under bergomi, whose forward skew is an input";
            self.notices.add(&value.id, Notice::info("borrowed_greek", text));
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
            let mut sum = ScenarioSum::new(scenarios, &today, self.pricer.curves.paid_after(job.payment_lag));
            if job.contract.add_over_scenarios(&mut sum, trade.notional).map_err(|fault| fault.at("[[scenario]]"))? {
                value.scenarios = Some(sum.prices);
            } else {
                let text = "not valued over the scenarios, since future smiles alone do not fix it";
                self.notices.add(&trade.id, Notice::info("no_scenario_value", text));
            }
        }
        Ok(())
    }
}
