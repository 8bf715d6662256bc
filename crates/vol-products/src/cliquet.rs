use std::ops::{Range, RangeInclusive};

use vol_math::{check, simd};
use vol_mc::{Control, LANES, Lanes, Paths, Payoff};

use crate::{Error, Past, Schedule};

/// An optional floor and cap, as fractions. The default has neither.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Bounds {
    /// The least that counts.
    pub floor: Option<f64>,
    /// The most that counts.
    pub cap: Option<f64>,
}

impl Bounds {
    const NOT_NEGATIVE: Self = Self { floor: Some(0.0), cap: None };

    fn checked(self, [floor_name, cap_name]: [&'static str; 2]) -> Result<(f64, f64), Error> {
        let floor = self.floor.map_or(Ok(f64::NEG_INFINITY), |floor| check::finite(floor_name, floor))?;
        let cap = self.cap.map_or(Ok(f64::INFINITY), |cap| check::finite(cap_name, cap))?;
        if floor > cap {
            check::require(floor_name, floor, false, format_args!("at most {cap_name} = {cap}"))?;
        }
        Ok((floor, cap))
    }
}

/// How the returns of a coupon's periods combine.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Aggregate {
    /// Their sum.
    Sum,
    /// The lowest of them.
    Worst,
}

/// The general cliquet. Each coupon pays `global(coupon + aggregate(local(r)))` over its periods' simple returns `r`,
/// at the end of its last period, where `local` and `global` apply a floor and a cap.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Cliquet {
    /// The resets.
    pub schedule: Schedule,
    /// The bounds on each return.
    pub local: Bounds,
    /// How returns combine.
    pub aggregate: Aggregate,
    /// The fixed amount added in each coupon.
    pub coupon: f64,
    /// The bounds on each coupon.
    pub global: Bounds,
    /// The periods in a coupon; the last coupon may have fewer. The number of periods gives one payment at maturity.
    pub periods_per_coupon: usize,
}

impl Cliquet {
    /// The plain sum of the returns, paid at maturity. Set the other fields from there.
    pub fn new(schedule: Schedule) -> Self {
        let (none, periods_per_coupon) = (Bounds::default(), schedule.periods());
        Self { schedule, local: none, aggregate: Aggregate::Sum, coupon: 0.0, global: none, periods_per_coupon }
    }

    /// The sum of a call spread on each period, paid at maturity; `0.95..=1.05` are Bergomi's `strikes`.
    pub fn call_spread(schedule: Schedule, strikes: RangeInclusive<f64>) -> Self {
        let (low, high) = strikes.into_inner();
        let coupon = schedule.periods() as f64 * (1.0 - low);
        Self { local: Bounds { floor: Some(low - 1.0), cap: Some(high - 1.0) }, coupon, ..Self::new(schedule) }
    }

    /// `max(0, coupon + sum of the negative returns)`, paid at maturity.
    pub fn reverse(schedule: Schedule, coupon: f64) -> Self {
        Self { coupon, ..Self::accumulator(schedule, Bounds { floor: None, cap: Some(0.0) }) }
    }

    /// `max(0, sum of the bounded returns)`, paid at maturity.
    pub fn accumulator(schedule: Schedule, local: Bounds) -> Self {
        Self { local, global: Bounds::NOT_NEGATIVE, ..Self::new(schedule) }
    }

    /// `max(0, coupon + the year's worst return)`, paid at the end of each year of the contract.
    pub fn napoleon(schedule: Schedule, coupon: f64) -> Self {
        let in_a_year = schedule.periods() as f64 / (schedule.maturity() - schedule.start());
        let periods_per_coupon = (in_a_year.round() as usize).clamp(1, schedule.periods());
        Self {
            aggregate: Aggregate::Worst,
            coupon,
            global: Bounds::NOT_NEGATIVE,
            periods_per_coupon,
            ..Self::new(schedule)
        }
    }

