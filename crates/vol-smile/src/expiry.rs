//! The quotes of one maturity, checked.

use std::ops::RangeInclusive;

use vol_math::check;

use crate::band::{Band, LEAST_PRICE, trim_ends, widen_rounded_vols, widen_single_prices};
use crate::quotes::SAME_MATURITY;
use crate::{Error, MAX_EXPIRIES, MAX_QUOTES_PER_EXPIRY, SmileQuote, SmileQuotes, threads};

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
        widen_rounded_vols(&mut bands, maturity);
        widen_single_prices(&mut bands);
        trim_ends(&mut bands);
        let expiry = Self { maturity, bands, offers };
        check::within("at-the-money total variance", expiry.typical_variance(0.0), 1e-10..=40.0)?;
        Ok(expiry)
    }

    /// By ascending maturity. Quotes of one maturity are pooled.
    pub(crate) fn all(expiries: &[SmileQuotes], threads: usize) -> Result<Vec<Self>, Error> {
        check::within("number of expiries", expiries.len() as f64, 1.0..=MAX_EXPIRIES as f64)?;
        let mut sorted: Vec<&SmileQuotes> = expiries.iter().collect();
        sorted.sort_by(|a, b| a.maturity.total_cmp(&b.maturity));
        let pool = |same: &&[&SmileQuotes]| {
            let quotes: Vec<SmileQuote> = same.iter().flat_map(|expiry| expiry.quotes.iter().copied()).collect();
            Self::new(same[0].maturity, &quotes)
        };
        let maturities: Vec<_> = sorted.chunk_by(|a, b| b.maturity - a.maturity < SAME_MATURITY).collect();
        threads::map(&maturities, threads, pool).into_iter().collect()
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
