//! One `[[trade]]` table.

use vol_bs::OptionKind;
use vol_math::check;
use vol_products::{European, ForwardStart, Payout};

use super::cliquet::{self, CliquetKind};
use super::fields::Fields;
use super::time::{Clock, Dated, Life, When, past_closes};
use super::variance::{self, ClaimKind};
use crate::{Error, Market, Product, Trade};

#[derive(Clone, Copy)]
enum Kind {
    European,
    ForwardStart,
    Cliquet(CliquetKind),
    Variance(ClaimKind),
    VixFuture,
    VixOption,
}

const KINDS: [(&str, Kind); 13] = [
    ("european", Kind::European),
    ("forward_start", Kind::ForwardStart),
    ("cliquet", Kind::Cliquet(CliquetKind::General)),
    ("call_spread_cliquet", Kind::Cliquet(CliquetKind::CallSpread)),
    ("reverse_cliquet", Kind::Cliquet(CliquetKind::Reverse)),
    ("napoleon", Kind::Cliquet(CliquetKind::Napoleon)),
    ("accumulator", Kind::Cliquet(CliquetKind::Accumulator)),
    ("variance_swap", Kind::Variance(ClaimKind::VarianceSwap)),
    ("volatility_swap", Kind::Variance(ClaimKind::VolSwap)),
    ("variance_option", Kind::Variance(ClaimKind::VarianceOption)),
    ("volatility_option", Kind::Variance(ClaimKind::VolOption)),
    ("vix_future", Kind::VixFuture),
    ("vix_option", Kind::VixOption),
];

/// What every reader of a product needs.
pub(super) struct Context<'a> {
    pub(super) fields: &'a Fields<'a>,
    pub(super) market: &'a Market,
    pub(super) clock: Clock<'a>,
    /// Whether the spot has stood in for today's fixing.
    pub(super) fixes_at_spot: bool,
    pub(super) warnings: &'a mut Vec<String>,
}

pub(super) fn option(fields: &Fields<'_>) -> Result<OptionKind, Error> {
    fields.required("option", |fields, key| fields.choice(key, &[("call", OptionKind::Call), ("put", OptionKind::Put)]))
}

pub(super) fn read<'a>(
    fields: &'a Fields<'a>,
    id: &str,
    market: &'a Market,
    warnings: &'a mut Vec<String>,
) -> Result<Trade, Error> {
    fields.allow(&["kind", "maturity", "notional", "side", "model"]);
    let mut context = Context { fields, market, clock: Clock::new(market), fixes_at_spot: false, warnings };
    let mut trade = || {
        let (product, size) =
            product(&mut context, fields.required("kind", |fields, key| fields.choice(key, &KINDS))?)?;
        let (notional, side) = (
            size.or(fields.number("notional")?).unwrap_or(1.0),
            fields.choice("side", &[("long", 1.0), ("short", -1.0)])?,
        );
        if side.is_some() && notional < 0.0 {
            return Err(fields.fault("side", "cannot stand beside a negative notional; keep one of the two signs"));
        }
        Ok(Trade {
            id: id.into(),
            product,
            notional: side.unwrap_or(1.0) * notional,
            model: super::model::kind(fields, "model")?,
            fixes_at_spot: context.fixes_at_spot,
        })
    };
    fields.finish(trade())
}

/// The product, and its notional if a key of its own sets it.
fn product(context: &mut Context<'_>, kind: Kind) -> Result<(Product, Option<f64>), Error> {
    let (fields, clock) = (context.fields, &context.clock);
    let vix_clock = Clock::listing(context.market, context.market.vix_chain.as_deref());
    let strike = || match fields.name("strike") {
        Ok(Some(text)) if text.contains('%') => {
            Err(fields.fault("strike", "must be a price, not a percent; forward_start takes a share of the spot"))
        }
        _ => fields.required("strike", Fields::number),
    };
    let product = match kind {
        Kind::Variance(kind) => return variance::read(context, kind),
        Kind::Cliquet(kind) => cliquet::read(context, kind)?,
        Kind::European => {
            European { option: option(fields)?, strike: strike()?, maturity: clock.maturity(fields)? }.into()
        }
        Kind::ForwardStart => return forward_start(context),
        Kind::VixFuture => Product::VixFuture {
            strike: fields.number("strike")?.unwrap_or(0.0),
            maturity: vix_clock.maturity(fields)?,
        },
        Kind::VixOption => {
            Product::VixOption { option: option(fields)?, strike: strike()?, maturity: vix_clock.maturity(fields)? }
        }
    };
    if let Product::VixFuture { strike, .. } | Product::VixOption { strike, .. } = product {
        check::require("strike", strike, strike == 0.0 || strike >= 1.0, "in index points (write 20 for a VIX of 20)")?;
    }
    Ok((product, None))
}

fn forward_start(Context { fields, market, clock, .. }: &Context<'_>) -> Result<(Product, Option<f64>), Error> {
    let (option, strike) = (option(fields)?, fields.number("strike")?.unwrap_or(1.0));
    check::require(
        "strike",
        strike,
        strike > 0.0 && strike <= 10.0,
        "a share of the spot at the start, up to 10 (write 1.1 for 110%)",
    )?;
    let payout = fields
        .choice("payout", &[("currency", Payout::Currency), ("return", Payout::Return)])?
        .unwrap_or(Payout::Currency);
    let given_spot = fields.number("start_spot")?;
    let (start, maturity, start_date) = match clock.life(fields, Some(fields.required("start", Fields::when)?))? {
        Life::Years { start, maturity } => (start.unwrap_or(0.0), maturity, None),
        Life::Dates(Dated { start, maturity, .. }) => {
            (clock.years(When::Date(start))?, clock.years(When::Date(maturity))?, Some(start))
        }
    };
    let start_spot = match (given_spot, start_date) {
        (Some(_), _) if start > 0.0 => {
            return Err(fields.fault("start_spot", "is not known before the start; remove it"));
        }
        (None, _) if start >= 0.0 => {
            return Ok((ForwardStart { option, strike, start, maturity, payout }.into(), None));
        }
        (Some(spot), _) => check::positive("start_spot", spot)?,
        (None, Some(date)) => past_closes(&[date], market)?[0],
        (None, None) => {
            return Err(
                fields.fault("start_spot", "is missing; the option has started, so give the spot that struck it")
            );
        }
    };
    let units = if payout == Payout::Return { 1.0 / start_spot } else { 1.0 };
    Ok((
        European { option, strike: strike * start_spot, maturity }.into(),
        Some(units * fields.number("notional")?.unwrap_or(1.0)),
    ))
}
