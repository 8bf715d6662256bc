//! The fit: forward in time, a step of leverage or a VIX window at a time.

use std::ops::RangeInclusive;

use crate::index::law::{Guide, Law};
use crate::index::misfit::IndexMisfit;
use crate::index::targets::{Target, targets};
use crate::particles::cloud::Cloud;
use crate::particles::lineage::Lineage;
use crate::schedule::Instant;
use crate::scheme::Scheme;
use crate::state::{Row32, VOL};
use crate::vix::correction::{Goal, Linear, Sample};
use crate::vix::features::{Expectation, Index};
use crate::vix::multiplier::{Course, KNOTS, Multiplier, Term};
use crate::vix::regression::Design;
use crate::vix::scaling;
use crate::vix::variables::Variables;
use crate::vix::window::Window;
use crate::{Effort, Error, Markets};

/// Multipliers are tried on a quarter of the particles until a step promises to gain less than [`SETTLED`]. That step is
/// then corrected on all of them.
const TRIALS: RangeInclusive<u32> = 3..=12;
const LAST_ROUNDS: usize = 2;
const SETTLED: f64 = 10.0;
/// What caution is multiplied by after a trial that was kept, and after one that was not.
const CAUTION: [f64; 2] = [0.5, 16.0];
/// The trials have at least this many chunks, if there are as many.
const LEAST_CHUNKS: usize = 8;
/// The first steps change the particles' variances as much as an event does.
const FIRST_STEPS: usize = 4;

/// What a fit finds, beside the leverages and multipliers that it adds to the scheme.
pub(crate) struct Found {
    pub scheme: Scheme,
    pub lineage: Lineage,
    /// One for each multiplier.
    pub expectations: Vec<Expectation>,
    pub index_misfits: Vec<IndexMisfit>,
}

/// Where the multipliers come from.
pub(crate) enum Multipliers<'a> {
    Fitted(&'a [Term]),
    Held(&'a [Multiplier]),
}

struct Fitter<'a> {
    effort: &'a Effort,
    scheme: Scheme,
    targets: Vec<Target>,
    /// After the last step that has a leverage.
    law: Law,
    /// One for each such step, with its misfit if it ends at a maturity that is reported.
    guides: Vec<(Guide, Option<IndexMisfit>)>,
    is_reported: Vec<bool>,
}

