//! The keys of claims on realised variance and vol.

use vol_math::check;
use vol_math::notice::Notice;
use vol_products::{VarianceClaim, VarianceContract};

use crate::contracts::product::Product;
use crate::fault::Result;
use crate::keys::fields::Fields;
use crate::keys::realised::{self, Realised};
use crate::keys::trade::TradeKeys;

/// Market notionals are for a vol point, which is 0.01.
const POINTS: f64 = 100.0;

#[derive(Clone, Copy, PartialEq)]
enum ClaimKind {
    VarianceSwap,
    VolSwap,
    VarianceOption,
    VolOption,
}

pub(crate) fn read_variance_swap(keys: &mut TradeKeys<'_>) -> Result<Product> {
    read(keys, ClaimKind::VarianceSwap)
}

pub(crate) fn read_vol_swap(keys: &mut TradeKeys<'_>) -> Result<Product> {
    read(keys, ClaimKind::VolSwap)
}

pub(crate) fn read_variance_option(keys: &mut TradeKeys<'_>) -> Result<Product> {
    read(keys, ClaimKind::VarianceOption)
}

pub(crate) fn read_vol_option(keys: &mut TradeKeys<'_>) -> Result<Product> {
    read(keys, ClaimKind::VolOption)
}

fn read(keys: &mut TradeKeys<'_>, kind: ClaimKind) -> Result<Product> {
    let fields = keys.fields;
    fields.allow(&["strike", "vega_notional"]);
    fields.allow(&realised::KEYS);
    let claim = claim(keys, kind)?;
    if let VarianceClaim::VarianceSwap { strike, cap: Some(cap) } | VarianceClaim::VolSwap { strike, cap: Some(cap) } =
        claim
        && fields.has("cap")
        && cap > 1.0_f64.max(5.0 * strike)
    {
        let text = format!("cap = {cap} is a vol of {}%; for a multiple of the strike write cap_multiple", 100.0 * cap);
        keys.warn("cap", Notice::warning("suspect_unit", text).with_figure("value", cap));
    }
    keys.notional = notional(fields, kind, claim.strike())?;
    keys.warn_of_percent("strike", claim.strike());
    let Realised { schedule, sampling, past } = realised::read(keys)?;
    Ok(Product::Variance(VarianceContract { claim, schedule, sampling }, past))
}

fn claim(keys: &TradeKeys<'_>, kind: ClaimKind) -> Result<VarianceClaim> {
    let fields = keys.fields;
    if matches!(kind, ClaimKind::VarianceOption | ClaimKind::VolOption) {
        let (option, strike) = (keys.option()?, fields.required("strike", Fields::number)?);
        return Ok(if kind == ClaimKind::VolOption {
            VarianceClaim::VolOption { option, strike }
        } else {
            VarianceClaim::VarianceOption { option, strike }
        });
    }
    fields.at_most_one(&["cap", "cap_multiple"])?;
    let (strike, cap) = (fields.number("strike")?, fields.number("cap")?);
    let cap = match fields.number("cap_multiple")? {
        Some(multiple) => Some(
            check::require("cap_multiple", multiple, multiple > 1.0, "above 1")?
                * fields.required("strike", Fields::number)?,
        ),
        None => cap,
    };
    let strike = check::vol("strike", strike.unwrap_or(0.0))?;
    Ok(if kind == ClaimKind::VolSwap {
        VarianceClaim::VolSwap { strike, cap }
    } else {
        VarianceClaim::VarianceSwap { strike, cap }
    })
}

fn notional(fields: &Fields<'_>, kind: ClaimKind, strike: f64) -> Result<Option<f64>> {
    fields.at_most_one(&["notional", "vega_notional", "variance_notional"])?;
    let vega = fields.number("vega_notional")?.map(|vega| POINTS * vega);
    if matches!(kind, ClaimKind::VolSwap | ClaimKind::VolOption) {
        return Ok(vega);
    }
    if vega.is_some() && strike <= 0.0 {
        return Err(fields.fault("vega_notional", "needs a strike above 0; add one"));
    }
    Ok(vega
        .map(|vega| vega / (2.0 * strike))
        .or(fields.number("variance_notional")?.map(|variance| POINTS * POINTS * variance)))
}
