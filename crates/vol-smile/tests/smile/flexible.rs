use proptest::prelude::*;
use vol_math::quadrature;
use vol_smile::*;

use crate::{MERTON, Merton, assert_near, quotes, seeded};

const MATURITIES: [f64; 7] = [0.02, 0.08, 0.16, 0.25, 0.5, 1.0, 2.0];

fn index_like() -> Ssvi {
    let at_the_money = VarianceCurve::flat(0.18).unwrap();
    Ssvi::new(SsviParameters { at_the_money, rho: -0.7, eta: 1.2, gamma: 0.45 }).unwrap()
}

fn chain(spread: f64) -> Vec<SmileQuotes> {
    MATURITIES.map(|maturity| quotes(&index_like().smile(maturity).unwrap(), spread)).into()
}

fn misses(surface: &FlexibleSurface, expiry: &SmileQuotes) -> usize {
    let smile = surface.smile(expiry.maturity).unwrap();
    let outside = |quote: &&SmileQuote| !(quote.bid..=quote.ask).contains(&smile.otm_price(quote.k));
    let show = |quote: &&SmileQuote| println!("{} at {}: {quote:?}", smile.otm_price(quote.k), expiry.maturity);
    expiry.quotes.iter().filter(outside).inspect(show).count()
}

fn swap(surface: &dyn Surface, maturity: f64) -> f64 {
    variance_swap(&surface.smile(maturity).unwrap()).unwrap().vol()
}

#[test]
fn recovers_the_prices_swaps_and_local_vols_of_a_known_surface() {
    let (truth, chain) = (index_like(), chain(0.002));
    let surface = FlexibleSurface::fit(&chain).unwrap();
    for expiry in &chain {
        assert_eq!(misses(&surface, expiry), 0);
        assert_near(swap(&surface, expiry.maturity), swap(&truth, expiry.maturity), 2e-4);
        let smile = surface.smile(expiry.maturity).unwrap();
        assert_near(variance_swap_by_d2(&smile).unwrap().variance, variance_swap(&smile).unwrap().variance, 1e-9);
    }
    let ks = [-0.4, -0.2, 0.0, 0.1];
    let [found, exact] = [&surface as &dyn Surface, &truth].map(|surface| surface.local_variances(0.37, &ks).unwrap());
    for (found, exact) in found.iter().zip(exact) {
        assert_near((found / exact).sqrt(), 1.0, 0.03);
    }
}

#[test]
fn follows_a_smile_with_jumps_and_one_that_slopes_up() {
    let rising = Svi::new(SviParameters { maturity: 0.1, a: 0.02, b: 0.15, rho: 0.6, m: -0.1, sigma: 0.25 }).unwrap();
    for truth in [&MERTON as &dyn Smile, &Merton { maturity: 0.01, ..MERTON }, &rising] {
        let expiry = quotes(truth, 0.003);
        assert_eq!(misses(&FlexibleSurface::fit(std::slice::from_ref(&expiry)).unwrap(), &expiry), 0);
    }
}

#[test]
fn spans_minutes_to_decades_and_takes_two_expiries_a_moment_apart() {
    let maturities = [2e-6, 3e-4, 0.003, 1.0, 1.0, 1.0 + 1e-7, 30.0];
    let chain = maturities.map(|maturity| quotes(&index_like().smile(maturity).unwrap(), 0.004));
    let surface = FlexibleSurface::fit(&chain).unwrap();
    assert_eq!(chain.each_ref().map(|expiry| misses(&surface, expiry)), [0; 7]);
    check_calendars(&maturities.map(|maturity| surface.smile(maturity).unwrap())).unwrap();
}

#[test]
fn density_and_local_variance_are_those_of_the_prices() {
    let surface = FlexibleSurface::fit(&chain(0.01)).unwrap();
    let call = |time: f64, x: f64| surface.smile(time).unwrap().price(OptionKind::Call, x.ln());
    for time in [0.01, 0.3, 1.7, 3.5] {
        let smile = surface.smile(time).unwrap();
        let breaks = [-33.0, -3.0, -0.3, 0.0, 0.3, 3.0, 33.0];
        assert_near(quadrature::adaptive(|k| smile.density(k), &breaks, 1e-9).value, 1.0, 1e-8);
        assert_near(quadrature::adaptive(|k| k.exp() * smile.density(k), &breaks, 1e-9).value, 1.0, 1e-8);
        for x in [-0.5, 0.0, 0.2].map(|k| f64::exp(k * time.sqrt())) {
            let convexity = (call(time, x + 1e-4) - 2.0 * call(time, x) + call(time, x - 1e-4)) / 1e-8;
            assert_near(smile.density(x.ln()) / (x * convexity), 1.0, 1e-4);
            let growth = (call(1.0001 * time, x) - call(0.9999 * time, x)) / (2e-4 * time);
            let local = surface.local_variances(time, &[x.ln()]).unwrap()[0];
            assert_near(local * x * x * convexity / (2.0 * growth), 1.0, 1e-4);
        }
    }
}

#[test]
fn one_bad_quote_is_the_only_one_missed() {
    let clean = chain(0.004);
    for (index, factor) in [(0, 5.0), (10, 0.3), (30, 1.1), (36, 0.9), (50, 3.0)] {
        let mut dirty = clean.clone();
        let quote = &mut dirty[3].quotes[index];
        (quote.bid, quote.ask) = (factor * quote.bid, factor * quote.ask);
        let surface = FlexibleSurface::fit(&dirty).unwrap();
        assert_eq!(dirty.iter().map(|expiry| misses(&surface, expiry)).sum::<usize>(), 1, "quote {index}");
        assert_near(swap(&surface, 0.25), swap(&index_like(), 0.25), 5e-4);
    }
}

