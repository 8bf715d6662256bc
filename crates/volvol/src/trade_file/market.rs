//! The `[market]` table.

use std::path::Path;

use vol_fwdvar::VolOfVolTarget;
use vol_market::{Closes, ClosesOptions, ZeroCurve, ZeroPoint};
use vol_math::check;

use super::filling_in;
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

/// The days, the spot and the rates, which a chain may need too.
pub(super) fn read_levels(fields: &Fields<'_>, market: &mut Market) -> Result<()> {
    market.calendar = market.calendar.or(fields.calendar("calendar")?);
    market.holidays.extend(fields.dates("holidays")?.unwrap_or_default());
    market.disrupted.extend(fields.dates("disrupted")?.unwrap_or_default());
    market.date = market.date.or(fields.date("date")?);
    market.spot = market.spot.or(fields.number("spot")?.map(|spot| check::positive("spot", spot)).transpose()?);

    let so_far = market.clone();
    let dates = Dates::new(&so_far);
    market.rates = market.rates.take().or(zero_curve(fields, "rate", &dates)?);
    market.dividends = market.dividends.take().or(zero_curve(fields, "dividend", &dates)?);
    Ok(())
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
        "holidays",
        "disrupted",
    ]);
    fields.allow(&filling_in::KEYS);
    read_levels(fields, market)?;
    filling_in::apply(fields, market)?;

    let so_far = market.clone();
    let dates = Dates::new(&so_far);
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
