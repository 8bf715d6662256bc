//! Tests of the public API against closed forms, published values and second methods.

mod extremes;
mod flexible;
mod model_free;
mod smiles;
mod wings;

use proptest::test_runner::{Config, RngSeed};
use vol_bs::Moneyness;
use vol_smile::{FlatSmile, Smile, SmileQuote, SmileQuotes};

/// Merton's jump diffusion: a skewed smile whose moments are known exactly.
#[derive(Clone, Copy)]
struct Merton {
    maturity: f64,
    vol: f64,
    intensity: f64,
    jump_mean: f64,
    jump_vol: f64,
}

const MERTON: Merton = Merton { maturity: 0.5, vol: 0.15, intensity: 0.6, jump_mean: -0.12, jump_vol: 0.15 };

impl Merton {
    fn mean_jump(&self) -> f64 {
        (self.jump_mean + 0.5 * self.jump_vol.powi(2)).exp_m1()
    }

    fn variance_swap(&self) -> f64 {
        self.vol.powi(2) + 2.0 * self.intensity * (self.mean_jump() - self.jump_mean)
    }
}

impl Smile for Merton {
    fn maturity(&self) -> f64 {
        self.maturity
    }

    fn otm_price(&self, k: f64) -> f64 {
        let jumps = self.intensity * self.maturity;
        let (mut chance, mut sum) = ((-jumps).exp(), 0.0);
        for n in (0..40).map(f64::from) {
            let drift = n * self.mean_jump().ln_1p() - jumps * self.mean_jump();
            let total_vol = (self.vol.powi(2) * self.maturity + n * self.jump_vol.powi(2)).sqrt();
            sum += chance * drift.exp() * Moneyness(k - drift).price(Moneyness(k).otm_option(), total_vol);
            chance *= jumps / (n + 1.0);
        }
        sum
    }
}

#[track_caller]
fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance, "{found} is not within {tolerance:e} of {expected}");
}

/// Sixty quotes from eight deviations below the forward to three above, `spread` of the vol to each side of `smile`.
fn quotes(smile: &dyn Smile, spread: f64) -> SmileQuotes {
    let (maturity, deviation) = (smile.maturity(), smile.total_variance(0.0).sqrt());
    let quote = |i: i32| {
        let k = deviation * (f64::from(i - 36) * 0.078).sinh();
        let price = |factor: f64| FlatSmile { maturity, vol: factor * smile.vol(k) }.otm_price(k);
        SmileQuote { k, bid: price(1.0 - spread), ask: price(1.0 + spread) }
    };
    SmileQuotes { maturity, quotes: (0..60).map(quote).collect() }
}

fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(3), failure_persistence: None, ..Config::default() }
}