#[test]
fn one_bad_expiry_does_not_bend_the_rest() {
    for (index, shift) in [(0, 0.3), (2, 0.1), (3, -0.07), (5, 0.15), (6, -0.08)] {
        let mut chain = chain(0.004);
        let stale = ShiftedSmile::new(index_like().smile(MATURITIES[index]).unwrap(), shift).unwrap();
        chain[index] = quotes(&stale, 0.004);
        let surface = FlexibleSurface::fit(&chain).unwrap();
        chain.remove(index);
        assert_eq!(chain.iter().map(|expiry| misses(&surface, expiry)).sum::<usize>(), 0, "expiry {index}");
    }
}

#[test]
fn prices_rounded_to_a_tick_are_smoothed() {
    let mut chain = chain(0.0);
    for quote in chain.iter_mut().flat_map(|expiry| &mut expiry.quotes) {
        quote.bid = (quote.bid * 2e4).round() / 2e4;
        quote.ask = quote.bid;
    }
    let surface = FlexibleSurface::fit(&chain).unwrap();
    for maturity in MATURITIES {
        assert_near(swap(&surface, maturity), swap(&index_like(), maturity), 2e-3);
    }
}

#[test]
fn wings_go_on_rising_and_vols_hold_outside_the_expiries() {
    let mut chain = chain(0.004);
    chain.iter_mut().for_each(|expiry| expiry.quotes.retain(|quote| quote.k.abs() < 0.4 * expiry.maturity.sqrt()));
    let surface = FlexibleSurface::fit(&chain).unwrap();
    let smile = surface.smile(1.0).unwrap();
    assert!(variance_swap(&smile).unwrap().extrapolated_share > 0.1);
    assert_near(smile.vol(-0.8), index_like().smile(1.0).unwrap().vol(-0.8), 0.015);
    assert!((0.0..2.0).contains(&(smile.total_variance(-10.0) - smile.total_variance(-9.0))));
    for maturity in [1e-10, 1e-4, 10.0] {
        assert_near(surface.smile(maturity).unwrap().vol(0.0), 0.18, 0.01);
    }
    assert_near(swap(&surface, 10.0), swap(&surface, 2.0), 0.01);
    assert_near(variance_swap(&surface.smile(10.0).unwrap()).unwrap().extrapolated_share, 1.0, 0.0);
}

#[test]
fn the_quoted_range_is_continuous_and_fades_outside_the_expiries() {
    let mut chain = chain(0.004)[4..].to_vec();
    chain[1].quotes.retain(|quote| quote.k.abs() < 0.3);
    let flexible = FlexibleSurface::fit(&chain).unwrap();
    let stacked = InterpolatedSurface::new(chain.iter().map(|expiry| flexible.smile(expiry.maturity).unwrap()));
    for surface in [&flexible as &dyn Surface, &Ssvi::fit(&chain).unwrap(), &stacked.unwrap()] {
        let range = |maturity| surface.smile(maturity).unwrap().quoted_range().unwrap();
        for SmileQuotes { maturity, quotes } in &chain {
            for near in [-1e-4, 0.0, 1e-4].map(|shift| range(maturity + shift)) {
                assert_near(*near.start(), quotes[0].k, 2e-3);
                assert_near(*near.end(), quotes[quotes.len() - 1].k, 2e-3);
            }
        }
        let share = |maturity| variance_swap(&surface.smile(maturity).unwrap()).unwrap().extrapolated_share;
        assert!(share(0.08) == 1.0 && share(0.35) > 0.2 && share(2.001) < 1.1 * share(2.0) && share(3.1) == 1.0);
    }
}

/// Vols with no pattern at all, so that the quotes themselves are full of arbitrage.
fn noise() -> impl Strategy<Value = SmileQuotes> {
    let points = prop::collection::vec((-1.5..1.0, 0.03..1.5, 0.0..0.1), 1..30);
    (-6.0..2.0_f64, points).prop_map(|(log, points): (f64, Vec<(f64, f64, f64)>)| {
        let maturity = log.exp();
        let quote = |(x, vol, spread): (f64, f64, f64)| {
            let k = 3.0 * x * vol * maturity.sqrt();
            let price = FlatSmile { maturity, vol }.otm_price(k);
            SmileQuote { k, bid: price * (1.0 - spread), ask: price * (1.0 + spread) }
        };
        SmileQuotes { maturity, quotes: points.into_iter().map(quote).collect() }
    })
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn no_quotes_can_put_arbitrage_in_a_surface(chain in prop::collection::vec(noise(), 1..6)) {
        let mut times: Vec<f64> = chain.iter().flat_map(|e| [0.5, 1.0, 1.01].map(|x| x * e.maturity)).collect();
        times.extend([1e-9, 1.5 * times.iter().copied().fold(0.0, f64::max)]);
        times.sort_by(f64::total_cmp);
        let (flexible, compact) = (FlexibleSurface::fit(&chain)?, Ssvi::fit(&chain)?);
        for surface in [&flexible as &dyn Surface, &compact] {
            let smiles: Vec<_> = times.iter().map(|&time| surface.smile(time).unwrap()).collect();
            check_calendars(&smiles)?;
            smiles[1..].iter().try_for_each(|smile| check_butterflies(smile))?;
        }
        for time in times {
            prop_assert!(flexible.local_variances(time, &[-9.0, -0.3, 0.0, 2.0])?.iter().all(|v| v.is_finite() && *v > 0.0));
            prop_assert!(variance_swap(&flexible.smile(time)?)?.variance > 0.0);
        }
        check_butterflies(&Svi::fit(&chain[0])?)?;
    }
}
