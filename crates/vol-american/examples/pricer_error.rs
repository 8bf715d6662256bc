//! The error of a `Pricer` against `Expiry::price` on options spread evenly over a box, and the time that each takes.

use std::time::Instant;

use vol_american::{Error, Expiry, OptionKind};

/// Coordinate `axis` of a point of an additive sequence of low discrepancy, from `low` to `high`.
fn coordinate(point: u32, axis: usize, low: f64, high: f64) -> f64 {
    let step = [2.0_f64, 3.0, 5.0, 7.0, 11.0, 13.0, 17.0][axis].sqrt();
    low + (high - low) * (f64::from(point) * step).fract()
}

fn survey(name: &str, points: u32, expiry_of: impl Fn(u32, f64) -> Result<Expiry, Error>) -> Result<(), Error> {
    let (mut errors, mut seconds) = (Vec::new(), [0.0; 2]);
    for point in 1..=points {
        let maturity = coordinate(point, 0, 0.1, 3.0_f64.sqrt()).powi(2);
        let vol = coordinate(point, 1, 0.1_f64.ln(), 0.0).exp();
        let expiry = expiry_of(point, maturity)?;
        let strike = expiry.forward() * (coordinate(point, 2, -2.5, 2.5) * vol * maturity.sqrt()).exp();
        let option = if point % 2 == 0 { OptionKind::Call } else { OptionKind::Put };
        let start = Instant::now();
        let precise = expiry.price(option, strike, vol)?;
        seconds[0] += start.elapsed().as_secs_f64();
        let start = Instant::now();
        let quick = expiry.pricer().price(option, strike, vol)?;
        seconds[1] += start.elapsed().as_secs_f64();
        errors.push((quick - precise).abs() / strike.max(100.0));
    }
    errors.sort_by(f64::total_cmp);
    let [median, high, worst] = [0.5, 0.99, 1.0].map(|share| errors[(share * f64::from(points - 1)) as usize]);
    let [precise, quick] = seconds.map(|seconds| 1e6 * seconds / f64::from(points));
    println!("{name}: median {median:.0e}, 99% {high:.0e}, worst {worst:.0e}; {precise:.0} us and {quick:.0} us");
    Ok(())
}

fn main() -> Result<(), Error> {
    println!("errors over the larger of spot and strike; times of a precise price and of a new pricer's first");
    let rate = |point| coordinate(point, 3, 0.0, 0.1);
    survey("a yield", 4000, |point, maturity| {
        Expiry::new(100.0, maturity, rate(point), coordinate(point, 4, -0.02, 0.1))
    })?;
    survey("negative rates", 200, |point, maturity| {
        Expiry::new(100.0, maturity, coordinate(point, 3, -0.04, 0.0), coordinate(point, 4, -0.04, 0.0))
    })?;
    survey("quarterly dividends", 200, |point, maturity| {
        let (first, amount) = (coordinate(point, 5, 0.003, 0.25), coordinate(point, 6, 0.1, 2.0));
        (0..12).try_fold(Expiry::new(100.0, maturity, rate(point), 0.0)?, |expiry, quarter| {
            expiry.with_dividend(first + 0.25 * f64::from(quarter), amount)
        })
    })
}
