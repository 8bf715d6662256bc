//! What has been read and fitted, found again by its content.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use pyo3::prelude::*;
use volvol::market::{self, Chain, ReadOptions};
use volvol::{FitOptions, FittedChain, ModelCache, Preview};

use crate::errors::{InputError, InternalError, guarded};

/// The oldest are forgotten past this many.
const MOST_CHAINS: usize = 8;

/// Chains, their surfaces, and the models fitted to them. Clones share all three.
#[pyclass(frozen, module = "volvol._native")]
#[derive(Clone, Default)]
pub(crate) struct Memory {
    /// By a hash of the files and of how they were read.
    chains: Arc<Mutex<Vec<(u64, Chain)>>>,
    surfaces: Arc<Mutex<Vec<Arc<FittedChain>>>>,
    pub(crate) models: ModelCache,
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn remember<T>(list: &Mutex<Vec<T>>, item: T) {
    let mut list = locked(list);
    if list.len() == MOST_CHAINS {
        list.remove(0);
    }
    list.push(item);
}

impl Memory {
    pub(crate) fn chain(
        &self,
        files: &[Vec<u8>],
        options: &ReadOptions,
        trades: Option<&Preview>,
    ) -> Result<Chain, market::Error> {
        let mut hasher = DefaultHasher::new();
        (files, format!("{options:?} {trades:?}")).hash(&mut hasher);
        let key = hasher.finish();
        if let Some((_, chain)) = locked(&self.chains).iter().find(|known| known.0 == key) {
            return Ok(chain.clone());
        }
        let chain = volvol_cli::read_chain(files, options, trades)?;
        remember(&self.chains, (key, chain.clone()));
        Ok(chain)
    }

    pub(crate) fn fitted(&self, chain: Chain, options: &FitOptions) -> Result<Arc<FittedChain>, volvol::Error> {
        let is_same = |known: &&Arc<FittedChain>| known.options() == options && *known.chain() == chain;
        if let Some(known) = locked(&self.surfaces).iter().find(is_same) {
            return Ok(Arc::clone(known));
        }
        let fitted = Arc::new(FittedChain::fit_with_options(chain, options)?);
        remember(&self.surfaces, Arc::clone(&fitted));
        Ok(fitted)
    }
}

#[pymethods]
impl Memory {
    /// An empty one, or one with the models of a [`dump`](Self::dump).
    #[new]
    #[pyo3(signature = (dump = None))]
    fn new(py: Python<'_>, dump: Option<&[u8]>) -> PyResult<Self> {
        let models = py.detach(|| guarded(|| dump.map(ciborium::from_reader::<ModelCache, _>).transpose()))?;
        let models =
            models.map_err(|error| InputError::new_err(format!("the saved models cannot be read: {error}")))?;
        Ok(Self { models: models.unwrap_or_default(), ..Self::default() })
    }

    /// The fitted models, with every bit.
    fn dump(&self, py: Python<'_>) -> PyResult<Vec<u8>> {
        let mut bytes = Vec::new();
        let written = py.detach(|| ciborium::into_writer(&self.models, &mut bytes));
        written.map_err(|error| InternalError::new_err(format!("the models cannot be saved: {error}")))?;
        Ok(bytes)
    }

    /// How many models have been fitted into it since it was made or loaded.
    #[getter]
    fn models_fitted(&self) -> usize {
        self.models.models_fitted()
    }
}
