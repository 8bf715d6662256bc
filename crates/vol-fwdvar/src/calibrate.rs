//! Fits of the two-factor model: its factors to vols of vol, and its spot correlations to the term skew.

use std::ops::RangeInclusive;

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

/// What a miss in a vol of vol counts for against one in a skew: five points of the one weigh as half a point of the other.
const VOL_OF_VOL_WEIGHT: f64 = 0.1;
/// The weight of a move from the starting parameters. It settles what the targets leave open, and bends the fit by far
/// less than a bid-ask.
pub(crate) const PULL: f64 = 3e-4;
pub(crate) const MAX_CORRELATION: f64 = 0.99;
/// Equation (4.4) is fitted, corrected by simulation, and fitted again, this many times.
const CORRECTIONS: usize = 5;
const PATHS_A_CORRECTION: u64 = 1 << 16;

/// A coordinate of the search. Its place here is its place in a list of all seven values.
#[derive(Clone, Copy, PartialEq)]
enum Axis {
    Omega,
    K1,
    Theta,
    K2,
    RhoSx,
    Chi,
    Rho,
}

const VOL_OF_VOL: [Axis; 4] = [Axis::Omega, Axis::K1, Axis::Theta, Axis::K2];
const CORRELATIONS: [Axis; 2] = [Axis::RhoSx, Axis::Chi];
const EVERYTHING: [Axis; 7] = [Axis::Omega, Axis::K1, Axis::Theta, Axis::K2, Axis::RhoSx, Axis::Chi, Axis::Rho];
const ONE_FACTOR: [Axis; 3] = [Axis::Omega, Axis::K1, Axis::RhoSx];
/// A search by the logarithm starts no lower than this.
const LEAST_START: f64 = 1e-3;

impl Axis {
    /// The least and the most of a positive parameter, which is searched by its logarithm. None for a correlation.
    fn positive_range(self) -> Option<(f64, f64)> {
        match self {
            Self::Omega => Some((0.01, 19.99)),
            Self::K1 => Some((0.01, 100.0)),
            Self::Theta => Some((0.001, 9.99)),
            Self::K2 => Some((0.01, 20.0)),
            Self::RhoSx | Self::Chi | Self::Rho => None,
        }
    }

    fn bound(self) -> RangeInclusive<f64> {
        self.positive_range().map_or(-MAX_CORRELATION..=MAX_CORRELATION, |(low, high)| low.ln()..=high.ln())
    }

    fn coordinate(self, value: f64) -> f64 {
        if self.positive_range().is_some() { value.max(LEAST_START).ln() } else { value }
    }

    fn value(self, coordinate: f64) -> f64 {
        if self.positive_range().is_some() { coordinate.exp() } else { coordinate }
    }
}

impl Bergomi {
    /// The model whose `omega`, `theta`, `k1` and `k2` fit `targets` by least squares, starting from this one's. Where
    /// the targets leave a parameter open it stays near its start. A one-factor model stays one.
    ///
    /// # Errors
    /// [`Error::Parameter`] for no target or one out of range, and [`Error::Unsupported`] for the N-factor model.
    pub fn fit_vol_of_vol(&self, targets: &[VolOfVolTarget]) -> Result<Self, Error> {
        check::within("number of vol of vol targets", targets.len() as f64, 1.0..=1000.0)?;
        self.fit(&VOL_OF_VOL, targets, &[])
    }

    /// The model whose spot correlations fit `targets` by least squares. Equation (4.4) is only first order, so it is
    /// corrected by simulation on fixed draws. The skew of a period is not changed. Errors as
    /// [`fit_vol_of_vol`](Self::fit_vol_of_vol).
    pub fn fit_term_skew(&self, targets: &[SkewTarget]) -> Result<Self, Error> {
        check::within("number of skew targets", targets.len() as f64, 1.0..=100.0)?;
        self.fit(&CORRELATIONS, &[], targets)
    }

    /// The model whose factors, `rho` included, fit both kinds of target at once, with a miss in a skew counting ten
    /// times one in a vol of vol. It is for a market whose skew needs more vol of vol than its VIX options show, and
    /// is best started from the two separate fits. Errors as [`fit_vol_of_vol`](Self::fit_vol_of_vol).
    pub fn fit_jointly(&self, vols: &[VolOfVolTarget], skews: &[SkewTarget]) -> Result<Self, Error> {
        check::within("number of vol of vol targets", vols.len() as f64, 1.0..=1000.0)?;
        check::within("number of skew targets", skews.len() as f64, 1.0..=100.0)?;
        self.fit(&EVERYTHING, vols, skews)
    }

    fn fit(&self, free: &[Axis], vols: &[VolOfVolTarget], skews: &[SkewTarget]) -> Result<Self, Error> {
        let Factors::Two(first) = *self.factors() else {
            return Err(Error::Unsupported("only the one-factor and two-factor models can be calibrated"));
        };
        for target in vols {
            check::positive("vol of vol", check::vol("vol of vol", target.vol())?)?;
            target.in_model(self)?;
        }
        skews.iter().try_for_each(|target| check::within("skew", target.skew, -1.0..=1.0).map(drop))?;
        let free: Vec<Axis> =
            free.iter().copied().filter(|axis| first.theta > 0.0 || ONE_FACTOR.contains(axis)).collect();
        let values = [first.omega, first.k1, first.theta, first.k2, first.rho_sx, first.chi(), first.rho];
        let start: Vec<f64> = free.iter().map(|&axis| axis.coordinate(values[axis as usize])).collect();
        let bounds: Vec<_> = free.iter().copied().map(Axis::bound).collect();
        let model = |x: &[f64]| {
            let mut values = values;
            free.iter().zip(x).for_each(|(&axis, &x)| values[axis as usize] = axis.value(x));
            let [omega, k1, theta, k2, rho_sx, chi, rho] = values;
            let factors = TwoFactor { omega, theta, k1, k2, rho, rho_sx, rho_sy: first.rho_sy };
            self.with_factors(if free.contains(&Axis::RhoSx) { factors.with_chi(chi) } else { factors })
        };
        let mut settings = Settings::default();
        (settings.tolerance, settings.difference_step) = (1e-7, 1e-5);
        let (mut x, paths) = (start.clone(), vol_mc::Settings::paths(PATHS_A_CORRECTION));
        for _ in 0..if skews.is_empty() { 1 } else { CORRECTIONS } {
            let latest = model(&x)?;
            let aim = |target: &SkewTarget| {
                let defect = latest.skew(target.maturity, &paths)?.value() - latest.term_skew(target.maturity)?.total();
                Ok((target.maturity, target.skew - defect))
            };
            let aims: Vec<(f64, f64)> = skews.iter().map(aim).collect::<Result<_, Error>>()?;
            let mut misses = |x: &[f64]| {
                let model = model(x).ok()?;
                let in_vols =
                    vols.iter().map(|target| Some(VOL_OF_VOL_WEIGHT * (target.in_model(&model).ok()? - target.vol())));
                let in_skews = aims.iter().map(|&(maturity, aim)| Some(model.term_skew(maturity).ok()?.total() - aim));
                in_vols.chain(in_skews).chain(x.iter().zip(&start).map(|(x, start)| Some(PULL * (x - start)))).collect()
            };
            let best = least_squares::minimise(&mut misses, &x, &bounds, settings);
            x = best.ok_or_else(|| Error::Numerical("the targets cannot be fitted from these parameters".into()))?.x;
        }
        model(&x)
    }
}
