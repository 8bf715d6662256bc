//! A chain before it is assembled: its quotes by expiry, and what is known of it as a whole.

use vol_math::notice::Notices;

use crate::{Counts, Date, Exercise, Quote, QuoteUnit, Rejection, Time};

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
    pub unit: QuoteUnit,
    /// Whether quotes have no side. Such a vol becomes the out-of-the-money option's.
    pub untyped: bool,
    pub is_vix: bool,
    pub on_coin: bool,
    pub counts: Counts,
    pub notices: Notices,
}

pub(crate) fn label(root: &str, expiry: Option<Date>, maturity: f64) -> String {
    let when = expiry.map_or_else(|| format!("maturity {maturity:.4}"), |expiry| expiry.to_string());
    format!("{root} {when}").trim_start().into()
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
            let fault = if quote.bid < 0.0 || quote.ask < 0.0 {
                Rejection::OutOfBounds
            } else if quote.ask == 0.0 {
                self.unoffered.push(Quote { bid: 0.0, ..*quote });
                Rejection::NoAsk
            } else if quote.bid > quote.ask {
                Rejection::Crossed
            } else {
                return true;
            };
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
