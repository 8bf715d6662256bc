use std::ops::RangeInclusive;

use vol_math::{ParameterError, check};

use crate::{Clock, Error};

/// The years that the VIX looks ahead: 30 days.
pub const VIX_TENOR: f64 = 30.0 / 365.0;

/// The variance swap vol of one maturity.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct VariancePoint {
    /// Years from today.
    pub maturity: f64,
    /// The root of the expected annualised variance from today to the maturity.
    pub vol: f64,
}

/// A term structure of variance. Forward variance is positive, constant between points, and flat after the last: in
/// calendar time, unless the curve is put [on a clock](Self::on_clock).
///
/// ```
/// use vol_bs::{VarianceCurve, VariancePoint};
///
/// let points = [VariancePoint { maturity: 1.0, vol: 0.2 }, VariancePoint { maturity: 2.0, vol: 0.25 }];
/// let curve = VarianceCurve::new(points)?;
/// assert!((curve.forward_variance(1.0..=2.0) - 0.085).abs() < 1e-15);
/// # Ok::<(), vol_bs::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(try_from = "Vec<VariancePoint>", into = "Vec<VariancePoint>")
)]
pub struct VarianceCurve {
    points: Vec<VariancePoint>,
    clock: Clock,
}

/// Years too few to take a difference over.
const INSTANT: f64 = 1e-9;
/// The least forward variance that [`VarianceCurve::repaired`] leaves, as a share of the lowest variance swap.
const LEAST_FORWARD_SHARE: f64 = 0.05;

impl VariancePoint {
    fn total(&self) -> f64 {
        self.vol * self.vol * self.maturity
    }
}

fn checked(points: impl IntoIterator<Item = VariancePoint>) -> Result<Vec<VariancePoint>, Error> {
    let points: Vec<VariancePoint> = points.into_iter().collect();
    check::require("number of points", points.len() as f64, !points.is_empty(), "at least 1")?;
    let mut before = 0.0;
    for point in &points {
        check::maturity("maturity", point.maturity)?;
        check::require(
            "maturity",
            point.maturity,
            point.maturity > before,
            format_args!("after the one before, {before}"),
        )?;
        check::require("vol", check::vol("vol", point.vol)?, point.total() > 0.0, "above 0")?;
        before = point.maturity;
    }
    Ok(points)
}

impl VarianceCurve {
    /// The curve with one variance swap `vol` at every maturity.
    ///
    /// # Errors
    /// [`Error::Parameter`] unless the vol is above 0 and at most 10.
    pub fn flat(vol: f64) -> Result<Self, Error> {
        Self::new([VariancePoint { maturity: 1.0, vol }])
    }

    /// The curve through `points`, given in order of maturity.
    ///
    /// # Errors
    /// [`Error::Parameter`] for no points, points out of order or range, or a forward variance that is not positive.
    pub fn new(points: impl IntoIterator<Item = VariancePoint>) -> Result<Self, Error> {
        let points = checked(points)?;
        if let Some(pair) = points.windows(2).find(|pair| pair[1].total() <= pair[0].total()) {
            let (least, maturity) = ((pair[0].total() / pair[1].maturity).sqrt(), pair[1].maturity);
            let allowed = format!("above {least:.6} at maturity {maturity}, or the forward variance is not positive");
            return Err(ParameterError::new("vol", pair[1].vol, allowed).into());
        }
        Ok(Self { points, clock: Clock::default() })
    }

