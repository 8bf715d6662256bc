//! From the bytes of a chain to its term sheet, at one size and at ten times the expiries.

use std::fmt::Write;
use std::time::Duration;

use criterion::{BenchmarkId, Criterion, Throughput};
use volvol::market::{Chain, OptionKind, ReadOptions};
use volvol::{Error, FittedChain, TermSheet};

const STRIKES: u32 = 150;

/// A plain table with `expiries` from a week to three years, priced on the sample's surface.
fn table(expiries: u32) -> Result<String, Error> {
    let surface = FittedChain::fit(volvol::sample_chain())?.surface();
    let mut text = String::from("years,strike,call_bid,call_ask,put_bid,put_ask\n");
    for expiry in 0..expiries {
        let maturity = 0.02 * 150_f64.powf(f64::from(expiry) / f64::from(expiries - 1));
        let smile = surface.smile(maturity)?;
        for strike in 0..STRIKES {
            let k = maturity.sqrt() * (0.4 - 1.5 * f64::from(strike) / f64::from(STRIKES));
            let [call, put] = [OptionKind::Call, OptionKind::Put].map(|option| {
                let price = 5000.0 * smile.price(option, k);
                format!("{:.2},{:.2}", (0.995 * price - 0.05).max(0.0), 1.005 * price + 0.05)
            });
            let _ = writeln!(text, "{maturity},{:.2},{call},{put}", 5000.0 * k.exp());
        }
    }
    Ok(text)
}

fn main() -> Result<(), Error> {
    let mut criterion = Criterion::default().sample_size(10).warm_up_time(Duration::from_millis(200));
    criterion = criterion.measurement_time(Duration::from_secs(1)).configure_from_args();
    let mut group = criterion.benchmark_group("quote");
    for expiries in [10, 100] {
        let text = table(expiries)?;
        let read = || Chain::read(text.as_bytes(), &ReadOptions::default());
        let quote = || Ok::<_, Error>(TermSheet::new(&FittedChain::fit(read()?)?));
        quote()?;
        group.throughput(Throughput::Elements(expiries.into()));
        group.bench_function(BenchmarkId::new("read", expiries), |bencher| bencher.iter(read));
        group.bench_function(BenchmarkId::new("read, fit and price", expiries), |bencher| bencher.iter(quote));
    }
    group.finish();
    criterion.final_summary();
    Ok(())
}
