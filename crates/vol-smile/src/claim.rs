//! The spanning formula: any payoff as cash, a forward and out-of-the-money options.

use vol_math::check;

use crate::error::finite_at;
use crate::smile::deviation;
use crate::strip::{MAX_KINKS, REACH, WORST_ERROR, divergence, unsettled};
use crate::{Error, Portfolio, Smile, StripValue};

/// A European payoff, as a function of the spot at expiry.
///
/// It is valued as the limit of portfolios of options on ever closer strikes. That is the spanning formula with no
/// need of derivatives: kinks and jumps are found as the strikes close in on them.
///
/// ```
/// use vol_smile::{Claim, FlatSmile};
///
/// let squared = Claim::new(100.0, |spot| spot * spot)?;
/// let value = squared.value(&FlatSmile { maturity: 1.0, vol: 0.2 })?.value;
/// assert!((value / (1e4 * 0.04_f64.exp()) - 1.0).abs() < 1e-10);
/// # Ok::<(), vol_smile::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Claim<F> {
    forward: f64,
    payoff: F,
    kinks: Vec<f64>,
}

/// The most strikes that one valuation adds, and the most times that it halves a gap.
const MAX_STRIKES: usize = 200_000;
const MAX_HALVINGS: u32 = 22;

/// A strike over the forward, the payoff there and its out-of-the-money price.
#[derive(Clone, Copy)]
struct Node {
    x: f64,
    payoff: f64,
    price: f64,
}

/// What a portfolio that matches the payoff at `left` and `right` gains by matching it at `middle` too.
fn gain(left: Node, middle: Node, right: Node) -> f64 {
    let (below, above) = (middle.x - left.x, right.x - middle.x);
    let gap = middle.payoff - (above * left.payoff + below * right.payoff) / (below + above);
    gap * ((right.price - middle.price) / above - (middle.price - left.price) / below)
}

impl<F: Fn(f64) -> f64> Claim<F> {
    /// The claim that pays `payoff(spot)`, on an underlying whose `forward` is in the same unit as the spot.
    ///
    /// For a forward-starting claim, let the spot be `S(end) / S(start)`; its forward is the growth from carry.
    ///
    /// # Errors
    /// [`Error::Parameter`] unless the forward is from 1e-100 to 1e100.
    pub fn new(forward: f64, payoff: F) -> Result<Self, Error> {
        Ok(Self { forward: check::within("forward", forward, 1e-100..=1e100)?, payoff, kinks: Vec::new() })
    }

    /// Names spots at which the payoff bends or jumps. That saves work, and is needed for a feature so narrow that it
    /// could lie unseen between the first strikes tried: under a thirtieth of a deviation, or of its log-moneyness.
    ///
    /// # Errors
    /// [`Error::Parameter`] for a kink that is not positive, or more than 10,000.
    pub fn with_kinks(mut self, spots: impl IntoIterator<Item = f64>) -> Result<Self, Error> {
        for spot in spots {
            let k = (check::positive("kink", spot)? / self.forward).ln();
            self.kinks.push(check::within("log-moneyness of a kink", k, -REACH..=REACH)?);
            check::within("number of kinks", self.kinks.len() as f64, 0.0..=MAX_KINKS as f64)?;
        }
        Ok(self)
    }

