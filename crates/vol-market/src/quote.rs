//! Quotes, alone and by expiry.

use vol_bs::{Moneyness, OptionKind};

use crate::{Date, Rejection};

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

    /// What makes it no quote at any forward.
    pub(crate) fn fault(&self) -> Option<Rejection> {
        if self.bid < 0.0 || self.ask < 0.0 {
            Some(Rejection::OutOfBounds)
        } else if self.ask == 0.0 {
            Some(Rejection::NoAsk)
        } else {
            (self.bid > self.ask).then_some(Rejection::Crossed)
        }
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
    /// American prices have had their early exercise premium taken off.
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
        label(&self.root, self.expiry, self.maturity)
    }
}

/// One expiry of a user's own quotes, for [`Chain::new`](crate::Chain::new).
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

pub(crate) fn label(root: &str, expiry: Option<Date>, maturity: f64) -> String {
    let when = expiry.map_or_else(|| format!("maturity {maturity:.4}"), |expiry| expiry.to_string());
    format!("{root} {when}").trim_start().into()
}
