//! Splitting, which crowds particles into the tails at lower weights and leaves every mean as it was.
//!
//! Every few steps the particles that carry most importance are split in two. Room is made by taking pairs that carry
//! least, dropping one of each at random and doubling the other's weight. The choices are recorded. They depend on
//! past draws alone, so a refit can repeat them and stay unbiased, and is then smooth in its inputs.

use rayon::prelude::*;
use vol_mc::{LANES, Lanes};

use super::cloud::{BLOCKS, Chunk, Cloud};
use crate::index::law::Guide;
use crate::nodes::Places;
use crate::state::{LOG_SPOT, MULTIPLIER, VOL};

/// The steps between splits.
const PERIOD: usize = 4;
/// A particle may be dropped below this share of the mean importance, and split above this.
const THRESHOLDS: [f32; 2] = [0.5, 1.8];

/// Within a chunk: a pair of which one is dropped, and the particle that is split into its place.
type Swap = [u16; 3];

/// For each round of splits, the swaps of each chunk.
#[derive(Debug, Clone, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Lineage(Vec<Vec<Vec<Swap>>>);

fn place(particle: u16) -> (usize, usize) {
    (usize::from(particle) / LANES, usize::from(particle) % LANES)
}

impl Chunk {
    #[inline(always)]
    fn choose(&mut self, width: usize, guide: &Guide, scale: f32) -> Vec<Swap> {
        let (mut scores, mut sums) = ([Lanes::splat(0.0_f32); BLOCKS], Lanes::splat(0.0_f32));
        for ((state, weights), scores) in self.rows.chunks_exact(width).zip(&self.weights).zip(&mut scores) {
            let places = Places::of(&state[LOG_SPOT], scale);
            let (importance, inverse_mean) = (places.look_up(&guide.importance), places.look_up(&guide.inverse_mean));
            let (vol, multiplier) = (&state[VOL], &state[MULTIPLIER]);
            for lane in 0..LANES {
                let excess = (vol[lane] * multiplier[lane]).powi(2) * inverse_mean[lane];
                scores[lane] = weights[lane] * importance[lane] * (1.0 + excess).sqrt();
                sums[lane] += scores[lane];
            }
        }
        let mean = sums.iter().sum::<f32>() / (BLOCKS * LANES) as f32;
        // A key sorts by score and ends in the particle's index.
        let (mut light, mut heavy) = (Vec::new(), Vec::new());
        for (block, scores) in scores.iter().enumerate() {
            let (mut below, mut above) = (0_u64, 0_u64);
            for lane in 0..LANES {
                below |= u64::from(scores[lane] < THRESHOLDS[0] * mean) << lane;
                above |= u64::from(scores[lane] > THRESHOLDS[1] * mean) << lane;
            }
            for (mut lanes, keys, order) in [(below, &mut light, 0), (above, &mut heavy, u32::MAX)] {
                while lanes != 0 {
                    let lane = lanes.trailing_zeros() as usize;
                    keys.push((scores[lane].to_bits() ^ order) & !0xfff | (block * LANES + lane) as u32);
                    lanes &= lanes - 1;
                }
            }
        }
        light.sort_unstable();
        heavy.sort_unstable();
        let swap = |(&[one, other], split): (&[u32; 2], u32)| [one, other, split].map(|key| (key & 0xfff) as u16);
        light.as_chunks().0.iter().zip(heavy).map(swap).collect()
    }

    /// Tosses a coin for each pair of `swaps`, and carries them out.
    #[inline(always)]
    fn apply(&mut self, width: usize, swaps: &[Swap]) {
        // One row of draws gives all the coins, so that later draws do not depend on how many there are.
        let mut coins = Lanes::splat(0.0);
        self.normals.fill(&mut coins);
        for (index, &[one, other, split]) in swaps.iter().enumerate() {
            let heads = coins[index % LANES].is_sign_negative() == (index / LANES).is_multiple_of(2);
            let [kept, dropped, split] = if heads { [one, other, split] } else { [other, one, split] }.map(place);
            self.weights[kept.0][kept.1] *= 2.0;
            self.weights[split.0][split.1] *= 0.5;
            self.weights[dropped.0][dropped.1] = self.weights[split.0][split.1];
            for row in 0..width {
                self.rows[dropped.0 * width + row][dropped.1] = self.rows[split.0 * width + row][split.1];
            }
        }
    }
}

impl Lineage {
    fn round(step: usize) -> Option<usize> {
        (step % PERIOD == PERIOD - 1).then_some(step / PERIOD)
    }

    /// Splits the cloud before `step` if that is due, as recorded or else as `guide` asks on nodes of `scale`.
    pub(crate) fn split(&mut self, cloud: &mut Cloud, step: usize, guide: &Guide, scale: f64) {
        if Self::round(step) != Some(self.0.len()) {
            return self.repeat(cloud, step);
        }
        let (isa, width) = (cloud.isa, cloud.width);
        let split = |chunk: &mut Chunk| {
            isa.run(
                #[inline(always)]
                || {
                    let swaps = chunk.choose(width, guide, scale as f32);
                    chunk.apply(width, &swaps);
                    swaps
                },
            )
        };
        self.0.push(cloud.chunks.par_iter_mut().map(split).collect());
    }

    /// Repeats the splits recorded before `step`.
    pub(crate) fn repeat(&self, cloud: &mut Cloud, step: usize) {
        let Some(swaps) = Self::round(step).and_then(|round| self.0.get(round)) else { return };
        let (isa, width) = (cloud.isa, cloud.width);
        cloud.chunks.par_iter_mut().zip(swaps).for_each(|(chunk, swaps)| {
            isa.run(
                #[inline(always)]
                || chunk.apply(width, swaps),
            );
        });
    }
}
