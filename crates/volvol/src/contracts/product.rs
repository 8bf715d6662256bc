//! What a trade pays, as a user names it from Rust.

use std::sync::Arc;

use vol_bs::OptionKind;
use vol_mc::Payoff;
use vol_products::{Cliquet, European, ForwardStart, Past, VarianceContract};

use super::contract::SharedContract;

/// What a trade pays, per unit notional.
#[derive(Clone)]
#[non_exhaustive]
pub enum Product {
    /// A call or a put on the spot.
    European(European),
    /// An option struck later.
    ForwardStart(ForwardStart),
    /// A cliquet, with what has fixed.
    Cliquet(Cliquet, Past),
    /// A swap or an option on realised variance or vol, with what has fixed.
    Variance(VarianceContract, Past),
    /// Gains the VIX future less the strike. It is margined daily, so it is not discounted.
    VixFuture {
        /// Years to settlement.
        maturity: f64,
        /// The price at which it was traded, in index points.
        strike: f64,
    },
    /// A call or a put on the VIX.
    VixOption {
        /// Call or put.
        option: OptionKind,
        /// In index points.
        strike: f64,
        /// Years to expiry.
        maturity: f64,
    },
    /// A user's own payoff, which does its own discounting. It gets every Greek but those in spot and time.
    Custom(Arc<dyn Payoff>),
    /// A contract that has no variant here, such as a gamma swap or a swaption. Only [`Book::parse`](crate::Book::parse)
    /// makes one.
    Other(OtherProduct),
}

/// The terms of [`Product::Other`].
#[derive(Clone)]
pub struct OtherProduct(pub(super) SharedContract);

impl From<European> for Product {
    fn from(option: European) -> Self {
        Self::European(option)
    }
}

impl From<ForwardStart> for Product {
    fn from(option: ForwardStart) -> Self {
        Self::ForwardStart(option)
    }
}

impl From<Cliquet> for Product {
    fn from(cliquet: Cliquet) -> Self {
        Self::Cliquet(cliquet, Past::default())
    }
}

impl From<VarianceContract> for Product {
    fn from(contract: VarianceContract) -> Self {
        Self::Variance(contract, Past::default())
    }
}
