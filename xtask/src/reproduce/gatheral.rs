//! Gatheral, Valuation of Volatility Derivatives: jumps, the lognormal law and local vol.

use volvol::heston::{Heston, HestonParameters};
use volvol::mc::{Estimate, Payoff, Settings, Simulation};
use volvol::products::{European, Past, VarianceClaim, VarianceContract};
use volvol::qv::{LocalVol, LognormalLaw, MertonJumps, OptionKind, VarianceLaw, VariancePoint};
use volvol::smile::{Smile, variance_swap, variance_swap_by_d2};

use super::report::{Report, within};
use super::{BCC, curve, spaced};
use crate::Outcome;
use crate::plot::{Axis, Figure};

/// Variance strike, then the one-year call under BCC, under its lognormal law and with eta = 1, from 30-digit
/// arithmetic. The papers only draw them.
pub(super) const CALLS: [[f64; 4]; 6] = [
    [0.01, 0.03016687612, 0.03014240846, 0.03238443994],
    [0.02, 0.02200652395, 0.02175263581, 0.0279362155],
    [0.04, 0.01148628635, 0.01125567816, 0.02215533924],
    [0.06, 0.00586044705, 0.00611248137, 0.01822938686],
    [0.08, 0.00292582993, 0.00350527162, 0.01526781126],
    [0.12, 0.00069195328, 0.00131976848, 0.01099152518],
];
const MODEL: &str = "One year of Heston with the parameters of Bakshi, Cao and Chen.";

pub(super) fn call_figure(title: &str) -> Figure {
    Figure::new(title, Axis::new("Variance strike"), Axis::new("Call on variance"))
}

pub(super) fn calls(law: &dyn VarianceLaw) -> Outcome<Vec<(f64, f64)>> {
    Ok(curve(0.0..=0.12, |strike| law.variance_option(OptionKind::Call, strike))?)
}

fn jumps(report: &mut Report) -> Outcome {
    let jumps = MertonJumps { intensity: 0.61, mean: -0.09, deviation: 0.14 };
    let leading = jumps.leading_correction()?;
    report.check("jump correction, leading order", within(0.00122427, 5e-9), leading);
    report.check("the same in vol at 20%, points", within(0.30, 0.005), 100.0 * ((0.04 + leading).sqrt() - 0.2));
    report.reference("jump correction, exact", within(0.00112027527, 1e-11), jumps.correction()?);
    Ok(())
}

/// One-year calls on variance at each of `strikes` under the local vol of `heston`, and its worst vanilla's error in
/// standard errors.
fn local_vol(heston: Heston, strikes: &[f64]) -> Outcome<(Vec<Estimate>, f64)> {
    let on_variance = |strike: &f64| {
        let claim = VarianceClaim::VarianceOption { option: OptionKind::Call, strike: strike.sqrt() };
        VarianceContract::continuous(claim, 1.0)?.payoff(&Past::default(), |_| 1.0)
    };
    let on_variance = strikes.iter().map(on_variance).collect::<Result<Vec<_>, _>>()?;
    let vanillas = [0.6, 0.8, 1.0, 1.2, 1.4].map(|strike| European { option: OptionKind::Call, strike, maturity: 1.0 });
    let on_spot = vanillas.iter().map(|vanilla| vanilla.payoff(1.0, |_| 1.0)).collect::<Result<Vec<_>, _>>()?;
    let book: Vec<&dyn Payoff> =
        on_spot.iter().map(|payoff| payoff as _).chain(on_variance.iter().map(|payoff| payoff as _)).collect();

    // Controls would hand the vanillas their answer.
    let mut settings = Settings::paths(1 << 16);
    settings.controls = false;
    let mut prices = Simulation::new(&LocalVol::new(heston), &book)?.run(&settings)?;
    let smile = heston.smile(1.0)?;
    let error = |(vanilla, price): (&European, &Estimate)| {
        (price.value() - smile.price(vanilla.option, vanilla.strike.ln())).abs() / price.std_error()
    };
    let worst = vanillas.iter().zip(&prices).map(error).fold(0.0, f64::max);
    Ok((prices.split_off(vanillas.len()), worst))
}

