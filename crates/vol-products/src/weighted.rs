use vol_math::{check, simd};
use vol_mc::{Control, LANES, Lanes, Paths, Payoff};

use crate::{Error, Past, Sampling, Schedule, VarianceClaim};

/// Continuous sampling follows the spot on this many steps a year, and on at least [`LEAST_STEPS`].
const STEPS_A_YEAR: f64 = 1008.0;
const LEAST_STEPS: f64 = 64.0;
/// A close this near a barrier, as a share, is on it. Closes that follow from returns are rounded.
const ON_BARRIER: f64 = 1e-12;

/// What each squared return is multiplied by.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Weighting {
    /// The spot at the end of the return, over the spot at the swap's start.
    Gamma,
    /// 1 if the spot at the start of the return is from `low` up to, but not including, `high`; else 0.
    Corridor {
        /// The lower barrier, in the spot's unit.
        low: Option<f64>,
        /// The upper barrier, in the spot's unit.
        high: Option<f64>,
        /// Whether the strike and the cap too count only for the share of the returns that are inside.
        conditional: bool,
    },
}

impl Weighting {
    /// That of a return from `from` to `to`, in a swap that started at `initial`.
    fn of_return(self, initial: f64, [from, to]: [f64; 2]) -> f64 {
        match self {
            Self::Gamma => to / initial,
            Self::Corridor { low, high, .. } => {
                let reaches = |barrier: f64| from >= barrier * (1.0 - ON_BARRIER);
                f64::from(low.is_none_or(reaches) && !high.is_some_and(reaches))
            }
        }
    }

    fn check(self) -> Result<(), Error> {
        let Self::Corridor { low, high, .. } = self else { return Ok(()) };
        let low = check::non_negative("low", low.unwrap_or(0.0))?;
        if let Some(high) = high {
            check::require("high", check::finite("high", high)?, high > low, format_args!("above low = {low}"))?;
        }
        Ok(())
    }
}

/// A gamma or a corridor swap. At its maturity it pays `min(v, cap²) - strike²`, where `v` is the annualised sum of
/// weighted squared log returns.
///
/// ```
/// use vol_products::mc::{Lognormal, Settings, Simulation};
/// use vol_products::{Past, Sampling, Schedule, WeightedSwap, Weighting};
///
/// // With no carry, the mean of the spot is its initial value, and a gamma swap is worth a variance swap.
/// let swap = WeightedSwap::new(Weighting::Gamma, 0.2, Schedule::regular(0.0..=1.0, 1)?, Sampling::Continuous);
/// let (past, spot) = (Past::default(), 100.0);
/// let payoff = swap.payoff(&past, &past.closes(spot), spot, |_| 1.0)?;
/// let price = Simulation::new(&Lognormal::new(|time| 0.04 * time), &[&payoff])?.run(&Settings::paths(4096))?[0];
/// assert!(price.value().abs() < 4.0 * price.std_error());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct WeightedSwap {
    /// The weights.
    pub weighting: Weighting,
    /// A vol, as a fraction.
    pub strike: f64,
    /// The most vol that counts.
    pub cap: Option<f64>,
    /// The fixings.
    pub schedule: Schedule,
    /// How variance is measured.
    pub sampling: Sampling,
}

impl WeightedSwap {
    /// The swap with no cap. It is checked when its payoff is made.
    pub fn new(weighting: Weighting, strike: f64, schedule: Schedule, sampling: Sampling) -> Self {
        Self { weighting, strike, cap: None, schedule, sampling }
    }

