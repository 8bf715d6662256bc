//! The rows that hold a block of paths between two steps.

use vol_mc::Lanes;

pub(crate) type Row32 = Lanes<f32>;

/// The log of the spot over its forward.
pub(crate) const LOG_SPOT: usize = 0;
/// The root of the dynamics' variance over the coming step, in units of its usual level.
pub(crate) const VOL: usize = 1;
/// The root of the VIX multiplier in force.
pub(crate) const MULTIPLIER: usize = 2;
/// The root of the latest multiplier to be fixed, which waits for the window before it to end.
pub(crate) const LATEST: usize = 3;
/// The first of the dynamics' own rows.
pub(crate) const FACTORS: usize = 4;
