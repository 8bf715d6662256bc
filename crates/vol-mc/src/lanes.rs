use std::ops::{Deref, DerefMut};

/// The paths in a block.
pub const LANES: usize = 64;

/// One number for each path of a block: an array, aligned for vector loads.
#[derive(Debug, Clone, Copy, PartialEq)]
#[repr(align(64))]
pub struct Lanes<T = f64>([T; LANES]);

impl<T: Copy> Lanes<T> {
    /// `value` in every lane.
    #[inline(always)]
    pub const fn splat(value: T) -> Self {
        Self([value; LANES])
    }
}

impl<T> Deref for Lanes<T> {
    type Target = [T; LANES];

    #[inline(always)]
    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl<T> DerefMut for Lanes<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.0
    }
}

impl Lanes {
    /// The sum, in an order that vectorises and is the same on every processor.
    #[inline(always)]
    pub(crate) fn sum(&self) -> f64 {
        let mut partial = [0.0; 8];
        for chunk in self.0.as_chunks::<8>().0 {
            for lane in 0..8 {
                partial[lane] += chunk[lane];
            }
        }
        partial.iter().sum()
    }
}
