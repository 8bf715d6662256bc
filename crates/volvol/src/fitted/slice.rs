//! One expiry of a chain beside its smile.

use std::sync::Arc;

use vol_market::{OtmQuote, Quote, Slice};
use vol_smile::{FairVariance, Smile, variance_swap};

use crate::error::Error;

/// The share of a variance swap from beyond the quotes above which it is more a guess than a price.
const MOST_EXTRAPOLATED: f64 = 0.1;
/// So is the width of its range, over its vol.
const MOST_OPEN: f64 = 0.02;
/// How near in vol a fit must be to a quote that has no spread to be inside.
const VOL_TOLERANCE: f64 = 1e-3;

/// A quote beside its fitted price.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct FittedQuote {
    /// The quote.
    pub quote: Quote,
    /// The smile's price, in the quote's unit.
    pub fit: f64,
    /// Whether that is from the bid to the ask or, for a quote with no spread, within 0.1 vol points of it.
    pub inside: bool,
}

/// One root and expiry of a [`FittedChain`](crate::FittedChain).
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct FittedSlice {
    /// The market: dates, forward, discount and quotes.
    pub slice: Slice,
    /// The fitted smile.
    pub smile: Arc<dyn Smile>,
    /// Each of the slice's quotes with its fit.
    pub quotes: Vec<FittedQuote>,
    /// The variance swap by the log strip.
    pub variance_swap: FairVariance,
    /// Its vol on the flattest wings that the quotes make plausible.
    pub variance_swap_low: f64,
    /// Its vol on the steepest.
    pub variance_swap_high: f64,
}

impl FittedSlice {
    /// The wings leave the variance of the swap open by `below` and `above`.
    pub(super) fn new(slice: &Slice, smile: Arc<dyn Smile>, [below, above]: [f64; 2]) -> Result<Self, Error> {
        let fitted = |quote: &Quote| {
            let OtmQuote { k, bid, .. } = slice.normalised(quote);
            let fit = slice.quoted_price(quote, smile.otm_price(k));
            let near = |total_vol: f64| (total_vol / slice.maturity.sqrt() - smile.vol(k)).abs() <= VOL_TOLERANCE;
            let inside = (quote.bid..=quote.ask).contains(&fit)
                || quote.bid == quote.ask && vol_bs::Moneyness(k).implied_total_vol(bid).is_some_and(near);
            FittedQuote { quote: *quote, fit, inside }
        };
        let quotes = slice.quotes.iter().map(fitted).collect();
        let variance_swap = variance_swap(&smile).map_err(|error| Error::from(error).at(slice.label()))?;
        // The margins are those of the wings that steer the fit, which SSVI can be far below.
        let variance_swap_low = (variance_swap.variance - below.min(0.5 * variance_swap.variance)).sqrt();
        let variance_swap_high = (variance_swap.variance + above).sqrt();
        Ok(Self { slice: slice.clone(), smile, quotes, variance_swap, variance_swap_low, variance_swap_high })
    }

    /// The share of the two-sided quotes that are fitted [inside](FittedQuote::inside) the bid-ask.
    pub fn inside_share(&self) -> f64 {
        let two_sided = || self.quotes.iter().filter(|fitted| fitted.quote.is_two_sided());
        two_sided().filter(|fitted| fitted.inside).count() as f64 / two_sided().count().max(1) as f64
    }

    /// Whether over a tenth of the variance swap comes from beyond the quotes, or its low and its high are over 2% of
    /// its vol apart, so that it rests on the fitted wings.
    pub fn is_thin(&self) -> bool {
        self.variance_swap.extrapolated_share > MOST_EXTRAPOLATED
            || self.variance_swap_high - self.variance_swap_low > MOST_OPEN * self.variance_swap.vol()
    }
}
