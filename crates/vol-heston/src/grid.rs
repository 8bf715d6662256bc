//! All the strikes of an expiry from one set of values of the transform, to a fixed absolute accuracy.
//!
//! The trapezoid rule on a vertical line adds to each price its images at strikes a period apart. Their intrinsic values
//! are geometric series and are taken off exactly; the period is set so that the moments bound their time values.

use std::f64::consts::{PI, TAU};

use vol_math::simd::{self, max, min};

use crate::complex::{self, Complex, LANES, RAMP, Reals, Row, inverse, reals};
use crate::contour::Strip;
use crate::jumps::JumpTerm;
use crate::transform::Transform;

/// Minus the logarithm of the error allowed to each of the two images and to the cut-off, at full accuracy.
pub(crate) const FULL_DIGITS: f64 = 31.0;
/// The most that the terms may exceed the forward by, as a logarithm.
const MAX_CANCELLATION: f64 = 4.0;
const MAX_NODES: usize = 8192;
/// Two hyperbolas shared by the strikes cost about as much as this many rows of nodes; with jumps, twice as many.
const SHORT_ROWS: usize = 24;
/// A contour for one strike costs about as much as this many nodes.
const NODES_A_CONTOUR: usize = 256;

/// Nodes `abscissa + i j step`, for `j` from zero.
pub(crate) struct Grid {
    transform: Transform,
    abscissa: f64,
    step: f64,
    /// The nodes end where the logarithm of the transform over the frequency falls below this.
    cut_off: f64,
    max_rows: usize,
}

impl Grid {
    /// The coarsest grid for these strikes, or `None` if its terms would cancel.
    pub(crate) fn new(
        transform: &Transform,
        wings: &[Strip; 2],
        total_vol: f64,
        k: &[f64],
        digits: f64,
    ) -> Option<Self> {
        let (k_low, k_high) = k.iter().fold((0.0, 0.0), |(low, high), &k| (min(k, low), max(k, high)));
        let [puts, calls] = wings.map(|wing| {
            let orders = wing.orders(total_vol);
            (orders, transform.real_cumulants(orders))
        });
        let period_against = |(orders, cumulants): &(Reals, Reals), abscissa: f64, k: f64, side: f64| {
            let gap = |i: usize| max(side * (orders[i] - abscissa), 1e-300);
            let periods = reals(|i| max(cumulants[i] + (1.0 - orders[i]) * k + digits, 1.0) / gap(i));
            periods.into_iter().fold(f64::INFINITY, min)
        };
        let outer = [&puts, &calls].into_iter().flat_map(|wing| [0, 1, 3, 5, 7].map(|i| (wing.0[i], wing.1[i])));
        let candidates = outer.chain([(0.5, 0.0)]).filter_map(|(abscissa, cumulant): (f64, f64)| {
            let images =
                period_against(&puts, abscissa, k_high, -1.0).max(period_against(&calls, abscissa, k_low, 1.0));
            let period = images.max(1.01 * k_high.max(-k_low));
            let tilt = ((1.0 - abscissa) * k_low).max((1.0 - abscissa) * k_high);
            let clear_of_poles = period * abscissa.abs().min((abscissa - 1.0).abs()) > 0.1;
            (clear_of_poles && cumulant + tilt < MAX_CANCELLATION).then_some((period, abscissa, tilt))
        });
        let (period, abscissa, tilt) = candidates.min_by(|a, b| a.0.total_cmp(&b.0))?;
        let max_rows = MAX_NODES.min(NODES_A_CONTOUR * k.len()) / LANES;
        let grid = Self { transform: *transform, abscissa, step: TAU / period, cut_off: -digits - tilt, max_rows };
        (max_rows > 0).then_some(grid)
    }

    /// Whether it ends soon enough to be the fastest method.
    pub(crate) fn is_short(&self) -> bool {
        let rows = if self.transform.jumps.is_some() { 2 * SHORT_ROWS } else { SHORT_ROWS };
        self.ends_within(rows.min(self.max_rows))
    }

    /// Whether it ends soon enough to be faster than a contour for each strike. Only then are its prices right.
    pub(crate) fn is_affordable(&self) -> bool {
        self.ends_within(self.max_rows)
    }

    fn ends_within(&self, rows: usize) -> bool {
        let last = self.nodes(rows - 1);
        self.ends_at(&last, &self.transform.cumulants(&last))
    }

    #[inline(always)]
    fn nodes(&self, row: usize) -> Row {
        Row { re: [self.abscissa; LANES], im: reals(|i| self.step * ((row * LANES) as f64 + RAMP[i])) }
    }

