//! Bounds on VIX futures and options from two smiles, after Guyon, Menegaux and Nutz.
//!
//! Take the hump by which the log payoff lies under one of its chords. Held long at the first expiry and short at the
//! second, with forwards and log contracts between, it pays at most the lesser of its height and the squared VIX. So
//! each pair of strikes gives a floor under one capped forward variance, and their hull is the widest law it can have.

use vol_bs::{OptionKind, VIX_TENOR};
use vol_math::check::{self, MAX_VOL};
use vol_smile::{Smile, Surface, forward_variance};

use super::range::PriceRange;
use crate::Error;
use crate::vol_swap::atm_total_vol;

const POINTS: f64 = 100.0;
/// The strikes are half the far total vol times `sinh(SPACING j)`, with this many `j` on each side.
const STRIKES_A_SIDE: i32 = 110;
const SPACING: f64 = 0.04;

/// The prices of VIX futures and options that the index's options leave possible, jumps or not. All are undiscounted
/// index points.
///
/// ```
/// use vol_qv::VixBounds;
/// use vol_qv::heston::{Heston, HestonParameters};
///
/// let heston = Heston::new(HestonParameters { v0: 0.04, kappa: 1.15, theta: 0.04, eta: 0.39, rho: -0.64 })?;
/// let (range, future) = (VixBounds::new(&heston, 0.25)?.future(), heston.vix(0.25)?.future());
/// assert!(0.0 < range.low && range.low < future && future < range.high);
/// # Ok::<(), vol_qv::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct VixBounds {
    /// The root of the forward variance.
    root: f64,
    /// The values and probabilities of the widest law. Some of its variance has escaped to infinity.
    widest: Vec<(f64, f64)>,
}

struct Strike {
    k: f64,
    /// The far option less the near one.
    spread: f64,
    /// The integral up to here of the spread over the squared strike.
    strip: f64,
}

fn strikes(near: &dyn Smile, far: &dyn Smile) -> Result<Vec<Strike>, Error> {
    let scale = 0.5 * atm_total_vol(far)?.min(1.0);
    let spread = |k: f64| far.otm_price(k) - near.otm_price(k);
    let mut strikes: Vec<Strike> = Vec::new();
    for k in (-STRIKES_A_SIDE..=STRIKES_A_SIDE).map(|j| scale * (SPACING * f64::from(j)).sinh()) {
        let here = check::finite("the calendar spread", spread(k))?;
        let by_simpson = |last: &Strike| {
            let middle = 0.5 * (last.k + k);
            let sum = last.spread * (-last.k).exp() + 4.0 * spread(middle) * (-middle).exp() + here * (-k).exp();
            last.strip + (k - last.k) * sum / 6.0
        };
        strikes.push(Strike { k, spread: here, strip: strikes.last().map_or(0.0, by_simpson) });
    }
    Ok(strikes)
}

/// The height of the hump between two strikes and the value of its calendar spread, both as variances.
fn hump(low: &Strike, high: &Strike) -> (f64, f64) {
    let width = high.k - low.k;
    // The chord's slope, times the low strike.
    let slope = width / width.exp_m1();
    let kinks = (-low.k).exp() * ((1.0 - slope) * low.spread + (slope - (-width).exp()) * high.spread);
    (2.0 / VIX_TENOR * (slope - 1.0 - slope.ln()), 2.0 / VIX_TENOR * (high.strip - low.strip - kinks))
}

fn gradient(from: (f64, f64), to: (f64, f64)) -> f64 {
    (to.1 - from.1) / (to.0 - from.0)
}

/// The corners of the least rising concave function from the origin that is over all `points`.
fn concave_hull(mut points: Vec<(f64, f64)>) -> Vec<(f64, f64)> {
    points.sort_by(|a, b| a.0.total_cmp(&b.0).then(b.1.total_cmp(&a.1)));
    let mut hull = vec![(0.0, 0.0)];
    for point in points {
        if point.1 > hull[hull.len() - 1].1 {
            while let [.., before, last] = hull[..]
                && gradient(before, last) <= gradient(last, point)
            {
                hull.pop();
            }
            hull.push(point);
        }
    }
    hull
}

impl VixBounds {
    /// For the VIX `maturity` years from today, from the smiles of `surface` then and 30 days later.
    ///
    /// # Errors
    /// [`Error::Parameter`] for a maturity that is not above zero, and [`Error::Smile`] if the variance swap falls
    /// between the two.
    pub fn new(surface: &dyn Surface, maturity: f64) -> Result<Self, Error> {
        let (near, far) = (surface.smile(maturity)?, surface.smile(maturity + VIX_TENOR)?);
        let variance = forward_variance([&*near, &*far])?.variance;
        let strikes = strikes(&*near, &*far)?;
        let pairs =
            strikes.iter().enumerate().flat_map(|(i, low)| strikes[i + 1..].iter().map(move |high| (low, high)));
        let floors = pairs.map(|(low, high)| hump(low, high)).filter(|floor| floor.1 > 0.0);
        let hull = concave_hull(floors.map(|(cap, floor)| (cap, floor.min(cap).min(variance))).collect());
        // The hull's slope is the chance of a greater variance.
        let above = |corner: usize| hull.get(corner + 1).map_or(0.0, |&next| gradient(hull[corner], next));
        let atom = |corner: usize| (POINTS * hull[corner].0.sqrt(), above(corner - 1) - above(corner));
        Ok(Self { root: POINTS * variance.sqrt(), widest: (1..hull.len()).map(atom).collect() })
    }

    /// The least that the VIX, capped at `cap`, can be worth.
    fn least_capped(&self, cap: f64) -> f64 {
        self.widest.iter().map(|(index, probability)| probability * index.min(cap)).sum()
    }

    /// The future. It is at most the root of the forward variance.
    pub fn future(&self) -> PriceRange {
        PriceRange::new(self.least_capped(f64::INFINITY), self.root)
    }

    /// A call or a put, with the `strike` in index points.
    ///
    /// # Errors
    /// [`Error::Parameter`] for a strike that is negative or above 1000.
    pub fn option(&self, option: OptionKind, strike: f64) -> Result<PriceRange, Error> {
        check::within("strike", strike, 0.0..=POINTS * MAX_VOL)?;
        let dearest_put = strike - self.least_capped(strike);
        if option == OptionKind::Put {
            return Ok(PriceRange::new(strike - self.root, dearest_put));
        }
        // The least concave function of variance over the call is a line up to twice the strike.
        let by_variance =
            if self.root >= 2.0 * strike { self.root - strike } else { self.root * self.root / (4.0 * strike) };
        Ok(PriceRange::new(self.future().low - strike, by_variance.min(self.root - strike + dearest_put)))
    }
}
