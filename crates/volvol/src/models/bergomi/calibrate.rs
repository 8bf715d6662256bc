//! Bergomi's model from a `[model]` table, with the gaps filled from the market and then from the paper.

use std::sync::Arc;

use vol_bs::VarianceCurve;
use vol_fwdvar::{
    Bergomi, Factors, NFactor, PeriodFactors, Setting, Skew, SkewTarget, Slices, TwoFactor, VolOfVolTarget,
};
use vol_math::check;
use vol_math::notice::Notice;
use vol_mc::Cancel;
use vol_smile::Surface;

use super::adjust;
use super::keys::{BergomiKeys, Convexity, FactorCount, SkewRule};
use super::misfit::{compare_smiles, compare_vols_of_vol, state_limits};
use super::priced::BergomiEngine;
use crate::fault::{Fault, Result};
use crate::market_data::Market;
use crate::models::report::ParameterValue::{List, Number, Rows, Word};
use crate::models::report::{Report, Source};
use crate::models::vix_expiries::monthly_expiries;
use crate::piecewise::along;

const MONTH: f64 = 1.0 / 12.0;
const PAPER_SKEW: f64 = 0.05;
/// The months at which the term skew is fitted.
const SKEW_MONTHS: [f64; 8] = [1.0, 2.0, 3.0, 6.0, 9.0, 12.0, 18.0, 24.0];

/// What fills the gaps in the keys.
pub(super) struct Evidence<'a> {
    pub(super) curve: (VarianceCurve, Source),
    pub(super) surface: Option<Arc<dyn Surface>>,
    pub(super) market: &'a Market,
    pub(super) fit_correlations: bool,
    pub(super) is_reported: bool,
    pub(super) cancel: &'a Cancel,
}

impl Evidence<'_> {
    fn smile_source(&self) -> Source {
        if self.market.chain.is_some() { Source::Chain } else { Source::OwnModel }
    }
}

fn factors(keys: &BergomiKeys) -> Result<Factors> {
    if keys.factors == FactorCount::Many {
        let paper = NFactor::PAPER;
        let [omega, theta, rho0, beta] =
            [(keys.omega, paper.omega), (keys.theta, paper.theta), (keys.rho0, paper.rho0), (keys.beta, paper.beta)]
                .map(|(given, paper)| given.unwrap_or(paper));
        let many = NFactor { omega, theta, rho0, beta, correlations: keys.correlations.clone() };
        return Ok(match &keys.omegas {
            Some(omegas) => many.with_omegas(omegas)?.into(),
            None => many.into(),
        });
    }
    let paper = TwoFactor::PAPER;
    let mut two = TwoFactor {
        omega: keys.omega.unwrap_or(paper.omega),
        theta: keys.theta.unwrap_or(paper.theta),
        k1: keys.k1.unwrap_or(paper.k1),
        k2: keys.k2.unwrap_or(paper.k2),
        rho: keys.rho.unwrap_or(paper.rho),
        rho_sx: keys.rho_sx.unwrap_or(paper.rho_sx),
        rho_sy: keys.rho_sy.unwrap_or(paper.rho_sy),
    };
    if keys.rho_sy.is_none() && (keys.chi.is_some() || keys.rho.is_some() || keys.rho_sx.is_some()) {
        two = two.with_chi(check::within("chi", keys.chi.unwrap_or(paper.chi()), -1.0..=1.0)?);
    }
    Ok(if keys.factors == FactorCount::One { two.one_factor() } else { two }.into())
}

fn setting(keys: &BergomiKeys, evidence: &Evidence<'_>) -> Result<(Setting, Source)> {
    if keys.continuous {
        return Ok((Setting::Continuous, Source::Given));
    }
    let period = check::within("period", keys.period.unwrap_or(MONTH), 1.0 / 366.0..=2.0)?;
    let (skew, source) = match (keys.skew, &evidence.surface) {
        (Some(skew), _) => (skew, Source::Given),
        (None, Some(surface)) => (surface.smile(period)?.skew(), evidence.smile_source()),
        (None, None) => (PAPER_SKEW, Source::Paper),
    };
    let (skew, source) = match &keys.skew_rule {
        SkewRule::Constant => (Skew::Constant(skew), source),
        SkewRule::Proportional(vol) => {
            (Skew::Proportional { skew, vol: vol.unwrap_or(evidence.curve.0.vol(period)) }, source)
        }
        SkewRule::Table(table) => {
            let table = table.clone();
            (Skew::Rule(Arc::new(move |vol| along(&table, vol))), Source::Given)
        }
    };
    let mut slices = Slices::new(period, skew);
    (slices.leading_skews, slices.steps) =
        (keys.leading_skews.iter().map(|&skew| Skew::Constant(skew)).collect(), keys.steps);
    if let Some(Convexity::Given(convexity)) = keys.convexity {
        slices.convexity = convexity;
    }
    Ok((Setting::Discrete(slices), source))
}

