//! Numbers by maturity.

use vol_bs::{Clock, VarianceCurve, VariancePoint};

use super::dates::Dates;
use super::fields::{self, Fields};
use super::saved_clock;
use super::when::When;
use crate::fault::Result;

/// A number, which holds at every maturity, or pairs of maturity and number.
pub(crate) fn term_structure(
    fields: &Fields<'_>,
    key: &'static str,
    dates: &Dates<'_>,
) -> Result<Option<Vec<(f64, f64)>>> {
    let pairs = fields.get(
        key,
        "a number, or pairs of maturity and number such as [[\"1m\", 0.2], [\"1y\", 0.22]]",
        |value| {
            let flat = fields::number(value).map(|number| vec![(When::Years(1.0), number)]);
            flat.or_else(|| fields::list(value, |value| fields::pair(value, fields::when)))
        },
    )?;
    pairs.map(|pairs| pairs.into_iter().map(|(when, number)| Ok((dates.years(when)?, number))).collect()).transpose()
}

pub(crate) fn variance_curve(
    fields: &Fields<'_>,
    key: &'static str,
    dates: &Dates<'_>,
) -> Result<Option<VarianceCurve>> {
    let curve = |pairs: Vec<(f64, f64)>| {
        VarianceCurve::new(pairs.into_iter().map(|(maturity, vol)| VariancePoint { maturity, vol }))
    };
    Ok(term_structure(fields, key, dates)?.map(curve).transpose()?)
}

/// Variance swap vols that a user has written down.
#[derive(Debug, Clone)]
pub(crate) struct GivenCurve {
    pub(crate) curve: VarianceCurve,
    /// Whether they are quotes of contracts, typed as `vol`. A `curve` is in calendar years, as a calibration saves it.
    pub(crate) is_quoted: bool,
}

/// The variance swap vols of a `[model]` table, under either of their names.
pub(crate) fn model_curve(fields: &Fields<'_>, dates: &Dates<'_>) -> Result<Option<GivenCurve>> {
    fields.at_most_one(&["vol", "curve"])?;
    let curve = variance_curve(fields, "curve", dates)?.or(variance_curve(fields, "vol", dates)?);
    let clock =
        if fields.has("curve") { saved_clock::read(fields, dates)?.unwrap_or_default() } else { Clock::default() };
    Ok(curve.map(|curve| GivenCurve { curve: curve.on_clock(clock), is_quoted: fields.has("vol") }))
}
