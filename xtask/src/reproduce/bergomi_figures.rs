//! Bergomi, Smile Dynamics II: the figures, and what the text says of them.

use volvol::fwdvar::{Bergomi, NFactor, Skew, TermSkew, TwoFactor};
use volvol::mc::Settings;

use super::bergomi::{MONTH, flat};
use super::curve;
use super::report::{Report, within};
use crate::Outcome;
use crate::plot::{Axis, Figure};

type Points = Vec<(f64, f64)>;

fn by_month(months: impl IntoIterator<Item = u32>, f: impl Fn(f64) -> Outcome<f64>) -> Outcome<Points> {
    months.into_iter().map(|month| f64::from(month) * MONTH).map(|years| Ok((years, f(years)?))).collect()
}

/// The first curve less the second, at each point.
fn gaps<'a>(first: &'a [(f64, f64)], second: &'a [(f64, f64)]) -> impl Iterator<Item = f64> + 'a {
    first.iter().zip(second).map(|(first, second)| first.1 - second.1)
}

fn largest(values: impl Iterator<Item = f64>) -> f64 {
    values.fold(f64::NEG_INFINITY, f64::max)
}

fn vols_of_vol(report: &mut Report, two: &Bergomi, many: &Bergomi) -> Outcome {
    for (name, tenor, printed) in [("one-month", MONTH, 120.0), ("one-year", 1.0, 45.0), ("five-year", 5.0, 25.0)] {
        let ours = two.vol_of_vol(MONTH..=MONTH + tenor)?.value();
        report.check(&format!("vol of the {name} vol, in percent"), within(printed, 1.0), 100.0 * ours);
    }
    let over = |model: &Bergomi, horizon: f64| {
        let tenors = [1, 2, 3, 4, 5, 6, 8, 10, 12, 15, 18, 24, 30, 36, 48, 60];
        by_month(tenors, |tenor| Ok(model.vol_of_vol(horizon..=horizon + tenor)?.value()))
    };
    let (month, year) = ([over(two, MONTH)?, over(many, MONTH)?], [over(two, 1.0)?, over(many, 1.0)?]);
    let apart = largest(gaps(&month[0], &month[1]).map(f64::abs));
    report.below("over a month, two factors against N, widest gap in points", 7.5, 100.0 * apart);
    report.below("over a year, two factors less N, at most", 0.0, 100.0 * largest(gaps(&year[0], &year[1])));
    report.below(
        "two factors, over a year less over a month, at most",
        0.0,
        100.0 * largest(gaps(&year[0], &month[0])),
    );
    // The one-month vol is a single lognormal, the same over any horizon.
    let rise = largest(gaps(&month[1], &year[1]).skip(1));
    report.below("N factors, over a month less over a year, at most", 0.0, 100.0 * rise);
    for (number, horizon, [two, many]) in [(1, "a month", month), (2, "a year", year)] {
        let axes = (Axis::new("Tenor of the variance swap, years"), Axis::new("Vol of vol").percent().range(0.0..=1.3));
        let figure = Figure::new(format!("The vol of variance swap vols, over {horizon}"), axes.0, axes.1)
            .note(format!("Bergomi, figure 4.{number}. A flat curve at 20%."));
        let figure = figure.line("two factors", two).dashed("N factors", many);
        report.figure(&format!("bergomi-4.{number}-vol-of-vol"), &figure)?;
    }
    Ok(())
}

fn slices(report: &mut Report, model: &Bergomi) -> Outcome {
    let (x, note) = (Axis::new("Variance swap vol").percent(), "Bergomi, figure 4.3. A constant 95-105 skew of 5%.");
    let beta = Figure::new("The exponent of a month's local vol", x.clone(), Axis::new("beta"))
        .line("", curve(0.05..=1.0, |vol| model.cev(vol).map(|cev| cev.beta))?);
    report.figure("bergomi-4.3-beta", &beta.note(note))?;
    let sigma0 = Figure::new("The level of a month's local vol", x, Axis::new("Vol").percent())
        .line("sigma0", curve(0.05..=1.0, |vol| model.cev(vol).map(|cev| cev.sigma0))?)
        .dashed("variance swap vol", [(0.05, 0.05), (1.0, 1.0)]);
    report.figure("bergomi-4.3-sigma0", &sigma0.note(note))
}

