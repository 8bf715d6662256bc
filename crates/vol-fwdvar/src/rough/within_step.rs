//! What vol does inside a step, as far as prices feel it.
//!
//! Vol is far rougher than any step, and a step's one draw misses part of its tie to the spot. Two third moments carry
//! the error: of the log return, and of its square with the draw. Both are known in the model and in the scheme, and
//! their gaps come from the nearest steps alone. So they are worked out once, on unit steps, and given back to the part
//! of the spot's move that the draw leaves unexplained.

use std::f64::consts::PI;

use statrs::function::gamma::gamma;
use vol_math::quadrature::Legendre;

/// The steps before the one in question, and after it. More of either changes the gaps by a few percent.
const STEPS_BEFORE: usize = 128;
const STEPS_AFTER: usize = 24;
const NODES_A_PANEL: usize = 12;
/// The power that crowds the nodes to a lag of zero.
const GRADING: i32 = 6;
/// Where the draw leaves less than this share of the variance unexplained, that share cannot carry a correction.
const LEAST_UNEXPLAINED: f64 = 0.05;
/// The most that a step's draw may bend the spot's move, which keeps the weight on the draw real.
const MOST_BEND: f64 = 1.0;

/// A later time, or a later step, as seen from the step in question. All is for a kernel of unit scale.
struct Lag {
    /// The kernel, times the stretch of time that this lag stands for.
    kernel: f64,
    /// Of the log variances at the two times; for a step, of their parts that are known before each.
    covariance: f64,
    /// Of the log variance at the later time.
    variance: f64,
}

pub(super) struct UnitSteps {
    /// The weight of a step's mean log variance on its own draw.
    own: f64,
    /// Of the log variance in the step, and of its part that is known before.
    variance: f64,
    known_variance: f64,
    in_model: Vec<Lag>,
    in_scheme: Vec<Lag>,
}

/// How a step uses its draw `z`.
#[derive(Clone, Copy)]
pub(super) struct Response {
    /// The weight on `z` of the log of its variance.
    pub own: f64,
    /// The spot's move is in proportion to `z + bend (z² - 1)`, as far as `z` explains it.
    pub bend: f64,
    /// The weight on `z` of the log of the unexplained variance.
    pub own_unexplained: f64,
    /// The third moment of the unexplained move, over the cube of the step's total vol.
    pub skewness: f64,
}

impl UnitSteps {
    pub(super) fn new(hurst: f64) -> Self {
        let (now, after) = (STEPS_BEFORE as f64 + 0.5, STEPS_AFTER as f64);
        let variance = |time: f64| time.powf(2.0 * hurst) / (2.0 * hurst);
        let twice_integrated = |lag: f64| lag.max(0.0).powf(hurst + 1.5) / ((hurst + 0.5) * (hurst + 1.5));
        let on_draw =
            |lag: f64| twice_integrated(lag + 1.0) - 2.0 * twice_integrated(lag) + twice_integrated(lag - 1.0);
        let weights: Vec<f64> = (0..=STEPS_BEFORE + STEPS_AFTER).map(|lag| on_draw(lag as f64)).collect();
        let known = |lag: usize| (1..=STEPS_BEFORE).map(|back| weights[back] * weights[back + lag]).sum::<f64>();
        let step =
            |lag: usize| Lag { kernel: weights[lag], covariance: known(lag), variance: variance(now + lag as f64) };

        // Increments are those of a fractional Brownian motion, less what the time before zero would add.
        let fractional = gamma(hurst + 0.5).powi(2) / (gamma(2.0 * hurst + 1.0) * (PI * hurst).sin());
        let time = |(lag, weight): (f64, f64)| {
            let unborn =
                ((0.5 - hurst) * lag).powi(2) * (now + 0.5 * lag).powf(2.0 * hurst - 2.0) / (2.0 - 2.0 * hurst);
            let increment = fractional * lag.powf(2.0 * hurst) - unborn;
            let covariance = 0.5 * (variance(now) + variance(now + lag) - increment);
            Lag { kernel: weight * lag.powf(hurst - 0.5), covariance, variance: variance(now + lag) }
        };
        let rule = Legendre::new(NODES_A_PANEL);
        let first = rule.over(0.0..=1.0).map(|(x, w)| (x.powi(GRADING), f64::from(GRADING) * x.powi(GRADING - 1) * w));
        let middle = rule.over(0.0..=after.ln()).map(|(log, w)| (log.exp(), log.exp() * w));
        let last = rule.over(0.0..=1.0).map(|(x, w)| (after + x, (1.0 - x) * w));
        Self {
            own: weights[0],
            variance: variance(now),
            known_variance: known(0),
            in_model: first.chain(middle).chain(last).map(time).collect(),
            in_scheme: (1..=STEPS_AFTER).map(step).collect(),
        }
    }

    /// For steps over which the kernel has this `scale`.
    pub(super) fn response(&self, scale: f64, rho: f64) -> Response {
        let (own, square) = (scale * self.own, scale * scale);
        let bend = (0.5 * own).min(MOST_BEND);
        let tied = rho * tie(square * (self.variance - self.known_variance));
        let unexplained = 1.0 - explained(tied, bend);
        // The covariance of this step's move with a power of later variance, summed over the lags.
        let leverage = |lags: &[Lag], power: f64, bend: f64, level: f64| -> f64 {
            let term = |lag: &Lag| {
                let shift = power * scale * lag.kernel;
                let log = 0.5 * power * (lag.covariance - (1.0 - power) * lag.variance) - 0.125 * self.variance - level;
                shift * (1.0 + bend * shift) * (square * log).exp()
            };
            lags.iter().map(term).sum()
        };
        let gap = |power: f64, level: f64| {
            leverage(&self.in_model, power, 0.0, level) - leverage(&self.in_scheme, power, bend, level)
        };

        let with_draw = own + 2.0 * rho * rho * gap(0.5, 0.0) - 4.0 * bend * tied * tied;
        let shortfall = (with_draw - unexplained * own) / unexplained.max(LEAST_UNEXPLAINED);
        let own_unexplained = own + shortfall.clamp(-own, 2.0 * own);

        let in_step = tied.powi(3) * bend * (6.0 + 8.0 * bend * bend)
            + 3.0 * tied * unexplained * own_unexplained * (1.0 + bend * own_unexplained);
        let skewness = 3.0 * rho * gap(1.0, 0.375 * self.known_variance) - in_step;
        Response { own, bend, own_unexplained, skewness }
    }
}

/// The mean of vol over a step as a share of the root of its mean variance, if the log variance has `hidden_variance`
/// beyond what was known before the step.
pub(super) fn tie(hidden_variance: f64) -> f64 {
    (-0.125 * hidden_variance).exp()
}

/// The share of the spot's variance in `tied (z + bend (z² - 1))`.
pub(super) fn explained(tied: f64, bend: f64) -> f64 {
    (tied * tied * (1.0 + 2.0 * bend * bend)).min(1.0)
}
