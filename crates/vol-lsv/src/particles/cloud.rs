//! Particles in chunks. A chunk has its own draws and sums, so the threads that share them change no bit.

use rayon::prelude::*;
use vol_mc::{Isa, LANES, Lanes, Normals};

use crate::Effort;
use crate::dynamics::MAX_DRIVERS;
use crate::index::conditional::Histogram;
use crate::nodes::{CELLS, NODES, Places};
use crate::scheme::Scheme;
use crate::state::{LOG_SPOT, MULTIPLIER, Row32, VOL};

pub(crate) const BLOCKS: usize = 64;
/// The particles in a chunk.
pub(crate) const CHUNK: usize = BLOCKS * LANES;

/// For each cell: the count, the weight, and that times variance and its square; then each times the share across.
type Bins = [[[f32; 4]; 2]; CELLS];

#[derive(Clone)]
pub(crate) struct Chunk {
    /// The state of each block in turn.
    pub rows: Vec<Row32>,
    pub weights: Vec<Row32>,
    pub normals: Normals,
    bins: Box<Bins>,
}

#[derive(Clone)]
pub(crate) struct Cloud {
    pub chunks: Vec<Chunk>,
    pub isa: Isa,
    /// The rows of one block.
    pub width: usize,
    /// The step whose nodes the bins are filled for, if they are.
    binned: Option<usize>,
}

/// Something summed along each path of a chunk.
pub(crate) trait Observer: Send {
    /// `state` is that after the step, and `deviation` the spot's over it.
    fn observe(&mut self, block: usize, state: &[Row32], deviation: &Row32, draws: &[Row32]);
}

impl Observer for () {
    #[inline(always)]
    fn observe(&mut self, _: usize, _: &[Row32], _: &Row32, _: &[Row32]) {}
}

#[inline(always)]
fn bin(bins: &mut Bins, scale: f32, state: &[Row32], weights: &Row32) {
    let places = Places::of(&state[LOG_SPOT], scale);
    let (vol, multiplier, mut terms) = (&state[VOL], &state[MULTIPLIER], Lanes::splat([0.0_f32; 4]));
    for lane in 0..LANES {
        let variance = (vol[lane] * multiplier[lane]) * (vol[lane] * multiplier[lane]);
        terms[lane] = [1.0, weights[lane], weights[lane] * variance, weights[lane] * variance * variance];
    }
    for lane in 0..LANES {
        let ([mut whole, mut across], share) = (bins[places.cell(lane)], places.shares[lane]);
        for i in 0..4 {
            whole[i] += terms[lane][i];
            across[i] = terms[lane][i].mul_add(share, across[i]);
        }
        bins[places.cell(lane)] = [whole, across];
    }
}

impl Chunk {
    #[inline(always)]
    fn take(&mut self, scheme: &Scheme, step: usize, next_scale: Option<f32>, observer: &mut impl Observer) {
        let mut draws = [Lanes::splat(0.0); MAX_DRIVERS];
        let draws = &mut draws[..scheme.factors.drivers];
        if next_scale.is_some() {
            self.bins.fill([[0.0; 4]; 2]);
        }
        for (block, state) in self.rows.chunks_exact_mut(scheme.factors.width()).enumerate() {
            // Every other block mirrors the one before.
            for row in &mut *draws {
                if block % 2 == 0 {
                    self.normals.fill(row);
                } else {
                    for lane in 0..LANES {
                        row[lane] = -row[lane];
                    }
                }
            }
            let deviation = scheme.take(step, state, draws);
            observer.observe(block, state, &deviation, draws);
            if let Some(scale) = next_scale {
                bin(&mut self.bins, scale, state, &self.weights[block]);
            }
        }
    }
}

impl Cloud {
    /// The chunks that `effort` asks for.
    pub(crate) fn size(effort: &Effort) -> usize {
        (effort.particles as usize).div_ceil(CHUNK)
    }

