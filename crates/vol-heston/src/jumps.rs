//! Merton's jumps, and what they add to a cumulant function.

use std::ops::RangeInclusive;

use vol_math::check;
use vol_math::simd::{self, Isa, min};

use crate::Error;
use crate::complex::{self, Complex, LANES, Reals, Row, inverse, reals};

const MAX_INTENSITY: f64 = 100.0;
/// The most that the mean or the deviation of a jump in the log of the spot may be.
const MAX_SIZE: f64 = 2.0;
/// A sum over the number of jumps is given up if they are expected to be more than this.
const MAX_COUNT: f64 = 1e5;
/// Nodes resolve a peak of the transform if they are no further apart than this many of its standard deviations.
const RESOLVED: f64 = 1.5;

/// Jumps that arrive at a constant rate and add a normal draw to the log of the spot. The spot stays a martingale.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(try_from = "Unchecked"))]
pub struct LognormalJumps {
    intensity: f64,
    mean: f64,
    vol: f64,
}

#[cfg(feature = "serde")]
#[derive(serde::Deserialize)]
#[serde(deny_unknown_fields)]
struct Unchecked {
    intensity: f64,
    mean: f64,
    vol: f64,
}

#[cfg(feature = "serde")]
impl TryFrom<Unchecked> for LognormalJumps {
    type Error = Error;

    fn try_from(jumps: Unchecked) -> Result<Self, Error> {
        Self::new(jumps.intensity, jumps.mean, jumps.vol)
    }
}

impl LognormalJumps {
    /// No jumps.
    pub const NONE: Self = Self { intensity: 0.0, mean: 0.0, vol: 0.0 };
    pub(crate) const LEAST_FITTED: Self = Self { intensity: 1e-3, mean: -1.0, vol: 0.005 };
    pub(crate) const MOST_FITTED: Self = Self { intensity: 20.0, mean: 1.0, vol: 1.0 };

    /// `intensity` jumps a year, each with this `mean` and standard deviation `vol` in the log of the spot.
    ///
    /// # Errors
    /// [`Error::Parameter`] unless the intensity is from 0 to 100, the mean from -2 to 2, and the vol from 0 to 2.
    pub fn new(intensity: f64, mean: f64, vol: f64) -> Result<Self, Error> {
        check::within("jump_intensity", intensity, 0.0..=MAX_INTENSITY)?;
        for (name, size, least) in [("jump_mean", mean, -MAX_SIZE), ("jump_vol", vol, 0.0)] {
            let allowed = format_args!("a fraction from {least} to {MAX_SIZE}, not a percent");
            check::require(name, size, (least..=MAX_SIZE).contains(&size), allowed)?;
        }
        Ok(Self { intensity, mean, vol })
    }

    /// The expected number of jumps a year.
    pub fn intensity(&self) -> f64 {
        self.intensity
    }

    /// The mean of a jump in the log of the spot.
    pub fn mean(&self) -> f64 {
        self.mean
    }

    /// The standard deviation of a jump in the log of the spot.
    pub fn vol(&self) -> f64 {
        self.vol
    }

    /// What the jumps add to a variance swap, as an annualised variance.
    pub fn variance(&self) -> f64 {
        self.intensity * (self.mean * self.mean + self.vol * self.vol)
    }

    /// What they add to the variance that the log contract implies, and so to the square of the VIX over 100.
    pub fn log_contract_variance(&self) -> f64 {
        (2.0 * (self.compensator() - self.intensity * self.mean)).max(0.0)
    }

    /// The mean of a jump as a simple return.
    fn mean_return(&self) -> f64 {
        (self.mean + 0.5 * self.vol * self.vol).exp_m1()
    }

    /// The drift a year that is taken off the spot, so that it stays a martingale.
    pub(crate) fn compensator(&self) -> f64 {
        self.intensity * self.mean_return()
    }

    /// The variance of a year's sum of squared jumps.
    pub(crate) fn fourth_cumulant(&self) -> f64 {
        let (square, variance) = (self.mean * self.mean, self.vol * self.vol);
        self.intensity * (square * square + 6.0 * square * variance + 3.0 * variance * variance)
    }

    /// Their part in the log return over `span` years.
    pub(crate) fn in_log_return(&self, span: f64) -> Option<JumpTerm> {
        let size = Size::Normal { mean: self.mean, half_variance: 0.5 * self.vol * self.vol };
        let drift = -self.compensator() * span;
        (self.variance() > 0.0).then_some(JumpTerm { count: self.intensity * span, drift, size })
    }

    /// Their part in `weight` times the quadratic variation over `span` years.
    pub(crate) fn in_variance(&self, span: f64, weight: f64) -> Option<JumpTerm> {
        let (centre, spread) = (weight * self.mean * self.mean, 2.0 * weight * self.vol * self.vol);
        let size = Size::Squared { centre, spread };
        (self.variance() > 0.0).then_some(JumpTerm { count: self.intensity * span, drift: 0.0, size })
    }

