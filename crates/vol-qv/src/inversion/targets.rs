//! What an inversion reads from a smile.

use vol_bs::Moneyness;
use vol_math::check;
use vol_math::notice::Notice;
use vol_math::roots::brent;
use vol_smile::{Smile, variance_swap};

use crate::vol_swap::atm_total_vol;
use crate::{Error, VolSwapMethod};

const DEFAULT_STRIKES: usize = 41;
const MAX_STRIKES: usize = 500;
/// How far the default strikes reach, in deviations of their own implied vol: to a delta of about 0.1%.
const REACH: f64 = 3.0;
/// At this correlation the zero-correlation fit misses an at-the-money variance call by about 2%.
const SMALL_CORRELATION: f64 = 0.02;
/// Below this deviation of log vol, variance is taken as certain.
pub(super) const LEAST_DEVIATION: f64 = 1e-4;

/// An out-of-the-money option to be matched.
pub(super) struct Target {
    pub(super) k: f64,
    pub(super) price: f64,
    /// The change in price for a unit relative change in vol.
    pub(super) scale: f64,
}

pub(super) struct Targets {
    pub(super) maturity: f64,
    pub(super) options: Vec<Target>,
    /// Expected total variance, by the log strip.
    pub(super) mean: f64,
    /// Carr and Lee's vol swap.
    pub(super) carr_lee: f64,
    /// The deviation of log vol in the lognormal law of the variance swap and that vol swap.
    pub(super) deviation: f64,
    /// The relative change in vol for a move of one deviation in strike: correlation times `deviation`, to first order.
    pub(super) skew: f64,
    pub(super) notices: Vec<Notice>,
}

/// The strike that is `deviations` of its own implied vol from the money.
fn strike_at(smile: &dyn Smile, deviations: f64) -> Result<f64, Error> {
    let gap = |k: f64| k.abs() - deviations.abs() * smile.total_variance(k).sqrt();
    let guess = deviations * atm_total_vol(smile)?;
    let beyond = (0..16).map(|step| guess * 1.5f64.powi(step)).find(|&k| gap(k) >= 0.0);
    beyond.and_then(|beyond| brent(gap, 0.0..=beyond, 1e-10 * guess.abs())).ok_or_else(|| {
        Error::Numerical(format!("no strike is {deviations:.2} deviations from the money: the wing allows arbitrage"))
    })
}

impl Targets {
    /// At `strikes`, or if there are none, at strikes spread evenly in deviations over the quotes.
    pub(super) fn new(smile: &dyn Smile, strikes: &[f64]) -> Result<Self, Error> {
        let at_the_money = atm_total_vol(smile)?;
        let deviations = |k: f64| (k / smile.total_variance(k).sqrt()).clamp(-REACH, REACH);
        let (low, high) = smile
            .quoted_range()
            .map_or((-REACH, REACH), |range| (deviations(*range.start()), deviations(*range.end())));
        let narrower = (-low).min(high);
        let name = "the reach of the quotes on the narrower side of the money";
        let allowed = "at least 0.25 deviations to invert the smile, which needs an expiry near its maturity";
        check::require(name, narrower, narrower >= 0.25, allowed)?;

        let mut strikes = strikes.to_vec();
        if strikes.is_empty() {
            let spread = (0..DEFAULT_STRIKES).map(|i| low + (high - low) * i as f64 / (DEFAULT_STRIKES - 1) as f64);
            strikes = spread.map(|z| strike_at(smile, z)).collect::<Result<_, _>>()?;
        }
        check::within("number of strikes", strikes.len() as f64, 3.0..=MAX_STRIKES as f64)?;
        let target = |&k: &f64| {
            let total_vol = smile.total_variance(check::within("strike", k, -300.0..=300.0)?).sqrt();
            let allowed = "a log-moneyness within 8 deviations of the money, at which the smile has a vol";
            check::require("strike", k, k.abs() < 8.0 * total_vol, allowed)?;
            Ok(Target { k, price: smile.otm_price(k), scale: total_vol * Moneyness(k).vega(total_vol) })
        };
        let options = strikes.iter().map(target).collect::<Result<Vec<_>, Error>>()?;

        let fair = variance_swap(smile)?;
        let carr_lee = VolSwapMethod::CarrLee.fair_strike(smile)?;
        let convexity = fair.vol() / carr_lee;
        let mut notices = Vec::new();
        if narrower < 1.5 {
            let text = format!(
                "the quotes reach only {narrower:.1} deviations from the money on one side, too few to fix the law of variance"
            );
            notices.push(Notice::warning("inversion_narrow_quotes", text).with_figure("deviations", narrower));
        }
        if fair.extrapolated_share > 0.1 {
            let percent = 100.0 * fair.extrapolated_share;
            let text = format!("{percent:.0}% of expected variance comes from beyond the last quote");
            let notice = Notice::warning("inversion_extrapolated", text);
            notices.push(notice.with_figure("extrapolated_share", fair.extrapolated_share));
        }
        // A regression through zero of the odd part of the smile, which is nothing at zero correlation.
        let (mut moment, mut square) = (0.0, 0.0);
        for z in (1..=20).map(|i| f64::from(i) / 20.0 * narrower.min(1.5)) {
            let [put, call] = [-z, z].map(|z| smile.total_variance(z * at_the_money).sqrt());
            moment += z * (call - put) / (call + put);
            square += z * z;
        }
        Ok(Self {
            maturity: smile.maturity(),
            options,
            mean: fair.variance * smile.maturity(),
            carr_lee,
            deviation: (2.0 * convexity.ln()).max(0.0).sqrt().min(2.0),
            skew: check::finite("the smile's skew", moment / square)?,
            notices,
        })
    }

    /// The correlation of the return with realised variance, to first order.
    pub(super) fn correlation(&self) -> f64 {
        (self.skew / self.deviation.max(LEAST_DEVIATION)).clamp(-1.0, 1.0)
    }

    pub(super) fn is_symmetric(&self) -> bool {
        self.correlation().abs() <= SMALL_CORRELATION
    }
}
