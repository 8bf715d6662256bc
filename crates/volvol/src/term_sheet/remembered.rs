//! A smile that keeps its answers. The strips of one expiry ask for mostly the same strikes.

use std::ops::RangeInclusive;
use std::sync::Mutex;

use vol_smile::Smile;

/// The logarithms of the numbers of slots: a few for each strike that an expiry's terms ask for.
const PRICE_BITS: u32 = 12;
const VARIANCE_BITS: u32 = 8;
/// 2^64 over the golden ratio, whose multiples spread evenly.
const SPREAD: u64 = 0x9E37_79B9_7F4A_7C15;

/// Pairs of log-moneyness and answer. Each has one slot, which the latest takes.
struct Slots<const BITS: u32>(Mutex<Vec<(f64, f64)>>);

impl<const BITS: u32> Slots<BITS> {
    fn new() -> Self {
        Self(Mutex::new(vec![(f64::NAN, f64::NAN); 1 << BITS]))
    }

    fn get(&self, k: f64, answer: impl FnOnce(f64) -> f64) -> f64 {
        let Ok(mut slots) = self.0.lock() else { return answer(k) };
        let slot = &mut slots[(k.to_bits().wrapping_mul(SPREAD) >> (u64::BITS - BITS)) as usize];
        if slot.0 != k {
            *slot = (k, answer(k));
        }
        slot.1
    }
}

pub(super) struct Remembered<'a> {
    smile: &'a dyn Smile,
    prices: Slots<PRICE_BITS>,
    total_variances: Slots<VARIANCE_BITS>,
}

impl<'a> Remembered<'a> {
    pub(super) fn new(smile: &'a dyn Smile) -> Self {
        Self { smile, prices: Slots::new(), total_variances: Slots::new() }
    }
}

impl Smile for Remembered<'_> {
    fn maturity(&self) -> f64 {
        self.smile.maturity()
    }

    fn otm_price(&self, k: f64) -> f64 {
        self.prices.get(k, |k| self.smile.otm_price(k))
    }

    fn total_variance(&self, k: f64) -> f64 {
        self.total_variances.get(k, |k| self.smile.total_variance(k))
    }

    fn density(&self, k: f64) -> f64 {
        self.smile.density(k)
    }

    fn quoted_range(&self) -> Option<RangeInclusive<f64>> {
        self.smile.quoted_range()
    }
}
