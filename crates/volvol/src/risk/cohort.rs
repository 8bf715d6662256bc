//! Differences of the prices of trades that share a model. A simulated trade is moved on the draws of its price.

use std::collections::BTreeMap;

use vol_math::check::MAX_MATURITY;
use vol_mc::Estimate;

use super::roll_down;
use crate::contracts::contract::{Contract, SharedContract, SpotMove};
use crate::fault::{Fault, Result};
use crate::keys::dates::Dates;
use crate::model::Model;
use crate::models::engine::{Dynamic, Exposure};
use crate::models::shifts::Shift;
use crate::pricing::estimates::{self, combined};
use crate::pricing::{Job, Position, Pricer};

/// The sizes of the differences.
#[derive(Clone, Copy)]
struct Steps {
    /// Relative, for a next fixing a year away. It shrinks as the root of that time.
    spot: f64,
    first_order: f64,
    second_order: f64,
    /// In years, and at most this share of the time to the next fixing.
    time: [f64; 2],
}

const FORMULA_STEPS: Steps = Steps { spot: 6e-4, first_order: 1e-4, second_order: 1e-3, time: [1e-4, 0.02] };
const PATH_STEPS: Steps = Steps { spot: 4e-3, first_order: 1e-4, second_order: 5e-3, time: [1e-4, 0.02] };
/// An inversion is a fit, whose last digits wander.
const FIT_STEPS: Steps = Steps { first_order: 2e-3, ..PATH_STEPS };
/// Paths on a fitted grid bridge to a fixing that is off it, with a noise that grows only as the root of the step.
const FITTED_PATH_STEPS: Steps = Steps { first_order: 3e-4, time: [2e-3, 0.5], ..PATH_STEPS };
/// The years by which interest and carry are moved.
const CARRY_STEP: f64 = 1e-4;
/// An instant on, a coupon due today has gone.
const INSTANT: f64 = 1e-12;
/// Dynamics are of order one where vols are of order a tenth.
const DYNAMIC_STEPS: f64 = 10.0;

#[derive(Clone, Copy)]
pub(super) enum Input {
    /// All vols, or those of one of the model's buckets.
    Vol(Option<usize>),
    Dynamic(Dynamic),
}

/// Why a trade has no value in a column.
#[derive(Clone)]
pub(super) enum Gap {
    /// Its model or its contract has nothing to move.
    NoSuchInput,
    Failed(Fault),
}

impl From<Fault> for Gap {
    fn from(fault: Fault) -> Self {
        Self::Failed(fault)
    }
}

type Cell = Result<Estimate, Gap>;

/// A value for each trade of a cohort.
pub(super) type Column = estimates::Column<Gap>;

fn is_swap_by_formula(job: &Job) -> bool {
    job.paths.is_none() && job.contract.exposure() == Exposure::MeanVariance
}

/// The two times between which the variance that `contract` rests on accrues.
fn window(contract: &dyn Contract) -> [f64; 2] {
    let maturity = contract.maturity();
    let is_on_vix = contract.exposure() == Exposure::Vix;
    [maturity, if is_on_vix { (maturity + vol_bs::VIX_TENOR).min(MAX_MATURITY) } else { contract.start() }]
}

/// Trades of one model, all simulated or all not.
#[derive(Clone)]
pub(super) struct Cohort<'a> {
    pricer: Pricer<'a>,
    model: Model,
    jobs: Vec<&'a Job>,
    base: Column,
    simulated: bool,
    steps: Steps,
    maturities: Vec<f64>,
}

impl<'a> Cohort<'a> {
    /// The places in `positions` of each cohort's trades. One that ends now is in none.
    pub(super) fn members(positions: &[Position]) -> impl Iterator<Item = Vec<usize>> {
        let (mut cohorts, mut first_of) = (BTreeMap::<usize, Vec<usize>>::new(), BTreeMap::new());
        for (index, Position { job, .. }) in positions.iter().enumerate() {
            if job.contract.maturity() > 0.0 {
                let key = (job.model.identity(), job.paths.is_some(), is_swap_by_formula(job));
                cohorts.entry(*first_of.entry(key).or_insert(index)).or_default().push(index);
            }
        }
        cohorts.into_values()
    }