    #[inline(always)]
    fn ends_at(&self, z: &Row, cumulants: &Row) -> bool {
        let height = cumulants.re[LANES - 1] - simd::ln(PI * z.im[LANES - 1]);
        let revival = |jumps: &JumpTerm| jumps.revival(z.get(LANES - 1));
        height < self.cut_off && height + self.transform.jumps.as_ref().map_or(0.0, revival) < self.cut_off
    }

    /// For each `k`, the out-of-the-money price, then its like with each further factor under the integral.
    ///
    /// `integrand` gives the cumulants and the factors. The first factor is 1, and the others vanish at the poles.
    #[inline(always)]
    pub(crate) fn prices<const N: usize>(
        &self,
        k: &[f64],
        integrand: impl Fn(&Row) -> (Row, [Row; N]),
    ) -> Vec<[f64; N]> {
        let period = TAU / self.step;
        let [spot_images, strike_images] = [self.abscissa - 1.0, self.abscissa].map(|a| 1.0 / (a * period).exp_m1());
        self.transform.isa.run(
            #[inline(always)]
            || {
                let terms = self.terms(&integrand);
                let mut prices = Vec::with_capacity(k.len());
                // The compiler vectorises Horner's rule only if its result is stored.
                let mut sums = [[Row::ZERO; N]; LANES];
                for k in k.chunks(LANES) {
                    let mut padded = [0.0; LANES];
                    padded[..k.len()].copy_from_slice(k);
                    let stride = Row::from_fn(
                        #[inline(always)]
                        |i| complex::cis(-self.step * LANES as f64 * padded[i]),
                    );
                    let strike = reals(
                        #[inline(always)]
                        |i| simd::exp(padded[i]),
                    );
                    let tilt = reals(
                        #[inline(always)]
                        |i| simd::exp((1.0 - self.abscissa) * padded[i]),
                    );
                    for (i, sums) in sums.iter_mut().enumerate().take(k.len()) {
                        for (sums, terms) in sums.iter_mut().zip(&terms) {
                            *sums = horner(terms, stride.get(i));
                        }
                    }
                    for (i, &k) in k.iter().enumerate() {
                        let phases = Row::from_fn(
                            #[inline(always)]
                            |j| complex::cis(-self.step * k * RAMP[j]),
                        );
                        let mut price = [0.0; N];
                        for (price, sums) in price.iter_mut().zip(&sums[i]) {
                            *price = tilt[i] * real_dot(sums, &phases);
                        }
                        price[0] += strike[i] * strike_images - spot_images - max(1.0 - strike[i], 0.0);
                        prices.push(price);
                    }
                }
                prices
            },
        )
    }

    #[inline(always)]
    fn terms<const N: usize>(&self, integrand: &impl Fn(&Row) -> (Row, [Row; N])) -> [Vec<Row>; N] {
        let mut terms = [const { Vec::new() }; N];
        for row in 0..self.max_rows {
            let z = self.nodes(row);
            let (cumulants, factors) = integrand(&z);
            let mut common = Row::ZERO;
            for i in 0..LANES {
                let weight = self.step / if z.im[i] == 0.0 { TAU } else { PI };
                common.set(i, complex::exp(cumulants.get(i)) * inverse(z.get(i) * (z.get(i) - 1.0)) * weight);
            }
            for (terms, factor) in terms.iter_mut().zip(&factors) {
                terms.push(Row::from_fn(
                    #[inline(always)]
                    |i| common.get(i) * factor.get(i),
                ));
            }
            if self.ends_at(&z, &cumulants) {
                break;
            }
        }
        terms
    }
}

/// In each lane, the sum of `terms[row] stride^row`.
#[inline(always)]
fn horner(terms: &[Row], stride: Complex) -> Row {
    let mut sums = Row::ZERO;
    for row in terms.iter().rev() {
        for i in 0..LANES {
            let Complex { re, im } = sums.get(i);
            sums.re[i] = re.mul_add(stride.re, im.mul_add(-stride.im, row.re[i]));
            sums.im[i] = re.mul_add(stride.im, im.mul_add(stride.re, row.im[i]));
        }
    }
    sums
}

/// The real part of the sum of the lanes' products.
#[inline(always)]
fn real_dot(a: &Row, b: &Row) -> f64 {
    let mut partial = [0.0; 4];
    for i in 0..LANES {
        partial[i % 4] += a.re[i].mul_add(b.re[i], -a.im[i] * b.im[i]);
    }
    partial.iter().sum()
}