    /// The curve nearest to noisy `points`, in total variance, whose forward variance is at least a twentieth of the
    /// lowest variance swap. Points that already allow this are kept as they are.
    ///
    /// # Errors
    /// [`Error::Parameter`] for no points, or points out of order or range.
    pub fn repaired(points: impl IntoIterator<Item = VariancePoint>) -> Result<Self, Error> {
        let mut points = checked(points)?;
        let least = LEAST_FORWARD_SHARE * points.iter().map(|point| point.vol * point.vol).fold(f64::MAX, f64::min);
        // Pool adjacent violators, on the total variance in excess of the floor.
        let mut pools: Vec<(f64, usize)> = Vec::new();
        for point in &points {
            let (mut sum, mut count) = (point.total() - least * point.maturity, 1);
            while let Some((more, n)) = pools.pop_if(|(before, n)| *before / *n as f64 > sum / count as f64) {
                (sum, count) = (sum + more, count + n);
            }
            pools.push((sum, count));
        }
        let pooled = pools.iter().flat_map(|&pool| std::iter::repeat_n(pool, pool.1));
        for (point, (sum, count)) in points.iter_mut().zip(pooled).filter(|(_, pool)| pool.1 > 1) {
            point.vol = (sum / count as f64 / point.maturity + least).sqrt();
        }
        Self::new(points)
    }

    /// The same points on `clock`: before, between and after them, variance accrues evenly in its variance time.
    ///
    /// Forward variance at an instant then swings with the days of the week, so take it over a whole step.
    pub fn on_clock(self, clock: Clock) -> Self {
        Self { clock, ..self }
    }

    /// The clock on which variance accrues. A curve rebuilt from [`points`](Self::points) must be put back on it.
    pub fn clock(&self) -> &Clock {
        &self.clock
    }

    /// The points given, in order of maturity.
    pub fn points(&self) -> &[VariancePoint] {
        &self.points
    }

    /// The variance time at which the piece that holds `time` starts, the total variance there, and the piece's variance
    /// to a year of variance time.
    fn piece(&self, time: f64) -> (f64, f64, f64) {
        let index = self.points.partition_point(|point| point.maturity <= time).min(self.points.len() - 1);
        let (start, total) = self.points[..index].last().map_or((0.0, 0.0), |point| (point.maturity, point.total()));
        let end = &self.points[index];
        let (from, to) = (self.clock.variance_time(start), self.clock.variance_time(end.maturity));
        // Points a rounding error apart can share one variance time.
        let length = if to > from { to - from } else { (end.maturity - start) * self.clock.rate(start) };
        (from, total, (end.total() - total) / length)
    }

    /// The expected variance from today to `maturity`, not annualised.
    pub fn total_variance(&self, maturity: f64) -> f64 {
        let (start, total, rate) = self.piece(maturity);
        total + rate * (self.clock.variance_time(maturity) - start)
    }

    /// The annualised variance over `interval`, in years; for an empty interval, the instantaneous one at its start.
    pub fn forward_variance(&self, interval: RangeInclusive<f64>) -> f64 {
        let (start, end) = interval.into_inner();
        if end - start > INSTANT {
            (self.total_variance(end) - self.total_variance(start)) / (end - start)
        } else {
            self.piece(start).2 * self.clock.rate(start)
        }
    }

    /// The variance swap vol to `maturity`.
    pub fn vol(&self, maturity: f64) -> f64 {
        self.forward_variance(0.0..=maturity).sqrt()
    }
}

impl TryFrom<Vec<VariancePoint>> for VarianceCurve {
    type Error = Error;

    fn try_from(points: Vec<VariancePoint>) -> Result<Self, Error> {
        Self::new(points)
    }
}

/// Points that give the same curve in calendar time: its own, and one wherever its clock changes pace.
impl From<VarianceCurve> for Vec<VariancePoint> {
    fn from(curve: VarianceCurve) -> Self {
        /// Times closer than this, about half a minute, are one.
        const APART: f64 = 1e-6;
        let mut times: Vec<f64> = curve.clock.stretches().map(|stretch| stretch.end).collect();
        // The piece after the clock's end holds for ever.
        times.extend(times.last().map(|end| end + 1.0).filter(|&time| time < check::MAX_MATURITY));
        times.retain(|time| curve.points.iter().all(|point| (point.maturity - time).abs() > APART));
        times.dedup_by(|later, earlier| *later - *earlier < APART);
        let mut points = curve.points.clone();
        points.extend(times.into_iter().map(|maturity| VariancePoint { maturity, vol: curve.vol(maturity) }));
        points.sort_by(|a, b| a.maturity.total_cmp(&b.maturity));
        points
    }
}
