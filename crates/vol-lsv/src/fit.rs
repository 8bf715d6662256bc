//! The fit: forward in time, a step of leverage or a VIX window at a time.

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
use crate::vix::multiplier::{KNOTS, Multiplier, Term};
use crate::vix::regression::Design;
use crate::vix::scaling;
use crate::vix::search::{COARSE, FINE, Search};
use crate::vix::variables::Variables;
use crate::vix::window::Window;
use crate::{Effort, Error, Markets};

/// The coarse search has one in this many of the particles, and at least [`LEAST_CHUNKS`] if there are as many.
const COARSE_SHARE: usize = 4;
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

/// Some particles at a VIX expiry, and what the trials of its multiplier share.
struct Start<'a> {
    cloud: &'a Cloud,
    design: Design,
    goal: &'a Goal,
    law: &'a Law,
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

    fn last_multiplier(&mut self) -> &mut Multiplier {
        let last = self.scheme.multipliers.len() - 1;
        &mut self.scheme.multipliers[last]
    }

    /// The problem near the last multiplier, which gave `window`, and the coefficients of that window's regression.
    fn judge(&mut self, start: &Start<'_>, window: &Window) -> (Linear, Vec<f32>) {
        let &mut Multiplier { term, logs, .. } = self.last_multiplier();
        let weights: Vec<Row32> = start.cloud.chunks.iter().flat_map(|chunk| chunk.weights.iter().copied()).collect();
        let (schedule, regressed) = (&self.scheme.schedule, start.design.regress(&window.blocks));
        let sample = Sample {
            points: &start.design.points,
            weights: &weights,
            realised: &window.blocks,
            vols: &regressed.vols,
            scales: window.glimpsed.map(|step| self.scheme.scales[step] as f32),
            share: schedule.span(term.starts..term.ends) / schedule.span(term.fixed..term.ends),
            isa: self.effort.isa,
        };
        (start.goal.linearise(&logs, &sample), regressed.coefficients)
    }

    /// Runs and judges the window with `logs` as the last multiplier.
    fn trial(&mut self, start: &Start<'_>, logs: [f32; KNOTS]) -> Result<(Linear, Vec<f32>), Error> {
        self.last_multiplier().logs = logs;
        let term = self.last_multiplier().term;
        let window = self.run_window(start.cloud, &term, start.law)?;
        Ok(self.judge(start, &window))
    }

    /// Adds the multiplier of `term`, fitted to `goal`, with its window's leverage. Returns the VIX that it gives.
    fn fit_multiplier(&mut self, cloud: &Cloud, term: Term, goal: &Goal, law: &Law) -> Result<Expectation, Error> {
        let all = cloud.chunks.len();
        let few = cloud.part((all / COARSE_SHARE).max(LEAST_CHUNKS).min(all));
        let variables = Variables::raw(&self.scheme.factors.dynamics, self.scheme.scales[term.fixed]);
        let flat = Index { variables, coefficients: Vec::new() };
        self.scheme.multipliers.push(Multiplier { term, index: flat, logs: [0.0; KNOTS] });
        let window = self.run_window(&few, &term, law)?;
        let index = scaling::index(&few, &self.scheme, term.fixed, &window.blocks)?;
        self.last_multiplier().index = index.clone();
        let [coarse_course, fine_course] = term.courses.map_or([None; 2], |courses| courses.map(Some));

        let start = Start { cloud: &few, design: Design::full(&few, &index)?, goal, law };
        let coarse = Search::new(self.judge(&start, &window).0, 1.0);
        let coarse = coarse.run(&COARSE, coarse_course, |logs| Ok(self.trial(&start, logs)?.0))?;

        let start = Start { cloud, design: Design::full(cloud, &index)?, goal, law };
        let mut coefficients = Vec::new();
        let mut trial = |logs| {
            let (linear, regressed) = self.trial(&start, logs)?;
            coefficients = regressed;
            Ok::<_, Error>(linear)
        };
        let fine = Search::new(trial(coarse.next())?, coarse.caution).run(&FINE, fine_course, &mut trial)?;
        if !fine.kept_its_last_trial() {
            trial(fine.best.logs)?;
        }
        self.last_multiplier().term.courses = Some([coarse.course, fine.course]);
        Ok(Expectation { index, coefficients })
    }

    /// Adds `held` as it is, with its window's leverage. Returns the VIX that it gives.
    fn hold_multiplier(&mut self, cloud: &Cloud, held: &Multiplier, law: &Law) -> Result<Expectation, Error> {
        self.scheme.multipliers.push(held.clone());
        let window = self.run_window(cloud, &held.term, law)?;
        let coefficients = Design::full(cloud, &held.index)?.regress(&window.blocks).coefficients;
        Ok(Expectation { index: held.index.clone(), coefficients })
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
        match *source {
            Multipliers::Fitted(terms) => {
                let due = terms.get(next).filter(|term| term.fixed == step);
                due.map(|&term| self.fit_multiplier(cloud, term, &Goal::new(&markets.vix[term.expiry]), &law))
            }
            Multipliers::Held(known) => {
                let due = known.get(next).filter(|held| held.term.fixed == step);
                due.map(|held| self.hold_multiplier(cloud, held, &law))
            }
        }
        .transpose()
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
