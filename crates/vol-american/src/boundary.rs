//! The exercise boundary of a put, by collocation of the condition that the value meets the payoff smoothly.
//!
//! The unknowns are the depths of the boundary's logarithm under its value at expiry. Their squares are interpolated
//! at Chebyshev nodes in the root of the time left, as Andersen, Lake and Offengenden do in "High-performance American
//! option pricing". The equations are solved by Newton's method.

use std::array::from_fn;
use std::f64::consts::PI;

use vol_math::simd::{Isa, density_and_probability, exp, ln, max, min};

use crate::put::Put;
use crate::time_rule::{Node, time_rule};

const MAX_STEPS: usize = 40;
/// No step multiplies or divides a depth by more than this.
const MAX_STRETCH: f64 = 2.0;
/// Keeps a logarithm or a quotient finite.
const TINY: f64 = 1e-290;

/// What does not depend on the option, for a boundary known at `N` times.
pub(crate) struct Collocation<const N: usize> {
    /// The root of the time left at each, rising to 1.
    roots: [f64; N],
    rule: Vec<Node>,
    /// By node of the rule, by unknown and by equation: the unknown's weight in the square depth there.
    weights: Vec<[[f64; N]; N]>,
    /// The relative size of the last Newton step. The error is about its square.
    tolerance: f64,
}

/// By node of the rule and by equation, the node's weight discounted at one put's yield.
#[derive(Debug, Clone)]
pub(crate) struct Discounted<const N: usize> {
    put: Put,
    weights: Vec<[f64; N]>,
}

/// The weight of each of `roots` in the polynomial through them and through zero at zero.
fn lagrange<const N: usize>(roots: &[f64; N], at: f64) -> [f64; N] {
    from_fn(|own| {
        let others = roots.iter().enumerate().filter(|other| other.0 != own).map(|other| *other.1).chain([0.0]);
        others.map(|other| (at - other) / (roots[own] - other)).product()
    })
}

/// The two sides of each equation, and their derivatives in the logarithm of its own boundary point.
struct Sides<const N: usize> {
    hold: [f64; N],
    stop: [f64; N],
    hold_slope: [f64; N],
    stop_slope: [f64; N],
}

impl<const N: usize> Collocation<N> {
    pub(crate) fn new(points: usize, tolerance: f64) -> Self {
        let roots: [f64; N] = from_fn(|index| 0.5 - 0.5 * (PI * (index + 1) as f64 / N as f64).cos());
        let rule = time_rule(points);
        let at_node = |node: &Node| {
            let by_equation = roots.map(|root| lagrange(&roots, root * node.left));
            from_fn(|unknown| from_fn(|equation| by_equation[equation][unknown]))
        };
        Self { roots, weights: rule.iter().map(at_node).collect(), rule, tolerance }
    }

    /// The weights of the square depths in the one at which the root of the time left is `root`.
    pub(crate) fn weights_at(&self, root: f64) -> [f64; N] {
        lagrange(&self.roots, root)
    }

    /// Depths that start as a multiple of the root of time, and level off at the perpetual boundary.
    pub(crate) fn guess(&self, put: Put, total_vol: f64) -> [f64; N] {
        /// Where the yield is the larger, the boundary leaves its ceiling by this many standard deviations.
        const PARABOLIC: f64 = 0.64;
        let (ceiling, carry) = (put.log_ceiling(), put.interest.max(put.interest - put.payout));
        let deepest = (ceiling - put.log_perpetual(total_vol)).max(TINY);
        self.roots.map(|root| {
            let deviation = total_vol * root;
            let from_strike = deviation * (2.0 * (0.4 * deviation / (carry * root * root)).ln_1p()).max(1.0).sqrt();
            let free = (from_strike + ceiling).max(PARABOLIC * deviation);
            free / (1.0 + (free / deepest).min(1e100).powi(2)).sqrt()
        })
    }

    /// What the boundaries of `put` share at all vols.
    pub(crate) fn discounted(&self, put: Put) -> Discounted<N> {
        let mut weights = vec![[0.0; N]; self.rule.len()];
        Isa::detect().run(
            #[inline(always)]
            || {
                for (node, weights) in self.rule.iter().zip(&mut weights) {
                    for i in 0..N {
                        let years = self.roots[i] * self.roots[i];
                        weights[i] = node.weight * years * exp(-put.payout * years * node.elapsed * node.elapsed);
                    }
                }
            },
        );
        Discounted { put, weights }
    }

    /// The depths, from a guess of them; `None` if Newton's method does not settle.
    pub(crate) fn solve(&self, put: &Discounted<N>, total_vol: f64, mut depths: [f64; N]) -> Option<[f64; N]> {
        Isa::detect().run(
            #[inline(always)]
            || {
                for _ in 0..MAX_STEPS {
                    let (residuals, columns) = self.linearise(put, total_vol, &depths);
                    let steps = solve_linear(columns, residuals);
                    let mut is_settled = true;
                    for i in 0..N {
                        is_settled &= steps[i].abs() <= self.tolerance * depths[N - 1];
                        depths[i] = min(max(depths[i] - steps[i], depths[i] / MAX_STRETCH), depths[i] * MAX_STRETCH);
                    }
                    if is_settled {
                        return Some(depths);
                    }
                }
                None
            },
        )
    }

