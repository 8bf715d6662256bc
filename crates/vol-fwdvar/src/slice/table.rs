//! One skew's slices at every vol: their shapes for fine steps, and their quantiles for one step a period.

use std::fmt;

use vol_math::simd;
use vol_math::{ParameterError, check};
use vol_mc::{LANES, Lanes};

use super::law::{self, CELLS, Laws, Mixture, Quantiles, SCORE_REACH, SCORE_STEP};
use super::shape::{Cev, Shape};
use super::solve::{Solver, Target};
use crate::{Error, Skew};

/// Slices are calibrated at this many total vols, evenly in their log from 0.002 to 2. Below, the shape stays put. The
/// last is lognormal, as are all above: a skew means little at such a vol.
const KNOTS: usize = 32;
const LOWEST_LOG_VOL: f64 = -6.2;
const HIGHEST_LOG_VOL: f64 = 0.7;
/// A row lies on each knot and between each two.
const ROWS: usize = 2 * KNOTS - 1;
const ROW_STEP: f64 = (HIGHEST_LOG_VOL - LOWEST_LOG_VOL) / (ROWS - 1) as f64;

pub(crate) struct SliceTable {
    lognormal: bool,
    convex: bool,
    shapes: Vec<Shape>,
    /// The log return is `s q - s² / 2` for the swap's total vol `s`. These are `q`: each has mean zero, so any blend of
    /// them keeps the variance swap.
    rows: Vec<Quantiles>,
    /// The bilinear coefficients of each cell, side by side so that a lane needs one load.
    cells: Vec<[f32; 4]>,
    laws: Laws,
}

fn row_vol(row: usize) -> f64 {
    (LOWEST_LOG_VOL + row as f64 * ROW_STEP).exp()
}

/// The row below a log total vol, and the share of the way to the next.
#[inline(always)]
fn locate(log_vol: f64) -> (usize, f64) {
    let place = ((log_vol - LOWEST_LOG_VOL) / ROW_STEP).clamp(0.0, (ROWS - 1) as f64);
    let row = (place as usize).min(ROWS - 2);
    (row, place - row as f64)
}

/// The target at each total vol. The skew at `todays_vol`, or at the reference of a proportional one, must be in reach.
fn targets(period: f64, skew: &Skew, convexity: f64, todays_vol: f64) -> Result<Vec<Target>, Error> {
    let root = period.sqrt();
    let fixed = |vol: f64| -> Result<Target, ParameterError> {
        let value = if let Skew::Rule(rule) = skew { rule(vol) } else { skew.level().unwrap_or_default() };
        let in_range = value.abs() <= 1.0 || matches!(skew, Skew::Rule(_));
        check::require("skew", value, in_range, "a fraction from -1 to 1, not a percent (write 0.05 for 5%)")?;
        Ok(Target { fixed: value * root, per_atm_vol: 0.0, convexity })
    };
    let vol = if let Skew::Proportional { vol, .. } = *skew {
        check::within("vol", vol, 1e-4..=check::MAX_VOL)?
    } else {
        todays_vol
    };
    let (reference, total_vol) = (fixed(vol)?, (vol * root).max(row_vol(0)));
    if reference.fixed != 0.0 || convexity != 0.0 {
        let highest = row_vol(ROWS - 3) / root;
        let allowed = format_args!("at most {highest:.2} for a skew over a period of {period:.4}; shorten the period");
        check::require("vol", vol, vol <= highest, allowed)?;
        let solved = Solver::new().solve(total_vol, reference, Solver::guess(total_vol, reference));
        let allowed = format_args!("nearer 0: no slice of period {period:.4} is that steep at a vol of {vol:.4}");
        check::require("skew", reference.fixed / root, solved.met_skew(), allowed)?;
        if let Skew::Proportional { .. } = skew {
            return Ok(vec![
                Target {
                    fixed: 0.0,
                    per_atm_vol: reference.fixed / solved.lattice.implied_vol(0.0),
                    convexity
                };
                KNOTS - 1
            ]);
        }
    }
    Ok((0..KNOTS - 1).map(|knot| fixed(row_vol(2 * knot) / root)).collect::<Result<_, _>>()?)
}

/// The weights on the knots that give a row: cubic between inner knots, linear beside the two ends.
fn blend(row: usize) -> Vec<(usize, f64)> {
    let knot = row / 2;
    if row.is_multiple_of(2) {
        vec![(knot, 1.0)]
    } else if (1..KNOTS - 3).contains(&knot) {
        vec![(knot - 1, -0.0625), (knot, 0.5625), (knot + 1, 0.5625), (knot + 2, -0.0625)]
    } else {
        vec![(knot, 0.5), (knot + 1, 0.5)]
    }
}

