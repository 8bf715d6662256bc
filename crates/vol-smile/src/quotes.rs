//! What a fit takes in.

use std::ops::RangeInclusive;

use vol_bs::Moneyness;
use vol_math::check;

use crate::smile::black;
use crate::{Error, SmilePoint, screen};

/// The most expiries in one fit.
pub const MAX_EXPIRIES: usize = 2_000;
/// The most quotes of one expiry in a fit.
pub const MAX_QUOTES_PER_EXPIRY: usize = 100_000;
/// Maturities closer than this, in years, are one.
pub(crate) const SAME_MATURITY: f64 = 1e-9;
/// The least price, over the lower of strike and forward, that a fit tells from zero.
const LEAST_PRICE: f64 = 1e-13;

/// The market in the out-of-the-money option of one strike, undiscounted and per unit forward.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct SmileQuote {
    /// The log-moneyness, `ln(strike / forward)`, within ±20.
    pub k: f64,
    /// The bid. With a bid of zero, the quote only caps the price. A quote whose bid has no implied vol, or is under
    /// 1e-13 of the lower of strike and forward, is ignored.
    pub bid: f64,
    /// The ask, at least the bid. Make the two equal for a single price.
    pub ask: f64,
}

/// The quotes of one expiry.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct SmileQuotes {
    /// Years to expiry.
    pub maturity: f64,
    /// The quotes, in any order.
    pub quotes: Vec<SmileQuote>,
}

impl SmileQuotes {
    /// Quotes with no spread, at given implied vols.
    ///
    /// # Errors
    /// [`Error::Parameter`] for a maturity or a vol out of range.
    pub fn from_vols(maturity: f64, points: impl IntoIterator<Item = SmilePoint>) -> Result<Self, Error> {
        check::maturity("maturity", maturity)?;
        let quote = |SmilePoint { k, vol }| {
            let price = black(check::finite("k", k)?, check::vol("vol", vol)?.powi(2) * maturity);
            Ok(SmileQuote { k, bid: price, ask: price })
        };
        Ok(Self { maturity, quotes: points.into_iter().map(quote).collect::<Result<_, Error>>()? })
    }
}

/// A two-sided quote, as the fits see it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Band {
    pub k: f64,
    /// The total variances of the bid and the ask.
    pub low: f64,
    pub high: f64,
    /// The middle and the half width of the quote in log price.
    pub centre: f64,
    pub half_width: f64,
    /// How far the log of the mid price is above the centre.
    pub lean: f64,
    /// The derivative of log price in log vol.
    pub elasticity: f64,
}

impl Band {
    /// `None` unless the bid has an implied vol.
    fn new(&SmileQuote { k, bid, ask }: &SmileQuote) -> Option<Self> {
        // The inversion fails on a subnormal log-moneyness.
        let (moneyness, most) = (Moneyness(if k.is_normal() { k } else { 0.0 }), k.min(0.0).exp());
        let ask = ask.min(0.5 * (bid + most));
        let low = moneyness.implied_total_vol(bid).filter(|_| bid > LEAST_PRICE * most && bid < 0.999 * most)?;
        let high = moneyness.implied_total_vol(ask)?;
        let (middle, price) = (0.5 * (low + high), (bid * ask).sqrt());
        Some(Self {
            k,
            low: low * low,
            high: high * high,
            centre: price.ln(),
            half_width: 0.5 * (ask / bid).ln(),
            lean: (0.5 * (bid + ask) / price).ln(),
            elasticity: middle * moneyness.vega(middle) / moneyness.otm_price(middle),
        })
    }

    /// The total variance of the mid vol.
    pub(crate) fn mid(&self) -> f64 {
        0.25 * (self.low.sqrt() + self.high.sqrt()).powi(2)
    }
}

/// Gives each quote that has no spread one as wide as the scatter of the quotes around it, so that a fit does not chase
/// rounding to the tick. The scatter is measured from the cubic through four neighbours, and so is next to nothing in
/// prices from a model.
fn widen_single_prices(bands: &mut [Band]) {
    const NEIGHBOURS: usize = 7;
    if bands.len() < 2 * NEIGHBOURS || bands.iter().all(|band| band.half_width > 0.0) {
        return;
    }
    let scatter = |five: &[Band]| {
        let others = [0, 1, 3, 4];
        let factor = |i: usize, j: usize| if i == j { 1.0 } else { (five[2].k - five[j].k) / (five[i].k - five[j].k) };
        let weights = others.map(|i| others.iter().map(|&j| factor(i, j)).product::<f64>());
        let cubic: f64 =
            others.iter().zip(weights).map(|(&i, weight)| weight * (five[i].mid() / five[2].mid()).ln()).sum();
        let share = 0.5 * cubic.abs() / weights.iter().fold(1.0, |norm: f64, weight| norm.hypot(*weight));
        if share.is_finite() { share.min(0.1) } else { 0.0 }
    };
    let scatters: Vec<f64> = bands.windows(5).map(scatter).collect();
    for (index, band) in bands.iter_mut().enumerate().filter(|(_, band)| band.half_width == 0.0) {
        let first = index.saturating_sub(2 + NEIGHBOURS / 2).min(scatters.len() - NEIGHBOURS);
        let mut near = scatters[first..first + NEIGHBOURS].to_vec();
        near.sort_by(f64::total_cmp);
        // Four median misses are nearly three standard deviations.
        let share = 4.0 * near[NEIGHBOURS / 2];
        (band.low, band.high) = (band.low * (1.0 - share).powi(2), band.high * (1.0 + share).powi(2));
        band.half_width = share * band.elasticity;
    }
}

