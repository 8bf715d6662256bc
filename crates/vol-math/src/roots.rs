//! Roots of a function of one variable.

use std::ops::RangeInclusive;

/// A root of `f` in `bracket`, within `tolerance` in the argument, by Brent's method.
///
/// Returns `None` if `f` has one sign at both ends, or returns NaN.
pub fn brent(mut f: impl FnMut(f64) -> f64, bracket: RangeInclusive<f64>, tolerance: f64) -> Option<f64> {
    let (mut previous, mut best) = bracket.into_inner();
    let (mut f_previous, mut f_best) = (f(previous), f(best));
    if !(f_previous <= 0.0 && f_best >= 0.0 || f_previous >= 0.0 && f_best <= 0.0) {
        return None;
    }
    let (mut opposite, mut f_opposite) = (previous, f_previous);
    let (mut step, mut older_step) = (best - previous, best - previous);
    for _ in 0..300 {
        if f_opposite.abs() < f_best.abs() {
            (previous, best, opposite) = (best, opposite, best);
            (f_previous, f_best, f_opposite) = (f_best, f_opposite, f_best);
        }
        let least_step = 2.0 * f64::EPSILON * best.abs() + 0.5 * tolerance;
        let half = 0.5 * (opposite - best);
        if half.abs() <= least_step || f_best == 0.0 {
            return Some(best);
        }
        let secant = (previous - best) * f_best / (f_best - f_previous);
        let proposal = if previous == opposite {
            secant
        } else {
            let other_secant = (opposite - best) * f_best / (f_best - f_opposite);
            (secant * f_opposite - other_secant * f_previous) / (f_opposite - f_previous)
        };
        // Interpolate only while that stays inside the bracket and shrinks faster than bisection.
        let trusted = older_step.abs() >= least_step
            && proposal * half > 0.0
            && proposal.abs() < (1.5 * half.abs()).min(0.5 * older_step.abs());
        (older_step, step) = if trusted { (step, proposal) } else { (half, half) };
        (previous, f_previous) = (best, f_best);
        best += if step.abs() > least_step { step } else { least_step.copysign(half) };
        f_best = f(best);
        if f_best.is_nan() {
            return None;
        }
        if (f_best > 0.0) == (f_opposite > 0.0) {
            (opposite, f_opposite) = (previous, f_previous);
            (step, older_step) = (best - previous, best - previous);
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn converges_fast_on_a_smooth_function_and_at_all_on_a_step() {
        let mut calls = 0;
        let cubic = |x: f64| {
            calls += 1;
            x * x * x - 2.0
        };
        assert!((brent(cubic, 0.0..=4.0, 1e-15).unwrap() - 2f64.cbrt()).abs() < 1e-14);
        assert!(calls < 16, "{calls} calls");
        assert!((brent(|x| (x - 0.3).signum(), 0.0..=1.0, 1e-12).unwrap() - 0.3).abs() < 1e-11);
    }

    #[test]
    fn refuses_a_bracket_without_a_sign_change() {
        assert_eq!(brent(|x| x * x + 1.0, -1.0..=1.0, 1e-12), None);
        assert_eq!(brent(|_| f64::NAN, -1.0..=1.0, 1e-12), None);
    }
}
