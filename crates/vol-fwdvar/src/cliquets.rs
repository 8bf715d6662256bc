//! The two cliquets of section 5, by quadrature, and the level and skew that match them.

use vol_bs::Moneyness;
use vol_math::{check, roots};

use crate::slice::Mixture;
use crate::{Bergomi, Error};

/// The prices of two cliquets that reset each period, undiscounted and with strikes on the forward.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct CliquetPrices {
    /// The Black-Scholes vol of the sum of at-the-money calls.
    pub atm_cliquet_vol: f64,
    /// The value of the sum of 95-105 call spreads.
    pub call_spread_cliquet: f64,
}

/// What [`Bergomi::matched`] aims at. The fields mean what those of [`CliquetPrices`] do.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct CliquetTargets {
    /// The cliquets' maturity in years, a whole number of periods.
    pub maturity: f64,
    /// Solved by scaling the vols of the curve; `None` keeps them.
    pub atm_cliquet_vol: Option<f64>,
    /// Solved by shifting the skews; `None` keeps them.
    pub call_spread_cliquet: Option<f64>,
}

/// The lognormal law of each period's total vol, as the mean and variance of its log.
struct Periods<'a> {
    model: &'a Bergomi,
    period: f64,
    laws: Vec<(f64, f64)>,
}

impl<'a> Periods<'a> {
    fn new(model: &'a Bergomi, maturity: f64) -> Result<Self, Error> {
        let period = model.discrete()?.period;
        let count = (check::maturity("maturity", maturity)? / period).round();
        let whole = count >= 1.0 && (maturity / period - count).abs() < 0.1;
        check::require("maturity", maturity, whole, format_args!("a whole number of periods of {period:.6} years"))?;
        let system = model.factors().system(count as usize)?;
        let law = |index: usize| {
            let (start, loading) = (index as f64 * period, system.loading(index, 0.0));
            let variance = 0.25 * system.covariance(&loading, &loading, start).max(0.0);
            (0.5 * (period * model.curve().forward_variance(start..=start + period)).ln() - variance, variance)
        };
        Ok(Self { model, period, laws: (0..count as usize).map(law).collect() })
    }

    /// The prices with every vol multiplied by `exp(log_scale)`.
    fn prices(&self, log_scale: f64) -> CliquetPrices {
        let leading = self.model.slices().map_or(0, |slices| slices.leading_skews.len());
        let mut mixtures = vec![Mixture::EMPTY; leading + 1];
        for (index, &(mean, variance)) in self.laws.iter().enumerate() {
            mixtures[index.min(leading)].add(&Mixture::lognormal(mean + log_scale, variance));
        }
        let puts = |strike| {
            mixtures
                .iter()
                .enumerate()
                .map(|(index, mixture)| mixture.put(self.model.table(index), strike))
                .sum::<f64>()
        };
        let count = self.laws.len() as f64;
        CliquetPrices {
            atm_cliquet_vol: Moneyness(0.0).implied_total_vol((puts(1.0) / count).min(1.0 - 1e-12)).unwrap_or(0.0)
                / self.period.sqrt(),
            call_spread_cliquet: 0.1 * count + puts(0.95) - puts(1.05),
        }
    }

    /// The log of the scale that gives the at-the-money cliquet its `vol`.
    fn log_scale(&self, vol: Option<f64>) -> Result<f64, Error> {
        let Some(vol) = vol else { return Ok(0.0) };
        let miss = |log_scale| (self.prices(log_scale).atm_cliquet_vol.max(1e-300) / vol).ln();
        // The cliquet's vol is nearly in proportion to the scale.
        let guess = -miss(0.0);
        let root = [0.05, 5.0].into_iter().find_map(|reach| roots::brent(miss, guess - reach..=guess + reach, 1e-9));
        Ok(check::require("atm_cliquet_vol", vol, root.is_some(), "a vol that some level of the curve gives")
            .map(|_| root.unwrap_or(0.0))?)
    }
}

impl Bergomi {
    /// The two cliquets to `maturity`, by quadrature. They do not depend on the spot correlations.
    ///
    /// # Errors
    /// [`Error::Parameter`] unless the maturity is a whole number of periods, and [`Error::Unsupported`] in the
    /// continuous setting.
    pub fn cliquet_prices(&self, maturity: f64) -> Result<CliquetPrices, Error> {
        Ok(Periods::new(self, maturity)?.prices(0.0))
    }

    /// The model with the level and the skew that reprice the two cliquets, as in section 5.
    ///
    /// ```
    /// use vol_fwdvar::{Bergomi, CliquetTargets, Setting, Skew, Slices, TwoFactor, VarianceCurve};
    ///
    /// let monthly = Setting::Discrete(Slices::new(1.0 / 12.0, Skew::Constant(0.05)));
    /// let targets = CliquetTargets { maturity: 3.0, atm_cliquet_vol: Some(0.2), call_spread_cliquet: Some(1.916) };
    /// let model = Bergomi::new(VarianceCurve::flat(0.2)?, TwoFactor::PAPER, monthly)?.matched(targets)?;
    /// assert!((model.cliquet_prices(3.0)?.call_spread_cliquet - 1.916).abs() < 1e-5);
    /// println!("variance swap vol {:.4}", model.curve().vol(3.0));
    /// # Ok::<(), vol_fwdvar::Error>(())
    /// ```
    ///
    /// # Errors
    /// As [`cliquet_prices`](Self::cliquet_prices), and [`Error::Parameter`] for a target that nothing reaches.
    pub fn matched(&self, targets: CliquetTargets) -> Result<Self, Error> {
        if let Some(vol) = targets.atm_cliquet_vol {
            check::positive("atm_cliquet_vol", check::vol("atm_cliquet_vol", vol)?)?;
        }
        let levelled = |model: &Self| -> Result<(f64, f64), Error> {
            let periods = Periods::new(model, targets.maturity)?;
            let log_scale = periods.log_scale(targets.atm_cliquet_vol)?;
            Ok((log_scale.exp(), periods.prices(log_scale).call_spread_cliquet))
        };
        let (mut model, (mut scale, mut spread)) = (self.clone(), levelled(self)?);
        let Some(target) = targets.call_spread_cliquet else { return model.with_vols_times(scale) };
        check::positive("call_spread_cliquet", target)?;

        // Secant steps, from the slope of a call spread near the money against its skew.
        let mut slope = 0.3 * targets.maturity / self.discrete()?.period.sqrt();
        let (mut shift, mut longest) = (0.0, 0.05_f64);
        for _ in 0..40 {
            if (spread - target).abs() < 1e-6 * target {
                return model.with_vols_times(scale);
            }
            let step = ((target - spread) / slope).clamp(-longest, longest);
            let Ok(next) = self.with_skews(|skew| skew.shifted(shift + step)) else {
                longest = 0.5 * step.abs();
                continue;
            };
            let before = spread;
            (scale, spread) = levelled(&next)?;
            slope = ((spread - before) / step).max(0.01 * slope);
            (model, shift) = (next, shift + step);
        }
        let allowed = format!("a value that some skew gives; the nearest is {spread:.4}");
        Err(vol_math::ParameterError::new("call_spread_cliquet", target, allowed).into())
    }
}
