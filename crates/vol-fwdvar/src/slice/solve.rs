//! The shape that gives a variance swap vol and a skew.

use super::lattice::Lattice;
use super::shape::{Shape, bend};

/// Past this the cap binds near the money and more tilt adds little skew.
pub(super) const MAX_TILT: f64 = 1.2;
/// The slope of the 95-105 skew, in total vol, against the tilt, to first order.
const SKEW_PER_TILT: f64 = 0.05;
/// The strikes move in so as to stay within this many deviations, and their skew is scaled back up.
const FARTHEST_STRIKE: f64 = 2.0;
const TOLERANCE: f64 = 2e-7;

/// A 95-105 skew in total vol: `fixed` plus `per_atm_vol` times the at-the-money total vol.
#[derive(Clone, Copy)]
pub(super) struct Target {
    pub(super) fixed: f64,
    pub(super) per_atm_vol: f64,
    /// The convexity at which the skew is to be met.
    pub(super) convexity: f64,
}

pub(super) struct Solved {
    pub(super) shape: Shape,
    pub(super) lattice: Lattice,
    /// The skew less its target, in units of tilt, and the log of the swap vol over its target.
    misses: [f64; 2],
}

impl Solved {
    fn new(shape: Shape, swap_vol: f64, target: Target) -> Self {
        let lattice = Lattice::new(shape.tilt, shape.bend, shape.start_share * swap_vol);
        let width = (FARTHEST_STRIKE * swap_vol / 0.05).min(1.0);
        let skew = (lattice.implied_vol(width * 0.95_f64.ln()) - lattice.implied_vol(width * 1.05_f64.ln())) / width;
        let atm_part = if target.per_atm_vol == 0.0 { 0.0 } else { target.per_atm_vol * lattice.implied_vol(0.0) };
        let misses = [(skew - target.fixed - atm_part) / SKEW_PER_TILT, (lattice.swap_vol() / swap_vol).ln()];
        Self { shape, lattice, misses }
    }

    /// False where the tilt ran into its limit.
    pub(super) fn met_skew(&self) -> bool {
        self.misses[0].abs() < 1e-4
    }
}

/// Newton's method, which keeps its Jacobian from one vol to the next while that still works.
pub(super) struct Solver {
    /// Of the misses, by row, in the tilt and the start share.
    jacobian: [[f64; 2]; 2],
}

impl Solver {
    pub(super) fn new() -> Self {
        Self { jacobian: [[1.0, 0.0], [0.0, 1.0]] }
    }

    /// The first-order shape.
    pub(super) fn guess(swap_vol: f64, target: Target) -> Shape {
        Shape { tilt: (target.fixed + target.per_atm_vol * swap_vol) / SKEW_PER_TILT, ..Shape::LOGNORMAL }
    }

    /// `swap_vol` is a total vol. A skew out of reach gives the steepest slice that there is.
    pub(super) fn solve(&mut self, swap_vol: f64, target: Target, guess: Shape) -> Solved {
        let bend = bend(target.convexity, swap_vol);
        let at = |tilt: f64, share: f64| {
            Solved::new(
                Shape { tilt: tilt.clamp(-MAX_TILT, MAX_TILT), start_share: share.clamp(0.1, 2.0), bend },
                swap_vol,
                target,
            )
        };
        let mut best = at(guess.tilt, guess.start_share);
        let mut last_step = f64::INFINITY;
        for iteration in 0..40 {
            // Late on, give up the skew rather than the variance swap.
            let hold_tilt = iteration >= 30;
            let Shape { tilt, start_share, .. } = best.shape;
            let size = |step: [f64; 2]| step[0].abs().max(step[1].abs());
            let mut step = self.step(&best, hold_tilt);
            if size(step) < TOLERANCE {
                break;
            }
            if size(step) > 0.05 * last_step {
                let h = -1e-5_f64.copysign(tilt);
                let moved = [at(tilt + h, start_share), at(tilt, start_share + h)];
                self.jacobian =
                    [0, 1].map(|row| [0, 1].map(|column| (moved[column].misses[row] - best.misses[row]) / h));
                step = self.step(&best, hold_tilt);
            }
            last_step = size(step);
            best = at(tilt + step[0], start_share + step[1]);
        }
        best
    }

    fn step(&self, from: &Solved, hold_tilt: bool) -> [f64; 2] {
        let ([[a, b], [c, d]], [skew, vol]) = (self.jacobian, from.misses);
        // The slope of the skew along the line on which the swap vol holds.
        let slope = (a - b * c / d).max(0.02);
        let wanted = if hold_tilt { 0.0 } else { (-(skew - b * vol / d) / slope).clamp(-0.3, 0.3) };
        let tilt = (from.shape.tilt + wanted).clamp(-MAX_TILT, MAX_TILT) - from.shape.tilt;
        [tilt, (-(vol + c * tilt) / d).clamp(-0.3, 0.3)]
    }
}
