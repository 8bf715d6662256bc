//! The smile by the mixing formula, as in McCrickerd and Pakkanen, "Turbocharging Monte Carlo pricing for the rough
//! Bergomi model": given the path of vol, an option has Black's price.

use std::ops::{Range, RangeInclusive};

use vol_bs::Moneyness;
use vol_math::check;
use vol_math::simd::{density_and_probability, exp, max};
use vol_mc::{
    Block, Control, Estimate, LANES, Lanes, PathModel, Paths, Payoff, Sampler, Settings, Simulation, Timeline,
};

use super::model::{RoughBergomi, RoughParameters};
use super::paths::{Scheme, Variance};
use crate::Error;
use crate::implied::{self, SPOT};

/// The spot, the log contract and the variance that is left undrawn.
const ALL_CONTROLS: &[Control] = &[SPOT[0], Control::RealisedVariance, Control::IntegratedVariance];
/// Beyond this variance of log variance, too much of the variance's mean lies in rare paths for it to serve as a control.
const MOST_CONTROLLED_SPREAD: f64 = 4.0;
/// Every path gives a far option some value. A price whose error is over this share of it comes from a handful of them,
/// and both are then likely to be far too low.
const MOST_RELATIVE_ERROR: f64 = 0.5;
/// Keeps Black's quotient finite where all of the spot's move is drawn.
const LEAST_VARIANCE: f64 = 1e-30;
/// Times closer than this, in years, are one to a simulation.
const SAME_TIME: f64 = 1e-7;
/// They bound the two periods of [`Mirrored`], and are not times of the model.
const FIXINGS: [f64; 3] = [0.0, 1.0, 2.0];

/// A path of two periods: the move over the last interval of a scheme, and then the same on draws of the other sign.
/// The second shares most of the work of the first.
///
/// Its spot is the mean of the true one given the draws, and its variance is [`Variance::Undrawn`].
struct Mirrored {
    scheme: Scheme,
    /// The curve's total variance over the interval.
    whole_variance: f64,
}

impl Mirrored {
    fn new(model: &RoughBergomi, [start, end]: [f64; 2]) -> Result<Self, Error> {
        check::time("maturity", end)?;
        check::require(
            "maturity less start",
            end - start,
            end - start >= SAME_TIME,
            format_args!("at least {SAME_TIME}"),
        )?;
        let times = if start < SAME_TIME { &[0.0, end][..] } else { &[0.0, start, end] };
        let total_variance = |time| model.curve().total_variance(time);
        Ok(Self {
            scheme: Scheme::new(model, times, Variance::Undrawn)?,
            whole_variance: total_variance(end) - total_variance(times[times.len() - 2]),
        })
    }
}

impl Sampler for &Mirrored {
    fn draws(&self) -> usize {
        self.scheme.draws()
    }

    fn sample(&self, draws: &[Lanes<f32>], block: &mut Block<'_>) {
        block.isa.run(
            #[inline(always)]
            || {
                // The last interval writes over any before it.
                self.scheme.walk(
                    draws,
                    #[inline(always)]
                    |_, [own, mirror]| {
                        own.follow(0, block);
                        mirror.follow(1, block);
                    },
                );
            },
        );
    }

    fn directions(&self) -> Vec<Vec<f64>> {
        self.scheme.directions()
    }

    fn total_variance(&self, periods: Range<usize>) -> Option<f64> {
        Some(periods.len() as f64 * self.scheme.last_undrawn())
    }

    fn log_contract_variance(&self, periods: Range<usize>) -> Option<f64> {
        Some(periods.len() as f64 * (self.whole_variance - self.scheme.last_undrawn()))
    }
}

impl PathModel for Mirrored {
    fn sampler<'a>(&'a self, _: &Timeline) -> Result<Box<dyn Sampler + 'a>, vol_mc::Error> {
        Ok(Box::new(self))
    }
}

/// Black's price of the out-of-the-money option on the spot's growth, averaged over the periods of [`Mirrored`].
struct GivenVol {
    controls: &'static [Control],
    k: Moneyness,
}

impl Payoff for GivenVol {
    fn fixings(&self) -> &[f64] {
        &FIXINGS
    }

    fn value(&self, paths: &Paths<'_>, value: &mut Lanes) {
        let (k, strike, sign) = (self.k.0, self.k.0.exp(), self.k.otm_option().sign());
        paths.isa().run(
            #[inline(always)]
            || {
                for (period, (start, end)) in paths.periods().enumerate() {
                    let (before, after) = (paths.integrated_variance(period), paths.integrated_variance(period + 1));
                    for lane in 0..LANES {
                        let log_forward = end[lane] - start[lane];
                        let total_vol = max(after[lane] - before[lane], LEAST_VARIANCE).sqrt();
                        let d1 = (log_forward - k) / total_vol + 0.5 * total_vol;
                        let in_shares = density_and_probability(sign * d1).1;
                        let in_cash = density_and_probability(sign * (d1 - total_vol)).1;
                        value[lane] += 0.5 * sign * (exp(log_forward) * in_shares - strike * in_cash);
                    }
                }
            },
        );
    }

    fn needs_integrated_variance(&self) -> bool {
        true
    }

    fn controls(&self) -> Vec<Control> {
        self.controls.to_vec()
    }
}

impl RoughBergomi {
    /// As [`Bergomi::smile`](crate::Bergomi::smile): the vanilla or forward-start implied vols. It takes Black's price on
    /// each path of vol and on its mirror image, so it needs far fewer paths than the same options would as payoffs.
    pub fn smile(&self, window: RangeInclusive<f64>, ks: &[f64], settings: &Settings) -> Result<Vec<Estimate>, Error> {
        let RoughParameters { hurst, eta, .. } = self.parameters();
        let is_tame = eta * eta * window.end().powf(2.0 * hurst) <= MOST_CONTROLLED_SPREAD;
        let controls = if is_tame { ALL_CONTROLS } else { SPOT };
        implied::smile(window, ks, |fixings, ks| {
            let options: Vec<GivenVol> = ks.iter().map(|&k| GivenVol { controls, k }).collect();
            let book: Vec<&dyn Payoff> = options.iter().map(|option| option as _).collect();
            let prices = Simulation::new(&Mirrored::new(self, fixings)?, &book)?.run(settings)?;
            let is_doubtful = |price: &Estimate| price.std_error() > MOST_RELATIVE_ERROR * price.value();
            prices.iter().position(is_doubtful).map_or(Ok(prices), |index| Err(implied::out_of_reach(ks[index])))
        })
    }

    /// The vanilla vol at 95% of the forward less that at 105%. Errors as [`smile`](Self::smile).
    pub fn skew(&self, maturity: f64, settings: &Settings) -> Result<Estimate, Error> {
        implied::skew(|ks| self.smile(0.0..=maturity, ks, settings))
    }
}
