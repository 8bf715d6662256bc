use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use vol_fwdvar::{CliquetTargets, Error, NFactor, OptionKind};

use super::*;

#[test]
fn impossible_parameters_are_named() {
    let refusal = |factors: Factors, setting| Bergomi::new(sloped(), factors, setting).unwrap_err();
    let crossed = refusal(TwoFactor { rho_sx: -0.9, rho_sy: -0.9, ..TwoFactor::PAPER }.into(), monthly(0.0));
    assert!(matches!(&crossed, Error::Correlations(message) if message.contains("rho_sy = -0.9")));
    let rows = vec![vec![1.0, -0.9, -0.9], vec![-0.9, 1.0, 0.1], vec![-0.9, 0.1, 1.0]];
    assert!(matches!(
        refusal(NFactor { correlations: Some(rows), ..NFactor::PAPER }.into(), monthly(0.0)),
        Error::Correlations(_)
    ));
    assert!(refusal(TwoFactor::PAPER.into(), monthly(5.0)).to_string().contains("percent"));
    assert!(refusal(TwoFactor::PAPER.into(), monthly(0.5)).to_string().contains("steep"));
    let long = Setting::Discrete(Slices::new(2.0, Skew::Constant(0.01)));
    let past_the_table = Bergomi::new(VarianceCurve::flat(1.5).unwrap(), TwoFactor::PAPER, long).unwrap_err();
    assert!(past_the_table.to_string().contains("shorten the period"));
    let targets = CliquetTargets { maturity: 3.0, atm_cliquet_vol: Some(0.2), call_spread_cliquet: Some(3.5) };
    assert!(paper().matched(targets).unwrap_err().to_string().contains("call_spread_cliquet = 3.5"));
}

fn or_extreme(usual: std::ops::Range<f64>) -> impl Strategy<Value = f64> {
    let odd = vec![f64::NAN, f64::INFINITY, -1.0, 0.0, 1e-300, 1.0, 10.0, 20.0, 1e300];
    prop_oneof![1 => prop::sample::select(odd), 5 => usual]
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::with_cases(300) })]

    #[test]
    fn extremes_give_a_finite_answer_or_an_error(
        (omega, theta, k1, k2) in (or_extreme(0.0..8.0), or_extreme(0.0..1.0), or_extreme(0.0..30.0), or_extreme(0.0..2.0)),
        (rho, rho_sx, chi) in (or_extreme(-1.0..1.0), or_extreme(-1.0..1.0), -1.0..1.0),
        (vol, skew, period, maturity) in (or_extreme(0.01..1.5), or_extreme(-0.1..0.15), or_extreme(0.01..0.6), or_extreme(0.01..1.0)),
        kind in 0..3,
    ) {
        let factors = TwoFactor { omega, theta, k1, k2, rho, rho_sx, rho_sy: 0.0 }.with_chi(chi);
        let skew = if kind == 0 { Skew::Constant(skew) } else { Skew::Proportional { skew, vol } };
        let setting = if kind == 2 { Setting::Continuous } else { Setting::Discrete(Slices::new(period, skew)) };
        let Ok(model) = VarianceCurve::flat(vol).map_err(Error::from).and_then(|curve| Bergomi::new(curve, factors, setting)) else { return Ok(()) };
        for result in [
            model.vix(maturity).map(|vix| vix.future()),
            model.vix(maturity).and_then(|vix| vix.option(OptionKind::Call, 100.0 * vol)),
            model.vol_of_vol(maturity..=maturity + period).map(|vol| vol.value()),
            model.term_skew(maturity).map(|skew| skew.total()),
            model.spot_vol_correlation(maturity),
            model.cev(vol).map(|cev| cev.sigma0 + cev.beta),
            model.cliquet_prices(3.0 * period).map(|prices| prices.call_spread_cliquet + prices.atm_cliquet_vol),
            model.skew(maturity.min(1.0), &Settings::paths(1)).map(|skew| skew.value()),
        ] {
            prop_assert!(result.iter().all(|value| value.is_finite()), "{result:?}");
            prop_assert!(!matches!(result, Err(Error::Simulation(vol_fwdvar::mc::Error::NotFinite { .. }))), "{result:?}");
        }
    }
}
