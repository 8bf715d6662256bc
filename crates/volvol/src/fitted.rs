//! A chain with its surface.

use std::sync::Arc;

use rayon::prelude::*;
use vol_bs::{VarianceCurve, VariancePoint};
use vol_market::{Chain, OtmQuote, Quote, Slice};
use vol_math::notice::{Notice, Notices};
use vol_smile::{
    FairVariance, FlexibleSurface, InterpolatedSurface, Smile, SmileQuote, SmileQuotes, Ssvi, Surface, Svi,
    check_calendars, variance_swap,
};

use crate::Error;

/// The share of a variance swap from beyond the quotes above which it is more a guess than a price.
const MOST_EXTRAPOLATED: f64 = 0.1;
/// The share of an expiry's quotes that a fit may miss without a warning.
const MOST_MISSED: f64 = 0.1;
/// How near in vol a fit must be to a quote that has no spread to be inside.
const VOL_TOLERANCE: f64 = 1e-3;

/// The family of smiles to fit.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum SurfaceKind {
    /// Inside the bid-ask and free of arbitrage: [`FlexibleSurface`].
    #[default]
    Flexible,
    /// Five parameters an expiry: [`Svi`]. Free of butterfly arbitrage at the expiries, but they may cross.
    Svi,
    /// Three parameters and the at-the-money vols: [`Ssvi`]. Free of arbitrage, and furthest from the quotes.
    Ssvi,
}

/// A quote beside its fitted price.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct FittedQuote {
    /// The quote.
    pub quote: Quote,
    /// The smile's price, in the quote's unit.
    pub fit: f64,
    /// Whether that is from the bid to the ask or, for a quote with no spread, within 0.1 vol points of it.
    pub inside: bool,
}

/// One root and expiry of a [`FittedChain`].
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct FittedSlice {
    /// The market: dates, forward, discount and quotes.
    pub slice: Slice,
    /// The fitted smile.
    pub smile: Arc<dyn Smile>,
    /// Each of the slice's quotes with its fit.
    pub quotes: Vec<FittedQuote>,
    /// The variance swap by the log strip.
    pub variance_swap: FairVariance,
}

impl FittedSlice {
    fn new(slice: &Slice, smile: Arc<dyn Smile>) -> Result<Self, Error> {
        let fitted = |quote: &Quote| {
            let OtmQuote { k, bid, .. } = slice.normalised(quote);
            let fit = slice.quoted_price(quote, smile.otm_price(k));
            let near = |total_vol: f64| (total_vol / slice.maturity.sqrt() - smile.vol(k)).abs() <= VOL_TOLERANCE;
            let inside = (quote.bid..=quote.ask).contains(&fit)
                || quote.bid == quote.ask && vol_bs::Moneyness(k).implied_total_vol(bid).is_some_and(near);
            FittedQuote { quote: *quote, fit, inside }
        };
        let quotes = slice.quotes.iter().map(fitted).collect();
        let variance_swap = variance_swap(&smile).map_err(|error| Error::from(error).at(slice.label()))?;
        Ok(Self { slice: slice.clone(), smile, quotes, variance_swap })
    }

    /// The share of the two-sided quotes that are fitted [inside](FittedQuote::inside) the bid-ask.
    pub fn inside_share(&self) -> f64 {
        let two_sided = || self.quotes.iter().filter(|fitted| fitted.quote.is_two_sided());
        two_sided().filter(|fitted| fitted.inside).count() as f64 / two_sided().count().max(1) as f64
    }

    /// Whether over a tenth of the variance swap comes from beyond the quotes, so that it rests on the fitted wings.
    pub fn is_thin(&self) -> bool {
        self.variance_swap.extrapolated_share > MOST_EXTRAPOLATED
    }
}

/// An option chain with a surface fitted to it: what every calibration and model-free price starts from.
///
/// ```
/// use volvol::FittedChain;
/// use volvol::bs::{Black, OptionKind};
/// use volvol::market::{Chain, ExpiryQuotes, Quote};
///
/// let quote = |strike: f64| {
///     let option = if strike < 100.0 { OptionKind::Put } else { OptionKind::Call };
///     let price = |vol| Black { option, forward: 100.0, strike, maturity: 1.0, discount: 1.0 }.price(vol);
///     Ok(Quote { strike, option, bid: price(0.195)?, ask: price(0.205)? })
/// };
/// let quotes = (5..20).map(|i| quote(10.0 * f64::from(i))).collect::<Result<_, volvol::Error>>()?;
/// let mut expiry = ExpiryQuotes::new(1.0, quotes);
/// (expiry.forward, expiry.discount) = (Some(100.0), Some(1.0));
/// let fitted = FittedChain::fit(Chain::new([expiry])?)?;
/// assert!((fitted.variance_curve().vol(1.0) - 0.2).abs() < 1e-3);
/// # Ok::<(), volvol::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct FittedChain {
    chain: Chain,
    surface: Arc<dyn Surface>,
    slices: Vec<FittedSlice>,
    variance_curve: VarianceCurve,
    notices: Notices,
}