    pub(crate) fn today(scheme: &Scheme, effort: &Effort, chunks: usize) -> Self {
        let rows = scheme.factors.today().collect::<Vec<_>>().repeat(BLOCKS);
        let chunk = |index: usize| Chunk {
            rows: rows.clone(),
            weights: vec![Lanes::splat(1.0); BLOCKS],
            normals: Normals::new(effort.seed, index as u64),
            bins: Box::new([[[0.0; 4]; 2]; CELLS]),
        };
        Self { chunks: (0..chunks).map(chunk).collect(), isa: effort.isa, width: scheme.factors.width(), binned: None }
    }

    /// A copy of the first `chunks`, which will have the same draws.
    pub(crate) fn part(&self, chunks: usize) -> Self {
        Self { chunks: self.chunks[..chunks].par_iter().cloned().collect(), binned: None, ..*self }
    }

    /// Applies the scheme's events before `step`, and says whether there were any.
    pub(crate) fn begin(&mut self, scheme: &Scheme, step: usize) -> bool {
        if !scheme.has_event(step) {
            return false;
        }
        let (isa, width) = (self.isa, self.width);
        self.chunks.par_iter_mut().for_each(|chunk| {
            isa.run(
                #[inline(always)]
                || {
                    for state in chunk.rows.chunks_exact_mut(width) {
                        scheme.begin(step, state);
                    }
                },
            );
        });
        self.binned = None;
        true
    }

    /// The sums around the nodes of `step`, which comes next.
    pub(crate) fn histogram(&mut self, scheme: &Scheme, step: usize) -> Histogram {
        let (isa, width, scale) = (self.isa, self.width, scheme.scales[step] as f32);
        if self.binned != Some(step) {
            self.chunks.par_iter_mut().for_each(|Chunk { rows, weights, bins, .. }| {
                bins.fill([[0.0; 4]; 2]);
                isa.run(
                    #[inline(always)]
                    || {
                        for (state, weights) in rows.chunks_exact(width).zip(&*weights) {
                            bin(bins, scale, state, weights);
                        }
                    },
                );
            });
        }
        let mut sums: Bins = [[[0.0; 4]; 2]; CELLS];
        isa.run(
            #[inline(always)]
            || {
                for chunk in &self.chunks {
                    let parts = chunk.bins.as_flattened().as_flattened();
                    for (sum, part) in sums.as_flattened_mut().as_flattened_mut().iter_mut().zip(parts) {
                        *sum += part;
                    }
                }
            },
        );
        let mut rows = [[0.0; NODES]; 4];
        for (cell, [whole, across]) in sums.iter().enumerate() {
            for (i, row) in rows.iter_mut().enumerate() {
                row[cell] += f64::from(whole[i] - across[i]).max(0.0);
                row[cell + 1] += f64::from(across[i]);
            }
        }
        let [count, weight, first, second] = rows;
        Histogram { count, weight, first, second }
    }

    /// Takes `step`, with an observer for each chunk. It bins for the next step on the way if that has no leverage yet.
    pub(crate) fn take(&mut self, scheme: &Scheme, step: usize, observers: &mut [impl Observer]) {
        let next = step + 1;
        let is_wanted = next == scheme.leverages.len() && !scheme.has_event(next);
        let next_scale = scheme.scales.get(next).filter(|_| is_wanted).map(|&scale| scale as f32);
        let isa = self.isa;
        self.chunks.par_iter_mut().zip(observers).for_each(|(chunk, observer)| {
            isa.run(
                #[inline(always)]
                || chunk.take(scheme, step, next_scale, observer),
            );
        });
        self.binned = next_scale.map(|_| next);
    }

    /// [`take`](Self::take) with nothing observed.
    pub(crate) fn advance(&mut self, scheme: &Scheme, step: usize) {
        self.take(scheme, step, &mut vec![(); self.chunks.len()]);
    }
}
