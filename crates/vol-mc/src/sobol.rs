//! Sobol points by block, with the direction numbers of Joe and Kuo and a hashed Owen scramble.

use std::sync::LazyLock;

use sobol::params::JoeKuoD6;

use crate::{LANES, Lanes};

const LANE_BITS: usize = LANES.ilog2() as usize;

static POLYNOMIALS: LazyLock<JoeKuoD6> = LazyLock::new(JoeKuoD6::standard);

/// One coordinate. Bits are held in reverse, so that carries run the way that a nested scramble needs.
pub(crate) struct Dimension {
    within_block: Lanes<u32>,
    across_blocks: [u32; 32 - LANE_BITS],
}

fn combine(directions: &[u32], mut index: u32) -> u32 {
    let mut point = 0;
    while index != 0 {
        point ^= directions[index.trailing_zeros() as usize];
        index &= index - 1;
    }
    point
}

impl Dimension {
    /// The first `count` coordinates, or as many as there are direction numbers for.
    pub(crate) fn first(count: usize) -> Vec<Self> {
        (0..count.min(POLYNOMIALS.max_dims)).map(Self::new).collect()
    }

    fn new(index: usize) -> Self {
        let mut directions: [u32; 32] = std::array::from_fn(|bit| 1 << (31 - bit));
        if let Some(polynomial) = index.checked_sub(1).map(|row| &POLYNOMIALS.dim_params[row]) {
            let degree = polynomial.m.len();
            for bit in 0..32 {
                directions[bit] = if bit < degree {
                    polynomial.m[bit] << (31 - bit)
                } else {
                    let oldest = directions[bit - degree];
                    let taps = (1..degree).filter(|lag| polynomial.a >> (degree - 1 - lag) & 1 == 1);
                    taps.fold(oldest ^ oldest >> degree, |sum, lag| sum ^ directions[bit - lag])
                };
            }
        }
        let directions = directions.map(u32::reverse_bits);
        let mut within_block = Lanes::splat(0);
        for lane in 0..LANES {
            within_block[lane] = combine(&directions, lane as u32);
        }
        Self { within_block, across_blocks: std::array::from_fn(|bit| directions[LANE_BITS + bit]) }
    }

    /// The points of `block`, as fractions of 2^32. For a uniform `scramble` each is exactly uniform.
    #[inline(always)]
    pub(crate) fn fill(&self, block: u32, scramble: u64, bits: &mut Lanes<u32>) {
        let offset = combine(&self.across_blocks, block);
        let (shift, stretch) = (scramble as u32, (scramble >> 32) as u32 | 1);
        for lane in 0..LANES {
            // Each step lets a bit depend on lower ones only (Laine and Karras; the constants are Vegdahl's).
            let mut x = self.within_block[lane] ^ offset;
            x ^= x.wrapping_mul(0x3d20_adea);
            x = x.wrapping_add(shift).wrapping_mul(stretch);
            x ^= x.wrapping_mul(0x0552_6c56);
            x ^= x.wrapping_mul(0x53a2_2864);
            bits[lane] = x.reverse_bits();
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn unscrambled_points_are_those_of_the_sobol_crate() {
        let reference: Vec<Vec<u32>> = sobol::Sobol::<u32>::new(300, &*POLYNOMIALS).take(1024).collect();
        for (index, dimension) in Dimension::first(300).iter().enumerate() {
            for (count, point) in reference.iter().enumerate() {
                let gray = count ^ count >> 1;
                let ours =
                    dimension.within_block[gray % LANES] ^ combine(&dimension.across_blocks, (gray / LANES) as u32);
                assert_eq!(ours.reverse_bits(), point[index]);
            }
        }
    }

    #[test]
    fn the_scramble_keeps_one_point_in_each_box() {
        let (dimensions, mut boxes) = (Dimension::first(2), BTreeSet::new());
        let (mut x, mut y) = (Lanes::splat(0), Lanes::splat(0));
        for block in 0..16 {
            dimensions[0].fill(block, 0x1234_5678_9abc_def1, &mut x);
            dimensions[1].fill(block, 0xfedc_ba98_7654_3210, &mut y);
            boxes.extend((0..LANES).map(|lane| (x[lane] >> 27, y[lane] >> 27)));
        }
        assert_eq!(boxes.len(), 1024);
    }
}