    pub(super) fn new(pricer: &'a Pricer<'a>, members: &[&'a Position]) -> Self {
        let first = &members[0].job;
        let stand_in =
            if is_swap_by_formula(first) { first.model.engine.on_swap_vols() } else { first.model.engine.for_greeks() };
        let model = stand_in.clone().map_or_else(|| first.model.clone(), |engine| first.model.with_engine(engine));
        let simulated = first.paths.is_some();
        let steps = match (model.engine.is_rough_in_its_inputs(), simulated) {
            (true, true) => FITTED_PATH_STEPS,
            (true, false) => FIT_STEPS,
            (false, true) => PATH_STEPS,
            (false, false) => FORMULA_STEPS,
        };
        let mut cohort = Self {
            pricer: *pricer,
            model,
            jobs: members.iter().map(|member| &member.job).collect(),
            base: members.iter().map(|member| Ok(member.value)).collect(),
            simulated,
            steps,
            maturities: members.iter().flat_map(|member| window(&*member.job.contract)).collect(),
        };
        if stand_in.is_some() {
            cohort.base = cohort.under(&cohort.model);
        }
        cohort
    }

    /// Each trade under `model` after `change`, which gives a contract and a weight, or `None` to keep `fallback`.
    fn reprice(
        &self,
        model: &Model,
        fallback: &Column,
        change: impl Fn(&SharedContract) -> Result<Option<(SharedContract, f64)>, Gap>,
    ) -> Column {
        let (mut column, mut jobs, mut places) = (fallback.clone(), Vec::new(), Vec::new());
        for (row, job) in self.jobs.iter().enumerate() {
            match change(&job.contract) {
                Ok(Some((contract, weight))) => {
                    jobs.push(Job { contract, model: model.clone(), ..**job });
                    places.push((row, weight));
                }
                Ok(None) => {}
                Err(gap) => column[row] = Err(gap),
            }
        }
        for (priced, (row, weight)) in self.pricer.price(&jobs).into_iter().zip(places) {
            column[row] = priced.map(|priced| Estimate::combination([(weight, priced.estimate)])).map_err(Gap::Failed);
        }
        column
    }

    fn under(&self, model: &Model) -> Column {
        self.reprice(model, &self.base, |contract| Ok(Some((contract.clone(), 1.0))))
    }

    fn all(&self, gap: Gap) -> Column {
        vec![Err(gap); self.jobs.len()]
    }

    fn moved(&self, input: Input, size: f64) -> Result<Model, Gap> {
        let engine = match input {
            Input::Vol(tenor) => self.model.engine.shifted(&Shift { tenor, size, maturities: &self.maturities }),
            Input::Dynamic(input) => self.model.engine.moved(input, size),
        };
        Ok(self.model.with_engine(engine?.ok_or(Gap::NoSuchInput)?))
    }

    /// The weights on the values after no step, one and two: first order on paths, where each value costs a simulation.
    fn one_sided(&self) -> &'static [f64] {
        if self.simulated { &[-1.0, 1.0] } else { &[-1.5, 2.0, -0.5] }
    }

    pub(super) fn slope(&self, input: Input) -> Column {
        let weights = self.one_sided();
        let is_of_order_one = matches!(input, Input::Dynamic(Dynamic::VolOfVol | Dynamic::Correlation));
        let step = self.steps.first_order * if is_of_order_one { DYNAMIC_STEPS } else { 1.0 };
        let models = |step: f64| {
            let models = (1..weights.len()).map(|count| self.moved(input, count as f64 * step));
            Ok::<_, Gap>((step, models.collect::<Result<Vec<Model>, Gap>>()?))
        };
        // At the edge of an input's range only one side exists.
        let (step, models) = match models(step).or_else(|_| models(-step)) {
            Ok(found) => found,
            Err(gap) => return self.all(gap),
        };
        let columns: Vec<Column> = models.iter().map(|model| self.under(model)).collect();
        let values = [&self.base].into_iter().chain(&columns);
        combined(&weights.iter().map(|weight| weight / step).zip(values).collect::<Vec<_>>())
    }

    fn spot_step(&self, contract: &dyn Contract) -> f64 {
        self.steps.spot * contract.next_fixing().clamp(1e-4, 4.0).sqrt()
    }

    pub(super) fn delta_and_gamma(&self) -> [Column; 2] {
        self.in_spot(&self.model, &self.base)
    }

