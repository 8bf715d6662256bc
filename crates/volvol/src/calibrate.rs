//! One model fitted to a market, with no book.

use vol_math::notice::Notice;
use vol_mc::Cancel;

use crate::book::Book;
use crate::calibration::Calibration;
use crate::error::Error;
use crate::market_data::Market;
use crate::model_cache::{ModelCache, Shelf};
use crate::model_set::{Choice, ModelSet, Scope};
use crate::models::ModelKind;
use crate::models::report::Report;
use crate::trade_file::model::read_keys;

/// With no book, a model is fitted and shown this many years out.
const HORIZON: f64 = 3.0;

/// How [`Calibration::with_options`] fits a model.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct CalibrationOptions {
    /// The lines of a `[model]` table but its `kind`, as in [`Calibration::with_keys`].
    pub keys: String,
    /// The model is taken from here if it has been fitted before, and is otherwise kept here.
    pub cache: ModelCache,
    /// Stops the fit from another thread.
    pub cancel: Cancel,
}

impl Book {
    /// Prices under a model of `kind` with `keys` as the lines of its table, such as `rho = -0.7`. They take the place of
    /// the trade file's `[model]`, and what they leave out is calibrated.
    ///
    /// # Errors
    /// [`Error::Input`] for a faulty key.
    pub fn set_model_keys(&mut self, kind: ModelKind, keys: &str) -> Result<(), Error> {
        self.choice = Choice { shelf: self.choice.shelf.clone(), ..read_keys(kind, keys, &self.market)? };
        Ok(())
    }
}

impl Calibration {
    /// The model of `kind` that fits `market`: the very one that a trade file gets when it gives only the kind.
    ///
    /// # Errors
    /// [`Error::Input`] if the market lacks what the model needs, and [`Error::Numerical`] if the fit fails.
    pub fn new(market: &Market, kind: ModelKind) -> Result<Self, Error> {
        Self::with_keys(market, kind, "")
    }

    /// As [`new`](Self::new), with `keys` as the lines of a trade file's `[model]` table. A parameter among them is held.
    ///
    /// ```
    /// use volvol::{Calibration, FittedChain, Market, ModelKind};
    ///
    /// let market = Market::from_chain(FittedChain::fit(volvol::sample_chain())?);
    /// let fitted = Calibration::with_keys(&market, ModelKind::Heston, "rho = -0.7\nkappa = 2")?;
    /// assert!(fitted.to_toml().contains("rho = -0.7"));
    /// # Ok::<(), volvol::Error>(())
    /// ```
    ///
    /// # Errors
    /// Also [`Error::Input`] for a faulty key.
    pub fn with_keys(market: &Market, kind: ModelKind, keys: &str) -> Result<Self, Error> {
        Self::with_options(market, kind, &CalibrationOptions { keys: keys.into(), ..CalibrationOptions::default() })
    }

    /// As [`with_keys`](Self::with_keys), with a cache and a switch that stops it.
    ///
    /// # Errors
    /// Also [`Error::Cancelled`].
    pub fn with_options(market: &Market, kind: ModelKind, options: &CalibrationOptions) -> Result<Self, Error> {
        let CalibrationOptions { keys, cache, cancel } = options;
        market.check()?;
        let last_expiry = market.chain.as_ref().and_then(|chain| chain.slices().last()).map(|last| last.slice.maturity);
        let scope = Scope { horizon: last_expiry.map_or(HORIZON, |last| last.min(HORIZON)), is_thorough: true, cancel };
        let choice = Choice { shelf: Some(Shelf::new(cache, market)), ..read_keys(kind, keys, market)? };
        let made = ModelSet::new(market, &choice, scope)?.into_reports().0.pop();
        let (model, mut report) = made.map_or_else(
            || {
                let limit = format!("{kind} has no parameters to save: it reads the chain trade by trade");
                let limits = vec![Notice::info("no_parameters", limit).then(", so price with {chain}.").to_string()];
                (None, Report { limits, ..Report::default() })
            },
            |(model, report)| (Some(model), report),
        );
        cancel.check()?;
        report.notices.splice(0..0, market.notices());
        Ok(Self::of(kind, model, report))
    }
}
