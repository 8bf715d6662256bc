use vol_math::check;

use crate::Error;

/// One side of a smile, for Lee's moment formula.
///
/// Far out, total variance grows as `slope * |k|`. The slope fixes which moments of the spot are finite: `E[S^p]` is,
/// for `p` between the put wing's critical moment (at most 0) and the call wing's (at least 1).
///
/// ```
/// use vol_smile::Wing;
///
/// assert_eq!(Wing::Call.critical_moment(2.0)?, 1.0);
/// assert!((Wing::Put.slope(Wing::Put.critical_moment(0.3)?)? - 0.3).abs() < 1e-15);
/// # Ok::<(), vol_smile::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(rename_all = "snake_case"))]
pub enum Wing {
    /// Low strikes.
    Put,
    /// High strikes.
    Call,
}

impl Wing {
    /// The sign of `k` on this wing.
    pub(crate) fn sign(self) -> f64 {
        match self {
            Self::Put => -1.0,
            Self::Call => 1.0,
        }
    }

    /// The power at which the moments of the spot become infinite. It is itself infinite for a `slope` of zero.
    ///
    /// # Errors
    /// [`Error::Parameter`] for a slope outside 0 to 2, which no smile without arbitrage has.
    pub fn critical_moment(self, slope: f64) -> Result<f64, Error> {
        let spare = (2.0 - check::within("slope", slope, 0.0..=2.0)?).powi(2) / (8.0 * slope.abs());
        Ok(match self {
            Self::Put => -spare,
            Self::Call => 1.0 + spare,
        })
    }

    /// The slope of total variance in `|k|` that goes with a `critical_moment`, which may be infinite.
    ///
    /// # Errors
    /// [`Error::Parameter`] for a moment above 0 on the put wing or below 1 on the call wing.
    pub fn slope(self, critical_moment: f64) -> Result<f64, Error> {
        let (spare, allowed) = match self {
            Self::Put => (-critical_moment, "at most 0 on the put wing"),
            Self::Call => (critical_moment - 1.0, "at least 1 on the call wing"),
        };
        if spare != f64::INFINITY {
            check::require("critical_moment", critical_moment, spare >= 0.0, allowed)?;
        }
        // Lee's 2 - 4 (sqrt(p² + p) - p), without its cancellation.
        Ok(2.0 / (spare.sqrt() + (spare + 1.0).sqrt()).powi(2))
    }
}
