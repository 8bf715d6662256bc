//! Estimates from history.

use vol_math::check;
use vol_mc::Statistic;

use crate::Error;
use crate::error::finite;

/// The mean of `terms`, with Newey and West's error, as neighbours in market data are not independent.
fn mean_of_series(terms: &[f64]) -> Statistic {
    let count = terms.len() as f64;
    let value = terms.iter().sum::<f64>() / count;
    let covariance = |lag: usize| terms.iter().zip(&terms[lag..]).map(|(a, b)| (a - value) * (b - value)).sum::<f64>();
    let lags = (count.cbrt() as usize).min(terms.len() - 1);
    let tapered = (1..=lags).map(|lag| 2.0 * (1.0 - lag as f64 / (lags + 1) as f64) * covariance(lag));
    let sum = covariance(0) + tapered.sum::<f64>();
    Statistic { value, std_error: (sum.max(0.0) / (count * (count - 1.0))).sqrt() }
}

/// The root of `scale` times a variance whose estimate may be negative.
fn root(variance: Statistic, scale: f64) -> Statistic {
    let (square, error) = (scale * variance.value.max(0.0), scale * variance.std_error);
    // The first-order error has no bound as the value goes to zero, where the root of the error takes over.
    Statistic { value: square.sqrt(), std_error: (0.5 * error / square.sqrt()).min(error.sqrt()) }
}

/// A series of closes at equal steps: prices, or the levels of a vol index.
///
/// ```
/// let closes = [100.0, 101.0, 100.0, 101.0, 100.0];
/// let vol = vol_qv::Series::new(&closes, 252.0)?.realised_vol();
/// assert!((vol.value - 1.01f64.ln() * 252f64.sqrt()).abs() < 1e-12);
/// # Ok::<(), vol_qv::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Series {
    log_returns: Vec<f64>,
    steps_per_year: f64,
}

impl Series {
    /// The series of `closes`, oldest first, with `steps_per_year` of them a year (252 for daily closes).
    ///
    /// # Errors
    /// [`Error::TooFewValues`] for under three closes, and [`Error::Parameter`] for a close that is not positive or
    /// a frequency outside 1 to 1e8.
    pub fn new(closes: &[f64], steps_per_year: f64) -> Result<Self, Error> {
        check::within("steps_per_year", steps_per_year, 1.0..=1e8)?;
        if closes.len() < 3 {
            return Err(Error::TooFewValues { what: "a series", needed: 3, given: closes.len() });
        }
        let logs = closes.iter().map(|&close| Ok(check::positive("close", close)?.ln()));
        let logs = logs.collect::<Result<Vec<f64>, Error>>()?;
        Ok(Self { log_returns: logs.windows(2).map(|pair| pair[1] - pair[0]).collect(), steps_per_year })
    }

    /// Annualised realised vol as swaps define it: log returns, no mean.
    ///
    /// For a series of vols, such as the VIX, this is the vol of vol.
    pub fn realised_vol(&self) -> Statistic {
        let squares: Vec<f64> = self.log_returns.iter().map(|r| r * r).collect();
        root(mean_of_series(&squares), self.steps_per_year)
    }

    /// The realised vol of each run of `window` returns; the first ends at close number `window`, counting from 0.
    ///
    /// # Errors
    /// [`Error::Parameter`] for a window of zero, and [`Error::TooFewValues`] for one longer than the series.
    pub fn rolling_vol(&self, window: usize) -> Result<Vec<f64>, Error> {
        check::positive("window", window as f64)?;
        self.require("a rolling vol", window)?;
        let mut sums = vec![0.0];
        for (i, r) in self.log_returns.iter().enumerate() {
            sums.push(sums[i] + r * r);
        }
        let scale = self.steps_per_year / window as f64;
        Ok(sums.iter().zip(&sums[window..]).map(|(before, after)| (scale * (after - before)).sqrt()).collect())
    }

