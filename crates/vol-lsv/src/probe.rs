//! The payoffs by which the model measures itself.

use vol_bs::Moneyness;
use vol_math::simd;
use vol_mc::{Estimate, LANES, Lanes, Paths, Payoff};
use vol_smile::Smile;

/// The times that an option's hedge is reset. The hedge gains nothing on average, and takes out most of the noise.
const HEDGES: u32 = 16;

#[derive(Clone, Copy)]
enum Kind {
    /// Out of the money at `k` from the spot at the first fixing, and hedged at `total_vol`.
    Option {
        k: f64,
        total_vol: f64,
    },
    /// The accrued variance, and its root.
    Variance,
    Vol,
    One,
}

pub(crate) struct Probe {
    fixings: Vec<f64>,
    kind: Kind,
    /// The power of the log spot at the first fixing that the payoff is multiplied by.
    power: i32,
}

/// The total vol at which to hedge the option at `k` of a smile like `smile`.
pub(crate) fn hedging_vol(smile: &dyn Smile, k: f64) -> f64 {
    smile.total_variance(k).max(0.01 * smile.total_variance(0.0)).sqrt()
}

/// The vol of an out-of-the-money `price`; zero if noise has left it with none.
pub(crate) fn implied_vol(k: f64, years: f64, price: &Estimate) -> Estimate {
    price.map(|price| Moneyness(k).implied_total_vol(price).unwrap_or(0.0) / years.sqrt())
}

impl Probe {
    pub(crate) fn option(start: f64, years: f64, k: f64, total_vol: f64) -> Self {
        let fixings = (0..=HEDGES).map(|reset| start + years * f64::from(reset) / f64::from(HEDGES)).collect();
        Self { fixings, kind: Kind::Option { k, total_vol }, power: 0 }
    }

    pub(crate) fn variance(maturity: f64) -> Self {
        Self { fixings: vec![maturity], kind: Kind::Variance, power: 0 }
    }

    pub(crate) fn vol(maturity: f64) -> Self {
        Self { fixings: vec![maturity], kind: Kind::Vol, power: 0 }
    }

    pub(crate) fn one(time: f64) -> Self {
        Self { fixings: vec![time], kind: Kind::One, power: 0 }
    }

    pub(crate) fn times_log_spot(self, power: i32) -> Self {
        Self { power, ..self }
    }
}

#[inline(always)]
fn hedged_option(paths: &Paths<'_>, k: f64, total_vol: f64) -> Lanes {
    // The logistic curve of this times `z` is near the normal distribution function.
    const LOGISTIC: f32 = 1.7;
    let (side, strike, start) = (if k < 0.0 { -1.0_f32 } else { 1.0 }, k.exp() as f32, paths.log_spot(0));
    let (mut spot, mut gains, mut value) = (Lanes::splat(1.0_f32), Lanes::splat(0.0_f32), Lanes::splat(0.0));
    for (period, returns) in paths.simple_returns().iter().enumerate() {
        let left = total_vol as f32 * (1.0 - period as f32 / HEDGES as f32).sqrt();
        let (log_spot, pace, centre) = (paths.log_spot(period), -side * LOGISTIC / left, k as f32 - 0.5 * left * left);
        let (mut distance, mut moves) = (spot, spot);
        for lane in 0..LANES {
            distance[lane] = (log_spot[lane] - start[lane]) as f32 - centre;
            moves[lane] *= returns[lane] as f32;
        }
        for lane in 0..LANES {
            let odds = simd::exp_f32(simd::max(simd::min(pace * distance[lane], 30.0), -30.0));
            gains[lane] += moves[lane] / (1.0 + odds);
            spot[lane] += moves[lane];
        }
    }
    for lane in 0..LANES {
        value[lane] = (simd::max(side * (spot[lane] - strike), 0.0) - side * gains[lane]).into();
    }
    value
}

impl Payoff for Probe {
    fn fixings(&self) -> &[f64] {
        &self.fixings
    }

    fn needs_integrated_variance(&self) -> bool {
        matches!(self.kind, Kind::Variance | Kind::Vol)
    }

    fn value(&self, paths: &Paths<'_>, value: &mut Lanes) {
        match self.kind {
            Kind::Option { k, total_vol } => {
                *value = paths.isa().run(
                    #[inline(always)]
                    || hedged_option(paths, k, total_vol),
                );
            }
            Kind::Variance => *value = *paths.integrated_variance(0),
            Kind::Vol => **value = paths.integrated_variance(0).map(f64::sqrt),
            Kind::One => value.fill(1.0),
        }
        for _ in 0..self.power {
            value.iter_mut().zip(paths.log_spot(0).iter()).for_each(|(value, log_spot)| *value *= log_spot);
        }
    }
}
