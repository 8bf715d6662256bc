//! The wings beyond the quotes: one smooth object across expiries, by which the fits steer.

mod field;
mod levels;
mod own;
mod readings;
mod shape;
mod steepening;
mod tail;

use self::field::Field;
use self::readings::Readings;
use self::shape::Shape;
pub(crate) use self::tail::{Guide, Tail};
use crate::expiry::Expiry;
use crate::{Wing, threads};

/// The position that a neighbour's quotes vouch for falls by this much for each unit of log maturity between them.
const VOUCHING_DECAY: f64 = 2.0;

/// Both wings of one expiry.
#[derive(Debug, Clone)]
pub(crate) struct Tails {
    pub put: Tail,
    pub call: Tail,
}

impl Tails {
    /// One for each of `expiries`, which ascend.
    pub(crate) fn fit(expiries: &[Expiry], threads: usize) -> Vec<Self> {
        let deviations = levels::deviations(expiries);
        let mut wings = threads::map(&[Wing::Call, Wing::Put], threads, |&wing| tails(wing, expiries, &deviations));
        let [puts, calls] = [(); 2].map(|()| wings.pop().unwrap_or_default());
        puts.into_iter().zip(calls).map(|(put, call)| Self { put, call }).collect()
    }

    /// The guides of both wings, as far out as options are worth `least`.
    pub(crate) fn guides(&self, least: f64) -> Vec<Guide> {
        self.put.guides(least).chain(self.call.guides(least)).collect()
    }

    pub(crate) fn tilt_puts(&mut self, tilt: f64) {
        self.put.tilt = tilt;
    }

    pub(crate) fn is_tilted(&self) -> bool {
        self.put.tilt != 0.0
    }

    /// The derivative in the tilt of the puts of the total variance of the variance swap.
    pub(crate) fn swap_per_tilt(&self) -> f64 {
        self.put.swap(self.put.tilt + 0.5) - self.put.swap(self.put.tilt - 0.5)
    }

    /// How much lower, and how much higher, the quotes would let the total variance of the variance swap be.
    pub(crate) fn margins(&self) -> [f64; 2] {
        let margins = |tail: &Tail| {
            let [low, own, high] = [-1.0, 0.0, 1.0].map(|shift| tail.swap(tail.tilt + shift));
            [(own - low).max(0.0), (high - own).max(0.0)]
        };
        let (put, call) = (margins(&self.put), margins(&self.call));
        [put[0] + call[0], put[1] + call[1]]
    }
}

fn tails(wing: Wing, expiries: &[Expiry], deviations: &[f64]) -> Vec<Tail> {
    let power = steepening::power(expiries, deviations, wing);
    let read = |(expiry, &deviation)| Readings::new(expiry, Shape::new(deviation, power), wing);
    let quoted: Vec<Readings> = expiries.iter().zip(deviations).map(read).collect();
    let field = Field::fit(&quoted);
    let mut tails: Vec<Tail> = quoted.iter().map(|own| Tail::new(wing, own, field.at(own.log_maturity))).collect();
    let onwards = (1..tails.len()).map(|index| (index - 1, index));
    for (from, to) in onwards.clone().chain(onwards.rev().map(|(earlier, later)| (later, earlier))) {
        let decay = VOUCHING_DECAY * (quoted[to].log_maturity - quoted[from].log_maturity).abs();
        tails[to].known = tails[to].known.max(tails[from].known - decay);
    }
    tails
}
