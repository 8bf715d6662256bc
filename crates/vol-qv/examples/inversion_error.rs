//! Measures the inversion of a smile against models whose law of variance is known.
//!
//! Heston is exact. Lognormal variance is simulated, and its smile and its law come from the same paths.

use std::error::Error;

use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;
use vol_bs::Moneyness;
use vol_qv::heston::{Heston, HestonParameters};
use vol_qv::{InterpolatedSmile, InvertedLaw, OptionKind, Smile, SmilePoint, VarianceLaw, VolSwapMethod};

type Outcome = Result<(), Box<dyn Error>>;

/// Strikes of the calls, over the variance swap.
const STRIKES: [f64; 3] = [0.5, 1.0, 2.0];

/// A model's calls at `STRIKES`, and its vol swap.
struct Truth {
    calls: Vec<f64>,
    vol_swap: f64,
}

fn row(model: &str, rho: f64, smile: &dyn Smile, truth: &Truth) -> Outcome {
    let law = InvertedLaw::from_smile(smile)?;
    print!("| {model} | {rho} |");
    for (strike, exact) in STRIKES.iter().zip(&truth.calls) {
        let call = law.variance_option(OptionKind::Call, strike * law.variance_swap())?;
        print!(" {:+.1}% |", 100.0 * (call / exact - 1.0));
    }
    let [ours, zero_vanna] =
        [law.vol_swap()?, VolSwapMethod::ZeroVanna.fair_strike(smile)?].map(|vol| vol - truth.vol_swap);
    println!(" {:+.2} | {:+.2} |", 100.0 * ours, 100.0 * zero_vanna);
    Ok(())
}

fn heston(maturity: f64, eta: f64, rhos: &[f64]) -> Outcome {
    for &rho in rhos {
        let model = Heston::new(HestonParameters { v0: 0.04, kappa: 1.15, theta: 0.04, eta, rho })?;
        let law = model.realised_variance(0.0..=maturity)?;
        let calls = law.variance_options(OptionKind::Call, &STRIKES.map(|strike| strike * law.mean()))?;
        let truth = Truth { calls, vol_swap: law.vol_swap() };
        row(&format!("Heston, eta {eta}, {maturity}y"), rho, &model.smile(maturity)?, &truth)?;
    }
    Ok(())
}

/// One year of variance whose log moves by `kernel(age)` times each past shock.
fn lognormal(name: &str, kernel: impl Fn(f64) -> f64) -> Outcome {
    const STEPS: usize = 64;
    const PATHS: usize = 400_000;
    let step = 1.0 / STEPS as f64;
    let loadings: Vec<f64> = (0..STEPS).map(|age| kernel((age as f64 + 0.5) * step) * step.sqrt()).collect();
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(0);
    // Total variance, and the integral of vol against its own noise.
    let mut path = |_| {
        let shocks: [f64; STEPS] = std::array::from_fn(|_| rng.sample(StandardNormal));
        (0..STEPS).fold((0.0, 0.0), |(total, noise), now| {
            let log: f64 = shocks[..now].iter().rev().zip(&loadings).map(|(z, a)| a * (z - 0.5 * a)).sum();
            let variance = 0.04 * log.exp() * step;
            (total + variance, noise + variance.sqrt() * shocks[now])
        })
    };
    let paths: Vec<(f64, f64)> = (0..PATHS).map(&mut path).collect();
    let mean = |f: &dyn Fn(f64, f64) -> f64| paths.iter().map(|&(y, m)| f(y, m)).sum::<f64>() / PATHS as f64;
    let swap = mean(&|y, _| y);
    let calls = STRIKES.map(|strike| mean(&|y, _| (y - strike * swap).max(0.0))).to_vec();
    let truth = Truth { calls, vol_swap: mean(&|y, _| y.sqrt()) };
    for rho in [-0.5, -0.85] {
        let drift = |y: f64, m: f64| rho * m - 0.5 * rho * rho * y;
        let excess = mean(&|y, m| drift(y, m).exp()).ln();
        let point = |i: i32| {
            let k = 0.2 * (f64::from(i) / 6.0).sinh();
            let price = mean(&|y, m| {
                let (shift, total_vol) = (drift(y, m) - excess, ((1.0 - rho * rho) * y).sqrt());
                shift.exp() * Moneyness(k - shift).price(Moneyness(k).otm_option(), total_vol)
            });
            Moneyness(k).implied_total_vol(price).map(|vol| SmilePoint { k, vol })
        };
        row(name, rho, &InterpolatedSmile::new(1.0, (-20..=10).filter_map(point))?, &truth)?;
    }
    Ok(())
}

fn random_hestons() -> Outcome {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(0);
    let mut errors = [Vec::new(), Vec::new()];
    for _ in 0..400 {
        let ranges = [0.01..0.1, 0.3..5.0, 0.02..0.1, 0.1..1.5, -0.95..0.6, f64::ln(0.05)..f64::ln(5.0)];
        let [v0, kappa, theta, eta, rho, log_maturity] = ranges.map(|range| rng.random_range(range));
        let model = Heston::new(HestonParameters { v0, kappa, theta, eta, rho })?;
        let exact = model.realised_variance(0.0..=log_maturity.exp())?;
        let inverted = InvertedLaw::from_smile(&model.smile(log_maturity.exp())?)?;
        let call = |law: &dyn VarianceLaw| law.variance_option(OptionKind::Call, exact.mean());
        errors[usize::from(!inverted.warnings().is_empty())]
            .push(100.0 * (call(&inverted)? / call(&exact)? - 1.0).abs());
    }
    println!(
        "\n| Random Heston smiles | Count | Median error at the money | 95% within | Worst |\n|---|--:|--:|--:|--:|"
    );
    for (name, mut errors) in ["No warning", "With a warning"].into_iter().zip(errors) {
        errors.sort_by(f64::total_cmp);
        let [median, most, worst] = [50, 95, 100].map(|percent| errors[(errors.len() - 1) * percent / 100]);
        println!("| {name} | {} | {median:.1}% | {most:.1}% | {worst:.1}% |", errors.len());
    }
    Ok(())
}

fn main() -> Outcome {
    println!("| Model | rho | Call at half | At the money | At twice | Vol swap, points | Zero vanna, points |");
    println!("|---|--:|--:|--:|--:|--:|--:|");
    for eta in [0.2, 0.39, 1.0] {
        heston(1.0, eta, &[0.0, -0.3, -0.64, -0.9, 0.5])?;
    }
    heston(0.25, 0.39, &[-0.64, -0.9])?;
    heston(3.0, 0.39, &[-0.64, -0.9])?;
    lognormal("SABR, vol of vol 0.6", |_| 1.2)?;
    lognormal("One-factor Bergomi", |age| 3.0 * (-2.0 * age).exp())?;
    lognormal("Rough Bergomi, H 0.1", |age| 0.85 * age.powf(-0.4))?;
    random_hestons()
}
