//! Heston's transforms, calibration and paths, on one thread. `cargo xtask peers` runs the same work beside its peers.

use std::hint::black_box;

use criterion::{Criterion, Throughput};
use volvol::heston::{Heston, OptionKind, Smile};
use volvol_benches::heston_work::{self as work, BCC, INDEX, PATH_STEPS};

const PATHS: u64 = 8192;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build_global()?;
    let mut criterion = Criterion::default().configure_from_args();
    let mut group = criterion.benchmark_group("heston");
    let (surface, quotes, strikes) = (work::surface(), work::quotes()?, work::variance_strikes());
    let heston = Heston::new(BCC)?;
    let (smile, vix) = (heston.smile(1.0)?, heston.vix(0.25)?);

    group.bench_function("surface of 1000 calls", |b| b.iter(|| work::price_surface(black_box(BCC), &surface)));
    group.bench_function("the same, index-like", |b| b.iter(|| work::price_surface(black_box(INDEX), &surface)));
    group.bench_function("one strike alone", |b| b.iter(|| smile.otm_price(black_box(-0.2))));
    group.bench_function("calibration to 200 quotes", |b| b.iter(|| Heston::calibrate(black_box(&quotes))));
    group.bench_function("21 calls on variance", |b| b.iter(|| work::price_variance_calls(black_box(&strikes))));
    group.bench_function("VIX call", |b| b.iter(|| vix.option(OptionKind::Call, black_box(22.0))));
    group.throughput(Throughput::Elements(PATHS * u64::from(PATH_STEPS)));
    group.bench_function("path steps", |b| b.iter(|| work::simulate_call(black_box(PATHS))));
    group.finish();
    criterion.final_summary();
    Ok(())
}
