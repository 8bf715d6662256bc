//! How far a chain's wing steepens beyond the bend.
//!
//! It is presumed to steepen as an index's does, unless the expiries that are quoted far enough show that it does not.
//! They cannot raise the presumption: the shortest expiries reach furthest, and steepen more than the long ones do.

use super::shape::Shape;
use crate::Wing;
use crate::band::Band;
use crate::expiry::Expiry;

/// The power of the distance at which an index's slope from the money grows.
const PRESUMED: f64 = 0.5;
/// How far another underlying's may be expected to be from that.
const SPREAD: f64 = 0.15;
/// A power shown above this is within an index's own variety, and changes nothing.
const USUAL: f64 = 0.3;
/// One below this is taken as it is.
const BELIEVED: f64 = 0.15;
/// The least power that is believed. A smile made of jumps has a concave wing.
const LEAST: f64 = -0.25;
/// The least error in the log of the ratio of two slopes.
const LEAST_ERROR: f64 = 0.03;

/// The power that the outer half of one wing shows, and its weight; `None` if the wing does not rise.
fn evidence(expiry: &Expiry, deviation: f64, wing: Wing) -> Option<(f64, f64)> {
    let distance = |band: &Band| wing.sign() * band.k;
    let mut outer: Vec<&Band> = expiry.bands.iter().filter(|band| distance(band) > deviation).collect();
    if wing == Wing::Call {
        outer.reverse();
    }
    // The outermost quote has no say.
    let far = *outer.get(1)?;
    let near = *outer.iter().find(|band| distance(band) <= 0.5 * distance(far))?;
    let log_slope = |band: &Band| {
        let rise = band.mid() - deviation * deviation;
        (rise > 0.0).then(|| ((rise / distance(band)).ln(), 0.5 * (band.high - band.low) / rise))
    };
    let ((far_slope, far_error), (near_slope, near_error)) = (log_slope(far)?, log_slope(near)?);
    let shape = Shape::new(deviation, PRESUMED);
    let lever = (shape.bent(distance(far)) / shape.bent(distance(near))).ln();
    let error_squared = far_error * far_error + near_error * near_error + LEAST_ERROR * LEAST_ERROR;
    (lever > 0.0).then(|| (((far_slope - near_slope) / lever).clamp(-1.0, 1.0), lever * lever / error_squared))
}

/// The power for `wing`, from `expiries` with their at-the-money `deviations`.
pub(super) fn power(expiries: &[Expiry], deviations: &[f64], wing: Wing) -> f64 {
    let evidence = expiries.iter().zip(deviations).filter_map(|(expiry, &deviation)| evidence(expiry, deviation, wing));
    let prior = (PRESUMED, SPREAD.powi(-2));
    let (sum, weights) = evidence
        .chain([prior])
        .fold((0.0, 0.0), |(sum, weights), (power, weight)| (sum + weight * power, weights + weight));
    let shown = sum / weights;
    let power = if shown < BELIEVED {
        shown
    } else {
        BELIEVED + (PRESUMED - BELIEVED) * (shown - BELIEVED) / (USUAL - BELIEVED)
    };
    power.clamp(LEAST, PRESUMED)
}
