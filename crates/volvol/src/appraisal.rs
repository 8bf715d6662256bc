//! The steps of a valuation, in order: models, prices, Greeks, the comparison, scenarios.

use std::collections::HashMap;

use vol_math::check;
use vol_mc::{Estimate, Size};

use crate::calibrate::Shelf;
use crate::pricing::{Job, Priced, Pricer, Runner};
use crate::valuation::position;
use crate::{
    Book, Comparison, Error, GreekSet, MAX_TRADES, Model, ModelKind, Price, Product, Refusal, Request, Statistic,
    Trade, TradeError, TradeValue, Valuation, risk,
};

/// A trade under one model.
#[derive(Clone)]
struct Outcome {
    /// With the paths that its price took.
    job: Job,
    priced: Priced,
}

/// Warnings about trades. One that many trades share is given once.
#[derive(Default)]
struct Notes {
    texts: Vec<(String, Vec<String>)>,
    places: HashMap<String, usize>,
}

impl Notes {
    fn add(&mut self, id: &str, text: String) {
        let place = *self.places.entry(text).or_insert_with_key(|text| {
            self.texts.push((text.clone(), Vec::new()));
            self.texts.len() - 1
        });
        self.texts[place].1.push(id.into());
    }

    fn into_lines(self) -> impl Iterator<Item = String> {
        self.texts.into_iter().map(|(text, ids)| match ids.len() {
            1 => format!("trade {}: {text}", ids[0]),
            2..=5 => format!("trades {}: {text}", ids.join(", ")),
            count => format!("trades {} and {} more: {text}", ids[..3].join(", "), count - 3),
        })
    }
}

struct Appraisal<'a> {
    pricer: Pricer<'a>,
    shelf: Shelf<'a>,
    notes: Notes,
}

pub(crate) fn value(book: &Book, request: &Request, runner: &Runner) -> Result<Valuation, Error> {
    check::within("number of trades", book.trades.len() as f64, 0.0..=MAX_TRADES as f64)?;
    match request.settings.size {
        Size::Tolerance(tolerance) => check::positive("tolerance", tolerance)?,
        Size::Paths(paths) => check::within("paths", paths as f64, 1.0..=vol_mc::MAX_PATHS as f64)?,
        _ => 0.0,
    };
    let market = &book.market;
    market.check()?;
    let pricer = Pricer { market, settings: &request.settings, simulate: request.simulate, runner };
    let mut appraisal = Appraisal { pricer, shelf: Shelf::new(market, &book.choice)?, notes: Notes::default() };

    let readable: Vec<&Trade> = book.trades().collect();
    let mut outcomes = appraisal.price(&readable, None).into_iter();
    let (mut trades, mut own, mut errors) = (Vec::new(), Vec::new(), Vec::new());
    for entry in &book.trades {
        match (entry, entry.as_ref().ok().and_then(|_| outcomes.next())) {
            (Ok(trade), Some(Ok(outcome))) => {
                trades.push(trade);
                own.push(outcome);
            }
            (Ok(trade), Some(Err(error))) => errors.push(TradeError { id: trade.id.clone(), error }),
            (unreadable, _) => errors.extend(unreadable.clone().err()),
        }
    }

    let mut values: Vec<TradeValue> =
        trades.iter().zip(&own).map(|(trade, outcome)| appraisal.trade_value(trade, outcome)).collect();
    if request.greeks != GreekSet::None {
        let inputs: Vec<_> = trades.iter().zip(&own).map(|(trade, outcome)| for_risk(trade, outcome)).collect();
        for (value, (greeks, missing)) in
            values.iter_mut().zip(risk::greeks(&appraisal.pricer, request.greeks, &inputs))
        {
            missing.into_iter().for_each(|text| appraisal.notes.add(&value.id, text));
            value.greeks = Some(greeks);
        }
    }
    if request.compare {
        values
            .iter_mut()
            .zip(appraisal.compare(&trades, &own))
            .for_each(|(value, comparison)| value.comparison = Some(comparison));
    }
    if !book.scenarios.is_empty() {
        let today = appraisal.shelf.surface_or_flat();
        for (value, trade) in values.iter_mut().zip(&trades) {
            value.scenarios = risk::over_scenarios(&trade.product, trade.notional, &book.scenarios, &today, market)
                .map_err(|error| error.at("[[scenario]]"))?;
            if value.scenarios.is_none() {
                appraisal
                    .notes
                    .add(&trade.id, "not valued over the scenarios, since future smiles alone do not fix it".into());
            }
        }
    }

    let Appraisal { shelf, notes, .. } = appraisal;
    let (models, model_assumptions) = shelf.into_used();
    let model_warnings = models.iter().flat_map(|model| model.warnings.clone());
    Ok(Valuation {
        date: market.today(),
        warnings: market
            .warnings()
            .into_iter()
            .chain(book.warnings.clone())
            .chain(model_warnings)
            .chain(notes.into_lines())
            .collect(),
        assumptions: [market.assumptions(), model_assumptions].concat(),
        models,
        total: position(
            Estimate::combination(
                trades.iter().zip(&own).map(|(trade, outcome)| (trade.notional, outcome.priced.estimate)),
            ),
            1.0,
        ),
        trades: values,
        errors,
    })
}

/// Whether the payoff grows with variance without bound, and the log of variance has a deviation of nearly 3.
fn rests_on_rare_paths(product: &Product, model: &Model) -> bool {
    let (Product::Variance(contract, _), Some(bergomi)) = (product, model.bergomi()) else { return false };
    let (unbounded, maturity) = (contract.claim.pays(1e6) > 1e3, product.maturity());
    unbounded
        && bergomi.vol_of_vol(maturity..=maturity + 1e-3).is_ok_and(|vol| 4.0 * vol.value().powi(2) * maturity > 8.0)
}

