//! The fit of rough Bergomi's three parameters to vanillas, by simulation on fixed draws, and to VIX options.

use std::ops::RangeInclusive;

use vol_math::check;
use vol_math::least_squares;
use vol_mc::Settings;

use super::model::{HURST_RANGE, MAX_ETA, RoughBergomi, RoughParameters};
use crate::Error;
use crate::implied::{SKEW_STRIKES, vanilla_vols};

const MAX_TARGETS: f64 = 2000.0;
/// What a miss in a VIX vol counts for against one in the index's: five points of the one weigh as half a point.
const VIX_WEIGHT: f64 = 0.1;
/// The weight of a move from the starting parameters, which settles what the targets leave open.
const PULL: f64 = 3e-4;
const MAX_CORRELATION: f64 = 0.99;
const MIN_ETA: f64 = 0.01;
/// The search runs on few paths and coarse steps. Its vols are corrected by a finer run, and it is repeated.
const SEARCH_PATHS: u64 = 1 << 13;
const SEARCH_STEPS_A_YEAR: u32 = 63;
const CORRECTIONS: usize = 2;
const FINE_PATHS: u64 = 1 << 16;
/// The seed of the run that measures the misses, whose draws the fit has not seen.
const UNSEEN_SEED: u64 = 0x5EED;

/// A market figure to fit. Maturities are in years.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum RoughTarget {
    /// The implied vol of a vanilla.
    Vol {
        /// Its expiry.
        maturity: f64,
        /// Its log-moneyness.
        k: f64,
        /// Its vol.
        vol: f64,
    },
    /// The vol at 95% of the forward less that at 105%.
    Skew {
        /// The expiry.
        maturity: f64,
        /// The difference of the vols.
        skew: f64,
    },
    /// The Black vol of an at-the-money VIX option.
    Vix {
        /// Its expiry.
        maturity: f64,
        /// Its vol.
        vol: f64,
    },
}

impl RoughTarget {
    fn quoted(&self) -> f64 {
        let (Self::Vol { vol: quoted, .. } | Self::Skew { skew: quoted, .. } | Self::Vix { vol: quoted, .. }) = *self;
        quoted
    }

    fn check(&self) -> Result<(), Error> {
        let (Self::Vol { maturity, .. } | Self::Skew { maturity, .. } | Self::Vix { maturity, .. }) = *self;
        check::maturity("maturity", maturity)?;
        match *self {
            Self::Vol { vol, .. } | Self::Vix { vol, .. } => check::positive("vol", check::vol("vol", vol)?)?,
            Self::Skew { skew, .. } => check::within("skew", skew, -1.0..=1.0)?,
        };
        Ok(())
    }

    /// The maturity and log-moneyness of each vanilla that it needs.
    fn vanillas(&self) -> Vec<(f64, f64)> {
        match *self {
            Self::Vol { maturity, k, .. } => vec![(maturity, k)],
            Self::Skew { maturity, .. } => SKEW_STRIKES.map(|strike| (maturity, strike.ln())).into(),
            Self::Vix { .. } => Vec::new(),
        }
    }

    /// Each kind counts by its root mean square, however many of it there are.
    fn weight(&self, all: &[Self]) -> f64 {
        let alike = all.iter().filter(|other| std::mem::discriminant(*other) == std::mem::discriminant(self)).count();
        let of_kind = if matches!(self, Self::Vix { .. }) { VIX_WEIGHT } else { 1.0 };
        of_kind / (alike as f64).sqrt()
    }
}

/// One of the [`RoughParameters`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum RoughParameter {
    /// [`RoughParameters::hurst`].
    Hurst,
    /// [`RoughParameters::eta`].
    Eta,
    /// [`RoughParameters::rho`].
    Rho,
}

impl RoughParameter {
    fn range(self) -> RangeInclusive<f64> {
        match self {
            Self::Hurst => HURST_RANGE,
            Self::Eta => MIN_ETA..=MAX_ETA,
            Self::Rho => -MAX_CORRELATION..=MAX_CORRELATION,
        }
    }

    fn of(self, parameters: &mut RoughParameters) -> &mut f64 {
        match self {
            Self::Hurst => &mut parameters.hurst,
            Self::Eta => &mut parameters.eta,
            Self::Rho => &mut parameters.rho,
        }
    }
}

