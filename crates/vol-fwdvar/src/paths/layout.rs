//! Where slices and steps fall on a timeline.

/// A slice may be this much longer or shorter than the period, which covers calendar months. The figure is no round
/// number of days or months, so that a small shift in time does not change the layout.
const SLACK: f64 = 0.23;

/// The ends of the slices over `times`, which start at 0.
pub(crate) fn boundaries(times: &[f64], period: f64) -> Vec<f64> {
    let gap = |index: usize| times.get(index + 1).map_or(f64::INFINITY, |next| next - times[index]);
    let is_reset = |&index: &usize| {
        let forward_start = index == 1 && gap(0) > 1.5 * gap(1);
        gap(index - 1).max(gap(index)) >= (1.0 - SLACK) * period || forward_start
    };
    // A lone maturity is no calendar period, and whole periods with a stub keep its smile continuous in time.
    let stretch = if times.len() == 2 { 0.003 } else { SLACK };
    let mut ends = vec![0.0];
    let mut start = 0.0;
    for reset in (1..times.len()).filter(is_reset).map(|index| times[index]) {
        while start < reset {
            let ideal = start + period;
            start = if reset <= ideal + stretch * period {
                reset
            } else {
                let after = times.partition_point(|&time| time < ideal);
                let nearest =
                    if times[after] - ideal < ideal - times[after - 1] { times[after] } else { times[after - 1] };
                if (nearest - ideal).abs() < stretch * period { nearest } else { ideal }
            };
            ends.push(start);
        }
    }
    ends
}

/// One step of the spot.
#[derive(Clone, Copy)]
pub(super) struct Step {
    pub(super) length: f64,
    /// The row of the timeline that it ends on, if any.
    pub(super) row: Option<usize>,
}

/// The steps from `start` to `end`: they stop at each of `times`, and are no longer than `longest`.
pub(super) fn steps(times: &[f64], start: f64, end: f64, longest: f64) -> Vec<Step> {
    let inside = times.partition_point(|&time| time <= start)..times.partition_point(|&time| time <= end);
    let mut stops: Vec<(f64, Option<usize>)> = inside.map(|row| (times[row], Some(row))).collect();
    if stops.last().is_none_or(|last| last.0 < end) {
        stops.push((end, None));
    }
    let (mut steps, mut from) = (Vec::new(), start);
    for (to, row) in stops {
        // The margin keeps a whole number of steps clear of the rounding edge.
        let count = ((to - from) / longest - 0.03).ceil().max(1.0) as usize;
        let length = (to - from) / count as f64;
        steps.extend((1..=count).map(|index| Step { length, row: row.filter(|_| index == count) }));
        from = to;
    }
    steps
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slices_follow_the_fixings() {
        assert_eq!(boundaries(&[0.0, 0.4, 1.5, 2.4], 1.0), [0.0, 0.4, 1.5, 2.4]);
        assert_eq!(boundaries(&[0.0, 3.5], 1.0), [0.0, 1.0, 2.0, 3.0, 3.5]);
        assert_eq!(boundaries(&[0.0, 1.1], 1.0), [0.0, 1.0, 1.1]);
        let days: Vec<f64> = (0..=50).map(f64::from).collect();
        assert_eq!(boundaries(&days, 20.8), [0.0, 21.0, 42.0, 50.0]);
    }
}
