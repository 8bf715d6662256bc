use std::collections::BTreeMap;
use std::fmt;

use vol_bs::{Moneyness, OptionKind};
use vol_math::check;
use vol_math::notice::Notices;

use crate::draft::{self, Draft, Setting};
use crate::{Calendar, Date, Error, Notice, Time, Vix, ZeroCurve, assemble, carry};

/// The market in one option, in the unit in which it was quoted. A vol in a file becomes a price.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Quote {
    /// The strike, in the forward's unit.
    pub strike: f64,
    /// Call or put.
    pub option: OptionKind,
    /// Zero if nobody bids, so that the ask is only an upper bound.
    pub bid: f64,
    /// Equal to the bid where there is a single price.
    pub ask: f64,
}

impl Quote {
    /// Halfway between the bid and the ask.
    pub fn mid(&self) -> f64 {
        0.5 * self.bid + 0.5 * self.ask
    }

    /// Whether somebody bids.
    pub fn is_two_sided(&self) -> bool {
        self.bid > 0.0
    }
}

/// A quote as a smile sees it: the out-of-the-money option at its strike, undiscounted and per unit forward.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct OtmQuote {
    /// ln(strike / forward).
    pub k: f64,
    /// Zero if the quote gives no lower bound.
    pub bid: f64,
    /// Above zero.
    pub ask: f64,
}

/// The usable quotes of one root and one expiry.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Slice {
    /// The option class, such as `SPXW`; empty if unknown.
    pub root: String,
    /// The expiry date as listed, if known.
    pub expiry: Option<Date>,
    /// Years of 365 days from the quotes to the settlement, or the file's own figure.
    pub maturity: f64,
    /// The forward to the expiry.
    pub forward: f64,
    /// The discount factor to the expiry.
    pub discount: f64,
    /// One quote a strike, in order of strike. They are out of the money, unless only calls or only puts are quoted.
    pub quotes: Vec<Quote>,
    /// What an undiscounted price of one forward is quoted as: the discounted forward, or 1 for prices in coin.
    pub(crate) unit: f64,
}

impl Slice {
    fn moneyness(&self, quote: &Quote) -> Moneyness {
        Moneyness((quote.strike / self.forward).ln())
    }

    /// `quote` in the terms of a smile.
    pub fn normalised(&self, quote: &Quote) -> OtmQuote {
        let moneyness = self.moneyness(quote);
        let otm = |price: f64| (price / self.unit - moneyness.intrinsic(quote.option)).max(0.0);
        OtmQuote { k: moneyness.0, bid: otm(quote.bid), ask: otm(quote.ask) }
    }

    /// The price of `quote`'s option, in its unit, that a smile's `otm_price` at its strike stands for.
    pub fn quoted_price(&self, quote: &Quote, otm_price: f64) -> f64 {
        self.unit * (otm_price + self.moneyness(quote).intrinsic(quote.option))
    }

    /// The root and the expiry, or else the maturity, for messages.
    pub fn label(&self) -> String {
        draft::label(&self.root, self.expiry, self.maturity)
    }
}

/// One expiry of a user's own quotes, for [`Chain::new`].
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct ExpiryQuotes {
    /// Years to expiry.
    pub maturity: f64,
    /// Present values of European calls and puts, in any order.
    pub quotes: Vec<Quote>,
    /// The forward; from put-call parity if left out.
    pub forward: Option<f64>,
    /// The discount factor; from put-call parity if left out.
    pub discount: Option<f64>,
    /// The option class. Only a label.
    pub root: String,
    /// The expiry date. It labels the slice and lets the VIX prefer Fridays.
    pub expiry: Option<Date>,
}

impl ExpiryQuotes {
    /// The `quotes` that expire in `maturity` years, with no labels, and the forward and discount left to parity.
    pub fn new(maturity: f64, quotes: Vec<Quote>) -> Self {
        Self { maturity, quotes, forward: None, discount: None, root: String::new(), expiry: None }
    }
}

/// When an option may be exercised.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Exercise {
    /// At expiry.
    #[default]
    European,
    /// On any day.
    American,
}