    /// The payoff, given the `past`, today's `spot` and the `discount` factor to each time.
    ///
    /// The `closes` are the spot at the start and at the end of each past return. [`Past::closes`] gives them, unless
    /// dividends were taken out of the returns. Before the start they are one number, which is not read.
    ///
    /// # Errors
    /// [`Error::Parameter`] for a term or a close out of range or a wrong number of closes, and [`Error::PastReturns`].
    pub fn payoff(
        &self,
        past: &Past,
        closes: &[f64],
        spot: f64,
        discount: impl Fn(f64) -> f64,
    ) -> Result<WeightedPayoff, Error> {
        self.check(past, closes, spot)?;
        let (mut fixings, life) = (self.schedule.remaining(), self.schedule.maturity() - self.schedule.start());
        let (first, last) = (fixings[0], self.schedule.maturity());
        let (scale, later_share, past_share) = match self.sampling {
            Sampling::Discrete { annualisation, expected_returns } => {
                let each = 1.0 / check::positive("expected_returns", expected_returns as f64)?;
                let scale = check::positive("annualisation", annualisation)? * each;
                (scale, each * (fixings.len() - 1) as f64, each * past.returns.len() as f64)
            }
            Sampling::Continuous => {
                if last > first {
                    let steps = (STEPS_A_YEAR * (last - first)).clamp(LEAST_STEPS, vol_mc::MAX_STEPS as f64);
                    fixings = Schedule::regular(first..=last, steps as usize)?.times().to_vec();
                }
                (1.0 / life, (last - first) / life, 1.0 - (last - first) / life)
            }
        };
        let has_begun = self.schedule.start() <= 0.0;
        let initial = if has_begun { closes[0] } else { spot };
        let weights: Vec<f64> =
            closes.windows(2).map(|pair| self.weighting.of_return(initial, [pair[0], pair[1]])).collect();
        let open_weight = self.weighting.of_return(initial, [closes[closes.len() - 1], spot]);
        let squares: f64 =
            past.returns.iter().zip(&weights).map(|(simple, weight)| weight * simple.ln_1p().powi(2)).sum();
        let inside = if weights.is_empty() { open_weight } else { weights.iter().sum::<f64>() / weights.len() as f64 };
        Ok(WeightedPayoff {
            weighting: self.weighting,
            spot,
            continuous: self.sampling == Sampling::Continuous,
            variance_strike: self.strike.powi(2),
            variance_cap: self.cap.map(|cap| cap * cap),
            open_log_return: if fixings.len() > 1 { past.open_return.ln_1p() } else { 0.0 },
            open_weight: has_begun.then_some(check::finite("spot over the initial spot", open_weight)?),
            fixings,
            accrued: check::finite("accrued variance", scale * squares)?,
            scale,
            accrued_share: past_share * inside,
            later_share,
            discount: check::positive("discount", discount(last))?,
        })
    }

    fn check(&self, past: &Past, closes: &[f64], spot: f64) -> Result<(), Error> {
        VarianceClaim::VarianceSwap { strike: self.strike, cap: self.cap }.check()?;
        self.weighting.check()?;
        past.check(&self.schedule)?;
        check::positive("spot", spot)?;
        let (given, wanted) = (closes.len(), past.returns.len() + 1);
        let allowed = format_args!("{wanted}, one more than the past returns");
        check::require("number of closes", given as f64, given == wanted, allowed)?;
        Ok(closes.iter().try_for_each(|&close| check::positive("past close", close).map(drop))?)
    }
}

/// The discounted payoff of a [`WeightedSwap`].
#[derive(Debug, Clone, PartialEq)]
pub struct WeightedPayoff {
    weighting: Weighting,
    spot: f64,
    continuous: bool,
    variance_strike: f64,
    variance_cap: Option<f64>,
    fixings: Vec<f64>,
    open_log_return: f64,
    /// That of the return under way, were it to end now; `None` before the start.
    open_weight: Option<f64>,
    accrued: f64,
    /// What a unit of weighted squared return adds to the annualised variance.
    scale: f64,
    /// The share of the contract's returns that have fixed inside the corridor, and the share still to come.
    accrued_share: f64,
    later_share: f64,
    discount: f64,
}

impl WeightedPayoff {
    /// The present value if the weighted variance after today's spot, not annualised, is `to_come`, and the share
    /// `inside` of the returns to come start in the corridor. With no cap it is linear, so their means give the price.
    #[doc(hidden)]
    pub fn value_given(&self, to_come: f64, inside: f64) -> f64 {
        self.pays(self.open_variance() + to_come, inside)
    }

    /// The share of the strike that is paid if the share `inside` of the returns to come start in the corridor. It is 1
    /// unless the swap is conditional.
    #[doc(hidden)]
    pub fn strike_share(&self, inside: f64) -> f64 {
        let is_conditional = matches!(self.weighting, Weighting::Corridor { conditional: true, .. });
        if is_conditional { self.accrued_share + self.later_share * inside } else { 1.0 }
    }

