use std::ops::Range;

use vol_bs::OptionKind;
use vol_math::check;
use vol_mc::{Block, LANES, Lanes, MAX_DRAWS, PathModel, ReturnPut, Sampler, Timeline, bridge_directions};

use crate::parameters::{Window, decay_means};
use crate::quadratic_exponential::{MAX_ETA_STEP, State, Step};
use crate::{Error, Heston, HestonParameters};

/// The default step is a trading day times a power of two, so that daily fixings fall on it.
const COARSEST: u32 = 63;
const FINEST: u32 = 4032;
/// The fewest steps from today to the last fixing.
const MIN_STEPS: f64 = 32.0;
/// The root of the integrated variance feels what happens near zero variance far more than the spot does.
const INTEGRAL_REFINEMENT: f64 = 4.0;
/// Sums over this many steps are kept in single precision.
const STEPS_A_SUM: usize = 16;

/// Paths of Heston by the martingale-corrected quadratic-exponential scheme, at a chosen step.
///
/// [`Heston`] is itself a [`PathModel`], at [`Heston::steps_per_year`]. Choose the step to measure the bias, or to give
/// a model and its bumped copies the same draws.
///
/// ```
/// use vol_heston::{Heston, HestonParameters, HestonPaths};
///
/// let heston = Heston::new(HestonParameters { v0: 0.04, kappa: 1.15, theta: 0.04, eta: 0.39, rho: -0.64 })?;
/// let finer = HestonPaths::new(heston, 4 * heston.steps_per_year())?;
/// # Ok::<(), vol_heston::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct HestonPaths {
    heston: Heston,
    steps_per_year: u32,
}

impl Heston {
    /// The steps a year that this model takes as a [`PathModel`]: more for a fast or a wild variance.
    pub fn steps_per_year(&self) -> u32 {
        let HestonParameters { kappa, eta, .. } = self.parameters();
        let variance = self.parameters().mean_variance(Window { start: 0.0, span: 0.25 });
        let wanted = (6.0 * kappa).max(2.0 * eta / MAX_ETA_STEP).max(6.0 * eta * eta / variance);
        let doublings = (wanted.min(FINEST.into()) / f64::from(COARSEST)).log2().ceil().max(0.0);
        COARSEST << doublings as u32
    }
}

impl HestonPaths {
    pub(crate) fn at_default_step(heston: Heston) -> Self {
        Self { heston, steps_per_year: heston.steps_per_year() }
    }

    /// Cuts the time between fixings into equal steps of at most `1 / steps_per_year`, and takes at least 32 in all.
    /// A book that needs the integrated variance gets four times as many, up to 4032 a year.
    ///
    /// # Errors
    /// [`Error::Parameter`] if `steps_per_year` is less than `kappa`, `10 eta` or 1, where the scheme fails.
    pub fn new(heston: Heston, steps_per_year: u32) -> Result<Self, Error> {
        let HestonParameters { kappa, eta, .. } = heston.parameters();
        let (least, steps) = (kappa.max(eta / MAX_ETA_STEP).max(1.0), f64::from(steps_per_year));
        check::require("steps_per_year", steps, steps >= least, format_args!("at least {least} for this model"))?;
        Ok(Self { heston, steps_per_year })
    }

    pub(crate) fn scheme(self, timeline: &Timeline) -> Result<Box<dyn Sampler>, vol_mc::Error> {
        let times = timeline.times().to_vec();
        let refinement = if timeline.needs_integrated_variance() { INTEGRAL_REFINEMENT } else { 1.0 };
        let rate = f64::from(self.steps_per_year);
        let rate = rate.max((refinement * rate).min(FINEST.into()));
        let rate = rate.max(refinement * MIN_STEPS / times[times.len() - 1]);
        let interval = |pair: &[f64]| {
            // A length that rounding has put just over a whole number of steps does not get one more.
            let steps = ((pair[1] - pair[0]) * rate - 1e-3).ceil().max(1.0);
            Interval { steps: steps as usize, step: Step::new(self.heston.parameters(), (pair[1] - pair[0]) / steps) }
        };
        let intervals = times.windows(2).map(interval).collect();
        let scheme = Scheme { heston: self.heston, intervals, times, integrate: timeline.needs_integrated_variance() };
        let allowed = format_args!("at most {MAX_DRAWS}; shorten the trade, or take fewer steps a year");
        check::require("draws in a Heston path", scheme.draws() as f64, scheme.draws() <= MAX_DRAWS, allowed)?;
        Ok(Box::new(scheme))
    }
}

impl PathModel for HestonPaths {
    fn sampler<'a>(&'a self, timeline: &Timeline) -> Result<Box<dyn Sampler + 'a>, vol_mc::Error> {
        self.scheme(timeline)
    }
}

impl PathModel for Heston {
    fn sampler<'a>(&'a self, timeline: &Timeline) -> Result<Box<dyn Sampler + 'a>, vol_mc::Error> {
        HestonPaths::at_default_step(*self).scheme(timeline)
    }
}

