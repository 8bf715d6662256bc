//! The put wing set by hand.

use std::ops::RangeInclusive;

use nalgebra::{DMatrix, DVector};
use vol_bs::{Clock, VariancePoint};
use vol_math::check;

use crate::wings::Tails;
use crate::{Error, Surface, variance_swap};

/// From a wing that is about flat to one that is several times as steep as an index's.
const TILTS: RangeInclusive<f64> = -10.0..=10.0;
/// How near in vol a swap is brought to its quote.
const TOLERANCE: f64 = 2e-5;
const MAX_FITS: usize = 25;
/// The most that one step moves a tilt.
const MAX_MOVE: f64 = 3.0;
/// The most quotes to match.
const MAX_QUOTES: f64 = 100.0;
/// A quote may mature this many times as late as the last expiry, as a tenor of whole years does.
const LATEST: f64 = 1.05;

/// How the put wing goes on beyond the last quotes. The quotes themselves are fitted whichever is chosen.
#[derive(Debug, Clone, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum PutWing {
    /// As the quotes of all expiries suggest.
    #[default]
    Fitted,
    /// Steeper if positive, and flatter if negative, from -10 to 10. At -1 and 1 the variance swaps are near the ends
    /// of their [range](crate::MarketSurface::variance_swap_margins).
    Tilted(f64),
    /// Tilted, by maturity, so that the variance swaps are these, such as a broker's. Their maturities ascend, up to
    /// the last expiry. The tilt is linear in log maturity between them, and flat outside. Where the options leave too
    /// little open, the swaps come as near as they can: compare them.
    Matched(Vec<VariancePoint>),
}

/// The wings of a surface in variance time, and the means to fit it to them.
pub(crate) struct Steering<'a, Fit> {
    /// The variance time of each expiry.
    pub times: Vec<f64>,
    pub tails: &'a mut [Tails],
    pub clock: &'a Clock,
    pub fit: Fit,
}

/// The weight of each of `knots`, which ascend, in a function at `time` that is linear in the `measure` of time between
/// them and flat outside.
fn weights(knots: &[f64], time: f64, measure: fn(f64) -> f64) -> DVector<f64> {
    let mut weights = DVector::zeros(knots.len());
    let right = knots.partition_point(|&knot| knot < time);
    if right == 0 || right == knots.len() {
        weights[right.saturating_sub(1)] = 1.0;
    } else {
        let [from, to] = [knots[right - 1], knots[right]].map(measure);
        weights[right] = (measure(time) - from) / (to - from);
        weights[right - 1] = 1.0 - weights[right];
    }
    weights
}

impl<S: Surface, Fit: Fn(&[Tails]) -> Result<S, Error>> Steering<'_, Fit> {
    /// The surface with `wing`. The tails are left as it has them.
    pub(crate) fn surface(mut self, wing: &PutWing) -> Result<S, Error> {
        match wing {
            PutWing::Fitted => {}
            PutWing::Tilted(tilt) => {
                check::within("tilt of the put wing", *tilt, TILTS)?;
                self.tails.iter_mut().for_each(|tails| tails.tilt_puts(*tilt));
            }
            PutWing::Matched(swaps) => return self.matched(swaps),
        }
        (self.fit)(self.tails)
    }

    fn check(&self, swaps: &[VariancePoint]) -> Result<(), Error> {
        check::within("number of variance swap quotes", swaps.len() as f64, 1.0..=MAX_QUOTES)?;
        let last = self.clock.calendar_time(self.times[self.times.len() - 1]);
        let mut before = 0.0;
        for &VariancePoint { maturity, vol } in swaps {
            let holds = maturity > before + 1e-6 && maturity <= LATEST * last;
            let allowed = format_args!("after {before:.4}, and no later than the last expiry, {last:.4}");
            before = check::require("maturity of a variance swap quote", maturity, holds, allowed)?;
            check::within("vol of a variance swap quote", vol, 1e-3..=check::MAX_VOL)?;
        }
        Ok(())
    }

    fn tilt(&mut self, knots: &[f64], tilts: &DVector<f64>) {
        for (tails, &time) in self.tails.iter_mut().zip(&self.times) {
            tails.tilt_puts(weights(knots, time, f64::ln).dot(tilts));
        }
    }

    /// The derivatives of the vols of `swaps` in the tilts at their `knots`, if the fit followed the tails exactly.
    fn sensitivities(&self, swaps: &[VariancePoint], knots: &[f64]) -> DMatrix<f64> {
        let mut matrix = DMatrix::zeros(knots.len(), knots.len());
        for (row, swap) in swaps.iter().enumerate() {
            let shares = weights(&self.times, knots[row], |time| time) * (knots[row] / self.times[0]).min(1.0);
            for (expiry, share) in shares.iter().enumerate().filter(|(_, share)| **share > 0.0) {
                let vega = share * self.tails[expiry].swap_per_tilt() / (2.0 * swap.vol * swap.maturity);
                let mut row = matrix.row_mut(row);
                row += vega * weights(knots, self.times[expiry], f64::ln).transpose();
            }
        }
        matrix
    }

    /// Newton's method on the tilts, with a whole fit at each step. It returns the best that it met.
    fn matched(&mut self, swaps: &[VariancePoint]) -> Result<S, Error> {
        self.check(swaps)?;
        let knots: Vec<f64> = swaps.iter().map(|swap| self.clock.variance_time(swap.maturity)).collect();
        let misses = |surface: &S| {
            let miss = |(swap, &time): (&VariancePoint, &f64)| {
                Ok(swap.vol - (variance_swap(&surface.smile(time)?)?.variance * time / swap.maturity).sqrt())
            };
            swaps.iter().zip(&knots).map(miss).collect::<Result<Vec<f64>, Error>>().map(DVector::from_vec)
        };
        let (mut best, mut tilts) = ((self.fit)(self.tails)?, DVector::zeros(knots.len()));
        let (mut missed, mut stride) = (misses(&best)?, 1.0);
        for _ in 0..MAX_FITS {
            if missed.amax() < TOLERANCE || stride < 0.05 {
                break;
            }
            let sensitivities = self.sensitivities(swaps, &knots);
            // The ridge settles quotes that no tilt tells apart, such as three between two expiries.
            let normal = sensitivities.tr_mul(&sensitivities) + DMatrix::identity(knots.len(), knots.len()) * 1e-10;
            let Some(step) = normal.cholesky().map(|factor| factor.solve(&sensitivities.tr_mul(&missed))) else {
                break;
            };
            let moved = |tilt: f64, by: f64| {
                (tilt + stride * by.clamp(-MAX_MOVE, MAX_MOVE)).clamp(*TILTS.start(), *TILTS.end())
            };
            let trial_tilts = tilts.zip_map(&step, moved);
            self.tilt(&knots, &trial_tilts);
            let trial = (self.fit)(self.tails)?;
            let trial_missed = misses(&trial)?;
            if trial_missed.norm() < missed.norm() {
                (best, tilts, missed, stride) = (trial, trial_tilts, trial_missed, 1.0);
            } else {
                self.tilt(&knots, &tilts);
                stride *= 0.4;
            }
        }
        Ok(best)
    }
}
