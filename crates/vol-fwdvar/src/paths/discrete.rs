//! Paths of the discrete setting: one slice after another.

use std::ops::Range;
use std::sync::OnceLock;

use vol_math::{check, simd};
use vol_mc::{Block, Error, LANES, Lanes, MAX_DRAWS, ReturnPut, Sampler, Timeline};

use super::factor_steps::FactorSteps;
use super::fine::FineSlice;
use super::layout::{self, Step};
use crate::slice::{Mixture, SliceTable};
use crate::{Bergomi, Slices};

/// Fine steps a slice, up to a tilt of [`STEEP`]. Beyond, they grow as the square of the tilt.
const FINE_STEPS: f64 = 20.0;
const STEEP: f64 = 0.5;
/// About the steepest slope of the log of the local vol that a unit of bend adds.
const TILT_PER_BEND: f64 = 0.3;

struct Slice<'a> {
    table: &'a SliceTable,
    length: f64,
    total_variance: f64,
    /// The mean of the log of the swap's total vol.
    mean_log_vol: f64,
    steps: Vec<Step>,
    mixture: OnceLock<Mixture>,
}

pub(super) struct Discrete<'a> {
    slices: Vec<Slice<'a>>,
    factors: FactorSteps,
    /// For each row of the timeline, the slice that starts there.
    starts: Vec<Option<usize>>,
    integrate: bool,
}

impl<'a> Discrete<'a> {
    pub(super) fn new(model: &'a Bergomi, slices: &Slices, timeline: &Timeline) -> Result<Self, Error> {
        let (times, integrate) = (timeline.times(), timeline.needs_integrated_variance());
        let ends = layout::boundaries(times, slices.period);
        let system = model.factors().system(ends.len() - 1)?;
        let (mut all, mut draws) = (Vec::new(), 0);
        for (index, pair) in ends.windows(2).enumerate() {
            let (table, length) = (model.table(index), pair[1] - pair[0]);
            let total_variance = length * model.curve().forward_variance(pair[0]..=pair[1]);
            let mut steps = layout::steps(times, pair[0], pair[1], length / slices.steps.unwrap_or(1) as f64);
            if (steps.len() > 1 || integrate) && !table.is_lognormal() {
                let shape = table.shape(0.5 * total_variance.ln());
                let steepness = ((shape.tilt.abs() + TILT_PER_BEND * shape.bend.abs()) / STEEP).powi(2).ceil();
                let count = (FINE_STEPS * steepness.max(1.0)).max(slices.steps.unwrap_or(1) as f64);
                steps = layout::steps(times, pair[0], pair[1], length / count);
            }
            draws += steps.len() + 1;
            check::within("number of draws a path", draws as f64, 0.0..=MAX_DRAWS as f64)?;
            all.push(Slice { table, length, total_variance, mean_log_vol: 0.0, steps, mixture: OnceLock::new() });
        }
        let lengths: Vec<Vec<f64>> =
            all.iter().map(|slice| slice.steps.iter().map(|step| step.length).collect()).collect();
        let factors = FactorSteps::new(&system, &lengths, |index| system.loading(index, 0.0));
        for (slice, interval) in all.iter_mut().zip(&factors.intervals) {
            slice.mean_log_vol = 0.5 * slice.total_variance.ln() - 0.25 * interval.log_variance;
        }
        let starts = times.iter().map(|time| ends.binary_search_by(|end| end.total_cmp(time)).ok()).collect();
        Ok(Self { slices: all, factors, starts, integrate })
    }

    /// The slices that make up `steps` exactly.
    fn spanned(&self, steps: &Range<usize>) -> Option<Range<usize>> {
        Some((*self.starts.get(steps.start)?)?..(*self.starts.get(steps.end)?)?)
    }
}

#[inline(always)]
fn write_sum(target: &mut Lanes, start: &Lanes, change: &Lanes<f32>) {
    for lane in 0..LANES {
        target[lane] = start[lane] + f64::from(change[lane]);
    }
}

#[inline(always)]
fn add(sum: &mut Lanes, change: &Lanes<f32>) {
    for lane in 0..LANES {
        sum[lane] += f64::from(change[lane]);
    }
}

impl Sampler for Discrete<'_> {
    fn draws(&self) -> usize {
        self.factors.draws()
    }

    fn sample(&self, draws: &[Lanes<f32>], block: &mut Block<'_>) {
        block.isa.run(
            #[inline(always)]
            || {
                let (mut log_spot, mut accrued) = (Lanes::splat(0.0), Lanes::splat(0.0));
                self.factors.walk(
                    draws,
                    #[inline(always)]
                    |index, log_vol, draws| {
                        let slice = &self.slices[index];
                        for lane in 0..LANES {
                            log_vol[lane] = simd::min(log_vol[lane] + slice.mean_log_vol as f32, 10.0);
                        }
                        if let ([step], false) = (&slice.steps[..], self.integrate) {
                            add(&mut log_spot, &slice.table.step(log_vol, &draws[0]));
                            if let Some(row) = step.row {
                                block.log_spot[row] = log_spot;
                            }
                            return;
                        }
                        let (mut fine, mut variance) = (FineSlice::new(slice.table, log_vol), Lanes::splat(0.0));
                        for (step, draw) in slice.steps.iter().zip(draws) {
                            let length = (step.length / slice.length) as f32;
                            if self.integrate {
                                fine.accrue(0.5 * length, &mut variance);
                            }
                            fine.advance(length, draw);
                            if self.integrate {
                                fine.accrue(0.5 * length, &mut variance);
                            }
                            if let Some(row) = step.row {
                                write_sum(&mut block.log_spot[row], &log_spot, &fine.log_return());
                                if self.integrate {
                                    write_sum(&mut block.integrated_variance[row], &accrued, &variance);
                                }
                            }
                        }
                        add(&mut log_spot, &fine.log_return());
                        add(&mut accrued, &variance);
                    },
                );
            },
        );
    }

    fn directions(&self) -> Vec<Vec<f64>> {
        self.factors.directions()
    }

    fn total_variance(&self, steps: Range<usize>) -> Option<f64> {
        Some(self.slices.get(self.spanned(&steps)?)?.iter().map(|slice| slice.total_variance).sum())
    }

    fn return_puts(&self, puts: &[ReturnPut]) -> Option<f64> {
        let single = |put: &ReturnPut| {
            self.spanned(&put.steps).filter(|range| range.len() == 1).map(|range| (range.start, put.strike))
        };
        let puts: Vec<(usize, f64)> = puts.iter().map(single).collect::<Option<_>>()?;
        let table = |index: usize| self.slices[index].table;
        let run_value = |run: &[(usize, f64)]| {
            let mut sum = Mixture::EMPTY;
            for &(index, _) in run {
                let (slice, variance) = (&self.slices[index], 0.25 * self.factors.intervals[index].log_variance);
                sum.add(slice.mixture.get_or_init(|| Mixture::lognormal(slice.mean_log_vol, variance)));
            }
            sum.put(table(run[0].0), run[0].1)
        };
        Some(puts.chunk_by(|a, b| a.1 == b.1 && std::ptr::eq(table(a.0), table(b.0))).map(run_value).sum())
    }
}