/// The time from one fixing to the next. It takes a draw for each step of the variance and then one for the spot,
/// whose own moves are Gaussian given the variance's path.
struct Interval {
    steps: usize,
    step: Step,
}

struct Scheme {
    heston: Heston,
    times: Vec<f64>,
    intervals: Vec<Interval>,
    integrate: bool,
}

/// What a draw drives.
struct Draw {
    is_spot: bool,
    time: f64,
    /// The expected variance over its step or interval.
    variance: f64,
}

impl Scheme {
    fn layout(&self) -> Vec<Draw> {
        let mut layout = Vec::new();
        for (interval, pair) in self.intervals.iter().zip(self.times.windows(2)) {
            let draw = |is_spot, start, span| {
                let variance = span * self.heston.parameters().mean_variance(Window { start, span });
                Draw { is_spot, time: start + 0.5 * span, variance }
            };
            let length = (pair[1] - pair[0]) / interval.steps as f64;
            layout.extend((0..interval.steps).map(|i| draw(false, pair[0] + i as f64 * length, length)));
            layout.push(draw(true, pair[0], pair[1] - pair[0]));
        }
        layout
    }

    fn window(&self, steps: &Range<usize>) -> Option<std::ops::RangeInclusive<f64>> {
        Some(*self.times.get(steps.start)?..=*self.times.get(steps.end)?)
    }
}

impl Sampler for Scheme {
    fn draws(&self) -> usize {
        self.intervals.iter().map(|interval| interval.steps + 1).sum()
    }

    fn sample(&self, mut draws: &[Lanes<f32>], block: &mut Block<'_>) {
        block.isa.run(
            #[inline(always)]
            || {
                let (variance, zero) = (Lanes::splat(self.heston.parameters().v0 as f32), Lanes::splat(0.0));
                let mut state = State { variance, log_spot: zero, integral: zero };
                let (mut log_spot, mut accrued) = (Lanes::splat(0.0), Lanes::splat(0.0));
                for (index, Interval { steps, step }) in self.intervals.iter().enumerate() {
                    let (variance_draws, spot_draws) = (&draws[..*steps], &draws[*steps]);
                    draws = &draws[steps + 1..];
                    let mut integral = Lanes::splat(0.0);
                    for run in variance_draws.chunks(STEPS_A_SUM) {
                        (state.log_spot, state.integral) = (zero, zero);
                        for z in run {
                            step.advance(&mut state, z);
                        }
                        for lane in 0..LANES {
                            log_spot[lane] += f64::from(state.log_spot[lane]);
                            integral[lane] += f64::from(state.integral[lane]);
                        }
                    }
                    for lane in 0..LANES {
                        let variance = (step.independent * integral[lane]) as f32;
                        log_spot[lane] += f64::from(variance.sqrt().mul_add(spot_draws[lane], -0.5 * variance));
                    }
                    block.log_spot[index + 1] = log_spot;
                    if self.integrate {
                        for lane in 0..LANES {
                            accrued[lane] += integral[lane];
                        }
                        block.integrated_variance[index + 1] = accrued;
                    }
                }
            },
        );
    }

    /// The final spot, the integrated variance, then the slowest modes of each Brownian motion.
    fn directions(&self) -> Vec<Vec<f64>> {
        let HestonParameters { kappa, rho, .. } = self.heston.parameters();
        let (layout, horizon) = (self.layout(), self.times[self.times.len() - 1]);
        let along =
            |weight: &dyn Fn(&Draw) -> f64| layout.iter().map(|draw| weight(draw) * draw.variance.sqrt()).collect();
        let response = |left: f64| left * decay_means(kappa * left)[0];
        let mut directions = vec![
            along(&|draw| if draw.is_spot { (1.0 - rho * rho).sqrt() } else { rho }),
            along(&|draw| if draw.is_spot { 0.0 } else { response(horizon - draw.time) }),
        ];
        for (is_spot, modes) in [(false, 0..4), (true, 1..3)] {
            let variances: Vec<f64> =
                layout.iter().map(|draw| if draw.is_spot == is_spot { draw.variance } else { 0.0 }).collect();
            directions.extend(bridge_directions(&variances, modes.end).into_iter().skip(modes.start));
        }
        directions
    }

    fn total_variance(&self, steps: Range<usize>) -> Option<f64> {
        let window = self.window(&steps)?;
        let span = window.end() - window.start();
        if span == 0.0 { Some(0.0) } else { Some(span * self.heston.variance_swap(window).ok()?) }
    }

    fn return_puts(&self, puts: &[ReturnPut]) -> Option<f64> {
        let value = |put: &ReturnPut| {
            let smile = self.heston.forward_smile(self.window(&put.steps)?).ok()?;
            Some(smile.prices(OptionKind::Put, &[put.strike.ln()]).ok()?[0])
        };
        puts.iter().map(value).sum()
    }
}
