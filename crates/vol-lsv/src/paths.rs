//! The fitted scheme on a book's timeline.
//!
//! Paths take the model's own steps whatever the book. A fixing inside a step is drawn from the Brownian bridge, so
//! the law of a trade's fixings does not depend on the other trades.

use std::ops::Range;
use std::sync::OnceLock;

use vol_bs::OptionKind;
use vol_mc::{Block, LANES, Lanes, ReturnPut, Sampler, Timeline, bridge_directions};
use vol_smile::{Surface, variance_swap};

use crate::dynamics::MAX_DRIVERS;
use crate::schedule::Instant;
use crate::scheme::Scheme;
use crate::state::{LOG_SPOT, Row32};
use crate::vix::features::Expectation;

/// The Sobol directions of the spot's motion. The other drivers share what is left of eight.
const SPOT_DIRECTIONS: usize = 5;

/// The VIX at one fixing.
pub(crate) struct Vix {
    pub expectation: Expectation,
    /// Index points to a unit of vol, with the basis.
    pub points: f64,
}

struct Fixing {
    at: Instant,
    /// Inside a step: what the Brownian motions keep of their value at the fixing before, what they take of that at
    /// the step's end, and the size of their own draws.
    bridge: [f32; 3],
    vix: Option<Vix>,
}

pub(crate) struct Paths<'a> {
    scheme: &'a Scheme,
    /// For the means of the controls.
    surface: Option<&'a dyn Surface>,
    times: Vec<f64>,
    fixings: Vec<Fixing>,
    steps: usize,
    /// The motions that are bridged: all of them for the VIX, else the spot's.
    bridged: usize,
    integrates: bool,
    /// The expected variance to each fixing, found when first asked for.
    strips: Vec<OnceLock<Option<f64>>>,
}

impl<'a> Paths<'a> {
    /// `vixes` has an entry for each time of `timeline`, all of which the scheme reaches.
    pub(crate) fn new(
        scheme: &'a Scheme,
        surface: Option<&'a dyn Surface>,
        timeline: &Timeline,
        vixes: Vec<Option<Vix>>,
    ) -> Self {
        let bridged = if vixes.iter().any(Option::is_some) { scheme.factors.drivers } else { 1 };
        let mut before = Instant { step: 0, share: 0.0 };
        let fixing = |(&time, vix): (&f64, Option<Vix>)| {
            let at = scheme.schedule.instant(time);
            let from = if before.step == at.step { before.share } else { 0.0 };
            let taken = (at.share - from) / (1.0 - from);
            before = at;
            Fixing { at, bridge: [1.0 - taken, taken, (taken * (1.0 - at.share)).sqrt()].map(|x| x as f32), vix }
        };
        let fixings = timeline.times().iter().zip(vixes).map(fixing).collect();
        Self {
            scheme,
            surface,
            times: timeline.times().to_vec(),
            fixings,
            steps: before.step + usize::from(before.share > 0.0),
            bridged,
            integrates: timeline.needs_integrated_variance(),
            strips: vec![OnceLock::new(); timeline.times().len()],
        }
    }

    fn strip(&self, fixing: usize) -> Option<f64> {
        let maturity = *self.times.get(fixing)?;
        let total = || Some(maturity * variance_swap(&self.surface?.smile(maturity).ok()?).ok()?.variance);
        if fixing == 0 { Some(0.0) } else { *self.strips[fixing].get_or_init(total) }
    }

    #[inline(always)]
    fn write_vix(&self, row: usize, state: &[Row32], block: &mut Block<'_>) {
        if let Some(Vix { expectation, points }) = &self.fixings[row].vix {
            let vol = block.isa.run(
                #[inline(always)]
                || expectation.vol(state),
            );
            for lane in 0..LANES {
                block.vix[row][lane] = points * f64::from(vol[lane]);
            }
        }
    }

