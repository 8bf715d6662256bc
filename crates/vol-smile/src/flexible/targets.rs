//! What the prices of one expiry are pulled towards, and how hard.

use std::f64::consts::LN_2;
use std::ops::RangeInclusive;

use super::grid::{Grid, Stencil};
use crate::quotes::{Band, Expiry};

/// How many later expiries cap the prices of this one.
const LOOK_AHEAD: usize = 4;

/// How misses are charged in one round of the fit.
#[derive(Debug, Clone, Copy)]
pub(super) struct Loss {
    /// No vol is taken as known to better than this share of itself.
    blur: f64,
    /// The cost of touching the bid or the ask, over that of the pull to the mid there.
    wall: f64,
    /// The cost beyond which a miss is more likely a bad quote than a bad fit, and grows only as its logarithm.
    doubt: f64,
}

impl Loss {
    /// Follows the majority of the quotes: no one of them can pull hard.
    pub(super) fn lenient(blur: f64) -> Self {
        Self { blur, wall: 0.0, doubt: 2.0 }
    }

    /// Pulls hard on a price that is about to leave its bid-ask.
    pub(super) fn strict(blur: f64) -> Self {
        Self { blur, wall: 10.0, doubt: 20.0 }
    }
}

/// A band in log price.
#[derive(Debug, Clone, Copy)]
pub(super) struct Target {
    pub stencil: Stencil,
    pub centre: f64,
    pub half_width: f64,
    /// How far the mid is above the centre.
    pub lean: f64,
    pub elasticity: f64,
    /// Whether a price below the centre costs nothing.
    pub cap: bool,
}

/// A cost, and its first two derivatives in log price. The second is raised where needed to keep steps safe.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Cost {
    pub value: f64,
    pub slope: f64,
    pub curvature: f64,
}

impl Target {
    /// The half width, were no vol known to better than the share `blur` of itself.
    pub(super) fn width(&self, blur: f64) -> f64 {
        self.half_width.max(blur * self.elasticity)
    }

    /// How far `price` is from the centre, in logs.
    pub(super) fn miss(&self, price: f64) -> f64 {
        let miss = price.max(f64::MIN_POSITIVE).ln() - self.centre;
        if self.cap { miss.max(0.0) } else { miss }
    }

    /// Quadratic near the mid, steep at the bid and the ask, and flattening far outside them.
    pub(super) fn cost(&self, price: f64, Loss { blur, wall, doubt }: Loss) -> Cost {
        let width = self.width(blur);
        let x = self.miss(price) / width;
        if self.cap && x == 0.0 {
            return Cost::default();
        }
        let wall = wall * x.powi(6);
        let off_mid = if self.cap { x } else { x - self.lean / width };
        let trust = 1.0 / (1.0 + (off_mid * off_mid + wall * x * x) / doubt);
        let slope = (2.0 * off_mid + 8.0 * wall * x) * trust;
        let secant = (2.0 + 8.0 * wall) * trust;
        let tangent = (2.0 + 56.0 * wall) * trust - slope * slope / doubt;
        Cost { value: -doubt * trust.ln(), slope: slope / width, curvature: secant.max(tangent) / (width * width) }
    }
}

/// The quotes of `expiry`, and caps over the strikes of `reach` that leave room for the `later` expiries.
pub(super) fn targets(grid: &Grid, expiry: &Expiry, later: &[Expiry], reach: RangeInclusive<f64>) -> Vec<Target> {
    let target = |band: &Band, cap: bool| {
        let Band { k, centre, half_width, lean, elasticity, .. } = *band;
        Some(Target { stencil: grid.stencil(k)?, centre, half_width, lean, elasticity, cap })
    };
    let mut targets: Vec<Target> = expiry.bands.iter().filter_map(|band| target(band, false)).collect();
    for offer in expiry.offers.iter().filter(|offer| reach.contains(&offer.k)) {
        let (centre, half_width) = (offer.ask.ln() - LN_2, LN_2);
        let cap = |stencil| Target { stencil, centre, half_width, lean: 0.0, elasticity: 1.0, cap: true };
        targets.extend(grid.stencil(offer.k).map(cap));
    }
    for band in later.iter().take(LOOK_AHEAD).flat_map(|later| &later.bands) {
        let can_bind = || expiry.spread_at(band.k).is_none_or(|(low, high)| high > band.mid() && low < band.high);
        if reach.contains(&band.k) && can_bind() {
            targets.extend(target(band, true));
        }
    }
    targets
}
