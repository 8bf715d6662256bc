//! Bergomi, Smile Dynamics II: the cliquets of section 5.

use volvol::bs::Moneyness;
use volvol::fwdvar::{Bergomi, CliquetTargets, Factors, Setting, Skew, Slices, TwoFactor, VarianceCurve};
use volvol::mc::{Estimate, Payoff, Settings, Simulation};
use volvol::products::{Bounds, Cliquet, Past, Schedule};

use super::report::{Report, within};
use crate::Outcome;

pub(super) const MONTH: f64 = 1.0 / 12.0;
const YEARS: f64 = 3.0;
const MONTHS: usize = 36;
const CALL_SPREAD_CLIQUET: f64 = 1.916;

const FULL: TwoFactor = TwoFactor::PAPER;
const STILL: TwoFactor = TwoFactor { omega: 0.0, ..FULL };
pub(super) const HALVED: TwoFactor = TwoFactor { rho_sx: -0.35, rho_sy: -0.18, ..FULL };

/// Monthly slices on a flat curve at 20%.
pub(super) fn flat(factors: impl Into<Factors>, skew: Skew) -> Outcome<Bergomi> {
    Ok(Bergomi::new(VarianceCurve::flat(0.2)?, factors, Setting::Discrete(Slices::new(MONTH, skew)))?)
}

/// The level that gives the at-the-money cliquet a vol of 20%, and the skew that gives the call spreads their value.
fn matched(factors: TwoFactor, skew: Skew, call_spread_cliquet: Option<f64>) -> Outcome<Bergomi> {
    Ok(flat(factors, skew)?.matched(CliquetTargets {
        maturity: YEARS,
        atm_cliquet_vol: Some(0.2),
        call_spread_cliquet,
    })?)
}

fn prices<const N: usize>(model: &Bergomi, cliquets: [Cliquet; N], settings: &Settings) -> Outcome<Vec<Estimate>> {
    let payoffs = cliquets.iter().map(|cliquet| cliquet.payoff(&Past::default(), |_| 1.0));
    let payoffs = payoffs.collect::<Result<Vec<_>, _>>()?;
    let book: Vec<&dyn Payoff> = payoffs.iter().map(|payoff| payoff as _).collect();
    Ok(Simulation::new(model, &book)?.run(settings)?)
}

fn months() -> Outcome<Schedule> {
    Ok(Schedule::regular(0.0..=YEARS, MONTHS)?)
}

/// The reverse cliquet, the Napoleon and the accumulator.
pub(super) fn exotics(model: &Bergomi, settings: &Settings) -> Outcome<Vec<Estimate>> {
    let accumulator = Cliquet::accumulator(months()?, Bounds { floor: Some(-0.01), cap: Some(0.01) });
    prices(model, [Cliquet::reverse(months()?, 0.5), Cliquet::napoleon(months()?, 0.08), accumulator], settings)
}

const EXOTICS: [&str; 3] = ["reverse cliquet", "Napoleon", "accumulator"];