impl SliceTable {
    pub(crate) fn new(period: f64, skew: &Skew, convexity: f64, todays_vol: f64) -> Result<Self, Error> {
        let targets = targets(period, skew, convexity, todays_vol)?;
        let lognormal =
            convexity == 0.0 && targets.iter().all(|target| target.fixed == 0.0 && target.per_atm_vol == 0.0);
        let scores: Quantiles = std::array::from_fn(|node| node as f64 * SCORE_STEP - SCORE_REACH);
        let mut table = Self {
            lognormal,
            convex: convexity != 0.0,
            shapes: vec![Shape::LOGNORMAL; ROWS],
            rows: vec![scores; ROWS],
            cells: Vec::new(),
            laws: Laws::new(),
        };
        if lognormal {
            return Ok(table);
        }
        let mut knots = vec![(Shape::LOGNORMAL, scores); KNOTS];
        let mut solver = Solver::new();
        for (knot, &target) in targets.iter().enumerate() {
            let vol = row_vol(2 * knot);
            let guess = match &knots[..knot] {
                [.., (a, _), (b, _), (c, _)] => Shape {
                    tilt: a.tilt + 3.0 * (c.tilt - b.tilt),
                    start_share: a.start_share + 3.0 * (c.start_share - b.start_share),
                    ..*c
                },
                [.., (last, _)] => *last,
                [] => Solver::guess(vol, target),
            };
            let solved = solver.solve(vol, target, guess);
            let values = solved.lattice.quantiles(scores.into_iter());
            // A chord lies above a convex curve by a twelfth of the second difference, on average.
            let curvature = |node: usize| values[node - 1] - 2.0 * values[node] + values[node + 1];
            knots[knot] = (
                solved.shape,
                std::array::from_fn(|node| {
                    (values[node] - curvature(node.clamp(1, CELLS - 1)) / 12.0) / vol + 0.5 * vol
                }),
            );
        }
        for row in 0..ROWS - 1 {
            let (mut shape, mut quantiles) = (Shape { tilt: 0.0, start_share: 0.0, bend: 0.0 }, [0.0; CELLS + 1]);
            for (knot, weight) in blend(row) {
                shape.tilt += weight * knots[knot].0.tilt;
                shape.start_share += weight * knots[knot].0.start_share;
                shape.bend += weight * knots[knot].0.bend;
                quantiles.iter_mut().zip(&knots[knot].1).for_each(|(sum, value)| *sum += weight * value);
            }
            law::normalise(&mut quantiles, row_vol(row));
            (table.shapes[row], table.rows[row]) = (shape, quantiles);
        }
        let cell = |low: &[f64], high: &[f64]| {
            [low[0], low[1] - low[0], high[0] - low[0], high[1] - high[0] - low[1] + low[0]].map(|x| x as f32)
        };
        table.cells = Vec::with_capacity((ROWS - 1) * CELLS);
        for pair in table.rows.windows(2) {
            table.cells.extend(pair[0].windows(2).zip(pair[1].windows(2)).map(|(low, high)| cell(low, high)));
        }
        Ok(table)
    }

    pub(crate) fn is_lognormal(&self) -> bool {
        self.lognormal
    }

    pub(crate) fn is_convex(&self) -> bool {
        self.convex
    }

    /// The shape at the log of the swap's total vol.
    #[inline(always)]
    pub(crate) fn shape(&self, log_vol: f64) -> Shape {
        let (row, share) = locate(log_vol);
        let (low, high) = (self.shapes[row], self.shapes[row + 1]);
        Shape {
            tilt: low.tilt + share * (high.tilt - low.tilt),
            start_share: low.start_share + share * (high.start_share - low.start_share),
            bend: low.bend + share * (high.bend - low.bend),
        }
    }

    pub(crate) fn cev(&self, vol: f64, period: f64) -> Cev {
        let total_vol = vol * period.sqrt();
        let shape = self.shape(total_vol.ln());
        Cev { sigma0: shape.start_share * vol, beta: 1.0 + shape.tilt / (shape.start_share * total_vol) }
    }

    fn quantiles(&self, log_vol: f64) -> Quantiles {
        let (row, share) = locate(log_vol);
        std::array::from_fn(|node| self.rows[row][node] + share * (self.rows[row + 1][node] - self.rows[row][node]))
    }

    /// The period's log return on each path, from the log of the swap's total vol and the period's normal draw.
    #[inline(always)]
    pub(crate) fn step(&self, log_vol: &Lanes<f32>, draw: &Lanes<f32>) -> Lanes<f32> {
        let mut value = *draw;
        if !self.lognormal {
            self.look_up(log_vol, &mut value);
        }
        for lane in 0..LANES {
            let total_vol = simd::exp_f32(log_vol[lane]);
            value[lane] = total_vol * total_vol.mul_add(-0.5, value[lane]);
        }
        value
    }

    #[inline(always)]
    fn look_up(&self, log_vol: &Lanes<f32>, score: &mut Lanes<f32>) {
        // Adding this leaves a whole number in the low bits.
        const TO_BITS: f32 = (1u32 << 23) as f32;
        let (mut index, mut up) = (Lanes::splat(0_u32), Lanes::splat(0.0_f32));
        for lane in 0..LANES {
            let place = log_vol[lane].mul_add((1.0 / ROW_STEP) as f32, (-LOWEST_LOG_VOL / ROW_STEP) as f32);
            let place = simd::min((ROWS - 1) as f32, simd::max(0.0, place));
            let row = simd::min((ROWS - 2) as f32, place.floor());
            let along = score[lane].mul_add((1.0 / SCORE_STEP) as f32, (SCORE_REACH / SCORE_STEP) as f32);
            let cell = simd::min((CELLS - 1) as f32, simd::max(0.0, along.floor()));
            index[lane] = (row.mul_add(CELLS as f32, cell) + TO_BITS).to_bits() & 0xffff;
            (score[lane], up[lane]) = (along - cell, place - row);
        }
        let (cells, mut picked) = (&self.cells[..(ROWS - 1) * CELLS], Lanes::splat([0.0; 4]));
        for lane in 0..LANES {
            picked[lane] = cells[index[lane] as usize];
        }
        for lane in 0..LANES {
            let ([corner, by_score, by_vol, cross], along) = (picked[lane], score[lane]);
            score[lane] = cross.mul_add(along, by_vol).mul_add(up[lane], by_score.mul_add(along, corner));
        }
    }
}

impl fmt::Debug for SliceTable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("SliceTable")
    }
}

impl Mixture {
    /// The put on the period's growth.
    pub(crate) fn put(&self, table: &SliceTable, strike: f64) -> f64 {
        self.put_on(&table.laws, |log_vol| table.quantiles(log_vol), strike)
    }
}
