//! One `[[trade]]` table.

use crate::contracts::KINDS;
use crate::fault::Result;
use crate::keys::trade::TradeKeys;
use crate::models::ModelKind;
use crate::trade::Trade;

pub(super) fn read(keys: &mut TradeKeys<'_>, id: &str) -> Result<Trade> {
    let fields = keys.fields;
    fields.allow(&["kind", "maturity", "notional", "side", "model"]);
    fields.finish(trade(keys, id))
}

fn trade(keys: &mut TradeKeys<'_>, id: &str) -> Result<Trade> {
    let fields = keys.fields;
    let read_product = fields.required("kind", |fields, key| fields.choice(key, KINDS))?;
    let product = read_product(keys)?;
    let notional = keys.notional.or(fields.number("notional")?).unwrap_or(1.0);
    let side = fields.choice("side", &[("long", 1.0), ("short", -1.0)])?;
    if side.is_some() && notional < 0.0 {
        return Err(fields.fault("side", "cannot stand beside a negative notional; keep one of the two signs"));
    }
    Ok(Trade {
        id: id.into(),
        product,
        notional: side.unwrap_or(1.0) * notional,
        model: fields.choice("model", &ModelKind::choices())?,
        fixes_at_spot: keys.fixes_at_spot,
    })
}