    #[inline(always)]
    fn walk(&self, draws: &[Row32], block: &mut Block<'_>) {
        let drivers = self.scheme.factors.drivers;
        let (draws, mut bridge_draws) = draws.split_at(self.steps * drivers);
        let mut state: Vec<Row32> = self.scheme.factors.today().collect();
        let (mut start, mut accrued, mut row) = (Vec::new(), Lanes::splat(0.0), 0);
        for step in 0..=self.steps {
            while self.fixings.get(row).is_some_and(|fixing| fixing.at == Instant { step, share: 0.0 }) {
                for lane in 0..LANES {
                    block.log_spot[row][lane] = state[LOG_SPOT][lane].into();
                }
                if self.integrates {
                    block.integrated_variance[row] = accrued;
                }
                self.write_vix(row, &state, block);
                row += 1;
            }
            if step == self.steps {
                break;
            }
            let draws = &draws[step * drivers..][..drivers];
            self.scheme.begin(step, &mut state);
            let inside = self.fixings[row..].iter().take_while(|fixing| fixing.at.step == step).count();
            if self.fixings[row..row + inside].iter().any(|fixing| fixing.vix.is_some()) {
                start.clone_from(&state);
            }
            let log_spot = state[LOG_SPOT];
            let deviation = self.scheme.take(step, &mut state, draws);
            if inside > 0 {
                let mut motions = [Lanes::splat(0.0_f32); MAX_DRIVERS];
                for fixing in &self.fixings[row..row + inside] {
                    let (fresh, [kept, taken, size]) = (bridge_draws.split_off(..self.bridged), fixing.bridge);
                    for ((motion, end), fresh) in motions.iter_mut().zip(draws).zip(fresh.unwrap_or_default()) {
                        for lane in 0..LANES {
                            motion[lane] = fresh[lane].mul_add(size, end[lane].mul_add(taken, motion[lane] * kept));
                        }
                    }
                    let drift = -0.5 * fixing.at.share as f32;
                    for lane in 0..LANES {
                        let moved = deviation[lane].mul_add(drift, motions[0][lane]);
                        block.log_spot[row][lane] = deviation[lane].mul_add(moved, log_spot[lane]).into();
                    }
                    if self.integrates {
                        block.integrated_variance[row] = accrue(&accrued, &deviation, fixing.at.share);
                    }
                    if fixing.vix.is_some() {
                        let mut seen = start.clone();
                        self.scheme.take(step, &mut seen, &motions[..drivers]);
                        self.write_vix(row, &seen, block);
                    }
                    row += 1;
                }
            }
            if self.integrates {
                accrued = accrue(&accrued, &deviation, 1.0);
            }
        }
    }
}

#[inline(always)]
fn accrue(accrued: &Lanes, deviation: &Row32, share: f64) -> Lanes {
    let mut later = *accrued;
    for lane in 0..LANES {
        later[lane] = f64::from(deviation[lane] * deviation[lane]).mul_add(share, later[lane]);
    }
    later
}

impl Sampler for Paths<'_> {
    fn draws(&self) -> usize {
        let inside = self.fixings.iter().filter(|fixing| fixing.at.share > 0.0).count();
        self.steps * self.scheme.factors.drivers + inside * self.bridged
    }

    fn sample(&self, draws: &[Row32], block: &mut Block<'_>) {
        block.isa.run(
            #[inline(always)]
            || self.walk(draws, block),
        );
    }

    /// From the steps alone, so that a refit keeps the meaning of each draw.
    fn directions(&self) -> Vec<Vec<f64>> {
        let drivers = self.scheme.factors.drivers;
        let lengths: Vec<f64> = (0..self.steps).map(|step| self.scheme.schedule.length(step)).collect();
        let modes = bridge_directions(&lengths, SPOT_DIRECTIONS);
        let on_driver = |driver: usize, mode: &[f64]| {
            let mut direction = vec![0.0; self.draws()];
            direction[driver..].iter_mut().step_by(drivers).zip(mode).for_each(|(weight, own)| *weight = *own);
            direction
        };
        let others = |mode: usize| (1..drivers).map(move |driver| (driver, mode));
        let order = [(0, 0), (0, 1)].into_iter().chain(others(0)).chain((2..SPOT_DIRECTIONS).map(|mode| (0, mode)));
        order.chain(others(1)).filter_map(|(driver, mode)| Some(on_driver(driver, modes.get(mode)?))).collect()
    }

    /// The surface's, which the model is fitted to. So the control also takes out that part of the fit's own error.
    fn total_variance(&self, steps: Range<usize>) -> Option<f64> {
        Some(self.strip(steps.end)? - self.strip(steps.start)?)
    }

    /// Known for returns from today, which are the surface's options.
    fn return_puts(&self, puts: &[ReturnPut]) -> Option<f64> {
        let price = |ReturnPut { steps, strike, .. }: &ReturnPut| {
            let smile = self.surface.filter(|_| steps.start == 0)?.smile(*self.times.get(steps.end)?).ok()?;
            Some(smile.price(OptionKind::Put, strike.ln()))
        };
        puts.iter().map(price).sum()
    }
}
