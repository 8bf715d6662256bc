//! The early exercise premium as an integral along the boundary (Kim, "The analytic valuation of American options").

use std::array::from_fn;

use vol_math::simd::{Isa, density_and_probability, exp, max};

use crate::boundary::Collocation;
use crate::put::Put;
use crate::time_rule::time_rule;

/// A boundary known at `N` times, with a rule of `P` nodes for the premium.
pub(crate) struct Scheme<const N: usize, const P: usize> {
    pub collocation: Collocation<N>,
    /// The root of the time from now to each node.
    roots: [f64; P],
    per_root: [f64; P],
    weights: [f64; P],
    /// By unknown and by node, the unknown's weight in the square depth there.
    interpolation: Vec<[f64; P]>,
}

/// The spot over the strike of the put, and its logarithm.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Spot {
    pub level: f64,
    pub log: f64,
}

/// A boundary as the depth of its logarithm under the ceiling.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Track<const P: usize> {
    pub now: f64,
    pub at_nodes: [f64; P],
}

/// What an exercised put earns and loses at each node: discounted, and with the rule's weights.
#[derive(Debug, Clone)]
pub(crate) struct Flows<const P: usize> {
    put: Put,
    log_ceiling: f64,
    interest: [f64; P],
    payout: [f64; P],
}

impl<const P: usize> Flows<P> {
    /// Whether the boundary lies so much further from the spot than the strike does that the premium is under 1e-9 of
    /// the time value.
    pub(crate) fn is_out_of_reach(&self, log_spot: f64, total_vol: f64) -> bool {
        const MIN_LOG_ODDS: f64 = 21.0;
        let drift = (self.put.interest - self.put.payout).abs() + 0.5 * total_vol * total_vol;
        let (to_ceiling, to_strike) = ((log_spot - self.log_ceiling - drift).max(0.0), log_spot.abs() + drift);
        to_ceiling * to_ceiling - to_strike * to_strike > 2.0 * MIN_LOG_ODDS * total_vol * total_vol
    }
}

impl<const N: usize, const P: usize> Scheme<N, P> {
    pub(crate) fn new(collocation: Collocation<N>) -> Self {
        let rule = time_rule(P);
        let by_node: Vec<[f64; N]> = rule.iter().map(|node| collocation.weights_at(node.left)).collect();
        Self {
            roots: from_fn(|node| rule[node].elapsed),
            per_root: from_fn(|node| 1.0 / rule[node].elapsed),
            weights: from_fn(|node| rule[node].weight),
            interpolation: (0..N).map(|unknown| from_fn(|node| by_node[node][unknown])).collect(),
            collocation,
        }
    }

    pub(crate) fn flows(&self, put: Put) -> Flows<P> {
        let mut flows = Flows { put, log_ceiling: put.log_ceiling(), interest: [0.0; P], payout: [0.0; P] };
        Isa::detect().run(
            #[inline(always)]
            || {
                for (rate, flow) in [(put.interest, &mut flows.interest), (put.payout, &mut flows.payout)] {
                    for node in 0..P {
                        flow[node] = rate * self.weights[node] * exp(-rate * self.roots[node] * self.roots[node]);
                    }
                }
            },
        );
        flows
    }

    pub(crate) fn track(&self, depths: &[f64; N]) -> Track<P> {
        let mut track = Track { now: depths[N - 1], at_nodes: [0.0; P] };
        Isa::detect().run(
            #[inline(always)]
            || {
                let mut squares = [0.0; P];
                for (weights, depth) in self.interpolation.iter().zip(depths) {
                    for node in 0..P {
                        squares[node] = weights[node].mul_add(depth * depth, squares[node]);
                    }
                }
                for node in 0..P {
                    track.at_nodes[node] = max(squares[node], 0.0).sqrt();
                }
            },
        );
        track
    }

    /// The premium per unit strike, or `None` if it is best to exercise now.
    #[inline(always)]
    pub(crate) fn premium(&self, flows: &Flows<P>, track: &Track<P>, spot: Spot, total_vol: f64) -> Option<f64> {
        let height = spot.log - flows.log_ceiling;
        if height + track.now <= 0.0 {
            return None;
        }
        let per_vol = 1.0 / total_vol;
        let drift = (flows.put.interest - flows.put.payout) * per_vol - 0.5 * total_vol;
        let mut terms = [0.0; P];
        for node in 0..P {
            let d = (height + track.at_nodes[node]) * per_vol * self.per_root[node] + drift * self.roots[node];
            let (in_cash, in_shares) =
                (density_and_probability(-d).1, density_and_probability(-d - total_vol * self.roots[node]).1);
            terms[node] = flows.interest[node] * in_cash - spot.level * flows.payout[node] * in_shares;
        }
        let mut sums = [0.0; 4];
        for node in 0..P {
            sums[node % 4] += terms[node];
        }
        Some(max((sums[0] + sums[2]) + (sums[1] + sums[3]), 0.0))
    }
}
