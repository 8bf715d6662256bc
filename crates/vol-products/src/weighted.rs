use vol_math::{check, simd};
use vol_mc::{Control, LANES, Lanes, Paths, Payoff};

use crate::{Error, Past, Sampling, Schedule};

/// Continuous sampling follows the spot on this many steps a year, and on at least [`LEAST_STEPS`].
const STEPS_A_YEAR: f64 = 1008.0;
const LEAST_STEPS: f64 = 64.0;

/// What each squared return is multiplied by. Levels of the spot are over today's spot.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Weighting {
    /// A gamma swap: the spot at the end of the return, over the initial spot.
    Spot {
        /// The spot at the start of a swap that has begun; 1 for any other.
        initial: f64,
    },
    /// A corridor swap: 1 if the spot at the start of the return is from `low` up to, but not including, `high`.
    Corridor {
        /// Zero for no barrier.
        low: f64,
        /// Infinite for no barrier.
        high: f64,
        /// Whether the strike too is paid only for the returns inside.
        conditional: bool,
    },
}

/// A gamma or a corridor swap. It pays the annualised sum of weighted squared log returns, less `strike²`.
///
/// ```
/// use vol_products::mc::{Lognormal, Settings, Simulation};
/// use vol_products::{Past, Sampling, Schedule, WeightedSwap, Weighting};
///
/// // With no carry, the mean of the spot is its initial value, and a gamma swap is worth a variance swap.
/// let swap = WeightedSwap::new(Weighting::Spot { initial: 1.0 }, 0.2, Schedule::regular(0.0..=1.0, 1)?, Sampling::Continuous);
/// let (payoff, model) = (swap.payoff(&Past::default(), &[], |_| 1.0)?, Lognormal::new(|time| 0.04 * time));
/// let price = Simulation::new(&model, &[&payoff])?.run(&Settings::paths(4096))?[0];
/// assert!(price.value().abs() < 4.0 * price.std_error());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct WeightedSwap {
    /// The weights.
    pub weighting: Weighting,
    /// A vol.
    pub strike: f64,
    /// The fixings.
    pub schedule: Schedule,
    /// How variance is measured.
    pub sampling: Sampling,
}

impl WeightedSwap {
    /// The swap, which is checked when its payoff is made.
    pub fn new(weighting: Weighting, strike: f64, schedule: Schedule, sampling: Sampling) -> Self {
        Self { weighting, strike, schedule, sampling }
    }

    /// The payoff, given the `past`, the weight of each of its returns, and the `discount` factor to each time.
    ///
    /// # Errors
    /// [`Error::Parameter`] for a term out of range, and [`Error::PastReturns`].
    pub fn payoff(&self, past: &Past, weights: &[f64], discount: impl Fn(f64) -> f64) -> Result<WeightedPayoff, Error> {
        past.check(&self.schedule)?;
        if weights.len() != past.returns.len() {
            return Err(Error::PastReturns { ended: past.returns.len(), given: weights.len() });
        }
        match self.weighting {
            Weighting::Spot { initial } => _ = check::positive("initial spot", initial)?,
            Weighting::Corridor { low, high, .. } => {
                check::require("low", check::non_negative("low", low)?, low < high, "below high")?;
            }
        }
        let (mut fixings, life) = (self.schedule.remaining(), self.schedule.maturity() - self.schedule.start());
        let (first, last) = (fixings[0], self.schedule.maturity());
        let open_log_return = if fixings.len() > 1 { past.open_return.ln_1p() } else { 0.0 };
        let (weight, past_share, later_share) = match self.sampling {
            Sampling::Discrete { annualisation, expected_returns } => {
                let each = 1.0 / check::positive("expected_returns", expected_returns as f64)?;
                (
                    check::positive("annualisation", annualisation)? * each,
                    each * weights.len() as f64,
                    each * (fixings.len() - 1) as f64,
                )
            }
            Sampling::Continuous => {
                if last > first {
                    let steps = (STEPS_A_YEAR * (last - first)).clamp(LEAST_STEPS, vol_mc::MAX_STEPS as f64);
                    fixings = Schedule::regular(first..=last, steps as usize)?.times().to_vec();
                }
                (1.0 / life, 1.0 - (last - first) / life, (last - first) / life)
            }
        };
        let squares: f64 = past.returns.iter().zip(weights).map(|(value, weight)| weight * value.ln_1p().powi(2)).sum();
        Ok(WeightedPayoff {
            weighting: self.weighting,
            continuous: self.sampling == Sampling::Continuous,
            variance_strike: check::vol("strike", self.strike)?.powi(2),
            accrued: check::finite("accrued variance", weight * squares)?,
            accrued_share: past_share * weights.iter().sum::<f64>() / weights.len().max(1) as f64,
            discount: check::positive("discount", discount(last))?,
            fixings,
            open_log_return,
            weight,
            later_share,
        })
    }
}

