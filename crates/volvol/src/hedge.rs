//! The listed options that replicate a swap, and what they cost.

use vol_bs::OptionKind;
use vol_market::{Date, OtmQuote, Quote};
use vol_math::check;
use vol_qv::{SyntheticVolSwap, VolSwapMethod};
use vol_smile::{Claim, Portfolio, Position, gamma_swap};

use crate::{Error, FittedSlice};

/// A swap whose floating leg a strip of options replicates.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum HedgedSwap {
    /// Pays annualised variance. The options are held to expiry and delta-hedged.
    Variance,
    /// Pays annualised variance weighted by spot over forward. The options are held to expiry and delta-hedged.
    Gamma,
    /// Pays annualised vol. Carr and Lee's options are the hedge at inception only, and must be rebalanced.
    Vol,
}

/// A holding of one listed option, with its prices for one unit of the underlying, as quoted.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct HedgeLeg {
    /// The option and its market. Where only the other option of its strike is quoted, by put-call parity.
    #[cfg_attr(feature = "serde", serde(flatten))]
    pub quote: Quote,
    /// The smile's price.
    pub fit: f64,
    /// Options held, each on one unit of the underlying; negative if sold.
    pub quantity: f64,
}

/// The portfolio of one expiry's two-sided strikes that replicates a swap's floating leg: `volvol hedge`.
///
/// Its strikes are the vols at which the swap is worth what the portfolio costs.
///
/// ```
/// use volvol::{FittedChain, Hedge, HedgedSwap};
///
/// let fitted = FittedChain::fit(volvol::sample_chain())?;
/// let hedge = Hedge::new(&fitted.slices()[7], HedgedSwap::Variance, 1e6)?;
/// assert!(hedge.bid_strike < hedge.fair_strike && hedge.fair_strike < hedge.ask_strike);
/// # Ok::<(), volvol::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Hedge {
    /// What is replicated.
    pub swap: HedgedSwap,
    /// What the leg pays for each unit of variance or vol, as fractions.
    pub notional: f64,
    /// The expiry date, if known.
    pub expiry: Option<Date>,
    /// The option class; empty if unknown.
    pub root: String,
    /// Years to expiry; `t` in JSON.
    #[cfg_attr(feature = "serde", serde(rename = "t"))]
    pub maturity: f64,
    /// The forward.
    pub forward: f64,
    /// The swap's strike from all strikes of the smile, listed or not.
    pub fair_strike: f64,
    /// The portfolio at the smile's prices. Gaps between strikes raise it, and unlisted wings lower it.
    pub fit_strike: f64,
    /// The portfolio sold, crossing each spread.
    pub bid_strike: f64,
    /// The portfolio bought, crossing each spread.
    pub ask_strike: f64,
    /// Cash received at expiry.
    pub cash: f64,
    /// Forward contracts held, struck at the forward.
    pub forwards: f64,
    /// In order of strike.
    pub options: Vec<HedgeLeg>,
}

impl Hedge {
    /// The hedge of `notional` of `swap` to the expiry of `fitted`.
    ///
    /// # Errors
    /// [`Error::Input`] for a notional beyond ±1e15 or fewer than two strikes, and [`Error::Numerical`] if the smile
    /// gives the swap no fair strike.
    pub fn new(fitted: &FittedSlice, swap: HedgedSwap, notional: f64) -> Result<Self, Error> {
        check::within("notional", notional, -1e15..=1e15)?;
        let slice = &fitted.slice;
        let listed: Vec<Quote> =
            slice.quotes.iter().copied().filter(|quote| slice.normalised(quote).bid > 0.0).collect();
        let strikes: Vec<f64> = listed.iter().map(|quote| quote.strike).collect();
        let (portfolio, fair_strike) = replicate(fitted, swap, &strikes)?;
        let quote_of = |held: &Position| &listed[strikes.partition_point(|&strike| strike < held.strike)];
        let strike_at = |price: &dyn Fn(OtmQuote, bool) -> f64| {
            let worth = |held: &Position| held.quantity * price(slice.normalised(quote_of(held)), held.quantity > 0.0);
            let value = portfolio.cash + slice.forward * portfolio.options.iter().map(worth).sum::<f64>();
            if swap == HedgedSwap::Vol { value } else { value.max(0.0).sqrt() }
        };
        let leg = |held: &Position| {
            let (listed, option): (&Quote, OptionKind) = (quote_of(held), held.option);
            let otm = slice.normalised(listed);
            let price = |otm_price| slice.quoted_price(&Quote { option, ..*listed }, otm_price);
            let quote = if listed.option == option {
                *listed
            } else {
                Quote { option, bid: price(otm.bid), ask: price(otm.ask), ..*listed }
            };
            HedgeLeg { quote, fit: price(fitted.smile.otm_price(otm.k)), quantity: notional * held.quantity }
        };
        Ok(Self {
            swap,
            notional,
            expiry: slice.expiry,
            root: slice.root.clone(),
            maturity: slice.maturity,
            forward: slice.forward,
            fair_strike,
            fit_strike: strike_at(&|otm, _| fitted.smile.otm_price(otm.k)),
            bid_strike: strike_at(&|otm, is_long| if is_long { otm.bid } else { otm.ask }),
            ask_strike: strike_at(&|otm, is_long| if is_long { otm.ask } else { otm.bid }),
            cash: notional * portfolio.cash,
            forwards: notional * portfolio.forwards,
            options: portfolio.options.iter().map(leg).collect(),
        })
    }
}

/// The portfolio for a notional of 1, and the swap's fair strike.
fn replicate(fitted: &FittedSlice, swap: HedgedSwap, strikes: &[f64]) -> Result<(Portfolio, f64), Error> {
    let (forward, maturity) = (fitted.slice.forward, fitted.slice.maturity);
    let spanning = |payoff: fn(f64) -> f64| {
        Claim::new(forward, |spot| 2.0 / maturity * payoff(spot / forward))?.portfolio(strikes)
    };
    Ok(match swap {
        HedgedSwap::Variance => (spanning(|x| x - 1.0 - x.ln())?, fitted.variance_swap.vol()),
        HedgedSwap::Gamma => (spanning(|x| x * x.ln() - x + 1.0)?, gamma_swap(&fitted.smile)?.vol()),
        HedgedSwap::Vol => (
            SyntheticVolSwap { forward, maturity }.portfolio(strikes)?,
            VolSwapMethod::CarrLee.fair_strike(&fitted.smile)?,
        ),
    })
}
