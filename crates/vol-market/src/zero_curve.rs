use vol_math::check;
use vol_math::notice::Notice;

use crate::error::Error;

/// The zero rate of one maturity.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct ZeroPoint {
    /// Years from today.
    pub maturity: f64,
    /// Continuously compounded, as a fraction.
    pub rate: f64,
}

/// Discount factors by maturity. Forward rates are constant between points, and the zero rate is flat outside them.
///
/// ```
/// use vol_market::{CurveOptions, ZeroCurve};
///
/// let curve = ZeroCurve::read(b"tenor,rate\n6m,4%\n2y,5%", &CurveOptions::default())?;
/// assert!((curve.discount(2.0) - (-0.1_f64).exp()).abs() < 1e-15);
/// # Ok::<(), vol_market::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(try_from = "Vec<ZeroPoint>", into = "Vec<ZeroPoint>")
)]
pub struct ZeroCurve {
    points: Vec<ZeroPoint>,
    pub(crate) notices: Vec<Notice>,
}

impl ZeroCurve {
    /// The curve with one continuously compounded `rate`.
    ///
    /// # Errors
    /// [`Error::Parameter`] unless the rate is a fraction from -0.5 to 1.
    pub fn flat(rate: f64) -> Result<Self, Error> {
        Self::new([ZeroPoint { maturity: 1.0, rate }])
    }

    /// The curve through `points`, in any order.
    ///
    /// # Errors
    /// [`Error::Parameter`] for no points, a point out of range, or two rates at one maturity.
    pub fn new(points: impl IntoIterator<Item = ZeroPoint>) -> Result<Self, Error> {
        let mut points: Vec<ZeroPoint> = points.into_iter().collect();
        check::require("number of points", points.len() as f64, !points.is_empty(), "at least 1")?;
        points.sort_by(|a, b| a.maturity.total_cmp(&b.maturity));
        points.dedup();
        let mut before = 0.0;
        for point in &points {
            check::maturity("maturity", point.maturity)?;
            check::require("maturity", point.maturity, point.maturity > before, "given only once")?;
            check::rate("rate", point.rate)?;
            before = point.maturity;
        }
        Ok(Self { points, notices: Vec::new() })
    }

    /// The points, in order of maturity.
    pub fn points(&self) -> &[ZeroPoint] {
        &self.points
    }

    /// What was left out or assumed in reading it. A chain that is read with this curve repeats them.
    pub fn notices(&self) -> &[Notice] {
        &self.notices
    }

    /// The continuously compounded zero rate to `maturity`, in years.
    pub fn rate(&self, maturity: f64) -> f64 {
        let index = self.points.partition_point(|point| point.maturity < maturity);
        let (before, after) = (self.points[index.saturating_sub(1)], self.points[index.min(self.points.len() - 1)]);
        if before == after {
            return before.rate;
        }
        let share = (maturity - before.maturity) / (after.maturity - before.maturity);
        before.rate + (after.rate - before.rate) * share * after.maturity / maturity
    }

    /// Today's value of 1 paid at `maturity`, in years.
    pub fn discount(&self, maturity: f64) -> f64 {
        (-self.rate(maturity) * maturity).exp()
    }
}

impl TryFrom<Vec<ZeroPoint>> for ZeroCurve {
    type Error = Error;

    fn try_from(points: Vec<ZeroPoint>) -> Result<Self, Error> {
        Self::new(points)
    }
}

impl From<ZeroCurve> for Vec<ZeroPoint> {
    fn from(curve: ZeroCurve) -> Self {
        curve.points
    }
}
