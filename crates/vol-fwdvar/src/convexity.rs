//! The convexity of the slices that gives a period its at-the-money vol.

use vol_math::{ParameterError, check, roots};

use crate::model::{LEAST_CONVEXITY, MOST_CONVEXITY};
use crate::{Bergomi, Error, Slices};

/// The search walks out from no convexity in this many steps, since the skew may be out of reach at the far end.
const SEARCH_STEPS: u32 = 16;

impl Bergomi {
    /// The model whose first period has the at-the-money vol `atm_vol`, by the convexity of its slices (section 3.2).
    /// Its variance swaps and the skew of a period do not change.
    ///
    /// ```
    /// use vol_fwdvar::{Bergomi, Setting, Skew, Slices, TwoFactor, VarianceCurve};
    ///
    /// let monthly = Setting::Discrete(Slices::new(1.0 / 12.0, Skew::Constant(0.05)));
    /// let model = Bergomi::new(VarianceCurve::flat(0.2)?, TwoFactor::PAPER, monthly)?.fit_convexity(0.18)?;
    /// assert!((model.cliquet_prices(1.0 / 12.0)?.atm_cliquet_vol - 0.18).abs() < 1e-5);
    /// # Ok::<(), vol_fwdvar::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::Parameter`] for a vol that no convexity gives, and [`Error::Unsupported`] in the continuous setting.
    pub fn fit_convexity(&self, atm_vol: f64) -> Result<Self, Error> {
        check::positive("at-the-money vol", check::vol("at-the-money vol", atm_vol)?)?;
        let slices = self.discrete()?;
        let model = |convexity| self.with_slices(Slices { convexity, ..slices.clone() });
        let miss =
            |convexity| Ok::<_, Error>(model(convexity)?.cliquet_prices(slices.period)?.atm_cliquet_vol - atm_vol);
        let (mut last, mut last_miss) = (0.0_f64, miss(0.0)?);
        let end = if last_miss > 0.0 { MOST_CONVEXITY } else { LEAST_CONVEXITY };
        for next in (1..=SEARCH_STEPS).map(|step| end * f64::from(step) / f64::from(SEARCH_STEPS)) {
            let Ok(next_miss) = miss(next) else { break };
            if next_miss * last_miss <= 0.0 {
                let root = roots::brent(|x| miss(x).unwrap_or(f64::NAN), last.min(next)..=last.max(next), 1e-6);
                return model(root.ok_or_else(|| Error::Numerical("the search for the convexity failed".into()))?);
            }
            (last, last_miss) = (next, next_miss);
        }
        let allowed = format!(
            "one that some convexity gives at this skew and variance swap; the nearest is {:.4}",
            atm_vol + last_miss
        );
        Err(ParameterError::new("at-the-money vol", atm_vol, allowed).into())
    }
}
