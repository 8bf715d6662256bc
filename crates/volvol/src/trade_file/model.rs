//! The `[model]` table.

use vol_fwdvar::CliquetTargets;

use super::fields::{self, Fields};
use super::market::variance_curve;
use super::time::{Clock, When};
use crate::calibrate::{BergomiSpec, Choice, FactorCount, HESTON_KEYS, ModelSpec, SkewRule};
use crate::{Error, ModelKind};

pub(super) fn kind(fields: &Fields<'_>, key: &'static str) -> Result<Option<ModelKind>, Error> {
    fields.choice(key, &ModelKind::ALL.iter().map(|&kind| (kind.name(), kind)).collect::<Vec<_>>())
}

pub(super) fn read(fields: &Fields<'_>, clock: &Clock<'_>) -> Result<Choice, Error> {
    let kind = fields.required("kind", kind)?;
    let mut spec = ModelSpec::default();
    match kind {
        ModelKind::Heston => {
            fields.allow(&HESTON_KEYS);
            for (value, key) in spec.heston.iter_mut().zip(HESTON_KEYS) {
                *value = fields.number(key)?;
            }
        }
        ModelKind::Bergomi => spec.bergomi = bergomi(fields)?,
        ModelKind::Lognormal => spec.vol_of_vol = fields.number("vol_of_vol")?,
        _ => {}
    }
    if matches!(kind, ModelKind::BlackScholes | ModelKind::Bergomi | ModelKind::Lognormal) {
        fields.at_most_one(&["vol", "curve"])?;
        spec.curve = variance_curve(fields, "curve", clock)?.or(variance_curve(fields, "vol", clock)?);
    }
    Ok(Choice { kind: Some(kind), given: None, spec })
}

fn bergomi(fields: &Fields<'_>) -> Result<BergomiSpec, Error> {
    let factors = fields
        .choice("factors", &[("1", FactorCount::One), ("2", FactorCount::Two), ("n", FactorCount::Many)])?
        .unwrap_or_default();
    let continuous = fields.choice("setting", &[("discrete", false), ("continuous", true)])?.unwrap_or_default();
    let mut spec = BergomiSpec { factors, continuous, omega: fields.number("omega")?, ..BergomiSpec::default() };
    if factors == FactorCount::Many {
        fields.at_most_one(&["correlations", "theta"])?;
        (spec.theta, spec.rho0, spec.beta) = (fields.number("theta")?, fields.number("rho0")?, fields.number("beta")?);
        spec.correlations = fields.get("correlations", "a list of rows of numbers", |value| {
            fields::list(value, |row| fields::list(row, fields::number))
        })?;
    } else {
        (spec.k1, spec.rho_sx) = (fields.number("k1")?, fields.number("rho_sx")?);
    }
    if factors == FactorCount::Two {
        fields.at_most_one(&["rho_sy", "chi"])?;
        (spec.theta, spec.k2, spec.rho) = (fields.number("theta")?, fields.number("k2")?, fields.number("rho")?);
        (spec.rho_sy, spec.chi) = (fields.number("rho_sy")?, fields.number("chi")?);
    }
    if !continuous {
        slices(fields, &mut spec)?;
    }
    Ok(spec)
}

fn slices(fields: &Fields<'_>, spec: &mut BergomiSpec) -> Result<(), Error> {
    spec.period = fields.length("period")?.and_then(When::years);
    (spec.skew, spec.steps) = (fields.number("skew")?, fields.count("steps")?);
    spec.leading_skews = fields.numbers("leading_skews")?.unwrap_or_default();
    fields.at_most_one(&["skew", "skew_table"])?;
    fields.at_most_one(&["skew_rule", "skew_table"])?;
    match fields.choice("skew_rule", &[("constant", Some(false)), ("proportional", Some(true)), ("none", None)])? {
        Some(Some(true)) => spec.skew_rule = SkewRule::Proportional(fields.number("skew_vol")?),
        Some(None) => spec.skew = Some(0.0),
        _ => {}
    }
    if let Some(table) = fields.pairs("skew_table")? {
        if table.is_empty() || !table.is_sorted_by(|a, b| a.0 < b.0) || table.iter().any(|pair| pair.1.abs() > 1.0) {
            return Err(
                fields.fault("skew_table", "must be pairs of vol and skew, as fractions, in increasing order of vol")
            );
        }
        spec.skew_rule = SkewRule::Table(table);
    }
    let Some(table) = fields.table("match")? else { return Ok(()) };
    let targets = || {
        let (atm_cliquet_vol, call_spread_cliquet) =
            (table.number("atm_cliquet_vol"), table.number("call_spread_cliquet"));
        let maturity = table.required("maturity", Fields::length)?.years().unwrap_or_default();
        Ok(CliquetTargets { maturity, atm_cliquet_vol: atm_cliquet_vol?, call_spread_cliquet: call_spread_cliquet? })
    };
    let targets = table.finish(targets())?;
    if targets.call_spread_cliquet.is_some()
        && fields.name("skew_rule")?.is_some_and(|rule| rule.eq_ignore_ascii_case("none"))
    {
        return Err(table.fault("call_spread_cliquet", "sets the skew, which skew_rule = \"none\" forbids; remove one"));
    }
    spec.targets = Some(targets);
    Ok(())
}
