//! The model-free prices of each expiry of a chain.

mod remembered;

use rayon::prelude::*;
use vol_bs::{VIX_TENOR, VariancePoint};
use vol_market::{Counts, Date, Time, Vix, VixTerm};
use vol_qv::{InvertedLaw, LognormalLaw, VarianceLaw, VolSwapMethod};
use vol_smile::{Smile, gamma_swap};

use self::remembered::Remembered;
use crate::notices::ranked;
use crate::{FittedChain, FittedSlice, Notice};

/// Expiries closer than this are on one day, and the variance between them is mostly noise.
const SHORTEST_FORWARD: f64 = 0.5 / 365.0;
/// The index and the fitted swap agree within about 1.5% on full chains; a gap beyond this share has a cause.
const NOTABLE_INDEX_GAP: f64 = 0.02;

/// One figure by each way of reading a vol swap from a smile. `None` where a method has no answer.
///
/// They agree if spot and vol are uncorrelated. On a skewed smile their spread is the model risk.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct ByMethod {
    /// [`VolSwapMethod::AtTheMoney`].
    pub at_the_money: Option<f64>,
    /// [`VolSwapMethod::ZeroVanna`].
    pub zero_vanna: Option<f64>,
    /// [`VolSwapMethod::CarrLee`].
    pub carr_lee: Option<f64>,
    /// [`VolSwapMethod::Bessel`].
    pub bessel: Option<f64>,
    /// The law of variance of [`InvertedLaw::from_smile`], which allows for correlation.
    pub inversion: Option<f64>,
}

impl ByMethod {
    /// The figures in the order of the fields, each with its field's name.
    pub fn named(&self) -> [(&'static str, Option<f64>); 5] {
        let Self { at_the_money, zero_vanna, carr_lee, bessel, inversion } = *self;
        [
            ("at_the_money", at_the_money),
            ("zero_vanna", zero_vanna),
            ("carr_lee", carr_lee),
            ("bessel", bessel),
            ("inversion", inversion),
        ]
    }

    fn and_then(&self, f: impl Fn(f64) -> Option<f64>) -> Self {
        let [at_the_money, zero_vanna, carr_lee, bessel, inversion] = self.named().map(|(_, value)| value.and_then(&f));
        Self { at_the_money, zero_vanna, carr_lee, bessel, inversion }
    }
}

/// The fair strikes of one expiry. All are annualised vols, for continuous sampling and a spot that does not jump.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct ExpiryTerms {
    /// The expiry date, if known.
    pub expiry: Option<Date>,
    /// The option class; empty if unknown.
    pub root: String,
    /// Years to expiry; `t` in JSON.
    #[cfg_attr(feature = "serde", serde(rename = "t"))]
    pub maturity: f64,
    /// The forward.
    pub forward: f64,
    /// The discount factor.
    pub discount: f64,
    /// The implied vol at the forward.
    pub atm_vol: f64,
    /// The implied vol at 95% of the forward less that at 105%.
    pub skew: f64,
    /// The variance swap, by the log strip.
    pub variance_swap: f64,
    /// The share of the variance swap's variance that comes from beyond the quoted strikes.
    pub extrapolated_share: f64,
    /// Whether that share is so large that the swaps are estimates, not prices.
    pub thin_wings: bool,
    /// The variance swap that starts at the last expiry of an earlier day. `None` for a VIX chain, whose expiries have
    /// different underlyings, and where crossing smiles make it negative.
    pub forward_variance_swap: Option<f64>,
    /// The gamma swap; `None` if the call wing is too heavy for one.
    pub gamma_swap: Option<f64>,
    /// The vol swap.
    pub vol_swap: ByMethod,
    /// The annualised vol of vol at which a lognormal law has this variance swap and each vol swap.
    pub vol_of_vol: ByMethod,
    /// The number of two-sided quotes.
    pub quotes: usize,
    /// The share of them that the smile prices inside the bid-ask.
    pub inside_share: f64,
    /// The variance swap on the flattest wings that the quotes make plausible.
    #[cfg_attr(feature = "serde", serde(default))]
    pub variance_swap_low: f64,
    /// The variance swap on the steepest.
    #[cfg_attr(feature = "serde", serde(default))]
    pub variance_swap_high: f64,
}