impl FittedChain {
    /// Fits the flexible surface. Errors as [`fit_with`](Self::fit_with).
    pub fn fit(chain: Chain) -> Result<Self, Error> {
        Self::fit_with(chain, SurfaceKind::default())
    }

    /// Fits a surface of the given `kind`. Each expiry of a VIX chain is fitted on its own.
    ///
    /// # Errors
    /// [`Error::Input`] for quotes that no smile can take, and [`Error::Numerical`] for a fit that failed.
    pub fn fit_with(chain: Chain, kind: SurfaceKind) -> Result<Self, Error> {
        let surface = fit_surface(&chain, kind)?;
        let fit = |slice: &Slice| FittedSlice::new(slice, surface.smile(slice.maturity)?);
        let slices = in_order(chain.slices().par_iter().map(fit))?;
        let point =
            |same: &[FittedSlice]| VariancePoint { maturity: same[0].slice.maturity, vol: same[0].variance_swap.vol() };
        let points = slices.chunk_by(|a, b| same_maturity(&a.slice, &b.slice)).map(point);
        // The last forward variance holds for ever, so it must not be that from a morning to its afternoon.
        let last = slices[slices.len() - 1].slice.maturity;
        let points = points.filter(|point| !(0.98 * last..last - 1e-9).contains(&point.maturity));
        let variance_curve =
            VarianceCurve::repaired(points).map_err(|error| Error::from(error).at("variance swaps"))?;
        let notices = notices(&chain, &slices, kind);
        Ok(Self { chain, surface, slices, variance_curve, notices })
    }

    /// The chain.
    pub fn chain(&self) -> &Chain {
        &self.chain
    }

    /// The surface, in log-moneyness to each maturity's forward. That of a VIX chain only interpolates its smiles.
    pub fn surface(&self) -> Arc<dyn Surface> {
        Arc::clone(&self.surface)
    }

    /// One for each of the chain's slices, in order of maturity.
    pub fn slices(&self) -> &[FittedSlice] {
        &self.slices
    }

    /// The variance swaps of the log strips, moved only where forward variance would be next to nothing. An
    /// expiry within 2% of the last one's maturity is interpolated.
    pub fn variance_curve(&self) -> VarianceCurve {
        self.variance_curve.clone()
    }

    /// The chain's warnings, then those of the fit.
    pub fn warnings(&self) -> &[String] {
        self.notices.messages()
    }

    /// The [warnings](Self::warnings) as data, in the same order.
    pub fn notices(&self) -> &[Notice] {
        self.notices.as_slice()
    }
}

/// Reports the first error, whichever thread met it.
fn in_order<T: Send>(results: impl ParallelIterator<Item = Result<T, Error>>) -> Result<Vec<T>, Error> {
    results.collect::<Vec<_>>().into_iter().collect()
}

fn same_maturity(earlier: &Slice, later: &Slice) -> bool {
    later.maturity - earlier.maturity < 1e-9
}

fn smile_quotes(slices: &[Slice]) -> SmileQuotes {
    let normalised = slices.iter().flat_map(|slice| slice.quotes.iter().map(|quote| slice.normalised(quote)));
    let quotes = normalised.map(|OtmQuote { k, bid, ask, .. }| SmileQuote { k, bid, ask }).collect();
    SmileQuotes { maturity: slices[0].maturity, quotes }
}

fn fit_surface(chain: &Chain, kind: SurfaceKind) -> Result<Arc<dyn Surface>, Error> {
    let expiries = chain.slices().chunk_by(same_maturity).map(smile_quotes);
    let expiries: Vec<_> = expiries.filter(|expiry| expiry.quotes.iter().any(|quote| quote.bid > 0.0)).collect();
    let fit = |expiries: &[SmileQuotes]| -> Result<Arc<dyn Surface>, vol_smile::Error> {
        Ok(match kind {
            SurfaceKind::Ssvi => Arc::new(Ssvi::fit(expiries)?),
            _ => Arc::new(FlexibleSurface::fit(expiries)?),
        })
    };
    if kind != SurfaceKind::Svi && !chain.is_vix() {
        return Ok(fit(&expiries)?);
    }
    let alone = |expiry: &SmileQuotes| {
        let smile = match kind {
            SurfaceKind::Svi => Svi::fit(expiry).map(|smile| Arc::new(smile) as Arc<dyn Smile>),
            _ => fit(std::slice::from_ref(expiry)).and_then(|surface| surface.smile(expiry.maturity)),
        };
        smile.map_err(|error| Error::from(error).at(format_args!("maturity {:.4}", expiry.maturity)))
    };
    Ok(Arc::new(InterpolatedSurface::new(in_order(expiries.par_iter().map(alone))?)?))
}

