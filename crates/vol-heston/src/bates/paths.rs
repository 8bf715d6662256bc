//! Heston's paths with jumps laid over them. Each jump has its own time and size, so they add no bias.

use std::ops::Range;

use vol_bs::OptionKind;
use vol_math::{check, normal};
use vol_mc::{Block, LANES, Lanes, MAX_DRAWS, PathModel, ReturnPut, Sampler, Timeline};

use super::model::Bates;
use crate::{Error, HestonPaths};

/// A jump takes one draw for the wait before it, and one for its size.
const DRAWS_A_JUMP: usize = 2;

/// Paths of [`Bates`] at a chosen step of the variance. [`Bates`] is itself a [`PathModel`], at Heston's default step.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct BatesPaths {
    bates: Bates,
    diffusion: HestonPaths,
}

impl BatesPaths {
    /// As [`HestonPaths::new`], with its errors.
    pub fn new(bates: Bates, steps_per_year: u32) -> Result<Self, Error> {
        Ok(Self { bates, diffusion: HestonPaths::new(bates.heston(), steps_per_year)? })
    }

    fn scheme(self, timeline: &Timeline) -> Result<Box<dyn Sampler>, vol_mc::Error> {
        let (diffusion, jumps) = (self.diffusion.scheme(timeline)?, self.bates.jumps());
        if jumps.variance() == 0.0 {
            return Ok(diffusion);
        }
        let times = timeline.times().to_vec();
        let scheme = Scheme {
            bates: self.bates,
            diffusion,
            jump_draws: DRAWS_A_JUMP * most_jumps(jumps.intensity() * times[times.len() - 1]),
            times,
            integrate: timeline.needs_integrated_variance(),
        };
        let allowed = format_args!("at most {MAX_DRAWS}; shorten the trade, or lower jump_intensity");
        check::require("draws in a Bates path", scheme.draws() as f64, scheme.draws() <= MAX_DRAWS, allowed)?;
        Ok(Box::new(scheme))
    }
}

/// A count that fewer than one path in 1e10 exceeds. It is a power of two, so that a bump seldom changes the draws.
fn most_jumps(expected: f64) -> usize {
    ((expected + 7.0 * expected.sqrt() + 8.0) as usize).next_power_of_two()
}

impl PathModel for BatesPaths {
    fn sampler<'a>(&'a self, timeline: &Timeline) -> Result<Box<dyn Sampler + 'a>, vol_mc::Error> {
        self.scheme(timeline)
    }
}

impl PathModel for Bates {
    fn sampler<'a>(&'a self, timeline: &Timeline) -> Result<Box<dyn Sampler + 'a>, vol_mc::Error> {
        BatesPaths { bates: *self, diffusion: HestonPaths::at_default_step(self.heston()) }.scheme(timeline)
    }
}

/// The draws of the jumps come first, then those of the diffusion.
struct Scheme {
    bates: Bates,
    diffusion: Box<dyn Sampler>,
    jump_draws: usize,
    times: Vec<f64>,
    integrate: bool,
}

impl Scheme {
    /// Adds each lane's `amount` to its rows from its `arrival` on.
    #[inline(always)]
    fn add_from(&self, rows: &mut [Lanes], arrival: &Lanes, amount: &Lanes) {
        for (row, &time) in rows.iter_mut().zip(&self.times) {
            for lane in 0..LANES {
                row[lane] += if arrival[lane] < time { amount[lane] } else { 0.0 };
            }
        }
    }

    fn span(&self, steps: &Range<usize>) -> Option<f64> {
        Some(self.times.get(steps.end)? - self.times.get(steps.start)?)
    }
}

impl Sampler for Scheme {
    fn draws(&self) -> usize {
        self.jump_draws + self.diffusion.draws()
    }

    fn sample(&self, draws: &[Lanes<f32>], block: &mut Block<'_>) {
        let (jump_draws, diffusion_draws) = draws.split_at(self.jump_draws);
        self.diffusion.sample(diffusion_draws, block);
        let (jumps, horizon) = (self.bates.jumps(), self.times[self.times.len() - 1]);
        let compensator = jumps.compensator();
        block.isa.run(
            #[inline(always)]
            || {
                for (row, time) in block.log_spot.iter_mut().zip(&self.times) {
                    for lane in 0..LANES {
                        row[lane] -= compensator * time;
                    }
                }
                let [mut arrival, mut size] = [Lanes::splat(0.0); 2];
                for [wait_draws, size_draws] in jump_draws.as_chunks::<DRAWS_A_JUMP>().0 {
                    for lane in 0..LANES {
                        if arrival[lane] < horizon {
                            arrival[lane] -= normal::cdf(wait_draws[lane].into()).ln() / jumps.intensity();
                        }
                        size[lane] = jumps.vol().mul_add(size_draws[lane].into(), jumps.mean());
                    }
                    if arrival.iter().all(|&time| time >= horizon) {
                        break;
                    }
                    self.add_from(block.log_spot, &arrival, &size);
                    if self.integrate {
                        size.iter_mut().for_each(|size| *size *= *size);
                        self.add_from(block.integrated_variance, &arrival, &size);
                    }
                }
            },
        );
    }

    /// The diffusion's first, the wait for the first jump and its size, then the diffusion's others.
    fn directions(&self) -> Vec<Vec<f64>> {
        let padded = |weights: Vec<f64>| std::iter::repeat_n(0.0, self.jump_draws).chain(weights).collect();
        let alone = |draw: usize| (0..self.draws()).map(|index| f64::from(index == draw)).collect();
        let mut diffusive = self.diffusion.directions().into_iter().map(padded);
        diffusive.next().into_iter().chain((0..DRAWS_A_JUMP).map(alone)).chain(diffusive).collect()
    }

    fn total_variance(&self, steps: Range<usize>) -> Option<f64> {
        Some(self.bates.jumps().variance() * self.span(&steps)? + self.diffusion.total_variance(steps)?)
    }

    fn log_contract_variance(&self, steps: Range<usize>) -> Option<f64> {
        Some(self.bates.jumps().log_contract_variance() * self.span(&steps)? + self.diffusion.total_variance(steps)?)
    }

    fn return_puts(&self, puts: &[ReturnPut]) -> Option<f64> {
        let value = |put: &ReturnPut| {
            let window = *self.times.get(put.steps.start)?..=*self.times.get(put.steps.end)?;
            Some(self.bates.forward_smile(window).ok()?.prices(OptionKind::Put, &[put.strike.ln()]).ok()?[0])
        };
        puts.iter().map(value).sum()
    }
}
