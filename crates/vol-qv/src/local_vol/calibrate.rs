//! The vol of each step, chosen so that the steps themselves reprice the surface.
//!
//! Dupire's vol in a log-Euler step is biased in proportion to the step, and badly so on a surface fitted to quotes,
//! whose local vol is rough. So the law of the simulated spot is carried forward on a grid, and each step's vol starts
//! from Dupire's and is corrected to take that law to the surface's next prices. Errors then do not build up.

use std::sync::Arc;

use vol_math::check;
use vol_smile::{Smile, Surface};

use super::grid::{Grid, HALF, Kernel, NODES, Row};
use crate::Error;
use crate::vol_swap::atm_total_vol;

/// The surface is read at times at most this ratio apart, with total variance linear in between.
const READING_RATIO: f64 = 1.1;
/// The grid's scale in at-the-money deviations, and how far that may fall before the grid is widened.
const GRID_SCALE: [f64; 2] = [3.6, 2.4];
/// Options worth less than this share of their bound say nothing of local vol, which is held flat beyond them.
const LEAST_PRICE: f64 = 1e-10;
const CORRECTIONS: usize = 2;
/// The most variance in one step, beyond which its time value is no longer Bachelier's.
const MAX_STEP_VARIANCE: f64 = 0.25;

/// One step of a path: its deviation at each node of a grid.
pub(super) struct Step {
    pub(super) inverse_scale: f32,
    pub(super) total_vols: [f32; NODES],
    /// The largest error in an option's price after this step, over the at-the-money price, and its log-moneyness.
    pub(super) miss: (f64, f64),
}

/// The smile's total variance at each node, held flat from where its options are worthless.
fn read(smile: &dyn Smile, grid: &Grid) -> Result<Row, Error> {
    let mut row = [smile.total_variance(0.0); NODES];
    for side in [-1, 1] {
        let (mut held, mut worthless) = (row[HALF], false);
        for i in (1..=HALF as isize).map(|n| HALF.wrapping_add_signed(side * n)) {
            if !worthless && grid.live.contains(&i) {
                let found = check::non_negative("the surface's total variance", smile.total_variance(grid.k[i]))?;
                held = if found > 0.0 { found } else { held };
                worthless = (grid.k[i].abs() - 0.5 * found).max(0.0).powi(2) >= 50.0 * found;
            }
            row[i] = held;
        }
    }
    Ok(row)
}

fn smoothed(row: &Row) -> Row {
    std::array::from_fn(|i| 0.25 * (row[i.saturating_sub(1)] + 2.0 * row[i] + row[(i + 1).min(NODES - 1)]))
}

/// Dupire's variance over a step in which total variance goes from `before` to `after`. Its two parts are smoothed,
/// so that the grid resolves their ratio.
fn dupire(grid: &Grid, before: &Row, after: &Row) -> Row {
    let (k, w) = (&grid.k, |i: usize| 0.5 * (before[i] + after[i]));
    let density_ratio = std::array::from_fn(|i| {
        let i = i.clamp(1, NODES - 2);
        let (below, above) = (k[i] - k[i - 1], k[i + 1] - k[i]);
        let (left, right) = ((w(i) - w(i - 1)) / below, (w(i + 1) - w(i)) / above);
        let slope = (above * left + below * right) / (below + above);
        let ratio = (1.0 - 0.5 * k[i] * slope / w(i)).powi(2) - 0.25 * slope * slope * (1.0 / w(i) + 0.25);
        ratio + (right - left) / (below + above)
    });
    let growth = std::array::from_fn(|i| after[i] - before[i]);
    let (growth, density_ratio) = (smoothed(&smoothed(&growth)), smoothed(&smoothed(&density_ratio)));
    std::array::from_fn(|i| growth[i] / density_ratio[i].max(1e-3))
}

/// The law of the simulated spot, as its option prices.
struct Law {
    grid: Grid,
    prices: Row,
    kernel: Kernel,
}

