//! Surfaces that are made from another by moving its implied vols.

use std::ops::RangeInclusive;
use std::sync::Arc;

use vol_bs::{Clock, Moneyness};
use vol_smile::{Error, Smile, Surface};

use crate::fitted::GONE;
use crate::piecewise::along;

pub(super) type SharedSurface = Arc<dyn Surface>;

/// The share of a vol that no move takes away.
const LEAST_SHARE: f64 = 0.25;

/// A smile from its total vol at each log-moneyness.
struct ByTotalVol<F> {
    maturity: f64,
    quoted: Option<RangeInclusive<f64>>,
    total_vol: F,
}

impl<F: Fn(f64) -> f64 + Send + Sync> Smile for ByTotalVol<F> {
    fn maturity(&self) -> f64 {
        self.maturity
    }

    fn otm_price(&self, k: f64) -> f64 {
        let total_vol = if k.is_finite() { (self.total_vol)(k) } else { 0.0 };
        if total_vol > 0.0 { Moneyness(k).otm_price(total_vol) } else { 0.0 }
    }

    fn total_variance(&self, k: f64) -> f64 {
        (self.total_vol)(k).powi(2)
    }

    fn quoted_range(&self) -> Option<RangeInclusive<f64>> {
        self.quoted.clone()
    }
}

struct BySmiles<F> {
    maturities: Vec<f64>,
    clock: Clock,
    smile: F,
}

impl<F: Fn(f64) -> Result<Arc<dyn Smile>, Error> + Send + Sync> Surface for BySmiles<F> {
    fn smile(&self, maturity: f64) -> Result<Arc<dyn Smile>, Error> {
        (self.smile)(vol_math::check::maturity("maturity", maturity)?)
    }

    fn maturities(&self) -> Vec<f64> {
        self.maturities.clone()
    }

    fn clock(&self) -> Clock {
        self.clock.clone()
    }
}

/// `base` with `change` applied to each smile.
fn remade(
    base: &SharedSurface,
    change: impl Fn(Arc<dyn Smile>) -> Result<Arc<dyn Smile>, Error> + Send + Sync + 'static,
) -> SharedSurface {
    let (maturities, clock, base) = (base.maturities(), base.clock(), base.clone());
    Arc::new(BySmiles { maturities, clock, smile: move |maturity| change(base.smile(maturity)?) })
}

fn by_total_vol(like: &dyn Smile, total_vol: impl Fn(f64) -> f64 + Send + Sync + 'static) -> Arc<dyn Smile> {
    Arc::new(ByTotalVol { maturity: like.maturity(), quoted: like.quoted_range(), total_vol })
}

pub(super) fn total_vol(smile: &dyn Smile, k: f64) -> f64 {
    smile.total_variance(k).sqrt()
}

/// `total_vol` plus `change`. Where a smile has no price left to tell its vol by, it stays so.
fn floored(total_vol: f64, change: f64) -> f64 {
    if total_vol > 0.0 { (total_vol + change).max(LEAST_SHARE * total_vol) } else { 0.0 }
}

/// Adds to the vols of each smile what `shift` gives for it: a function of the strike, in at-the-money deviations, or
/// `None` for no change.
///
/// That is exact at the listed expiries. Between them the move accrues on the surface's clock, as a fit to the moved
/// quotes would have it.
pub(super) fn shifted<F: Fn(f64) -> f64 + Send + Sync + 'static>(
    base: &SharedSurface,
    shift: impl Fn(&dyn Smile) -> Option<F> + Send + Sync + 'static,
) -> SharedSurface {
    let clock = base.clock();
    let listed = [0.0].into_iter().chain(base.maturities());
    let listed: Vec<(f64, f64)> = listed.map(|maturity| (clock.variance_time(maturity), maturity)).collect();
    remade(base, move |smile| {
        let Some(shift) = shift(&smile) else { return Ok(smile) };
        let reading = clock.variance_time(smile.maturity());
        let years = along(&listed, reading) + (reading - listed[listed.len() - 1].0).max(0.0);
        let (root, deviation, old) = (years.sqrt(), total_vol(&smile, 0.0), smile.clone());
        Ok(by_total_vol(&smile, move |k| floored(total_vol(&old, k), root * shift(k / deviation))))
    })
}

/// Adds `by_maturity`, a line through points, times `by_strike` to the vols.
pub(super) fn tilted(
    base: &SharedSurface,
    by_maturity: Vec<(f64, f64)>,
    by_strike: impl Fn(f64) -> f64 + Copy + Send + Sync + 'static,
) -> SharedSurface {
    shifted(base, move |smile| {
        let size = along(&by_maturity, smile.maturity());
        (size != 0.0).then_some(move |z| size * by_strike(z))
    })
}

/// Keeps each strike's vol, while the log of the forward to each maturity grows by `growth` of it.
pub(super) fn by_strike(base: &SharedSurface, growth: impl Fn(f64) -> f64 + Send + Sync + 'static) -> SharedSurface {
    remade(base, move |smile| {
        let (growth, old) = (growth(smile.maturity()), smile.clone());
        Ok(by_total_vol(&smile, move |k| total_vol(&old, k + growth)))
    })
}

/// Takes out the share `rest` of the variance that accrues on `clock` up to `until`.
pub(super) fn resting(base: &SharedSurface, clock: Clock, until: f64, rest: f64) -> SharedSurface {
    remade(base, move |smile| {
        let [spell, whole] = [smile.maturity().min(until), smile.maturity()].map(|time| clock.variance_time(time));
        let (scale, old) = ((1.0 - rest * spell / whole).sqrt(), smile.clone());
        Ok(by_total_vol(&smile, move |k| scale * total_vol(&old, k)))
    })
}

/// The surface `years` later, with each expiry's vols unchanged in the trading time of `clock`.
pub(super) fn aged(base: &SharedSurface, clock: Clock, years: f64) -> SharedSurface {
    let maturities = base.maturities().into_iter().map(|maturity| maturity - years).filter(|&left| left > GONE);
    let rested = resting(base, clock, years, 1.0);
    let smile = move |maturity: f64| {
        let old = rested.smile((maturity + years).min(vol_math::check::MAX_MATURITY))?;
        Ok(Arc::new(ByTotalVol { maturity, quoted: old.quoted_range(), total_vol: move |k| total_vol(&old, k) }) as _)
    };
    Arc::new(BySmiles { maturities: maturities.collect(), clock: base.clock().after(years), smile })
}

/// A part of the change from one surface to another. The three make up the whole.
#[derive(Clone, Copy)]
pub(super) enum Part {
    /// The change at the money, at every strike.
    Level,
    /// That in the gap between the vols one deviation either side, in the shape of [`skew`](super::shapes::skew).
    Skew,
    /// The rest.
    Wings,
}

/// `from`, with one `part` of the change to `to`.
pub(super) fn towards(from: &SharedSurface, to: SharedSurface, part: Part) -> SharedSurface {
    remade(from, move |smile| {
        let (old, new, deviation) = (smile.clone(), to.smile(smile.maturity())?, total_vol(&smile, 0.0));
        let change = |k: f64| total_vol(&new, k) - total_vol(&old, k);
        let (level, skew) = (change(0.0), 0.5 * (change(-deviation) - change(deviation)));
        Ok(by_total_vol(&smile, move |k| {
            let skew = skew * super::shapes::skew(k / deviation);
            match part {
                Part::Level => floored(total_vol(&old, k), level),
                Part::Skew => floored(total_vol(&old, k), skew),
                Part::Wings => floored(total_vol(&new, k), -level - skew),
            }
        }))
    })
}
