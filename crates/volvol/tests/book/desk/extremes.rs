//! Odd trades, shocks, requests and later days give finite numbers, or a reason for each that is missing.

use std::sync::LazyLock;

use proptest::prelude::*;
use proptest::sample::select;
use volvol::desk::{ExplainRequest, Sticky, Stress};
use volvol::market::{Calendar, Closes};
use volvol::mc::Shard;
use volvol::{Calibration, CalibrationOptions, ModelCache, ModelKind};

use super::*;
use crate::odd_input::{Changes, PRODUCTS, assert_finite, changed, changes, seeded};

const MODELS: [&str; 3] = [crate::BLACK_SCHOLES, crate::HESTON, "[model]\nkind = 'lognormal'\nvol_of_vol = 0.5\n"];
const STRESS: &str = "[[stress]]\nname = 'fall'\nspot = -0.1\nvol = [['1m', 0.1], ['1y', 0.05]]\nskew = 0.01\nvix = 1\n\
                      vix_vol = 0.1\nrate = 0.01\nsticky = 'strike'\n";
const PLAIN: [&str; 2] = [
    "kind = 'european'; option = 'put'; strike = 95; maturity = 2025-09-03; model = 'replication'",
    "kind = 'variance_swap'; strike = 0.2; maturity = 2025-09-03; model = 'replication'",
];
const ODD_NUMBERS: [f64; 10] = [f64::NAN, f64::INFINITY, -1e300, -1.0, -0.9, -0.0, 1e-300, 0.05, 1.0, 3.0];

static MARKET: LazyLock<Market> = LazyLock::new(|| SKEWED.market());

fn quick() -> RiskRequest {
    let mut request = request();
    request.settings = Settings::paths(1);
    request
}

/// The dates of the trades are moved to the chain's year.
fn odd_book(model: &str, trades: &[(&str, Changes)]) -> Book {
    let trade = |(keys, changes): &(&str, Changes)| {
        changed(&file(&[], &[&keys.replace("2024-06-03", "2025-05-20").replace("2024-", "2025-")]), changes)
    };
    Book::parse(&(model.to_owned() + &trades.iter().map(trade).collect::<String>()), MARKET.clone()).unwrap()
}

fn odd_trades() -> impl Strategy<Value = Vec<(&'static str, Changes)>> {
    prop::collection::vec((select(&PRODUCTS[..]), changes()), 24)
}

fn extreme(low: f64, high: f64) -> impl Strategy<Value = f64> {
    prop_oneof![Just(low), Just(high), Just(0.0), low..high]
}

fn sticky() -> impl Strategy<Value = Sticky> {
    select(vec![Sticky::Moneyness, Sticky::Strike])
}

prop_compose! {
    fn stress()(
        spot in extreme(-0.9, 3.0), vol in extreme(-1.0, 1.0), far in extreme(-1.0, 1.0), skew in extreme(-0.2, 0.2),
        vix in extreme(-100.0, 100.0), vix_vol in extreme(-2.0, 2.0), rate in extreme(-0.2, 0.2), sticky in sticky(),
    ) -> Stress {
        let mut stress = Stress::new("", spot, vol);
        stress.vol.push((2.0, far));
        (stress.skew, stress.vix, stress.vix_vol, stress.rate, stress.sticky) = (skew, vix, vix_vol, rate, sticky);
        stress
    }
}

prop_compose! {
    /// With the closes up to it.
    fn later_day()(
        days in select(vec![0, 1, 3, 20]), spot in select(vec![1.0, 60.0, 100.0, 250.0]), level in 0.09..1.5,
        slope in extreme(-0.12, 0.12), rate in extreme(-0.05, 0.3),
    ) -> (Day, Closes) {
        let dates: Vec<Date> = std::iter::successors(Some(TODAY), |&day| Some(Calendar::UsExchange.next(day))).take(days + 1).collect();
        let closes = dates.iter().map(|&date| (date, if date == TODAY { SKEWED.spot } else { spot }));
        (Day { date: dates[days], spot, anchor: spot, level, slope, rate, ..SKEWED }, Closes::new(closes).unwrap())
    }
}

#[track_caller]
fn assert_whole(risk: &BookRisk) {
    assert_finite((&risk.price, &risk.trades, &risk.total, &risk.expiries, &risk.ladder, &risk.stresses, &risk.hedge));
    let has_blank = risk.ladder.iter().chain(&risk.stresses).any(|value| value.pnl.is_none());
    assert_eq!(has_blank, risk.warnings.iter().any(|warning| warning.contains("left blank")));
}

#[test]
fn a_trade_whose_risk_overflows_is_left_out_of_the_hedge() {
    let (huge, mut request) = ("kind = 'forward'; strike = 1e300; maturity = '2m'", quick());
    request.hedge_legs = Some(3);
    let risk = book(&[crate::BLACK_SCHOLES], &[PLAIN[0], huge], MARKET.clone()).risk(&request).unwrap();
    assert_whole(&risk);
    assert_eq!((risk.trades.len(), risk.errors.len()), (1, 1));
}