/// The discounted payoff of a [`WeightedSwap`].
#[derive(Debug, Clone, PartialEq)]
pub struct WeightedPayoff {
    weighting: Weighting,
    continuous: bool,
    variance_strike: f64,
    fixings: Vec<f64>,
    open_log_return: f64,
    accrued: f64,
    weight: f64,
    /// The share of the contract's returns that have fixed inside the corridor, and the share still to come.
    accrued_share: f64,
    later_share: f64,
    discount: f64,
}

impl WeightedPayoff {
    /// The annualised variance, given the weighted variance `to_come` after today's spot, not annualised.
    pub fn variance(&self, to_come: f64) -> f64 {
        self.accrued + self.weight * (self.open_weight() * self.open_log_return.powi(2) + to_come)
    }

    /// The share of the strike that is paid, given the share of the returns to come that start `inside` the corridor.
    pub fn strike_share(&self, inside: f64) -> f64 {
        let is_conditional = matches!(self.weighting, Weighting::Corridor { conditional: true, .. });
        if is_conditional { self.accrued_share + self.later_share * inside } else { 1.0 }
    }

    /// The present value at a [`variance`](Self::variance) and a [`strike_share`](Self::strike_share).
    pub fn value_at(&self, variance: f64, strike_share: f64) -> f64 {
        self.discount * (variance - self.variance_strike * strike_share)
    }

    /// That of the return under way, were it to end now.
    fn open_weight(&self) -> f64 {
        match self.weighting {
            Weighting::Spot { initial } => initial.recip(),
            Weighting::Corridor { low, high, .. } => f64::from((low..high).contains(&(-self.open_log_return).exp())),
        }
    }

    /// The weighted variance after today's spot, and the number of returns that start inside the corridor.
    #[inline(always)]
    fn sums(&self, paths: &Paths<'_>) -> [Lanes; 2] {
        let (mut variance, mut inside) = (Lanes::splat(0.0), Lanes::splat(0.0));
        let (mut square, mut weight, first) = (Lanes::splat(0.0), Lanes::splat(0.0), paths.log_spot(0));
        let mut open = if self.continuous { 0.0 } else { self.open_log_return };
        for (index, (start, end)) in paths.periods().enumerate() {
            if self.continuous {
                let (before, after) = (paths.integrated_variance(index), paths.integrated_variance(index + 1));
                for lane in 0..LANES {
                    square[lane] = after[lane] - before[lane];
                }
            } else {
                for lane in 0..LANES {
                    square[lane] = (end[lane] - start[lane] + open).powi(2);
                }
            }
            match self.weighting {
                Weighting::Spot { initial } => {
                    for lane in 0..LANES {
                        weight[lane] = simd::exp(end[lane] - first[lane]) / initial;
                    }
                }
                Weighting::Corridor { low, high, .. } => {
                    let (low, high) = (low.ln() + open, high.ln() + open);
                    for lane in 0..LANES {
                        weight[lane] = f64::from(u8::from(low <= start[lane]) & u8::from(start[lane] < high));
                    }
                }
            }
            for lane in 0..LANES {
                variance[lane] = weight[lane].mul_add(square[lane], variance[lane]);
                inside[lane] += weight[lane];
            }
            open = 0.0;
        }
        [variance, inside]
    }
}

impl Payoff for WeightedPayoff {
    fn fixings(&self) -> &[f64] {
        &self.fixings
    }

    fn value(&self, paths: &Paths<'_>, value: &mut Lanes) {
        // A discrete sum has the open return in it already.
        let fixed = if self.continuous { self.variance(0.0) } else { self.accrued };
        let each = 1.0 / (self.fixings.len() - 1).max(1) as f64;
        paths.isa().run(
            #[inline(always)]
            || {
                let [variance, inside] = self.sums(paths);
                for lane in 0..LANES {
                    value[lane] =
                        self.value_at(fixed + self.weight * variance[lane], self.strike_share(each * inside[lane]));
                }
            },
        );
    }

    fn needs_integrated_variance(&self) -> bool {
        self.continuous
    }

    fn controls(&self) -> Vec<Control> {
        vec![if self.continuous { Control::IntegratedVariance } else { Control::RealisedVariance }, Control::FinalSpot]
    }
}