/// What an option chain says of volatility products with no model: the result of `volvol quote`.
///
/// ```
/// use volvol::{FittedChain, TermSheet};
///
/// let sheet = TermSheet::new(&FittedChain::fit(volvol::sample_chain())?);
/// let last = &sheet.expiries[13];
/// assert!(last.vol_swap.zero_vanna < Some(last.variance_swap));
/// # Ok::<(), volvol::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct TermSheet {
    /// The trading day of the quotes, if known.
    pub date: Option<Date>,
    /// Their time in New York, or in UTC for coins.
    pub time: Option<Time>,
    /// The underlying, if known.
    pub symbol: Option<String>,
    /// Its price.
    pub spot: f64,
    /// The 30-day index by Cboe's method, in index points; `None`, with a warning, if the chain cannot give it.
    pub vix: Option<f64>,
    /// The expiries behind the index.
    pub vix_terms: Vec<VixTerm>,
    /// Those of the chain, the fit and the index.
    pub warnings: Vec<String>,
    /// What became of each quote.
    pub quotes: Counts,
    /// One for each of the chain's slices, in order of maturity.
    pub expiries: Vec<ExpiryTerms>,
    /// The `warnings` as data, in the same order: what matters most is first.
    #[cfg_attr(feature = "serde", serde(default))]
    pub notices: Vec<Notice>,
}

impl TermSheet {
    /// Prices each expiry of `fitted`, in parallel.
    pub fn new(fitted: &FittedChain) -> Self {
        let (chain, slices) = (fitted.chain(), fitted.slices());
        let terms = |(index, slice)| terms(slice, (!chain.is_vix()).then(|| &slices[..index]));
        let (expiries, doubts): (Vec<_>, Vec<Doubts>) = slices.par_iter().enumerate().map(terms).unzip();
        let mut notices = fitted.notices().to_vec();
        let no_index = |error: &vol_market::Error| Notice::warning("no_vix", error.to_string());
        let vix = chain.vix().inspect_err(|error| notices.push(no_index(error))).ok();
        notices.extend(vix.iter().flat_map(|vix| vix.notices.iter().cloned()));
        notices.extend(vix.and_then(|vix| index_gap(vix, slices)));
        let mut summarise = |code: &str, what: &str, doubt: fn(&Doubts) -> Option<&String>| {
            let found = || doubts.iter().zip(slices).filter_map(|(doubts, fitted)| Some((doubt(doubts)?, fitted)));
            let Some((first, fitted)) = found().next() else { return };
            let count = found().count();
            let text = match count {
                1 => format!("{what}: {first}"),
                _ => format!("{what} at {count} expiries, first {first}"),
            };
            notices.push(
                Notice::warning(code, text).at_expiry(fitted.slice.label()).with_figure("expiries", count as f64),
            );
        };
        summarise("blank_figure", "a figure is left blank", |doubts| doubts.blank.as_ref());
        summarise("doubtful_inversion", "the inversion is in doubt", |doubts| doubts.inversion.as_ref());
        let (notices, warnings) = ranked(notices);
        Self {
            date: chain.date(),
            time: chain.time(),
            symbol: chain.symbol().map(String::from),
            spot: chain.spot(),
            vix: vix.map(|vix| vix.value),
            vix_terms: vix.map_or_else(Vec::new, |vix| vix.terms.clone()),
            warnings,
            quotes: chain.counts().clone(),
            expiries,
            notices,
        }
    }
}

/// A warning if Cboe's sum is far from the fitted variance swaps of the same expiries, taken to 30 days as it is.
fn index_gap(vix: &Vix, slices: &[FittedSlice]) -> Option<Notice> {
    let point = |term: &VixTerm| {
        let fitted = slices.iter().find(|fitted| fitted.slice.maturity == term.maturity)?;
        Some((term.maturity, term.maturity * fitted.variance_swap.variance))
    };
    let (near, next) = (point(vix.terms.first()?)?, point(vix.terms.last()?)?);
    let slope = if next.0 > near.0 { (next.1 - near.1) / (next.0 - near.0) } else { near.1 / near.0 };
    let swap = 100.0 * ((near.1 + slope * (VIX_TENOR - near.0)).max(0.0) / VIX_TENOR).sqrt();
    let cause = if vix.value > swap {
        "the sum takes each mid as it is, so a bad quote or widely spaced strikes raise it"
    } else {
        "the sum ends at the last bids, so missing strikes or a bad quote lower it"
    };
    ((vix.value - swap).abs() > NOTABLE_INDEX_GAP * swap).then(|| {
        let text = format!(
            "the 30-day index (VIX) is {:.2} by Cboe's sum, but the fitted 30-day variance swap is {swap:.2}: {cause}",
            vix.value
        );
        let notice = Notice::warning("vix_against_swap", text).with_effect(0.01 * (vix.value - swap));
        notice.with_figure("vix", vix.value).with_figure("variance_swap", 0.01 * swap)
    })
}

fn forward_variance_swap(fitted: &FittedSlice, earlier: &[FittedSlice]) -> Option<f64> {
    let point = |fitted: &FittedSlice| (fitted.slice.maturity, fitted.slice.maturity * fitted.variance_swap.variance);
    let end = point(fitted);
    let start = earlier.iter().map(point).rfind(|start| end.0 - start.0 > SHORTEST_FORWARD).unwrap_or((0.0, 0.0));
    (end.1 >= start.1).then(|| ((end.1 - start.1) / (end.0 - start.0)).sqrt())
}

