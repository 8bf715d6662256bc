use std::f64::consts::{FRAC_PI_2, PI};
use std::ops::RangeInclusive;

use vol_bs::OptionKind;
use vol_math::{check, quadrature};

use crate::complex::{Complex, LANES, RAMP, Row, inverse};
use crate::contour::{Strip, UNDERFLOW};
use crate::model::frequency;
use crate::parameters::{Window, decay_means};
use crate::transform::Transform;
use crate::{Error, Heston, HestonParameters, LognormalJumps};

/// A law narrower than this, relative to its mean, is taken as certain.
const MIN_DISPERSION: f64 = 1e-10;
/// A random part with a smaller mean than this is taken as certain.
const MIN_SCALE: f64 = 1e-24;
const MAX_STRIKE: f64 = 1e6;

/// The law of an annualised variance under Heston or [`Bates`](crate::Bates). Prices are undiscounted, and sampling
/// is continuous.
///
/// ```
/// use vol_heston::{Heston, HestonParameters, OptionKind};
///
/// let heston = Heston::new(HestonParameters { v0: 0.04, kappa: 1.15, theta: 0.04, eta: 0.39, rho: -0.64 })?;
/// let law = heston.realised_variance(0.0..=1.0)?;
/// assert!((law.variance_option(OptionKind::Call, 0.04)? - 0.0114862863481).abs() < 1e-12);
/// # Ok::<(), vol_heston::Error>(())
/// ```
#[derive(Debug, Clone, Copy)]
pub struct HestonVariance {
    window: Window,
    /// The variance is `floor + scale Y`, where `Y` is positive with mean 1.
    floor: f64,
    scale: f64,
    /// The standard deviation of `Y`.
    dispersion: f64,
    transform: Transform,
    /// For the lower tail and the upper.
    strips: [Strip; 2],
}

/// How a trade's final variance depends on the variance still to come: `accrued + weight * variance`.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Seasoning {
    /// The annualised variance realised so far, times the share of the trade's life that has passed.
    pub accrued: f64,
    /// The share of the trade's life that is left.
    pub weight: f64,
}

impl Heston {
    /// The law of the variance realised over `start..=maturity`: integrated, and divided by the window's length.
    ///
    /// # Errors
    /// [`Error::Parameter`] unless `0 <= start < maturity <= 100`.
    pub fn realised_variance(&self, window: RangeInclusive<f64>) -> Result<HestonVariance, Error> {
        Ok(HestonVariance::realised(self.parameters(), LognormalJumps::NONE, Window::new(window)?))
    }

    /// The law of the variance swap strike for `start..=maturity`, as it will be quoted at `start`.
    ///
    /// # Errors
    /// [`Error::Parameter`] unless `0 <= start < maturity <= 100`.
    pub fn future_variance_swap(&self, window: RangeInclusive<f64>) -> Result<HestonVariance, Error> {
        let (parameters, window) = (self.parameters(), Window::new(window)?);
        let x = parameters.kappa * window.span;
        let ([loading, rest, _], mean) = (decay_means(x), parameters.mean_at(window.start));
        let transform = Transform::initial_variance(parameters, window, 1.0 / mean);
        let dispersion = parameters.variance_at(window.start).sqrt() / mean;
        Ok(HestonVariance::new(window, transform, [parameters.theta * x * rest, loading * mean, dispersion]))
    }
}

impl HestonVariance {
    pub(crate) fn realised(parameters: HestonParameters, jumps: LognormalJumps, window: Window) -> Self {
        let moments = parameters.integral_moments(window);
        let mean = moments.mean + jumps.variance() * window.span;
        let transform = Transform::integrated_variance(parameters, window, 1.0 / mean)
            .with_jumps(jumps.in_variance(window.span, 1.0 / mean));
        let dispersion = (moments.variance + jumps.fourth_cumulant() * window.span).sqrt() / mean;
        Self::new(window, transform, [0.0, parameters.mean_variance(window) + jumps.variance(), dispersion])
    }

    fn new(window: Window, transform: Transform, [floor, scale, dispersion]: [f64; 3]) -> Self {
        let strips = [Strip { pole: 0.0, direction: -1.0, width: 1e30 }, Strip::to_explosion(&transform, 0.0, 1.0)];
        Self {
            window,
            floor,
            scale,
            dispersion: if dispersion.is_finite() { dispersion } else { 0.0 },
            transform,
            strips,
        }
    }

