//! Gauss rules and an adaptive integrator.

use std::f64::consts::{PI, SQRT_2};
use std::num::NonZeroUsize;
use std::ops::RangeInclusive;
use std::sync::LazyLock;

use gauss_quad::{GaussHermite, GaussLegendre};

/// A Gauss-Legendre rule, to be laid over any interval.
#[derive(Debug, Clone)]
pub struct Legendre(Vec<(f64, f64)>);

impl Legendre {
    /// The rule of `points` nodes (at least one).
    pub fn new(points: usize) -> Self {
        let rule = GaussLegendre::new(NonZeroUsize::new(points).unwrap_or(NonZeroUsize::MIN));
        Self(ascending(rule.as_node_weight_pairs().to_vec()))
    }

    /// Pairs of node and weight over `interval`, from its start to its end.
    pub fn over(&self, interval: RangeInclusive<f64>) -> impl Iterator<Item = (f64, f64)> + '_ {
        let (low, high) = interval.into_inner();
        let (middle, half) = (0.5 * (low + high), 0.5 * (high - low));
        self.0.iter().map(move |&(x, w)| (middle + half * x, half * w))
    }

    /// The integral of `f` over `interval`.
    pub fn integrate(&self, mut f: impl FnMut(f64) -> f64, interval: RangeInclusive<f64>) -> f64 {
        self.over(interval).map(|(x, w)| w * f(x)).sum()
    }
}

/// Pairs of node and weight, ascending, for the mean of a function of a standard normal draw (Gauss-Hermite).
pub fn normal_rule(points: usize) -> Vec<(f64, f64)> {
    let rule = GaussHermite::new(NonZeroUsize::new(points).unwrap_or(NonZeroUsize::MIN));
    ascending(rule.as_node_weight_pairs().iter().map(|&(x, w)| (x * SQRT_2, w / PI.sqrt())).collect())
}

fn ascending(mut pairs: Vec<(f64, f64)>) -> Vec<(f64, f64)> {
    pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
    pairs
}

/// An integral with an estimate of its absolute error.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Integral {
    /// The value.
    pub value: f64,
    /// A cautious estimate of the absolute error. It exceeds the tolerance if the integrator gave up.
    pub error: f64,
}

const MAX_PANELS: usize = 1000;
static PANEL_RULE: LazyLock<Legendre> = LazyLock::new(|| Legendre::new(10));

struct Panel {
    low: f64,
    high: f64,
    halves: [f64; 2],
    error: f64,
}

impl Panel {
    fn new(f: &mut impl FnMut(f64) -> f64, low: f64, high: f64, whole: f64) -> Self {
        let middle = 0.5 * (low + high);
        let halves = [PANEL_RULE.integrate(&mut *f, low..=middle), PANEL_RULE.integrate(f, middle..=high)];
        Self { low, high, halves, error: (halves[0] + halves[1] - whole).abs() }
    }
}

/// The integral of `f` from the first of `breaks` to the last, to an absolute `tolerance`.
///
/// Put a break at each kink. The worst panel is halved until the errors sum to the tolerance, reach rounding level, or
/// a thousand panels have been added. `f` is never called at a break.
///
/// ```
/// let area = vol_math::quadrature::adaptive(f64::sqrt, &[0.0, 1.0], 1e-12);
/// assert!((area.value - 2.0 / 3.0).abs() < 1e-12);
/// ```
pub fn adaptive(mut f: impl FnMut(f64) -> f64, breaks: &[f64], tolerance: f64) -> Integral {
    let mut panels = Vec::new();
    for pair in breaks.windows(2).filter(|pair| pair[0] != pair[1]) {
        let whole = PANEL_RULE.integrate(&mut f, pair[0]..=pair[1]);
        panels.push(Panel::new(&mut f, pair[0], pair[1], whole));
    }
    loop {
        let error: f64 = panels.iter().map(|panel| panel.error).sum();
        let halves = || panels.iter().flat_map(|panel| panel.halves);
        let rounding = 8.0 * f64::EPSILON * halves().map(f64::abs).sum::<f64>();
        let unfinished = error > tolerance.max(rounding) && panels.len() < MAX_PANELS + breaks.len();
        let worst = (0..panels.len()).max_by(|&a, &b| panels[a].error.total_cmp(&panels[b].error));
        let Some(worst) = worst.filter(|_| unfinished) else {
            return Integral { value: halves().sum(), error };
        };
        let Panel { low, high, halves, .. } = panels.swap_remove(worst);
        let middle = 0.5 * (low + high);
        panels.push(Panel::new(&mut f, low, middle, halves[0]));
        panels.push(Panel::new(&mut f, middle, high, halves[1]));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn normal_rule_gives_the_lognormal_mean() {
        let mean: f64 = normal_rule(24).iter().map(|&(z, w)| w * z.exp()).sum();
        assert!((mean - 0.5f64.exp()).abs() < 1e-13);
    }

    #[test]
    fn adaptive_finds_a_kink_and_ends_on_nan() {
        let area = adaptive(|x| (x - 0.3).abs(), &[0.0, 1.0], 1e-12);
        assert!((area.value - 0.29).abs() < 1e-11);
        assert!(adaptive(|_| f64::NAN, &[0.0, 1.0], 1e-12).value.is_nan());
    }
}
