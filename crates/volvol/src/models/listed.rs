//! What a surface prices with no model: listed options, and variance swaps by their log strips.

use std::ops::RangeInclusive;

use vol_bs::OptionKind;
use vol_math::notice::Notice;
use vol_smile::{Smile, Surface};

use super::engine::{Priced, ReturnOption, Variance};
use super::strips::{Strip, Strips};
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

impl Strips {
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
}
