//! The vol at which a rising value meets a price.

use std::ops::RangeInclusive;

const MAX_TRIALS: usize = 100;
/// The most that one step multiplies or divides the vol by.
const MAX_STRETCH: f64 = 2.0;

/// Which end of the range of vols the answer lies past.
pub(crate) enum Beyond {
    Lowest,
    Highest,
}

/// The vol in `range` at which `time_value` is `target`, from a `start` at which its slope is about `vega`.
///
/// The time value is zero up to the vol at which early exercise stops, and quadratic from there, so the secant is taken
/// of its root. It ends with a step under `tolerance` times the vol.
pub(crate) fn vol_at(
    mut time_value: impl FnMut(f64) -> f64,
    target: f64,
    (start, vega): (f64, f64),
    range: RangeInclusive<f64>,
    tolerance: f64,
) -> Result<f64, Beyond> {
    let (lowest, highest) = range.into_inner();
    let goal = target.sqrt();
    let (mut under, mut over) = (0.0, f64::INFINITY);
    let (mut vol, mut previous) = (start.clamp(lowest, highest), None);
    for _ in 0..MAX_TRIALS {
        let root = time_value(vol).max(0.0).sqrt();
        if root == goal {
            break;
        }
        (under, over) = if root < goal { (vol, over) } else { (under, vol) };
        if under >= highest {
            return Err(Beyond::Highest);
        } else if over <= lowest {
            return Err(Beyond::Lowest);
        }
        let slope = previous.map_or(vega / (root + goal), |(other, other_root)| (root - other_root) / (vol - other));
        let secant = vol + (goal - root) / slope;
        let is_sound = root > 0.0 && slope.is_finite() && (under..=over).contains(&secant);
        if is_sound && (secant - vol).abs() <= tolerance * vol && (root - goal).abs() <= tolerance.sqrt() * goal {
            return Ok(secant);
        } else if over - under <= tolerance * tolerance * vol {
            break;
        }
        if root > 0.0 {
            previous = Some((vol, root));
        }
        let next = if is_sound { secant } else { 0.5 * (under + over) };
        vol = next.clamp(vol / MAX_STRETCH, vol * MAX_STRETCH).clamp(lowest, highest);
    }
    Ok(vol)
}
