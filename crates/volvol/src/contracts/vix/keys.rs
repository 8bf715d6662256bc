//! The keys of VIX futures and options, and Cboe's settlement days.

use std::sync::Arc;

use jiff::civil::time;
use vol_market::{Date, Time, vix_settlement, vix_settlement_in_week};
use vol_math::check;
use vol_math::notice::Notice;

use super::OnVix;
use crate::contracts::product::{OtherProduct, Product};
use crate::fault::Result;
use crate::keys::dates::Dates;
use crate::keys::trade::TradeKeys;
use crate::keys::when::When;
use crate::models::engine::VixClaim;

/// The VIX settles on the opening prices of the index's options, in New York.
const SETTLEMENT: Time = time(9, 30, 0, 0);
const HIGHEST_FUTURE: f64 = 1e3;

pub(crate) fn read_future(keys: &mut TradeKeys<'_>) -> Result<Product> {
    if keys.fields.has("payment_lag") {
        return Err(keys.fields.fault("payment_lag", "does not apply: a future is margined daily; remove it"));
    }
    let strike = in_points(keys.fields.number("strike")?.unwrap_or(0.0))?;
    let (maturity, future) = expiry(keys)?;
    Ok(future.map_or(Product::VixFuture { strike, maturity }, |_| quoted(VixClaim::Future, strike, maturity, future)))
}

pub(crate) fn read_option(keys: &mut TradeKeys<'_>) -> Result<Product> {
    let (option, strike) = (keys.option()?, in_points(keys.strike_price()?)?);
    let (maturity, future) = expiry(keys)?;
    let claim = VixClaim::Option(option, strike);
    Ok(future.map_or(Product::VixOption { option, strike, maturity }, |_| quoted(claim, strike, maturity, future)))
}

fn quoted(claim: VixClaim, strike: f64, maturity: f64, future: Option<f64>) -> Product {
    Product::Other(OtherProduct(Arc::new(OnVix { claim, strike, maturity, future })))
}

fn in_points(strike: f64) -> Result<f64> {
    Ok(check::require("strike", strike, strike == 0.0 || strike >= 1.0, "in index points (write 20 for a VIX of 20)")?)
}

/// The settlement day of a month written as `2027-06`, or by its futures code as `M27` or `VXM27`.
fn contract_month(text: &str) -> Option<Date> {
    const MONTH_CODES: &str = "FGHJKMNQUVXZ";
    let text = text.trim().to_uppercase();
    if let Some((year, month)) = text.split_once('-').filter(|(year, _)| year.len() == 4) {
        return vix_settlement(year.parse().ok()?, month.parse().ok()?);
    }
    let (code, year) = text.strip_prefix("VX").unwrap_or(&text).split_at_checked(1)?;
    let year: u8 = year.parse().ok().filter(|_| year.len() == 2)?;
    vix_settlement(2000 + i16::from(year), MONTH_CODES.find(code)? as i8 + 1)
}

/// The years to the settlement, and the future if it is quoted.
fn expiry(keys: &mut TradeKeys<'_>) -> Result<(f64, Option<f64>)> {
    let (fields, market) = (keys.fields, keys.market);
    let dates = Dates::listing(market, market.vix_chain.as_deref());
    let in_range = |future| {
        check::require("future", future, (1.0..=HIGHEST_FUTURE).contains(&future), "in index points, from 1 to 1000")
    };
    let future = fields.number("future")?.map(in_range).transpose()?;
    let month = fields.name("maturity").ok().flatten().and_then(|text| contract_month(&text));
    let written = month.map_or_else(|| dates.end(fields), |date| Ok(When::Date(date)))?;
    let When::Date(date) = written else { return Ok((dates.to_expiry(fields, written)?, future)) };

    let usual = vix_settlement_in_week(date);
    if date != usual && !dates.is_listed(date) {
        let text =
            format!("no VIX contract settles on {}; that week's settles on {usual}", date.strftime("%A %Y-%m-%d"));
        keys.warn("maturity", Notice::warning("not_a_vix_expiry", text));
    }
    let expiry = if dates.is_listed(date) { written } else { When::Moment(date, SETTLEMENT) };
    if date == dates.today()? && dates.years(expiry)? < 0.0 {
        let problem = "settled at this morning's open; remove the trade, or give the settlement value as future";
        return future.map(|_| (0.0, future)).ok_or_else(|| fields.fault("maturity", problem));
    }
    Ok((dates.to_expiry(fields, expiry)?, future))
}
