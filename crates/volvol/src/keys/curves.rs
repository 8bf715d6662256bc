//! Numbers by maturity.

use vol_bs::{VarianceCurve, VariancePoint};

use super::dates::Dates;
use super::fields::{self, Fields};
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

/// The variance swap vols of a `[model]` table, under either of their names.
pub(crate) fn model_curve(fields: &Fields<'_>, dates: &Dates<'_>) -> Result<Option<VarianceCurve>> {
    fields.at_most_one(&["vol", "curve"])?;
    Ok(variance_curve(fields, "curve", dates)?.or(variance_curve(fields, "vol", dates)?))
}
