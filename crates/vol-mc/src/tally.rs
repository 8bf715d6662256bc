use std::ops::Range;

use crate::Error;
use crate::estimate::{REPLICATES, Replicates};

/// Sums are fixed-point integers with this unit, so adding them is exact and their order does not matter.
const UNIT: f64 = 1.0 / (1u64 << 52) as f64;
/// With at most 2^26 blocks a replicate, sums of blocks below this cannot overflow.
const LARGEST_BLOCK_SUM: f64 = (1u64 << 48) as f64;

/// The running sums over a range of blocks: a shard's partial result.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Tally {
    /// Tells one run from another, once it is a shard.
    pub(crate) run: String,
    pub(crate) blocks: Range<u64>,
    /// For each payoff and control in turn, one sum a replicate.
    #[cfg_attr(feature = "serde", serde(with = "as_text"))]
    pub(crate) sums: Vec<i128>,
}

impl Tally {
    pub(crate) fn new(blocks: Range<u64>, columns: usize) -> Self {
        Self { run: String::new(), blocks, sums: vec![0; columns * REPLICATES] }
    }

    /// Adds one block's sum to a column; false if it is NaN or too large.
    #[inline]
    pub(crate) fn add(&mut self, column: usize, block: u64, sum: f64) -> bool {
        let whole = sum as i64;
        let fraction = ((sum - whole as f64) / UNIT) as i64;
        let slot = &mut self.sums[column * REPLICATES + block as usize % REPLICATES];
        *slot = slot.wrapping_add((i128::from(whole) << 52) + i128::from(fraction));
        sum.abs() < LARGEST_BLOCK_SUM
    }

    pub(crate) fn absorb(&mut self, other: &Self) {
        self.sums.iter_mut().zip(&other.sums).for_each(|(sum, more)| *sum = sum.wrapping_add(*more));
    }

    /// Adds `parts`, which must cover this tally's blocks exactly once.
    pub(crate) fn absorb_all(&mut self, parts: &[Self]) -> Result<(), Error> {
        let mut parts: Vec<&Self> = parts.iter().collect();
        parts.sort_by_key(|part| (part.blocks.start, part.blocks.end));
        let (mut covered, end) = (self.blocks.start, self.blocks.end);
        let gap =
            |at: u64| Error::Mismatch(format!("the shards do not fit at block {at} of {end}; give each shard once"));
        for part in parts {
            if part.run != self.run || part.sums.len() != self.sums.len() {
                return Err(Error::Mismatch("a shard comes from another run; run all with the same inputs".into()));
            }
            if part.blocks.start != covered {
                return Err(gap(covered));
            }
            covered = part.blocks.end;
            self.absorb(part);
        }
        if covered == end { Ok(()) } else { Err(gap(covered)) }
    }

    /// A short text that differs if any sum does (FNV-1a).
    pub(crate) fn digest(&self) -> String {
        let bytes = self.sums.iter().flat_map(|sum| sum.to_le_bytes());
        format!(
            "{:016x}",
            bytes.fold(0xcbf2_9ce4_8422_2325_u64, |hash, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3))
        )
    }

    /// Each replicate's mean, given the paths in one.
    pub(crate) fn means(&self, column: usize, paths: u64) -> Replicates {
        std::array::from_fn(|replicate| self.sums[column * REPLICATES + replicate] as f64 * UNIT / paths as f64)
    }
}

/// Few formats hold 128-bit integers.
#[cfg(feature = "serde")]
mod as_text {
    use serde::de::Error;
    use serde::{Deserialize, Deserializer, Serializer};

    pub(super) fn serialize<S: Serializer>(sums: &[i128], serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&sums.iter().map(i128::to_string).collect::<Vec<_>>().join(" "))
    }

    pub(super) fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<i128>, D::Error> {
        String::deserialize(deserializer)?.split_whitespace().map(|sum| sum.parse().map_err(D::Error::custom)).collect()
    }
}
