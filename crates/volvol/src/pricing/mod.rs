//! Prices of contracts under models: by formula where there is one, and otherwise on shared paths.

pub(crate) mod estimates;
mod fit_noise;
mod job;
mod runner;

use std::collections::HashMap;
use std::f64::consts::FRAC_1_SQRT_2;
use std::sync::Arc;

use rayon::prelude::*;
use vol_mc::{Estimate, Payoff, Settings, Simulation, Size, Statistic};

pub(crate) use job::{Job, closes_before};
pub(crate) use runner::{Log, Runner};

use self::fit_noise::{add_fit_noise, with_plain_noise};
use crate::curves::Curves;
use crate::fault::{Fault, Result};
use crate::market_data::Market;
use crate::models::engine::Priced;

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
    /// A swap's price, less a call on paths.
    LessCall(Box<Priced>, Arc<dyn Payoff>),
}

/// A job in a simulation that it shares.
struct Member {
    index: usize,
    payoff: Arc<dyn Payoff>,
    /// The price from which the payoff's is taken, if it is the call at a swap's cap.
    swap: Option<f64>,
}

impl Member {
    fn value(&self, estimate: Estimate) -> Estimate {
        // A control variate can take a call that is worth next to nothing below zero.
        self.swap.map_or(estimate, |swap| {
            Estimate::combination([(1.0, Estimate::exact(swap + estimate.value().min(0.0))), (-1.0, estimate)])
        })
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Pricer<'a> {
    pub(crate) market: &'a Market,
    pub(crate) curves: Curves<'a>,
    pub(crate) settings: &'a Settings,
    /// Simulate even where there is a formula.
    pub(crate) simulate: bool,
    /// Run all the schedules of a model together, where its steps do not depend on them.
    pub(crate) together: bool,
    pub(crate) runner: &'a Runner,
}

impl Pricer<'_> {
    /// The price of each job that could be `planned`, with the noise of its model's fit in its error.
    pub(crate) fn price_planned(&self, planned: Vec<Result<Job>>) -> Vec<Result<(Job, Priced)>> {
        let jobs: Vec<Job> = planned.iter().flatten().cloned().collect();
        let mut results = self.price(&jobs).into_iter();
        let with_price = |job: Result<Job>| {
            let job = job?;
            let mut priced = results.next().ok_or_else(|| Fault::numerical("lost_job", "a job was lost"))??;
            add_fit_noise(&mut priced, &job, self.settings.size);
            Ok((job, priced))
        };
        planned.into_iter().map(with_price).collect()
    }

    /// One result a job. Jobs of one model on one schedule share their paths, and no job's draws depend on the others.
    pub(crate) fn price(&self, jobs: &[Job]) -> Vec<Result<Priced>> {
        let routes: Vec<Result<Route>> = jobs.par_iter().map(|job| self.route(job)).collect();
        let (mut groups, mut places) = (Vec::<Vec<Member>>::new(), HashMap::new());
        let mut results = Vec::with_capacity(jobs.len());
        for (index, (route, job)) in routes.into_iter().zip(jobs).enumerate() {
            results.push(route.map(|route| {
                let (payoff, swap) = match route {
                    Route::Formula(priced) => return *priced,
                    Route::Paths(payoff) => (payoff, None),
                    Route::LessCall(swap, payoff) => (payoff, Some(*swap)),
                };
                let is_apart = !(self.together && job.model.engine.fit_paths().is_some());
                let later = payoff.fixings().iter().filter(|&&time| is_apart && time != 0.0);
                let fixings: Vec<u64> = later.map(|time| time.to_bits()).collect();
                let needs = (payoff.needs_integrated_variance(), payoff.needs_vix());
                let place = *places.entry((job.model.identity(), job.paths, needs, fixings)).or_insert_with(|| {
                    groups.push(Vec::new());
                    groups.len() - 1
                });
                groups[place].push(Member { index, payoff, swap: swap.as_ref().map(|swap| swap.estimate.value()) });
                let by_paths = self.simulation_method();
                let priced = swap.map_or_else(
                    || Priced::exact(0.0, by_paths),
                    |swap| Priced { method: format!("{}, less the cap by {by_paths}", swap.method), ..swap },
                );
                Priced { simulated: true, ..priced }
            }));
        }
        for mut group in groups {
            while let Some(&Member { index: first, .. }) = group.first() {
                match self.simulate(&jobs[first], &group) {
                    Ok(estimates) => {
                        for (member, estimate) in group.drain(..).zip(estimates) {
                            results[member.index]
                                .iter_mut()
                                .for_each(|priced| priced.estimate = member.value(estimate));
                        }
                    }
                    // One payoff that fails does not take the others with it.
                    Err(Failure::Payoff(place)) => {
                        let message =
                            "the payoff is NaN or above 1e12 on some path; check its terms and the model's vols";
                        results[group.remove(place).index] = Err(Fault::numerical("payoff_not_finite", message));
                    }
                    Err(Failure::All(error)) => {
                        group.drain(..).for_each(|member| results[member.index] = Err(error.clone()))
                    }
                }
            }
        }
        results
    }

