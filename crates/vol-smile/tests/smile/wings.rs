//! The wings beyond the quotes, and surfaces on a clock.

use proptest::prelude::*;
use vol_bs::ClockStretch;
use vol_smile::*;

use crate::{assert_near, quotes, seeded};

const MATURITIES: [f64; 6] = [0.02, 0.08, 0.25, 0.5, 1.0, 2.0];
const DAY: f64 = 1.0 / 365.0;

type Family = fn(&[SmileQuotes], &MarketSettings) -> Result<MarketSurface, Error>;
const FAMILIES: [Family; 3] = [MarketSurface::flexible, MarketSurface::svi, MarketSurface::ssvi];

fn ssvi(vol: f64, rho: f64, eta: f64) -> Ssvi {
    Ssvi::new(SsviParameters { at_the_money: VarianceCurve::flat(vol).unwrap(), rho, eta, gamma: 0.45 }).unwrap()
}

/// The quotes of `truth` within `reach` of the forward, in logs.
fn chain(truth: &dyn Surface, reach: f64) -> Vec<SmileQuotes> {
    let mut chain = MATURITIES.map(|maturity| quotes(&truth.smile(maturity).unwrap(), 0.004));
    chain.iter_mut().for_each(|expiry| expiry.quotes.retain(|quote| quote.k.abs() < reach));
    chain.into()
}

fn swap(surface: &dyn Surface, maturity: f64) -> f64 {
    variance_swap(&surface.smile(maturity).unwrap()).unwrap().vol()
}

fn with_wing(put_wing: PutWing) -> MarketSettings {
    let mut settings = MarketSettings::default();
    settings.put_wing = put_wing;
    settings
}

#[test]
fn a_cut_chain_gives_the_swaps_of_an_index_a_stock_and_a_coin_within_its_range() {
    for (truth, reach) in [(ssvi(0.18, -0.7, 1.2), 0.25), (ssvi(0.35, -0.3, 0.8), 0.5), (ssvi(0.7, 0.1, 0.8), 1.0)] {
        for family in &FAMILIES[..2] {
            let surface = family(&chain(&truth, reach), &MarketSettings::default()).unwrap();
            for maturity in [0.25, 0.7, 2.0] {
                let (found, exact) = (swap(&surface, maturity), swap(&truth, maturity));
                let [below, above] = surface.variance_swap_margins(maturity).unwrap();
                assert_near(found / exact, 1.0, 0.025);
                assert!(
                    (-below..=above).contains(&(exact * exact - found * found)),
                    "{found} for {exact} at {maturity}"
                );
            }
        }
    }
}

#[test]
fn a_flat_smile_keeps_flat_wings() {
    let surface = FlexibleSurface::fit(&chain(&VarianceCurve::flat(0.3).unwrap(), 0.15)).unwrap();
    MATURITIES.iter().for_each(|&maturity| assert_near(swap(&surface, maturity), 0.3, 1e-3));
}

#[test]
fn a_thin_expiry_takes_its_wing_from_its_neighbours() {
    let truth = ssvi(0.18, -0.7, 1.2);
    let mut chain = chain(&truth, 9.0);
    chain[4].quotes.retain(|quote| quote.k.abs() < 0.1);
    assert_near(swap(&FlexibleSurface::fit(&chain).unwrap(), 1.0), swap(&truth, 1.0), 0.002);
}

#[test]
fn a_wrong_outermost_put_moves_neither_its_swap_nor_later_ones() {
    let clean = chain(&ssvi(0.18, -0.7, 1.2), 0.4);
    let expected = FlexibleSurface::fit(&clean).unwrap();
    for factor in [0.9, 1.03, 1.1] {
        let mut dirty = clean.clone();
        let quote = &mut dirty[4].quotes[0];
        (quote.bid, quote.ask) = (factor * quote.bid, factor * quote.ask);
        let surface = FlexibleSurface::fit(&dirty).unwrap();
        assert_near(swap(&surface, 1.0), swap(&expected, 1.0), 0.002);
        assert_near(swap(&surface, 2.0), swap(&expected, 2.0), 0.001);
    }
}

#[test]
fn vols_rounded_to_a_tenth_of_a_point_leave_forward_variance_smooth() {
    let truth = ssvi(0.42, -0.7, 1.0);
    let maturities: Vec<f64> = (1..=12).map(|quarter| 0.25 * f64::from(quarter)).collect();
    let expiry = |&maturity: &f64| {
        let smile = truth.smile(maturity).unwrap();
        let ks = (14..=26).map(|step| (0.05 * f64::from(step)).ln());
        SmileQuotes::from_vols(maturity, ks.map(|k| SmilePoint { k, vol: (1e3 * smile.vol(k)).round() / 1e3 })).unwrap()
    };
    let surface = FlexibleSurface::fit(&maturities.iter().map(expiry).collect::<Vec<_>>()).unwrap();
    let forward = |pair: &[f64]| {
        let [near, far] = [pair[0], pair[1]].map(|maturity| surface.smile(maturity).unwrap());
        forward_variance([&near, &far]).unwrap().vol()
    };
    let forwards: Vec<f64> = maturities.windows(2).map(forward).collect();
    // The rounding alone moves the last of them by up to 1.2 points.
    forwards.windows(3).for_each(|three| assert_near(three[1], 0.5 * (three[0] + three[2]), 0.024));
}

