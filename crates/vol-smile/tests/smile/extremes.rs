//! Every entry point gives a finite answer or a typed error, whatever it is fed.

use std::sync::Arc;

use proptest::prelude::*;
use vol_smile::*;

use crate::seeded;

fn wild() -> impl Strategy<Value = f64> {
    let extremes = [f64::NAN, f64::INFINITY, -f64::INFINITY, 0.0, -1.0, 5e-324, 1e-300, 1e-9, 9.9, 99.0, 1e300, -1e300];
    prop_oneof![1 => prop::sample::select(extremes.to_vec()), 3 => 0.01..0.9]
}

#[track_caller]
fn finite(result: Result<f64, Error>) {
    assert!(result.as_ref().map_or(true, |value| value.is_finite()), "{result:?}");
}

fn price_everything(smile: &dyn Smile, [a, b]: [f64; 2]) {
    for swap in [variance_swap(smile), variance_swap_by_d2(smile), gamma_swap(smile), corridor_swap(smile, a..=b)] {
        finite(swap.map(|swap| swap.vol() + swap.extrapolated_share));
    }
    finite(strip(smile, |_| a, &[b]).map(|strip| strip.value + strip.extrapolated_share));
    finite(log_moments(smile).map(|moments| moments.skewness + moments.excess_kurtosis));
    finite(LogSquared { strike: a, carry: b }.value(smile).map(|strip| strip.value + strip.extrapolated_share));
    let claim = Claim::new(a, |spot: f64| (spot - b).abs()).and_then(|claim| claim.with_kinks([b]));
    finite(claim.clone().and_then(|claim| Ok(claim.value(smile)?.value)));
    finite(claim.and_then(|claim| Ok(claim.portfolio(&[a, b, 1.0])?.cash)));
    let _ = (check_butterflies(smile), check_calendars(&[smile, smile]));
}

fn use_surface(surface: Result<impl Surface, Error>, [time, k]: [f64; 2]) {
    let Ok(surface) = surface else { return };
    finite(surface.local_variances(time, &[k]).map(|variances| variances[0]));
    if let Ok(smile) = surface.smile(time) {
        // Only a user's closure can hold a NaN, which the checks then refuse.
        assert!((smile.otm_price(0.1) + smile.density(0.1)).is_finite() || check_butterflies(&smile).is_err());
        price_everything(&smile, [time, k]);
    }
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn smiles([maturity, a, b, c, d, e, x, y] in prop::array::uniform8(wild())) {
        let flat = FlatSmile { maturity, vol: a };
        let points = [SmilePoint { k: b, vol: a }, SmilePoint { k: c, vol: d }];
        let smiles: [Result<Arc<dyn Smile>, Error>; 5] = [
            Ok(Arc::new(flat)),
            FnSmile::new(maturity, move |k| a + b * k).map(|smile| Arc::new(smile) as _),
            ShiftedSmile::new(flat, b).map(|smile| Arc::new(smile) as _),
            InterpolatedSmile::new(maturity, points).map(|smile| Arc::new(smile) as _),
            Svi::new(SviParameters { maturity, a, b, rho: c, m: d, sigma: e }).map(|smile| Arc::new(smile) as _),
        ];
        for smile in smiles.into_iter().flatten() {
            price_everything(&smile, [x, y]);
            let other: Arc<dyn Smile> = Arc::new(FlatSmile { maturity: x, vol: y });
            finite(forward_variance([&smile, &other]).map(|swap| swap.vol()));
            let scenarios = Scenarios::new([x, y].map(|weight| Scenario { weight, smile: smile.clone() }));
            finite(scenarios.and_then(|scenarios| Ok(scenarios.value(|smile| Ok(smile.otm_price(e)))?.mean)));
            use_surface(InterpolatedSurface::new([smile]), [x, y]);
        }
        for wing in [Wing::Put, Wing::Call] {
            finite(wing.slope(a));
            finite(wing.critical_moment(a).and_then(|moment| wing.slope(moment)));
        }
    }

    #[test]
    fn fits([first, second, k, bid, spread, vol, x, y] in prop::array::uniform8(wild())) {
        let quotes = vec![SmileQuote { k, bid, ask: bid + spread }, SmileQuote { k: -0.1, bid: 0.0, ask: spread }];
        let mut chain = vec![SmileQuotes { maturity: first, quotes }];
        chain.extend(SmileQuotes::from_vols(second, [0.0, k, k].map(|k| SmilePoint { k, vol })));
        for expiries in [&chain[..], &chain[1..]] {
            use_surface(FlexibleSurface::fit(expiries), [x, y]);
            use_surface(Ssvi::fit(expiries), [x, y]);
        }
        for expiry in &chain {
            finite(Svi::fit(expiry).map(|smile| smile.vol(0.0)));
        }
        let at_the_money = VarianceCurve::flat(0.2).unwrap();
        use_surface(Ssvi::new(SsviParameters { at_the_money, rho: k, eta: bid, gamma: spread }), [x, y]);
    }
}
