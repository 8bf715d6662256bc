//! What one expiry's quotes add to the steepness that all expiries share.

use nalgebra::{Matrix2, Vector2};

use super::field::Steepness;
use super::readings::Reading;

/// The gap in position between the points at which it is found.
const GAP: f64 = 0.25;
/// The gap in position over which a quote's say falls by a factor of e.
const WINDOW: f64 = 0.2;
/// How large the level and the slope of the line may be expected to be.
const SPREADS: [f64; 2] = [0.08, 0.05];
/// The gaps beyond the last quote over which they fade.
const LEVEL_FADE: f64 = 0.5;
const SLOPE_FADE: f64 = 0.25;

/// A local line through the quotes, shrunk by their errors. Beyond the last quote it fades.
#[derive(Debug, Clone)]
pub(super) struct OwnSteepness {
    edge: f64,
    /// At the edge, and at each gap inwards from there.
    levels: Vec<f64>,
    /// At the edge, outwards.
    slope: f64,
}

impl OwnSteepness {
    pub(super) fn new(readings: &[Reading], shared: &Steepness, edge: f64) -> Self {
        // The window is exponential, so the ratio of these gives it.
        let misses: Vec<(f64, f64)> = readings
            .iter()
            .map(|reading| (reading.steepness - shared.at(reading.position), (reading.position / WINDOW).exp()))
            .collect();
        let line = |gaps: usize| {
            let position = edge - GAP * gaps as f64;
            let centre = (position / WINDOW).exp();
            let (mut normal, mut moments) =
                (Matrix2::from_diagonal(&Vector2::from(SPREADS).map(|spread| spread.powi(-2))), Vector2::zeros());
            for (reading, &(miss, own)) in readings.iter().zip(&misses) {
                let (weight, powers) = (
                    reading.weight * own.min(centre) / own.max(centre),
                    Vector2::new(1.0, reading.position - position),
                );
                normal += weight * powers * powers.transpose();
                moments += weight * miss * powers;
            }
            normal.try_inverse().map_or(Vector2::zeros(), |covariance| covariance * moments)
        };
        let lines: Vec<Vector2<f64>> = (0..=(edge / GAP) as usize + 1).map(line).collect();
        Self { edge, levels: lines.iter().map(|line| line[0]).collect(), slope: lines[0][1] }
    }

    pub(super) fn at(&self, position: f64) -> f64 {
        let beyond = position - self.edge;
        if beyond > 0.0 {
            return self.levels[0] * (-beyond / LEVEL_FADE).exp() + self.slope * beyond * (-beyond / SLOPE_FADE).exp();
        }
        let gaps = -beyond / GAP;
        let outer = (gaps as usize).min(self.levels.len() - 2);
        self.levels[outer] + (gaps - outer as f64) * (self.levels[outer + 1] - self.levels[outer])
    }
}
