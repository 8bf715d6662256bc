//! The quotes that a Heston or a Bates model is fitted to, and their weights.

use std::ops::RangeInclusive;

use vol_bs::Moneyness;
use vol_heston::VolQuote;
use vol_market::OtmQuote;
use vol_smile::Smile;

use crate::fault::{Fault, Result};
use crate::fitted::{FittedChain, FittedSlice};
use crate::keys::dates::Dates;
use crate::keys::fields::{self, Fields};

/// Fewer expiries do not tell `v0`, `kappa` and `theta` apart.
pub(super) const LEAST_EXPIRIES: usize = 3;
/// The strikes near the money, in quarters of the at-the-money total vol.
const QUARTER_DEVIATIONS: RangeInclusive<i32> = -10..=6;
/// A narrower spread, in vol, counts as this wide.
const LEAST_SPREAD: f64 = 1e-3;
/// The ends of a range of expiries reach this far, so that a date takes in both of its settlements.
const HALF_A_DAY: f64 = 0.5 / 365.0;

#[derive(Debug, Clone, Copy, PartialEq)]
enum Weights {
    /// Each expiry counts for the stretch of log maturity nearest to it, so that a crowd of weeklies does not outvote
    /// the long end.
    ByExpiry,
    Equal,
    /// As errors in price do.
    Vega,
    /// By the inverse square of the bid-ask spread in vol.
    Spread,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Selection {
    /// Each quote's mid, and not the fitted smile on a ladder near the money.
    all_quotes: bool,
    maturities: Option<RangeInclusive<f64>>,
    /// Over the forward.
    strikes: Option<RangeInclusive<f64>>,
    weights: Option<Weights>,
}

impl Selection {
    pub(crate) fn read(fields: &Fields<'_>, dates: &Dates<'_>) -> Result<Self> {
        let all_quotes = fields.choice("fit_quotes", &[("near_money", false), ("all", true)])?.unwrap_or_default();
        let wanted = "the first and the last, as years, tenors or dates, such as [\"1m\", \"2y\"]";
        let ends =
            fields.get("fit_expiries", wanted, |value| <[_; 2]>::try_from(fields::list(value, fields::when)?).ok())?;
        let maturities = ends
            .map(|[first, last]| Ok::<_, Fault>(dates.years(first)? - HALF_A_DAY..=dates.years(last)? + HALF_A_DAY));
        let strikes =
            fields.get("fit_strikes", "the lowest and the highest over the forward, such as [0.8, 1.2]", |value| {
                fields::pair(value, fields::number)
                    .filter(|&(low, high)| 0.0 <= low && low < high)
                    .map(|(low, high)| low..=high)
            })?;
        let weights = [
            ("by_expiry", Weights::ByExpiry),
            ("equal", Weights::Equal),
            ("vega", Weights::Vega),
            ("spread", Weights::Spread),
        ];
        let weights = fields.choice("fit_weights", &weights)?;
        if weights == Some(Weights::Spread) && !all_quotes {
            return Err(fields.fault("fit_weights", "needs the quotes' own spreads; add fit_quotes = \"all\""));
        }
        Ok(Self { all_quotes, maturities: maturities.transpose()?, strikes, weights })
    }

    /// The weighted quotes of each slice; none for a slice that is left out. Unless the user says otherwise, those are
    /// the `usual` maturities, if the chain has enough there.
    ///
    /// An aged chain keeps the expiries and the weights of its own day, since one that dropped out would be taken for theta.
    pub(super) fn targets(&self, chain: &FittedChain, usual: RangeInclusive<f64>) -> Result<Vec<Vec<VolQuote>>> {
        let weights = self.weights.unwrap_or(if self.all_quotes { Weights::Equal } else { Weights::ByExpiry });
        let all: Vec<Vec<VolQuote>> = chain.slices().iter().map(|fitted| self.quotes(fitted, weights)).collect();
        let within = |range: &RangeInclusive<f64>| -> Vec<Vec<VolQuote>> {
            let is_within = |quote: &VolQuote| range.contains(&(quote.maturity + chain.elapsed()));
            all.iter().map(|quotes| quotes.iter().copied().filter(is_within).collect()).collect()
        };
        let mut targets = match &self.maturities {
            Some(range) => within(range),
            None => Some(within(&usual))
                .filter(|usual| !self.all_quotes && maturities(usual).len() >= LEAST_EXPIRIES)
                .unwrap_or(all),
        };
        if targets.iter().all(Vec::is_empty) && (self.maturities.is_some() || self.strikes.is_some()) {
            return Err(Fault::input(
                "no_quotes_to_fit",
                "no quote is within fit_expiries and fit_strikes; widen them",
            ));
        }
        if weights == Weights::ByExpiry {
            weigh_by_expiry(&mut targets, chain.elapsed());
        }
        Ok(targets)
    }

