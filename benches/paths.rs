//! The cost of a path under Bergomi beside a scalar normal draw, and how it changes with threads and paths.
//!
//! Every throughput is in draws, path-months or path-days, so the lines divide into ratios.

use criterion::{Criterion, Throughput};
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;
use volvol::fwdvar::{RoughBergomi, RoughParameters, VarianceCurve};
use volvol::mc::Settings;
use volvol_benches::bergomi_work as work;

const PATHS: u64 = 1 << 16;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let pool = |threads| rayon::ThreadPoolBuilder::new().num_threads(threads).build();
    let (one, two) = (pool(1)?, pool(2)?);
    let (model, cliquets, call) = (work::matched_model()?, work::cliquets()?, [work::variance_call()?]);
    let mut criterion = Criterion::default().sample_size(10).configure_from_args();
    let mut group = criterion.benchmark_group("paths");

    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    group.throughput(Throughput::Elements(PATHS));
    group.bench_function("scalar normal draw", |b| {
        b.iter(|| (0..PATHS).map(|_| rng.sample::<f64, _>(StandardNormal)).sum::<f64>())
    });

    for (name, pool, settings, paths) in [
        ("path-month", &one, Settings::paths(PATHS), PATHS),
        ("path-month, pseudo-random", &one, Settings::paths(PATHS).plain(), PATHS),
        ("path-month, ten times the paths", &one, Settings::paths(10 * PATHS), 10 * PATHS),
        ("path-month, ten times the paths, two threads", &two, Settings::paths(10 * PATHS), 10 * PATHS),
    ] {
        group.throughput(Throughput::Elements(36 * paths));
        group.bench_function(name, |b| b.iter(|| pool.install(|| work::price(&model, &cliquets[..1], &settings))));
    }
    group.throughput(Throughput::Elements(252 * PATHS));
    for (name, pool) in [("path-day", &one), ("path-day, two threads", &two)] {
        group.bench_function(name, |b| b.iter(|| pool.install(|| work::price(&model, &call, &Settings::paths(PATHS)))));
    }
    group.throughput(Throughput::Elements(1));
    group.bench_function("slices of one skew", |b| b.iter(work::model));
    group.bench_function("match to the two cliquets", |b| b.iter(work::matched_model));
    let rough = RoughBergomi::new(VarianceCurve::flat(0.235)?, RoughParameters::TYPICAL)?;
    for steps in [63, 504] {
        let (model, settings) = (rough.with_steps_per_year(4 * steps)?, Settings::paths(PATHS));
        group.throughput(Throughput::Elements(PATHS * u64::from(steps)));
        group.bench_function(format!("rough path-step, a smile on {steps} steps"), |b| {
            b.iter(|| one.install(|| model.smile(0.0..=0.25, &[-0.1787, 0.0, 0.1041], &settings)))
        });
    }
    group.finish();
    criterion.final_summary();
    Ok(())
}
