//! The model's VIX beside the market's.

use std::ops::RangeInclusive;

use vol_math::notice::Notice;
use vol_smile::{Smile, SmileQuote};

use super::law::VixLaw;
use crate::VixExpiry;
use crate::inputs::POINTS;

/// The strikes that are judged, over the future.
const JUDGED: RangeInclusive<f64> = 0.75..=3.0;
/// With no quotes, this many strikes are judged, of those whose option is worth over [`LEAST_PRICE`] of the future.
const LADDER: usize = 25;
const LEAST_PRICE: f64 = 2e-4;
/// A miss in vol above this earns a warning, as does a basis this far from 1.
const MOST_MISS: f64 = 0.02;
const MOST_BASIS: f64 = 0.05;

/// The fit to one VIX expiry, measured on draws that the multipliers have not seen.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct VixFit {
    /// In years.
    pub maturity: f64,
    /// The market's future, in index points. The basis makes it the model's too.
    pub future: f64,
    /// The listed VIX over the root of the model's expected variance. It is 1 where the two markets agree on forward
    /// variance.
    pub basis: f64,
    /// Whether a multiplier was fitted to this smile. If not, the misses are of a prediction.
    pub smile_fitted: bool,
    /// The root mean square miss in the vol of the VIX, over strikes from 75% to 300% of the future.
    pub rms_miss: f64,
    /// The largest of those misses in size, model less market.
    pub worst_miss: f64,
    /// The two-sided quotes among those strikes.
    pub quotes: usize,
    /// How many of them the model prices from the bid to the ask.
    pub inside: usize,
    /// The model's smile. The error of its future is that of the basis.
    pub law: VixLaw,
}

impl VixFit {
    /// `law` is that of the root of expected variance, with no basis.
    pub(crate) fn new(expiry: &VixExpiry, law: VixLaw, smile_fitted: bool) -> Self {
        let is_judged = |quote: &&SmileQuote| quote.bid > 0.0 && JUDGED.contains(&quote.k.exp());
        let quotes: Vec<&SmileQuote> = expiry.quotes.iter().filter(is_judged).collect();
        let mut ks: Vec<f64> = quotes.iter().map(|quote| quote.k).collect();
        if ks.is_empty() {
            let (low, high) = (JUDGED.start().ln(), JUDGED.end().ln());
            let ladder = (0..LADDER).map(|rung| low + (high - low) * rung as f64 / (LADDER - 1) as f64);
            ks = ladder.filter(|&k| expiry.smile.otm_price(k) > LEAST_PRICE).chain([0.0]).collect();
        }
        let misses: Vec<f64> = ks.iter().map(|&k| law.vol(k) - expiry.smile.vol(k)).collect();
        let basis = expiry.future / law.future().value();
        Self {
            maturity: expiry.maturity(),
            future: expiry.future,
            basis,
            smile_fitted,
            rms_miss: (misses.iter().map(|miss| miss * miss).sum::<f64>() / misses.len() as f64).sqrt(),
            worst_miss: misses.iter().copied().max_by(|a, b| a.abs().total_cmp(&b.abs())).unwrap_or(0.0),
            quotes: quotes.len(),
            inside: quotes.iter().filter(|quote| (quote.bid..=quote.ask).contains(&law.otm_price(quote.k))).count(),
            law: law.scaled(basis),
        }
    }
}

fn basis_notice(fits: &[VixFit]) -> Option<Notice> {
    let gap = |fit: &&VixFit| (fit.basis - 1.0).abs();
    let worst = fits.iter().max_by(|a, b| gap(a).total_cmp(&gap(b)))?;
    let (low, high) =
        fits.iter().fold((f64::MAX, 0.0_f64), |(low, high), fit| (low.min(fit.basis), high.max(fit.basis)));
    let points = worst.future * (1.0 - worst.basis.recip());
    let text = format!(
        "the listed VIX is from {low:.3} to {high:.3} times the root of the forward variance that the index's options \
         give, and furthest at {:.3} years, by {points:+.2} points; no model without that basis fits both markets",
        worst.maturity
    );
    let notice = if gap(&worst) > MOST_BASIS { Notice::warning } else { Notice::info }("vix_basis", text);
    Some(notice.with_effect(points / POINTS).with_figure("maturity", worst.maturity).with_figure("basis", worst.basis))
}

fn smile_notice(fits: &[VixFit]) -> Option<Notice> {
    let missed = || fits.iter().filter(|fit| fit.smile_fitted && fit.rms_miss > MOST_MISS);
    let worst = missed().max_by(|a, b| a.rms_miss.total_cmp(&b.rms_miss))?;
    let text = format!(
        "these dynamics admit no joint fit of the index and the VIX at {} of the VIX's expiries: with the index held, \
         the VIX smile at {:.3} years is missed by {:.1} vol points rms and {:.1} at worst",
        missed().count(),
        worst.maturity,
        100.0 * worst.rms_miss,
        100.0 * worst.worst_miss.abs()
    );
    Some(
        Notice::warning("no_joint_fit", text)
            .with_figure("maturity", worst.maturity)
            .with_figure("rms", worst.rms_miss),
    )
}

pub(crate) fn notices(fits: &[VixFit]) -> impl Iterator<Item = Notice> {
    smile_notice(fits).into_iter().chain(basis_notice(fits))
}
