//! Strikes, and a martingale that walks on them while variance accrues.
//!
//! Its generator `L` stands for `K² ∂² / 2`. It is exact on the spot and on the log of the spot, so the log contract
//! prices the walk's variance exactly.

use vol_smile::Smile;

use crate::Error;
use crate::vol_swap::atm_total_vol;

/// The strikes are `SCALE` total vols times `sinh(SPACING j)`.
const SPACING: f64 = 0.015;
const SCALE: f64 = 0.7;
/// A wing ends where its price over the strike is below this share of the total variance, or at the farthest strike.
const NEGLIGIBLE: f64 = 1e-8;
const FARTHEST: f64 = 60.0;
/// The most negative probability that is put down to rounding in a smile.
const MOST_NEGATIVE_MASS: f64 = 1e-3;

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Node {
    /// The strike over the forward.
    pub strike: f64,
    /// The price of the out-of-the-money option.
    pub time_value: f64,
    /// The rates of a move to each neighbour. They are zero at the ends.
    pub down: f64,
    pub up: f64,
    /// The options at this strike in the strip that pays `-2 ln(spot)`.
    pub in_strip: f64,
}

#[derive(Debug, Clone)]
pub(super) struct Lattice {
    pub nodes: Vec<Node>,
    /// The node of the forward.
    pub centre: usize,
}

/// The log-moneyness and price of each strike on one `side`, 1 or -1, going outwards.
fn wing(smile: &dyn Smile, total_vol: f64, side: f64) -> Vec<(f64, f64)> {
    let mut points = Vec::new();
    loop {
        let k = side * SCALE * total_vol.min(1.0) * (SPACING * (points.len() + 1) as f64).sinh();
        let price = smile.otm_price(k);
        points.push((k, price));
        if price.is_nan() || price * (-k).exp() < NEGLIGIBLE * total_vol * total_vol || k.abs() > FARTHEST {
            return points;
        }
    }
}

impl Lattice {
    pub(super) fn new(smile: &dyn Smile) -> Result<Self, Error> {
        let total_vol = atm_total_vol(smile)?;
        let (puts, calls) = (wing(smile, total_vol, -1.0), wing(smile, total_vol, 1.0));
        let centre = puts.len();
        let points: Vec<(f64, f64)> =
            puts.into_iter().rev().chain([(0.0, smile.otm_price(0.0))]).chain(calls).collect();
        if let Some((k, _)) = points.iter().find(|point| !point.1.is_finite()) {
            return Err(Error::Numerical(format!("the smile has no price at log-moneyness {k:.3}")));
        }
        let (first, last) = (points[0], points[points.len() - 1]);
        // The walk stops at the ends, so the line through their prices is taken off.
        let slope = (last.1 - first.1) / (last.0.exp() - first.0.exp());
        let node = |&(k, price): &(f64, f64)| {
            let time_value = (price - first.1 - slope * (k.exp() - first.0.exp())).max(0.0);
            Node { strike: k.exp(), time_value, ..Node::default() }
        };
        let mut nodes: Vec<Node> = points.iter().map(node).collect();
        for (node, near) in nodes[1..].iter_mut().zip(points.windows(3)) {
            let (below, above) = (near[1].0 - near[0].0, near[2].0 - near[1].0);
            let (fall, rise) = (-(-below).exp_m1(), above.exp_m1());
            let bend = 2.0 * (below / fall - above / rise);
            (node.down, node.up, node.in_strip) = (1.0 / (bend * fall), 1.0 / (bend * rise), bend / node.strike);
        }
        let lattice = Self { nodes, centre };
        lattice.check_butterflies()?;
        Ok(lattice)
    }

    fn check_butterflies(&self) -> Result<(), Error> {
        let prices = self.time_values();
        let mass = |i: usize| self.nodes[i].in_strip * self.generator(&prices, i) + f64::from(i == self.centre);
        let inner = || 1..self.nodes.len() - 1;
        let negative: f64 = inner().map(|i| (-mass(i)).max(0.0)).sum();
        match inner().min_by(|&a, &b| mass(a).total_cmp(&mass(b))) {
            Some(worst) if negative > MOST_NEGATIVE_MASS => Err(Error::Numerical(format!(
                "the smile has a butterfly arbitrage near log-moneyness {:.3}, so no model prices it and it gives no \
                 bounds; fit a surface that is free of arbitrage",
                self.nodes[worst].strike.ln()
            ))),
            _ => Ok(()),
        }
    }

    pub(super) fn time_values(&self) -> Vec<f64> {
        self.nodes.iter().map(|node| node.time_value).collect()
    }

    /// The variance that the strip prices, if options are worth `prices`.
    pub(super) fn strip(&self, prices: &[f64]) -> f64 {
        self.nodes.iter().zip(prices).map(|(node, price)| node.in_strip * price).sum()
    }

    /// `L values` at an inner node.
    pub(super) fn generator(&self, values: &[f64], i: usize) -> f64 {
        self.nodes[i].down * (values[i - 1] - values[i]) + self.nodes[i].up * (values[i + 1] - values[i])
    }

    /// Solves `x - step L x = known` where `fixed` gives nothing, and takes its value elsewhere.
    pub(super) fn solve(&self, step: f64, known: &[f64], fixed: impl Fn(usize) -> Option<f64>) -> Vec<f64> {
        let (mut x, mut on_next) = (vec![0.0; known.len()], vec![0.0; known.len()]);
        let mut last = (0.0, 0.0);
        for (i, node) in self.nodes.iter().enumerate() {
            last = fixed(i).map_or_else(
                || {
                    let (down, up) = (step * node.down, step * node.up);
                    let over_pivot = 1.0 / (1.0 + up + down - down * last.1);
                    ((known[i] + down * last.0) * over_pivot, up * over_pivot)
                },
                |value| (value, 0.0),
            );
            (x[i], on_next[i]) = last;
        }
        for i in (0..x.len() - 1).rev() {
            x[i] += on_next[i] * x[i + 1];
        }
        x
    }
}

/// Second-order backward differences on uneven steps.
pub(super) struct History {
    pub latest: Vec<f64>,
    /// The values before those, and the length of the step from them.
    earlier: Option<(Vec<f64>, f64)>,
}

impl History {
    pub(super) fn new(start: Vec<f64>) -> Self {
        Self { latest: start, earlier: None }
    }

    /// The `step` and the `known` of [`Lattice::solve`] that advance by `length`.
    pub(super) fn system(&self, length: f64) -> (f64, Vec<f64>) {
        let Some((earlier, last_length)) = &self.earlier else { return (length, self.latest.clone()) };
        let ratio = length / last_length;
        let momentum = ratio * ratio / (1.0 + 2.0 * ratio);
        let known = self.latest.iter().zip(earlier).map(|(now, before)| now + momentum * (now - before));
        (length * (1.0 + ratio) / (1.0 + 2.0 * ratio), known.collect())
    }

    pub(super) fn push(&mut self, values: Vec<f64>, length: f64) {
        self.earlier = Some((std::mem::replace(&mut self.latest, values), length));
    }
}