    /// Adds their part of the log return to `cumulants`, and gives its derivatives in intensity, mean and vol.
    #[inline(never)]
    pub(crate) fn add_with_gradient(&self, isa: Isa, span: f64, z: &Row, cumulants: &mut Row) -> [Row; 3] {
        let (count, mean_return) = (self.intensity * span, self.mean_return());
        isa.run(
            #[inline(always)]
            || {
                let [mut by_intensity, mut by_mean, mut by_vol] = [Row::ZERO; 3];
                for i in 0..LANES {
                    let z = z.get(i);
                    let moment = complex::exp(z * (z * (0.5 * self.vol * self.vol) + self.mean));
                    let compensated = moment - 1.0 - z * mean_return;
                    cumulants.set(i, cumulants.get(i) + compensated * count);
                    by_intensity.set(i, compensated * span);
                    by_mean.set(i, z * (moment - (1.0 + mean_return)) * count);
                    by_vol.set(i, z * (z * moment - (1.0 + mean_return)) * (count * self.vol));
                }
                [by_intensity, by_mean, by_vol]
            },
        )
    }
}

/// The law of what one jump adds.
#[derive(Debug, Clone, Copy)]
enum Size {
    Normal {
        mean: f64,
        half_variance: f64,
    },
    /// The square of a normal draw: `centre` is the square of its mean, and `spread` twice its variance.
    Squared {
        centre: f64,
        spread: f64,
    },
}

impl Size {
    #[inline(always)]
    fn cumulant(self, z: Complex) -> Complex {
        match self {
            Self::Normal { mean, half_variance } => z * (z * half_variance + mean),
            Self::Squared { centre, spread } => {
                let room = 1.0 - z * spread;
                z * centre * inverse(room) - complex::ln(room) * 0.5
            }
        }
    }
}

/// A compound Poisson sum with a drift.
#[derive(Debug, Clone, Copy)]
pub(crate) struct JumpTerm {
    /// The expected number of jumps.
    count: f64,
    drift: f64,
    size: Size,
}

impl JumpTerm {
    #[inline(never)]
    pub(crate) fn add_cumulants(&self, isa: Isa, z: &Row, cumulants: &mut Row) {
        let Self { count, drift, size } = *self;
        isa.run(
            #[inline(always)]
            || {
                let exponents = Row::from_fn(
                    #[inline(always)]
                    |i| size.cumulant(z.get(i)),
                );
                for i in 0..LANES {
                    cumulants
                        .set(i, cumulants.get(i) + (complex::exp(exponents.get(i)) - 1.0) * count + z.get(i) * drift);
                }
            },
        );
    }

    /// The order from which its moments are infinite.
    pub(crate) fn explosion(&self) -> f64 {
        match self.size {
            Size::Normal { .. } => f64::INFINITY,
            Size::Squared { spread, .. } => 1.0 / spread,
        }
    }

    /// The most that the real part of its cumulant can gain above `z`. It falls and rises as the jumps' phases turn.
    pub(crate) fn revival(&self, z: Complex) -> f64 {
        let exponent = self.size.cumulant(z);
        self.count * exponent.re.exp() * (1.0 - exponent.im.cos())
    }

    /// For consecutive nodes `z` of a contour: how much the transform can exceed its value at each, as a multiple of
    /// it, in peaks too narrow for these nodes to see. Zero where they are close enough.
    #[inline(never)]
    pub(crate) fn unseen(&self, isa: Isa, z: &Row) -> Reals {
        isa.run(
            #[inline(always)]
            || {
                let exponents = Row::from_fn(
                    #[inline(always)]
                    |i| self.size.cumulant(z.get(i)),
                );
                let turns = reals(|i| exponents.im[i.max(1)] - exponents.im[i.max(1) - 1]);
                reals(
                    #[inline(always)]
                    |i| {
                        let weight = self.count * simd::exp(exponents.re[i]);
                        let revival = weight * (1.0 - complex::cis(exponents.im[i]).re);
                        let is_resolved = turns[i] * turns[i] * (1.0 + weight) < RESOLVED * RESOLVED;
                        if is_resolved { 0.0 } else { simd::exp(revival) * min(weight, 1.0) }
                    },
                )
            },
        )
    }

    /// The numbers of jumps that hold all but 1e-16 of the moment of order `z`, unless they are too many.
    pub(crate) fn likely_counts(&self, z: f64) -> Option<RangeInclusive<usize>> {
        let mean = self.count * self.size.cumulant(z.into()).re.exp();
        let reach = 9.0 * mean.sqrt() + 12.0;
        (mean < MAX_COUNT).then(|| (mean - reach).max(0.0) as usize..=(mean + reach) as usize)
    }

    /// The logarithm of the part of its transform that comes from exactly `count` jumps.
    pub(crate) fn given_count(self, count: usize) -> impl Fn(Complex) -> Complex {
        let log_factorial = statrs::function::factorial::ln_factorial(count as u64);
        let log_probability = count as f64 * self.count.ln() - self.count - log_factorial;
        move |z| self.size.cumulant(z) * count as f64 + z * self.drift + log_probability
    }
}
