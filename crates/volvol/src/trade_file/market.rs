//! The `[market]` table.

use std::path::Path;

use vol_bs::{VarianceCurve, VariancePoint};
use vol_fwdvar::VolOfVolTarget;
use vol_market::{Calendar, Closes, ClosesOptions, ZeroCurve, ZeroPoint};
use vol_math::check;

use super::fields::{self, Fields};
use super::time::{Clock, When};
use crate::{Error, Market};

/// A number, which holds at every maturity, or pairs of maturity and number.
fn term_structure(fields: &Fields<'_>, key: &'static str, clock: &Clock<'_>) -> Result<Option<Vec<(f64, f64)>>, Error> {
    let pairs = fields.get(
        key,
        "a number, or pairs of maturity and number such as [[\"1m\", 0.2], [\"1y\", 0.22]]",
        |value| {
            let flat = fields::number(value).map(|number| vec![(When::Years(1.0), number)]);
            flat.or_else(|| fields::list(value, |value| fields::pair(value, fields::when)))
        },
    )?;
    pairs.map(|pairs| pairs.into_iter().map(|(when, number)| Ok((clock.years(when)?, number))).collect()).transpose()
}

pub(super) fn variance_curve(
    fields: &Fields<'_>,
    key: &'static str,
    clock: &Clock<'_>,
) -> Result<Option<VarianceCurve>, Error> {
    let curve = |pairs: Vec<(f64, f64)>| {
        VarianceCurve::new(pairs.into_iter().map(|(maturity, vol)| VariancePoint { maturity, vol }))
    };
    Ok(term_structure(fields, key, clock)?.map(curve).transpose()?)
}

fn zero_curve(fields: &Fields<'_>, key: &'static str, clock: &Clock<'_>) -> Result<Option<ZeroCurve>, Error> {
    let curve = |pairs: Vec<(f64, f64)>| {
        let points: Result<Vec<_>, Error> = pairs
            .into_iter()
            .map(|(maturity, rate)| Ok(ZeroPoint { maturity, rate: check::rate(key, rate)? }))
            .collect();
        ZeroCurve::new(points?).map_err(|error| Error::from(error).at(key))
    };
    term_structure(fields, key, clock)?.map(curve).transpose()
}

/// Fills in what `market` does not have yet.
pub(super) fn read(fields: &Fields<'_>, folder: &Path, market: &mut Market) -> Result<(), Error> {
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
    let clock = Clock::listing(market, chain.as_deref());
    market.rates = market.rates.take().or(zero_curve(fields, "rate", &clock)?);
    market.dividends = market.dividends.take().or(zero_curve(fields, "dividend", &clock)?);
    market.curve = market.curve.take().or(variance_curve(fields, "vol", &clock)?);

    let horizon = fields.length("vol_of_vol_horizon")?.and_then(When::years).unwrap_or(1.0 / 12.0);
    if fields.number("vol_of_vol").is_ok_and(|flat| flat.is_some()) {
        return Err(
            fields.fault("vol_of_vol", "must be pairs of tenor and vol, such as [[\"1m\", 1.2], [\"1y\", 0.45]]")
        );
    }
    if let Some(pairs) = term_structure(fields, "vol_of_vol", &clock)?.filter(|_| market.vol_of_vol.is_empty()) {
        market.vol_of_vol =
            pairs.into_iter().map(|(tenor, vol)| VolOfVolTarget::VarianceSwap { horizon, tenor, vol }).collect();
    }
    if let Some(file) = fields.name("closes")?.filter(|_| market.closes.is_none()) {
        market.closes = Some(
            Closes::open(folder.join(file), &ClosesOptions::default())
                .map_err(|error| Error::from(error).at("closes"))?,
        );
    }
    Ok(())
}
