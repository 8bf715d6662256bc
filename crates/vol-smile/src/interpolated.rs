use std::ops::RangeInclusive;

use vol_math::check;

use crate::smile::priced_by_total_variance;
use crate::{Error, Smile};

/// An implied vol at one strike.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct SmilePoint {
    /// The log-moneyness, `ln(strike / forward)`.
    pub k: f64,
    /// The annualised implied vol.
    pub vol: f64,
}

/// The steepest wing of total variance. Lee's bound is 2, at which the variance swap is infinite.
const MAX_WING_SLOPE: f64 = 1.0;

/// A smile exactly through given points.
///
/// The log of total variance is a natural cubic spline. A rising wing goes on as a straight line in total variance,
/// easing to a slope of 1 if it is steeper; a falling one levels off. The points are not checked for arbitrage: see
/// [`check_butterflies`](crate::check_butterflies).
///
/// ```
/// use vol_smile::{InterpolatedSmile, Smile, SmilePoint};
///
/// let points = [(-0.2, 0.26), (0.0, 0.2), (0.2, 0.18)].map(|(k, vol)| SmilePoint { k, vol });
/// assert!((InterpolatedSmile::new(1.0, points)?.vol(-0.2) - 0.26).abs() < 1e-15);
/// # Ok::<(), vol_smile::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct InterpolatedSmile {
    maturity: f64,
    knots: Vec<Knot>,
}

/// The log of total variance at `k`, and its slope.
#[derive(Debug, Clone, Copy, PartialEq)]
struct Knot {
    k: f64,
    value: f64,
    slope: f64,
}

impl InterpolatedSmile {
    /// The smile at `maturity` years through `points`, in any order. One point gives a flat smile.
    ///
    /// # Errors
    /// [`Error::Parameter`] for no points, two at one strike, or a value out of range.
    pub fn new(maturity: f64, points: impl IntoIterator<Item = SmilePoint>) -> Result<Self, Error> {
        check::maturity("maturity", maturity)?;
        let knot = |SmilePoint { k, vol }| {
            let total_variance = check::vol("vol", vol)?.powi(2) * maturity;
            check::require("vol", vol, total_variance > 0.0, "above 0")?;
            Ok(Knot { k: check::within("k", k, -30.0..=30.0)?, value: total_variance.ln(), slope: 0.0 })
        };
        let mut knots = points.into_iter().map(knot).collect::<Result<Vec<_>, Error>>()?;
        check::require("number of points", knots.len() as f64, !knots.is_empty(), "at least 1")?;
        knots.sort_by(|a, b| a.k.total_cmp(&b.k));
        for pair in knots.windows(2) {
            check::require("k", pair[1].k, pair[1].k - pair[0].k > 1e-9, "different at each point")?;
        }
        if knots.len() > 1 {
            set_natural_slopes(&mut knots);
        }
        Ok(Self { maturity, knots })
    }
}

/// Solves the tridiagonal system that makes the curvature continuous, and zero at both ends.
fn set_natural_slopes(knots: &mut [Knot]) {
    let (mut diagonal, mut right) = (vec![0.0; knots.len()], vec![0.0; knots.len()]);
    let couplings: Vec<f64> = knots.windows(2).map(|pair| 1.0 / (pair[1].k - pair[0].k)).collect();
    for (i, &coupling) in couplings.iter().enumerate() {
        let pull = 3.0 * (knots[i + 1].value - knots[i].value) * coupling * coupling;
        diagonal[i] += 2.0 * coupling;
        right[i] += pull;
        diagonal[i + 1] = 2.0 * coupling - coupling * coupling / diagonal[i];
        right[i + 1] = pull - coupling * right[i] / diagonal[i];
    }
    for i in (0..knots.len()).rev() {
        let next = couplings.get(i).map_or(0.0, |coupling| coupling * knots[i + 1].slope);
        knots[i].slope = (right[i] - next) / diagonal[i];
    }
}

impl Knot {
    fn wing(&self, k: f64) -> f64 {
        let (level, distance) = (self.value.exp(), (k - self.k).abs());
        let slope = level * self.slope * (k - self.k).signum();
        let lasting = slope.clamp(0.0, MAX_WING_SLOPE);
        // The rest of the slope fades, having moved the level by half at most.
        let room = 0.5 * level;
        level + lasting * distance + room * ((slope - lasting) * distance / room).tanh()
    }
}

impl Smile for InterpolatedSmile {
    priced_by_total_variance!();

    fn total_variance(&self, k: f64) -> f64 {
        let index = self.knots.partition_point(|knot| knot.k <= k);
        if index == 0 || index == self.knots.len() {
            return self.knots[index.saturating_sub(1)].wing(k);
        }
        let (left, right) = (self.knots[index - 1], self.knots[index]);
        let (width, rise) = (right.k - left.k, right.value - left.value);
        let x = (k - left.k) / width;
        let bend = (1.0 - x) * (left.slope * width - rise) - x * (right.slope * width - rise);
        (left.value + x * rise + x * (1.0 - x) * bend).exp()
    }

    fn quoted_range(&self) -> Option<RangeInclusive<f64>> {
        Some(self.knots.first()?.k..=self.knots.last()?.k)
    }
}
