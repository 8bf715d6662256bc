//! The spot, its carry and the discount factors, as one trade sees them.

use crate::fault::Result;
use crate::market_data::Market;

#[derive(Clone, Copy)]
pub(crate) struct Curves<'a> {
    market: &'a Market,
    /// The years from a fixing to its payment.
    payment_lag: f64,
    /// Brings every time this much nearer, for the part of theta that is interest and carry.
    elapsed: f64,
}

impl<'a> Curves<'a> {
    pub(crate) fn new(market: &'a Market) -> Self {
        Self { market, payment_lag: 0.0, elapsed: 0.0 }
    }

    pub(crate) fn paid_after(self, payment_lag: f64) -> Self {
        Self { payment_lag, ..self }
    }

    pub(crate) fn nearer_by(self, elapsed: f64) -> Self {
        Self { elapsed, ..self }
    }

    pub(crate) fn spot(&self) -> Result<f64> {
        self.market.known_spot()
    }

    /// Today's value of 1 that fixes at `time`.
    pub(crate) fn discount(&self, time: f64) -> f64 {
        self.market.discount((time + self.payment_lag - self.elapsed).max(0.0))
    }

    /// The log of the forward to `time` over the spot.
    pub(crate) fn carry(&self, time: f64) -> f64 {
        self.market.carry((time - self.elapsed).max(0.0))
    }
}
