//! A fitted surface as plain numbers.

use rayon::prelude::*;
use vol_bs::{Moneyness, OptionKind};
use vol_market::{Counts, Date};
use vol_math::check;

use crate::notices::ranked;
use crate::{Error, FittedChain, FittedQuote, FittedSlice, Notice};

/// The most points that a grid may have over all expiries.
const MAX_GRID_VALUES: f64 = 5e7;

/// A quote beside its fit, as prices in the quoted unit and as implied vols.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct SurfaceQuote {
    /// The strike.
    pub strike: f64,
    /// Call or put; `side` in JSON.
    #[cfg_attr(feature = "serde", serde(rename = "side"))]
    pub option: OptionKind,
    /// Zero if nobody bids.
    pub bid: f64,
    /// The ask.
    pub ask: f64,
    /// The smile's price.
    pub fit: f64,
    /// As [`FittedQuote::inside`].
    pub inside: bool,
    /// `None` if the bid has no time value.
    pub bid_vol: Option<f64>,
    /// `None` if no vol is high enough.
    pub ask_vol: Option<f64>,
    /// The smile's vol.
    pub fit_vol: f64,
}

/// One expiry of a [`SurfaceSheet`].
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct SurfaceExpiry {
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
    /// The undiscounted call over the forward, at each log-moneyness of the sheet.
    pub call: Vec<f64>,
    /// In order of strike.
    pub quotes: Vec<SurfaceQuote>,
}

/// A fitted surface quote by quote, and on one grid for all expiries: the result of `volvol surface`.
///
/// ```
/// use volvol::{FittedChain, SurfaceSheet};
///
/// let sheet = SurfaceSheet::new(&FittedChain::fit(volvol::sample_chain())?, 101)?;
/// let [near, far] = [0, 13].map(|index| &sheet.expiries[index].call);
/// assert!(near.iter().zip(far).all(|(near, far)| near <= far));
/// # Ok::<(), volvol::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct SurfaceSheet {
    /// The trading day of the quotes, if known.
    pub date: Option<Date>,
    /// Those of the chain and the fit.
    pub warnings: Vec<String>,
    /// What became of each quote.
    pub quotes: Counts,
    /// Ascending `ln(strike / forward)`: densest at the money, which is one of them, and reaching past all quotes.
    pub log_moneyness: Vec<f64>,
    /// In order of maturity.
    pub expiries: Vec<SurfaceExpiry>,
    /// The `warnings` as data, in the same order: what matters most is first.
    #[cfg_attr(feature = "serde", serde(default))]
    pub notices: Vec<Notice>,
}

impl SurfaceSheet {
    /// Tabulates `fitted` on a grid of `points` strikes.
    ///
    /// # Errors
    /// [`Error::Input`] for fewer than 3 points, or more than 50 million over all expiries.
    pub fn new(fitted: &FittedChain, points: usize) -> Result<Self, Error> {
        let slices = fitted.slices();
        check::within("points", points as f64, 3.0..=(MAX_GRID_VALUES / slices.len() as f64).floor())?;
        let log_moneyness = grid(slices, points);
        let expiries = slices.par_iter().map(|slice| expiry(slice, &log_moneyness)).collect();
        let (chain, (notices, warnings)) = (fitted.chain(), ranked(fitted.notices().to_vec()));
        Ok(Self { date: chain.date(), warnings, quotes: chain.counts().clone(), log_moneyness, expiries, notices })
    }
}

fn grid(slices: &[FittedSlice], points: usize) -> Vec<f64> {
    let deviations = || slices.iter().map(|fitted| fitted.smile.total_variance(0.0).sqrt());
    let (scale, reach) = (4.0 * deviations().fold(1.0, f64::min).max(1e-3), 5.0 * deviations().fold(0.0, f64::max));
    let ks =
        || slices.iter().flat_map(|fitted| fitted.slice.quotes.iter().map(|quote| fitted.slice.normalised(quote).k));
    let [low, high] = [ks().fold(-reach, f64::min), ks().fold(reach, f64::max)].map(|k| (1.2 * k / scale).asinh());
    let below = ((low / (low - high) * (points - 1) as f64).round() as usize).clamp(1, points - 2);
    let step = (-low / below as f64).max(high / (points - 1 - below) as f64);
    (0..points).map(|index| scale * ((index as f64 - below as f64) * step).sinh()).collect()
}

fn expiry(fitted: &FittedSlice, grid: &[f64]) -> SurfaceExpiry {
    let FittedSlice { slice, smile, .. } = fitted;
    let quote = |&FittedQuote { quote, fit, inside, .. }: &FittedQuote| {
        let otm = slice.normalised(&quote);
        let vol = |price: f64| {
            Some(Moneyness(otm.k).implied_total_vol(price).filter(|_| price > 0.0)? / slice.maturity.sqrt())
        };
        let (bid_vol, ask_vol, fit_vol) = (vol(otm.bid), vol(otm.ask), smile.vol(otm.k));
        SurfaceQuote {
            strike: quote.strike,
            option: quote.option,
            bid: quote.bid,
            ask: quote.ask,
            fit,
            inside,
            bid_vol,
            ask_vol,
            fit_vol,
        }
    };
    SurfaceExpiry {
        expiry: slice.expiry,
        root: slice.root.clone(),
        maturity: slice.maturity,
        forward: slice.forward,
        discount: slice.discount,
        call: grid.iter().map(|&k| smile.price(OptionKind::Call, k)).collect(),
        quotes: fitted.quotes.iter().map(quote).collect(),
    }
}
