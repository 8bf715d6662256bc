//! One thread's buffers, and the work on one block.

use crate::draws::Source;
use crate::paths::SharedReturns;
use crate::plan::Plan;
use crate::{Block, Error, Isa, LANES, Lanes, Paths, Settings, Tally};

pub(crate) struct Worker<'a> {
    plan: &'a Plan<'a>,
    source: &'a Source,
    isa: Isa,
    with_controls: bool,
    draws: Vec<Lanes<f32>>,
    log_spot: Vec<Lanes>,
    integrated_variance: Vec<Lanes>,
    vix: Vec<Lanes>,
    returns: SharedReturns,
}

impl<'a> Worker<'a> {
    pub(crate) fn new(plan: &'a Plan<'a>, source: &'a Source, settings: &Settings) -> Self {
        let rows = vec![Lanes::splat(0.0); plan.timeline.times().len()];
        let vix_rows = if plan.timeline.needs_vix().contains(&true) { rows.len() } else { 0 };
        Self {
            plan,
            source,
            isa: settings.isa,
            with_controls: settings.controls,
            draws: vec![Lanes::splat(0.0); source.spare_rows() + plan.sampler.draws()],
            log_spot: rows.clone(),
            integrated_variance: rows,
            vix: vec![Lanes::splat(f64::NAN); vix_rows],
            returns: SharedReturns::default(),
        }
    }

    pub(crate) fn add_block(&mut self, block: u64, tally: &mut Tally) -> Result<(), Error> {
        self.isa.run(
            #[inline(always)]
            || {
                self.sample(block);
                self.fold(block, tally)
            },
        )
    }

    #[inline(always)]
    fn sample(&mut self, block: u64) {
        self.source.fill(block, &mut self.draws);
        let mut rows = Block {
            log_spot: &mut self.log_spot,
            integrated_variance: &mut self.integrated_variance,
            isa: self.isa,
            vix: &mut self.vix,
        };
        self.plan.sampler.sample(&self.draws[self.source.spare_rows()..], &mut rows);
        for (row, &carry) in self.log_spot.iter_mut().zip(&self.plan.carry).filter(|(_, carry)| **carry != 0.0) {
            for lane in 0..LANES {
                row[lane] += carry;
            }
        }
    }

    #[inline(always)]
    fn fold(&mut self, block: u64, tally: &mut Tally) -> Result<(), Error> {
        let plan = self.plan;
        let integrated = plan.timeline.needs_integrated_variance();
        let mut value = Lanes::splat(0.0);
        for schedule in &plan.schedules {
            self.returns.forget();
            let paths = Paths {
                rows: &schedule.rows,
                log_spot: &self.log_spot,
                integrated_variance: if integrated { &self.integrated_variance } else { &[] },
                vix: &self.vix,
                returns: &self.returns,
                isa: self.isa,
            };
            for &payoff in &schedule.payoffs {
                value.fill(0.0);
                plan.payoffs[payoff].value(&paths, &mut value);
                if !tally.add(payoff, block, value.sum()) {
                    return Err(Error::NotFinite { payoff });
                }
            }
            for known in schedule.controls.iter().filter(|_| self.with_controls) {
                known.control.evaluate(&paths, &plan.carry, &mut value);
                if !tally.add(known.column, block, value.sum()) {
                    return Err(Error::NotFinite { payoff: known.first_user });
                }
            }
        }
        Ok(())
    }
}
