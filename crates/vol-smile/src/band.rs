//! Two-sided quotes as the fits see them, and what their neighbours in strike say of them.

use vol_bs::{Moneyness, OptionKind};

use crate::SmileQuote;

/// The least price, over the lower of strike and forward, that a fit tells from zero.
pub(crate) const LEAST_PRICE: f64 = 1e-13;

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
    pub(crate) fn new(&SmileQuote { k, bid, ask }: &SmileQuote) -> Option<Self> {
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

    /// Gives a single price a spread of `share` of its vol to each side.
    fn widen(&mut self, share: f64) {
        (self.low, self.high) = (self.low * (1.0 - share).powi(2), self.high * (1.0 + share).powi(2));
        self.half_width = share * self.elasticity;
    }

    /// The total variance of the mid vol.
    pub(crate) fn mid(&self) -> f64 {
        0.25 * (self.low.sqrt() + self.high.sqrt()).powi(2)
    }
}

/// Gives vols that are rounded to a tenth of a point the spread that the rounding leaves. A fit that chased the rounding
/// would turn the wing at the last strike.
pub(crate) fn widen_rounded_vols(bands: &mut [Band], maturity: f64) {
    const TICK: f64 = 1e-3;
    /// Vols that are all multiples of this were chosen, not rounded.
    const ROUND: f64 = 5e-3;
    let vol = |band: &Band| (band.low / maturity).sqrt();
    let all_multiples =
        |unit: f64| bands.iter().all(|band| (vol(band) - unit * (vol(band) / unit).round()).abs() < 1e-7);
    if bands.iter().all(|band| band.half_width == 0.0) && all_multiples(TICK) && !all_multiples(ROUND) {
        bands.iter_mut().for_each(|band| band.widen(0.5 * TICK / vol(band)));
    }
}

/// Gives each quote that has no spread one as wide as the scatter of the quotes around it, so that a fit does not chase
/// rounding to the tick. The scatter is measured from the cubic through four neighbours, and so is next to nothing in
/// prices from a model.
pub(crate) fn widen_single_prices(bands: &mut [Band]) {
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
        band.widen(4.0 * near[NEIGHBOURS / 2]);
    }
}

/// Whether the first three of `bands`, which run inwards from one end of the strikes, allow a riskless profit.
fn inconsistent(bands: &[Band]) -> bool {
    let [outer, middle, inner] = [0, 1, 2].map(|i| bands[i]);
    let option = if outer.k < inner.k { OptionKind::Put } else { OptionKind::Call };
    let price =
        |band: Band, side: f64| Moneyness(band.k).intrinsic(option) + (band.centre + side * band.half_width).exp();
    let share = (middle.k.exp() - outer.k.exp()) / (inner.k.exp() - outer.k.exp());
    let chord = (1.0 - share) * price(outer, 1.0) + share * price(inner, 1.0);
    // A put is convex from a strike of zero too, so it must fall at least as fast as its strike.
    let most = price(middle, 1.0) * (outer.k - middle.k).min(0.0).exp();
    price(middle, -1.0) > chord || price(outer, -1.0) > most
}

/// Drops an outermost quote that contradicts the sound ones next to it. With no neighbour beyond to hold the fit in
/// place, it would turn the whole wing.
pub(crate) fn trim_ends(bands: &mut Vec<Band>) {
    for _ in 0..2 {
        if bands.len() > 5 && inconsistent(bands) && !inconsistent(&bands[1..]) {
            bands.remove(0);
        }
        bands.reverse();
    }
}
