//! The log-moneyness at which leverage is held: crowded near the money, and reaching far into the wings.

use std::ops::Range;

use vol_math::simd;
use vol_mc::{LANES, Lanes};

/// The node at the money.
pub(crate) const MIDDLE: usize = 128;
pub(crate) const CELLS: usize = 2 * MIDDLE;
pub(crate) const NODES: usize = CELLS + 1;
/// Node `MIDDLE + n` is at `scale n / (POLE - |n|)`.
const POLE: f64 = MIDDLE as f64 + 1.0;
/// The farthest log-moneyness that is priced.
const REACH: f64 = 30.0;

/// One number for each node.
pub(crate) type Row = [f64; NODES];

/// The position of `k` among the nodes of `scale`, as a real index.
#[inline(always)]
pub(crate) fn position(scale: f64, k: f64) -> f64 {
    (MIDDLE as f64 + POLE * k / (scale + k.abs())).clamp(0.0, CELLS as f64)
}

/// The value of `row` at a real index.
pub(crate) fn interpolate<T: Copy + Into<f64>>(row: &[T], position: f64) -> f64 {
    let cell = (position as usize).min(CELLS - 1);
    let (left, right): (f64, f64) = (row[cell].into(), row[cell + 1].into());
    left + (position - cell as f64) * (right - left)
}

#[derive(Debug)]
pub(crate) struct Nodes {
    pub scale: f64,
    pub k: Row,
    pub strike: Row,
    /// The nodes that are priced.
    pub priced: Range<usize>,
    /// How many options of each strike make up total variance; zero where none is priced.
    pub strip: Row,
}

impl Nodes {
    /// Half of the nodes are within `scale` of the money.
    pub(crate) fn new(scale: f64) -> Self {
        let offset = |node: usize| node as f64 - MIDDLE as f64;
        let k: Row = std::array::from_fn(|node| scale * offset(node) / (POLE - offset(node).abs()));
        let beyond = k.iter().take_while(|k| **k < -REACH).count() + 1;
        let (priced, strike) = (beyond..NODES - beyond, k.map(|k| k.min(REACH).exp()));
        let chord = |cell: usize| (k[cell + 1] - k[cell]) / (strike[cell + 1] - strike[cell]);
        let strip = |node: usize| if priced.contains(&node) { 2.0 * (chord(node - 1) - chord(node)) } else { 0.0 };
        Self { scale, k, strike, strip: std::array::from_fn(strip), priced }
    }

    /// The law on the nodes that has the out-of-the-money `prices`.
    pub(crate) fn masses(&self, prices: &Row) -> Row {
        let mut masses = [0.0; NODES];
        let digital = |cell: usize| (prices[cell + 1] - prices[cell]) / (self.strike[cell + 1] - self.strike[cell]);
        let mut below = digital(self.priced.start - 1);
        for node in self.priced.clone() {
            let above = digital(node);
            masses[node] = (above - below + f64::from(node == MIDDLE)).max(0.0);
            below = above;
        }
        masses
    }
}

/// Where each path of a block lies among the nodes.
pub(crate) struct Places {
    /// The cell is in the low byte.
    cells: Lanes<u32>,
    /// How far across it, from 0 to 1.
    pub shares: Lanes<f32>,
}

impl Places {
    #[inline(always)]
    pub(crate) fn of(log_spot: &Lanes<f32>, scale: f32) -> Self {
        // A sum with this has its integer part in its low bits.
        const SHIFT: f32 = (3 << 22) as f32;
        const LAST: f32 = CELLS as f32 - 0.5001;
        let mut places = Self { cells: Lanes::splat(0), shares: Lanes::splat(0.0) };
        for lane in 0..LANES {
            let squeezed = log_spot[lane] / (scale + log_spot[lane].abs());
            let centred = simd::min(simd::max(squeezed.mul_add(POLE as f32, MIDDLE as f32 - 0.5), -0.4999), LAST);
            let cell = centred + SHIFT;
            places.cells[lane] = cell.to_bits();
            places.shares[lane] = 0.5 + (centred - (cell - SHIFT));
        }
        places
    }

    #[inline(always)]
    pub(crate) fn cell(&self, lane: usize) -> usize {
        usize::from(self.cells[lane] as u8)
    }

    /// `table`, which has a value for each node, at each path.
    #[inline(always)]
    pub(crate) fn look_up(&self, table: &[f32]) -> Lanes<f32> {
        let table = &table[..NODES];
        let (mut pairs, mut values) = (Lanes::splat([0.0_f32; 2]), Lanes::splat(0.0));
        for lane in 0..LANES {
            pairs[lane].copy_from_slice(&table[self.cell(lane)..][..2]);
        }
        for lane in 0..LANES {
            let [left, right] = pairs[lane];
            values[lane] = self.shares[lane].mul_add(right - left, left);
        }
        values
    }
}
