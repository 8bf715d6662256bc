//! Trades with their market and model, and what to compute for them.

use vol_mc::Settings;

use crate::contracts::scenarios::SmileScenario;
use crate::market_data::Market;
use crate::model::Model;
use crate::model_cache::{ModelCache, Shelf};
use crate::model_set::Choice;
use crate::models::ModelKind;
use crate::notices::TradeNotices;
use crate::risk::GreekSet;
use crate::stress::Stress;
use crate::trade::Trade;
use crate::valuation::TradeError;

/// The most trades in a book.
pub const MAX_TRADES: usize = 20_000;

/// What to compute, and how.
#[derive(Debug, Clone, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(default))]
#[non_exhaustive]
pub struct Request {
    /// For whatever is simulated. A tolerance is per unit notional.
    pub settings: Settings,
    /// Which Greeks.
    pub greeks: GreekSet,
    /// Whether to price each trade under every model, and split its price under Bergomi.
    pub compare: bool,
    /// Whether to simulate even where the model has a formula, as a check of both.
    pub simulate: bool,
}

/// Trades, with the market and the model to value them in.
///
/// With no model set, a European option, a plain variance swap and a listed VIX derivative are replicated from the
/// chains. All else is priced under the local-stochastic model, fitted to both.
///
/// ```
/// use volvol::products::{Cliquet, Schedule};
/// use volvol::{Book, FittedChain, Market, Request, Trade};
///
/// let mut book = Book::new(Market::from_chain(FittedChain::fit(volvol::sample_chain())?));
/// book.push(Trade::new("napoleon", Cliquet::napoleon(Schedule::regular(0.0..=3.0, 36)?, 0.08)));
/// let napoleon = &book.value(&Request::default())?.trades[0].value;
/// assert!(napoleon.price > 0.0 && napoleon.std_error < 1e-4);
/// # Ok::<(), volvol::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Book {
    pub(crate) market: Market,
    pub(crate) choice: Choice,
    pub(crate) trades: Vec<Result<Trade, TradeError>>,
    pub(crate) scenarios: Vec<SmileScenario>,
    pub(crate) stresses: Vec<Stress>,
    /// Those of reading its trades.
    pub(crate) notices: TradeNotices,
    /// A hash of the trade file, which shards must share.
    pub(crate) source: String,
}

impl Book {
    /// An empty book.
    pub fn new(market: Market) -> Self {
        Self {
            market,
            choice: Choice::default(),
            trades: Vec::new(),
            scenarios: Vec::new(),
            stresses: Vec::new(),
            notices: TradeNotices::default(),
            source: String::new(),
        }
    }

    /// The market.
    pub fn market(&self) -> &Market {
        &self.market
    }

    /// The trades, without those of a file that could not be read.
    pub fn trades(&self) -> impl Iterator<Item = &Trade> {
        self.trades.iter().flatten()
    }

    /// The same, for a front end to put its own payoffs in.
    #[doc(hidden)]
    pub fn trades_mut(&mut self) -> impl Iterator<Item = &mut Trade> {
        self.trades.iter_mut().flatten()
    }

    /// Adds a trade.
    pub fn push(&mut self, trade: Trade) {
        self.trades.push(Ok(trade));
    }

    /// Adds a scenario for the future smile. Each trade whose value future smiles fix is also valued over them.
    pub fn push_scenario(&mut self, scenario: SmileScenario) {
        self.scenarios.push(scenario);
    }

    /// Adds a named shock to the market, which [`risk`](Self::risk) values beside its ladder.
    pub fn push_stress(&mut self, stress: Stress) {
        self.stresses.push(stress);
    }

    /// Prices under `model`.
    pub fn set_model(&mut self, model: impl Into<Model>) {
        let model = model.into();
        self.choice = Choice { kind: Some(model.kind()), given: Some(model), ..Choice::default() };
    }

    /// Prices under a model of `kind`, calibrated to the market as far as the trade file does not give it.
    pub fn set_model_kind(&mut self, kind: ModelKind) {
        self.choice.kind = Some(kind);
    }

    /// Takes its calibrated models from `cache` where they are there, and keeps the others in it. It has no effect beside
    /// [`set_model`](Self::set_model), and the fits to the moved markets of [`risk`](Self::risk) are never kept.
    pub fn use_cache(&mut self, cache: &ModelCache) {
        self.choice.shelf = Some(Shelf::new(cache, &self.market));
    }
}