impl Law {
    /// Takes one step of `years`, over which the surface's total variance goes from `before` to `after`.
    fn advance(&mut self, years: f64, [before, after]: [&Row; 2]) -> Step {
        let grid = &self.grid;
        let (targets, probabilities) = (grid.prices(after), grid.probabilities(&self.prices));
        let known = |i: &usize| grid.exceeds(*i, targets[*i], LEAST_PRICE);
        let low = (0..HALF).rev().take_while(known).last().unwrap_or(HALF);
        let high = (HALF..NODES).take_while(known).last().unwrap_or(HALF);
        let most = (check::MAX_VOL.powi(2) * years).min(MAX_STEP_VARIANCE);
        let bounded =
            |row: &Row| -> Row { std::array::from_fn(|i| row[i.clamp(low, high)].max(1e-9 * after[HALF]).min(most)) };

        // From a point, a lognormal step can match only the money.
        let from_a_point = before[HALF] == 0.0;
        let mut variances = bounded(&if from_a_point { [after[HALF]; NODES] } else { dupire(grid, before, after) });
        for _ in 0..if from_a_point { 0 } else { CORRECTIONS } {
            let gains = self.kernel.apply(grid, &probabilities, &variances);
            let ratio = |i: usize| ((targets[i] - self.prices[i]) / gains[i]).clamp(-4.0, 6.0);
            let ratios = std::array::from_fn(|i| if gains[i] > 0.0 && known(&i) { ratio(i) } else { 1.0 });
            self.kernel.rescale(grid, &ratios, &mut variances);
            variances = bounded(&variances);
        }
        let gains = self.kernel.apply(grid, &probabilities, &variances);
        self.prices.iter_mut().zip(gains).for_each(|(price, gain)| *price += gain);
        let misses = grid.live.clone().map(|i| ((self.prices[i] - targets[i]).abs() / targets[HALF], grid.k[i]));
        Step {
            inverse_scale: grid.scale.recip() as f32,
            total_vols: variances.map(|variance| variance.sqrt() as f32),
            miss: misses.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default(),
        }
    }
}

/// The steps between `times`, which rise from zero. The surface is read on both sides of each of `marks`.
pub(super) fn calibrate(surface: &dyn Surface, times: &[f64], marks: &[f64]) -> Result<Vec<Step>, Error> {
    let last = times.len() - 1;
    let mut marked = vec![false; times.len()];
    for &mark in marks.iter().filter(|&&mark| mark <= times[last]) {
        marked[times.partition_point(|&time| time < mark)] = true;
        marked[times.partition_point(|&time| time <= mark).saturating_sub(1)] = true;
    }
    let mut law = Law { grid: Grid::new(1e-12), prices: [0.0; NODES], kernel: Kernel::default() };
    let (mut steps, mut earlier) = (Vec::with_capacity(last), [0.0; NODES]);
    let mut earlier_smile: Option<Arc<dyn Smile>> = None;
    while steps.len() < last {
        let start = steps.len();
        let end = (start + 1..last).find(|&i| marked[i] || times[i + 1] > READING_RATIO * times[start]).unwrap_or(last);
        let smile = surface.smile(times[end])?;
        let deviation = atm_total_vol(&smile)?;
        if law.grid.scale < GRID_SCALE[1] * deviation {
            let grid = Grid::new(GRID_SCALE[0] * deviation);
            if let Some(smile) = &earlier_smile {
                (law.prices, earlier) = (grid.carry(&law.grid, &law.prices), read(smile, &grid)?);
            }
            law.grid = grid;
        }
        let later = read(&smile, &law.grid)?;
        let at = |time: f64| -> Row {
            let share = (time - times[start]) / (times[end] - times[start]);
            std::array::from_fn(|i| earlier[i] + share * (later[i] - earlier[i]))
        };
        for pair in times[start..=end].windows(2) {
            steps.push(law.advance(pair[1] - pair[0], [&at(pair[0]), &at(pair[1])]));
        }
        (earlier, earlier_smile) = (later, Some(smile));
    }
    Ok(steps)
}
