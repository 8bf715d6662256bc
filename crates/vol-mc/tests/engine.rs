//! The engine against closed forms, and its promises about bits.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use vol_math::normal;
use vol_mc::{Control, Error, Estimate, Isa, LANES, Lanes, Lognormal, Paths, Payoff, Settings, Shard, Simulation};

/// A call on the geometric mean, which is lognormal.
struct Geometric(Vec<f64>);

impl Geometric {
    fn new(count: u32) -> Self {
        Self((1..=count).map(|i| f64::from(i) / f64::from(count)).collect())
    }

    fn exact(&self, vol: f64, carry: f64) -> f64 {
        let n = self.0.len() as f64;
        let mean = (carry - 0.5 * vol * vol) * (n + 1.0) / (2.0 * n);
        let deviation = vol * ((n + 1.0) * (2.0 * n + 1.0) / 6.0).sqrt() / n;
        (mean + 0.5 * deviation * deviation).exp() * normal::cdf(mean / deviation + deviation)
            - normal::cdf(mean / deviation)
    }
}

impl Payoff for Geometric {
    fn fixings(&self) -> &[f64] {
        &self.0
    }

    fn value(&self, paths: &Paths<'_>, value: &mut Lanes) {
        for lane in 0..LANES {
            let sum: f64 = (0..self.0.len()).map(|fixing| paths.log_spot(fixing)[lane]).sum();
            value[lane] = (sum / self.0.len() as f64).exp_m1().max(0.0);
        }
    }

    fn controls(&self) -> Vec<Control> {
        vec![Control::FinalSpot, Control::ClampedReturns { floor: -0.02, cap: 0.03 }, Control::RealisedVariance]
    }
}

fn run(vol: f64, payoffs: &[&dyn Payoff], settings: &Settings) -> Result<Vec<Estimate>, Error> {
    Simulation::with_carry(&Lognormal::new(|time| vol * vol * time), payoffs, |time| 0.03 * time)?.run(settings)
}

#[test]
fn a_mixed_book_matches_closed_forms_past_the_sobol_dimensions() {
    let book = [Geometric::new(1), Geometric::new(12), Geometric::new(1100)];
    for settings in [Settings::paths(1 << 15), Settings::paths(1 << 15).plain()] {
        for (estimate, payoff) in run(0.3, &[&book[0], &book[1], &book[2]], &settings).unwrap().iter().zip(&book) {
            assert!((estimate.value() - payoff.exact(0.3, 0.03)).abs() < 4.0 * estimate.std_error(), "{estimate:?}");
        }
    }
}

#[test]
fn the_default_has_far_less_error_than_plain_monte_carlo() {
    let error = |settings| run(0.3, &[&Geometric::new(12)], &settings).unwrap()[0].std_error();
    assert!(10.0 * error(Settings::paths(1 << 16)) < error(Settings::paths(1 << 16).plain()));
}

#[test]
fn threads_instruction_sets_and_shards_leave_the_bits_alone() {
    let (model, payoff) = (Lognormal::new(|time| 0.04 * time), Geometric::new(12));
    let simulation = Simulation::new(&model, &[&payoff]).unwrap();
    for settings in [Settings::paths(20_000).with_seed(5), Settings::paths(20_000).plain()] {
        let whole = simulation.run(&settings).unwrap();
        for threads in [1, 3] {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            assert_eq!(pool.install(|| simulation.run(&settings)).unwrap(), whole);
        }
        let mut portable = settings.clone();
        portable.isa = Isa::portable();
        assert_eq!(simulation.run(&portable).unwrap(), whole);

        let mut shards: Vec<_> =
            (1..=7).rev().map(|index| simulation.run_shard(&settings, Shard { index, count: 7 }).unwrap()).collect();
        assert_eq!(simulation.merge(&settings, &shards).unwrap(), whole);
        assert!(matches!(simulation.merge(&settings, &shards[1..]), Err(Error::Mismatch(_))));
        shards.push(shards[0].clone());
        assert!(matches!(simulation.merge(&settings, &shards), Err(Error::Mismatch(_))));
    }
}

#[test]
fn a_difference_on_common_numbers_has_a_small_honest_error() {
    let payoff = Geometric::new(12);
    let price = |vol| run(vol, &[&payoff], &Settings::paths(1 << 14).plain()).unwrap()[0];
    let vega = Estimate::combination([(500.0, price(0.301)), (-500.0, price(0.299))]);
    let exact = 500.0 * (payoff.exact(0.301, 0.03) - payoff.exact(0.299, 0.03));
    assert!((vega.value() - exact).abs() < 4.0 * vega.std_error() && vega.std_error() < 0.03 * exact);
}

#[test]
fn a_hopeless_tolerance_is_refused() {
    assert!(matches!(run(0.3, &[&Geometric::new(12)], &Settings::tolerance(1e-14)), Err(Error::OutOfReach { .. })));
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::with_cases(200) })]

    #[test]
    fn extremes_give_a_finite_answer_or_an_error(
        [vol, first, second] in prop::array::uniform3(prop::sample::select(vec![f64::NAN, f64::INFINITY, -1.0, 0.0, 1e-300, 0.2, 1.0, 50.0, 1e300])),
        paths in prop::sample::select(vec![0, 1, 3000, u64::MAX]),
    ) {
        let result = run(vol, &[&Geometric(vec![first, second])], &Settings::paths(paths));
        prop_assert!(result.iter().flatten().all(|estimate| estimate.value().is_finite() && estimate.std_error().is_finite()));
    }
}

#[test]
fn a_model_without_the_vix_refuses_a_payoff_that_reads_it() {
    struct VixFuture;
    impl Payoff for VixFuture {
        fn fixings(&self) -> &[f64] {
            &[0.5]
        }
        fn needs_vix(&self) -> bool {
            true
        }
        fn value(&self, paths: &Paths<'_>, value: &mut Lanes) {
            *value = *paths.vix(0);
        }
    }
    let error = Simulation::new(&Lognormal::new(|time| 0.04 * time), &[&VixFuture]).unwrap_err();
    assert!(error.to_string().contains("do not carry"), "{error}");
}
