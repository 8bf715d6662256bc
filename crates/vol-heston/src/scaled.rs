//! Prices that are too near a bound for an `f64` to hold, and their implied vols.

use std::f64::consts::FRAC_1_SQRT_2;

use vol_bs::Moneyness;
use vol_math::normal::{SQRT_TAU, erfcx};

/// An out-of-the-money price, then derivatives of it, as `values exp(log_scale)`.
pub(crate) struct Scaled<const N: usize> {
    /// Whether the price is counted from its upper bound rather than from zero.
    pub(crate) from_above: bool,
    pub(crate) values: [f64; N],
    pub(crate) log_scale: f64,
}

pub(crate) fn within_bounds(otm_price: f64, k: f64) -> f64 {
    // A put's bound, exp(k), is at least 1 + k, which spares most prices the exponential.
    otm_price.clamp(0.0, if k < 0.0 && otm_price > 1.0 + k { k.exp() } else { 1.0 })
}

impl<const N: usize> Scaled<N> {
    pub(crate) fn otm_price(&self, k: f64) -> f64 {
        let origin = if self.from_above { k.min(0.0).exp() } else { 0.0 };
        within_bounds(origin + self.values[0] * self.log_scale.exp(), k)
    }

    /// The implied total vol, then its derivatives.
    pub(crate) fn total_vol(&self, k: f64) -> Option<[f64; N]> {
        // The put at k, over its strike, is the call at -k.
        let (moneyness, log_scale) = (Moneyness(k.abs()), self.log_scale - k.min(0.0));
        let gap = if self.from_above { -self.values[0] } else { self.values[0] };
        let (scale, least_gap) = (log_scale.exp(), if self.from_above { 1e-6 } else { 1e-260 });
        let (total_vol, vega) = if gap * scale > least_gap {
            let total_vol = moneyness.implied_total_vol(f64::from(self.from_above) + self.values[0] * scale)?;
            (total_vol, moneyness.vega(total_vol) / scale)
        } else if gap > 0.0 {
            let (total_vol, gap_over_vega) = invert_near_bound(moneyness, log_scale + gap.ln(), self.from_above);
            (total_vol, gap / gap_over_vega)
        } else {
            return (!self.from_above).then_some([0.0; N]);
        };
        let mut result = self.values.map(|value| value / vega);
        result[0] = total_vol;
        Some(result)
    }
}

/// The total vol of a call that is `exp(log_gap)` from a bound, to 1e-8, and that gap over the vega.
///
/// The gap is the vega, a Gaussian in `d1`, times a factor that changes slowly, so iterating on the factor converges.
fn invert_near_bound(Moneyness(k): Moneyness, log_gap: f64, from_above: bool) -> (f64, f64) {
    let mills_ratio = |d: f64| 0.5 * SQRT_TAU * erfcx(d * FRAC_1_SQRT_2);
    let (mut total_vol, mut gap_over_vega) = (0.0, 1.0);
    for _ in 0..8 {
        let d1 = (2.0 * (f64::ln(gap_over_vega / SQRT_TAU) - log_gap)).sqrt();
        let d2 = (d1 * d1 + 2.0 * k).sqrt();
        (total_vol, gap_over_vega) = if from_above {
            (d1 + d2, mills_ratio(d1) + mills_ratio(d2))
        } else {
            // The difference of the two ratios would cancel, so it is expanded.
            let total_vol = 2.0 * k / (d1 + d2);
            (total_vol, total_vol / (d1 * d2) * (1.0 - d1.powi(-2) - 1.0 / (d1 * d2) - d2.powi(-2)))
        };
    }
    (total_vol, gap_over_vega)
}