/// A calibrated [`RoughBergomi`] and its misfit.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct RoughFit {
    /// The best model found.
    pub model: RoughBergomi,
    /// Model less market at each target, in the order given, on draws that the fit has not seen.
    pub errors: Vec<f64>,
    /// The fitted parameters that ended on a bound.
    pub at_bounds: Vec<RoughParameter>,
}

impl RoughBergomi {
    /// The model on this curve that fits `targets` by least squares, starting from this one's parameters and keeping
    /// those `held`. What the targets leave open stays near its start.
    ///
    /// Skews fix `hurst` and the product of `eta` and `rho`; vols across strikes or VIX vols part those two. Each kind
    /// of target counts by its root mean square miss, and a VIX vol for a tenth.
    ///
    /// # Errors
    /// [`Error::Parameter`] for no target, more than 2000, or one out of range, and [`Error::Numerical`] if no model
    /// near the start prices them.
    pub fn fit(&self, targets: &[RoughTarget], held: &[RoughParameter]) -> Result<RoughFit, Error> {
        check::within("number of targets", targets.len() as f64, 1.0..=MAX_TARGETS)?;
        targets.iter().try_for_each(RoughTarget::check)?;
        let mut free = vec![RoughParameter::Hurst, RoughParameter::Eta, RoughParameter::Rho];
        free.retain(|parameter| !held.contains(parameter));
        let start: Vec<f64> = free.iter().map(|parameter| *parameter.of(&mut self.parameters())).collect();
        let ranges: Vec<_> = free.iter().map(|parameter| parameter.range()).collect();
        let weights: Vec<f64> = targets.iter().map(|target| target.weight(targets)).collect();
        let model = |x: &[f64]| {
            let mut parameters = self.parameters();
            free.iter().zip(x).for_each(|(parameter, &value)| *parameter.of(&mut parameters) = value);
            self.with_parameters(parameters)
        };
        let coarse = |x: &[f64]| {
            model(x)?.with_steps_per_year(SEARCH_STEPS_A_YEAR)?.misses(targets, &Settings::paths(SEARCH_PATHS))
        };
        let mut settings = least_squares::Settings::default();
        (settings.max_iterations, settings.tolerance, settings.difference_step) = (25, 1e-3, 5e-3);
        let (mut x, mut defects) = (start.clone(), vec![0.0; targets.len()]);
        coarse(&x)?;
        for round in (0..=CORRECTIONS).filter(|_| !free.is_empty()) {
            if round > 0 {
                let fine = model(&x)?.misses(targets, &Settings::paths(FINE_PATHS))?;
                defects = fine.iter().zip(coarse(&x)?).map(|(fine, coarse)| fine - coarse).collect();
            }
            let mut residuals = |x: &[f64]| {
                let misses = coarse(x).ok()?;
                let weighted = (0..targets.len()).map(|i| weights[i] * (misses[i] + defects[i]));
                Some(weighted.chain(x.iter().zip(&start).map(|(x, start)| PULL * (x - start))).collect())
            };
            let best = least_squares::minimise(&mut residuals, &x, &ranges, settings);
            x = best.ok_or_else(|| Error::Numerical("the targets cannot be fitted from these parameters".into()))?.x;
        }
        let model = model(&x)?;
        let errors = model.misses(targets, &Settings::paths(FINE_PATHS).with_seed(UNSEEN_SEED))?;
        let is_pinned = |&i: &usize| x[i] == *ranges[i].start() || x[i] == *ranges[i].end();
        Ok(RoughFit { model, errors, at_bounds: (0..free.len()).filter(is_pinned).map(|i| free[i]).collect() })
    }

    /// Model less market at each target, with all vanillas on one set of paths.
    fn misses(&self, targets: &[RoughTarget], settings: &Settings) -> Result<Vec<f64>, Error> {
        let vanillas: Vec<(f64, f64)> = targets.iter().flat_map(RoughTarget::vanillas).collect();
        let mut vols = vanilla_vols(self, &vanillas, settings)?.into_iter();
        let mut next_vol = || vols.next().unwrap_or(0.0);
        let miss = |target: &RoughTarget| {
            let in_model = match *target {
                RoughTarget::Vol { .. } => next_vol(),
                RoughTarget::Skew { .. } => next_vol() - next_vol(),
                RoughTarget::Vix { maturity, .. } => self.vix(maturity).and_then(|vix| vix.vol(vix.future()))?,
            };
            Ok(in_model - target.quoted())
        };
        targets.iter().map(miss).collect()
    }
}