    fn route(&self, job @ Job { contract, model, .. }: &Job) -> Result<Route> {
        self.settings.cancel.check()?;
        let curves = self.curves.paid_after(job.payment_lag);
        let can_run = |payoff: &Arc<dyn Payoff>| match model.engine.paths() {
            Some(Ok(paths)) => !payoff.needs_vix() || paths.carries_vix(),
            failed => failed.is_some() && !payoff.needs_vix(),
        };
        let payoff = contract.payoff_under(&*model.engine, &curves)?.filter(can_run);
        let forced = self.simulate && payoff.is_some() && contract.maturity() > 0.0;
        match (if forced { None } else { contract.formula(&*model.engine, &curves)? }, payoff) {
            (Some(priced), _) if priced.estimate.value().is_finite() => Ok(Route::Formula(Box::new(priced))),
            (Some(priced), _) => {
                let text = format!("the {} gave no finite value; check the terms", priced.method);
                Err(Fault::numerical("price_not_finite", text))
            }
            (None, Some(payoff)) => Ok(self.anchored(job, &curves)?.unwrap_or(Route::Paths(payoff))),
            (None, None) => Err(refusal(job)),
        }
    }

    /// The route of a capped swap whose plain swap has a price that paths would not quite give back.
    fn anchored(&self, Job { contract, model, .. }: &Job, curves: &Curves<'_>) -> Result<Option<Route>> {
        let quoted = || contract.is_quoted().then(|| model.engine.clone());
        let anchor = model.engine.swap_anchor().or_else(quoted).filter(|_| !self.simulate);
        let Some((anchor, [swap, call])) = anchor.and_then(|anchor| Some((anchor, contract.as_swap_less_call()?)))
        else {
            return Ok(None);
        };
        Ok(swap
            .formula(&*anchor, curves)?
            .zip(call.payoff(curves)?)
            .map(|(swap, call)| Route::LessCall(Box::new(swap), call)))
    }

    fn simulation_method(&self) -> &'static str {
        if self.settings.points == vol_mc::Points::Pseudo { "Monte Carlo" } else { "quasi-Monte Carlo" }
    }

    fn simulate(&self, job: &Job, group: &[Member]) -> Result<Vec<Estimate>, Failure> {
        let mut settings = self.settings.clone();
        settings.size = match (job.paths, settings.size) {
            (Some(paths), _) => Size::Paths(paths),
            // Half of the variance is left for the noise of the fit.
            (None, Size::Tolerance(tolerance)) if job.model.engine.fit_paths().is_some() => {
                Size::Tolerance(tolerance * FRAC_1_SQRT_2)
            }
            (None, size) => size,
        };
        let model = job.model.engine.paths().unwrap_or_else(|| Err(refusal(job))).map_err(Failure::All)?;
        let payoffs: Vec<&dyn Payoff> = group.iter().map(|member| &*member.payoff).collect();
        let simulation = Simulation::with_carry(model, &payoffs, |time| self.curves.carry(time))?;
        let estimates = self.runner.run(&simulation, &settings, payoffs.len())?;
        match job.model.engine.fit_paths().filter(|_| payoffs.iter().any(|payoff| payoff.needs_vix())) {
            Some(particles) => Ok(with_plain_noise(estimates, (&simulation, &settings), particles)?),
            None => Ok(estimates),
        }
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
