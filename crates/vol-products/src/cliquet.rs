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
    /// The return that they compound to: the product of one plus each, less one.
    Product,
}

#[inline(always)]
fn compound(a: f64, b: f64) -> f64 {
    a + b + a * b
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
    /// The years between coupons; `None` gives one payment at maturity.
    pub coupon_period: Option<f64>,
}

impl Cliquet {
    /// The plain sum of the returns, paid at maturity. Set the other fields from there.
    pub fn new(schedule: Schedule) -> Self {
        let none = Bounds::default();
        Self { schedule, local: none, aggregate: Aggregate::Sum, coupon: 0.0, global: none, coupon_period: None }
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
        Self {
            aggregate: Aggregate::Worst,
            coupon,
            global: Bounds::NOT_NEGATIVE,
            coupon_period: Some(1.0),
            ..Self::new(schedule)
        }
    }

    /// The periods of each coupon. A coupon ends at the reset nearest to its anniversary, and a last stretch that is
    /// longer than holidays and leap days explain is a coupon of its own.
    ///
    /// # Errors
    /// [`Error::Parameter`] for a coupon period under a day.
    pub fn coupon_periods(&self) -> Result<Vec<Range<usize>>, Error> {
        let (times, life) = (self.schedule.times(), self.schedule.maturity() - self.schedule.start());
        let asked =
            self.coupon_period.map_or(Ok(life), |years| check::within("coupon_period", years, 1.0 / 366.0..=200.0))?;
        let (count, slack) = (life / asked, ((7.0 + 0.25 * life) / 365.0 / asked).min(0.25));
        let length = if (count - count.round()).abs() < slack { life / count.round().max(1.0) } else { asked };
        let nearest = |anniversary: usize| {
            let time = times[0] + anniversary as f64 * length;
            let after = times.partition_point(|&reset| reset < time).clamp(1, times.len() - 1);
            if times[after] - time < time - times[after - 1] + 1e-9 { after } else { after - 1 }
        };
        let mut ends: Vec<usize> =
            (0..(count - slack).ceil().max(1.0) as usize).map(nearest).chain([times.len() - 1]).collect();
        ends[0] = 0;
        ends.dedup();
        Ok(ends.windows(2).map(|pair| pair[0]..pair[1]).collect())
    }

    /// The payoff of the coupons due today or later, given the `past` and the `discount` factor to each time.
    ///
    /// # Errors
    /// [`Error::Parameter`] for a term out of range or a floor above its cap, and [`Error::PastReturns`].
    pub fn payoff(&self, past: &Past, discount: impl Fn(f64) -> f64) -> Result<CliquetPayoff, Error> {
        past.check(&self.schedule)?;

        let local = self.local.checked(["floor", "cap"])?;
        let ended = self.schedule.ended();
        let mut coupons = Vec::new();
        for Range { start: first, end: last } in self.coupon_periods()? {
            let paid = self.schedule.times()[last];
            if paid >= 0.0 {
                let fixed =
                    past.returns[first.min(ended)..last.min(ended)].iter().map(|value| value.clamp(local.0, local.1));
                coupons.push(Coupon {
                    periods: first.saturating_sub(ended)..last - ended,
                    so_far: match self.aggregate {
                        Aggregate::Sum => fixed.sum(),
                        Aggregate::Worst => fixed.fold(f64::MAX, f64::min),
                        Aggregate::Product => fixed.fold(0.0, compound),
                    },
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
                    Aggregate::Product => self.fold(returns, value, compound),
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
            Aggregate::Product => vec![Control::ClampedReturns { floor, cap }, Control::FinalSpot],
            Aggregate::Sum | Aggregate::Worst => {
                vec![Control::ClampedReturns { floor: floor.max(ruin).min(0.0), cap: 0.0 }]
            }
        }
    }
}