    fn quotes(&self, FittedSlice { slice, smile, .. }: &FittedSlice, weights: Weights) -> Vec<VolQuote> {
        let maturity = slice.maturity;
        let quoted = || slice.quotes.iter().filter(|quote| quote.is_two_sided()).map(|quote| slice.normalised(quote));
        let target = |k: f64, vol: f64, spread: f64| {
            let total_vol = vol * maturity.sqrt();
            let weight = match weights {
                Weights::ByExpiry | Weights::Equal => 1.0,
                Weights::Vega => maturity * (-(0.5 * total_vol - k / total_vol).powi(2)).exp(),
                Weights::Spread => spread.max(LEAST_SPREAD).powi(-2),
            };
            VolQuote { maturity, k, vol, weight }
        };
        let mut targets: Vec<VolQuote> = if self.all_quotes {
            let at_mid = |OtmQuote { k, bid, ask, .. }| {
                let vol =
                    |price| Some(Moneyness(k).implied_total_vol(price)? / maturity.sqrt()).filter(|&vol| vol > 0.0);
                Some(target(k, vol(0.5 * (bid + ask))?, vol(ask)? - vol(bid)?))
            };
            quoted().filter_map(at_mid).collect()
        } else {
            let ks = || quoted().map(|quote| quote.k);
            let range = ks().fold(f64::INFINITY, f64::min)..=ks().fold(f64::NEG_INFINITY, f64::max);
            let quarter = 0.25 * smile.total_variance(0.0).sqrt();
            let ladder = QUARTER_DEVIATIONS.map(|steps| f64::from(steps) * quarter).filter(|k| range.contains(k));
            ladder.map(|k| target(k, smile.vol(k), 0.0)).collect()
        };
        targets.retain(|quote| self.strikes.as_ref().is_none_or(|strikes| strikes.contains(&quote.k.exp())));
        targets
    }
}

/// The maturities that have targets, with those of one day as one.
pub(super) fn maturities(targets: &[Vec<VolQuote>]) -> Vec<f64> {
    let mut maturities: Vec<f64> = targets.iter().filter_map(|quotes| Some(quotes.first()?.maturity)).collect();
    maturities.dedup_by(|later, earlier| *later - *earlier < 0.5 / 365.0);
    maturities
}

fn weigh_by_expiry(targets: &mut [Vec<VolQuote>], elapsed: f64) {
    let mut used: Vec<&mut Vec<VolQuote>> = targets.iter_mut().filter(|quotes| !quotes.is_empty()).collect();
    let logs: Vec<f64> = used.iter().map(|quotes| (quotes[0].maturity + elapsed).ln()).collect();
    // The first and the last expiry reach outwards as far as the mean gap.
    let mean_gap = logs.last().map_or(0.0, |last| (last - logs[0]) / (logs.len() - 1).max(1) as f64).max(1e-6);
    for (i, quotes) in used.iter_mut().enumerate() {
        let before = i.checked_sub(1).map_or(mean_gap, |earlier| logs[i] - logs[earlier]);
        let after = logs.get(i + 1).map_or(mean_gap, |later| later - logs[i]);
        quotes.iter_mut().for_each(|quote| quote.weight = 0.5 * (before + after));
    }
}
