//! Futures and options on the VIX.

use std::sync::Arc;

use vol_math::check;
use vol_mc::{Estimate, Payoff};

use super::contract::{Contract, SharedContract, SpotMove};
use super::product::Product;
use crate::fault::Result;
use crate::keys::dates::Dates;
use crate::keys::trade::TradeKeys;
use crate::market_data::Market;
use crate::models::engine::{Engine, Exposure, Priced, VixClaim};

const HIGHEST_STRIKE: f64 = 1e4;

fn maturity(keys: &TradeKeys<'_>) -> Result<f64> {
    Dates::listing(keys.market, keys.market.vix_chain.as_deref()).maturity(keys.fields)
}

fn in_points(strike: f64) -> Result<f64> {
    Ok(check::require("strike", strike, strike == 0.0 || strike >= 1.0, "in index points (write 20 for a VIX of 20)")?)
}

pub(super) fn read_future(keys: &mut TradeKeys<'_>) -> Result<Product> {
    let (strike, maturity) = (keys.fields.number("strike")?.unwrap_or(0.0), maturity(keys)?);
    Ok(Product::VixFuture { strike: in_points(strike)?, maturity })
}

pub(super) fn read_option(keys: &mut TradeKeys<'_>) -> Result<Product> {
    let (option, strike, maturity) = (keys.option()?, keys.strike_price()?, maturity(keys)?);
    Ok(Product::VixOption { option, strike: in_points(strike)?, maturity })
}

#[derive(Clone, Copy)]
pub(super) struct OnVix {
    pub(super) claim: VixClaim,
    /// The option's, or the price at which the future was traded.
    pub(super) strike: f64,
    pub(super) maturity: f64,
}

impl Contract for OnVix {
    fn family(&self) -> &'static str {
        "a VIX derivative"
    }

    fn exposure(&self) -> Exposure {
        Exposure::Vix
    }

    fn start(&self) -> f64 {
        0.0
    }

    fn maturity(&self) -> f64 {
        self.maturity
    }

    fn payoff(&self, _: &Market) -> Result<Option<Arc<dyn Payoff>>> {
        check::time("maturity", self.maturity)?;
        check::within("strike", self.strike, 0.0..=HIGHEST_STRIKE)?;
        Ok(None)
    }

    fn formula(&self, model: &dyn Engine, market: &Market) -> Result<Option<Priced>> {
        let pays = |value: f64| match self.claim {
            // It is margined daily, and so not discounted.
            VixClaim::Future => value - self.strike,
            VixClaim::Option(..) => value * market.discount(self.maturity),
        };
        Ok(model.vix(self.maturity, self.claim)?.map(|priced| priced.map(pays)))
    }

    fn with_spot_times(&self, _: f64) -> SpotMove {
        SpotMove::Unmoved
    }

    fn aged(&self, years: f64) -> Result<Option<SharedContract>> {
        Ok(Some(Arc::new(Self { maturity: self.maturity - years, ..*self })))
    }

    fn fair_strike(&self, value: Estimate, _: &Market) -> Option<Estimate> {
        matches!(self.claim, VixClaim::Future).then(|| value.map(|value| value + self.strike))
    }
}
