//! Moves of a variance curve or of a surface, in parallel or at one tenor.

use std::sync::Arc;

use vol_bs::{Clock, VarianceCurve, VariancePoint};
use vol_smile::{ShiftedSmile, Smile, Surface};

use crate::fault::Result;

/// The expiries of vega, with their names.
pub(crate) const TENORS: [(&str, f64); 9] = [
    ("1m", 1.0 / 12.0),
    ("3m", 0.25),
    ("6m", 0.5),
    ("1y", 1.0),
    ("2y", 2.0),
    ("3y", 3.0),
    ("5y", 5.0),
    ("10y", 10.0),
    ("30y", 30.0),
];

/// A change to whichever of the two a model is built on.
pub(crate) trait VolMove {
    fn curve(&self, curve: &VarianceCurve) -> Result<VarianceCurve>;
    fn surface(&self, surface: &Arc<dyn Surface>) -> Arc<dyn Surface>;
}

/// Adds `size` to all vols, or to those of one of the [`TENORS`].
pub(crate) struct Shift<'a> {
    pub(crate) tenor: Option<usize>,
    pub(crate) size: f64,
    /// A curve's shift is exact at its points, at the tenors and at these.
    pub(crate) maturities: &'a [f64],
}

impl VolMove for Shift<'_> {
    fn curve(&self, curve: &VarianceCurve) -> Result<VarianceCurve> {
        let times = curve.points().iter().map(|point| point.maturity).chain(TENORS.map(|tenor| tenor.1));
        let vol = |maturity| curve.vol(maturity) + self.size * share(self.tenor, maturity);
        Ok(through(times.chain(self.maturities.iter().copied()), vol)?.on_clock(curve.clock().clone()))
    }

    fn surface(&self, surface: &Arc<dyn Surface>) -> Arc<dyn Surface> {
        Arc::new(Shifted { base: surface.clone(), tenor: self.tenor, size: self.size })
    }
}

/// How much a tenor's vol counts at `maturity`: a tent that reaches its neighbours. The tents sum to one.
fn share(tenor: Option<usize>, maturity: f64) -> f64 {
    let Some(index) = tenor else { return 1.0 };
    let peak = TENORS[index].1;
    let neighbour = if maturity < peak { index.checked_sub(1) } else { Some(index + 1) };
    neighbour.and_then(|other| TENORS.get(other)).map_or(1.0, |&(_, foot)| ((maturity - foot) / (peak - foot)).max(0.0))
}

struct Shifted {
    base: Arc<dyn Surface>,
    tenor: Option<usize>,
    size: f64,
}

impl Surface for Shifted {
    fn smile(&self, maturity: f64) -> Result<Arc<dyn Smile>, vol_smile::Error> {
        let (smile, shift) = (self.base.smile(maturity)?, self.size * share(self.tenor, maturity));
        Ok(if shift == 0.0 { smile } else { Arc::new(ShiftedSmile::new(smile, shift)?) })
    }

    fn maturities(&self) -> Vec<f64> {
        self.base.maturities()
    }

    fn clock(&self) -> Clock {
        self.base.clock()
    }
}

/// The curve with `vol` at each of `times`, which come in any order.
pub(crate) fn through(times: impl Iterator<Item = f64>, vol: impl Fn(f64) -> f64) -> Result<VarianceCurve> {
    let mut times: Vec<f64> = times.filter(|&time| time > 1e-6).collect();
    times.sort_by(f64::total_cmp);
    times.dedup_by(|later, earlier| *later - *earlier < 1e-6);
    Ok(VarianceCurve::new(times.iter().map(|&maturity| VariancePoint { maturity, vol: vol(maturity) }))?)
}
