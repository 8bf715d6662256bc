//! The time of a quote, and how that of a fit grows with the expiries and with the quotes.
//!
//! Set `VOLVOL_CHAIN` to the path of a chain to time it too.

#![allow(missing_docs, reason = "criterion's macro makes a public function")]

use std::time::Duration;

use criterion::{Criterion, criterion_group, criterion_main};
use volvol::market::{self, Chain, ReadOptions};
use volvol::smile::{
    FlexibleSurface, SmileQuote, SmileQuotes, Ssvi, SsviParameters, Surface, VarianceCurve, variance_swap,
};
use volvol::{FittedChain, TermSheet};

/// Quotes like an index's, from three days to five years, rounded outwards to a tick.
fn quotes(expiries: u32, strikes: u32) -> Vec<SmileQuotes> {
    const TICK: f64 = 1e-5;
    let at_the_money = VarianceCurve::flat(0.17).unwrap();
    let market = Ssvi::new(SsviParameters { at_the_money, rho: -0.7, eta: 1.4, gamma: 0.42 }).unwrap();
    let expiry = |index: u32| {
        let maturity = 0.008 * 625_f64.powf(f64::from(index) / f64::from(expiries - 1));
        let smile = market.smile(maturity).unwrap();
        let quote = |i: u32| {
            let k = 0.17 * maturity.sqrt() * (5.0 * f64::from(i) / f64::from(strikes) - 3.2).sinh();
            let ticks = smile.otm_price(k) / TICK;
            SmileQuote { k, bid: (0.995 * ticks).floor() * TICK, ask: (1.005 * ticks).ceil() * TICK }
        };
        SmileQuotes { maturity, quotes: (0..strikes).map(quote).collect() }
    };
    (0..expiries).map(expiry).collect()
}

fn surface(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("surface");
    group.sample_size(10).warm_up_time(Duration::from_millis(200)).measurement_time(Duration::from_secs(1));
    group.sampling_mode(criterion::SamplingMode::Flat);

    let own = std::env::var_os("VOLVOL_CHAIN").map(|path| ("VOLVOL_CHAIN", market::load(path).unwrap()));
    for (name, file) in [("sample", volvol::sample_chain_csv().into_bytes())].into_iter().chain(own) {
        let fit = || FittedChain::fit(Chain::read(&file, &ReadOptions::default()).unwrap()).unwrap();
        group.bench_function(format!("quote/{name}"), |bencher| bencher.iter(|| TermSheet::new(&fit())));
    }
    for (expiries, strikes) in [(5, 160), (50, 160), (500, 160), (50, 1600)] {
        let quotes = quotes(expiries, strikes);
        let name = format!("fit/{expiries} expiries of {strikes} quotes");
        group.bench_function(name, |bencher| bencher.iter(|| FlexibleSurface::fit(&quotes).unwrap()));
    }

    let surface = FlexibleSurface::fit(&quotes(50, 160)).unwrap();
    let smile = surface.smile(0.25).unwrap();
    group.bench_function("variance swap", |bencher| bencher.iter(|| variance_swap(&smile).unwrap()));
    let ks: Vec<f64> = (-120..80).map(|i| 0.01 * f64::from(i)).collect();
    let table =
        || (1..=250).map(|day| surface.local_variances(f64::from(day) / 250.0, &ks).unwrap()).collect::<Vec<_>>();
    group.bench_function("local variance at 250 times by 200 strikes", |bencher| bencher.iter(table));
    group.finish();
}

criterion_group!(benches, surface);
criterion_main!(benches);