fn term_skew(report: &mut Report, model: &Bergomi) -> Outcome {
    let formula = |part: fn(&TermSkew) -> f64| by_month(1..=60, |maturity| Ok(part(&model.term_skew(maturity)?)));
    let months = [1, 2, 3, 4, 6, 9, 12, 18, 24, 36, 48, 60];
    let simulated = by_month(months, |maturity| Ok(model.skew(maturity, &Settings::default())?.value()))?;
    let first_order = by_month(months, |maturity| Ok(model.term_skew(maturity)?.total()))?;
    report.check("three-year skew by (4.4), in points", within(1.25, 0.025), 100.0 * model.term_skew(3.0)?.total());
    let apart = largest(gaps(&simulated, &first_order).map(f64::abs));
    report.below("(4.4) against simulation, widest gap in points", 0.15, 100.0 * apart);

    let figure =
        |title| Figure::new(title, Axis::new("Maturity, years"), Axis::new("95-105 skew").percent().range(0.0..=0.06));
    let both = figure("The term skew")
        .note("Bergomi, figure 4.4. A one-month skew of 5%, rho_sx = -70% and rho_sy = -35.7%.")
        .line("equation (4.4)", formula(TermSkew::total)?)
        .points("simulated", simulated);
    report.figure("bergomi-4.4-term-skew", &both)?;
    let parts = figure("The two parts of the term skew")
        .note("Bergomi, figure 4.5. The two terms of equation (4.4).")
        .line("intrinsic", formula(|skew| skew.intrinsic)?)
        .line("spot/vol correlation", formula(|skew| skew.spot_vol)?)
        .dashed("sum", formula(TermSkew::total)?);
    report.figure("bergomi-4.5-skew-parts", &parts)
}

fn variance_options(report: &mut Report, skewed: &Bergomi, many: &Bergomi) -> Outcome {
    const DAYS_A_YEAR: f64 = 250.0;
    let vols = |model: &Bergomi| -> Outcome<Points> {
        let point = |days: usize| {
            let maturity = days as f64 / DAYS_A_YEAR;
            Ok((maturity, model.variance_option_vol(maturity, days, &Settings::paths(1 << 16))?.value()))
        };
        [20, 42, 63, 83, 125, 188, 250, 375, 500].into_iter().map(point).collect()
    };
    let uncorrelated = TwoFactor { rho_sx: 0.0, rho_sy: 0.0, ..TwoFactor::PAPER };
    let (skewed, level) = (vols(skewed)?, vols(&flat(TwoFactor::PAPER, Skew::Constant(0.0))?)?);
    let (two, many) = (vols(&flat(uncorrelated, Skew::Constant(0.0))?)?, vols(many)?);
    let from_skew: Vec<f64> = gaps(&skewed, &level).map(|gap| 100.0 * gap).collect();
    report.below(
        "variance option vol from skew: later, against 20 days",
        from_skew[0],
        largest(from_skew[1..].iter().copied()),
    );
    report.check("variance option vol at 20 days, N factors over two", within(1.0, 0.001), many[0].1 / two[0].1);
    // The paper says "longer maturities", and points to the one-year horizon of figure 4.2.
    let from_a_year = two.partition_point(|point| point.0 < 1.0);
    report.below("from a year, two factors less N, at most", 0.0, 100.0 * largest(gaps(&two, &many).skip(from_a_year)));
    let lead = 100.0 * largest(gaps(&two, &many).take(from_a_year));
    report.note(&format!("Before that the two-factor vol can be the higher, by up to {lead:.1} points."));

    let figure =
        |title| Figure::new(title, Axis::new("Maturity, years"), Axis::new("Implied vol of variance").percent());
    let by_skew = figure("Options on realised variance, by forward skew")
        .note("Bergomi, figure 5.1. At the money, two factors, 250 returns a year.");
    report.figure("bergomi-5.1-variance-options", &by_skew.line("5% skew", skewed).dashed("no skew", level))?;
    let by_model = figure("Options on realised variance, by model")
        .note("Bergomi, figure 5.2. At the money, with no skew and no spot/vol correlation.");
    report.figure("bergomi-5.2-variance-options", &by_model.line("two factors", two).dashed("N factors", many))
}

pub(super) fn reproduce(report: &mut Report) -> Outcome {
    report.note("The figures:");
    let (two, many) = (flat(TwoFactor::PAPER, Skew::Constant(0.05))?, flat(NFactor::PAPER, Skew::Constant(0.0))?);
    vols_of_vol(report, &two, &many)?;
    slices(report, &two)?;
    term_skew(report, &two)?;
    variance_options(report, &two, &many)
}