#[test]
fn a_kink_among_eight_strikes_does_not_turn_svis_wing() {
    let vols = [0.35, 0.343, 0.336, 0.33, 0.334, 0.322, 0.321, 0.32];
    let points = (16..).zip(vols).map(|(step, vol)| SmilePoint { k: (0.05 * f64::from(step)).ln(), vol });
    let svi = Svi::fit(&SmileQuotes::from_vols(2.0, points).unwrap()).unwrap();
    assert!((0.33..0.38).contains(&variance_swap(&svi).unwrap().vol()));
}

#[test]
fn a_tilt_of_one_gives_about_the_ends_of_the_range() {
    let chain = chain(&ssvi(0.18, -0.7, 1.2), 0.25);
    let fit = |tilt| MarketSurface::flexible(&chain, &with_wing(PutWing::Tilted(tilt))).unwrap();
    let [low, own, high] = [-1.0, 0.0, 1.0].map(|tilt| swap(&fit(tilt), 1.0).powi(2));
    let [below, above] = fit(0.0).variance_swap_margins(1.0).unwrap();
    assert_near((own - low) / below, 1.0, 0.2);
    assert_near((high - own) / above, 1.0, 0.2);
}

#[test]
fn a_brokers_swaps_are_matched_with_every_option_still_inside() {
    let chain = chain(&ssvi(0.18, -0.7, 1.2), 0.25);
    let swaps = [(0.5, 0.205), (0.8, 0.215), (2.0, 0.225)].map(|(maturity, vol)| VariancePoint { maturity, vol });
    let settings = with_wing(PutWing::Matched(swaps.into()));
    let surface = MarketSurface::flexible(&chain, &settings).unwrap();
    swaps.iter().for_each(|quote| assert_near(swap(&surface, quote.maturity), quote.vol, 1e-4));
    for SmileQuotes { maturity, quotes } in &chain {
        let smile = surface.smile(*maturity).unwrap();
        assert!(quotes.iter().all(|quote| (quote.bid..=quote.ask).contains(&smile.otm_price(quote.k))));
    }
    assert!(MarketSurface::ssvi(&chain, &settings).is_err());
    let too_long = with_wing(PutWing::Matched(vec![VariancePoint { maturity: 3.0, vol: 0.2 }]));
    assert!(MarketSurface::flexible(&chain, &too_long).unwrap_err().to_string().contains("last expiry"));
}

#[test]
fn every_family_follows_the_clock_without_arbitrage() {
    let day = |n: u32| ClockStretch { end: f64::from(n + 1) * DAY, rate: if n % 7 < 2 { 0.135 } else { 1.346 } };
    let mut settings = MarketSettings::default();
    settings.clock = Clock::new((0..35).map(day)).unwrap();
    let clock = settings.clock.clone();
    let listed = [7.0 * DAY, 14.0 * DAY, 28.0 * DAY];
    let truth = ssvi(0.2, -0.5, 0.8);
    let chain = listed.map(|maturity| quotes(&truth.smile(maturity).unwrap(), 0.002));
    for family in FAMILIES {
        let surface = family(&chain, &settings).unwrap();
        assert_eq!(surface.maturities(), listed);
        let smiles: Vec<_> = (1..35).map(|days| surface.smile(f64::from(days) * DAY).unwrap()).collect();
        for smile in &smiles[2..] {
            assert_near(smile.total_variance(0.0) / (0.04 * clock.variance_time(smile.maturity())), 1.0, 0.06);
            check_butterflies(smile).unwrap();
        }
        check_calendars(&smiles).unwrap();
        let [sunday, monday] = [8.9, 9.1].map(|days| surface.local_variances(days * DAY, &[0.0]).unwrap()[0]);
        assert_near(sunday / monday, 0.1, 0.005);
    }
}

fn wild() -> impl Strategy<Value = f64> {
    let extremes = [f64::NAN, f64::INFINITY, 0.0, -1.0, -10.0, 1e-9, 1e-4, 9.9, 99.0, 1e4, 1e300];
    prop_oneof![1 => prop::sample::select(extremes.to_vec()), 3 => 0.01..0.9]
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn any_settings_give_finite_margins_or_an_error(
        [first, second, k, vol, end, rate, by, time] in prop::array::uniform8(wild()),
        (family, wing) in (0..3_usize, 0..3_usize),
    ) {
        let points = [SmilePoint { k: -k, vol }, SmilePoint { k: 0.0, vol: 0.3 }, SmilePoint { k, vol: 0.25 }];
        let chain: Vec<_> = [first, second].into_iter().flat_map(|maturity| SmileQuotes::from_vols(maturity, points)).collect();
        let wings = [PutWing::Fitted, PutWing::Tilted(by), PutWing::Matched(vec![VariancePoint { maturity: first, vol: by }])];
        let mut settings = with_wing(wings[wing].clone());
        (settings.clock, settings.threads) = (Clock::new([ClockStretch { end, rate }]).unwrap_or_default(), 2);
        let Ok(surface) = FAMILIES[family](&chain, &settings) else { return Ok(()) };
        if let Ok(margins) = surface.variance_swap_margins(time) {
            prop_assert!(margins.iter().all(|margin| margin.is_finite() && *margin >= 0.0), "{margins:?}");
        }
        if let Ok(variances) = surface.local_variances(time, &[-0.1]) {
            prop_assert!(variances[0].is_finite());
        }
    }
}