fn local_vol_experiment(report: &mut Report, exact: &dyn VarianceLaw, mut figure: Figure) -> Outcome {
    const AT_THE_MONEY: usize = 16;
    let strikes: Vec<f64> = spaced(0.0..=0.12, 49).collect();
    let mut above = ("Heston", exact.variance_option(OptionKind::Call, strikes[AT_THE_MONEY])?);
    for (rho, name, file) in
        [(BCC.rho, "local vol, rho -0.64", "gatheral-local-vol"), (0.0, "local vol, rho 0", "gatheral-local-vol-rho-0")]
    {
        let (calls, worst) = local_vol(Heston::new(HestonParameters { rho, ..BCC })?, &strikes)?;
        report.below(&format!("{name}: worst vanilla, in standard errors"), 4.0, worst);
        report.below(&format!("{name}: call at 0.04, against {}", above.0), above.1, calls[AT_THE_MONEY].value());
        above = ("rho -0.64", calls[AT_THE_MONEY].value());
        figure = figure.line(name, strikes.iter().zip(&calls).map(|(strike, call)| (*strike, call.value())));
        report.figure(file, &figure)?;
    }
    Ok(())
}

fn term_structures(report: &mut Report) -> Outcome {
    let heston = Heston::new(BCC)?;
    let skew = |heston: Heston, maturity| {
        heston.smile(maturity).map(|smile| (smile.vol(1e-3).powi(2) - smile.vol(-1e-3).powi(2)) / 2e-3)
    };
    let calm = Heston::new(HestonParameters { eta: 0.01, ..BCC })?;
    report.reference(
        "variance skew formula over exact, as eta vanishes",
        within(1.0, 0.0005),
        calm.approximate_variance_skew(1.0)? / skew(calm, 1.0)?,
    );
    let figure = Figure::new(
        "The term structure of skew",
        Axis::new("Years"),
        Axis::new("Slope of implied variance at the money"),
    )
    .note("After Gatheral. Heston with the parameters of Bakshi, Cao and Chen.")
    .line("exact", curve(0.02..=5.0, |maturity| skew(heston, maturity))?)
    .dashed("first order in vol of vol", curve(0.02..=5.0, |maturity| heston.approximate_variance_skew(maturity))?);
    report.figure("gatheral-skew", &figure)
}

pub(super) fn reproduce(report: &mut Report) -> Outcome {
    report.paper("Gatheral, Valuation of Volatility Derivatives");
    jumps(report)?;
    let heston = Heston::new(BCC)?;
    let (smile, exact) = (heston.smile(1.0)?, heston.realised_variance(0.0..=1.0)?);
    report.check("variance swap by the log strip", within(0.04, 1e-9), variance_swap(&smile)?.variance);
    report.check("variance swap by the d2 integral", within(0.04, 1e-9), variance_swap_by_d2(&smile)?.variance);
    report.check("vol swap", within(0.187429, 5e-7), exact.vol_swap());
    let lognormal =
        LognormalLaw::from_vol_swap(VariancePoint { maturity: 1.0, vol: exact.mean().sqrt() }, exact.vol_swap())?;
    report
        .note("The printed s^2 and mu are off in their last two digits, as from an error under 1e-6 in the vol swap.");
    report.check("lognormal s^2", within(0.129837, 1e-5), lognormal.s().powi(2));
    report.check("lognormal mu", within(-1.73928, 2e-5), lognormal.mu());
    for [strike, under_heston, under_lognormal, _] in CALLS {
        let laws = [("Heston", &exact as &dyn VarianceLaw, under_heston), ("lognormal", &lognormal, under_lognormal)];
        for (name, law, value) in laws {
            let ours = law.variance_option(OptionKind::Call, strike)?;
            report.reference(&format!("variance call at {strike}, {name}"), within(value, 1e-9), ours);
        }
    }

    let note = format!("Gatheral. {MODEL}");
    let figure = Figure::new("The one-year smile", Axis::new("Log-moneyness"), Axis::new("Implied vol").percent());
    report.figure("gatheral-smile", &figure.note(&note).line("", curve(-1.0..=1.0, |k| Outcome::Ok(smile.vol(k)))?))?;
    let both = |title| {
        Outcome::Ok(
            call_figure(title).note(&note).line("Heston", calls(&exact)?).dashed("lognormal", calls(&lognormal)?),
        )
    };
    report.figure("gatheral-variance-calls", &both("The lognormal law prices calls on variance close to Heston")?)?;
    let of_log =
        |law: &dyn VarianceLaw| curve(-6.5..=-0.5, |log| law.density(log.exp()).map(|density| density * log.exp()));
    let figure = Figure::new("The law of realised variance", Axis::new("Log of variance"), Axis::new("Density"));
    report.figure(
        "gatheral-density",
        &figure.note(&note).line("Heston", of_log(&exact)?).dashed("lognormal", of_log(&lognormal)?),
    )?;
    local_vol_experiment(report, &exact, both("The same vanillas, cheaper calls on variance under local vol")?)?;
    term_structures(report)
}
