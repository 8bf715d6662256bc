//! What the index's smiles alone allow a price to be.

use std::collections::HashMap;
use std::sync::Arc;

use vol_qv::{VarianceBounds, VixBounds};
use vol_smile::Surface;

use crate::fault::Result;

/// The bounds of each maturity, which take some milliseconds and serve all its trades.
pub(crate) struct SmileBounds {
    surface: Arc<dyn Surface>,
    variance: HashMap<u64, Result<VarianceBounds>>,
    vix: HashMap<u64, Result<VixBounds>>,
}

impl SmileBounds {
    pub(crate) fn new(surface: Arc<dyn Surface>) -> Self {
        Self { surface, variance: HashMap::new(), vix: HashMap::new() }
    }

    pub(super) fn variance(&mut self, maturity: f64) -> Result<&VarianceBounds> {
        let make = || Ok(VarianceBounds::new(&self.surface.smile(maturity)?)?);
        self.variance.entry(maturity.to_bits()).or_insert_with(make).as_ref().map_err(Clone::clone)
    }

    pub(super) fn vix(&mut self, maturity: f64) -> Result<&VixBounds> {
        let make = || Ok(VixBounds::new(&*self.surface, maturity)?);
        self.vix.entry(maturity.to_bits()).or_insert_with(make).as_ref().map_err(Clone::clone)
    }
}
