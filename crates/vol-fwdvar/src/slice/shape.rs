//! The parameters of one slice.

/// The most that a slice's local vol can be, as a multiple of its value at the period's start. Without a cap the spot
/// reaches zero and the variance swap is infinite. Calibration and every scheme use the same cap.
pub const LOCAL_VOL_CAP: f64 = 5.0;

/// The local vol of equation (3.1), `sigma0 (S / S_start)^(1 - beta)`, up to [`LOCAL_VOL_CAP`] times `sigma0`.
/// [`Slices::convexity`](crate::Slices::convexity) multiplies it away from the money.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Cev {
    /// The local vol at the period's start.
    pub sigma0: f64,
    /// Above 1 where puts are dearer than calls.
    pub beta: f64,
}

/// A slice without units.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Shape {
    /// `(beta - 1) sigma0` times the root of the period.
    pub(crate) tilt: f64,
    /// `sigma0` over the variance swap vol.
    pub(crate) start_share: f64,
    /// What the local vol gains far from the money, as a share of the CEV's.
    pub(crate) bend: f64,
}

impl Shape {
    pub(super) const LOGNORMAL: Self = Self { tilt: 0.0, start_share: 1.0, bend: 0.0 };
}

/// The deviations over which a convex slice's local vol makes most of its gain.
pub(crate) const BEND_WIDTH: f64 = 3.0;
/// Half the convexity is left at this total vol. Beyond, it would put the forward on paths too rare to tabulate.
const FADING_VOL: f64 = 0.4;

/// The bend that `convexity` gives a slice of this total vol.
pub(super) fn bend(convexity: f64, total_vol: f64) -> f64 {
    convexity / (1.0 + (total_vol / FADING_VOL).powi(4))
}

/// The CEV's own coordinate at the coordinate of unit vol `y`. Its slope is 1 at the money and `1 + bend` far away.
#[inline(always)]
pub(super) fn stretched(bend: f64, y: f64) -> f64 {
    y + bend * y * (1.0 - 1.0 / (1.0 + (y / BEND_WIDTH).powi(2)).sqrt())
}
