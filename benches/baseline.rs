//! A plain scalar simulation of Bergomi's model: one path at a time, daily log-Euler steps, ziggurat normals.
//!
//! It is the yardstick for time to accuracy, and an independent check of the fast path. It is handed the calibrated
//! model, and pays nothing for that.

use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;
use volvol::Error;
use volvol::fwdvar::{Bergomi, Factors, LOCAL_VOL_CAP};

/// A plain Monte Carlo mean.
#[derive(Debug, Clone, Copy)]
pub struct Mean {
    /// The mean.
    pub value: f64,
    /// Its standard error.
    pub std_error: f64,
}

/// The means of `payoffs`, a function of a path's log returns, over `months` of `steps_a_month` each.
pub fn simulate<const N: usize>(
    model: &Bergomi,
    (months, steps_a_month): (usize, usize),
    paths: usize,
    payoffs: impl Fn(&[f64]) -> [f64; N],
) -> Result<[Mean; N], Error> {
    let Factors::Two(p) = *model.factors() else { return Err(Error::Input("the baseline has two factors".into())) };
    let dt = 1.0 / (12 * steps_a_month) as f64;
    let accrued = |rate: f64, time: f64| -(-rate * time).exp_m1() / rate;
    let (root_dt, decay_x, decay_y) = (dt.sqrt(), (-p.k1 * dt).exp(), (-p.k2 * dt).exp());
    let (shock_x, shock_y) = (accrued(2.0 * p.k1, dt).sqrt(), accrued(2.0 * p.k2, dt).sqrt());
    let x_own = (1.0 - p.rho_sx * p.rho_sx).sqrt();
    let y_on_x = (p.rho - p.rho_sx * p.rho_sy) / x_own;
    let y_own = (1.0 - p.rho_sy * p.rho_sy - y_on_x * y_on_x).sqrt();
    let median_vol = |month: usize| {
        let t = month as f64 / 12.0;
        let variance = accrued(2.0 * p.k1, t)
            + p.theta.powi(2) * accrued(2.0 * p.k2, t)
            + 2.0 * p.theta * p.rho * accrued(p.k1 + p.k2, t);
        model.curve().forward_variance(t..=t + 1.0 / 12.0).sqrt() * (-0.25 * p.omega * p.omega * variance).exp()
    };
    let median_vols: Vec<f64> = (0..months).map(median_vol).collect();

    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut log_returns = vec![0.0; months * steps_a_month];
    let (mut sums, mut squares) = ([0.0; N], [0.0; N]);
    for _ in 0..paths {
        let (mut x, mut y) = (0.0_f64, 0.0);
        for (month, median_vol) in log_returns.chunks_exact_mut(steps_a_month).zip(&median_vols) {
            let cev = model.cev((median_vol * (0.5 * p.omega * (x + p.theta * y)).exp()).min(10.0))?;
            let mut since_reset = 0.0;
            for log_return in month {
                let [z, u, w]: [f64; 3] = std::array::from_fn(|_| rng.sample(StandardNormal));
                let vol = cev.sigma0 * ((1.0 - cev.beta) * since_reset).exp().min(LOCAL_VOL_CAP);
                *log_return = vol * (root_dt * z - 0.5 * vol * dt);
                since_reset += *log_return;
                x = decay_x * x + shock_x * (p.rho_sx * z + x_own * u);
                y = decay_y * y + shock_y * (p.rho_sy * z + y_on_x * u + y_own * w);
            }
        }
        for (index, value) in payoffs(&log_returns).into_iter().enumerate() {
            sums[index] += value;
            squares[index] += value * value;
        }
    }
    let count = paths as f64;
    Ok(std::array::from_fn(|index| {
        let value = sums[index] / count;
        Mean { value, std_error: ((squares[index] / count - value * value) / (count - 1.0)).sqrt() }
    }))
}

/// The reverse cliquet, the Napoleon and the accumulator on 36 months of log returns.
pub fn cliquets(log_returns: &[f64]) -> [f64; 3] {
    let (mut losses, mut napoleon, mut accumulated) = (0.0, 0.0, 0.0);
    for year in log_returns.chunks_exact(log_returns.len() / 3) {
        let mut worst = f64::MAX;
        for month in year.chunks_exact(year.len() / 12) {
            let simple = month.iter().sum::<f64>().exp() - 1.0;
            losses += simple.min(0.0);
            worst = worst.min(simple);
            accumulated += simple.clamp(-0.01, 0.01);
        }
        napoleon += (0.08 + worst).max(0.0);
    }
    [(0.5 + losses).max(0.0), napoleon, accumulated.max(0.0)]
}

/// The call on daily variance struck at a 20% vol, on one year of log returns.
pub fn variance_call(log_returns: &[f64]) -> [f64; 1] {
    let days = log_returns.chunks_exact(log_returns.len() / 252).map(|day| day.iter().sum::<f64>());
    [(days.map(|day| day * day).sum::<f64>() - 0.04).max(0.0)]
}
