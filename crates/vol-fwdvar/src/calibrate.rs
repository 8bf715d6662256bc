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
const PULL: f64 = 3e-4;
const MAX_CORRELATION: f64 = 0.99;
/// Equation (4.4) is fitted, corrected by simulation, and fitted again, this many times.
const CORRECTIONS: usize = 5;
const PATHS_A_CORRECTION: u64 = 1 << 16;

/// The coordinates of the search: the logs of `omega`, `k1`, `theta` and `k2`, then `rho_sx`, `chi` and `rho`.
type Point = [f64; 7];

const VOL_OF_VOL: [usize; 4] = [0, 1, 2, 3];
const CORRELATIONS: [usize; 2] = [4, 5];
const EVERYTHING: [usize; 7] = [0, 1, 2, 3, 4, 5, 6];
const ONE_FACTOR: [usize; 3] = [0, 1, 4];

fn bound(coordinate: usize) -> RangeInclusive<f64> {
    let logs: [(f64, f64); 4] = [(0.01, 19.99), (0.01, 100.0), (0.001, 9.99), (0.01, 20.0)];
    logs.get(coordinate).map_or(-MAX_CORRELATION..=MAX_CORRELATION, |(low, high)| low.ln()..=high.ln())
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

    fn fit(&self, free: &[usize], vols: &[VolOfVolTarget], skews: &[SkewTarget]) -> Result<Self, Error> {
        let Factors::Two(first) = *self.factors() else {
            return Err(Error::Unsupported("only the one-factor and two-factor models can be calibrated"));
        };
        for target in vols {
            check::positive("vol of vol", check::vol("vol of vol", target.vol())?)?;
            target.in_model(self)?;
        }
        skews.iter().try_for_each(|target| check::within("skew", target.skew, -1.0..=1.0).map(drop))?;
        let free: Vec<usize> =
            free.iter().copied().filter(|index| first.theta > 0.0 || ONE_FACTOR.contains(index)).collect();
        let values: Point = [first.omega, first.k1, first.theta, first.k2, first.rho_sx, first.chi(), first.rho];
        let start: Vec<f64> =
            free.iter().map(|&index| if index < 4 { values[index].max(1e-3).ln() } else { values[index] }).collect();
        let bounds: Vec<_> = free.iter().copied().map(bound).collect();
        let model = |x: &[f64]| {
            let mut values = values;
            free.iter().zip(x).for_each(|(&index, &x)| values[index] = if index < 4 { x.exp() } else { x });
            let [omega, k1, theta, k2, rho_sx, chi, rho] = values;
            let factors = TwoFactor { omega, theta, k1, k2, rho, rho_sx, rho_sy: first.rho_sy };
            self.with_factors(if free.contains(&4) { factors.with_chi(chi) } else { factors })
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
