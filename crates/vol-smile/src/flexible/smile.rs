use std::ops::RangeInclusive;
use std::sync::Arc;

use super::grid::Grid;
use crate::Smile;

/// One maturity of a [`FlexibleSurface`](crate::FlexibleSurface).
#[derive(Debug)]
pub(super) struct SplineSmile {
    pub grid: Arc<Grid>,
    pub maturity: f64,
    pub time_values: Vec<f64>,
    /// Below 1 only in the first seconds, before the law is as wide as the spline's own blur.
    pub share: f64,
    pub quoted: RangeInclusive<f64>,
}

impl Smile for SplineSmile {
    fn maturity(&self) -> f64 {
        self.maturity
    }

    fn otm_price(&self, k: f64) -> f64 {
        let beyond = if k.is_nan() { k } else { 0.0 };
        self.grid.stencil(k).map_or(beyond, |stencil| self.share * stencil.price(&self.time_values))
    }

    fn density(&self, k: f64) -> f64 {
        let strike = k.clamp(-700.0, 700.0).exp();
        self.share * strike * self.grid.density(&self.time_values, strike)
    }

    fn quoted_range(&self) -> Option<RangeInclusive<f64>> {
        Some(self.quoted.clone())
    }
}
