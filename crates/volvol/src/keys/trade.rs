//! What every reader of a contract works with.

use vol_bs::OptionKind;
use vol_math::notice::Notice;

use super::dates::Dates;
use super::fields::Fields;
use crate::fault::Result;
use crate::market_data::Market;

/// One `[[trade]]` table with its market, and what its reader finds beside the product.
pub(crate) struct TradeKeys<'a> {
    pub(crate) fields: &'a Fields<'a>,
    pub(crate) market: &'a Market,
    pub(crate) dates: Dates<'a>,
    /// The notional, if a key of the contract's own sets it.
    pub(crate) notional: Option<f64>,
    /// Whether the spot has stood in for today's fixing.
    pub(crate) fixes_at_spot: bool,
    pub(crate) notices: Vec<Notice>,
}

impl<'a> TradeKeys<'a> {
    pub(crate) fn new(fields: &'a Fields<'a>, market: &'a Market) -> Self {
        Self { fields, market, dates: Dates::new(market), notional: None, fixes_at_spot: false, notices: Vec::new() }
    }

    /// Warns about `key`.
    pub(crate) fn warn(&mut self, key: &str, notice: Notice) {
        self.notices.push(notice.at_line(self.fields.line(key)));
    }

    pub(crate) fn option(&self) -> Result<OptionKind> {
        let sides = [("call", OptionKind::Call), ("put", OptionKind::Put)];
        self.fields.required("option", |fields, key| fields.choice(key, &sides))
    }

    /// The key `strike`, as a price.
    pub(crate) fn strike_price(&self) -> Result<f64> {
        match self.fields.name("strike") {
            Ok(Some(text)) if text.contains('%') => Err(self
                .fields
                .fault("strike", "must be a price, not a percent; forward_start takes a share of the spot")),
            _ => self.fields.required("strike", Fields::number),
        }
    }
}
