use vol_qv::OptionKind::{Call, Put};
use vol_qv::heston::HestonParameters;
use vol_qv::{
    BidAsk, ForwardVix, ForwardVixParameters, InvertedLaw, LognormalLaw, Seasoned, Seasoning, VarianceLaw,
    VariancePoint,
};

use crate::{BCC, CALLS, assert_near, heston};

const YEAR: VariancePoint = VariancePoint { maturity: 1.0, vol: 0.2 };

#[test]
fn lognormal_and_heston_calls_match_high_precision_values() {
    let exact: &dyn VarianceLaw = &heston(BCC).realised_variance(0.0..=1.0).unwrap();
    let lognormal = LognormalLaw::from_vol_swap(YEAR, exact.vol_swap().unwrap()).unwrap();
    assert_near(lognormal.s().powi(2), 0.1298303, 1e-7);
    assert_near(lognormal.mu(), -1.739268, 1e-6);
    for [strike, under_heston, under_lognormal, _] in CALLS {
        assert_near(exact.variance_option(Call, strike).unwrap(), under_heston, 1e-11);
        assert_near(lognormal.variance_option(Call, strike).unwrap(), under_lognormal, 1e-11);
    }
}

#[test]
fn spanning_by_variance_options_gives_each_laws_own_claims_on_vol() {
    let wild = heston(HestonParameters { eta: 1.0, ..BCC });
    let laws: [&dyn VarianceLaw; 4] = [
        &LognormalLaw::from_vol_of_vol(YEAR, 1.5).unwrap(),
        &LognormalLaw::from_vol_of_vol(YEAR, 0.001).unwrap(),
        &wild.realised_variance(0.0..=1.0).unwrap(),
        &InvertedLaw::from_smile(&wild.smile(1.0).unwrap()).unwrap(),
    ];
    for law in laws {
        let spanned = Seasoned::new(law, Seasoning { accrued: 0.0, weight: 1.0 }).unwrap();
        assert_near(spanned.vol_swap().unwrap(), law.vol_swap().unwrap(), 1e-9);
        assert_near(law.expectation(&f64::sqrt).unwrap(), law.vol_swap().unwrap(), 1e-9);
        for (option, strike) in [(Call, 0.0), (Call, 0.1), (Put, 0.1), (Put, 0.2), (Call, 0.4), (Put, 0.4)] {
            assert_near(spanned.vol_option(option, strike).unwrap(), law.vol_option(option, strike).unwrap(), 1e-9);
        }
    }
}

#[test]
fn seasoned_claims_match_hestons_own_and_the_density() {
    let (left, seasoning) =
        (heston(BCC).realised_variance(0.0..=0.25).unwrap(), Seasoning { accrued: 0.03, weight: 0.25 });
    let (trade, exact) = (Seasoned::new(&left, seasoning).unwrap(), left.seasoned(seasoning).unwrap());
    assert_near(trade.vol_swap().unwrap(), exact.vol_swap(), 1e-10);
    for strike in [0.1, 0.19, 0.2, 0.25] {
        assert_near(trade.vol_option(Call, strike).unwrap(), exact.vol_option(Call, strike).unwrap(), 1e-10);
        assert_near(
            trade.capped_vol_swap(strike).unwrap(),
            trade.expectation(&|v| v.sqrt().min(strike)).unwrap(),
            1e-8,
        );
        let cap = strike * strike;
        assert_near(trade.capped_variance_swap(cap).unwrap(), trade.expectation(&|v| v.min(cap)).unwrap(), 1e-8);
        assert_near(trade.density(cap).unwrap(), exact.density(cap).unwrap(), 1e-8);
    }
}

#[test]
fn a_finished_trade_is_worth_its_payoff() {
    let law = LognormalLaw::from_vol_of_vol(YEAR, 0.5).unwrap();
    let trade = Seasoned::new(&law, Seasoning { accrued: 0.09, weight: 0.0 }).unwrap();
    assert_near(trade.vol_swap().unwrap(), 0.3, 1e-15);
    assert_near(trade.vol_option(Call, 0.25).unwrap(), 0.05, 1e-15);
    assert_near(trade.variance_option(Put, 0.1).unwrap(), 0.01, 1e-15);
}

#[test]
fn convexity_and_vol_of_vol_convert_both_ways() {
    let swap = VariancePoint { maturity: 0.25, vol: 0.173 };
    let vol_of_vol = BidAsk { bid: 0.008, ask: 0.015 }.implied_vol_of_vol(swap).unwrap();
    assert_near(vol_of_vol.bid, 2.0 * 0.3077, 2e-4);
    assert_near(vol_of_vol.convexity_adjustment(swap).unwrap().ask, 0.015, 1e-15);
    assert!(BidAsk { bid: 0.015, ask: 0.008 }.implied_vol_of_vol(swap).is_err());
    assert!(LognormalLaw::from_vol_swap(swap, 0.18).unwrap_err().to_string().contains("0.173"));
}

#[test]
fn dupires_formula_gives_hestons_vix_future_from_its_variance() {
    let model = heston(HestonParameters { v0: 0.02, ..BCC });
    let (start, end) = (0.25, 0.25 + 30.0 / 365.0);
    let forward = ForwardVix::from_smiles([&model.smile(start).unwrap(), &model.smile(end).unwrap()]).unwrap();
    let (square, future) = (model.future_variance_swap(start..=end).unwrap(), model.vix(start).unwrap().future());
    let variance = square.expectation(&|v| (100.0 * v.sqrt() - future).powi(2));
    assert_near(forward.upper_bound(), 100.0 * square.mean().sqrt(), 1e-7);
    assert_near(forward.future_given_variance(variance.unwrap()).unwrap(), future, 1e-4);
}

#[test]
fn the_lognormal_vix_is_consistent_with_dupire_and_parity() {
    let forward = ForwardVix::new(ForwardVixParameters { maturity: 0.5, upper_bound: 20.0 }).unwrap();
    let vix = forward.lognormal(0.8).unwrap();
    assert_near(forward.future_given_variance(vix.variance()).unwrap(), vix.future(), 1e-12);
    assert_near(forward.implied_vol(vix.future()).unwrap(), 0.8, 1e-12);
    assert_near(vix.option(Call, 25.0).unwrap() - vix.option(Put, 25.0).unwrap(), vix.future() - 25.0, 1e-12);
    assert!(forward.implied_vol(20.5).unwrap_err().to_string().contains("upper bound"));
}