    /// The annualised vol of vol of a series of prices, from realised vols over consecutive runs of `window` returns.
    ///
    /// Realised vol is noisy: 21 daily returns of constant vol appear to have a vol of vol of 75%. The noise of the odd
    /// and of the even days is independent, so the covariance of their two vols' changes holds only the true
    /// change, whatever the tails of the returns. Averaging over a window hides a third of a diffusing vol's
    /// variance, which is put back. Mean reversion within a window lowers the estimate, as it lowers the vol of a
    /// variance swap of that length. Windows in which the price stands still are left out.
    ///
    /// # Errors
    /// [`Error::Parameter`] for a window under 6, and [`Error::TooFewValues`] for under 8 changes between windows.
    pub fn vol_of_vol(&self, window: usize) -> Result<Statistic, Error> {
        const FEWEST_CHANGES: usize = 8;
        check::require("window", window as f64, window >= 6, "at least 6 returns")?;
        self.require("the vol of vol of prices", window.saturating_mul(FEWEST_CHANGES + 1))?;
        let log_vol =
            |run: &[f64], parity: usize| 0.5 * run[parity..].iter().step_by(2).map(|r| r * r).sum::<f64>().ln();
        let log_vols: Vec<[f64; 2]> =
            self.log_returns.rchunks_exact(window).map(|run| [log_vol(run, 0), log_vol(run, 1)]).collect();
        let products = log_vols.windows(2).map(|pair| (pair[1][0] - pair[0][0]) * (pair[1][1] - pair[0][1]));
        let products: Vec<f64> = products.filter(|product| product.is_finite()).collect();
        if products.len() < FEWEST_CHANGES {
            let what = "the vol of vol of prices (counting changes between windows in which the price moves)";
            return Err(Error::TooFewValues { what, needed: FEWEST_CHANGES, given: products.len() });
        }
        Ok(root(mean_of_series(&products), 1.5 * self.steps_per_year / window as f64))
    }

    fn require(&self, what: &'static str, returns: usize) -> Result<(), Error> {
        let (needed, given) = (returns.saturating_add(1), self.log_returns.len() + 1);
        if given < needed { Err(Error::TooFewValues { what, needed, given }) } else { Ok(()) }
    }
}

/// The level and slope of one maturity's smile on one day.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct SkewObservation {
    /// The at-the-money vol.
    pub vol: f64,
    /// The slope of vol in log-strike there, or any fixed multiple of it.
    pub skew: f64,
}

/// The exponent in `dv ~ v^beta dZ`, from the skew's growing as `vol^(2 beta - 2)`: 0.5 is Heston, 1 is lognormal.
///
/// The observations are in order of date, and the error allows for neighbours being alike.
///
/// # Errors
/// [`Error::TooFewValues`] for under three observations, and [`Error::Parameter`] for a vol that is not positive, a
/// skew that is zero or changes sign, or vols that are all the same.
pub fn estimate_beta(observations: &[SkewObservation]) -> Result<Statistic, Error> {
    if observations.len() < 3 {
        return Err(Error::TooFewValues { what: "beta", needed: 3, given: observations.len() });
    }
    let sign = observations[0].skew.signum();
    let logs = observations.iter().map(|&SkewObservation { vol, skew }| {
        check::require("skew", skew, sign * skew > 0.0, "of one sign throughout, and not 0")?;
        Ok((check::positive("vol", vol)?.ln(), skew.abs().ln()))
    });
    let logs = logs.collect::<Result<Vec<(f64, f64)>, Error>>()?;
    let mean = |f: &dyn Fn(f64, f64) -> f64| logs.iter().map(|&(x, y)| f(x, y)).sum::<f64>() / logs.len() as f64;
    let (mean_x, mean_y) = (mean(&|x, _| x), mean(&|_, y| y));
    let spread = mean(&|x, _| (x - mean_x).powi(2));
    check::require("variance of log vol", spread, spread > 1e-20, "above 0: the vols must differ")?;
    let slope = mean(&|x, y| (x - mean_x) * (y - mean_y)) / spread;
    let scores: Vec<f64> = logs.iter().map(|(x, y)| (x - mean_x) * (y - mean_y - slope * (x - mean_x))).collect();
    Ok(Statistic {
        value: finite("beta", 1.0 + 0.5 * slope)?,
        std_error: 0.5 * mean_of_series(&scores).std_error / spread,
    })
}
