//! The modified Bessel functions of order 0 and 1.

use std::f64::consts::TAU;

/// From here on the asymptotic series reaches rounding level before it diverges.
const ASYMPTOTIC_FROM: f64 = 20.0;
/// Of 1, 2 and on, for more terms than the power series needs below that. Divisions would be most of its cost.
const RECIPROCALS: [f64; 48] = {
    let (mut reciprocals, mut i) = ([0.0; 48], 0);
    while i < reciprocals.len() {
        reciprocals[i] = 1.0 / (i + 1) as f64;
        i += 1;
    }
    reciprocals
};

/// `exp(-|x|) I0(x)` and `exp(-|x|) I1(x)`.
pub(crate) fn scaled_i0_i1(x: f64) -> (f64, f64) {
    let size = x.abs();
    if size < ASYMPTOTIC_FROM {
        let (mut term, mut i0, mut i1) = (1.0, 1.0, 1.0);
        for pair in RECIPROCALS.windows(2) {
            term *= (0.5 * x * pair[0]).powi(2);
            i0 += term;
            i1 += term * pair[1];
            if term <= 1e-17 * i0 {
                break;
            }
        }
        let scale = (-size).exp();
        return (scale * i0, scale * 0.5 * x * i1);
    }
    let series = |order: f64| {
        let (mut term, mut sum) = (1.0, 1.0);
        for m in (1..30).map(f64::from) {
            term *= ((2.0 * m - 1.0).powi(2) - 4.0 * order * order) / (8.0 * m * size);
            sum += term;
        }
        sum / (TAU * size).sqrt()
    };
    (series(0.0), series(1.0).copysign(x))
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use super::*;

    #[test]
    fn both_series_match_the_integral_form() {
        for x in [-35.0, -3.0, 0.0, 0.01, 1.0, 19.9, 20.1, 300.0_f64] {
            let integral = |order: f64| {
                let integrand = |angle: f64| (x * angle.cos() - x.abs()).exp() * (order * angle).cos() / PI;
                vol_math::quadrature::adaptive(integrand, &[0.0, PI], 1e-15).value
            };
            let (i0, i1) = scaled_i0_i1(x);
            assert!((i0 - integral(0.0)).abs() < 1e-14 && (i1 - integral(1.0)).abs() < 1e-14, "{x}");
        }
    }
}
