//! What surrounds a command: where its files come from, and who gets its result.

use std::ffi::OsString;
use std::path::Path;
use std::sync::Arc;

use volvol::market::{self, Chain, ReadOptions};
use volvol::mc::{Cancel, Settings};
use volvol::{Book, Calibration, CalibrationOptions, FitOptions, FittedChain, Market, ModelKind, Notice, Preview};

use crate::failure::Failure;

/// The terminal, or a program that runs commands inside itself.
pub trait Host {
    /// The command line, with the program's name first.
    fn words(&self) -> &[OsString];

    /// The bytes of the file that the command line calls `path`.
    fn read(&self, path: &Path) -> Result<Vec<u8>, Failure>;

    /// Tells the user one thing beside the result.
    fn note(&self, notice: &Notice);

    /// Takes the result, which the user may have asked for in a `file`.
    fn present(&self, file: Option<&Path>, text: &str) -> Result<(), Failure>;

    /// Makes the progress of a run with `settings` show.
    fn follow(&self, settings: &mut Settings);

    /// The switch by which the host stops the command.
    fn cancel(&self) -> Cancel {
        Cancel::default()
    }

    /// The chain in `files`: as `trades` see it, if it is read for a trade file.
    fn read_chain(
        &self,
        files: &[Vec<u8>],
        options: &ReadOptions,
        trades: Option<&Preview>,
    ) -> Result<Chain, market::Error> {
        read_chain(files, options, trades)
    }

    /// `chain` with its surface.
    fn fit(&self, chain: Chain, options: &FitOptions) -> Result<Arc<FittedChain>, volvol::Error> {
        Ok(Arc::new(FittedChain::fit_with_options(chain, options)?))
    }

    /// The model of `kind` that fits `market`.
    fn calibrate(
        &self,
        market: &Market,
        kind: ModelKind,
        options: CalibrationOptions,
    ) -> Result<Calibration, volvol::Error> {
        Calibration::with_options(market, kind, &options)
    }

    /// Adds to a book what no file can hold.
    fn complete(&self, _book: &mut Book) -> Result<(), Failure> {
        Ok(())
    }
}

/// What [`Host::read_chain`] does by default.
pub fn read_chain(files: &[Vec<u8>], options: &ReadOptions, trades: Option<&Preview>) -> Result<Chain, market::Error> {
    trades.map_or_else(|| Chain::read_parts(files, options), |trades| trades.read_chain(files, options))
}

impl dyn Host + '_ {
    /// Tells each of `notices`, in the order given.
    pub(crate) fn tell<'a>(&self, notices: impl IntoIterator<Item = &'a Notice>) {
        notices.into_iter().for_each(|notice| self.note(notice));
    }
}