    /// Delta and gamma under `model`, whose values are `centre`.
    fn in_spot(&self, model: &Model, centre: &Column) -> [Column; 2] {
        let [up, down] = [1.0, -1.0].map(|side| {
            self.reprice(model, centre, |contract| {
                match contract.with_spot_times(1.0 + side * self.spot_step(&**contract)) {
                    SpotMove::Unmoved => Ok(None),
                    SpotMove::Moved(moved, weight) => Ok(Some((moved, weight))),
                    SpotMove::Unknown => Err(Gap::NoSuchInput),
                }
            })
        });
        let spot = self.pricer.market.known_spot();
        let per_unit = |column: Column, power: i32| {
            let cell = |(value, Job { contract, .. }): (Cell, &Job)| match contract.with_spot_times(1.0) {
                SpotMove::Unmoved => Ok(Estimate::exact(0.0)),
                SpotMove::Moved(..) => {
                    Ok(Estimate::combination([((spot.clone()? * self.spot_step(&**contract)).powi(-power), value?)]))
                }
                SpotMove::Unknown => Err(Gap::NoSuchInput),
            };
            column.into_iter().zip(self.jobs.iter().copied()).map(cell).collect()
        };
        [
            per_unit(combined(&[(0.5, &up), (-0.5, &down)]), 1),
            per_unit(combined(&[(1.0, &up), (-2.0, centre), (1.0, &down)]), 2),
        ]
    }

    pub(super) fn theta(&self) -> Column {
        let [longest, share] = self.steps.time;
        let step = |contract: &dyn Contract| longest.min(share * contract.next_fixing());
        let on_chain = self.pricer.market.chain.is_some();
        let evened = match if on_chain { roll_down::evened(&self.model, &self.maturities) } else { Ok(None) } {
            Ok(evened) => evened,
            Err(fault) => return self.all(fault.into()),
        };
        let (model, base) =
            evened.as_ref().map_or((&self.model, self.base.clone()), |model| (model, self.under(model)));
        let after = |count: usize| {
            self.reprice(model, &base, |contract| {
                let years = match count {
                    0 if contract.pays_today() => INSTANT,
                    0 => return Ok(None),
                    _ => count as f64 * step(&**contract),
                };
                Ok(Some((contract.aged(years)?.ok_or(Gap::NoSuchInput)?, 1.0)))
            })
        };
        let columns: Vec<Column> = (0..self.one_sided().len()).map(after).collect();
        let change = combined(&self.one_sided().iter().copied().zip(&columns).collect::<Vec<_>>());
        let a_year = |(cell, job): (Cell, &&Job)| Ok(Estimate::combination([(1.0 / step(&*job.contract), cell?)]));
        let even: Column = change.into_iter().zip(&self.jobs).map(a_year).collect();
        if self.model.engine.clock().is_calendar_time() { even } else { self.at_todays_pace(even, model, &base) }
    }

    /// From a theta in which variance accrues evenly, that in which it accrues as the clock runs to the next close.
    /// Interest and carry run on calendar time in both. `base` are the values under the `evened` model.
    fn at_todays_pace(&self, even: Column, evened: &Model, base: &Column) -> Column {
        let clock = self.model.engine.clock();
        let pace = |[start, end]: [f64; 2]| (clock.variance_time(end) - clock.variance_time(start)) / (end - start);
        let Some(next_close) = Dates::new(self.pricer.market).closes().next() else { return even };
        let nearer = Pricer { curves: self.pricer.curves.nearer_by(CARRY_STEP), ..self.pricer };
        let later = Self { pricer: nearer, ..self.clone() }.under(evened);
        let carry = combined(&[(1.0 / CARRY_STEP, &later), (-1.0 / CARRY_STEP, base)]);
        let cell = |((even, carry), job): ((Cell, Cell), &&Job)| {
            let share = pace([0.0, next_close]) / pace(roll_down::last_week(job.contract.maturity()));
            Ok(Estimate::combination([(share, even?), (1.0 - share, carry?)]))
        };
        even.into_iter().zip(carry).zip(&self.jobs).map(cell).collect()
    }

    pub(super) fn vanna_and_volga(&self) -> [Column; 2] {
        let sides =
            |step: f64| Ok::<_, Gap>((step, self.moved(Input::Vol(None), step)?, self.moved(Input::Vol(None), -step)?));
        // A curve with little forward variance has no room for a large step down.
        let (step, higher, lower) =
            match sides(self.steps.second_order).or_else(|_| sides(0.2 * self.steps.second_order)) {
                Ok(found) => found,
                Err(gap) => return [self.all(gap.clone()), self.all(gap)],
            };
        let (up, down) = (self.under(&higher), self.under(&lower));
        let ([delta_up, _], [delta_down, _]) = (self.in_spot(&higher, &up), self.in_spot(&lower, &down));
        let curvature = step.powi(-2);
        [
            combined(&[(0.5 / step, &delta_up), (-0.5 / step, &delta_down)]),
            combined(&[(curvature, &up), (-2.0 * curvature, &self.base), (curvature, &down)]),
        ]
    }

    pub(super) fn vega_buckets(&self) -> Vec<&'static str> {
        self.model.engine.vega_buckets(self.maturities.iter().copied().fold(0.0, f64::max))
    }
}
