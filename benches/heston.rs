//! Heston's transforms, calibration and paths, on one thread. `cargo xtask peers` runs the same work beside its peers.

use std::hint::black_box;

use criterion::{Criterion, Throughput};
use volvol::heston::{Bates, Heston, HestonParameters, LognormalJumps, OptionKind, Smile};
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
    for (eta, rho) in [(1.0, -0.9), (2.0, -0.95)] {
        let wild = HestonParameters { eta, rho, ..BCC };
        group.bench_function(format!("the same, eta {eta}"), |b| {
            b.iter(|| work::price_surface(black_box(wild), &surface))
        });
    }
    let bates = Bates::new(heston, LognormalJumps::new(0.5, -0.15, 0.1)?);
    group.bench_function("the same, Bates", |b| b.iter(|| work::price_bates_surface(black_box(bates), &surface)));
    group.bench_function("Bates calibration to 200 quotes", |b| b.iter(|| Bates::calibrate(black_box(&quotes))));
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
