//! Greeks by differences. A simulated trade is moved on the draws of its price.

use std::collections::BTreeMap;

use vol_mc::Estimate;

use super::bump::{self, Input, TENORS};
use super::roll_down;
use crate::pricing::{Job, Pricer};
use crate::valuation::position;
use crate::{Error, Model, ModelKind, Product, Statistic};

/// Which Greeks to compute.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum GreekSet {
    /// None.
    #[default]
    None,
    /// Delta, vega, theta, and the sensitivities to vol of vol, forward skew and correlation.
    FirstOrder,
    /// Those, with gamma, vanna, volga and vega by expiry.
    All,
}

/// The vega of one expiry.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct ExpiryVega {
    /// A tenor such as `6m`. Heston has no term structure to move, so its two are `v0` and `theta`.
    pub expiry: String,
    /// Per 1.0 of the vol there; the move fades to nothing at the neighbouring tenors.
    pub vega: Statistic,
}

/// Derivatives of a trade's price, notional included, each per 1.0 of its input. One that the model has no input for,
/// or that was not asked for, is `None`.
#[derive(Debug, Clone, PartialEq, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Greeks {
    /// In the spot, with the smile moving along. A trade that starts today or later is struck at the moved spot.
    pub delta: Option<Statistic>,
    /// Twice in the spot.
    pub gamma: Option<Statistic>,
    /// In a parallel move of the model's vols: its variance swap vols, its surface, or the roots of `v0` and `theta`.
    pub vega: Option<Statistic>,
    /// The parts of the vega.
    pub vega_by_expiry: Vec<ExpiryVega>,
    /// In the spot and the vols.
    pub vanna: Option<Statistic>,
    /// Twice in the vols.
    pub volga: Option<Statistic>,
    /// In time, a year, with the spot and every curve the same by maturity. A coupon paid today is not in it.
    pub theta: Option<Statistic>,
    /// In the model's own vol of vol: `omega`, `eta`, `vol_of_vol`, or the implied vols of the VIX.
    pub vol_of_vol: Option<Statistic>,
    /// In the 95-105 skew of every period, at fixed variance swaps.
    pub forward_skew: Option<Statistic>,
    /// In the correlation of the spot with every factor.
    pub correlation: Option<Statistic>,
}

/// The sizes of the differences.
#[derive(Clone, Copy)]
struct Steps {
    /// Relative, for a next fixing a year away. It shrinks as the root of that time.
    spot: f64,
    first_order: f64,
    second_order: f64,
}

const FORMULA_STEPS: Steps = Steps { spot: 6e-4, first_order: 1e-4, second_order: 1e-3 };
const PATH_STEPS: Steps = Steps { spot: 4e-3, first_order: 1e-4, second_order: 5e-3 };
/// An inversion is a fit, whose last digits wander.
const FIT_STEPS: Steps = Steps { spot: 4e-3, first_order: 2e-3, second_order: 5e-3 };
const TIME_STEP: f64 = 1e-4;
/// What a one-sided difference of single-precision paths can be off by, as a share. It is added to the standard error.
const DIFFERENCE_ERROR: f64 = 5e-4;

/// A value for each trade of a cohort.
type Column = Vec<Result<Estimate, Error>>;

fn combine(terms: &[(f64, &Column)]) -> Column {
    let sum = |row: usize| {
        let terms: Result<Vec<(f64, Estimate)>, Error> =
            terms.iter().map(|(weight, column)| Ok((*weight, column[row].clone()?))).collect();
        let terms = terms?;
        let rounding =
            4.0 * f64::EPSILON * terms.iter().map(|(weight, term)| (weight * term.value()).abs()).sum::<f64>();
        Ok(Some(Estimate::combination(terms))
            .filter(|sum| sum.value().abs() > rounding)
            .unwrap_or(Estimate::exact(0.0)))
    };
    (0..terms[0].1.len()).map(sum).collect()
}