    /// The law of `accrued + weight * variance`, which is what a trade that has already begun settles on.
    ///
    /// # Errors
    /// [`Error::Parameter`] for a negative or absurdly large field.
    pub fn seasoned(&self, seasoning: Seasoning) -> Result<Self, Error> {
        let accrued = check::within("accrued", seasoning.accrued, 0.0..=MAX_STRIKE)?;
        let weight = check::within("weight", seasoning.weight, 0.0..=MAX_STRIKE)?;
        Ok(Self { floor: accrued + weight * self.floor, scale: weight * self.scale, ..*self })
    }

    /// The years from today over which the variance is measured.
    pub fn window(&self) -> RangeInclusive<f64> {
        self.window.start..=self.window.start + self.window.span
    }

    /// The mean, which is the variance swap strike as a variance.
    pub fn mean(&self) -> f64 {
        self.floor + self.scale
    }

    /// The standard deviation of the variance.
    pub fn standard_deviation(&self) -> f64 {
        self.scale * self.dispersion
    }

    fn is_certain(&self) -> bool {
        self.dispersion < MIN_DISPERSION || self.scale < MIN_SCALE
    }

    /// `E[exp(-lambda variance)]`, without overflow for any `lambda` at which it is finite.
    ///
    /// # Errors
    /// [`Error::Infinite`] if `lambda.re` is too negative, [`Error::Parameter`] for a modulus above 1e30.
    pub fn laplace_transform(&self, lambda: Complex) -> Result<Complex, Error> {
        let z = -frequency("lambda", lambda)?;
        let cumulant = if self.is_certain() { Some(z * self.scale) } else { self.transform.cumulant(z * self.scale) };
        let moment = cumulant.map(|cumulant| (cumulant + z * self.floor).exp()).filter(|moment| moment.is_finite());
        moment.ok_or(Error::Infinite { quantity: "the Laplace transform" })
    }

    /// The mean of the square root, which is the vol swap strike.
    pub fn vol_swap(&self) -> f64 {
        if self.is_certain() {
            return self.mean().sqrt();
        }
        // With y the variance over its mean, 1 - E[sqrt y] = ∫ (E[exp(-s y)] - exp(-s)) s^(-3/2) ds / (2 sqrt pi). In
        // ln s the integrand is analytic within pi / 2 of the axis, so this step leaves exp(-pi² / STEP) = 7e-18.
        const STEP: f64 = 0.25;
        let (share, floor) = (self.scale / self.mean(), self.floor / self.mean());
        let (mut first, mut convexity) = (-24.0 - 2.0 * self.dispersion.max(1.0).ln(), 0.0);
        while first < 72.0 {
            let s = RAMP.map(|lane| (first + STEP * lane).exp());
            let cumulants = self.transform.cumulants(&Row::real(s.map(|s| -s * share))).re;
            let term = |i: usize| {
                let log_moment = cumulants[i] - s[i] * floor;
                -log_moment.exp() * (-s[i] - log_moment).min(0.0).exp_m1() / s[i].sqrt()
            };
            convexity += (0..LANES).map(term).sum::<f64>();
            first += STEP * LANES as f64;
            if first > 4.0 && term(LANES - 1) < 1e-18 {
                break;
            }
        }
        self.mean().sqrt() * (1.0 - convexity * STEP / (2.0 * PI.sqrt())).max(0.0)
    }

    /// The value of `Y` at `variance`, and whether that is in the upper tail.
    fn locate(&self, variance: f64) -> (f64, bool) {
        (((variance - self.floor) / self.scale).min(1e60), variance >= self.mean())
    }

    /// The modulus of the inverse of the transform of `Y` over `z^POWER`, at `x` in one tail: the density, the tail's
    /// probability, or the out-of-the-money option.
    fn tail<const POWER: usize>(&self, (x, upper): (f64, bool)) -> Result<f64, Error> {
        if self.is_certain() || x <= 1e-28 {
            return Ok(0.0);
        }
        let saddle = self.strips[usize::from(upper)].saddle(&self.transform, x);
        if saddle.level < UNDERFLOW {
            return Ok(0.0);
        }
        let integral = saddle.invert(
            &self.transform,
            FRAC_PI_2,
            #[inline(always)]
            |z| {
                Row::from_fn(
                    #[inline(always)]
                    |i| match POWER {
                        0 => Complex::ONE,
                        1 => inverse(z.get(i)),
                        _ => inverse(z.get(i) * z.get(i)),
                    },
                )
            },
        );
        let integral = integral.ok_or(Error::Numerical { quantity: "the law of variance" })?;
        Ok(integral.abs() * saddle.level.exp())
    }

