//! A position in a product.

use crate::contracts::contract::SharedContract;
use crate::contracts::product::Product;
use crate::models::ModelKind;

/// A position in a product.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Trade {
    /// Names it in results and errors.
    pub id: String,
    /// What it pays.
    pub product: Product,
    /// Multiplies the product's payoff; negative for a short position.
    pub notional: f64,
    /// The model for this trade, in place of the book's.
    pub model: Option<ModelKind>,
    /// Whether the last past return ends at today's spot, and not at a close. Delta then moves that return too.
    pub fixes_at_spot: bool,
    /// The years from each of its fixings that pays to the payment. A custom payoff does its own discounting.
    pub payment_lag: f64,
    /// The variance that a quoted vol stands for in this contract, over what it is in calendar time; `None` if
    /// its terms make no count of days.
    pub(crate) quote_scale: Option<f64>,
}

impl Trade {
    /// A long position of notional 1.
    pub fn new(id: impl Into<String>, product: impl Into<Product>) -> Self {
        Self {
            id: id.into(),
            product: product.into(),
            notional: 1.0,
            model: None,
            fixes_at_spot: false,
            payment_lag: 0.0,
            quote_scale: None,
        }
    }

    pub(crate) fn contract(&self) -> SharedContract {
        self.product.contract(self.fixes_at_spot)
    }
}
