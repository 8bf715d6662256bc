//! A block of paths, as payoffs and controls read it.

use std::cell::{Cell, OnceCell};
use std::fmt;

use vol_math::simd;

use crate::{Isa, LANES, Lanes};

const UNKNOWN: &Lanes = &Lanes::splat(f64::NAN);

/// Simple returns on one schedule, computed when first asked for and shared by the payoffs on it.
#[derive(Default)]
pub(crate) struct SharedReturns {
    rows: OnceCell<Vec<Lanes>>,
    spare: Cell<Vec<Lanes>>,
}

impl SharedReturns {
    pub(crate) fn forget(&mut self) {
        if let Some(rows) = self.rows.take() {
            self.spare.set(rows);
        }
    }
}

/// A block of paths as one payoff sees it. Indices count that payoff's own fixings.
pub struct Paths<'a> {
    pub(crate) rows: &'a [usize],
    pub(crate) log_spot: &'a [Lanes],
    pub(crate) integrated_variance: &'a [Lanes],
    pub(crate) vix: &'a [Lanes],
    pub(crate) returns: &'a SharedReturns,
    pub(crate) isa: Isa,
}

impl<'a> Paths<'a> {
    /// The instruction set of this run.
    #[inline(always)]
    pub fn isa(&self) -> Isa {
        self.isa
    }

    /// The log of the spot at a fixing over today's spot.
    ///
    /// # Panics
    /// If the payoff has no such fixing.
    #[inline(always)]
    pub fn log_spot(&self, fixing: usize) -> &'a Lanes {
        &self.log_spot[self.rows[fixing]]
    }

    /// The variance accrued from today to a fixing, not annualised. NaN, which fails the run, unless the payoff says
    /// that it [needs it](crate::Payoff::needs_integrated_variance).
    ///
    /// # Panics
    /// If the payoff has no such fixing.
    #[inline(always)]
    pub fn integrated_variance(&self, fixing: usize) -> &'a Lanes {
        self.integrated_variance.get(self.rows[fixing]).unwrap_or(UNKNOWN)
    }

    /// The VIX at a fixing, in index points. NaN, which fails the run, unless the payoff says that it
    /// [needs it](crate::Payoff::needs_vix).
    ///
    /// # Panics
    /// If the payoff has no such fixing.
    #[inline(always)]
    pub fn vix(&self, fixing: usize) -> &'a Lanes {
        self.vix.get(self.rows[fixing]).unwrap_or(UNKNOWN)
    }

    /// The log of the spot at the start and at the end of each period between fixings.
    #[inline(always)]
    pub fn periods(&self) -> impl Iterator<Item = (&'a Lanes, &'a Lanes)> + use<'a> {
        let log_spot = self.log_spot;
        self.rows.windows(2).map(move |pair| (&log_spot[pair[0]], &log_spot[pair[1]]))
    }

    /// The simple return of each period between fixings, to seven digits.
    pub fn simple_returns(&self) -> &'a [Lanes] {
        self.returns.rows.get_or_init(|| {
            let mut rows = self.returns.spare.take();
            rows.resize(self.rows.len() - 1, Lanes::splat(0.0));
            self.isa.run(
                #[inline(always)]
                || {
                    for (row, (start, end)) in rows.iter_mut().zip(self.periods()) {
                        let mut single = Lanes::splat(0.0_f32);
                        for lane in 0..LANES {
                            single[lane] = (end[lane] - start[lane]) as f32;
                        }
                        for lane in 0..LANES {
                            single[lane] = simd::exp_m1_f32(single[lane]);
                        }
                        for lane in 0..LANES {
                            row[lane] = f64::from(single[lane]);
                        }
                    }
                },
            );
            rows
        })
    }

    /// The sum over the periods of the simple return, raised to the start of `bounds` and lowered to its end.
    pub fn sum_of_clamped_returns(&self, bounds: std::ops::RangeInclusive<f64>) -> Lanes {
        let (returns, (floor, cap)) = (self.simple_returns(), bounds.into_inner());
        self.isa.run(
            #[inline(always)]
            || {
                let mut sum = Lanes::splat(0.0);
                for row in returns {
                    for lane in 0..LANES {
                        sum[lane] += simd::min(cap, simd::max(floor, row[lane]));
                    }
                }
                sum
            },
        )
    }
}

impl fmt::Debug for Paths<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Paths").field("fixings", &self.rows.len()).finish_non_exhaustive()
    }
}
