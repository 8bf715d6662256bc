use std::sync::Mutex;

use vol_mc::{Settings, Shard, Tally};

use crate::calibrate::{Choice, ModelSpec};
use crate::pricing::Runner;
use crate::{Error, GreekSet, Market, Model, ModelKind, SmileScenario, Trade, TradeError, Valuation};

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

/// One shard's part of every simulation of a valuation, for [`Book::merge`].
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Partial {
    shard: Shard,
    source: String,
    tallies: Vec<Tally>,
}

/// Trades, with the market and the model to value them in.
///
/// With no model set, a European option, a plain variance swap and a listed VIX derivative are replicated from the
/// chains. All else is priced under Bergomi, with the chain's curve and one-month skew and the paper's other values.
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
    pub(crate) warnings: Vec<String>,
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
            warnings: Vec::new(),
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

    /// Adds a trade.
    pub fn push(&mut self, trade: Trade) {
        self.trades.push(Ok(trade));
    }

    /// Adds a scenario for the future smile. Each trade whose value future smiles fix is also valued over them.
    pub fn push_scenario(&mut self, scenario: SmileScenario) {
        self.scenarios.push(scenario);
    }

    /// Prices under `model`.
    pub fn set_model(&mut self, model: impl Into<Model>) {
        let model = model.into();
        self.choice = Choice { kind: Some(model.kind()), given: Some(model), spec: ModelSpec::default() };
    }

    /// Prices under a model of `kind`, calibrated to the market as far as the trade file does not give it.
    pub fn set_model_kind(&mut self, kind: ModelKind) {
        self.choice.kind = Some(kind);
    }

    /// Values every trade. One that cannot be priced goes to [`Valuation::errors`] and stops no other.
    ///
    /// # Errors
    /// What is wrong with the whole book: its market, its model, its size or the settings.
    pub fn value(&self, request: &Request) -> Result<Valuation, Error> {
        crate::appraisal::value(self, request, &Runner::Whole)
    }

    /// One shard of the work of [`value`](Self::value), which another machine can do.
    ///
    /// # Errors
    /// As [`value`](Self::value), and any failure of a simulation. The size must be a number of paths.
    pub fn value_shard(&self, request: &Request, shard: Shard) -> Result<Partial, Error> {
        vol_math::check::within("shard", shard.index.into(), 1.0..=shard.count.into())?;
        let runner = Runner::Part(shard, Mutex::default());
        crate::appraisal::value(self, request, &runner)?;
        let log = runner.into_log();
        log.first_error.map_or(Ok(()), Err)?;
        Ok(Partial { shard, source: self.source.clone(), tallies: log.tallies.concat() })
    }

    /// The very bits that [`value`](Self::value) gives, from all the shards in any order.
    ///
    /// # Errors
    /// [`Error::Input`] if a shard is missing or repeated, or comes from another book, market or request.
    pub fn merge(&self, request: &Request, partials: &[Partial]) -> Result<Valuation, Error> {
        let count = partials.first().map_or(1, |partial| partial.shard.count);
        let mut shards: Vec<Shard> = partials.iter().map(|partial| partial.shard).collect();
        shards.sort_by_key(|shard| shard.index);
        let wanted = |place: usize| (place < count as usize).then(|| Shard { index: place as u32 + 1, count });
        if let Some(place) = (0..=shards.len()).find(|&place| shards.get(place).copied() != wanted(place)) {
            let fault = match shards.get(place) {
                Some(shard) if shard.count != count => {
                    format!("shard {}/{} is of another split", shard.index, shard.count)
                }
                Some(shard) if shard.index as usize <= place => format!("shard {}/{count} is given twice", shard.index),
                _ => format!("shard {}/{count} is missing", place + 1),
            };
            return Err(Error::Input(format!("{fault}; give each of the {count} shards once")));
        }
        let simulations = partials[0].tallies.len();
        let foreign =
            || Error::Input("the shards come from other inputs; give every run the same files and flags".into());
        if partials.iter().any(|partial| partial.source != self.source || partial.tallies.len() != simulations) {
            return Err(foreign());
        }
        let tallies = (0..simulations)
            .map(|turn| partials.iter().map(|partial| partial.tallies[turn].clone()).collect())
            .collect();
        let runner = Runner::Merge(Mutex::new(crate::pricing::Log { tallies, ..Default::default() }));
        let valuation = crate::appraisal::value(self, request, &runner)?;
        let log = runner.into_log();
        if log.first_error.is_some() || log.simulations != simulations { Err(foreign()) } else { Ok(valuation) }
    }
}
