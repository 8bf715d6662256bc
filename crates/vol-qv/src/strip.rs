//! Weighted integrals of a smile's out-of-the-money prices.

use vol_bs::VariancePoint;
use vol_math::{check, quadrature};
use vol_smile::Smile;

use crate::Error;

/// The at-the-money total vol, once the smile is known to have one and a maturity.
pub(crate) fn atm_total_vol(smile: &dyn Smile) -> Result<f64, Error> {
    check::maturity("the smile's maturity", smile.maturity())?;
    Ok(check::within("the at-the-money total variance", smile.total_variance(0.0), 1e-16..=100.0)?.sqrt())
}

/// `∫ weight(k) otm_price(k) dk` over all `k`. The weight may jump at the money.
pub(crate) fn weighted(smile: &dyn Smile, weight: impl Fn(f64) -> f64) -> Result<f64, Error> {
    let total_vol = atm_total_vol(smile)?;
    let integrand = |k: f64| {
        let price = smile.otm_price(k);
        if price == 0.0 { 0.0 } else { weight(k) * price }
    };
    let tolerance = 1e-11 * total_vol * total_vol;
    let mut breaks = vec![0.0];
    for side in [-1.0, 1.0] {
        let mut k = side * total_vol;
        while k.abs() < 600.0 {
            breaks.push(k);
            if k.abs() > 4.0 * total_vol && (integrand(k) * k).abs() < tolerance {
                break;
            }
            k *= 1.5;
        }
    }
    breaks.sort_by(f64::total_cmp);
    let integral = quadrature::adaptive(integrand, &breaks, tolerance);
    if integral.error < 1e4 * tolerance { Ok(integral.value) } else { Err(Error::Numerical("diverges".into())) }
}

/// The variance swap by the log strip.
pub(crate) fn variance_swap(smile: &dyn Smile) -> Result<VariancePoint, Error> {
    let maturity = smile.maturity();
    Ok(VariancePoint { maturity, vol: (2.0 * weighted(smile, |k| (-k).exp())? / maturity).sqrt() })
}