/// A warning about `slices`, placed at the one of worst `score`; `None` if there are none. `text` is given their names,
/// worst first, each with its score as a percent.
fn about_worst<'a>(
    code: &str,
    slices: impl Iterator<Item = &'a FittedSlice>,
    score: impl Fn(&FittedSlice) -> f64,
    text: impl FnOnce(&str) -> String,
) -> Option<Notice> {
    const NAMED: usize = 3;
    let mut slices: Vec<&FittedSlice> = slices.collect();
    slices.sort_by(|a, b| score(b).total_cmp(&score(a)));
    let worst = slices.first()?;
    let name = |fitted: &&FittedSlice| format!("{} ({:.0}%)", fitted.slice.label(), 100.0 * score(fitted));
    let mut names = slices.iter().take(NAMED).map(name).collect::<Vec<_>>().join(", ");
    if slices.len() > NAMED {
        names += &format!(" and {} more", slices.len() - NAMED);
    }
    let notice = Notice::warning(code, text(&names)).at_expiry(worst.slice.label());
    Some(notice.with_figure("share", score(worst)).with_figure("expiries", slices.len() as f64))
}

fn notices(chain: &Chain, slices: &[FittedSlice], kind: SurfaceKind) -> Notices {
    let mut notices: Notices = chain.notices().iter().cloned().collect();
    let thin = slices.iter().filter(|fitted| fitted.is_thin());
    notices.extend(about_worst(
        "thin_wings",
        thin,
        |fitted| fitted.variance_swap.extrapolated_share,
        |names| {
            format!(
                "thin wings: much of the variance swap is extrapolated from beyond the last quotes for {names}; it and \
             all that rests on it can be off by vol points, most often too low; use a chain with more strikes"
            )
        },
    ));
    let missed = |fitted: &FittedSlice| 1.0 - fitted.inside_share();
    let outside = slices.iter().filter(|fitted| missed(fitted) > MOST_MISSED);
    notices.extend(about_worst("outside_bid_ask", outside, missed, |names| {
        let cause = match kind {
            SurfaceKind::Flexible => "they contradict other strikes or expiries, as stale quotes or a wrong forward do",
            SurfaceKind::Svi | SurfaceKind::Ssvi => "so few parameters cannot follow them, and the flexible fit can",
        };
        format!("the fit is outside the bid-ask for many quotes of {names}: {cause}")
    }));
    if kind == SurfaceKind::Svi && !chain.is_vix() {
        let smiles: Vec<_> = slices.iter().map(|fitted| &fitted.smile).collect();
        let crossing = |error| Notice::warning("smiles_cross", format!("the SVI smiles cross: {error}"));
        notices.extend(check_calendars(&smiles).err().map(crossing));
    }
    notices
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sample_chain;

    #[test]
    fn the_flexible_fit_is_inside_every_quote_and_the_compact_ones_are_near_it() {
        let flexible = FittedChain::fit(sample_chain()).unwrap();
        assert!(flexible.slices().iter().all(|fitted| fitted.inside_share() == 1.0));
        for kind in [SurfaceKind::Svi, SurfaceKind::Ssvi] {
            let compact = FittedChain::fit_with(sample_chain(), kind).unwrap();
            assert!((compact.variance_curve().vol(0.5) - flexible.variance_curve().vol(0.5)).abs() < 0.02);
            assert!(compact.warnings().iter().any(|warning| warning.contains("outside the bid-ask")));
        }
    }

    #[test]
    fn a_chain_cut_to_sixteen_strikes_is_flagged() {
        let near = |slice: &Slice, index: usize| {
            let forward = slice.quotes.partition_point(|quote| quote.strike < slice.forward);
            (forward - 8..forward + 8).contains(&index)
        };
        let cut = FittedChain::fit(sample_chain().filtered(near).unwrap()).unwrap();
        assert!(cut.slices().iter().all(FittedSlice::is_thin));
        assert!(cut.warnings().iter().any(|warning| warning.starts_with("thin wings")));
    }
}
