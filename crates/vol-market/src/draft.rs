//! A chain before it is assembled: its quotes by expiry, and what is known of it as a whole.

use vol_math::notice::Notices;

use crate::quote::label;
use crate::{Calendar, Counts, Date, Error, Exercise, Quote, QuoteUnit, Rejection, Time};

/// Vendors write a vol this small where they have none.
pub(crate) const FILLER_VOL: f64 = 1e-3;

/// One quote as it stands in its file.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Source {
    pub quote: Quote,
    /// The index of its file among those of the chain.
    pub file: usize,
    /// Its line there, from 1.
    pub line: usize,
    /// The implied vol that the file gives beside its price, as a fraction and on the chain's clock.
    pub vendor_vol: Option<f64>,
}

/// A quote that reading left out, though it is of the chosen underlying and moment.
pub(crate) struct LeftOut {
    pub source: Source,
    pub expiry: Option<Date>,
    pub reason: Rejection,
}

/// One expiry as it was given.
pub(crate) struct Draft {
    pub root: String,
    pub expiry: Option<Date>,
    pub maturity: f64,
    pub forward: Option<f64>,
    pub rate: Option<f64>,
    pub dividend_yield: Option<f64>,
    pub quotes: Vec<Quote>,
    /// The options with no ask, once cleaning has set them aside. They count as zero bids in the VIX's strip.
    pub unoffered: Vec<Quote>,
    /// The quotes before any cleaning, with their places. Empty if they come from no file.
    pub sources: Vec<Source>,
}

/// What is known of the whole chain before its quotes are looked at.
#[derive(Default)]
pub(crate) struct Setting {
    pub date: Option<Date>,
    pub time: Option<Time>,
    pub symbol: Option<String>,
    /// The spot in the file.
    pub spot: Option<f64>,
    pub exercise: Exercise,
    /// Whether `exercise` is a guess, which the quotes may overrule.
    pub exercise_is_guessed: bool,
    /// Whether the underlying is known to be a single stock or a fund.
    pub is_stock: bool,
    /// Whether the underlying of each expiry is a future, which costs nothing to carry.
    pub on_future: bool,
    /// Whether the user stands behind the drafts' forwards, so that parity may not overrule them.
    pub forward_is_named: bool,
    pub unit: QuoteUnit,
    /// Whether quotes have no side. Such a vol becomes the out-of-the-money option's.
    pub untyped: bool,
    pub is_vix: bool,
    pub on_coin: bool,
    pub calendar: Calendar,
    pub counts: Counts,
    pub left_out: Vec<LeftOut>,
    pub notices: Notices,
}

/// One value for each of `count` expiries, from an option that gives none or that many, or one for all if `shared`.
pub(crate) fn each_expiry(
    values: &[f64],
    count: usize,
    shared: bool,
    flag: &'static str,
) -> Result<Vec<Option<f64>>, Error> {
    match values {
        [] => Ok(vec![None; count]),
        &[value] if shared => Ok(vec![Some(value); count]),
        _ if values.len() == count => Ok(values.iter().copied().map(Some).collect()),
        _ => Err(Error::ambiguous(format!("{} values were given for {count} live expiries", values.len()), flag)),
    }
}

impl Draft {
    pub(crate) fn label(&self) -> String {
        label(&self.root, self.expiry, self.maturity)
    }

    /// Whether there are only calls or only puts.
    pub(crate) fn is_one_kind(&self) -> bool {
        self.quotes.iter().all(|quote| quote.option == self.quotes[0].option)
    }

    /// Leaves one sound quote an option, in order of strike. Returns how many duplicates had other prices.
    pub(crate) fn clean(&mut self, counts: &mut Counts) -> usize {
        self.quotes.retain(|quote| {
            let Some(fault) = quote.fault() else { return true };
            if fault == Rejection::NoAsk {
                self.unoffered.push(Quote { bid: 0.0, ..*quote });
            }
            counts.reject(fault, 1);
            false
        });
        let order = |quote: &Quote| {
            (quote.strike.to_bits(), quote.option, (quote.ask - quote.bid).abs().to_bits(), quote.ask.to_bits())
        };
        self.quotes.sort_by_key(order);
        let (before, mut conflicts) = (self.quotes.len(), 0);
        self.quotes.dedup_by(|wider, tighter| {
            let same = (wider.strike, wider.option) == (tighter.strike, tighter.option);
            conflicts += usize::from(same && wider != tighter);
            same
        });
        counts.reject(Rejection::Duplicate, before - self.quotes.len());
        conflicts
    }
}