/// Why a quote is not in a [`Chain`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Rejection {
    /// In the money. It served for put-call parity; the other option at its strike says the same more sharply.
    InTheMoney,
    /// Nobody offers it.
    NoAsk,
    /// It has settled.
    Expired,
    /// The bid is above the ask.
    Crossed,
    /// A price is negative, no vol gives it, or the expiry is over 100 years away.
    OutOfBounds,
    /// Another row quotes the same option later or tighter.
    Duplicate,
    /// A cell of its row cannot be read.
    Unreadable,
    /// It is of another day than the one chosen, or later than the time.
    OtherDate,
    /// It is on another underlying than the one chosen, or is an adjusted contract.
    OtherSymbol,
    /// Its expiry has no forward.
    NoForward,
    /// Its expiry has fewer than three two-sided quotes.
    ThinExpiry,
    /// [`Chain::filtered`] left it out.
    Filtered,
}

impl fmt::Display for Rejection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::InTheMoney => "in the money",
            Self::NoAsk => "with no ask",
            Self::Expired => "expired",
            Self::Crossed => "crossed",
            Self::OutOfBounds => "out of bounds",
            Self::Duplicate => "duplicate",
            Self::Unreadable => "unreadable",
            Self::OtherDate => "of another date",
            Self::OtherSymbol => "of another symbol",
            Self::NoForward => "with no forward",
            Self::ThinExpiry => "in too thin an expiry",
            Self::Filtered => "filtered out",
        })
    }
}

/// What became of each quote: `read` is `used` plus all of `rejected`. A row with a call and a put is two quotes.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Counts {
    /// Quotes in the input.
    pub read: usize,
    /// Quotes in the slices.
    pub used: usize,
    /// The others, by reason.
    pub rejected: BTreeMap<Rejection, usize>,
}

impl Counts {
    pub(crate) fn reject(&mut self, reason: Rejection, count: usize) {
        if count > 0 {
            *self.rejected.entry(reason).or_default() += count;
        }
    }
}

/// Reads as `40 of 55 quotes used; left out: 12 in the money, 3 expired`.
impl fmt::Display for Counts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} of {} quotes used", self.used, self.read)?;
        for (index, (reason, count)) in self.rejected.iter().enumerate() {
            write!(f, "{} {count} {reason}", if index == 0 { "; left out:" } else { "," })?;
        }
        Ok(())
    }
}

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
    pub(crate) is_vix: bool,
    pub(crate) calendar: Calendar,
    pub(crate) slices: Vec<Slice>,
    pub(crate) rates: ZeroCurve,
    pub(crate) vix: Result<Vix, Error>,
    pub(crate) counts: Counts,
    pub(crate) notices: Notices,
}

impl Chain {
    /// The chain of a user's own quotes, cleaned as those of a file are.
    ///
    /// # Errors
    /// [`Error::Parameter`] for a number out of range, and [`Error::Ambiguous`] or [`Error::Content`] if no expiry has
    /// a forward and three two-sided quotes.
    pub fn new(expiries: impl IntoIterator<Item = ExpiryQuotes>) -> Result<Self, Error> {
        let (mut drafts, mut setting) = (Vec::new(), Setting::default());
        for ExpiryQuotes { maturity, quotes, forward, discount, root, expiry } in expiries {
            check::maturity("maturity", maturity)?;
            let forward = forward.map(|forward| check::positive("forward", forward)).transpose()?;
            let rate =
                |discount| check::rate("the discount's rate", -check::positive("discount", discount)?.ln() / maturity);
            let rate = discount.map(rate).transpose()?;
            for quote in &quotes {
                check::positive("strike", quote.strike)?;
                check::non_negative("bid", quote.bid)?;
                check::non_negative("ask", quote.ask)?;
            }
            setting.counts.read += quotes.len();
            drafts.push(Draft {
                root,
                expiry,
                maturity,
                forward,
                rate,
                dividend_yield: None,
                quotes,
                unoffered: Vec::new(),
            });
        }
        assemble::chain(drafts, setting, &crate::ReadOptions::default())
    }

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

    /// The exercise style. American quotes are used as if they were European, with a warning.
    pub fn exercise(&self) -> Exercise {
        self.exercise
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
            Some(after) => carry::log_linear([before, node(after)], maturity.max(0.0)),
            None if self.is_vix => before.1,
            None => carry::log_linear([(0.0, self.spot), before], maturity),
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
