//! What a surface prices with no model: listed options, and variance swaps by their log strips.

use std::ops::RangeInclusive;
use std::sync::Arc;

use vol_bs::{Clock, OptionKind};
use vol_math::notice::Notice;
use vol_smile::{FlatSmile, Smile, Surface};

use super::engine::{Priced, ReturnOption, Variance};
use crate::fault::{Fault, Result};

/// A variance swap with more than this share from beyond the quotes gets a warning.
const MUCH_EXTRAPOLATED: f64 = 0.1;

/// The undiscounted price, per unit forward, at log-moneyness `k`.
pub(super) fn on_smile(smile: &dyn Smile, option: OptionKind, k: f64) -> Priced {
    let mut priced = Priced::exact(smile.price(option, k), "price on the smile");
    if smile.quoted_range().is_some_and(|range| !range.contains(&k)) {
        let text = "the strike is beyond the last quote, so the price rests on the fitted wing";
        priced.notices.push(Notice::warning("strike_beyond_quotes", text));
    }
    priced
}

/// `None` for an option that starts later.
pub(super) fn on_surface(surface: &dyn Surface, terms: ReturnOption) -> Result<Option<Priced>> {
    let smile = (terms.start == 0.0).then(|| surface.smile(terms.maturity)).transpose()?;
    Ok(smile.map(|smile| on_smile(&smile, terms.option, terms.k)))
}

/// The variance from today to a maturity, not annualised.
#[derive(Default)]
struct Strip {
    total_variance: f64,
    /// The part of it from beyond the quotes.
    extrapolated: f64,
}

/// As a [`Surface`], each smile is flat at its variance swap vol.
pub(super) struct Strips {
    surface: Arc<dyn Surface>,
    /// Between two of these maturities the swap is a blend of their strips, and before the first a share of its strip.
    listed: Vec<f64>,
}

impl Strips {
    /// As replication holds them, which agrees with the chain's variance curve.
    pub(super) fn of_listed_expiries(surface: &Arc<dyn Surface>) -> Self {
        Self { surface: surface.clone(), listed: surface.maturities() }
    }

    /// As a model has them, each from the smile of its own maturity.
    pub(super) fn of_each_smile(surface: &Arc<dyn Surface>) -> Self {
        Self { surface: surface.clone(), listed: Vec::new() }
    }

    pub(super) fn mean(&self, window: RangeInclusive<f64>) -> Result<Variance> {
        let (start, maturity) = window.into_inner();
        let (near, far) = (if start > 0.0 { self.to(start)? } else { Strip::default() }, self.to(maturity)?);
        let total_variance = far.total_variance - near.total_variance;
        if total_variance < 0.0 {
            let text = "the smiles give a negative forward variance there; use the flexible surface";
            return Err(Fault::input("negative_forward_variance", text));
        }
        let mut priced = Priced::exact(total_variance, "log strip");
        let share = ((far.extrapolated - near.extrapolated).abs() / total_variance).min(1.0);
        if share > MUCH_EXTRAPOLATED {
            let percent = 100.0 * share;
            let text = format!(
                "{percent:.0}% of the variance comes from beyond the last quote, so it rests on the fitted wings"
            );
            priced.notices.push(Notice::warning("rests_on_wings", text).with_figure("share", share));
        }
        Ok(Variance::mean(priced))
    }

    fn to(&self, maturity: f64) -> Result<Strip, vol_smile::Error> {
        let after = self.listed.partition_point(|&listed| listed < maturity);
        let parts = match self.listed.get(after) {
            Some(&far) => {
                let near = self.listed[..after].last().copied().unwrap_or(0.0);
                let clock = self.surface.clock();
                let [from, now, to] = [near, maturity, far].map(|time| clock.variance_time(time));
                vec![(near, (to - now) / (to - from)), (far, (now - from) / (to - from))]
            }
            None => vec![(maturity, 1.0)],
        };
        let mut sum = Strip::default();
        for (maturity, weight) in parts.into_iter().filter(|part| part.0 > 0.0) {
            let fair = vol_smile::variance_swap(&self.surface.smile(maturity)?)?;
            sum.total_variance += weight * maturity * fair.variance;
            sum.extrapolated += weight * maturity * fair.variance * fair.extrapolated_share;
        }
        Ok(sum)
    }
}

impl Surface for Strips {
    fn smile(&self, maturity: f64) -> Result<Arc<dyn Smile>, vol_smile::Error> {
        Ok(Arc::new(FlatSmile { maturity, vol: (self.to(maturity)?.total_variance / maturity).sqrt() }))
    }

    fn clock(&self) -> Clock {
        self.surface.clock()
    }
}