fn for_risk(trade: &Trade, outcome: &Outcome) -> (Job, Estimate, f64) {
    (outcome.job.clone(), outcome.priced.estimate, trade.notional)
}

impl Appraisal<'_> {
    /// Each trade under a model of `kind`, or under its own.
    fn price(&mut self, trades: &[&Trade], kind: Option<ModelKind>) -> Vec<Result<Outcome, Error>> {
        let mut plan = |trade: &&Trade| {
            check::within("notional", trade.notional, -1e18..=1e18)?;
            // The trade's own faults come before those of a model.
            trade.product.payoff(self.pricer.market)?;
            let (model, basis) = self.shelf.model_for(&trade.product, kind.or(trade.model))?;
            Ok::<_, Error>((
                Job { product: trade.product.clone(), model, paths: None, fixes_at_spot: trade.fixes_at_spot },
                basis,
            ))
        };
        let plans: Vec<_> = trades.iter().map(&mut plan).collect();
        let jobs: Vec<Job> = plans.iter().flatten().map(|(job, _)| job.clone()).collect();
        let mut results = self.pricer.price(&jobs).into_iter();
        let outcome = |plan: Result<(Job, Option<String>), Error>| {
            let (mut job, basis) = plan?;
            let mut priced = results.next().ok_or_else(|| Error::Numerical("a job was lost".into()))??;
            job.paths = priced.simulated.then(|| {
                if let Size::Paths(paths) = self.pricer.settings.size { paths } else { priced.estimate.paths() }
            });
            priced.method = format!(
                "{}: {}{}",
                job.model.kind(),
                priced.method,
                basis.map(|basis| format!(", {basis}")).unwrap_or_default()
            );
            Ok(Outcome { job, priced })
        };
        plans.into_iter().map(outcome).collect()
    }

    fn shown(&self, trade: &Trade, Outcome { job, priced }: &Outcome) -> Price {
        let Statistic { value: price, std_error } = position(priced.estimate, trade.notional);
        let fair_strike = trade.product.fair_strike(priced.estimate, self.pricer.market);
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

    fn trade_value(&mut self, trade: &Trade, outcome: &Outcome) -> TradeValue {
        let (estimate, product) = (outcome.priced.estimate, &trade.product);
        let mut warnings = outcome.priced.warnings.clone();
        if estimate.paths() > 0 && estimate.std_error() == 0.0 {
            warnings.push(format!(
                "all {} paths paid the same, so the error of 0 hides any rarer outcome",
                estimate.paths()
            ));
        }
        if estimate.paths() > 0 && rests_on_rare_paths(product, &outcome.job.model) {
            warnings.push("variance spreads so widely by then that the price rests on paths too rare to simulate, and it and its error cannot be trusted; cap the trade, or price the put".into());
        }
        warnings.extend(self.shelf.doubts(product, &outcome.job.model));
        warnings.into_iter().for_each(|text| self.notes.add(&trade.id, text));
        TradeValue {
            id: trade.id.clone(),
            notional: trade.notional,
            maturity: product.maturity(),
            value: self.shown(trade, outcome),
            sampling: product.sampling(),
            greeks: None,
            comparison: None,
            scenarios: None,
        }
    }

    fn compare(&mut self, trades: &[&Trade], own: &[Outcome]) -> Vec<Comparison> {
        self.shelf.note_comparison();
        let empty = Comparison {
            prices: Vec::new(),
            low: f64::INFINITY,
            high: f64::NEG_INFINITY,
            refusals: Vec::new(),
            split: None,
        };
        let (mut comparisons, mut under_bergomi) = (vec![empty; trades.len()], Vec::new());
        for &model in ModelKind::ALL {
            let others: Vec<&Trade> = trades
                .iter()
                .zip(own)
                .filter(|(_, own)| own.job.model.kind() != model)
                .map(|(trade, _)| *trade)
                .collect();
            let mut outcomes = self.price(&others, Some(model)).into_iter();
            for (index, (trade, own)) in trades.iter().zip(own).enumerate() {
                let (comparison, is_own) = (&mut comparisons[index], own.job.model.kind() == model);
                match if is_own { Some(Ok(own.clone())) } else { outcomes.next() } {
                    Some(Ok(outcome)) => {
                        let price = self.shown(trade, &outcome);
                        (comparison.low, comparison.high) =
                            (comparison.low.min(price.price), comparison.high.max(price.price));
                        comparison.prices.push(price);
                        for text in outcome.priced.warnings.iter().filter(|text| !own.priced.warnings.contains(text)) {
                            self.notes.add(&trade.id, format!("under {model}, {text}"));
                        }
                        if model == ModelKind::Bergomi {
                            under_bergomi.push((index, for_risk(trade, &outcome)));
                        }
                    }
                    refused => comparison.refusals.extend(
                        refused.and_then(Result::err).map(|error| Refusal { model, reason: error.to_string() }),
                    ),
                }
            }
        }
        let (places, inputs): (Vec<usize>, Vec<_>) = under_bergomi.into_iter().unzip();
        for (index, split) in places.into_iter().zip(risk::splits(&self.pricer, &inputs)) {
            comparisons[index].split =
                split.map_err(|error| self.notes.add(&trades[index].id, format!("no split: {error}"))).ok();
        }
        comparisons
    }
}