    /// Whether the next return counts, if a close has settled that: in a corridor swap that has begun and samples
    /// discretely.
    #[doc(hidden)]
    pub fn next_return_counts(&self) -> Option<bool> {
        let is_settled = !self.continuous && self.weighting != Weighting::Gamma;
        self.open_weight.filter(|_| is_settled).map(|weight| weight > 0.0)
    }

    /// With each return to come counting for `factor` of the contract's in the share of the strike, as it must if they
    /// have been put on other times and so changed in number.
    #[doc(hidden)]
    pub fn with_later_returns_counted(self, factor: f64) -> Self {
        Self { later_share: factor * self.later_share, ..self }
    }

    fn open_variance(&self) -> f64 {
        self.open_weight.unwrap_or(0.0) * self.open_log_return.powi(2)
    }

    /// `unfixed` is the weighted variance since the last fixing, not annualised.
    #[inline(always)]
    fn pays(&self, unfixed: f64, inside: f64) -> f64 {
        let (variance, share) = (self.accrued + self.scale * unfixed, self.strike_share(inside));
        let capped = self.variance_cap.map_or(variance, |cap| simd::min(variance, cap * share));
        self.discount * (capped - self.variance_strike * share)
    }

    /// The squared return of each path over one period, or its variance if sampling is continuous.
    #[inline(always)]
    fn squares(&self, paths: &Paths<'_>, period: usize) -> Lanes {
        let mut squares = Lanes::splat(0.0);
        if self.continuous {
            let (before, after) = (paths.integrated_variance(period), paths.integrated_variance(period + 1));
            for lane in 0..LANES {
                squares[lane] = after[lane] - before[lane];
            }
        } else {
            let (start, end) = (paths.log_spot(period), paths.log_spot(period + 1));
            let open = if period == 0 { self.open_log_return } else { 0.0 };
            for lane in 0..LANES {
                squares[lane] = (end[lane] - start[lane] + open).powi(2);
            }
        }
        squares
    }

    /// The weighted variance since the last fixing, and the number of returns that start inside the corridor.
    #[inline(always)]
    fn sums(&self, paths: &Paths<'_>) -> [Lanes; 2] {
        // A discrete sum has the open return in its first square.
        let mut variance = Lanes::splat(if self.continuous { self.open_variance() } else { 0.0 });
        let (mut inside, mut weight, first) = (Lanes::splat(0.0), Lanes::splat(0.0), paths.log_spot(0));
        let barriers = match self.weighting {
            Weighting::Gamma => None,
            Weighting::Corridor { low, high, .. } => {
                Some([low.unwrap_or(0.0), high.unwrap_or(f64::INFINITY)].map(|barrier| (barrier / self.spot).ln()))
            }
        };
        let growth_so_far = self.open_weight.unwrap_or(1.0);
        for (period, (start, end)) in paths.periods().enumerate() {
            match (barriers, self.next_return_counts().filter(|_| period == 0)) {
                (_, Some(counts)) => weight.fill(f64::from(counts)),
                (Some([low, high]), None) => {
                    for lane in 0..LANES {
                        weight[lane] = f64::from(u8::from(low <= start[lane]) & u8::from(start[lane] < high));
                    }
                }
                (None, None) => {
                    for lane in 0..LANES {
                        weight[lane] = growth_so_far * simd::exp(end[lane] - first[lane]);
                    }
                }
            }
            let squares = self.squares(paths, period);
            for lane in 0..LANES {
                variance[lane] = weight[lane].mul_add(squares[lane], variance[lane]);
                inside[lane] += weight[lane];
            }
        }
        [variance, inside]
    }
}

impl Payoff for WeightedPayoff {
    fn fixings(&self) -> &[f64] {
        &self.fixings
    }

    fn value(&self, paths: &Paths<'_>, value: &mut Lanes) {
        let each = 1.0 / (self.fixings.len() - 1).max(1) as f64;
        paths.isa().run(
            #[inline(always)]
            || {
                let [variance, inside] = self.sums(paths);
                for lane in 0..LANES {
                    value[lane] = self.pays(variance[lane], each * inside[lane]);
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
