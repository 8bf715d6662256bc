//! The five parameters of an SVI smile, and its formula.

use crate::smile::Shape;

/// Raw SVI: the total variance at `k` is `a + b (rho (k - m) + sqrt((k - m)² + sigma²))`.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct SviParameters {
    /// Years to expiry.
    pub maturity: f64,
    /// The level, such that the least total variance is positive.
    pub a: f64,
    /// The mean slope of the wings; at least 0, and such that neither is steeper than Lee's bound of 2.
    pub b: f64,
    /// The tilt, from -1 to 1.
    pub rho: f64,
    /// The log-moneyness of the bend.
    pub m: f64,
    /// The width of the bend; positive.
    pub sigma: f64,
}

/// The least value of Durrleman's `g`, the density over the lognormal density of a strike's own vol.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct LeastDensityRatio {
    /// The log-moneyness at which it is least.
    pub k: f64,
    /// The ratio; negative if there is butterfly arbitrage.
    pub ratio: f64,
}

impl SviParameters {
    pub(super) fn shape(&self, k: f64) -> Shape {
        let Self { a, b, rho, m, sigma, .. } = *self;
        let root = ((k - m).powi(2) + sigma * sigma).sqrt();
        let curvature = b * sigma * sigma / root.powi(3);
        Shape { k, level: a + b * (rho * (k - m) + root), slope: b * (rho + (k - m) / root), curvature }
    }

    /// `2 count + 1` strikes, closest at the bend, out to a log-moneyness of about ±100.
    pub(super) fn probes(&self, count: i32) -> impl Iterator<Item = f64> + use<> {
        let Self { m, sigma, .. } = *self;
        let width = sigma.min(self.shape(0.0).level.sqrt());
        let step = ((100.0 + m.abs()) / width).asinh() / f64::from(count);
        (-count..=count).map(move |i| m + width * (step * f64::from(i)).sinh())
    }

    pub(super) fn least_density_ratio(&self) -> LeastDensityRatio {
        let at = |k: f64| LeastDensityRatio { k, ratio: self.shape(k).density_ratio() };
        let lower = |a: LeastDensityRatio, b: LeastDensityRatio| if b.ratio < a.ratio { b } else { a };
        let mut least = self.probes(1000).map(at).fold(at(0.0), lower);
        let mut step = 0.02 * (least.k - self.m).hypot(self.sigma);
        for _ in 0..25 {
            least = [least.k - step, least.k + step].map(at).into_iter().fold(least, lower);
            step *= 0.5;
        }
        least
    }
}
