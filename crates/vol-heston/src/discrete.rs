use vol_math::check;

use crate::parameters::Window;
use crate::transform::Transform;
use crate::{Error, Heston, HestonParameters, LognormalJumps};

const MAX_RETURNS: usize = 1_000_000;

/// How a return is measured.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(rename_all = "snake_case"))]
pub enum Returns {
    /// The logarithm of the ratio of two fixings, as variance swaps use.
    #[default]
    Log,
    /// That ratio less one.
    Simple,
}

/// One return between two fixings.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct ReturnPeriod {
    /// Years from today to the first fixing.
    pub start: f64,
    /// Years from today to the second.
    pub maturity: f64,
    /// The logarithm of the forward to the second fixing over the forward to the first.
    pub drift: f64,
}

/// A variance swap on equally spaced fixings from today, with no mean taken off the returns.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct DiscreteSwap {
    /// Years to the last fixing.
    pub maturity: f64,
    /// The number of returns, from one to a million.
    pub periods: usize,
    /// The interest rate less the dividend yield, continuously compounded.
    pub carry: f64,
    /// Log or simple.
    pub returns: Returns,
}

impl Heston {
    /// The mean of the square of one return, in closed form and not annualised. Sum it over any schedule of fixings.
    ///
    /// # Errors
    /// [`Error::Parameter`] for a field out of range, [`Error::Infinite`] if a simple return has no second moment.
    pub fn mean_squared_return(&self, period: ReturnPeriod, returns: Returns) -> Result<f64, Error> {
        period.mean_square(self.parameters(), LognormalJumps::NONE, returns)
    }

    /// The fair strike of a discretely sampled variance swap, as a variance: the mean sum of squares over the maturity.
    ///
    /// ```
    /// use vol_heston::{DiscreteSwap, Heston, HestonParameters, Returns};
    ///
    /// let heston = Heston::new(HestonParameters { v0: 0.04, kappa: 11.35, theta: 0.022, eta: 0.618, rho: -0.64 })?;
    /// let monthly = DiscreteSwap { maturity: 1.0, periods: 12, carry: 0.1, returns: Returns::Simple };
    /// assert!((heston.discrete_variance_swap(monthly)? - 0.0242720865).abs() < 1e-10);
    /// # Ok::<(), vol_heston::Error>(())
    /// ```
    ///
    /// # Errors
    /// As [`Self::mean_squared_return`].
    pub fn discrete_variance_swap(&self, swap: DiscreteSwap) -> Result<f64, Error> {
        swap.fair_strike(self.parameters(), LognormalJumps::NONE)
    }
}

impl ReturnPeriod {
    pub(crate) fn mean_square(
        self,
        parameters: HestonParameters,
        jumps: LognormalJumps,
        returns: Returns,
    ) -> Result<f64, Error> {
        let window = Window::new(self.start..=self.maturity)?;
        let drift = check::within("drift", self.drift, -100.0..=100.0)?;
        match returns {
            Returns::Log => {
                let integral = parameters.integral_moments(window);
                let variance =
                    integral.mean - integral.leverage + 0.25 * integral.variance + jumps.variance() * window.span;
                let log_contract = integral.mean + jumps.log_contract_variance() * window.span;
                Ok(variance + (drift - 0.5 * log_contract).powi(2))
            }
            Returns::Simple => Transform::log_return(parameters, window)
                .with_jumps(jumps.in_log_return(window.span))
                .cumulant(2.0.into())
                .map(|cumulant| (2.0 * drift).exp() * cumulant.re.exp_m1() + drift.exp_m1().powi(2))
                .filter(|mean| mean.is_finite())
                .ok_or(Error::Infinite { quantity: "the mean square of a simple return" }),
        }
    }
}

impl DiscreteSwap {
    pub(crate) fn fair_strike(self, parameters: HestonParameters, jumps: LognormalJumps) -> Result<f64, Error> {
        let maturity = check::maturity("maturity", self.maturity)?;
        let periods = check::within("periods", self.periods as f64, 1.0..=MAX_RETURNS as f64)?;
        let drift = check::rate("carry", self.carry)? * maturity / periods;
        let time = |fixing: usize| maturity * (fixing as f64 / periods);
        let square = |i| {
            ReturnPeriod { start: time(i), maturity: time(i + 1), drift }.mean_square(parameters, jumps, self.returns)
        };
        Ok((0..self.periods).map(square).sum::<Result<f64, Error>>()? / maturity)
    }
}
