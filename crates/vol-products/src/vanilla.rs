use vol_math::{check, simd};
use vol_mc::{Control, LANES, Lanes, Paths, Payoff};

use crate::{Error, OptionKind};

/// A call or a put on the spot, paid at its maturity.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct European {
    /// Call or put.
    pub option: OptionKind,
    /// The strike, in the spot's unit.
    pub strike: f64,
    /// Years to expiry.
    pub maturity: f64,
}

impl European {
    /// The payoff in currency, from today's `spot` and the `discount` factor to each time.
    ///
    /// # Errors
    /// [`Error::Parameter`] for a term out of range.
    pub fn payoff(&self, spot: f64, discount: impl Fn(f64) -> f64) -> Result<VanillaPayoff, Error> {
        let strike = check::positive("strike", self.strike)? / check::positive("spot", spot)?;
        ForwardStart { option: self.option, strike, start: 0.0, maturity: self.maturity, payout: Payout::Currency }
            .payoff(spot, discount)
    }
}

/// The unit in which a forward-start option pays.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Payout {
    /// The call pays `max(S(maturity) - strike S(start), 0)`.
    Currency,
    /// The call pays `max(S(maturity) / S(start) - strike, 0)`.
    Return,
}

/// A call or a put whose strike is set at its start, as a share of the spot then.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct ForwardStart {
    /// Call or put.
    pub option: OptionKind,
    /// The strike over the spot at the start: 1 is at the money.
    pub strike: f64,
    /// Years until the strike is set. Once it is, the contract is a [`European`].
    pub start: f64,
    /// Years from today to expiry.
    pub maturity: f64,
    /// The unit of the payment.
    pub payout: Payout,
}

impl ForwardStart {
    /// The payoff, from today's `spot` and the `discount` factor to each time.
    ///
    /// # Errors
    /// [`Error::Parameter`] for a term out of range.
    pub fn payoff(&self, spot: f64, discount: impl Fn(f64) -> f64) -> Result<VanillaPayoff, Error> {
        check::within("start", self.start, 0.0..=check::time("maturity", self.maturity)?)?;
        check::positive("strike", self.strike)?;
        let unit = if self.payout == Payout::Currency { check::positive("spot", spot)? } else { 1.0 };
        let scale = unit * check::positive("discount", discount(self.maturity))?;
        Ok(VanillaPayoff { terms: *self, fixings: [self.start, self.maturity], scale })
    }
}

/// The discounted payoff of a [`European`] or a [`ForwardStart`].
#[derive(Debug, Clone, PartialEq)]
pub struct VanillaPayoff {
    terms: ForwardStart,
    fixings: [f64; 2],
    scale: f64,
}

impl Payoff for VanillaPayoff {
    fn fixings(&self) -> &[f64] {
        &self.fixings
    }

    fn value(&self, paths: &Paths<'_>, value: &mut Lanes) {
        let (start, end) = (paths.log_spot(0), paths.log_spot(1));
        let (sign, strike, scale) = (self.terms.option.sign(), self.terms.strike, self.scale);
        let in_currency = self.terms.payout == Payout::Currency && self.terms.start > 0.0;
        paths.isa().run(
            #[inline(always)]
            || {
                for lane in 0..LANES {
                    value[lane] = scale * simd::max(0.0, sign * (simd::exp(end[lane] - start[lane]) - strike));
                }
                if in_currency {
                    for lane in 0..LANES {
                        value[lane] *= simd::exp(start[lane]);
                    }
                }
            },
        );
    }

    fn controls(&self) -> Vec<Control> {
        vec![match self.terms.payout {
            Payout::Currency => Control::FinalSpot,
            Payout::Return => Control::ClampedReturns { floor: f64::NEG_INFINITY, cap: f64::INFINITY },
        }]
    }
}
