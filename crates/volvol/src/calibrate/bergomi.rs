//! Bergomi's model from a `[model]` table, with the gaps filled from the market and then from the paper.

use std::sync::Arc;

use jiff::ToSpan;
use jiff::civil::Weekday;
use vol_bs::VarianceCurve;
use vol_fwdvar::{Bergomi, Factors, NFactor, Setting, Skew, SkewTarget, Slices, TwoFactor, VolOfVolTarget};
use vol_math::check;
use vol_smile::Surface;

use super::ParameterValue::{List, Number, Rows, Word};
use super::bergomi_misfit::{compare_smiles, compare_vols_of_vol, state_limits};
use super::{BergomiSpec, Calibration, FactorCount, SkewRule, Source};
use crate::{Error, FittedChain, FittedSlice, Market, ModelKind};

const MONTH: f64 = 1.0 / 12.0;
const PAPER_SKEW: f64 = 0.05;
/// The months at which the term skew is fitted.
const SKEW_MONTHS: [f64; 8] = [1.0, 2.0, 3.0, 6.0, 9.0, 12.0, 18.0, 24.0];

pub(super) struct Inputs<'a> {
    pub(super) curve: (VarianceCurve, Source),
    pub(super) surface: Option<Arc<dyn Surface>>,
    pub(super) market: &'a Market,
    pub(super) fit_correlations: bool,
}

impl Inputs<'_> {
    fn smile_source(&self) -> Source {
        if self.market.chain.is_some() { Source::Chain } else { Source::OwnModel }
    }
}

/// The expiries that settle 30 days before a third Friday, which are the liquid ones; all, if there are few such.
fn monthly_expiries(chain: &FittedChain) -> Vec<&FittedSlice> {
    let is_monthly = |fitted: &&FittedSlice| {
        // A holiday moves the settlement a day earlier.
        let fridays = [30, 31].map(|days| fitted.slice.expiry.and_then(|expiry| expiry.checked_add(days.days()).ok()));
        fridays.iter().flatten().any(|day| day.weekday() == Weekday::Friday && (15..=21).contains(&day.day()))
    };
    let monthly: Vec<&FittedSlice> = chain.slices().iter().filter(is_monthly).collect();
    if monthly.len() >= 3 { monthly } else { chain.slices().iter().collect() }
}

fn factors(spec: &BergomiSpec) -> Result<Factors, Error> {
    if spec.factors == FactorCount::Many {
        let paper = NFactor::PAPER;
        let [omega, theta, rho0, beta] =
            [(spec.omega, paper.omega), (spec.theta, paper.theta), (spec.rho0, paper.rho0), (spec.beta, paper.beta)]
                .map(|(given, paper)| given.unwrap_or(paper));
        return Ok(NFactor { omega, theta, rho0, beta, correlations: spec.correlations.clone() }.into());
    }
    let paper = TwoFactor::PAPER;
    let mut two = TwoFactor {
        omega: spec.omega.unwrap_or(paper.omega),
        theta: spec.theta.unwrap_or(paper.theta),
        k1: spec.k1.unwrap_or(paper.k1),
        k2: spec.k2.unwrap_or(paper.k2),
        rho: spec.rho.unwrap_or(paper.rho),
        rho_sx: spec.rho_sx.unwrap_or(paper.rho_sx),
        rho_sy: spec.rho_sy.unwrap_or(paper.rho_sy),
    };
    if spec.rho_sy.is_none() && (spec.chi.is_some() || spec.rho.is_some() || spec.rho_sx.is_some()) {
        two = two.with_chi(check::within("chi", spec.chi.unwrap_or(paper.chi()), -1.0..=1.0)?);
    }
    Ok(if spec.factors == FactorCount::One { two.one_factor() } else { two }.into())
}

/// Linear between the pairs of vol and skew, and flat beyond.
fn rule(table: Vec<(f64, f64)>) -> Skew {
    Skew::Rule(Arc::new(move |vol| {
        let above = table.partition_point(|pair| pair.0 < vol);
        let (low, high) = (table[above.saturating_sub(1)], table[above.min(table.len() - 1)]);
        if high.0 > low.0 { low.1 + (high.1 - low.1) * (vol - low.0) / (high.0 - low.0) } else { low.1 }
    }))
}

