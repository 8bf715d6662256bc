//! One wing of one expiry, beyond its last quote.

use std::sync::LazyLock;

use vol_math::quadrature::Legendre;

use super::field::Steepness;
use super::own::OwnSteepness;
use super::readings::{NEAREST, Readings};
use super::shape::Shape;
use crate::Wing;
use crate::smile::black;

/// A wing does not steepen by itself past this slope from the money, in total variance. By Lee's formula it is where
/// the mean of one over the spot, or of its square, becomes infinite.
const HEAVIEST_SLOPE: f64 = 0.343;
/// The steepness that the quotes leave open to each side, which is what a tilt of 1 adds.
const OPEN_STEEPNESS: f64 = 0.1;
/// Upwards, they also leave open this share of the way to the steepness of an index.
const OPEN_ROOM: f64 = 0.5;
const INDEX_STEEPNESS: f64 = 0.6;
/// A falling wing levels off within this share of the total variance at its last quote.
const MOST_FALL: f64 = 0.3;
/// The stretch of position over which a tilt sets in, so that it leaves no corner at the last quote.
const ONSET: f64 = 0.3;
/// No tail is steeper than this from the money, in total variance. At Lee's bound of 2 the variance swap is infinite.
const STEEPEST_SLOPE: f64 = 1.2;
/// The furthest `|k|` of a guide.
const FURTHEST_GUIDE: f64 = 15.0;
/// The gap between guides, in position.
const GUIDE_GAP: f64 = 0.25;

/// A point of a wing, for a fit to steer by.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Guide {
    pub k: f64,
    pub total_variance: f64,
    /// Whether it is beyond the last quote.
    pub is_beyond: bool,
    /// The option's price over the lower of strike and forward, in deviations: 0.4 at the money.
    pub worth: f64,
    /// The variance of the variance swap that is due to the options around it, over the variance at the money.
    pub stake: f64,
}

/// Distances are `|k|`, and positions are those of its [`Shape`].
#[derive(Debug, Clone)]
pub(crate) struct Tail {
    wing: Wing,
    shape: Shape,
    steepness: Steepness,
    /// The position of the last quote.
    edge: f64,
    /// The position to which this expiry or its near neighbours are quoted. A tilt acts beyond it.
    pub(super) known: f64,
    own: OwnSteepness,
    /// The distance from which the tail is bounded, and the shared total variance there.
    start: (f64, f64),
    /// 0 is the fitted tail, and -1 and 1 are the ends of what the quotes leave open.
    pub(super) tilt: f64,
}

/// `value`, bent smoothly so that it stays under `room`.
fn eased(value: f64, room: f64) -> f64 {
    value / (1.0 + (value / room).powi(4)).sqrt().sqrt()
}

impl Tail {
    pub(super) fn new(wing: Wing, quoted: &Readings, steepness: Steepness) -> Self {
        let (shape, edge) = (quoted.shape, quoted.shape.position(quoted.edge));
        let own = OwnSteepness::new(&quoted.readings, &steepness, edge);
        let mut tail = Self { wing, shape, steepness, edge, known: edge, own, start: (0.0, 0.0), tilt: 0.0 };
        let start = quoted.edge.max(NEAREST * shape.deviation);
        tail.start = (start, tail.unbounded(start, 0.0));
        tail
    }

    /// The total variance by the steepness that all expiries share, plus `own`.
    fn unbounded(&self, distance: f64, own: f64) -> f64 {
        self.shape.total_variance(distance, self.steepness.at(self.shape.position(distance)) + own)
    }

    fn with_own(&self, distance: f64) -> f64 {
        self.unbounded(distance, self.own.at(self.shape.position(distance)))
    }

    /// The bounds act on what all expiries share, or they would hold on to the noise in one expiry's last quotes.
    fn untilted(&self, distance: f64) -> f64 {
        let shared = self.unbounded(distance, 0.0);
        self.bounded(distance, shared) * self.with_own(distance) / shared
    }