    /// The undiscounted value, in the payoff's unit: good to about ten digits, or seven if the payoff jumps.
    ///
    /// # Errors
    /// [`Error::Numerical`] if the payoff or the smile is not finite, or the value does not converge.
    pub fn value(&self, smile: &dyn Smile) -> Result<StripValue, Error> {
        let nodes = self.first_nodes(smile)?;
        let quoted = smile.quoted_range().map_or(0.0..=f64::MAX, |range| range.start().exp()..=range.end().exp());
        let (mut value, mut whole, mut outside) = (self.node(smile, 1.0)?.payoff, 0.0, 0.0);
        let slope = |a: Node, b: Node| (b.payoff - a.payoff) / (b.x - a.x);
        for three in nodes.windows(3) {
            let worth = (slope(three[1], three[2]) - slope(three[0], three[1])) * three[1].price;
            value += worth;
            whole += worth.abs();
            outside += if quoted.contains(&three[1].x) { 0.0 } else { worth.abs() };
        }
        let size = whole + value.abs();
        let between = |a: Node, b: Node| self.node(smile, 0.5 * (a.x + b.x));
        let (mut error, mut strikes) = (0.0, 0);
        let mut gaps = Vec::new();
        for pair in nodes.windows(2) {
            gaps.push((pair[0], between(pair[0], pair[1])?, pair[1], 0));
        }
        while let Some((left, middle, right, halvings)) = gaps.pop() {
            let (lower, upper) = (between(left, middle)?, between(middle, right)?);
            let (coarse, fine) = (gain(left, middle, right), gain(left, lower, middle) + gain(middle, upper, right));
            // Where the payoff is smooth, each halving gains a quarter of the one before.
            let surprise = (fine - 0.25 * coarse).abs();
            value += coarse;
            strikes += 2;
            if surprise > 1e-13 * size && halvings < MAX_HALVINGS && strikes < MAX_STRIKES {
                gaps.extend([(left, lower, middle, halvings + 1), (middle, upper, right, halvings + 1)]);
            } else {
                value += fine * 4.0 / 3.0;
                error += 3.0 * surprise;
            }
        }
        if !(value.is_finite() && error <= WORST_ERROR * size.max(value.abs())) {
            return Err(unsettled(value, error));
        }
        Ok(StripValue { value, error, extrapolated_share: if whole > 0.0 { outside / whole } else { 0.0 } })
    }

    /// The portfolio of options on listed `strikes` that pays the same at each of them, and is linear in between.
    ///
    /// The outermost options are sized to match the payoff one strike gap further out.
    ///
    /// # Errors
    /// [`Error::Parameter`] for fewer than two distinct strikes, a strike that is not positive, or a payoff that is
    /// not finite at one.
    pub fn portfolio(&self, strikes: &[f64]) -> Result<Portfolio, Error> {
        Portfolio::matching(&self.payoff, self.forward, strikes)
    }

    fn node(&self, smile: &dyn Smile, x: f64) -> Result<Node, Error> {
        let k = x.ln();
        let payoff = finite_at("the payoff", k, (self.payoff)(self.forward * x))?;
        Ok(Node { x, payoff, price: finite_at("the option price", k, smile.otm_price(k))? })
    }

    /// Strikes, ascending, from the forward and the kinks out to where nothing more is gained.
    fn first_nodes(&self, smile: &dyn Smile) -> Result<Vec<Node>, Error> {
        let scale = deviation(smile)?;
        let mut nodes = vec![self.node(smile, 1.0)?];
        let mut size = nodes[0].payoff.abs();
        for side in [-1.0, 1.0] {
            let last_kink = self.kinks.iter().map(|k| side * k).fold(0.0, f64::max);
            let mut distance = 0.0_f64;
            loop {
                distance += (distance.max(scale) / 8.0).min(0.5);
                let node = self.node(smile, (side * distance).exp())?;
                let rest = node.payoff.abs() * (node.price / node.x);
                size = size.max(rest);
                nodes.push(node);
                if distance > last_kink && rest <= 1e-14 * size && node.price < 1e-14 * node.x.min(1.0) {
                    break;
                }
                if distance > REACH {
                    if rest > 1e-3 * WORST_ERROR * size {
                        return Err(divergence(side));
                    }
                    break;
                }
            }
        }
        for k in &self.kinks {
            nodes.push(self.node(smile, k.exp())?);
        }
        nodes.sort_by(|a, b| a.x.total_cmp(&b.x));
        // A sliver between two strikes would turn rounding into slope. The forward itself must stay.
        nodes.dedup_by(|next, kept| {
            let sliver = next.x - kept.x < 1e-6 * scale.min(1.0) * next.x;
            if sliver && next.x == 1.0 {
                *kept = *next;
            }
            sliver
        });
        Ok(nodes)
    }
}