fn scaled(column: Column, weight: impl Fn(usize) -> f64) -> Column {
    column.into_iter().enumerate().map(|(row, value)| Ok(Estimate::combination([(weight(row), value?)]))).collect()
}

/// Trades of one model, all simulated or all not.
struct Cohort<'a> {
    pricer: &'a Pricer<'a>,
    model: &'a Model,
    jobs: Vec<&'a Job>,
    base: Column,
    simulated: bool,
    steps: Steps,
    maturities: Vec<f64>,
}

impl Cohort<'_> {
    /// Each trade under `model` after `change`, which gives a product and a weight, or `None` to keep `fallback`.
    fn reprice(
        &self,
        model: &Model,
        fallback: &Column,
        change: impl Fn(&Job) -> Option<Result<(Product, f64), Error>>,
    ) -> Column {
        let (mut column, mut jobs, mut places) = (fallback.clone(), Vec::new(), Vec::new());
        for (row, job) in self.jobs.iter().enumerate() {
            match change(job) {
                Some(Ok((product, weight))) => {
                    jobs.push(Job { product, model: model.clone(), ..**job });
                    places.push((row, weight));
                }
                Some(Err(error)) => column[row] = Err(error),
                None => {}
            }
        }
        for (priced, (row, weight)) in self.pricer.price(&jobs).into_iter().zip(places) {
            column[row] = priced.map(|priced| Estimate::combination([(weight, priced.estimate)]));
        }
        column
    }

    fn under(&self, model: &Model) -> Column {
        self.reprice(model, &self.base, |job| Some(Ok((job.product.clone(), 1.0))))
    }

    fn moved(&self, input: Input, size: f64) -> Result<Option<Model>, Error> {
        bump::moved_model(self.model, input, size, &self.maturities)
    }

    /// The weights on the values after no step, one and two: first order on paths, where each value costs a simulation.
    fn one_sided(&self) -> &'static [f64] {
        if self.simulated { &[-1.0, 1.0] } else { &[-1.5, 2.0, -0.5] }
    }

    fn slope(&self, input: Input) -> Option<Column> {
        let weights = self.one_sided();
        let step =
            self.steps.first_order * if matches!(input, Input::VolOfVol | Input::Correlation) { 10.0 } else { 1.0 };
        let models = |step: f64| {
            let models = (1..weights.len()).map(|count| self.moved(input, count as f64 * step));
            Ok::<_, Error>((step, models.collect::<Result<Option<Vec<Model>>, Error>>()?))
        };
        // At the edge of an input's range only one side exists.
        let (step, models) = match models(step).or_else(|_| models(-step)) {
            Ok((step, models)) => (step, models?),
            Err(error) => return Some(vec![Err(error); self.jobs.len()]),
        };
        let columns: Vec<Column> = models.iter().map(|model| self.under(model)).collect();
        Some(combine(
            &weights
                .iter()
                .map(|weight| weight / step)
                .zip([&self.base].into_iter().chain(&columns))
                .collect::<Vec<_>>(),
        ))
    }

    fn spot_step(&self, product: &Product) -> f64 {
        self.steps.spot * bump::next_fixing(product).clamp(1e-4, 4.0).sqrt()
    }

    /// Delta and gamma under `model`, whose values are `centre`.
    fn in_spot(&self, model: &Model, centre: &Column) -> [Column; 2] {
        let [up, down] = [1.0, -1.0].map(|side| {
            self.reprice(model, centre, |job @ Job { product, .. }| {
                bump::moves_with_spot(product)
                    .then(|| Ok(bump::with_spot_times(job, 1.0 + side * self.spot_step(product))))
            })
        });
        let spot = self.pricer.market.known_spot();
        let per_unit = |column: Column, power: i32| {
            let cell = |(value, job): (Result<Estimate, Error>, &&Job)| {
                if !bump::moves_with_spot(&job.product) {
                    return Ok(Estimate::exact(0.0));
                }
                Ok(Estimate::combination([((spot.clone()? * self.spot_step(&job.product)).powi(-power), value?)]))
            };
            column.into_iter().zip(&self.jobs).map(cell).collect()
        };
        [
            per_unit(combine(&[(0.5, &up), (-0.5, &down)]), 1),
            per_unit(combine(&[(1.0, &up), (-2.0, centre), (1.0, &down)]), 2),
        ]
    }

    fn theta(&self) -> Column {
        let step = |product: &Product| TIME_STEP.min(0.02 * bump::next_fixing(product));
        let on_chain = self.pricer.market.chain.is_some();
        let evened = match if on_chain { roll_down::evened(self.model, &self.maturities) } else { Ok(None) } {
            Ok(evened) => evened,
            Err(error) => return vec![Err(error); self.jobs.len()],
        };
        let (model, base) = evened.as_ref().map_or((self.model, self.base.clone()), |model| (model, self.under(model)));
        let after = |count: usize| {
            self.reprice(model, &base, |Job { product, .. }| {
                // An instant on, a coupon due today has gone.
                let pays_today =
                    matches!(product, Product::Cliquet(cliquet, _) if cliquet.schedule.times()[1..].contains(&0.0));
                let years = if count == 0 { pays_today.then_some(1e-12)? } else { count as f64 * step(product) };
                Some(bump::aged(product, years).map(|older| (older, 1.0)))
            })
        };
        let columns: Vec<Column> = (0..self.one_sided().len()).map(after).collect();
        scaled(combine(&self.one_sided().iter().copied().zip(&columns).collect::<Vec<_>>()), |row| {
            1.0 / step(&self.jobs[row].product)
        })
    }

    /// Vanna and volga.
    fn second_order(&self) -> Option<[Column; 2]> {
        let sides = |step: f64| {
            Ok::<_, Error>((step, self.moved(Input::Vol(None), step)?.zip(self.moved(Input::Vol(None), -step)?)))
        };
        // A curve with little forward variance has no room for a large step down.
        let (step, (higher, lower)) =
            match sides(self.steps.second_order).or_else(|_| sides(0.2 * self.steps.second_order)) {
                Ok((step, models)) => (step, models?),
                Err(error) => return Some([(); 2].map(|()| vec![Err(error.clone()); self.jobs.len()])),
            };
        let (up, down) = (self.under(&higher), self.under(&lower));
        let ([delta_up, _], [delta_down, _]) = (self.in_spot(&higher, &up), self.in_spot(&lower, &down));
        let curvature = step.powi(-2);
        Some([
            combine(&[(0.5 / step, &delta_up), (-0.5 / step, &delta_down)]),
            combine(&[(curvature, &up), (-2.0 * curvature, &self.base), (curvature, &down)]),
        ])
    }

    fn expiries(&self) -> Vec<&'static str> {
        if self.model.kind() == ModelKind::Heston {
            return vec!["v0", "theta"];
        }
        let horizon = self.maturities.iter().copied().fold(0.0, f64::max);
        TENORS.iter().take(TENORS.partition_point(|tenor| tenor.1 < horizon - 1e-9) + 1).map(|tenor| tenor.0).collect()
    }
}

