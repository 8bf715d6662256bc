//! An option with a continuous yield as a put on a unit strike, in time that runs from 0 to 1.

/// The carry of a put over its whole life. A call is the put with spot and strike exchanged, and rate and yield too.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Put {
    /// The rate times the maturity.
    pub interest: f64,
    /// The yield times the maturity.
    pub payout: f64,
}

/// Where it pays to exercise early.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Region {
    Nowhere,
    BelowOneBoundary,
    /// With a yield under a negative rate.
    BetweenTwoBoundaries,
}

impl Put {
    pub(crate) fn region(self) -> Region {
        if self.interest <= 0.0 && self.payout >= self.interest {
            Region::Nowhere
        } else if self.interest < 0.0 {
            Region::BetweenTwoBoundaries
        } else {
            Region::BelowOneBoundary
        }
    }

    /// The logarithm of the single boundary just before expiry.
    pub(crate) fn log_ceiling(self) -> f64 {
        if self.payout > self.interest { (self.interest / self.payout).ln() } else { 0.0 }
    }

    /// The logarithm of the boundary of the put that never expires; minus infinity if that is never exercised.
    pub(crate) fn log_perpetual(self, total_vol: f64) -> f64 {
        let variance = total_vol * total_vol;
        let drift = self.interest - self.payout - 0.5 * variance;
        let root = (drift * drift + 2.0 * self.interest * variance).sqrt();
        let power = if drift < 0.0 { 2.0 * self.interest / (root - drift) } else { (root + drift) / variance };
        -power.recip().ln_1p()
    }

    /// The drift in standard deviations. The larger it is, the sharper are the integrands over time.
    pub(crate) fn stiffness(self, total_vol: f64) -> f64 {
        (self.interest - self.payout).abs() / total_vol + 0.5 * total_vol + (2.0 * self.interest).sqrt()
    }
}