/// The checked quotes of one maturity, by ascending strike. There is at least one band.
#[derive(Debug, Clone)]
pub(crate) struct Expiry {
    pub maturity: f64,
    pub bands: Vec<Band>,
    /// The quotes with an ask and no bid.
    pub offers: Vec<SmileQuote>,
}

impl Expiry {
    pub(crate) fn new(maturity: f64, quotes: &[SmileQuote]) -> Result<Self, Error> {
        check::within("maturity", maturity, 1e-7..=check::MAX_MATURITY)?;
        check::within("number of quotes of an expiry", quotes.len() as f64, 1.0..=MAX_QUOTES_PER_EXPIRY as f64)?;
        let (mut bands, mut offers) = (Vec::new(), Vec::new());
        for quote in quotes {
            check::within("k", quote.k, -20.0..=20.0)?;
            check::non_negative("bid", quote.bid)?;
            check::require("ask", quote.ask, quote.ask >= quote.bid, format_args!("at least the bid, {}", quote.bid))?;
            match Band::new(quote) {
                Some(band) => bands.push(band),
                None if quote.bid == 0.0 && quote.ask > LEAST_PRICE => offers.push(*quote),
                None => {}
            }
        }
        let allowed = format_args!(
            "at least 1 at maturity {maturity}; prices are those of out-of-the-money options, per unit forward"
        );
        check::require("number of bids that have an implied vol", bands.len() as f64, !bands.is_empty(), allowed)?;
        bands.sort_by(|a, b| a.k.total_cmp(&b.k));
        widen_single_prices(&mut bands);
        screen::trim_ends(&mut bands);
        let expiry = Self { maturity, bands, offers };
        check::within("at-the-money total variance", expiry.typical_variance(0.0), 1e-10..=40.0)?;
        Ok(expiry)
    }

    /// By ascending maturity. Quotes of one maturity are pooled.
    pub(crate) fn all(expiries: &[SmileQuotes]) -> Result<Vec<Self>, Error> {
        check::within("number of expiries", expiries.len() as f64, 1.0..=MAX_EXPIRIES as f64)?;
        let mut sorted: Vec<&SmileQuotes> = expiries.iter().collect();
        sorted.sort_by(|a, b| a.maturity.total_cmp(&b.maturity));
        let pool = |same: &[&SmileQuotes]| {
            let quotes: Vec<SmileQuote> = same.iter().flat_map(|expiry| expiry.quotes.iter().copied()).collect();
            Self::new(same[0].maturity, &quotes)
        };
        sorted.chunk_by(|a, b| b.maturity - a.maturity < SAME_MATURITY).map(pool).collect()
    }

    pub(crate) fn range(&self) -> RangeInclusive<f64> {
        self.bands[0].k..=self.bands[self.bands.len() - 1].k
    }

    /// The mid total variance near `k`: the median of three quotes, so that one bad quote has no say.
    pub(crate) fn typical_variance(&self, k: f64) -> f64 {
        let first = self.bands.partition_point(|band| band.k < k).saturating_sub(1);
        let near = &self.bands[first.min(self.bands.len().saturating_sub(3))..];
        match near {
            [a, b, c, ..] => b.mid().clamp(a.mid().min(c.mid()), a.mid().max(c.mid())),
            _ => near[0].mid(),
        }
    }

    /// The mid total variance at the forward, or near it if that is not quoted or the quote is far off.
    pub(crate) fn at_the_money(&self) -> f64 {
        let typical = self.typical_variance(0.0);
        let between = self.spread_at(0.0).map(|(low, high)| 0.25 * (low.sqrt() + high.sqrt()).powi(2));
        between.filter(|variance| (variance / typical).ln().abs() < 0.5).unwrap_or(typical)
    }

    /// The total variances of bid and ask at `k`, linear between quotes; `None` outside them.
    pub(crate) fn spread_at(&self, k: f64) -> Option<(f64, f64)> {
        let index = self.bands.partition_point(|band| band.k < k);
        let right = self.bands.get(index)?;
        if right.k == k {
            return Some((right.low, right.high));
        }
        let left = self.bands.get(index.checked_sub(1)?)?;
        let share = (k - left.k) / (right.k - left.k);
        Some((left.low + share * (right.low - left.low), left.high + share * (right.high - left.high)))
    }
}
