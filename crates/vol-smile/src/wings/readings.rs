//! What one expiry's quotes say of the steepness of one wing.

use super::shape::Shape;
use crate::Wing;
use crate::band::Band;
use crate::expiry::Expiry;

/// Quotes nearer the money than this many deviations say next to nothing of a wing.
pub(super) const NEAREST: f64 = 0.1;
/// No total variance is taken as known to better than this share of itself.
const LEAST_ERROR: f64 = 0.006;
/// Listed markets have a steepness under 2. A reading beyond this is of a bad quote.
const STEEPEST: f64 = 5.0;
/// How fast steepness may change with position before one quote alone is not believed.
const MOST_SLOPE: f64 = 0.4;

/// The steepness that one quote implies.
#[derive(Debug, Clone, Copy)]
pub(super) struct Reading {
    pub position: f64,
    pub steepness: f64,
    /// One over the variance of its error.
    pub weight: f64,
}

/// One wing of one expiry, as quoted.
#[derive(Debug, Clone)]
pub(super) struct Readings {
    pub log_maturity: f64,
    pub shape: Shape,
    /// The distance `|k|` of the outermost quote; 0 if the wing has none.
    pub edge: f64,
    /// From the money outwards.
    pub readings: Vec<Reading>,
}

impl Readings {
    pub(super) fn new(expiry: &Expiry, shape: Shape, wing: Wing) -> Self {
        let distance = |band: &Band| wing.sign() * band.k;
        let reading = |band: &Band| {
            let mid = band.mid();
            let (steepness, sensitivity) = shape.steepness(distance(band), mid);
            let error_squared = (0.5 * (band.high - band.low) / mid).powi(2) + LEAST_ERROR * LEAST_ERROR;
            Reading {
                position: shape.position(distance(band)),
                steepness: steepness.clamp(-STEEPEST, STEEPEST),
                weight: 1.0 / (error_squared * sensitivity * sensitivity),
            }
        };
        let outside = expiry.bands.iter().filter(|band| distance(band) > NEAREST * shape.deviation);
        let mut readings: Vec<Reading> = outside.map(reading).collect();
        if wing == Wing::Put {
            readings.reverse();
        }
        let edge = expiry.bands.iter().map(distance).fold(0.0, f64::max);
        Self { log_maturity: expiry.maturity.ln(), shape, edge, readings: near_medians(&readings) }
    }
}

/// Each steepness held near the median of three neighbours, so that no one quote has much say, even the outermost.
fn near_medians(readings: &[Reading]) -> Vec<Reading> {
    let Some(last_start) = readings.len().checked_sub(3) else { return readings.to_vec() };
    let median = |(index, reading): (usize, &Reading)| {
        let three = &readings[index.saturating_sub(1).min(last_start)..];
        let [a, b, c] = [0, 1, 2].map(|offset| three[offset].steepness);
        let median = b.clamp(a.min(c), a.max(c));
        let allowed = MOST_SLOPE * 0.5 * (three[2].position - three[0].position);
        Reading { steepness: reading.steepness.clamp(median - allowed, median + allowed), ..*reading }
    };
    readings.iter().enumerate().map(median).collect()
}
