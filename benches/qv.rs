//! The laws of variance, and local vol's paths against lognormal ones.

use std::hint::black_box;
use std::time::Duration;

use criterion::{Criterion, criterion_group, criterion_main};
use volvol::heston::{Heston, HestonParameters};
use volvol::mc::{Lognormal, PathModel, Settings, Simulation};
use volvol::products::{Past, VarianceClaim, VarianceContract};
use volvol::qv::{InvertedLaw, LocalVol, OptionKind, VarianceBounds, VolSwapMethod};
use volvol::{FittedChain, sample_chain};

fn laws(c: &mut Criterion) {
    let smile = FittedChain::fit(sample_chain()).unwrap().surface().smile(0.5).unwrap();
    for method in [VolSwapMethod::ZeroVanna, VolSwapMethod::CarrLee] {
        c.bench_function(&format!("vol swap/{method:?}"), |b| {
            b.iter(|| method.fair_strike(black_box(&smile)).unwrap())
        });
    }
    c.bench_function("inversion/skewed", |b| b.iter(|| InvertedLaw::from_smile(black_box(&smile)).unwrap()));
    c.bench_function("bounds/Root and Rost", |b| b.iter(|| VarianceBounds::new(black_box(&smile)).unwrap()));
    let heston = Heston::new(HestonParameters { v0: 0.04, kappa: 1.15, theta: 0.04, eta: 0.39, rho: 0.0 }).unwrap();
    let symmetric = heston.smile(1.0).unwrap();
    c.bench_function("inversion/regularised", |b| b.iter(|| InvertedLaw::from_smile(black_box(&symmetric)).unwrap()));
}

fn local_vol(c: &mut Criterion) {
    let model = LocalVol::new(FittedChain::fit(sample_chain()).unwrap().surface());
    let call =
        VarianceContract::daily(VarianceClaim::VarianceOption { option: OptionKind::Call, strike: 0.2 }, 1.0).unwrap();
    let call = call.payoff(&Past::default(), |_| 1.0).unwrap();
    c.bench_function("local vol/fit a daily year", |b| b.iter(|| Simulation::new(&model, &[&call]).map(drop).unwrap()));
    let models: [(&str, &dyn PathModel); 2] =
        [("local vol", &model), ("lognormal", &Lognormal::new(|time| 0.04 * time))];
    for (name, model) in models {
        let simulation = Simulation::new(model, &[&call]).unwrap();
        c.bench_function(&format!("16384 daily years/{name}"), |b| {
            b.iter(|| simulation.run(&Settings::paths(1 << 14)).unwrap())
        });
    }
}

criterion_group! {
    name = benches;
    config = Criterion::default().sample_size(10).warm_up_time(Duration::from_millis(200)).measurement_time(Duration::from_secs(1));
    targets = laws, local_vol
}
criterion_main!(benches);
