//! One `[[trade]]` table.

use super::payment;
use crate::contracts::KINDS;
use crate::fault::Result;
use crate::keys::trade::TradeKeys;
use crate::models::ModelKind;
use crate::trade::Trade;

pub(super) fn read(keys: &mut TradeKeys<'_>, id: &str) -> Result<Trade> {
    let fields = keys.fields;
    fields.allow(&["kind", "maturity", "notional", "side", "model", "settlement", "payment_lag"]);
    fields.finish(trade(keys, id))
}

fn trade(keys: &mut TradeKeys<'_>, id: &str) -> Result<Trade> {
    let fields = keys.fields;
    let read_product = fields.required("kind", |fields, key| fields.choice(key, KINDS))?;
    let lag = payment::lag(fields)?;
    let last_days = payment::last_days(keys, lag).filter(|_| lag > 0);
    let (product, payment_lag) = match last_days.zip(keys.market.today()) {
        Some(([fixing, paid], today)) if fixing < today && today <= paid => {
            (payment::receivable(keys, read_product, fixing)?, payment::years_between([today, paid]))
        }
        Some((days, _)) => (read_product(keys)?, payment::years_between(days)),
        None => (read_product(keys)?, payment::undated_years(lag)),
    };
    if let Some(notice) = payment::unpaid_coupon(keys, &product, lag) {
        keys.warn("payment_lag", notice);
    }
    keys.check_times_of_day();
    let notional = keys.notional.or(fields.number("notional")?).unwrap_or(1.0);
    let side = fields.choice("side", &[("long", 1.0), ("short", -1.0)])?;
    if side.is_some() && notional < 0.0 {
        return Err(fields.fault("side", "cannot stand beside a negative notional; keep one of the two signs"));
    }
    Ok(Trade {
        id: id.into(),
        product,
        notional: side.unwrap_or(1.0) * if keys.is_sold { -notional } else { notional },
        model: fields.choice("model", &ModelKind::choices())?,
        fixes_at_spot: keys.fixes_at_spot,
        payment_lag,
        quote_scale: keys.quote_scale,
    })
}
