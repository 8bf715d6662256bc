//! The `[market]` table.

use std::path::Path;

use vol_fwdvar::VolOfVolTarget;
use vol_market::{Calendar, Closes, ClosesOptions, ZeroCurve, ZeroPoint};
use vol_math::check;

use crate::fault::{Fault, Result};
use crate::keys::curves::{term_structure, variance_curve};
use crate::keys::dates::Dates;
use crate::keys::fields::Fields;
use crate::keys::when::When;
use crate::market_data::Market;

fn zero_curve(fields: &Fields<'_>, key: &'static str, dates: &Dates<'_>) -> Result<Option<ZeroCurve>> {
    let curve = |pairs: Vec<(f64, f64)>| {
        let points: Result<Vec<_>> = pairs
            .into_iter()
            .map(|(maturity, rate)| Ok(ZeroPoint { maturity, rate: check::rate(key, rate)? }))
            .collect();
        ZeroCurve::new(points?).map_err(|error| Fault::from(error).at(key))
    };
    term_structure(fields, key, dates)?.map(curve).transpose()
}

/// Fills in what `market` does not have yet.
pub(super) fn read(fields: &Fields<'_>, folder: &Path, market: &mut Market) -> Result<()> {
    fields.allow(&[
        "date",
        "spot",
        "rate",
        "dividend",
        "vol",
        "vol_of_vol",
        "vol_of_vol_horizon",
        "closes",
        "calendar",
    ]);
    let calendars = [("us", Calendar::UsExchange), ("weekdays", Calendar::Weekdays), ("every_day", Calendar::EveryDay)];
    market.calendar = market.calendar.or(fields.choice("calendar", &calendars)?);
    market.date = market.date.or(fields.date("date")?);
    market.spot = market.spot.or(fields.number("spot")?.map(|spot| check::positive("spot", spot)).transpose()?);

    let chain = market.chain.clone();
    let dates = Dates::listing(market, chain.as_deref());
    market.rates = market.rates.take().or(zero_curve(fields, "rate", &dates)?);
    market.dividends = market.dividends.take().or(zero_curve(fields, "dividend", &dates)?);
    market.curve = market.curve.take().or(variance_curve(fields, "vol", &dates)?);

    let horizon = fields.length("vol_of_vol_horizon")?.and_then(When::years).unwrap_or(1.0 / 12.0);
    if fields.number("vol_of_vol").is_ok_and(|flat| flat.is_some()) {
        return Err(
            fields.fault("vol_of_vol", "must be pairs of tenor and vol, such as [[\"1m\", 1.2], [\"1y\", 0.45]]")
        );
    }
    if let Some(pairs) = term_structure(fields, "vol_of_vol", &dates)?.filter(|_| market.vol_of_vol.is_empty()) {
        market.vol_of_vol =
            pairs.into_iter().map(|(tenor, vol)| VolOfVolTarget::VarianceSwap { horizon, tenor, vol }).collect();
    }
    if let Some(file) = fields.name("closes")?.filter(|_| market.closes.is_none()) {
        market.closes = Some(
            Closes::open(folder.join(file), &ClosesOptions::default())
                .map_err(|error| Fault::from(error).at("closes"))?,
        );
    }
    Ok(())
}