fn setting(spec: &BergomiSpec, inputs: &Inputs<'_>) -> Result<(Setting, Source), Error> {
    if spec.continuous {
        return Ok((Setting::Continuous, Source::Given));
    }
    let period = check::within("period", spec.period.unwrap_or(MONTH), 1.0 / 366.0..=2.0)?;
    let (skew, source) = match (spec.skew, &inputs.surface) {
        (Some(skew), _) => (skew, Source::Given),
        (None, Some(surface)) => (surface.smile(period)?.skew(), inputs.smile_source()),
        (None, None) => (PAPER_SKEW, Source::Paper),
    };
    let (skew, source) = match &spec.skew_rule {
        SkewRule::Constant => (Skew::Constant(skew), source),
        SkewRule::Proportional(vol) => {
            (Skew::Proportional { skew, vol: vol.unwrap_or(inputs.curve.0.vol(period)) }, source)
        }
        SkewRule::Table(table) => (rule(table.clone()), Source::Given),
    };
    let mut slices = Slices::new(period, skew);
    (slices.leading_skews, slices.steps) =
        (spec.leading_skews.iter().map(|&skew| Skew::Constant(skew)).collect(), spec.steps);
    Ok((Setting::Discrete(slices), source))
}

/// Where each group of parameters came from, unless it was given.
struct Sources {
    curve: Source,
    skew: Source,
    vol_of_vol: Source,
    correlations: Source,
    rho: Source,
}

pub(super) fn calibrate(spec: &BergomiSpec, inputs: Inputs<'_>) -> Result<Calibration, Error> {
    let (setting, skew) = setting(spec, &inputs)?;
    let mut sources = Sources {
        curve: inputs.curve.1,
        skew,
        vol_of_vol: Source::Paper,
        correlations: Source::Paper,
        rho: Source::Paper,
    };
    let mut model = Bergomi::new(inputs.curve.0.clone(), factors(spec)?, setting)?;
    let mut report = Calibration::of(ModelKind::Bergomi, None);
    let first = inputs
        .market
        .chain
        .as_ref()
        .and_then(|chain| chain.slices().first())
        .map_or(0.0, |fitted| fitted.slice.maturity);
    if skew == Source::Chain && model.slices().is_some_and(|slices| 1.5 * slices.period < first) {
        report.warnings.push(format!("the chain's first expiry is {first:.2} years away, so the skew of one period is extrapolated; give skew under [model]"));
    }
    let can_fit = spec.factors != FactorCount::Many;

    let vix_expiries = inputs.market.vix_chain.as_deref().map(monthly_expiries).unwrap_or_default();
    let from_vix = vix_expiries
        .iter()
        .map(|fitted| VolOfVolTarget::Vix { maturity: fitted.slice.maturity, vol: fitted.smile.vol(0.0) });
    let vols: Vec<VolOfVolTarget> = from_vix.chain(inputs.market.vol_of_vol.iter().copied()).collect();
    if can_fit && !vols.is_empty() && [spec.omega, spec.theta, spec.k1, spec.k2] == [None; 4] {
        (model, sources.vol_of_vol) = (model.fit_vol_of_vol(&vols)?, Source::VolOfVol);
    }
    if let Some(targets) = spec.targets {
        model = model.matched(targets).map_err(|error| Error::from(error).at("match"))?;
        sources.curve = targets.atm_cliquet_vol.map_or(sources.curve, |_| Source::Cliquets);
        sources.skew = targets.call_spread_cliquet.map_or(sources.skew, |_| Source::Cliquets);
    }
    let last = inputs
        .market
        .chain
        .as_ref()
        .and_then(|chain| chain.slices().last())
        .map_or(f64::INFINITY, |fitted| fitted.slice.maturity);
    let maturities: Vec<f64> =
        SKEW_MONTHS.iter().map(|months| months * MONTH).filter(|&maturity| maturity <= 1.1 * last).collect();
    if let Some(surface) = &inputs.surface {
        if can_fit && inputs.fit_correlations && [spec.rho_sx, spec.rho_sy, spec.chi] == [None; 3] {
            let target = |&maturity: &f64| Ok(SkewTarget { maturity, skew: surface.smile(maturity)?.skew() });
            let targets: Vec<SkewTarget> = maturities.iter().map(target).collect::<Result<_, Error>>()?;
            if maturities
                .last()
                .is_some_and(|&longest| longest > 1.5 * model.slices().map_or(0.0, |slices| slices.period))
            {
                (model, sources.correlations) = (model.fit_term_skew(&targets)?, inputs.smile_source());
                // Vols of vol that the user typed are a view, and are not traded off against the skew.
                let from_vix_alone = sources.vol_of_vol == Source::VolOfVol && inputs.market.vol_of_vol.is_empty();
                if from_vix_alone && spec.rho.is_none() && spec.targets.is_none() && is_at_full_correlation(&model) {
                    (model, sources.rho) = (model.fit_jointly(&vols, &targets)?, inputs.smile_source());
                    report.warnings.push("the index's skew needs more than full spot/vol correlation at the VIX's vol of vol, so Bergomi is fitted to both at once and matches neither exactly".into());
                }
            } else {
                report.warnings.push(
                    "the chain is too short to show a term skew, so the spot correlations are the paper's".into(),
                );
            }
        }
        if sources.curve == Source::Chain || sources.correlations != Source::Paper {
            // A matrix of the user's own may cover fewer periods than the comparison needs.
            if let Err(error) =
                compare_smiles(&mut report, &model, &**surface, &maturities, sources.correlations != Source::Paper)
            {
                report.warnings.push(format!("Bergomi's smiles could not be compared with the market's: {error}"));
            }
        }
    }
    if !vols.is_empty() {
        compare_vols_of_vol(&mut report, &model, &vols, &vix_expiries, sources.vol_of_vol == Source::VolOfVol)?;
    }
    state_limits(&mut report, &model);
    describe(&mut report, &model, spec, &sources);
    Ok(Calibration { model: Some(model.into()), ..report })
}

