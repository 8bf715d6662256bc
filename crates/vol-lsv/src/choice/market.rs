//! How far dynamics with no correction are from the market, by formulas.

use std::sync::Arc;

use vol_bs::{Moneyness, OptionKind, VIX_TENOR};
use vol_heston::{Heston, HestonParameters};
use vol_smile::{Smile, Surface};

use crate::behaviour::slope;
use crate::clock::money_variance;
use crate::dynamics::{GaussianFactor, mean_decay};
use crate::{Dynamics, Error, Markets, VixExpiry};

/// The index's maturities that are read, as far as the surface has quotes.
const MATURITIES: [f64; 5] = [1.0 / 12.0, 0.25, 0.5, 1.0, 2.0];
/// The strikes at which Heston's smiles are compared, in deviations.
const DEVIATIONS: [f64; 5] = [-2.0, -1.0, 0.0, 0.75, 1.5];
/// What counts as one unit of misfit: in the slope of total vol, in the log of an index vol, and in that of a VIX vol.
const SLOPE_UNIT: f64 = 0.03;
const INDEX_UNIT: f64 = 0.02;
const VIX_UNIT: f64 = 0.05;
/// The most VIX expiries that Heston's, which cost more, are compared at.
const HESTON_EXPIRIES: usize = 3;

struct IndexSmile {
    maturity: f64,
    slope: f64,
    /// The log-moneyness and the total variance of a few strikes.
    points: Vec<(f64, f64)>,
}

struct VixSmile {
    maturity: f64,
    /// Total variance at the money.
    variance: f64,
}

pub(super) struct Quotes {
    index: Vec<IndexSmile>,
    vix: Vec<VixSmile>,
}

/// The slope of total vol at the money, to first order in the vol of vol (Bergomi and Guyon).
fn first_order_slope(factors: &[GaussianFactor], maturity: f64) -> f64 {
    let part = |factor: &GaussianFactor| {
        let decay = factor.reversion * maturity;
        let shape = if decay < 1e-6 { 0.5 } else { (1.0 - mean_decay(factor.reversion, maturity)) / decay };
        factor.loadings[0] * shape
    };
    0.5 * maturity.sqrt() * factors.iter().map(part).sum::<f64>()
}

/// The variance of the log of the VIX, to first order.
fn vix_variance(factors: &[GaussianFactor], maturity: f64) -> f64 {
    let shared = |one: &GaussianFactor, other: &GaussianFactor| {
        let motions: f64 = one.loadings.iter().zip(&other.loadings).map(|(a, b)| a * b).sum();
        let in_window = mean_decay(one.reversion, VIX_TENOR) * mean_decay(other.reversion, VIX_TENOR);
        motions * in_window * maturity * mean_decay(one.reversion + other.reversion, maturity)
    };
    0.25 * factors.iter().flat_map(|one| factors.iter().map(move |other| shared(one, other))).sum::<f64>()
}

fn vol_miss(model: f64, market: f64, unit: f64) -> f64 {
    0.5 * (model.max(1e-4 * market) / market).ln() / unit
}

impl Quotes {
    pub(super) fn new(markets: &Markets) -> Result<Self, Error> {
        let last = markets.surface.maturities().last().copied().unwrap_or(f64::MAX);
        let mut maturities: Vec<f64> = MATURITIES.into_iter().filter(|&maturity| maturity <= last).collect();
        if maturities.len() < 2 {
            maturities = vec![0.5 * last, last];
        }
        let read = |maturity: f64| {
            let deviation = money_variance(&*markets.surface, maturity)?.sqrt();
            let smile: Arc<dyn Smile> = markets.surface.smile(maturity)?;
            let points = DEVIATIONS.map(|count| (count * deviation, smile.total_variance(count * deviation)));
            Ok(IndexSmile {
                maturity,
                slope: slope(&smile),
                points: points.into_iter().filter(|point| point.1 > 0.0).collect(),
            })
        };
        let any_fitted = markets.vix.iter().any(|expiry| expiry.fit_smile);
        let expiries = markets.vix.iter().filter(|expiry| expiry.fit_smile || !any_fitted);
        let vix =
            |expiry: &VixExpiry| VixSmile { maturity: expiry.maturity(), variance: expiry.smile.total_variance(0.0) };
        Ok(Self {
            index: maturities.into_iter().map(read).collect::<Result<_, Error>>()?,
            vix: expiries.map(vix).collect(),
        })
    }

    pub(super) fn residuals(&self, dynamics: &Dynamics) -> Option<Vec<f64>> {
        match dynamics {
            Dynamics::Heston(parameters) => self.heston(*parameters),
            Dynamics::Bergomi(_) | Dynamics::Gaussian(_) | Dynamics::LocalVol => {
                let factors = dynamics.gaussian_factors();
                let skew =
                    |smile: &IndexSmile| (first_order_slope(&factors, smile.maturity) - smile.slope) / SLOPE_UNIT;
                let vix = |smile: &VixSmile| vol_miss(vix_variance(&factors, smile.maturity), smile.variance, VIX_UNIT);
                Some(self.index.iter().map(skew).chain(self.vix.iter().map(vix)).collect())
            }
        }
    }

    fn heston(&self, parameters: HestonParameters) -> Option<Vec<f64>> {
        let (heston, mut residuals) = (Heston::new(parameters).ok()?, Vec::new());
        for IndexSmile { maturity, points, .. } in &self.index {
            let smile = Surface::smile(&heston, *maturity).ok()?;
            residuals.extend(points.iter().map(|&(k, market)| vol_miss(smile.total_variance(k), market, INDEX_UNIT)));
        }
        for smile in self.vix.iter().step_by(self.vix.len().div_ceil(HESTON_EXPIRIES).max(1)) {
            let vix = heston.vix(smile.maturity).ok()?;
            let price = vix.option(OptionKind::Call, vix.future()).ok()? / vix.future();
            residuals.push(vol_miss(Moneyness(0.0).implied_total_vol(price)?.powi(2), smile.variance, VIX_UNIT));
        }
        Some(residuals)
    }
}