fn tables(report: &mut Report) -> Outcome {
    report.note("Tables 5.1 and 5.2, in percent. The paper gives no numerical method and no errors.");
    let (none, constant) = (Skew::Constant(0.0), Skew::Constant(0.05));
    let mut largest_error = 0.0_f64;
    // Each tolerance is our gap and a few standard errors, so that a change in our price shows.
    for (row, factors, skew, printed, tolerances) in [
        ("Black-Scholes", STILL, none.clone(), [0.25, 2.10, 1.90], [0.035; 3]),
        ("forward skew", STILL, constant.clone(), [0.56, 2.13, 4.32], [0.025; 3]),
        ("vol of vol", FULL, none, [2.92, 4.71, 1.90], [0.025; 3]),
        ("full", FULL, constant.clone(), [3.81, 4.45, 5.06], [0.03, 0.06, 0.14]),
        ("correlations halved", HALVED, constant, [3.10, 4.01, 5.04], [0.03, 0.08, 0.14]),
        (
            "proportional skew",
            FULL,
            Skew::Proportional { skew: 0.05, vol: 0.2 },
            [3.05, 4.30, 4.15],
            [0.11, 0.09, 0.04],
        ),
    ] {
        let call_spreads = (skew.level() != Some(0.0)).then_some(CALL_SPREAD_CLIQUET);
        let model = matched(factors, skew, call_spreads)?;
        let targets = printed.into_iter().zip(tolerances).map(|(printed, tolerance)| within(printed, tolerance));
        for ((name, target), ours) in EXOTICS.iter().zip(targets).zip(exotics(&model, &Settings::paths(1 << 20))?) {
            report.check(&format!("{row}, {name}"), target, 100.0 * ours.value());
            largest_error = largest_error.max(ours.std_error());
        }
        let skew = model.slices().and_then(|slices| slices.skew.level()).unwrap_or_default();
        let [vol, skew] = [model.curve().vol(YEARS), skew].map(|fraction| 100.0 * fraction);
        report.note(&format!("  at a variance swap vol of {vol:.2} and a skew of {skew:.2}"));
    }
    report.note(&format!("The largest standard error is {:.4}.", 100.0 * largest_error));
    Ok(())
}

/// Control variates would price the two cliquets by the quadrature that they are to check.
pub(super) fn uncontrolled(paths: u64) -> Settings {
    let mut settings = Settings::paths(paths);
    settings.controls = false;
    settings
}

fn correlations(report: &mut Report) -> Outcome {
    report.check("rho_sy at chi = -50%, in percent", within(-35.7, 0.05), 100.0 * FULL.with_chi(-0.5).rho_sy);
    report.check("chi with correlations halved, in percent", within(-19.2, 0.05), 100.0 * HALVED.chi());
    let at_five = matched(STILL, Skew::Constant(0.05), None)?.cliquet_prices(YEARS)?.call_spread_cliquet;
    report.check("call-spread cliquet at a 5% skew, in percent", within(191.6, 0.25), 100.0 * at_five);

    let full = matched(FULL, Skew::Constant(0.05), Some(CALL_SPREAD_CLIQUET))?;
    for (name, factors, skew) in [("full", FULL, 1.25), ("halved", HALVED, 0.75)] {
        let model = full.with_factors(factors)?;
        let ours = model.skew(YEARS, &Settings::default())?.value();
        report.check(&format!("{name}, three-year skew in points"), within(skew, 0.06), 100.0 * ours);
        let calls = Cliquet::accumulator(months()?, Bounds { floor: Some(0.0), cap: None });
        let both = prices(&model, [calls, Cliquet::call_spread(months()?, 0.95..=1.05)], &uncontrolled(1 << 20))?;
        let vol = Moneyness(0.0).implied_total_vol(both[0].value() / MONTHS as f64).unwrap_or(f64::NAN) / MONTH.sqrt();
        report.check(&format!("{name}, simulated at-the-money cliquet vol"), within(20.0, 0.005), 100.0 * vol);
        report.check(&format!("{name}, simulated call-spread cliquet"), within(191.6, 0.02), 100.0 * both[1].value());
    }

    report.note("Beyond the paper, one step a month less 25 steps, in basis points:");
    let mut slices = full.slices().ok_or("the model has no slices")?.clone();
    slices.steps = Some(25);
    let fine = Bergomi::new(full.curve().clone(), FULL, Setting::Discrete(slices))?;
    let (coarse, fine) = (exotics(&full, &uncontrolled(1 << 20))?, exotics(&fine, &uncontrolled(1 << 19))?);
    for ((name, coarse), fine) in EXOTICS.iter().zip(coarse).zip(fine) {
        report.reference(&format!("full, {name}"), within(0.0, 1.5), 1e4 * (coarse.value() - fine.value()));
    }
    Ok(())
}

pub(super) fn reproduce(report: &mut Report) -> Outcome {
    report.paper("Bergomi, Smile Dynamics II");
    tables(report)?;
    correlations(report)
}
