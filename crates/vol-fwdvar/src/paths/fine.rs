//! Fine steps inside a slice: Heun's scheme in the coordinate of unit vol, which is of weak order two.

use vol_math::simd;
use vol_mc::{LANES, Lanes};

use crate::LOCAL_VOL_CAP;
use crate::slice::{BEND_WIDTH, SliceTable};

const CAP: f32 = LOCAL_VOL_CAP as f32;

/// A block of paths inside one slice. Time is in lengths of the slice.
pub(super) struct FineSlice {
    tilt: Lanes<f32>,
    start_vol: Lanes<f32>,
    /// The starting total vol over the tilt.
    scale: Lanes<f32>,
    /// The CEV's coordinate, which has unit vol unless the slice is convex.
    y: Lanes<f32>,
    /// The CEV's local vol over its starting value.
    relative_vol: Lanes<f32>,
    /// What convexity multiplies that by.
    gain: Lanes<f32>,
    is_convex: bool,
    bend: Lanes<f32>,
    /// The coordinate of unit vol of a convex slice.
    unstretched: Lanes<f32>,
}

/// A convex slice at one value of its coordinate of unit vol.
struct Bent {
    stretched: f32,
    relative_vol: f32,
    gain: f32,
    drift: f32,
}

impl Bent {
    #[inline(always)]
    fn at(tilt: f32, bend: f32, start_vol: f32, unstretched: f32) -> Self {
        const CURVATURE: f32 = (1.0 / (BEND_WIDTH * BEND_WIDTH)) as f32;
        let square = 1.0 / (CURVATURE * unstretched).mul_add(unstretched, 1.0);
        let root = square.sqrt();
        let stretched = unstretched * bend.mul_add(1.0 - root, 1.0);
        let gain = bend.mul_add(1.0 - square * root, 1.0);
        let gain_slope = 3.0 * CURVATURE * bend * unstretched * square * square * root;
        let relative_vol = relative_vol(tilt * stretched);
        Self {
            stretched,
            relative_vol,
            gain,
            drift: gain * drift(tilt, start_vol, relative_vol) - 0.5 * gain_slope / gain,
        }
    }
}

#[inline(always)]
fn relative_vol(rise: f32) -> f32 {
    1.0 / simd::max(1.0 + rise, 1.0 / CAP)
}

/// The drift of `y`. The tilt's part of it vanishes under the cap.
#[inline(always)]
fn drift(tilt: f32, start_vol: f32, relative_vol: f32) -> f32 {
    0.5 * relative_vol * (if relative_vol < 0.999_999 * CAP { tilt } else { 0.0 } - start_vol)
}

impl FineSlice {
    #[inline(always)]
    pub(super) fn new(table: &SliceTable, log_vol: &Lanes<f32>) -> Self {
        let (zero, one) = (Lanes::splat(0.0), Lanes::splat(1.0));
        let mut slice = Self {
            tilt: zero,
            start_vol: zero,
            scale: zero,
            y: zero,
            relative_vol: one,
            gain: one,
            is_convex: table.is_convex(),
            bend: zero,
            unstretched: zero,
        };
        for lane in 0..LANES {
            let shape = table.shape(f64::from(log_vol[lane]));
            (slice.tilt[lane], slice.start_vol[lane]) = (shape.tilt as f32, shape.start_share as f32);
            slice.bend[lane] = shape.bend as f32;
        }
        for lane in 0..LANES {
            slice.tilt[lane] = if slice.tilt[lane].abs() < 1e-12 { 1e-12 } else { slice.tilt[lane] };
            slice.start_vol[lane] *= simd::exp_f32(log_vol[lane]);
            slice.scale[lane] = slice.start_vol[lane] / slice.tilt[lane];
        }
        slice
    }

    #[inline(always)]
    pub(super) fn advance(&mut self, length: f32, draw: &Lanes<f32>) {
        if self.is_convex {
            return self.advance_convex(length, draw);
        }
        let root = length.sqrt();
        for lane in 0..LANES {
            let (tilt, start_vol) = (self.tilt[lane], self.start_vol[lane]);
            let shocked = draw[lane].mul_add(root, self.y[lane]);
            let before = drift(tilt, start_vol, self.relative_vol[lane]);
            let after = drift(tilt, start_vol, relative_vol(tilt * before.mul_add(length, shocked)));
            self.y[lane] = (before + after).mul_add(0.5 * length, shocked);
            self.relative_vol[lane] = relative_vol(tilt * self.y[lane]);
        }
    }

    #[inline(always)]
    fn advance_convex(&mut self, length: f32, draw: &Lanes<f32>) {
        let root = length.sqrt();
        for lane in 0..LANES {
            let (tilt, bend, start_vol) = (self.tilt[lane], self.bend[lane], self.start_vol[lane]);
            let shocked = draw[lane].mul_add(root, self.unstretched[lane]);
            let before = Bent::at(tilt, bend, start_vol, self.unstretched[lane]).drift;
            let after = Bent::at(tilt, bend, start_vol, before.mul_add(length, shocked)).drift;
            self.unstretched[lane] = (before + after).mul_add(0.5 * length, shocked);
            let end = Bent::at(tilt, bend, start_vol, self.unstretched[lane]);
            (self.y[lane], self.relative_vol[lane], self.gain[lane]) = (end.stretched, end.relative_vol, end.gain);
        }
    }

    /// Adds `weight` times the local variance to `sum`.
    #[inline(always)]
    pub(super) fn accrue(&self, weight: f32, sum: &mut Lanes<f32>) {
        for lane in 0..LANES {
            let vol = self.start_vol[lane] * self.relative_vol[lane] * self.gain[lane];
            sum[lane] = (vol * vol).mul_add(weight, sum[lane]);
        }
    }

    /// The log return since the slice's start.
    #[inline(always)]
    pub(super) fn log_return(&self) -> Lanes<f32> {
        let mut value = Lanes::splat(0.0);
        for lane in 0..LANES {
            let rise = self.tilt[lane] * self.y[lane];
            let level = simd::max(1.0 + rise, 1.0 / CAP);
            // The second term is the stretch under the cap, or else what rounding took from a small rise.
            value[lane] =
                self.scale[lane] * (rise - (level - 1.0)).mul_add(self.relative_vol[lane], simd::ln_f32(level));
        }
        value
    }
}