    fn bounded(&self, distance: f64, unbounded: f64) -> f64 {
        let (at_the_money, (start, level)) = (self.shape.deviation.powi(2), self.start);
        if distance <= start {
            return unbounded;
        }
        if unbounded < level {
            return level - eased(level - unbounded, MOST_FALL * level);
        }
        let slope = (unbounded - at_the_money) / distance;
        let quoted_slope = ((level - at_the_money) / start).max(0.0);
        if slope <= quoted_slope {
            return unbounded;
        }
        let room = (HEAVIEST_SLOPE - quoted_slope).max(1e-3);
        at_the_money + distance * (quoted_slope + eased(slope - quoted_slope, room))
    }

    /// A wing that is flatter than an index's has the more room to steepen, as those of stocks and coins do.
    fn added_steepness(&self, tilt: f64) -> f64 {
        let room = (INDEX_STEEPNESS - self.steepness.at(self.known).abs()).max(0.0);
        tilt * OPEN_STEEPNESS + tilt.max(0.0) * OPEN_ROOM * room
    }

    fn tilted(&self, distance: f64, tilt: f64) -> f64 {
        let (at_the_money, untilted) = (self.shape.deviation.powi(2), self.untilted(distance));
        let beyond = self.shape.position(distance) - self.known;
        let mut total_variance = untilted;
        if tilt != 0.0 && beyond > 0.0 {
            let rise = self.shape.rise(distance) - self.shape.rise(self.shape.distance(self.known));
            let shift = self.added_steepness(tilt) * at_the_money * rise * (beyond / ONSET).tanh();
            total_variance = if shift > 0.0 { untilted + shift } else { untilted * untilted / (untilted - shift) };
        }
        total_variance.min(at_the_money + STEEPEST_SLOPE * distance)
    }

    /// The total variance at `k`, which is on this wing and beyond the last quote.
    pub(crate) fn total_variance(&self, k: f64) -> f64 {
        self.tilted(k.abs().max(f64::EPSILON), self.tilt)
    }

    /// Points of the wing, evenly spaced through the last quote: from the money, as far out as options are worth `least`.
    pub(crate) fn guides(&self, least: f64) -> impl Iterator<Item = Guide> + '_ {
        let guide = |step: i32| {
            let distance = self.shape.distance(self.edge + GUIDE_GAP * f64::from(step));
            let total_variance = if step > 0 { self.total_variance(distance) } else { self.with_own(distance) };
            let k = self.wing.sign() * distance;
            let (deviation, price) = (self.shape.deviation, black(k, total_variance));
            let width = GUIDE_GAP * distance.hypot(2.0 * deviation);
            let (worth, stake) =
                (price / (k.min(0.0).exp() * deviation), 2.0 * price * (-k).exp() * width / deviation.powi(2));
            Guide { k, total_variance, is_beyond: step > 0, worth, stake }
        };
        let first = 1 - (self.edge / GUIDE_GAP).ceil() as i32;
        (first..).map(guide).take_while(move |guide| guide.worth > least && guide.k.abs() < FURTHEST_GUIDE)
    }

    /// What the options that a tilt moves add to the total variance of the variance swap, at `tilt`.
    pub(super) fn swap(&self, tilt: f64) -> f64 {
        /// The ends of the panels of the integral, in position beyond the quotes.
        const PANELS: [f64; 5] = [0.0, 0.5, 1.2, 2.2, 4.0];
        const FURTHEST: f64 = 200.0;
        static RULE: LazyLock<Legendre> = LazyLock::new(|| Legendre::new(5));
        let integrand = |beyond: f64| {
            let position = self.known + beyond;
            let (distance, stretch) = (self.shape.distance(position), 2.0 * self.shape.deviation * position.cosh());
            let k = self.wing.sign() * distance;
            if distance > FURTHEST { 0.0 } else { stretch * black(k, self.tilted(distance, tilt)) * (-k).exp() }
        };
        2.0 * PANELS.windows(2).map(|ends| RULE.integrate(integrand, ends[0]..=ends[1])).sum::<f64>()
    }
}