proptest! {
    #![proptest_config(seeded(1))]

    #[test]
    fn any_stress_gives_a_number_or_a_reason(stresses in prop::collection::vec(stress(), 40)) {
        let mut market = Market::from_chain(FittedChain::fit(volvol::sample_chain()).unwrap());
        market.vix_chain = Some(FittedChain::fit(volvol::sample_vix_chain()).unwrap().into());
        let on_vix = "kind = 'vix_option'; option = 'call'; strike = 20; maturity = '2m'; model = 'replication'";
        let mut book = book(&[crate::BLACK_SCHOLES], &[&PLAIN[0].replace("95", "4800"), PLAIN[1], on_vix], market);
        stresses.into_iter().for_each(|stress| book.push_stress(stress));
        assert_whole(&risk(&book, &quick()));
    }
}

proptest! {
    #![proptest_config(seeded(3))]

    #[test]
    fn odd_trades_have_a_finite_risk_and_hedge_or_an_error(model in select(&MODELS[..]), trades in odd_trades(), struck: bool) {
        let mut request = quick();
        (request.spots, request.vols, request.struck, request.hedge_legs) = (vec![-0.9, 3.0], vec![-1.0], struck, Some(3));
        let risk = odd_book(model, &trades).risk(&request).unwrap();
        assert_whole(&risk);
        prop_assert_eq!(risk.trades.len() + risk.errors.len(), trades.len());
        let hedge = risk.hedge.unwrap();
        prop_assert_eq!(Book::parse(&hedge.to_toml(), MARKET.clone()).map_or(0, |book| book.trades().count()), hedge.legs.len());
    }
}

proptest! {
    #![proptest_config(seeded(8))]

    #[test]
    fn odd_trades_on_a_wild_day_have_causes_that_add_up_or_an_error(
        model in select(&MODELS[..]), trades in odd_trades(), (day, closes) in later_day(), sticky in sticky(),
    ) {
        let (mut later, mut request) = (day.market(), ExplainRequest::default());
        (later.closes, request.settings, request.sticky) = (Some(closes), Settings::paths(1), sticky);
        let found = odd_book(model, &trades).explain(&later, &request).unwrap();
        assert_finite((&found.trades, found.total));
        prop_assert_eq!(found.trades.len() + found.errors.len(), trades.len());
        for change in found.trades.iter().map(|trade| trade.change) {
            let parts = || change.parts.named().map(|part| part.1).chain([change.unexplained]);
            prop_assert!((parts().sum::<f64>() - change.pnl).abs() <= 1e-9 * parts().chain([change.from]).map(f64::abs).sum::<f64>());
        }
    }
}

proptest! {
    #![proptest_config(seeded(24))]

    #[test]
    fn an_odd_request_or_table_of_stress_is_met_or_refused_as_bad_input(
        is_in_file: bool, changes in changes(), spot in select(&ODD_NUMBERS[..]), vol in select(&ODD_NUMBERS[..]),
        legs in select(vec![0, 1, 40, usize::MAX]), index in 0..3_u32, count in select(vec![0, 1, u32::MAX]),
    ) {
        let (mut request, mut table) = (quick(), STRESS.to_owned());
        if is_in_file {
            table = changed(STRESS, &changes);
        } else {
            (request.spots, request.vols, request.hedge_legs) = (vec![spot], vec![vol], Some(legs));
        }
        let outcome = Book::parse(&file(&[crate::BLACK_SCHOLES, &table], &PLAIN), MARKET.clone()).and_then(|book| {
            let partials = Vec::from_iter(book.risk_shard(&request, Shard { index, count }));
            assert!(book.merge_risk(&request, &partials).is_err() || (index, count) == (1, 1));
            book.risk(&request)
        });
        match outcome {
            Ok(risk) => assert_whole(&risk),
            Err(error) => prop_assert!(error.is_bad_input(), "{error}"),
        }
    }

    #[test]
    fn a_cache_gives_what_a_fresh_fit_does_whatever_the_keys(changes in changes()) {
        static CACHE: LazyLock<ModelCache> = LazyLock::new(ModelCache::default);
        let mut options = CalibrationOptions::default();
        options.keys = changed("kappa = 2\nrho = -0.7\nfit_strikes = [0.9, 1.1]\nfit_weights = 'vega'", &changes);
        options.cache = CACHE.clone();
        let saved = |fit: Result<Calibration, volvol::Error>| fit.map(|fit| fit.to_toml());
        let fresh = saved(Calibration::with_keys(&MARKET, ModelKind::Heston, &options.keys));
        for _ in 0..2 {
            prop_assert_eq!(&saved(Calibration::with_options(&MARKET, ModelKind::Heston, &options)), &fresh);
        }
    }
}
