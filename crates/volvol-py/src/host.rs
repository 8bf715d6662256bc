//! What surrounds a command that Python runs: files in memory, and a result that is kept.

use std::cell::RefCell;
use std::collections::HashMap;
use std::ffi::OsString;
use std::path::Path;
use std::sync::Arc;

use pyo3::pybacked::PyBackedBytes;
use volvol::market::{self, Chain, ReadOptions};
use volvol::mc::{Cancel, Progress, Settings};
use volvol::{
    Book, Calibration, CalibrationOptions, Error, FitOptions, FittedChain, Market, ModelKind, Notice, Preview, Product,
};
use volvol_cli::{Failure, Host};

use crate::memory::Memory;
use crate::payoff::{Call, Remote, Terms};

/// All that a command is given.
pub(crate) struct Inputs {
    pub(crate) words: Vec<OsString>,
    /// By their names in `words`.
    pub(crate) files: HashMap<OsString, PyBackedBytes>,
    pub(crate) memory: Memory,
    /// A kind and the lines of its table, in place of the trade file's model.
    pub(crate) model: Option<(String, String)>,
    pub(crate) payoffs: Vec<Terms>,
}

/// All that it says.
#[derive(Default)]
pub(crate) struct Said {
    pub(crate) result: Option<String>,
    pub(crate) notices: Vec<Notice>,
    /// The lines of the table from which it calibrated a model.
    pub(crate) model_keys: String,
}

pub(crate) struct Embedded {
    pub(crate) inputs: Arc<Inputs>,
    pub(crate) cancel: Cancel,
    pub(crate) progress: Arc<dyn Fn(Progress) + Send + Sync>,
    pub(crate) call: Arc<dyn Fn(Call) + Send + Sync>,
    pub(crate) said: RefCell<Said>,
}

impl Host for Embedded {
    fn words(&self) -> &[OsString] {
        &self.inputs.words
    }

    fn read(&self, path: &Path) -> Result<Vec<u8>, Failure> {
        let name = path.to_string_lossy();
        let bytes = self.inputs.files.get(path.as_os_str()).ok_or_else(|| Error::Input(format!("{name} was not sent")));
        Ok(market::load_from(&bytes?[..], &name)?)
    }

    fn note(&self, notice: &Notice) {
        self.said.borrow_mut().notices.push(notice.clone());
    }

    fn present(&self, _: Option<&Path>, text: &str) -> Result<(), Failure> {
        self.said.borrow_mut().result = Some(text.into());
        Ok(())
    }

    fn follow(&self, settings: &mut Settings) {
        settings.progress = Some(Arc::clone(&self.progress));
    }

    fn cancel(&self) -> Cancel {
        self.cancel.clone()
    }

    fn read_chain(
        &self,
        files: &[Vec<u8>],
        options: &ReadOptions,
        trades: Option<&Preview>,
    ) -> Result<Chain, market::Error> {
        self.inputs.memory.chain(files, options, trades)
    }

    fn fit(&self, chain: Chain, options: &FitOptions) -> Result<Arc<FittedChain>, Error> {
        self.cancel.check()?;
        self.inputs.memory.fitted(chain, options)
    }

    fn calibrate(
        &self,
        market: &Market,
        kind: ModelKind,
        mut options: CalibrationOptions,
    ) -> Result<Calibration, Error> {
        self.said.borrow_mut().model_keys.clone_from(&options.keys);
        options.cache = self.inputs.memory.models.clone();
        Calibration::with_options(market, kind, &options)
    }

    fn complete(&self, book: &mut Book) -> Result<(), Failure> {
        if let Some((kind, keys)) = &self.inputs.model {
            book.set_model_keys(kind.parse()?, keys)?;
        }
        let market = book.market().clone();
        for trade in book.trades_mut() {
            if let Some((place, terms)) = self.inputs.payoffs.iter().enumerate().find(|(_, terms)| terms.id == trade.id)
            {
                let payoff = Remote::new(place, terms.clone(), &market, Arc::clone(&self.call));
                trade.product = Product::Custom(Arc::new(payoff));
            }
        }
        book.use_cache(&self.inputs.memory.models);
        Ok(())
    }
}
