//! Friz, Volatility Derivatives and the Implied Volatility Smile.

use volvol::heston::{Heston, HestonParameters};
use volvol::qv::{
    ExponentialClaim, FlatSmile, FrizSettings, InvertedLaw, MollifiedCall, OptionKind, VarianceLaw, VolSwapMethod,
};
use volvol::smile::{Smile, Wing, strip, variance_swap_by_d2};

use super::gatheral::{CALLS, call_figure, calls};
use super::report::{Report, within};
use super::{BCC, curve, spaced};
use crate::Outcome;
use crate::plot::{Axis, Figure};

const UNCORRELATED: HestonParameters = HestonParameters { rho: 0.0, ..BCC };

fn strips(report: &mut Report) -> Outcome {
    let heston = Heston::new(UNCORRELATED)?;
    let (smile, law) = (heston.smile(1.0)?, heston.realised_variance(0.0..=1.0)?);
    let on_calls = |k: f64| if k < 0.0 { 0.0 } else { 4.0 * (0.5 * k).exp() * (0.5 * k).cosh() };
    report.reference("variance swap from calls alone", within(0.04, 1e-9), strip(&smile, on_calls, &[])?.value);
    report.reference("variance swap by Matytsin's integral", within(0.04, 1e-9), variance_swap_by_d2(&smile)?.variance);
    report.reference(
        "vol swap by the Bessel strip",
        within(0.1874293946, 1e-9),
        VolSwapMethod::Bessel.fair_strike(&smile)?,
    );
    let straddle = std::f64::consts::TAU.sqrt() * smile.otm_price(0.0);
    report.below("its share away from the money", 0.003, 1.0 - straddle / law.vol_swap());
    for lambda in [-10.0, 5.0] {
        let ratio =
            ExponentialClaim::new(lambda)?.zero_correlation(&smile)? / law.laplace_transform((-lambda).into())?.re;
        report.reference(&format!("exponential claim {lambda} over the CIR transform"), within(1.0, 1e-9), ratio);
    }

    // The moments of the spot explode where the characteristic function ceases to exist.
    let exists = |power: f64| heston.characteristic_function(1.0, volvol::heston::Complex64::new(0.0, -power)).is_ok();
    let critical = vol_math::roots::brent(|power| f64::from(exists(power)) - 0.5, 1.0..=100.0, 1e-9)
        .ok_or("no moment explodes")?;
    let slope = (smile.total_variance(41.0) - smile.total_variance(39.0)) / 2.0;
    report.reference("wing slope at k = 40 over Lee's limit", within(1.0, 0.04), slope / Wing::Call.slope(critical)?);
    Ok(())
}

fn mollified_weights(report: &mut Report) -> Outcome {
    let call = |smoothing| MollifiedCall { strike: 0.04, smoothing };
    report.check("weight of a variance call at the money, h = 1e-5", within(0.0, 1e-9), call(1e-5).weight(0.0)?);
    let replicated = call(1e-4).price(&FlatSmile { maturity: 1.0, vol: 0.2 })? / call(1e-4).payoff(0.04)?;
    report.reference("mollified strip over its payoff, flat smile, h = 1e-4", within(1.0, 1e-6), replicated);

    let damped =
        |k: f64, strike| MollifiedCall { strike, smoothing: 1e-4 }.weight(k).map(|weight| weight * (-0.5 * k).exp());
    let (k, dk, strike, ds) = (0.3, 1e-4, 0.04, 1e-6);
    let curvature = (damped(k + dk, strike)? - 2.0 * damped(k, strike)? + damped(k - dk, strike)?) / (dk * dk);
    let drift = 0.25 * damped(k, strike)? - (damped(k, strike + ds)? - damped(k, strike - ds)?) / ds;
    report.reference("backward heat equation, one side over the other", within(1.0, 1e-4), curvature / drift);

    let payoff = |smoothing| curve(0.01..=0.07, |variance| call(smoothing).payoff(variance));
    let figure = Figure::new("A call on variance, smoothed", Axis::new("Total variance"), Axis::new("Payoff"))
        .note("Friz, figure 1. The kink at 0.04 is convolved with a normal kernel of variance h.");
    report.figure("friz-1-payoff", &figure.dashed("h = 1e-4", payoff(1e-4)?).line("h = 1e-5", payoff(1e-5)?))?;
    for (number, smoothing) in [(2, 1e-4), (3, 1e-5)] {
        let digits = |weight: f64| (1.0 + weight.abs()).log10().copysign(weight);
        let weights = spaced(0.0..=3.0, 901).map(|k| Ok((k, digits(call(smoothing).weight(k)?))));
        let weights = weights.collect::<Outcome<Vec<_>>>()?;
        let title = format!("The calls that replicate a variance call, h = {smoothing:e}");
        let figure = Figure::new(title, Axis::new("Log-moneyness"), Axis::new("Weight, as signed powers of ten"))
            .note(format!("Friz, figure {number}. The weights swing wider as the smoothing falls."));
        report.figure(&format!("friz-{number}-weights"), &figure.line("", weights))?;
    }
    Ok(())
}

fn inversions(report: &mut Report) -> Outcome {
    let mut settings = FrizSettings::default();
    let marks = |law: &InvertedLaw| Outcome::Ok(calls(law)?.into_iter().step_by(8));
    for (number, eta, column) in [(4, BCC.eta, 1), (5, 1.0, 3)] {
        let heston = Heston::new(HestonParameters { eta, ..UNCORRELATED })?;
        let smile = heston.smile(1.0)?;
        let (name, law) = if number == 4 {
            ("Moore-Penrose", InvertedLaw::moore_penrose(&smile, &settings)?)
        } else {
            ("regularised", InvertedLaw::regularised(&smile, &settings)?)
        };
        for row in CALLS {
            let ours = law.variance_option(OptionKind::Call, row[0])?;
            report.reference(&format!("eta {eta}, call at {}, {name}", row[0]), within(row[column], 1e-5), ours);
        }
        let figure = call_figure(&format!("Calls on variance from 41 vanillas, {name}"))
            .note(format!("Friz, figure {number}. One year of Heston with eta = {eta} and no correlation."))
            .line("exact", calls(&heston.realised_variance(0.0..=1.0)?)?);
        report.figure(&format!("friz-{number}-inversion"), &figure.points(name, marks(&law)?))?;
    }

    report.note("Beyond the paper, which assumes no correlation:");
    let heston = Heston::new(BCC)?;
    settings.allow_skew = true;
    let (skewed, forced) =
        (InvertedLaw::from_smile(&heston.smile(1.0)?)?, InvertedLaw::regularised(&heston.smile(1.0)?, &settings)?);
    let [strike, exact, ..] = CALLS[2];
    let ours = skewed.variance_option(OptionKind::Call, strike)?;
    report.reference("rho -0.64, call at 0.04, correlated mixture", within(exact, 0.015 * exact), ours);
    let figure = call_figure("Calls on variance from a skewed smile")
        .note("One year of Heston with the parameters of Bakshi, Cao and Chen, rho = -0.64.")
        .line("exact", calls(&heston.realised_variance(0.0..=1.0)?)?)
        .points("correlated mixture", marks(&skewed)?)
        .dashed("zero correlation assumed", calls(&forced)?);
    report.figure("friz-skewed-inversion", &figure)
}

pub(super) fn reproduce(report: &mut Report) -> Outcome {
    report.paper("Friz, Volatility Derivatives and the Implied Volatility Smile");
    report.note("The talk prints no results. Its formulas and figures are checked against Heston with no correlation.");
    strips(report)?;
    mollified_weights(report)?;
    inversions(report)
}
