//! An assembled chain.

use vol_math::notice::Notices;

use crate::parity::log_linear;
use crate::{Calendar, Counts, Date, Dividend, Error, Exercise, Notice, Rejection, Slice, Time, Vix, ZeroCurve};

/// The options on one underlying at one moment, with a forward and a discount factor for each expiry.
///
/// ```
/// use vol_market::{Chain, ExpiryQuotes, OptionKind, Quote};
///
/// let pair = |strike, call: f64, put: f64| {
///     [(OptionKind::Call, call), (OptionKind::Put, put)].map(|(option, mid)| Quote { strike, option, bid: mid - 0.01, ask: mid + 0.01 })
/// };
/// let quotes = [pair(90.0, 14.5, 3.1), pair(100.0, 8.5, 6.6), pair(110.0, 4.5, 12.1)].concat();
/// let chain = Chain::new([ExpiryQuotes::new(1.0, quotes)])?;
/// assert!((chain.forward(1.0) - 102.0).abs() < 1e-3 && (chain.discount(1.0) - 0.95).abs() < 1e-4);
/// # Ok::<(), vol_market::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Chain {
    pub(crate) date: Option<Date>,
    pub(crate) time: Option<Time>,
    pub(crate) symbol: Option<String>,
    pub(crate) spot: f64,
    pub(crate) exercise: Exercise,
    pub(crate) dividends: Vec<Dividend>,
    pub(crate) is_single_stock: bool,
    pub(crate) is_vix: bool,
    pub(crate) calendar: Calendar,
    pub(crate) slices: Vec<Slice>,
    pub(crate) rates: ZeroCurve,
    pub(crate) vix: Result<Vix, Error>,
    pub(crate) counts: Counts,
    pub(crate) notices: Notices,
}

impl Chain {
    /// The trading day of the quotes; `None` if they came with maturities alone.
    pub fn date(&self) -> Option<Date> {
        self.date
    }

    /// The time of the quotes, in New York, or in UTC for coins.
    pub fn time(&self) -> Option<Time> {
        self.time
    }

    /// The underlying, in capitals, if known.
    pub fn symbol(&self) -> Option<&str> {
        self.symbol.as_deref()
    }

    /// The underlying's price: the one given, or that implied by the first forwards if the file's is absent or stale.
    pub fn spot(&self) -> f64 {
        self.spot
    }

    /// The exercise style: as stated, or as the quotes show. The slices hold European prices in either case.
    pub fn exercise(&self) -> Exercise {
        self.exercise
    }

    /// The cash dividends that were given, past ones too.
    pub fn dividends(&self) -> &[Dividend] {
        &self.dividends
    }

    /// Whether the underlying is a single stock or a fund, on which contracts are adjusted for dividends. It is taken
    /// for one if it is no known index, future or coin, and its options are American or its dividends were given.
    pub fn is_single_stock(&self) -> bool {
        self.is_single_stock
    }

    /// Whether these are options on the VIX. Each expiry then has its own underlying, a future, and no arbitrage ties
    /// one expiry to another.
    pub fn is_vix(&self) -> bool {
        self.is_vix
    }

    /// The days on which the underlying trades: every day for coins, and otherwise those of US exchanges.
    pub fn calendar(&self) -> Calendar {
        self.calendar
    }

    /// The slices in order of maturity; at least one.
    pub fn slices(&self) -> &[Slice] {
        &self.slices
    }

    /// What became of each quote.
    pub fn counts(&self) -> &Counts {
        &self.counts
    }

    /// What was assumed or left out, and what that does to results.
    pub fn warnings(&self) -> &[String] {
        self.notices.messages()
    }

    /// The [warnings](Self::warnings) as data, in the same order.
    pub fn notices(&self) -> &[Notice] {
        self.notices.as_slice()
    }

    /// The zero curve that was given, or else the one through the slices' discount factors.
    pub fn zero_curve(&self) -> &ZeroCurve {
        &self.rates
    }

    /// The discount factor to `maturity`, in years.
    pub fn discount(&self, maturity: f64) -> f64 {
        self.rates.discount(maturity)
    }

    /// The forward to `maturity`, in years: log-linear from the spot through the slices. Past the last it grows at the
    /// average rate to there, or stays flat for the VIX.
    pub fn forward(&self, maturity: f64) -> f64 {
        let node = |slice: &Slice| (slice.maturity, slice.forward);
        let index = self.slices.partition_point(|slice| slice.maturity < maturity);
        let before = self.slices[..index].last().map_or((0.0, self.spot), node);
        match self.slices.get(index) {
            Some(after) => log_linear([before, node(after)], maturity.max(0.0)),
            None if self.is_vix => before.1,
            None => log_linear([(0.0, self.spot), before], maturity),
        }
    }

    /// The 30-day index by Cboe's method: the VIX if these are options on the S&P 500.
    ///
    /// # Errors
    /// [`Error::TooThin`] if the expiries are far from 30 days, or their strikes stop while the options are still dear.
    pub fn vix(&self) -> Result<&Vix, Error> {
        self.vix.as_ref().map_err(Clone::clone)
    }

    /// The chain with the quotes that `keep` accepts, given a slice and an index into its quotes. Forwards, discounts
    /// and the VIX stay as they are. A slice left with no quote is dropped.
    ///
    /// # Errors
    /// [`Error::Content`] if no quote is left.
    pub fn filtered(&self, mut keep: impl FnMut(&Slice, usize) -> bool) -> Result<Self, Error> {
        let mut chain = self.clone();
        for (kept, slice) in chain.slices.iter_mut().zip(&self.slices) {
            let mut indices = 0..;
            kept.quotes.retain(|_| indices.next().is_some_and(|index| keep(slice, index)));
        }
        chain.slices.retain(|slice| !slice.quotes.is_empty());
        chain.counts.used = chain.slices.iter().map(|slice| slice.quotes.len()).sum();
        chain.counts.reject(Rejection::Filtered, self.counts.used - chain.counts.used);
        if chain.slices.is_empty() { Err(Error::Content("the filter leaves no quote".into())) } else { Ok(chain) }
    }
}