impl Fitter<'_> {
    /// Readies `cloud` for `step`, and fits that step's leverage to it unless there is one.
    fn prepare(&mut self, cloud: &mut Cloud, step: usize) -> Result<(), Error> {
        self.effort.cancel.check()?;
        let jolt = cloud.begin(&self.scheme, step) || step < FIRST_STEPS;
        if step == self.scheme.leverages.len() {
            let (target, end) = (&self.targets[step], self.scheme.schedule.times[step + 1]);
            let outcome = self.law.advance(target, &cloud.histogram(&self.scheme, step), jolt, self.effort.isa);
            if !outcome.leverage.values.iter().all(|value| value.is_finite()) {
                return Err(Error::Numerical(format!(
                    "there is no leverage at {end:.4} years: the surface allows arbitrage, or the vol of vol is too high"
                )));
            }
            let misfit = self.is_reported[step + 1].then(|| IndexMisfit::new(end, target, &outcome.misses));
            self.scheme.leverages.push(outcome.leverage);
            self.guides.push((outcome.guide, misfit));
        }
        Ok(())
    }

    /// Takes a copy of `start` over the window of `term`, with its leverage fitted anew from `law` on.
    fn run_window(&mut self, start: &Cloud, term: &Term, law: &Law) -> Result<Window, Error> {
        self.scheme.leverages.truncate(term.starts);
        self.guides.truncate(term.starts);
        self.law = law.clone();
        let mut cloud = start.part(start.chunks.len());
        let mut window = Window::new(term.starts, Instant { step: term.ends, share: 0.0 }, cloud.chunks.len());
        for step in term.fixed..term.ends {
            self.prepare(&mut cloud, step)?;
            window.take(&mut cloud, &self.scheme, step);
        }
        Ok(window)
    }

    /// Tries `logs` as the last multiplier, on the particles of `start`, whose `design` it is.
    fn trial(
        &mut self,
        logs: [f32; KNOTS],
        start: &Cloud,
        design: &Design,
        goal: &Goal,
        law: &Law,
    ) -> Result<Linear, Error> {
        let last = self.scheme.multipliers.len() - 1;
        self.scheme.multipliers[last].logs = logs;
        let term = self.scheme.multipliers[last].term;
        let window = self.run_window(start, &term, law)?;
        let weights: Vec<Row32> = start.chunks.iter().flat_map(|chunk| chunk.weights.iter().copied()).collect();
        let schedule = &self.scheme.schedule;
        let sample = Sample {
            points: &design.points,
            weights: &weights,
            realised: &window.blocks,
            vols: &design.regress(&window.blocks).vols,
            scales: window.glimpsed.map(|step| self.scheme.scales[step] as f32),
            share: schedule.span(term.starts..term.ends) / schedule.span(term.fixed..term.ends),
            isa: self.effort.isa,
        };
        Ok(goal.linearise(&logs, &sample))
    }

    /// Adds the multiplier of `term`, fitted to `goal`, and returns the design of all the particles.
    fn fit_multiplier(&mut self, cloud: &Cloud, term: Term, goal: &Goal, law: &Law) -> Result<Design, Error> {
        let all = cloud.chunks.len();
        let few = cloud.part((all / 4).max(LEAST_CHUNKS).min(all));
        let variables = Variables::raw(&self.scheme.factors.dynamics, self.scheme.scales[term.fixed]);
        let flat = Index { variables, coefficients: Vec::new() };
        self.scheme.multipliers.push(Multiplier { term, index: flat, logs: [0.0; KNOTS] });
        let window = self.run_window(&few, &term, law)?;
        let index = scaling::index(&few, &self.scheme, term.fixed, &window.blocks)?;
        let designs = [Design::full(&few, &index)?, Design::full(cloud, &index)?];
        self.scheme.multipliers.pop();
        self.scheme.multipliers.push(Multiplier { term, index, logs: [0.0; KNOTS] });

        let mut best = self.trial([0.0; KNOTS], &few, &designs[0], goal, law)?;
        let (mut course, mut caution) = (Course { trials: 1, kept: 0 }, 1.0);
        loop {
            let (logs, promise) = best.step(caution);
            let is_settled = course.trials >= *TRIALS.start() && promise < SETTLED || course.trials == *TRIALS.end();
            if term.course.map_or(is_settled, |known| known.trials == course.trials) {
                break;
            }
            let (tried, bit) = (self.trial(logs, &few, &designs[0], goal, law)?, 1 << course.trials);
            if term.course.map_or(tried.cost < best.cost, |known| known.kept & bit != 0) {
                (best, caution) = (tried, (caution * CAUTION[0]).max(1.0));
                course.kept |= bit;
            } else {
                caution *= CAUTION[1];
            }
            course.trials += 1;
        }
        // These take out the noise of the few particles, which a cautious step would leave in.
        let mut logs = best.step(caution).0;
        for _ in 0..LAST_ROUNDS {
            logs = self.trial(logs, cloud, &designs[1], goal, law)?.step(1.0).0;
        }
        let last = self.scheme.multipliers.len() - 1;
        (self.scheme.multipliers[last].logs, self.scheme.multipliers[last].term.course) = (logs, Some(course));
        let [_, design] = designs;
        Ok(design)
    }

    /// Fits the next window if it starts at `step`, where `cloud` is.
    fn window(
        &mut self,
        cloud: &Cloud,
        step: usize,
        markets: &Markets,
        source: &Multipliers<'_>,
    ) -> Result<Option<Expectation>, Error> {
        let (next, law) = (self.scheme.multipliers.len(), self.law.clone());
        let design = match *source {
            Multipliers::Fitted(terms) => {
                let Some(&term) = terms.get(next).filter(|term| term.fixed == step) else { return Ok(None) };
                self.fit_multiplier(cloud, term, &Goal::new(&markets.vix[term.expiry]), &law)?
            }
            Multipliers::Held(known) => {
                let Some(held) = known.get(next).filter(|held| held.term.fixed == step) else { return Ok(None) };
                self.scheme.multipliers.push(held.clone());
                Design::full(cloud, &held.index)?
            }
        };
        let Multiplier { term, index, .. } = self.scheme.multipliers[next].clone();
        let window = self.run_window(cloud, &term, &law)?;
        Ok(Some(Expectation { index, coefficients: design.regress(&window.blocks).coefficients }))
    }
}

/// Fits `scheme`, which has no leverages or multipliers yet. Splits that `lineage` has recorded are repeated.
pub(crate) fn fit(
    markets: &Markets,
    scheme: Scheme,
    mut lineage: Lineage,
    source: &Multipliers<'_>,
    effort: &Effort,
) -> Result<Found, Error> {
    let (schedule, steps) = (&scheme.schedule, scheme.schedule.steps());
    let targets = targets(&*markets.surface, schedule, &scheme.scales)?;
    let mut is_reported = vec![false; steps + 1];
    for maturity in markets.surface.maturities().into_iter().filter(|&maturity| maturity < markets.horizon) {
        is_reported[schedule.instant(maturity).step] = true;
    }
    is_reported[schedule.instant(markets.horizon).step] = true;

    let mut cloud = Cloud::today(&scheme, effort, Cloud::size(effort));
    let law = Law::today(&targets[0], f64::from(cloud.chunks[0].rows[VOL][0]).powi(2));
    let mut fitter = Fitter { effort, scheme, targets, law, guides: Vec::new(), is_reported };
    let mut expectations = Vec::new();
    for step in 0..steps {
        expectations.extend(fitter.window(&cloud, step, markets, source)?);
        fitter.prepare(&mut cloud, step)?;
        lineage.split(&mut cloud, step, &fitter.guides[step].0, fitter.scheme.scales[step]);
        cloud.advance(&fitter.scheme, step);
    }
    let index_misfits = fitter.guides.iter().filter_map(|(_, misfit)| *misfit).collect();
    Ok(Found { scheme: fitter.scheme, lineage, expectations, index_misfits })
}
