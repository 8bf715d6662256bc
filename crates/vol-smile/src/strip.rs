use vol_math::{check, quadrature};

use crate::error::finite_at;
use crate::smile::deviation;
use crate::{Error, Smile};

/// The farthest log-moneyness that an integral reaches.
pub(crate) const REACH: f64 = 300.0;
/// The most kinks that a weight or a payoff may declare.
pub(crate) const MAX_KINKS: usize = 10_000;
/// The error aimed for, as a share of the integral of the absolute integrand.
const TOLERANCE: f64 = 1e-11;
/// The error past which a result is refused, as the same share.
pub(crate) const WORST_ERROR: f64 = 1e-5;

/// The value of a continuum of options, undiscounted.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct StripValue {
    /// The value.
    pub value: f64,
    /// An estimate of the absolute error of the integration. It says nothing of the error of the smile.
    pub error: f64,
    /// The share, from 0 to 1, of the options' worth that lies beyond the [quoted range](Smile::quoted_range).
    pub extrapolated_share: f64,
}

/// The integral over all `k` of `weight(k)` times the out-of-the-money price over its strike, `otm_price(k) / e^k`.
///
/// A payoff `H` of spot over forward is worth `H(1)` plus the strip of weight `K² H''(K)` at `K = e^k`. List in `kinks`
/// each `k`, other than 0, at which the weight jumps or bends. The range widens until the rest is negligible, and the
/// error aimed for is 1e-11 of the result.
///
/// ```
/// use vol_smile::{FlatSmile, strip};
///
/// let total_variance = strip(&FlatSmile { maturity: 1.0, vol: 0.2 }, |_| 2.0, &[])?;
/// assert!((total_variance.value - 0.04).abs() < 1e-14);
/// # Ok::<(), vol_smile::Error>(())
/// ```
///
/// # Errors
/// [`Error::Parameter`] for a smile with no variance at the money, or a kink beyond ±300; [`Error::Numerical`] if the
/// integrand is not finite or the integral does not converge.
pub fn strip(smile: &dyn Smile, weight: impl Fn(f64) -> f64, kinks: &[f64]) -> Result<StripValue, Error> {
    let scale = deviation(smile)?;
    check::within("number of kinks", kinks.len() as f64, 0.0..=MAX_KINKS as f64)?;
    kinks.iter().try_for_each(|&k| check::within("kink", k, -REACH..=REACH).map(drop))?;
    let integrand = |k: f64| weight(k) * (smile.otm_price(k) * (-k).exp());

    let (mut breaks, mut size) = (vec![0.0], 0.0);
    for side in [-1.0, 1.0] {
        let last_kink = kinks.iter().map(|k| side * k).fold(0.0, f64::max);
        let (mut near, mut far) = (0.0, scale);
        loop {
            // Three points, so that a zero of the weight is not taken for the end of the tail.
            let mut height = 0.0_f64;
            for k in [1.0, 0.93, 0.83].map(|share| side * share * far) {
                height = height.max(finite_at("the weighted option price", k, integrand(k))?.abs());
            }
            size += height * (far - near);
            breaks.push(side * far);
            let worthless = || smile.otm_price(side * far) < 1e-14 * (side * far).min(0.0).exp();
            if far > last_kink && height * far <= 0.01 * TOLERANCE * size && worthless() {
                break;
            }
            if far >= REACH {
                if height * far > 0.01 * WORST_ERROR * size {
                    return Err(divergence(side));
                }
                break;
            }
            (near, far) = (far, (far + far.min(1.0 + 0.3 * far)).min(REACH));
        }
    }
    let quoted = smile.quoted_range().unwrap_or(-REACH..=REACH);
    let (first, last) = breaks.iter().fold((0.0_f64, 0.0_f64), |(low, high), &k| (low.min(k), high.max(k)));
    let [low, high] = [*quoted.start(), *quoted.end()].map(|k| k.max(first).min(last));
    breaks.extend(kinks.iter().chain(&[low, high]));
    breaks.sort_by(f64::total_cmp);

    let [below, inside, above] = [first..=low, low..=high, high..=last].map(|part| {
        let breaks: Vec<f64> = breaks.iter().copied().filter(|k| part.contains(k)).collect();
        quadrature::adaptive(integrand, &breaks, TOLERANCE * size)
    });
    let (value, error) = (below.value + inside.value + above.value, below.error + inside.error + above.error);
    let outside = below.value.abs() + above.value.abs();
    let whole = outside + inside.value.abs();
    if !(value.is_finite() && error <= WORST_ERROR * size.max(whole)) {
        return Err(unsettled(value, error));
    }
    Ok(StripValue { value, error, extrapolated_share: if whole > 0.0 { outside / whole } else { 0.0 } })
}

pub(crate) fn divergence(side: f64) -> Error {
    let wing = if side < 0.0 { "put" } else { "call" };
    Error::Numerical(format!(
        "the strip of options does not converge: the {wing} wing is too heavy for this payoff; cap the payoff or \
         flatten the wing"
    ))
}

pub(crate) fn unsettled(value: f64, error: f64) -> Error {
    Error::Numerical(format!(
        "the strip of options came to {value:e} with an error of {error:e}; the smile and the payoff must be finite, \
         and smooth between the kinks given"
    ))
}
