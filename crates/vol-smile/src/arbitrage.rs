//! Searches for static arbitrage in any smile, from its prices alone.

use crate::error::finite_at;
use crate::smile::deviation;
use crate::{ArbitrageKind, Error, Smile};

/// The least riskless profit that counts, per unit of forward or, for a butterfly, of probability.
const TOLERANCE: f64 = 1e-9;

/// Strikes a hundredth of a deviation apart at the money and 1% of `k` apart far from it, out to `|k| = 10`.
fn fine_strikes(scale: f64) -> Vec<f64> {
    let scale = scale.clamp(1e-4, 1.0);
    let count = (100.0 * (10.0 / scale).asinh()) as i32;
    (-count..=count).map(|i| scale * (0.01 * f64::from(i)).sinh()).collect()
}

/// Checks on a fine grid that no butterfly or vertical spread has a price below -1e-9 of its greatest payoff.
///
/// # Errors
/// [`Error::Arbitrage`] at the worst strike, or [`Error::Numerical`] if a price is not finite.
pub fn check_butterflies(smile: &dyn Smile) -> Result<(), Error> {
    let ks = fine_strikes(deviation(smile)?);
    let prices = ks.iter().map(|&k| finite_at("the price", k, smile.otm_price(k))).collect::<Result<Vec<_>, _>>()?;
    // The chance of ending below each gap between strikes, which must rise from 0 to 1.
    let (mut before, mut worst) = (prices[0] / ks[0].exp(), (-TOLERANCE, None));
    for i in 0..ks.len() {
        let chance = ks
            .get(i + 1)
            .map_or(1.0, |next| (prices[i + 1] - prices[i]) / (next.exp() - ks[i].exp()) + f64::from(ks[i] >= 0.0));
        if chance - before < worst.0 {
            worst = (chance - before, Some(ks[i]));
        }
        before = chance;
    }
    worst.1.map_or(Ok(()), |k| Err(Error::Arbitrage { kind: ArbitrageKind::Butterfly, maturity: smile.maturity(), k }))
}

/// Checks on a fine grid that no option is worth more, by 1e-9 of the forward, than the same one at the next maturity.
///
/// # Errors
/// [`Error::Arbitrage`] at the worst strike of the first pair that fails, [`Error::Parameter`] unless the maturities
/// ascend, or [`Error::Numerical`] if a price is not finite.
pub fn check_calendars<S: Smile>(smiles: &[S]) -> Result<(), Error> {
    for pair in smiles.windows(2) {
        let (start, maturity) = (pair[0].maturity(), pair[1].maturity());
        vol_math::check::require("maturity", maturity, maturity >= start, format_args!("at least {start}"))?;
        let mut worst = (-TOLERANCE, None);
        for k in fine_strikes(deviation(&pair[0])?) {
            let spread = finite_at("the price", k, pair[1].otm_price(k) - pair[0].otm_price(k))?;
            if spread < worst.0 {
                worst = (spread, Some(k));
            }
        }
        if let Some(k) = worst.1 {
            return Err(Error::Arbitrage { kind: ArbitrageKind::Calendar, maturity, k });
        }
    }
    Ok(())
}
