//! The wings of Merton's smile, which are linear but for a logarithm (Friz and Benaim).

use std::f64::consts::TAU;

use vol_bs::VariancePoint;
use vol_math::{check, roots};

use crate::error::finite;
use crate::{Error, MertonJumps};

const FARTHEST: f64 = 1e15;
/// The least `|d1|` at which the first term of Black's tail stands for the whole.
const LEAST_DEVIATIONS: f64 = 2.0;

impl MertonJumps {
    /// The limit of the implied total variance in either wing, `deviation |k| / (2 √(2 ln |k|))`, at log-moneyness `k`.
    /// Lee's slope is zero, as all moments exist, yet the smile is far from flat. The limit is reached very slowly;
    /// [`wing_variance`](Self::wing_variance) is the one for real strikes.
    ///
    /// # Errors
    /// [`Error::Parameter`] for a field out of range, or unless `|k|` is from 2 to 1e15.
    pub fn limiting_wing_variance(&self, k: f64) -> Result<f64, Error> {
        self.variance()?;
        let distance = check::within("|k|", k.abs(), 2.0..=FARTHEST)?;
        Ok(self.deviation * distance / (2.0 * (2.0 * distance.ln()).sqrt()))
    }

    /// The implied total variance at a log-moneyness `k` far from the money, for these jumps on top of a `diffusion`,
    /// by the saddle point. It works in logs, so it holds where the price underflows.
    ///
    /// # Errors
    /// [`Error::Parameter`] for an input out of range, or a strike within about two deviations of the money.
    pub fn wing_variance(&self, diffusion: VariancePoint, k: f64) -> Result<f64, Error> {
        self.variance()?;
        let maturity = check::maturity("maturity", diffusion.maturity)?;
        let total = check::positive("vol", check::vol("vol", diffusion.vol)?)?.powi(2) * maturity;
        let distance = check::within("|k|", k.abs(), 0.0..=FARTHEST)?;
        let (count, spread) = (self.intensity * maturity, self.deviation.powi(2));
        let moment = |z: f64| (z * (self.mean + 0.5 * spread * z)).min(600.0).exp();
        let drift = -0.5 * total - count * (moment(1.0) - 1.0);
        let miss = |z: f64| (drift + total * z + count * (self.mean + spread * z) * moment(z)).asinh() - k.asinh();
        let reach = (0..80).map(|power| 2_f64.powi(power).copysign(k)).find(|&z| miss(z) * k > 0.0).unwrap_or(0.0);
        let saddle = roots::brent(miss, reach.min(0.0)..=reach.max(0.0), 1e-12).filter(|z| !(0.0..=1.0).contains(z));
        let too_near = || vol_math::ParameterError::new("k", k, "over two deviations from the money");
        let z = saddle.ok_or_else(too_near)?;
        let cumulant = drift * z + 0.5 * total * z * z + count * (moment(z) - 1.0);
        let curvature = total + count * (spread + (self.mean + spread * z).powi(2)) * moment(z);
        // Of the call, or of the put over its strike, which has the price of the call at -k.
        let log_price = cumulant - z * k + k.max(0.0) - (z * (z - 1.0) * (TAU * curvature).sqrt()).ln();
        let total_vol = |d1: f64| 2.0 * distance / (d1 + (d1 * d1 + 2.0 * distance).sqrt());
        let log_black = |d1: f64| {
            let vol = total_vol(d1);
            // Mills's ratio at d1 less that at d2, each taken as 1 / d with its first correction.
            -0.5 * d1 * d1 + (vol / (d1 * (d1 + vol) + 3.0) / TAU.sqrt()).ln()
        };
        let most = LEAST_DEVIATIONS + (2.0 * log_price.abs()).sqrt();
        let d1 = roots::brent(|d1| log_black(d1) - log_price, LEAST_DEVIATIONS..=most, 1e-12).ok_or_else(too_near)?;
        finite("the wing's variance", total_vol(d1).powi(2))
    }
}
