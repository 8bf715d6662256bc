use vol_math::check;
use vol_smile::{Smile, strip};

use crate::Error;

/// The claim that pays `exp(lambda Y)` on total (not annualised) variance `Y`, and Carr and Lee's options that
/// replicate it.
///
/// ```
/// use vol_qv::ExponentialClaim;
///
/// // The forward itself and cash are the two powers that hedge the trivial claim.
/// assert_eq!(ExponentialClaim::new(0.0)?.powers(), Some([0.0, 1.0]));
/// # Ok::<(), vol_qv::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct ExponentialClaim {
    lambda: f64,
}

impl ExponentialClaim {
    /// The claim with exponent `lambda`.
    ///
    /// # Errors
    /// [`Error::Parameter`] for an exponent outside ±1e6.
    pub fn new(lambda: f64) -> Result<Self, Error> {
        Ok(Self { lambda: check::within("lambda", lambda, -1e6..=1e6)? })
    }

    /// The powers `1/2 ± √(1/4 + 2 lambda)` of spot over forward that have the claim's value at zero correlation.
    /// They are complex, and this is `None`, for `lambda` below -1/8.
    pub fn powers(&self) -> Option<[f64; 2]> {
        let root = (0.25 + 2.0 * self.lambda).sqrt();
        (root >= 0.0).then_some([0.5 - root, 0.5 + root])
    }

    /// `cosh(qk)` and `sinh(qk) / q` for `q² = 1/4 + 2 lambda`, both real.
    fn waves(&self, k: f64) -> (f64, f64) {
        let square = 0.25 + 2.0 * self.lambda;
        let q = square.abs().sqrt();
        if square > 0.0 {
            ((q * k).cosh(), (q * k).sinh() / q)
        } else if square < 0.0 {
            ((q * k).cos(), (q * k).sin() / q)
        } else {
            (1.0, k)
        }
    }

    /// The value if spot and vol are independent: the mean of the two powers. Its error is first order in correlation.
    ///
    /// # Errors
    /// [`Error::Parameter`] for a smile with no positive at-the-money vol, and [`Error::Numerical`] if the smile's wings
    /// make the claim infinite.
    pub fn zero_correlation(&self, smile: &dyn Smile) -> Result<f64, Error> {
        Ok(1.0 + 2.0 * self.lambda * strip(smile, |k| (0.5 * k).exp() * self.waves(k).0, &[])?.value)
    }

    /// The value of the mix of the two powers that has no delta, whose error is second order in correlation. Errors as
    /// [`zero_correlation`](Self::zero_correlation).
    pub fn correlation_immune(&self, smile: &dyn Smile) -> Result<f64, Error> {
        let weight = |k: f64| {
            let (even, odd) = self.waves(k);
            (0.5 * k).exp() * (even - 0.5 * odd)
        };
        Ok(1.0 + 2.0 * self.lambda * strip(smile, weight, &[])?.value)
    }
}