/// Where each group of parameters came from, unless it was given.
struct Sources {
    convexity: Source,
    curve: Source,
    skew: Source,
    vol_of_vol: Source,
    correlations: Source,
    rho: Source,
}

pub(super) fn calibrate(keys: &BergomiKeys, evidence: Evidence<'_>) -> Result<(BergomiEngine, Report)> {
    let (setting, skew) = setting(keys, &evidence)?;
    let mut sources = Sources {
        convexity: evidence.smile_source(),
        curve: evidence.curve.1,
        skew,
        vol_of_vol: Source::Paper,
        correlations: Source::Paper,
        rho: Source::Paper,
    };
    let mut model = Bergomi::new(evidence.curve.0.clone(), factors(keys)?, setting)?;
    if keys.convexity == Some(Convexity::Fitted) {
        model = adjust::fit_convexity(&model, evidence.surface.as_deref())?;
    }
    let mut report = Report::default();
    let first = evidence
        .market
        .chain
        .as_ref()
        .and_then(|chain| chain.slices().first())
        .map_or(0.0, |fitted| fitted.slice.maturity);
    if skew == Source::Chain && model.slices().is_some_and(|slices| 1.5 * slices.period < first) {
        let text = format!(
            "the chain's first expiry is {first:.2} years away, so the skew of one period is extrapolated; give skew \
             under [model]"
        );
        report.notices.push(Notice::warning("skew_extrapolated", text).with_figure("first_expiry", first));
    }
    let can_fit = keys.factors != FactorCount::Many;

    let vix_expiries = evidence.market.vix_chain.as_deref().map(monthly_expiries).unwrap_or_default();
    let from_vix = vix_expiries
        .iter()
        .map(|fitted| VolOfVolTarget::Vix { maturity: fitted.slice.maturity, vol: fitted.smile.vol(0.0) });
    let vols: Vec<VolOfVolTarget> = from_vix.chain(evidence.market.vol_of_vol.iter().copied()).collect();
    if can_fit && !vols.is_empty() && [keys.omega, keys.theta, keys.k1, keys.k2] == [None; 4] {
        (model, sources.vol_of_vol) = (model.fit_vol_of_vol(&vols)?, Source::VolOfVol);
    }
    evidence.cancel.check()?;
    if let Some(targets) = keys.targets {
        model = model.matched(targets).map_err(|error| Fault::from(error).at("match"))?;
        sources.curve = targets.atm_cliquet_vol.map_or(sources.curve, |_| Source::Cliquets);
        sources.skew = targets.call_spread_cliquet.map_or(sources.skew, |_| Source::Cliquets);
    }
    if !keys.long_cliquets.is_empty() {
        model = adjust::fit_long_cliquets(&model, &keys.long_cliquets, &mut report)?;
        sources.correlations = Source::Cliquets;
    }
    let last = evidence
        .market
        .chain
        .as_ref()
        .and_then(|chain| chain.slices().last())
        .map_or(f64::INFINITY, |fitted| fitted.slice.maturity);
    let maturities: Vec<f64> =
        SKEW_MONTHS.iter().map(|months| months * MONTH).filter(|&maturity| maturity <= 1.1 * last).collect();
    if let Some(surface) = &evidence.surface {
        let is_open = can_fit && keys.long_cliquets.is_empty();
        if is_open && evidence.fit_correlations && [keys.rho_sx, keys.rho_sy, keys.chi] == [None; 3] {
            let target = |&maturity: &f64| Ok(SkewTarget { maturity, skew: surface.smile(maturity)?.skew() });
            let targets: Vec<SkewTarget> = maturities.iter().map(target).collect::<Result<_>>()?;
            if maturities
                .last()
                .is_some_and(|&longest| longest > 1.5 * model.slices().map_or(0.0, |slices| slices.period))
            {
                (model, sources.correlations) = (model.fit_term_skew(&targets)?, evidence.smile_source());
                evidence.cancel.check()?;
                // Vols of vol that the user typed are a view, and are not traded off against the skew.
                let from_vix_alone = sources.vol_of_vol == Source::VolOfVol && evidence.market.vol_of_vol.is_empty();
                if from_vix_alone && keys.rho.is_none() && keys.targets.is_none() && is_at_full_correlation(&model) {
                    (model, sources.rho) = (model.fit_jointly(&vols, &targets)?, evidence.smile_source());
                    let text = "the index's skew needs more than full spot/vol correlation at the VIX's vol of vol, so \
                                Bergomi is fitted to both at once and matches neither exactly";
                    report.notices.push(Notice::warning("compromise_fit", text));
                }
            } else {
                let text = "the chain is too short to show a term skew, so the spot correlations are the paper's";
                report.notices.push(Notice::warning("no_term_skew", text));
            }
        }
        if evidence.is_reported && (sources.curve == Source::Chain || sources.correlations != Source::Paper) {
            // A matrix of the user's own may cover fewer periods than the comparison needs.
            let is_target = !matches!(sources.correlations, Source::Paper | Source::Cliquets);
            if let Err(fault) = compare_smiles(&mut report, &model, surface, &maturities, is_target, evidence.cancel) {
                report.notices.push(fault.into_warning("Bergomi's smiles could not be compared with the market's: "));
            }
        }
    }
    if evidence.is_reported && !vols.is_empty() {
        compare_vols_of_vol(&mut report, &model, &vols, &vix_expiries, sources.vol_of_vol == Source::VolOfVol)?;
    }
    let engine = match keys.spread {
        Some(spread) => {
            adjust::with_spread(model, spread, keys.targets, &mut report).map_err(|fault| fault.at("spread"))?
        }
        None => BergomiEngine { model, sides: None },
    };
    state_limits(&mut report, &engine.model);
    describe(&mut report, &engine.model, keys, &sources);
    Ok((engine, report))
}

