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

    /// The value at zero vol: exercise at the start or end of a period, or when interest and yield balance inside it.
    pub(crate) fn intrinsic(&self, option: OptionKind, strike: f64) -> f64 {
        let best = |period: Period| {
            let at = |years: f64| {
                let excess = period.forward * self.growth(years) - strike;
                (-self.rate * (period.start + years)).exp() * option.payoff(excess)
            };
            let balance =
                (self.rate * strike / (self.dividend_yield * period.forward)).ln() / (self.rate - self.dividend_yield);
            let inside = if balance > 0.0 && balance < period.length { at(balance) } else { 0.0 };
            at(0.0).max(at(period.length)).max(inside)
        };
        self.periods().map(best).fold(0.0, f64::max)
    }
}
