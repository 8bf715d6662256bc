use std::ops::RangeInclusive;
use std::sync::Arc;

use vol_math::check;

use crate::Error;

/// The slowest and the fastest that a clock may run. Within them, variance time keeps enough digits to be inverted.
const RATES: RangeInclusive<f64> = 1e-4..=1e4;

/// A stretch of calendar time over which a [`Clock`] runs at one rate. It starts where the one before ends, or today.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct ClockStretch {
    /// Calendar years from today.
    pub end: f64,
    /// Years of variance time to a calendar year, from 1e-4 to 1e4.
    pub rate: f64,
}

/// A map from calendar years to *variance time*, in which variance accrues evenly: slow over a weekend, fast on the
/// day of an event.
///
/// It is piecewise linear and rises strictly from 0 today. After its last stretch it runs at a rate of 1, so rates
/// should average about 1. The default is calendar time itself. A clone is cheap.
///
/// ```
/// use vol_bs::{Clock, ClockStretch, VarianceCurve, VariancePoint};
///
/// // From Friday's close: a quiet weekend, then five trading days.
/// let day = 1.0 / 365.0;
/// let week = [ClockStretch { end: 2.0 * day, rate: 0.125 }, ClockStretch { end: 7.0 * day, rate: 1.35 }];
/// let clock = Clock::new(week)?;
/// assert!((clock.variance_time(3.0 * day) - 1.6 * day).abs() < 1e-15);
///
/// // Monday's options are cheap in calendar vol, and Friday's keep their price.
/// let curve = VarianceCurve::new([VariancePoint { maturity: 7.0 * day, vol: 0.2 }])?.on_clock(clock);
/// assert!(curve.vol(3.0 * day) < 0.15 && (curve.vol(7.0 * day) - 0.2).abs() < 1e-15);
/// # Ok::<(), vol_bs::Error>(())
/// ```
#[derive(Clone, Default, PartialEq)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(try_from = "Vec<ClockStretch>", into = "Vec<ClockStretch>")
)]
pub struct Clock {
    knots: Arc<[Knot]>,
}

/// The end of a stretch.
#[derive(Clone, Copy, PartialEq)]
struct Knot {
    time: f64,
    variance_time: f64,
    /// The rate up to here.
    rate: f64,
}

const TODAY: Knot = Knot { time: 0.0, variance_time: 0.0, rate: 1.0 };

impl Clock {
    /// The clock that runs through `stretches`, given in order.
    ///
    /// # Errors
    /// [`Error::Parameter`] for ends out of order or beyond 100 years, or a rate out of range.
    pub fn new(stretches: impl IntoIterator<Item = ClockStretch>) -> Result<Self, Error> {
        let mut checked = Vec::new();
        let mut start = 0.0;
        for stretch in stretches {
            let end = check::maturity("end", stretch.end)?;
            start = check::require("end", end, end > start, format_args!("after the one before, {start}"))?;
            check::within("rate", stretch.rate, RATES)?;
            checked.push(stretch);
        }
        Ok(Self::through(checked))
    }

    fn through(stretches: impl IntoIterator<Item = ClockStretch>) -> Self {
        let mut knots: Vec<Knot> = Vec::new();
        for ClockStretch { end, rate } in stretches {
            knots.pop_if(|last| last.rate == rate);
            let start = knots.last().unwrap_or(&TODAY);
            knots.push(Knot { time: end, variance_time: start.variance_time + rate * (end - start.time), rate });
        }
        knots.pop_if(|last| last.rate == 1.0);
        Self { knots: knots.into() }
    }

    /// Whether variance time is calendar time throughout.
    pub fn is_calendar_time(&self) -> bool {
        self.knots.is_empty()
    }

    /// The stretches, in order. Neighbours of one rate are joined, so the rate changes at each end.
    pub fn stretches(&self) -> impl Iterator<Item = ClockStretch> + '_ {
        self.knots.iter().map(|knot| ClockStretch { end: knot.time, rate: knot.rate })
    }

    /// The start and the rate of the stretch that follows the knots that are `passed`.
    fn stretch(&self, passed: impl Fn(&Knot) -> bool) -> (Knot, f64) {
        let index = self.knots.partition_point(passed);
        (*self.knots[..index].last().unwrap_or(&TODAY), self.knots.get(index).map_or(1.0, |knot| knot.rate))
    }

    /// The variance time from today to `time`, both in years.
    pub fn variance_time(&self, time: f64) -> f64 {
        let (start, rate) = self.stretch(|knot| knot.time <= time);
        start.variance_time + rate * (time - start.time)
    }

    /// The calendar years from today to the moment of `variance_time`.
    pub fn calendar_time(&self, variance_time: f64) -> f64 {
        let (start, rate) = self.stretch(|knot| knot.variance_time <= variance_time);
        start.time + (variance_time - start.variance_time) / rate
    }

    /// The rate at which the clock runs just after `time`.
    pub fn rate(&self, time: f64) -> f64 {
        self.stretch(|knot| knot.time <= time).1
    }

    /// The same clock, as seen `elapsed` calendar years from today. A time that is not positive leaves it as it is.
    pub fn after(&self, elapsed: f64) -> Self {
        let elapsed = elapsed.max(0.0);
        let left = self.stretches().map(|stretch| ClockStretch { end: stretch.end - elapsed, ..stretch });
        Self::through(left.filter(|stretch| stretch.end > 0.0))
    }
}

impl std::fmt::Debug for Clock {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Clock").field("stretches", &self.knots.len()).finish_non_exhaustive()
    }
}

impl TryFrom<Vec<ClockStretch>> for Clock {
    type Error = Error;

    fn try_from(stretches: Vec<ClockStretch>) -> Result<Self, Error> {
        Self::new(stretches)
    }
}

impl From<Clock> for Vec<ClockStretch> {
    fn from(clock: Clock) -> Self {
        clock.stretches().collect()
    }
}
