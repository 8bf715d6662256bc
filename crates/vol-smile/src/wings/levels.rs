//! The at-the-money variance of each expiry, which is the scale of its wings.

use nalgebra::{Matrix2, Matrix3, Vector2, Vector3};

use crate::expiry::Expiry;

/// The width, in deviations, of the window on an expiry's quotes.
const WINDOW: f64 = 0.3;
/// A quote further than this from the vol at the forward, in logs, counts as being that far.
const MOST_MOVE: f64 = 0.5;
/// No vol is taken as known to better than this share of itself.
const LEAST_ERROR: f64 = 0.003;
/// How far the level, the slope and the curvature of a parabola may be expected to be from a flat smile's.
const PARABOLA: [f64; 3] = [0.1, 0.3, 0.1];
/// How many expiries on each side speak for an expiry.
const NEIGHBOURS: usize = 3;
/// How steep log vol may be expected to be in log maturity.
const TERM_SLOPE: f64 = 0.1;
/// How far it may be expected to wander from a line, over one unit of log maturity.
const WANDER: f64 = 0.02;
/// The years of variance that an event may add to one expiry.
const EVENT: f64 = 1.0 / 365.0;

/// An expiry's at-the-money vol, in logs.
#[derive(Debug, Clone, Copy)]
struct Level {
    maturity: f64,
    log_vol: f64,
    error_squared: f64,
}

/// From a parabola through the quotes near the forward, which one wide quote hardly moves.
fn quoted(expiry: &Expiry) -> Level {
    let rough = expiry.at_the_money();
    let level = Level {
        maturity: expiry.maturity,
        log_vol: 0.5 * (rough / expiry.maturity).ln(),
        error_squared: PARABOLA[0].powi(2),
    };
    let mut normal = Matrix3::from_diagonal(&Vector3::from(PARABOLA.map(|spread| spread.powi(-2))));
    let mut moments = Vector3::zeros();
    for band in expiry.bands.iter().filter(|band| band.k.abs() < 3.0 * WINDOW * rough.sqrt()) {
        let (mid, z) = (band.mid(), band.k / rough.sqrt());
        let powers = Vector3::new(1.0, z, z * z);
        let error_squared = (0.25 * (band.high - band.low) / mid).powi(2) + LEAST_ERROR * LEAST_ERROR;
        let weight = (-0.5 * (z / WINDOW).powi(2)).exp() / error_squared;
        normal += weight * powers * powers.transpose();
        moments += weight * (0.5 * (mid / rough).ln()).clamp(-MOST_MOVE, MOST_MOVE) * powers;
    }
    normal.try_inverse().map_or(level, |covariance| Level {
        log_vol: level.log_vol + (covariance * moments)[0].clamp(-MOST_MOVE, MOST_MOVE),
        error_squared: covariance[(0, 0)],
        ..level
    })
}

/// The log vol of `own`, drawn to the line through its `neighbours` as far as its quotes leave it in doubt.
fn pooled<'a>(own: Level, neighbours: impl Iterator<Item = &'a Level>) -> f64 {
    let mut normal = Matrix2::new(1.0 / own.error_squared, 0.0, 0.0, TERM_SLOPE.powi(-2));
    let mut moments = Vector2::zeros();
    for other in neighbours {
        let powers = Vector2::new(1.0, (other.maturity / own.maturity).ln());
        let event = EVENT / own.maturity.min(other.maturity);
        let weight = 1.0 / (other.error_squared + WANDER.powi(2) * powers[1].abs() + event * event);
        normal += weight * powers * powers.transpose();
        moments += weight * (other.log_vol - own.log_vol) * powers;
    }
    // Quotes bound the level, whatever the neighbours say.
    let most = 2.0 * own.error_squared.sqrt();
    own.log_vol + normal.try_inverse().map_or(0.0, |covariance| (covariance * moments)[0].clamp(-most, most))
}

/// The at-the-money total vol of each of `expiries`, which ascend.
pub(super) fn deviations(expiries: &[Expiry]) -> Vec<f64> {
    let levels: Vec<Level> = expiries.iter().map(quoted).collect();
    let deviation = |(index, own): (usize, &Level)| {
        let neighbours =
            levels[..index].iter().rev().take(NEIGHBOURS).chain(levels[index + 1..].iter().take(NEIGHBOURS));
        pooled(*own, neighbours).exp() * own.maturity.sqrt()
    };
    levels.iter().enumerate().map(deviation).collect()
}