fn is_swap_by_formula(job: &Job) -> bool {
    job.paths.is_none() && job.product.is_plain_variance_swap()
}

/// The Greeks of each of `trades`, given as a job, its value and its notional; and for each, why any are missing.
pub(crate) fn greeks(
    pricer: &Pricer<'_>,
    set: GreekSet,
    trades: &[(Job, Estimate, f64)],
) -> Vec<(Greeks, Vec<String>)> {
    let mut results = vec![(Greeks::default(), Vec::new()); trades.len()];
    let (mut cohorts, mut first_of) = (BTreeMap::<usize, Vec<usize>>::new(), BTreeMap::new());
    for (index, (job, ..)) in trades.iter().enumerate().filter(|(_, trade)| trade.0.product.maturity() > 0.0) {
        let first =
            *first_of.entry((job.model.identity(), job.paths.is_some(), is_swap_by_formula(job))).or_insert(index);
        cohorts.entry(first).or_default().push(index);
    }
    for (first, members) in cohorts {
        let (jobs, Job { model, paths, .. }): (Vec<&Job>, _) =
            (members.iter().map(|&index| &trades[index].0).collect(), &trades[first].0);
        let simulated = paths.is_some();
        let stand_in = is_swap_by_formula(jobs[0]).then(|| bump::on_swap_vols(model)).flatten();
        let model = stand_in.as_ref().unwrap_or(model);
        let horizon = |product: &Product| {
            if product.is_on_vix() { (product.maturity() + vol_bs::VIX_TENOR).min(100.0) } else { product.start() }
        };
        let mut cohort = Cohort {
            pricer,
            model,
            base: members.iter().map(|&index| Ok(trades[index].1)).collect(),
            simulated,
            steps: if simulated {
                PATH_STEPS
            } else if model.kind() == ModelKind::Inversion {
                FIT_STEPS
            } else {
                FORMULA_STEPS
            },
            maturities: jobs.iter().flat_map(|job| [job.product.maturity(), horizon(&job.product)]).collect(),
            jobs,
        };
        if stand_in.is_some() {
            cohort.base = cohort.under(model);
        }
        let mut record = |name: &str, column: Option<Column>, store: &dyn Fn(&mut Greeks, Statistic)| {
            let in_spot_or_time = ["delta", "gamma", "vanna", "theta"].contains(&name);
            for (value, &index) in column.into_iter().flatten().zip(&members) {
                let ((job, _, notional), (greeks, missing)) = (&trades[index], &mut results[index]);
                match value.map(|value| position(value, *notional)) {
                    _ if in_spot_or_time && matches!(job.product, Product::Custom(_)) => {}
                    Ok(figure) if !(figure.value + figure.std_error).is_finite() => {
                        missing.push(format!("no {name}: it overflows"))
                    }
                    Ok(figure) if !simulated => store(greeks, figure),
                    Ok(figure) => store(
                        greeks,
                        Statistic { std_error: figure.std_error.hypot(DIFFERENCE_ERROR * figure.value), ..figure },
                    ),
                    Err(error) => missing.push(format!("no {name}: {error}")),
                }
            }
        };
        let [delta, gamma] = cohort.in_spot(model, &cohort.base);
        record("delta", Some(delta), &|greeks, figure| greeks.delta = Some(figure));
        record("vega", cohort.slope(Input::Vol(None)), &|greeks, figure| greeks.vega = Some(figure));
        record("theta", Some(cohort.theta()), &|greeks, figure| greeks.theta = Some(figure));
        record("vol of vol risk", cohort.slope(Input::VolOfVol), &|greeks, figure| greeks.vol_of_vol = Some(figure));
        record("forward skew risk", cohort.slope(Input::Skew), &|greeks, figure| greeks.forward_skew = Some(figure));
        record("correlation risk", cohort.slope(Input::Correlation), &|greeks, figure| {
            greeks.correlation = Some(figure)
        });
        if set == GreekSet::All {
            let [vanna, volga] = cohort.second_order().map_or([None, None], |columns| columns.map(Some));
            record("gamma", Some(gamma), &|greeks, figure| greeks.gamma = Some(figure));
            record("vanna", vanna, &|greeks, figure| greeks.vanna = Some(figure));
            record("volga", volga, &|greeks, figure| greeks.volga = Some(figure));
            for (tenor, expiry) in cohort.expiries().into_iter().enumerate() {
                let store =
                    |greeks: &mut Greeks, vega| greeks.vega_by_expiry.push(ExpiryVega { expiry: expiry.into(), vega });
                record(&format!("{expiry} vega"), cohort.slope(Input::Vol(Some(tenor))), &store);
            }
        }
    }
    results
}
