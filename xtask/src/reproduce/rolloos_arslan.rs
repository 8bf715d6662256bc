//! Rolloos and Arslan, Taylor-made volatility swaps.

use volvol::heston::{Heston, HestonParameters};
use volvol::qv::{InvertedLaw, VarianceLaw, VolSwapMethod};

use super::report::{Report, within};
use super::{BCC, spaced};
use crate::Outcome;
use crate::plot::{Axis, Figure};

const CORRELATIONS: [f64; 5] = [-0.9, -0.5, 0.0, 0.5, 0.9];
/// Table 1, in percent: maturity, the exact strike, then the zero-vanna and at-the-money vols by correlation.
const TABLE: [(f64, f64, [f64; 5], [f64; 5]); 4] = [
    (0.5, 19.02, [18.93, 18.98, 19.02, 18.98, 18.95], [18.59, 18.79, 19.01, 19.17, 19.30]),
    (1.0, 18.74, [18.37, 18.62, 18.74, 18.65, 18.43], [17.85, 18.32, 18.73, 18.94, 18.98]),
    (3.0, 18.88, [18.23, 18.66, 18.87, 18.75, 18.34], [17.43, 18.18, 18.84, 19.21, 19.24]),
    (5.0, 19.12, [18.54, 18.92, 19.12, 19.00, 18.63], [17.60, 18.35, 19.07, 19.56, 19.71]),
];
const TOLERANCE: f64 = 0.006;

pub(super) fn reproduce(report: &mut Report) -> Outcome {
    report.paper("Rolloos and Arslan, Taylor-made volatility swaps");
    report.note("Table 1, in percent. It does not state its parameters; these are Bakshi, Cao and Chen's.");
    let smile = |maturity, rho| Heston::new(HestonParameters { rho, ..BCC })?.smile(maturity);
    let exact = |maturity| Outcome::Ok(Heston::new(BCC)?.realised_variance(0.0..=maturity)?.vol_swap());
    for (maturity, printed, zero_vanna, at_the_money) in TABLE {
        report.check(&format!("T {maturity}, exact"), within(printed, TOLERANCE), 100.0 * exact(maturity)?);
        let rows = [
            ("zero vanna", VolSwapMethod::ZeroVanna, zero_vanna),
            ("at the money", VolSwapMethod::AtTheMoney, at_the_money),
        ];
        for (name, method, row) in rows {
            for (rho, printed) in CORRELATIONS.into_iter().zip(row) {
                let ours = 100.0 * method.fair_strike(&smile(maturity, rho)?)?;
                report.check(&format!("T {maturity}, rho {rho}, {name}"), within(printed, TOLERANCE), ours);
            }
        }
    }
    let mut gap = 0.0_f64;
    for rho in CORRELATIONS {
        let smile = smile(0.5, rho)?;
        gap = gap
            .max((VolSwapMethod::ZeroVanna.fair_strike(&smile)? - VolSwapMethod::CarrLee.fair_strike(&smile)?).abs());
    }
    report.below("T 0.5, zero vanna against Carr-Lee, largest gap in points", 0.006, 100.0 * gap);

    let axes = (Axis::new("Spot/vol correlation"), Axis::new("Vol swap strike").percent());
    let mut figure = Figure::new("The one-year vol swap, read from the smile", axes.0, axes.1)
        .note("After Rolloos and Arslan, table 1. Heston with the parameters of Bakshi, Cao and Chen.")
        .dashed("exact", [(-0.9, exact(1.0)?), (0.9, exact(1.0)?)]);
    let by = |strike: &dyn Fn(f64) -> Outcome<f64>| {
        spaced(-0.9..=0.9, 37).map(|rho| Ok((rho, strike(rho)?))).collect::<Outcome<Vec<_>>>()
    };
    let methods = [
        ("at the money", VolSwapMethod::AtTheMoney),
        ("zero vanna", VolSwapMethod::ZeroVanna),
        ("Carr-Lee", VolSwapMethod::CarrLee),
    ];
    for (name, method) in methods {
        figure = figure.line(name, by(&|rho| Ok(method.fair_strike(&smile(1.0, rho)?)?))?);
    }
    let inverted = by(&|rho| Ok(InvertedLaw::from_smile(&smile(1.0, rho)?)?.vol_swap()?))?;
    report.figure("rolloos-arslan-vol-swaps", &figure.line("inverted law", inverted))
}