    /// The residuals `ln(hold / stop)`, and by unknown their derivatives.
    ///
    /// With `B` the boundary now, `b` the boundary after a time `t` and `s` the total vol of that time,
    /// `hold = exp(-qT) N(d+) + q ∫ exp(-qt) N(d+) dt` and `stop = ∫ exp(-qt) n(d+) (r / b - q) / s dt`.
    /// A negative yield's integral changes sides, so that both are sums of positive terms.
    #[inline(always)]
    fn linearise(&self, discounted: &Discounted<N>, total_vol: f64, depths: &[f64; N]) -> ([f64; N], [[f64; N]; N]) {
        let put = discounted.put;
        let Put { interest, payout } = put;
        let ceiling = put.log_ceiling();
        let rate_at_ceiling = interest.max(if payout > interest { payout } else { 0.0 });
        let drift = (interest - payout) / total_vol + 0.5 * total_vol;
        let (paid, earned) = (payout.max(0.0), (-payout).max(0.0));
        let (mut sides, mut per_deviation) =
            (Sides { hold: [0.0; N], stop: [TINY; N], hold_slope: [0.0; N], stop_slope: [0.0; N] }, [0.0; N]);
        for i in 0..N {
            let root = self.roots[i];
            per_deviation[i] = 1.0 / (total_vol * root);
            let (density, probability) =
                density_and_probability((ceiling - depths[i]) * per_deviation[i] + drift * root);
            let decay = exp(-payout * root * root);
            sides.hold[i] = decay * probability;
            sides.hold_slope[i] = decay * density * per_deviation[i];
        }
        let (mut hold_columns, mut stop_columns) = ([[0.0; N]; N], [[0.0; N]; N]);
        for ((node, weights), discounted) in self.rule.iter().zip(&self.weights).zip(&discounted.weights) {
            let mut squares = [0.0; N];
            for j in 0..N {
                for i in 0..N {
                    squares[i] = weights[j][i].mul_add(depths[j] * depths[j], squares[i]);
                }
            }
            let (mut hold_by_square, mut stop_by_square) = ([0.0; N], [0.0; N]);
            let per_elapsed = 1.0 / node.elapsed;
            for i in 0..N {
                let (root, sharpness) = (self.roots[i] * node.elapsed, per_deviation[i] * per_elapsed);
                let later = max(squares[i], TINY).sqrt();
                let d = (later - depths[i]) * sharpness + drift * root;
                let (density, probability) = density_and_probability(d);
                let weight = discounted[i];
                let (mass, peak) = (weight * probability, weight * density * sharpness);
                let rate = rate_at_ceiling * exp(min(later, 300.0));
                let hold_slope = paid * peak;
                let stop_slope = earned * peak - peak * (rate - payout) * d * sharpness;
                sides.hold[i] += paid * mass;
                sides.stop[i] += earned * mass + peak * (rate - payout);
                sides.hold_slope[i] += hold_slope;
                sides.stop_slope[i] += stop_slope;
                let per_later = if squares[i] > TINY { 1.0 / later } else { 0.0 };
                hold_by_square[i] = hold_slope * per_later;
                stop_by_square[i] = (stop_slope + peak * rate) * per_later;
            }
            for j in 0..N {
                for i in 0..N {
                    hold_columns[j][i] = weights[j][i].mul_add(hold_by_square[i], hold_columns[j][i]);
                    stop_columns[j][i] = weights[j][i].mul_add(stop_by_square[i], stop_columns[j][i]);
                }
                // Without this the compiler vectorises across the columns, by gathers. So too below.
                std::hint::black_box((&hold_columns[j], &stop_columns[j]));
            }
        }
        let mut residuals = [0.0; N];
        for i in 0..N {
            (sides.hold[i], sides.stop[i]) = (1.0 / max(sides.hold[i], TINY), 1.0 / max(sides.stop[i], TINY));
            residuals[i] = ln(sides.stop[i]) - ln(sides.hold[i]);
        }
        let (per_hold, per_stop) = (sides.hold, sides.stop);
        let mut columns = [[0.0; N]; N];
        for j in 0..N {
            for i in 0..N {
                columns[j][i] = depths[j] * (hold_columns[j][i] * per_hold[i] - stop_columns[j][i] * per_stop[i]);
            }
            std::hint::black_box(&columns[j]);
        }
        for j in 0..N {
            columns[j][j] -= sides.hold_slope[j] * per_hold[j] - sides.stop_slope[j] * per_stop[j];
        }
        (residuals, columns)
    }
}

/// Gauss-Jordan elimination, a whole column at a time. The boundary at a time hangs mostly on itself and on what is
/// nearer expiry, so the diagonal serves for pivots.
#[inline(always)]
fn solve_linear<const N: usize>(mut columns: [[f64; N]; N], mut right: [f64; N]) -> [f64; N] {
    for k in 0..N {
        let (pivots, per_pivot) = (columns[k], 1.0 / columns[k][k]);
        for j in k + 1..N {
            columns[j] = eliminated(&columns[j], &pivots, k, per_pivot);
        }
        right = eliminated(&right, &pivots, k, per_pivot);
    }
    right
}

/// `column` after row `k` has been scaled to a unit pivot and taken from the other rows.
#[inline(always)]
fn eliminated<const N: usize>(column: &[f64; N], pivots: &[f64; N], k: usize, per_pivot: f64) -> [f64; N] {
    let (lead, mut result) = (column[k] * per_pivot, [0.0; N]);
    for i in 0..N {
        let reduced = pivots[i].mul_add(-lead, column[i]);
        result[i] = if i == k { lead } else { reduced };
    }
    result
}