    /// The density at an annualised `variance`.
    ///
    /// # Errors
    /// [`Error::Infinite`] at the value of a variance that is certain; otherwise as [`Self::variance_option`].
    pub fn density(&self, variance: f64) -> Result<f64, Error> {
        check::finite("variance", variance)?;
        if self.is_certain() && variance == self.mean() {
            return Err(Error::Infinite { quantity: "the density of a variance that is certain" });
        }
        Ok(self.tail::<0>(self.locate(variance))? / self.scale.max(MIN_SCALE))
    }

    /// The probability that the variance ends below `variance`. Errors as [`Self::variance_option`].
    pub fn cdf(&self, variance: f64) -> Result<f64, Error> {
        let tail = self.tail::<1>(self.locate(check::finite("variance", variance)?))?.min(1.0);
        Ok(if variance >= self.mean() { 1.0 - tail } else { tail })
    }

    /// A call or a put on the variance, struck at a variance (0.04 for 20%), not at a vol.
    ///
    /// # Errors
    /// [`Error::Parameter`] for a strike out of range, [`Error::Numerical`] if the inversion does not converge.
    pub fn variance_option(&self, option: OptionKind, variance_strike: f64) -> Result<f64, Error> {
        check::within("variance_strike", variance_strike, 0.0..=MAX_STRIKE)?;
        Ok(option.payoff(self.mean() - variance_strike) + self.scale * self.tail::<2>(self.locate(variance_strike))?)
    }

    /// [`Self::variance_option`] at each strike, a variance and not a vol.
    pub fn variance_options(&self, option: OptionKind, variance_strikes: &[f64]) -> Result<Vec<f64>, Error> {
        variance_strikes.iter().map(|&variance_strike| self.variance_option(option, variance_strike)).collect()
    }

    /// The mean of `max(sqrt(variance) - strike, 0)`, or of its put. The `strike` is a vol.
    ///
    /// # Errors
    /// As [`Self::variance_option`].
    pub fn vol_option(&self, option: OptionKind, strike: f64) -> Result<f64, Error> {
        check::vol("strike", strike)?;
        let upper = strike * strike >= self.mean();
        let out_of_the_money = if upper { OptionKind::Call } else { OptionKind::Put };
        let parity = if option == out_of_the_money { 0.0 } else { option.sign() * (self.vol_swap() - strike) };
        if self.is_certain() || strike * strike <= self.floor {
            return Ok(parity.max(0.0));
        }
        Ok((parity + self.out_of_the_money_vol_option(strike * strike)?).max(0.0))
    }

    /// The integral, over the vols beyond the root of `variance`, of the tail's probability.
    fn out_of_the_money_vol_option(&self, variance: f64) -> Result<f64, Error> {
        let (x, upper) = self.locate(variance);
        // In ln x even a law that piles up on its floor is smooth.
        let integrand = |log_x: f64| {
            let excess = self.scale * log_x.exp();
            let probability = self.tail::<1>((log_x.exp(), upper)).unwrap_or(f64::NAN);
            0.5 * probability * excess / (self.floor + excess).sqrt()
        };
        let (direction, first_step) = (if upper { 1.0 } else { -1.0 }, self.dispersion.min(1.0));
        let (mut breaks, mut step) = (vec![x.ln()], first_step);
        let mut peak = integrand(breaks[0]);
        loop {
            let next = breaks[breaks.len() - 1] + direction * step;
            breaks.push(next);
            let height = integrand(next);
            peak = peak.max(height);
            if height <= 1e-14 * peak || height.is_nan() {
                break;
            }
            step = (2.0 * step).min(8.0);
        }
        let tolerance = peak * (1e-11 * first_step).max(1e-14) + 1e-16 * self.mean().sqrt();
        let integral = quadrature::adaptive(integrand, &breaks, tolerance);
        let converged = integral.error <= 1e-10 * self.mean().sqrt();
        converged.then_some(integral.value.abs()).ok_or(Error::Numerical { quantity: "the option on vol" })
    }
}
