//! Fair strikes that hold in any model whose spot does not jump.

use std::ops::RangeInclusive;

use vol_bs::Moneyness;
use vol_math::{check, normal, quadrature, roots};

use crate::smile::deviation;
use crate::strip::{REACH, WORST_ERROR, divergence, unsettled};
use crate::{ArbitrageKind, Error, Smile, strip};

/// The fair strike of a continuously sampled swap on variance.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct FairVariance {
    /// The strike as an annualised variance.
    pub variance: f64,
    /// The share of it that comes from options beyond the [quoted range](Smile::quoted_range).
    pub extrapolated_share: f64,
}

impl FairVariance {
    /// The strike as a vol.
    pub fn vol(&self) -> f64 {
        self.variance.sqrt()
    }
}

fn weighted_swap(smile: &dyn Smile, weight: impl Fn(f64) -> f64, kinks: &[f64]) -> Result<FairVariance, Error> {
    let total = strip(smile, weight, kinks)?;
    let variance = check::non_negative("the smile's variance", 2.0 * total.value / smile.maturity())?;
    Ok(FairVariance { variance, extrapolated_share: total.extrapolated_share })
}

/// The variance swap by the log strip.
///
/// ```
/// use vol_smile::{FlatSmile, variance_swap};
///
/// assert!((variance_swap(&FlatSmile { maturity: 0.5, vol: 0.2 })?.vol() - 0.2).abs() < 1e-13);
/// # Ok::<(), vol_smile::Error>(())
/// ```
///
/// # Errors
/// As [`strip`].
pub fn variance_swap(smile: &dyn Smile) -> Result<FairVariance, Error> {
    weighted_swap(smile, |_| 1.0, &[])
}

/// The gamma swap, in which each instant's variance is weighted by spot over forward. Errors as [`strip`].
pub fn gamma_swap(smile: &dyn Smile) -> Result<FairVariance, Error> {
    weighted_swap(smile, f64::exp, &[])
}

/// The corridor swap, in which variance accrues only while `ln(spot / forward)` is in `corridor`.
///
/// Either end may be infinite. The barriers move with the forward, so they are fixed in spot only if there is no
/// carry. The strike is not divided by the time spent in the corridor.
///
/// # Errors
/// [`Error::Parameter`] for ends out of order; otherwise as [`strip`].
pub fn corridor_swap(smile: &dyn Smile, corridor: RangeInclusive<f64>) -> Result<FairVariance, Error> {
    let ends = [*corridor.start(), *corridor.end()];
    let width = (ends[1] - ends[0]).clamp(-f64::MAX, f64::MAX);
    check::positive("width of the corridor", width)?;
    let kinks: Vec<f64> = ends.into_iter().filter(|k| k.abs() < REACH).collect();
    weighted_swap(smile, |k| f64::from(corridor.contains(&k)), &kinks)
}

/// The variance swap from the maturity of one smile to that of another: `forward_variance([&near, &far])`.
///
/// The extrapolated share is that of the difference of the two strips, in absolute value, and can exceed 1.
///
/// # Errors
/// [`Error::Parameter`] for maturities out of order, [`Error::Arbitrage`] if the variance is negative; otherwise as
/// [`strip`].
pub fn forward_variance([near, far]: [&dyn Smile; 2]) -> Result<FairVariance, Error> {
    let (start, end) = (near.maturity(), far.maturity());
    let (first, second) = (variance_swap(near)?, variance_swap(far)?);
    check::require("maturity", end, end > start, format_args!("after the start, {start}"))?;
    let total = second.variance * end - first.variance * start;
    if total < 0.0 {
        let excess = |k: &f64| (near.otm_price(*k) - far.otm_price(*k)) * (-k).exp();
        let scale = deviation(near)?;
        let worst = (-40..=40).map(|i| 0.25 * scale * f64::from(i)).max_by(|a, b| excess(a).total_cmp(&excess(b)));
        return Err(Error::Arbitrage { kind: ArbitrageKind::Calendar, maturity: end, k: worst.unwrap_or(0.0) });
    }
    let outside = second.variance * end * second.extrapolated_share - first.variance * start * first.extrapolated_share;
    let extrapolated_share = if total > 0.0 { outside.abs() / total } else { 0.0 };
    Ok(FairVariance { variance: total / (end - start), extrapolated_share })
}

/// The variance swap as the mean of implied variance over a standard normal `d2` (Gatheral).
///
/// It equals [`variance_swap`] on a smile without arbitrage, and shares no step with it. The extrapolated share is
/// that of the implied variances beyond the quotes, which is the larger: it counts even a flat wing in full.
///
/// # Errors
/// As [`strip`].
pub fn variance_swap_by_d2(smile: &dyn Smile) -> Result<FairVariance, Error> {
    const LAST_D2: f64 = 8.5;
    let scale = deviation(smile)?;
    // Bounded, so that the root finder can cross strikes whose price has underflowed.
    let d2 = |k: f64| Moneyness(k).d2(smile.total_variance(k).sqrt()).clamp(-50.0, 50.0);
    let mut ladder = vec![(0.0, d2(0.0))];
    for side in [-1.0, 1.0] {
        let mut k = 0.0_f64;
        while -side * d2(k) < LAST_D2 && k.abs() < REACH {
            k = side * (1.3 * k.abs() + 0.5 * scale).min(REACH);
            ladder.push((k, crate::error::finite_at("the implied vol", k, d2(k))?));
        }
        if side < 0.0 && d2(k) < 6.5 {
            return Err(divergence(side));
        }
    }
    ladder.sort_by(|a, b| a.0.total_cmp(&b.0));
    if let Some(pair) = ladder.windows(2).find(|pair| pair[1].1 > pair[0].1) {
        return Err(Error::Arbitrage { kind: ArbitrageKind::Butterfly, maturity: smile.maturity(), k: pair[1].0 });
    }
    let integrand = |z: f64| {
        let rung = ladder.partition_point(|rung| rung.1 > z).clamp(1, ladder.len() - 1);
        let root = roots::brent(|k| d2(k) - z, ladder[rung - 1].0..=ladder[rung].0, 1e-14 * scale);
        root.map_or(f64::NAN, |k| normal::pdf(z) * smile.total_variance(k))
    };
    let (first, last) = (ladder[ladder.len() - 1].1.max(-LAST_D2), ladder[0].1.min(LAST_D2));
    let quoted = smile.quoted_range().map_or([first, last], |range| [d2(*range.end()), d2(*range.start())]);
    let [low, high] = quoted.map(|z| z.max(first).min(last));
    let [calls, inside, puts] = [(first, low), (low, high), (high, last)].map(|(from, to)| {
        let breaks = [from, -3.0, 0.0, 3.0, to].map(|z| z.max(from).min(to));
        quadrature::adaptive(integrand, &breaks, 1e-11 * scale * scale)
    });
    let (total, error) = (calls.value + inside.value + puts.value, calls.error + inside.error + puts.error);
    if !(total > 0.0 && error <= WORST_ERROR * total) {
        return Err(unsettled(total, error));
    }
    Ok(FairVariance { variance: total / smile.maturity(), extrapolated_share: (calls.value + puts.value) / total })
}
