//! Drimus, Volatility-of-Volatility: A Simple Model-Free Motivation.

use std::sync::Arc;

use vol_math::least_squares::{Settings, minimise};
use volvol::bs::{BlackScholes, OptionKind};
use volvol::smile::{
    Error, InterpolatedSmile, LogSquared, Scenario, ScenarioValues, Scenarios, ShiftedSmile, Smile, SmilePoint,
};

use super::curve;
use super::report::{Report, within};
use crate::Outcome;
use crate::plot::{Axis, Figure};

const CALL: BlackScholes =
    BlackScholes { option: OptionKind::Call, spot: 1.0, strike: 1.0, maturity: 0.25, rate: 0.004, dividend: 0.019 };
const CARRY: f64 = CALL.rate - CALL.dividend;
const SHIFTS: [(&str, f64); 3] = [("up", 0.1), ("unchanged", 0.0), ("down", -0.1)];
/// Each log-squared contract: its variance strike, its value under each shift, and their mean.
const CONTRACTS: [(&str, f64, [f64; 3], f64); 2] = [
    ("log-squared", 0.0, [0.1727, 0.0863, 0.0313], 0.0968),
    ("call on log-squared", 0.0968, [0.1161, 0.044, 0.0091], 0.0564),
];
/// The strikes, over spot, whose vols are fitted to those six values.
const FREE_STRIKES: [f64; 2] = [0.6, 0.8];

fn log_moneyness(strike: f64) -> f64 {
    strike.ln() - CARRY * CALL.maturity
}

/// A payoff's value at the forward start under each shift of `smile`.
fn over_shifts(smile: &InterpolatedSmile, value: impl Fn(&dyn Smile) -> Result<f64, Error>) -> Outcome<ScenarioValues> {
    let scenario =
        |&(_, shift)| Ok(Scenario { weight: 1.0, smile: Arc::new(ShiftedSmile::new(smile.clone(), shift)?) });
    let scenarios = Scenarios::new(SHIFTS.iter().map(scenario).collect::<Outcome<Vec<_>>>()?)?;
    Ok(scenarios.value(|smile| Ok(value(smile)? * (-CALL.rate * CALL.maturity).exp()))?)
}

fn log_squared(smile: &InterpolatedSmile, variance_strike: f64) -> Outcome<ScenarioValues> {
    over_shifts(smile, |smile| Ok(LogSquared { strike: variance_strike.sqrt(), carry: CARRY }.value(smile)?.value))
}

/// The paper only draws its smile. Two of its vols follow from its call prices, and two more are fitted.
fn fitted_smile() -> Outcome<InterpolatedSmile> {
    let known =
        [(1.0, CALL.implied_vol(0.04782)?), (1.25, BlackScholes { strike: 1.25, ..CALL }.implied_vol(2.23e-4)?)];
    let smile = |free: &[f64]| {
        let points = FREE_STRIKES.into_iter().zip(free.iter().copied()).chain(known);
        InterpolatedSmile::new(CALL.maturity, points.map(|(strike, vol)| SmilePoint { k: log_moneyness(strike), vol }))
    };
    // Squared, so that the fit works on the worst of the six.
    let mut errors = |free: &[f64]| {
        let mut errors = Vec::new();
        for (_, strike, printed, _) in CONTRACTS {
            let ours = log_squared(&smile(free).ok()?, strike).ok()?.each;
            errors.extend(ours.iter().zip(printed).map(|(ours, printed)| (ours / printed - 1.0).powi(2)));
        }
        Some(errors)
    };
    let bounds = [0.25..=0.8, 0.25..=0.5];
    let best = minimise(&mut errors, &[0.45, 0.33], &bounds, Settings::default()).ok_or("no smile fits")?;
    Ok(smile(&best.x)?)
}

pub(super) fn reproduce(report: &mut Report) -> Outcome {
    report.paper("Drimus, Volatility-of-Volatility: A Simple Model-Free Motivation");
    let smile = fitted_smile()?;
    let forward = (CARRY * CALL.maturity).exp();
    let call = |strike| over_shifts(&smile, |smile| Ok(forward * smile.price(OptionKind::Call, log_moneyness(strike))));

    report.note("The unshifted calls, 4.782% and 2.23 bp, are inputs: they give the smile at 100% and 125%.");
    let at_the_money = call(1.0)?;
    report.check("forward-start call at 100%, smile up, %", within(6.765, 0.001), 100.0 * at_the_money.each[0]);
    report.check("forward-start call at 100%, smile down, %", within(2.797, 0.001), 100.0 * at_the_money.each[2]);
    report.check("forward-start call at 100%, mean, %", within(4.781, 0.001), 100.0 * at_the_money.mean);
    report.check("forward-start call at 125%, mean, bp", within(12.95, 0.02), 1e4 * call(1.25)?.mean);
    report.below("volga at the money (endnote 1)", 0.0, CALL.greeks(0.25)?.volga);

    report.note("The wings are not given. Two put vols are fitted to the six log-squared values.");
    for ((name, strike, printed, mean), gain) in CONTRACTS.into_iter().zip([12.17, 28.18]) {
        let values = log_squared(&smile, strike)?;
        for (((shift, _), printed), ours) in SHIFTS.iter().zip(printed).zip(&values.each) {
            report.fitted(&format!("{name}, smile {shift}"), within(printed, 0.07 * printed), *ours);
        }
        report.fitted(&format!("{name}, mean"), within(mean, 0.07 * mean), values.mean);
        let ours = 100.0 * (values.mean / values.on_mean_smile - 1.0);
        report.differs(&format!("{name}, gain from vol of vol, %"), [gain, ours], "it follows from the fit");
    }

    let strikes = || Axis::new("Strike over spot").percent();
    let mut figure =
        Figure::new("Three scenarios for the three-month smile", strikes(), Axis::new("Implied vol").percent())
            .note("Drimus, figure 1. The unchanged smile is fitted to the paper's prices.");
    for (name, shift) in SHIFTS {
        let shifted = ShiftedSmile::new(&smile, shift)?;
        figure = figure.line(name, curve(0.7..=1.3, |strike| Outcome::Ok(shifted.vol(log_moneyness(strike))))?);
    }
    report.figure("drimus-1-smiles", &figure)?;

    let volga = curve(0.55..=1.7, |strike| BlackScholes { strike, ..CALL }.greeks(0.25).map(|greeks| greeks.volga))?;
    let figure = Figure::new("Volga peaks on both sides of the money", strikes(), Axis::new("Volga per unit spot"))
        .note("Drimus, figure 2. Three months at 25% vol.");
    report.figure("drimus-2-volga", &figure.line("", volga))
}