/// The first reason of each kind to distrust an expiry's terms.
struct Doubts {
    blank: Option<String>,
    inversion: Option<String>,
}

fn terms(fitted: &FittedSlice, earlier: Option<&[FittedSlice]>) -> (ExpiryTerms, Doubts) {
    let (slice, smile): (_, &dyn Smile) = (&fitted.slice, &Remembered::new(&*fitted.smile));
    let law = InvertedLaw::from_smile(smile);
    // Thin wings have their own warning, which covers all that rests on them.
    let inversion = law
        .as_ref()
        .ok()
        .filter(|_| !fitted.is_thin())
        .and_then(|law| Some(format!("{}: {}", slice.label(), law.warnings().first()?)));
    let mut doubts = Doubts { blank: None, inversion };
    let mut keep = |name: &str, result: Result<f64, vol_qv::Error>| {
        let note = |error| format!("the {name} of {}: {error}", slice.label());
        result.map_err(|error| _ = doubts.blank.get_or_insert_with(|| note(error))).ok()
    };
    let carr_lee =
        law.as_ref().map(InvertedLaw::carr_lee_of_smile).or_else(|_| VolSwapMethod::CarrLee.fair_strike(smile));
    let vol_swap = ByMethod {
        at_the_money: keep("at-the-money vol swap", VolSwapMethod::AtTheMoney.fair_strike(smile)),
        zero_vanna: keep("zero-vanna vol swap", VolSwapMethod::ZeroVanna.fair_strike(smile)),
        carr_lee: keep("Carr-Lee vol swap", carr_lee),
        bessel: keep("Bessel vol swap", VolSwapMethod::Bessel.fair_strike(smile)),
        inversion: keep("inverted vol swap", law.and_then(|law| law.vol_swap())),
    };
    let gamma_swap = keep("gamma swap", gamma_swap(smile).map(|swap| swap.vol()).map_err(Into::into));
    let variance_swap = VariancePoint { maturity: slice.maturity, vol: fitted.variance_swap.vol() };
    let terms = ExpiryTerms {
        expiry: slice.expiry,
        root: slice.root.clone(),
        maturity: slice.maturity,
        forward: slice.forward,
        discount: slice.discount,
        atm_vol: smile.vol(0.0),
        skew: smile.skew(),
        variance_swap: variance_swap.vol,
        extrapolated_share: fitted.variance_swap.extrapolated_share,
        thin_wings: fitted.is_thin(),
        forward_variance_swap: earlier.and_then(|earlier| forward_variance_swap(fitted, earlier)),
        gamma_swap,
        vol_swap,
        vol_of_vol: vol_swap
            .and_then(|strike| Some(LognormalLaw::from_vol_swap(variance_swap, strike).ok()?.vol_of_vol())),
        quotes: slice.quotes.iter().filter(|quote| quote.is_two_sided()).count(),
        inside_share: fitted.inside_share(),
        variance_swap_low: fitted.variance_swap_low,
        variance_swap_high: fitted.variance_swap_high,
    };
    (terms, doubts)
}

#[cfg(test)]
mod tests {
    use vol_bs::{Black, OptionKind};
    use vol_market::{Chain, ExpiryQuotes, Quote};

    use super::*;

    /// Whether the index is doubted on a flat 20% smile with strikes `step` apart and `error` on the put at 90.
    fn is_doubted(step: usize, error: f64) -> bool {
        let expiry = |days: f64| {
            let maturity = days / 365.0;
            let quote = |strike: f64, option| {
                let price = Black { option, forward: 100.0, strike, maturity, discount: 1.0 }.price(0.2).unwrap();
                let price = price + if (strike, option) == (90.0, OptionKind::Put) { error } else { 0.0 };
                Quote { strike, option, bid: 0.999 * price, ask: 1.001 * price }
            };
            let pair = |strike: u8| [OptionKind::Call, OptionKind::Put].map(|option| quote(strike.into(), option));
            ExpiryQuotes::new(maturity, (75..=130).step_by(step).flat_map(pair).collect())
        };
        let sheet = TermSheet::new(&FittedChain::fit(Chain::new([23.0, 37.0].map(expiry)).unwrap()).unwrap());
        sheet.warnings.iter().any(|warning| warning.contains("by Cboe's sum"))
    }

    #[test]
    fn an_index_far_from_the_fitted_swap_is_pointed_out() {
        assert!(!is_doubted(1, 0.0) && is_doubted(1, 3.0) && is_doubted(5, 0.0));
    }
}
