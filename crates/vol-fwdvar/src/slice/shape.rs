//! The parameters of one slice.

/// The most that a slice's local vol can be, as a multiple of its value at the period's start. Without a cap the spot
/// reaches zero and the variance swap is infinite. Calibration and every scheme use the same cap.
pub const LOCAL_VOL_CAP: f64 = 5.0;

/// The local vol of equation (3.1), `sigma0 (S / S_start)^(1 - beta)`, up to [`LOCAL_VOL_CAP`] times `sigma0`.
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
}

impl Shape {
    pub(super) const LOGNORMAL: Self = Self { tilt: 0.0, start_share: 1.0 };
}
