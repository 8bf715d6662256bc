//! Fits of the two-factor model: its factors to vols of vol, and its spot correlations to the term skew.

use vol_math::check;
use vol_math::least_squares::{self, Settings};

use crate::{Bergomi, Error, Factors, TwoFactor};

/// A vol of vol to fit.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum VolOfVolTarget {
    /// The Black vol of an at-the-money VIX option.
    Vix {
        /// Years to the option's expiry.
        maturity: f64,
        /// Its vol.
        vol: f64,
    },
    /// What [`Bergomi::vol_of_vol`] gives for the window from `horizon` to `horizon + tenor`.
    VarianceSwap {
        /// The years over which the vol's move is measured.
        horizon: f64,
        /// The years that the variance swap covers.
        tenor: f64,
        /// The vol of the variance swap vol.
        vol: f64,
    },
}

impl VolOfVolTarget {
    /// The vol to fit.
    pub fn vol(&self) -> f64 {
        let (Self::Vix { vol, .. } | Self::VarianceSwap { vol, .. }) = *self;
        vol
    }

    /// What `model` gives in its place. Errors as [`Bergomi::vix`] and [`Bergomi::vol_of_vol`].
    pub fn in_model(&self, model: &Bergomi) -> Result<f64, Error> {
        match *self {
            Self::Vix { maturity, .. } => model.vix(maturity).and_then(|vix| vix.vol(vix.future())),
            Self::VarianceSwap { horizon, tenor, .. } => Ok(model.vol_of_vol(horizon..=horizon + tenor)?.value()),
        }
    }
}

/// A vanilla skew to fit.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct SkewTarget {
    /// Years to expiry.
    pub maturity: f64,
    /// The vol at 95% of the forward less that at 105%.
    pub skew: f64,
}

/// The weight, against a miss in vol, of a relative move from the starting parameters. It settles what the targets
/// leave open, and bends the fit by well under a vol point.
const PULL: f64 = 0.003;
const MAX_CORRELATION: f64 = 0.99;
const PATHS_A_TRIAL: u64 = 1 << 15;

impl Bergomi {
    fn two_factor(&self) -> Result<TwoFactor, Error> {
        match self.factors() {
            Factors::Two(factors) => Ok(*factors),
            Factors::N(_) => Err(Error::Unsupported("only the one-factor and two-factor models can be calibrated")),
        }
    }

    /// The model whose `omega`, `theta`, `k1` and `k2` fit `targets` by least squares, starting from this one's. Where
    /// the targets leave a parameter open it stays near its start. A one-factor model stays one.
    ///
    /// # Errors
    /// [`Error::Parameter`] for no target or one out of range, and [`Error::Unsupported`] for the N-factor model.
    pub fn fit_vol_of_vol(&self, targets: &[VolOfVolTarget]) -> Result<Self, Error> {
        check::within("number of vol of vol targets", targets.len() as f64, 1.0..=1000.0)?;
        for target in targets {
            check::positive("vol of vol", check::vol("vol of vol", target.vol())?)?;
            target.in_model(self)?;
        }
        let first = self.two_factor()?;
        let start = [first.omega, first.k1, first.theta, first.k2].map(|value| value.max(1e-3).ln());
        let bounds = [(0.01, 20.0), (0.01, 100.0), (0.001, 10.0), (0.01, 20.0)]
            .map(|(low, high): (f64, f64)| low.ln()..=high.ln() - 1e-12);
        let free = if first.theta == 0.0 { 2 } else { 4 };
        let model = |x: &[f64]| {
            let at = |index: usize, fixed: f64| x.get(index).map_or(fixed, |log| log.exp());
            self.with_factors(TwoFactor {
                omega: at(0, 0.0),
                k1: at(1, 0.0),
                theta: at(2, 0.0),
                k2: at(3, first.k2),
                ..first
            })
        };
        let mut misses = |x: &[f64]| {
            let model = model(x).ok()?;
            let pulls = x.iter().zip(start).map(|(x, start)| Some(PULL * (x - start)));
            targets.iter().map(|target| Some(target.in_model(&model).ok()? - target.vol())).chain(pulls).collect()
        };
        let mut settings = Settings::default();
        (settings.tolerance, settings.difference_step) = (1e-8, 1e-5);
        let best = least_squares::minimise(&mut misses, &start[..free], &bounds[..free], settings);
        model(&best.ok_or_else(|| Error::Numerical("the vol of vol cannot be fitted from these parameters".into()))?.x)
    }

    /// The model whose spot correlations fit `targets` by least squares. The skews are simulated on fixed draws, since
    /// equation (4.4) is only first order. The skew of a period is not changed.
    ///
    /// # Errors
    /// [`Error::Parameter`] for no target or one out of range, and [`Error::Unsupported`] for the N-factor model.
    pub fn fit_term_skew(&self, targets: &[SkewTarget]) -> Result<Self, Error> {
        check::within("number of skew targets", targets.len() as f64, 1.0..=100.0)?;
        let paths = vol_mc::Settings::paths(PATHS_A_TRIAL);
        for target in targets {
            check::within("skew", target.skew, -1.0..=1.0)?;
            check::maturity("maturity", target.maturity)?;
        }
        let first = self.two_factor()?;
        let start = [first.rho_sx, first.chi()];
        let model = |x: &[f64]| self.with_factors(TwoFactor { rho_sx: x[0], ..first }.with_chi(x[1]));
        let mut misses = |x: &[f64]| {
            let model = model(x).ok()?;
            let pulls = x.iter().zip(start).map(|(x, start)| Some(0.1 * PULL * (x - start)));
            targets
                .iter()
                .map(|target| Some(model.skew(target.maturity, &paths).ok()?.value() - target.skew))
                .chain(pulls)
                .collect()
        };
        let mut settings = Settings::default();
        (settings.tolerance, settings.difference_step, settings.max_iterations) = (1e-3, 1e-2, 12);
        let bound = -MAX_CORRELATION..=MAX_CORRELATION;
        let best = least_squares::minimise(&mut misses, &start, &[bound.clone(), bound], settings);
        model(
            &best.ok_or_else(|| Error::Numerical("the term skew cannot be simulated from these parameters".into()))?.x,
        )
    }
}
