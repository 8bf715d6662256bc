//! Gatheral, Valuation of Volatility Derivatives: the jump correction under the laws that the talk names.

use std::f64::consts::PI;

use volvol::qv::{LevyJumps, jump_correction};

use super::report::{Report, within};
use crate::Outcome;

const SIZES: [f64; 2] = [-20.0, 20.0];

fn tempered(c: f64, g: f64, m: f64, y: f64) -> impl Fn(f64) -> f64 {
    move |x| c * (if x < 0.0 { g * x } else { -m * x }).exp() / x.abs().powf(1.0 + y)
}

/// By the midpoint rule on its integral over `cosh`.
fn bessel_k1(x: f64) -> f64 {
    const STEP: f64 = 0.05;
    (0..800).map(|i| (STEP * (f64::from(i) + 0.5)).cosh()).map(|cosh| STEP * cosh * (-x * cosh).exp()).sum()
}

pub(super) fn reproduce(report: &mut Report) -> Outcome {
    report.note("The talk gives no figures for its other laws. Each formula over the integral of its Levy density:");
    let (sigma, nu, theta) = (0.12_f64, 0.17, -0.14_f64);
    let (root, half) = ((0.25 * (theta * nu).powi(2) + 0.5 * sigma * sigma * nu).sqrt(), 0.5 * theta * nu);
    let gamma = tempered(1.0 / nu, 1.0 / (root - half), 1.0 / (root + half), 0.0);
    let (alpha, beta, delta) = (9.0, -4.0, 0.2);
    let nig = |x: f64| delta * alpha / PI * (beta * x).exp() * bessel_k1(alpha * x.abs()) / x.abs();
    let (c, g, m, y) = (0.1, 5.0, 12.0, 0.8);
    for (name, jumps, integral) in [
        ("variance gamma", LevyJumps::VarianceGamma { sigma, nu, theta }, jump_correction(gamma, &SIZES)?),
        ("NIG", LevyJumps::NormalInverseGaussian { alpha, beta, delta }, jump_correction(nig, &SIZES)?),
        ("CGMY", LevyJumps::Cgmy { c, g, m, y }, jump_correction(tempered(c, g, m, y), &SIZES)?),
    ] {
        report.reference(&format!("jump correction, {name}"), within(1.0, 1e-8), jumps.correction()? / integral);
    }
    Ok(())
}