    /// The payoff of the coupons due today or later, given the `past` and the `discount` factor to each time.
    ///
    /// # Errors
    /// [`Error::Parameter`] for a term out of range or a floor above its cap, and [`Error::PastReturns`].
    pub fn payoff(&self, past: &Past, discount: impl Fn(f64) -> f64) -> Result<CliquetPayoff, Error> {
        past.check(&self.schedule)?;
        check::positive("periods_per_coupon", self.periods_per_coupon as f64)?;
        let local = self.local.checked(["floor", "cap"])?;
        let (periods, ended) = (self.schedule.periods(), self.schedule.ended());
        let mut coupons = Vec::new();
        for first in (0..periods).step_by(self.periods_per_coupon) {
            let last = periods.min(first.saturating_add(self.periods_per_coupon));
            let paid = self.schedule.times()[last];
            if paid >= 0.0 {
                let fixed =
                    past.returns[first.min(ended)..last.min(ended)].iter().map(|value| value.clamp(local.0, local.1));
                coupons.push(Coupon {
                    periods: first.saturating_sub(ended)..last - ended,
                    so_far: if self.aggregate == Aggregate::Sum { fixed.sum() } else { fixed.fold(f64::MAX, f64::min) },
                    discount: check::positive("discount", discount(paid))?,
                });
            }
        }
        Ok(CliquetPayoff {
            fixings: self.schedule.remaining(),
            open_return: past.open_return,
            local,
            aggregate: self.aggregate,
            coupon: check::within("coupon", self.coupon, -1e4..=1e4)?,
            global: self.global.checked(["global_floor", "global_cap"])?,
            coupons,
        })
    }
}

#[derive(Debug, Clone, PartialEq)]
struct Coupon {
    /// Among the periods still to end.
    periods: Range<usize>,
    so_far: f64,
    discount: f64,
}

/// The discounted payoff of a [`Cliquet`].
#[derive(Debug, Clone, PartialEq)]
pub struct CliquetPayoff {
    fixings: Vec<f64>,
    open_return: f64,
    local: (f64, f64),
    aggregate: Aggregate,
    coupon: f64,
    global: (f64, f64),
    coupons: Vec<Coupon>,
}

impl CliquetPayoff {
    /// The value, if it does not depend on the path because every return has fixed.
    pub fn known_value(&self) -> Option<f64> {
        let value =
            |coupon: &Coupon| coupon.discount * (self.coupon + coupon.so_far).clamp(self.global.0, self.global.1);
        (self.fixings.len() == 1).then(|| self.coupons.iter().map(value).sum())
    }

    #[inline(always)]
    fn fold(&self, returns: &[Lanes], value: &mut Lanes, combine: impl Fn(f64, f64) -> f64) {
        let clamp = |x: f64, (floor, cap): (f64, f64)| simd::min(cap, simd::max(floor, x));
        for coupon in &self.coupons {
            let mut total = Lanes::splat(coupon.so_far);
            let mut rows = &returns[coupon.periods.clone()];
            if let (0, [open, later @ ..]) = (coupon.periods.start, rows) {
                for lane in 0..LANES {
                    let whole = open[lane].mul_add(1.0 + self.open_return, self.open_return);
                    total[lane] = combine(total[lane], clamp(whole, self.local));
                }
                rows = later;
            }
            for row in rows {
                for lane in 0..LANES {
                    total[lane] = combine(total[lane], clamp(row[lane], self.local));
                }
            }
            for lane in 0..LANES {
                value[lane] += coupon.discount * clamp(self.coupon + total[lane], self.global);
            }
        }
    }
}

impl Payoff for CliquetPayoff {
    fn fixings(&self) -> &[f64] {
        &self.fixings
    }

    fn value(&self, paths: &Paths<'_>, value: &mut Lanes) {
        let returns = paths.simple_returns();
        paths.isa().run(
            #[inline(always)]
            || {
                value.fill(0.0);
                match self.aggregate {
                    Aggregate::Sum => self.fold(returns, value, |a, b| a + b),
                    Aggregate::Worst => self.fold(returns, value, simd::min),
                }
            },
        );
    }

    fn controls(&self) -> Vec<Control> {
        let (floor, cap) = self.local;
        // A return below this wipes its coupon out, and how far below is only noise to the payoff.
        let ruin = self.global.0 - self.coupon;
        match self.aggregate {
            Aggregate::Sum if cap > 0.0 => vec![Control::ClampedReturns { floor, cap }],
            _ => vec![Control::ClampedReturns { floor: floor.max(ruin).min(0.0), cap: 0.0 }],
        }
    }
}
