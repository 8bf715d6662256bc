use vol_bs::Moneyness;
use vol_math::normal;
use vol_qv::heston::HestonParameters;
use vol_qv::{
    ExponentialClaim, FlatSmile, MertonJumps, MollifiedCall, Smile, SyntheticVolSwap, VolSwapMethod,
    compound_poisson_variance, jump_correction,
};

use crate::{BCC, assert_near, heston};

#[test]
fn both_strips_are_exact_at_zero_correlation() {
    for (eta, maturity) in [(0.39, 1.0), (1.0, 1.0), (1.0, 0.01), (0.6, 20.0)] {
        let model = heston(HestonParameters { eta, rho: 0.0, ..BCC });
        let exact = model.realised_variance(0.0..=maturity).unwrap().vol_swap();
        for method in [VolSwapMethod::Bessel, VolSwapMethod::CarrLee] {
            assert_near(method.fair_strike(&model.smile(maturity).unwrap()).unwrap(), exact, 1e-10);
        }
    }
}

#[test]
fn the_immune_methods_have_no_first_order_error_in_correlation() {
    let slope = |value: &dyn Fn(&dyn Smile) -> f64| {
        let [down, up] = [-0.01, 0.01].map(|rho| value(&heston(HestonParameters { rho, ..BCC }).smile(1.0).unwrap()));
        ((up - down) / 0.02).abs()
    };
    let of = |method: VolSwapMethod| slope(&|smile| method.fair_strike(smile).unwrap());
    assert!(of(VolSwapMethod::CarrLee) < 1e-6 && of(VolSwapMethod::ZeroVanna) < 5e-4);
    assert!(of(VolSwapMethod::Bessel) > 5e-3 && of(VolSwapMethod::AtTheMoney) > 5e-3);
    let claim = ExponentialClaim::new(-5.0).unwrap();
    assert!(slope(&|smile| claim.correlation_immune(smile).unwrap()) < 1e-6);
    assert!(slope(&|smile| claim.zero_correlation(smile).unwrap()) > 1e-3);
}

#[test]
fn zero_vanna_matches_rolloos_and_arslan() {
    for (maturity, rho, printed) in [(0.5, -0.9, 0.1893), (1.0, 0.5, 0.1865), (3.0, -0.9, 0.1823), (5.0, 0.9, 0.1863)] {
        let smile = heston(HestonParameters { rho, ..BCC }).smile(maturity).unwrap();
        assert_near(VolSwapMethod::ZeroVanna.fair_strike(&smile).unwrap(), printed, 6e-5);
    }
}

#[test]
fn the_hedge_portfolio_is_worth_the_strip() {
    let smile = heston(BCC).smile(0.5).unwrap();
    let strikes: Vec<f64> = (20..500).map(|i| 0.5 * f64::from(i)).collect();
    let hedge = SyntheticVolSwap { forward: 100.0, maturity: 0.5 }.portfolio(&strikes).unwrap();
    assert_near(hedge.value(&smile), VolSwapMethod::CarrLee.fair_strike(&smile).unwrap(), 1e-5);
    assert!(hedge.options.iter().all(|held| (held.quantity > 0.0) == (held.strike <= 100.0)));
}

#[test]
fn exponential_claims_match_the_cir_transform() {
    let model = heston(HestonParameters { rho: 0.0, ..BCC });
    let (smile, law) = (model.smile(1.0).unwrap(), model.realised_variance(0.0..=1.0).unwrap());
    for lambda in [-200.0, -3.0, -0.125, -0.1, 0.0, 2.0, 10.0] {
        let (claim, exact) =
            (ExponentialClaim::new(lambda).unwrap(), law.laplace_transform((-lambda).into()).unwrap().re);
        assert_near(claim.zero_correlation(&smile).unwrap(), exact, 1e-9);
        assert_near(claim.correlation_immune(&smile).unwrap(), exact, 1e-9);
    }
    assert!(ExponentialClaim::new(200.0).unwrap().correlation_immune(&smile).is_err());
}

#[test]
fn mollified_weights_replicate_the_smoothed_call_under_black_scholes() {
    let call = MollifiedCall { strike: 0.04, smoothing: 1e-4 };
    for vol in [0.1, 0.18, 0.2, 0.21] {
        assert_near(call.price(&FlatSmile { maturity: 1.0, vol }).unwrap(), call.payoff(vol * vol).unwrap(), 1e-8);
    }
    // The weight at the money is four times the payoff's slope at zero variance.
    assert_near(call.weight(0.0).unwrap(), 4.0 * normal::cdf(-4.0), 1e-12);
    assert!(call.price(&heston(HestonParameters { eta: 1.0, rho: 0.0, ..BCC }).smile(1.0).unwrap()).is_err());
}

/// One year of Merton's model with a diffusion vol of 15%.
struct Merton(MertonJumps);

impl Smile for Merton {
    fn maturity(&self) -> f64 {
        1.0
    }

    fn otm_price(&self, k: f64) -> f64 {
        let MertonJumps { intensity, mean, deviation } = self.0;
        let growth = mean + 0.5 * deviation * deviation;
        let mut probability = (-intensity).exp();
        let given = |count: f64| {
            let shift = count * growth - intensity * growth.exp_m1();
            let total_vol = (0.0225 + count * deviation * deviation).sqrt();
            let term = probability * shift.exp() * Moneyness(k - shift).price(Moneyness(k).otm_option(), total_vol);
            probability *= intensity / (count + 1.0);
            term
        };
        (0..40).map(f64::from).map(given).sum()
    }
}

#[test]
fn jumps_move_the_variance_swap_off_the_log_strip_by_the_correction() {
    let jumps = MertonJumps { intensity: 0.61, mean: -0.09, deviation: 0.14 };
    let fair = 0.0225 + jumps.variance().unwrap();
    assert_near(compound_poisson_variance(&Merton(jumps)).unwrap(), fair, 1e-10);
    let log_strip = vol_smile::variance_swap(&Merton(jumps)).unwrap().variance;
    assert_near(jumps.correction().unwrap(), fair - log_strip, 1e-10);
    assert_near(jumps.leading_correction().unwrap(), 0.00122427, 1e-8);
    let density = |y: f64| 0.61 * normal::pdf((y + 0.09) / 0.14) / 0.14;
    assert_near(jump_correction(density, &[-50.0, 50.0]).unwrap(), fair - log_strip, 1e-10);
}

#[test]
fn the_correction_takes_a_law_of_infinitely_many_jumps() {
    // Downward gamma jumps, whose integrals are all elementary.
    let rate = 8.0_f64;
    let exact = 2.0 * ((1.0 / rate).ln_1p() - 1.0 / rate + 0.5 / (rate * rate));
    assert_near(jump_correction(|y| (rate * y).exp() / -y, &[-20.0, 0.0]).unwrap(), exact, 1e-12);
    assert!(jump_correction(|y| y.powi(-6), &[-1.0, 0.0]).is_err());
}
