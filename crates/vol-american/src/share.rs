//! The underlying up to an expiry, and what follows from its forward alone.

use vol_bs::OptionKind;

use crate::put::Put;

/// A fall in the share's price by `amount`, `time` years from now.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Payment {
    pub time: f64,
    pub amount: f64,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Share {
    pub spot: f64,
    pub maturity: f64,
    pub rate: f64,
    pub dividend_yield: f64,
    /// In order of time, each above zero and none after the maturity.
    pub payments: Vec<Payment>,
}

/// A stretch of time with no payment inside it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Period {
    pub start: f64,
    pub length: f64,
    /// The forward to its start, after any payment then.
    pub forward: f64,
    /// The payment at its end.
    pub amount: f64,
}

impl Share {
    pub(crate) fn growth(&self, years: f64) -> f64 {
        ((self.rate - self.dividend_yield) * years).exp()
    }

    /// The periods in order. The last ends at the maturity with no payment, and may be empty.
    pub(crate) fn periods(&self) -> impl Iterator<Item = Period> + '_ {
        let ends = self.payments.iter().copied().chain([Payment { time: self.maturity, amount: 0.0 }]);
        ends.scan((0.0, self.spot), |(start, forward), end| {
            let period = Period { start: *start, length: end.time - *start, forward: *forward, amount: end.amount };
            (*start, *forward) = (end.time, *forward * self.growth(period.length) - end.amount);
            Some(period)
        })
    }

    pub(crate) fn forward(&self) -> f64 {
        self.periods().last().map_or(self.spot, |last| last.forward * self.growth(last.length))
    }

    /// The put on a unit strike that `option` is, dividends in cash aside.
    pub(crate) fn as_put(&self, option: OptionKind) -> Put {
        let (interest, payout) = (self.rate * self.maturity, self.dividend_yield * self.maturity);
        match option {
            OptionKind::Put => Put { interest, payout },
            OptionKind::Call => Put { interest: payout, payout: interest },
        }
    }

    /// What a share that follows its forward does in each period.
    pub(crate) fn course(&self) -> Course {
        let ends = |period: Period| {
            [0.0, period.length]
                .map(|years| (period.forward * self.growth(years), (-self.rate * (period.start + years)).exp()))
        };
        Course { ends: self.periods().map(ends).collect(), rate: self.rate, dividend_yield: self.dividend_yield }
    }
}

/// The share at zero vol.
#[derive(Debug, Clone)]
pub(crate) struct Course {
    /// The forward and the discount factor at the start and the end of each period.
    ends: Vec<[(f64, f64); 2]>,
    rate: f64,
    dividend_yield: f64,
}

impl Course {
    /// The value of exercise at the best time: an end of a period, or when interest and yield balance inside one.
    pub(crate) fn intrinsic(&self, option: OptionKind, strike: f64) -> f64 {
        let value = |(forward, discount): (f64, f64)| discount * option.payoff(forward - strike);
        let balance = self.rate * strike / self.dividend_yield;
        let best = |&[start, end]: &[(f64, f64); 2]| {
            let is_inside = (start.0 < balance && balance < end.0) || (end.0 < balance && balance < start.0);
            let discount = || start.1 * (balance / start.0).powf(self.rate / (self.dividend_yield - self.rate));
            value(start).max(value(end)).max(if is_inside { value((balance, discount())) } else { 0.0 })
        };
        self.ends.iter().map(best).fold(0.0, f64::max)
    }
}
