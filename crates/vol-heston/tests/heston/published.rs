//! Values from the literature, and inputs that broke other libraries.

use vol_bs::Moneyness;
use vol_heston::OptionKind::{Call, Put};
use vol_heston::{DiscreteSwap, Returns, Smile};

use crate::{BCC, assert_close, heston};

/// Checks a call on a spot of 100, alone and as one of a whole expiry.
#[track_caller]
fn assert_call(parameters: [f64; 5], [rate, dividend, maturity, strike]: [f64; 4], expected: f64, tolerance: f64) {
    let k = (strike / 100.0).ln() - (rate - dividend) * maturity;
    let (smile, unit) = (heston(parameters).smile(maturity).unwrap(), 100.0 * (-dividend * maturity).exp());
    assert_close(unit * smile.price(Call, k), expected, tolerance);
    assert_close(unit * smile.prices(Call, &[k; 40]).unwrap()[0], expected, tolerance);
}

#[test]
fn calls_match_lewis() {
    for (strike, call) in [(80.0, 26.774758743998854), (100.0, 16.070154917028834), (120.0, 9.024913483457836)] {
        assert_call([0.04, 4.0, 0.25, 1.0, -0.5], [0.01, 0.02, 1.0, strike], call, 1e-11);
    }
}

#[test]
fn long_calls_match_fang_oosterlee_and_broadie_kaya() {
    assert_call([0.0175, 1.5768, 0.0398, 0.5751, -0.5711], [0.0, 0.0, 10.0, 100.0], 22.318945791, 1e-9);
    assert_call([0.09, 2.0, 0.09, 1.0, -0.3], [0.05, 0.0, 5.0, 100.0], 34.99975835, 1e-8);
    assert_call(BCC, [0.0, 0.0, 1.0, 100.0], 7.239939899490, 1e-11);
}

#[test]
fn short_expiries_need_no_fixed_cut_off() {
    assert_call([0.04, 1.5, 0.04, 0.3, -0.7], [0.05, 0.0, 0.02, 100.0], 1.1775, 5e-5);
    assert_call([0.007, 0.8, 0.007, 0.1, -0.2], [0.0, 0.0, 1.0 / 365.0, 200.0], 0.5e-11, 0.5e-11);
}

#[test]
fn no_vol_of_vol_is_black_at_the_mean_variance() {
    for (kappa, variance) in [(2.0, 0.09 - 0.05 * (1.0 - (-2.0f64).exp()) / 2.0), (0.0, 0.04)] {
        for (eta, tolerance) in [(0.0, 1e-11), (1e-9, 2e-8)] {
            for strike in [50.0, 100.0, 130.0] {
                let black = 100.0 * Moneyness(f64::ln(strike / 100.0)).price(Call, f64::sqrt(variance));
                assert_call([0.04, kappa, 0.09, eta, -0.7], [0.0, 0.0, 1.0, strike], black, tolerance);
            }
        }
    }
}

#[test]
fn variance_calls_match_thirty_digit_values() {
    let strikes = [0.01, 0.02, 0.04, 0.06, 0.08, 0.12];
    let bcc = [0.0301668761208, 0.0220065239540, 0.0114862863481, 0.00586044705364, 0.00292582992875, 6.91953280196e-4];
    let wild = [0.0323844399383, 0.0279362155047, 0.0221553392441, 0.0182293868557, 0.0152678112602, 0.0109915251792];
    for (eta, calls, vol_swap) in [(0.39, bcc, 0.187429394601), (1.0, wild, 0.153710702469)] {
        let law = heston([0.04, 1.15, 0.04, eta, -0.64]).realised_variance(0.0..=1.0).unwrap();
        assert_close(law.vol_swap(), vol_swap, 1e-12);
        for (ours, expected) in law.variance_options(Call, &strikes).unwrap().into_iter().zip(calls) {
            assert_close(ours, expected, 1e-13);
        }
    }
}

#[test]
fn vol_swaps_match_rolloos_and_arslan() {
    for (maturity, points) in [(0.5, 19.01623877), (1.0, 18.74293946), (3.0, 18.87646507), (5.0, 19.11958865)] {
        assert_close(100.0 * heston(BCC).realised_variance(0.0..=maturity).unwrap().vol_swap(), points, 1e-8);
    }
}

/// QuantLib's test suite holds 0.0466796, the output of its own engine. The sharp value is from 30-digit quadrature.
#[test]
fn variance_put_matches_quantlib_to_its_own_accuracy() {
    let law = heston([1.5, 2.0, 0.01, 0.1, -0.5]).realised_variance(0.0..=1.0).unwrap();
    assert_close(law.variance_option(Put, 0.7).unwrap(), 0.0466796, 1e-4);
    assert_close(law.variance_option(Put, 0.7).unwrap(), 0.04659152382092889, 1e-14);
}

#[test]
fn discrete_swaps_match_bernard_and_cui() {
    let model = heston([0.04, 11.35, 0.022, 0.618, -0.64]);
    for (returns, periods, strike) in [
        (Returns::Simple, 4, 0.0263214308),
        (Returns::Simple, 12, 0.0242720865),
        (Returns::Log, 4, 0.0261003513),
        (Returns::Log, 12, 0.0245333020),
        (Returns::Log, 252, 0.0236353863),
    ] {
        let swap = DiscreteSwap { maturity: 1.0, periods, carry: 0.1, returns };
        assert_close(model.discrete_variance_swap(swap).unwrap(), strike, 1e-10);
    }
    assert_close(model.variance_swap(0.0..=1.0).unwrap(), 0.0235858844, 1e-10);
}