/// Whether the factors explain nearly all of the spot's moves, so that correlation can add no more skew.
fn is_at_full_correlation(model: &Bergomi) -> bool {
    matches!(model.factors(), Factors::Two(two) if (1.0 - two.rho_sx.powi(2)) * (1.0 - two.chi().powi(2)) < 0.025)
}

fn describe(report: &mut Report, model: &Bergomi, keys: &BergomiKeys, sources: &Sources) {
    let mut numbers = Vec::new();
    match *model.factors() {
        Factors::Two(two) => {
            let second = keys.factors == FactorCount::Two;
            numbers.extend([
                ("omega", two.omega, keys.omega, sources.vol_of_vol),
                ("k1", two.k1, keys.k1, sources.vol_of_vol),
            ]);
            if second {
                numbers.extend([
                    ("theta", two.theta, keys.theta, sources.vol_of_vol),
                    ("k2", two.k2, keys.k2, sources.vol_of_vol),
                ]);
                numbers.push(("rho", two.rho, keys.rho, sources.rho));
            } else {
                report.set("factors", Number(1.0), Source::Given);
            }
            numbers.push(("rho_sx", two.rho_sx, keys.rho_sx, sources.correlations));
            numbers.extend(second.then_some(("rho_sy", two.rho_sy, keys.rho_sy.or(keys.chi), sources.correlations)));
        }
        Factors::N(NFactor { omega, theta, rho0, beta, ref correlations })
        | Factors::ByPeriod(PeriodFactors {
            factors: NFactor { omega, theta, rho0, beta, ref correlations }, ..
        }) => {
            report.set("factors", Word("n".into()), Source::Given);
            if let Factors::ByPeriod(by_period) = model.factors() {
                report.set("omegas", List(by_period.omegas()), Source::Given);
            } else {
                numbers.push(("omega", omega, keys.omega, Source::Paper));
            }
            match correlations {
                Some(rows) => report.set("correlations", Rows(rows.clone()), Source::Given),
                None => numbers.extend(
                    [("theta", theta, keys.theta), ("rho0", rho0, keys.rho0), ("beta", beta, keys.beta)]
                        .map(|key| (key.0, key.1, key.2, Source::Paper)),
                ),
            }
        }
        _ => {}
    }
    for (name, value, typed, source) in numbers {
        report.set_number(name, value, typed, source);
    }
    if let Some(slices) = model.slices() {
        report.set("period", Number(slices.period), keys.period.map_or(Source::Paper, |_| Source::Given));
        match (&slices.skew, &keys.skew_rule) {
            (Skew::Rule(rule), SkewRule::Table(table)) => report.set(
                "skew_table",
                Rows(table.iter().map(|pair| vec![pair.0, rule(pair.0)]).collect()),
                sources.skew,
            ),
            (skew, _) => report.set("skew", Number(skew.level().unwrap_or_default()), sources.skew),
        }
        if let Skew::Proportional { vol, .. } = slices.skew {
            report.set("skew_rule", Word("proportional".into()), Source::Given);
            report.set("skew_vol", Number(vol), Source::Given);
        }
        if let Some(convexity) = keys.convexity {
            let source = if convexity == Convexity::Fitted { sources.convexity } else { Source::Given };
            report.set("convexity", Number(slices.convexity), source);
        }
        if !slices.leading_skews.is_empty() {
            report.set(
                "leading_skews",
                List(slices.leading_skews.iter().filter_map(Skew::level).collect()),
                Source::Given,
            );
        }
    } else {
        report.set("setting", Word("continuous".into()), Source::Given);
    }
    report.mark_levels(&["skew"]);
    report.set_curve(model.curve(), sources.curve);
}
