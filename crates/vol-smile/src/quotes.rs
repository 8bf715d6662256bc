//! What a fit takes in.

use vol_math::check;

use crate::smile::black;
use crate::{Error, SmilePoint};

/// The most expiries in one fit.
pub const MAX_EXPIRIES: usize = 2_000;
/// The most quotes of one expiry in a fit.
pub const MAX_QUOTES_PER_EXPIRY: usize = 100_000;
/// Maturities closer than this, in years, are one.
pub(crate) const SAME_MATURITY: f64 = 1e-9;

/// The market in the out-of-the-money option of one strike, undiscounted and per unit forward.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct SmileQuote {
    /// The log-moneyness, `ln(strike / forward)`, within ±20.
    pub k: f64,
    /// The bid. With a bid of zero, the quote only caps the price. A quote whose bid has no implied vol, or is under
    /// 1e-13 of the lower of strike and forward, is ignored.
    pub bid: f64,
    /// The ask, at least the bid. Make the two equal for a single price.
    pub ask: f64,
}

/// The quotes of one expiry.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct SmileQuotes {
    /// Years to expiry.
    pub maturity: f64,
    /// The quotes, in any order.
    pub quotes: Vec<SmileQuote>,
}

impl SmileQuotes {
    /// Quotes with no spread, at given implied vols.
    ///
    /// # Errors
    /// [`Error::Parameter`] for a maturity or a vol out of range.
    pub fn from_vols(maturity: f64, points: impl IntoIterator<Item = SmilePoint>) -> Result<Self, Error> {
        check::maturity("maturity", maturity)?;
        let quote = |SmilePoint { k, vol }| {
            let price = black(check::finite("k", k)?, check::vol("vol", vol)?.powi(2) * maturity);
            Ok(SmileQuote { k, bid: price, ask: price })
        };
        Ok(Self { maturity, quotes: points.into_iter().map(quote).collect::<Result<_, Error>>()? })
    }
}