/// Whether the factors explain nearly all of the spot's moves, so that correlation can add no more skew.
fn is_at_full_correlation(model: &Bergomi) -> bool {
    matches!(model.factors(), Factors::Two(two) if (1.0 - two.rho_sx.powi(2)) * (1.0 - two.chi().powi(2)) < 0.025)
}

fn describe(report: &mut Calibration, model: &Bergomi, spec: &BergomiSpec, sources: &Sources) {
    let mut numbers = Vec::new();
    match *model.factors() {
        Factors::Two(two) => {
            let second = spec.factors == FactorCount::Two;
            numbers.extend([
                ("omega", two.omega, spec.omega, sources.vol_of_vol),
                ("k1", two.k1, spec.k1, sources.vol_of_vol),
            ]);
            if second {
                numbers.extend([
                    ("theta", two.theta, spec.theta, sources.vol_of_vol),
                    ("k2", two.k2, spec.k2, sources.vol_of_vol),
                ]);
                numbers.push(("rho", two.rho, spec.rho, sources.rho));
            } else {
                report.set("factors", Number(1.0), Source::Given);
            }
            numbers.push(("rho_sx", two.rho_sx, spec.rho_sx, sources.correlations));
            numbers.extend(second.then_some(("rho_sy", two.rho_sy, spec.rho_sy.or(spec.chi), sources.correlations)));
        }
        Factors::N(NFactor { omega, theta, rho0, beta, ref correlations }) => {
            report.set("factors", Word("n".into()), Source::Given);
            numbers.push(("omega", omega, spec.omega, Source::Paper));
            match correlations {
                Some(rows) => report.set("correlations", Rows(rows.clone()), Source::Given),
                None => numbers.extend(
                    [("theta", theta, spec.theta), ("rho0", rho0, spec.rho0), ("beta", beta, spec.beta)]
                        .map(|key| (key.0, key.1, key.2, Source::Paper)),
                ),
            }
        }
        _ => {}
    }
    for (name, value, given, source) in numbers {
        report.set(name, Number(value), given.map_or(source, |_| Source::Given));
    }
    if let Some(slices) = model.slices() {
        report.set("period", Number(slices.period), spec.period.map_or(Source::Paper, |_| Source::Given));
        match (&slices.skew, &spec.skew_rule) {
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
    report.set_curve(model.curve(), sources.curve);
}
