//! A model whose term structure is smooth enough to take a theta in.

use std::sync::Arc;

use vol_bs::VarianceCurve;
use vol_smile::{InterpolatedSurface, Smile, Surface};

use crate::fault::Result;
use crate::model::Model;
use crate::models::shifts::{VolMove, through};

/// The week before each of some maturities, or the later half of a shorter life.
#[derive(Clone)]
struct LastWeeks(Vec<f64>);

impl LastWeeks {
    fn start(end: f64) -> f64 {
        (end - 7.0 / 365.0).max(0.5 * end)
    }

    /// The start and the end of the week that `time` lies strictly inside.
    fn around(&self, time: f64) -> Option<[f64; 2]> {
        let end = *self.0.get(self.0.partition_point(|&end| end < time))?;
        (Self::start(end) < time && time < end).then_some([Self::start(end), end])
    }
}

/// The start and the end of the time over which the roll-down to `maturity` is averaged.
pub(super) fn last_week(maturity: f64) -> [f64; 2] {
    [LastWeeks::start(maturity), maturity]
}

struct Evened(Arc<dyn Surface>, LastWeeks);

impl Surface for Evened {
    fn smile(&self, maturity: f64) -> Result<Arc<dyn Smile>, vol_smile::Error> {
        match self.1.around(maturity) {
            Some([start, end]) => InterpolatedSurface::new([self.0.smile(start)?, self.0.smile(end)?])?.smile(maturity),
            None => self.0.smile(maturity),
        }
    }
}

impl VolMove for LastWeeks {
    fn curve(&self, curve: &VarianceCurve) -> Result<VarianceCurve> {
        let ends = self.0.iter().flat_map(|&end| [Self::start(end), end]);
        let times = curve.points().iter().map(|point| point.maturity).chain(ends);
        through(times.filter(|&time| self.around(time).is_none()), |maturity| curve.vol(maturity))
    }

    fn surface(&self, surface: &Arc<dyn Surface>) -> Arc<dyn Surface> {
        Arc::new(Evened(surface.clone(), self.clone()))
    }
}

/// The model with variance accruing evenly over the week before each of `maturities`; `None` if it always does. Between
/// listed expiries the rate jumps with weekends and hours of settlement, which would swamp a theta.
pub(super) fn evened(model: &Model, maturities: &[f64]) -> Result<Option<Model>> {
    let mut ends: Vec<f64> = maturities.iter().copied().filter(|&end| end > 1e-5).collect();
    ends.sort_by(f64::total_cmp);
    Ok(model.engine.with_vols(&LastWeeks(ends))?.map(|engine| model.with_engine(engine)))
}
