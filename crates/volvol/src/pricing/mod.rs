//! Prices of contracts under models: by formula where there is one, and otherwise on shared paths.

mod runner;

use std::collections::HashMap;
use std::sync::Arc;

use rayon::prelude::*;
use vol_mc::{Estimate, Payoff, Settings, Simulation, Size, Statistic};

pub(crate) use runner::{Log, Runner};

use crate::contracts::contract::SharedContract;
use crate::fault::{Fault, Result};
use crate::market_data::Market;
use crate::model::Model;
use crate::models::engine::Priced;

#[derive(Clone)]
pub(crate) struct Job {
    pub(crate) contract: SharedContract,
    pub(crate) model: Model,
    /// Fixes the paths, so that a moved job gets the draws of the original.
    pub(crate) paths: Option<u64>,
}

/// A job that has been priced, as its risk needs it.
pub(crate) struct Position {
    pub(crate) job: Job,
    /// Per unit notional.
    pub(crate) value: Estimate,
    pub(crate) notional: f64,
}

/// The worth of `notional` units of `estimate`.
pub(crate) fn scaled_to(estimate: Estimate, notional: f64) -> Statistic {
    // Adding zero turns the negative zero of a short position into a plain one.
    Statistic { value: notional * estimate.value() + 0.0, std_error: notional.abs() * estimate.std_error() }
}

/// The code of a pair of contract and model that makes no sense.
pub(crate) const CANNOT_PRICE: &str = "cannot_price";

fn refusal(Job { contract, model, .. }: &Job) -> Fault {
    let text = format!("{} cannot price {}: ", model.kind(), contract.family());
    Fault::input(CANNOT_PRICE, text).then(model.engine.refusal(contract.exposure()))
}

enum Route {
    Formula(Box<Priced>),
    Paths(Arc<dyn Payoff>),
}

pub(crate) struct Pricer<'a> {
    pub(crate) market: &'a Market,
    pub(crate) settings: &'a Settings,
    /// Simulate even where there is a formula.
    pub(crate) simulate: bool,
    pub(crate) runner: &'a Runner,
}

impl Pricer<'_> {
    /// One result a job. Jobs of one model on one schedule share their paths, and no job's draws depend on the others.
    pub(crate) fn price(&self, jobs: &[Job]) -> Vec<Result<Priced>> {
        let routes: Vec<Result<Route>> = jobs.par_iter().map(|job| self.route(job)).collect();
        let (mut groups, mut places) = (Vec::<Vec<(usize, Arc<dyn Payoff>)>>::new(), HashMap::new());
        let mut results = Vec::with_capacity(jobs.len());
        for (index, (route, job)) in routes.into_iter().zip(jobs).enumerate() {
            results.push(route.map(|route| match route {
                Route::Formula(priced) => *priced,
                Route::Paths(payoff) => {
                    let later = payoff.fixings().iter().filter(|&&time| time != 0.0);
                    let fixings: Vec<u64> = later.map(|time| time.to_bits()).collect();
                    let key = (job.model.identity(), job.paths, payoff.needs_integrated_variance(), fixings);
                    let place = *places.entry(key).or_insert_with(|| {
                        groups.push(Vec::new());
                        groups.len() - 1
                    });
                    groups[place].push((index, payoff));
                    Priced { simulated: true, ..Priced::exact(0.0, self.simulation_method()) }
                }
            }));
        }
        for mut group in groups {
            while let Some(&(first, _)) = group.first() {
                match self.simulate(&jobs[first], &group) {
                    Ok(estimates) => {
                        for ((index, _), estimate) in group.drain(..).zip(estimates) {
                            results[index].iter_mut().for_each(|priced| priced.estimate = estimate);
                        }
                    }
                    // One payoff that fails does not take the others with it.
                    Err(Failure::Payoff(place)) => {
                        let message =
                            "the payoff is NaN or above 1e12 on some path; check its terms and the model's vols";
                        results[group.remove(place).0] = Err(Fault::numerical("payoff_not_finite", message));
                    }
                    Err(Failure::All(error)) => {
                        group.drain(..).for_each(|(index, _)| results[index] = Err(error.clone()))
                    }
                }
            }
        }
        results
    }

    fn route(&self, job @ Job { contract, model, .. }: &Job) -> Result<Route> {
        self.settings.cancel.check()?;
        let payoff = contract.payoff(self.market)?.filter(|_| model.engine.paths().is_some());
        let forced = self.simulate && payoff.is_some() && contract.maturity() > 0.0;
        match (if forced { None } else { contract.formula(&*model.engine, self.market)? }, payoff) {
            (Some(priced), _) if priced.estimate.value().is_finite() => Ok(Route::Formula(Box::new(priced))),
            (Some(priced), _) => {
                let text = format!("the {} gave no finite value; check the terms", priced.method);
                Err(Fault::numerical("price_not_finite", text))
            }
            (None, Some(payoff)) => Ok(Route::Paths(payoff)),
            (None, None) => Err(refusal(job)),
        }
    }

    fn simulation_method(&self) -> &'static str {
        if self.settings.points == vol_mc::Points::Pseudo { "Monte Carlo" } else { "quasi-Monte Carlo" }
    }

    fn simulate(&self, job: &Job, group: &[(usize, Arc<dyn Payoff>)]) -> Result<Vec<Estimate>, Failure> {
        let mut settings = self.settings.clone();
        settings.size = job.paths.map_or(settings.size, Size::Paths);
        let model = job.model.engine.paths().unwrap_or_else(|| Err(refusal(job))).map_err(Failure::All)?;
        let payoffs: Vec<&dyn Payoff> = group.iter().map(|(_, payoff)| &**payoff).collect();
        let simulation = Simulation::with_carry(model, &payoffs, |time| self.market.carry(time))?;
        Ok(self.runner.run(&simulation, &settings, payoffs.len())?)
    }
}

enum Failure {
    Payoff(usize),
    All(Fault),
}

impl From<vol_mc::Error> for Failure {
    fn from(error: vol_mc::Error) -> Self {
        if let vol_mc::Error::NotFinite { payoff } = error { Self::Payoff(payoff) } else { Self::All(error.into()) }
    }
}
