//! The vol of each quote, or the bound that it breaks.

use proptest::prelude::*;
use vol_market::{Chain, Dividend, ExDate, Exercise, NoVol, QuoteVols, ReadOptions, Rejection};

use crate::fixture::*;
use crate::fuzz::seeded;

fn at_spot(rate: f64) -> ReadOptions {
    with!(ReadOptions::default(), spot = Some(100.0), rate = vec![rate])
}

#[test]
fn every_quote_gives_the_vol_that_it_was_written_from() {
    let quotes =
        QuoteVols::read(&[plain()], &with!(ReadOptions::default(), time = "16:00".parse().ok())).unwrap().quotes;
    assert_eq!(quotes.len(), 2 * lines().len());
    for (index, quote) in quotes.iter().enumerate() {
        let line = lines()[index / 2];
        assert_eq!((quote.line, quote.strike, quote.expiry), (index + 2, line.strike, Some(line.expiry)));
        assert!(quote.vol.is_some() != quote.reason.is_some());
        assert!(quote.bid_vol.unwrap_or(0.0) < line.vol && line.vol < quote.ask_vol.unwrap(), "{quote:?}");
        assert!((line.strike / line.forward).ln().abs() > 0.05 || (quote.vol.unwrap() - line.vol).abs() < 1e-4);
    }
}

#[test]
fn one_quote_is_enough_in_either_style() {
    let file = "strike,maturity,type,price\n100,1,put,6.0903706\n";
    let vol = |exercise| {
        QuoteVols::read(&[file], &with!(at_spot(0.05), exercise = Some(exercise))).unwrap().quotes[0].clone()
    };
    let (american, european) = (vol(Exercise::American), vol(Exercise::European));
    assert!((american.vol.unwrap() - 0.2).abs() < 1e-6 && (american.premium.unwrap() - 0.516_845).abs() < 1e-4);
    assert!(european.vol.unwrap() > 0.21 && european.premium.is_none());
    let far = QuoteVols::read(&["strike,maturity,type,price\n300,1,call,1\n"], &at_spot(0.0)).unwrap();
    assert!(far.quotes[0].vol.is_some());
}

#[test]
fn each_bad_quote_has_its_line_and_its_reason() {
    let file = "strike,maturity,type,bid,ask\n80,1,call,15,15\n85,1,call,105,105\n90,1,call,13.5,13.7\n95,1,call,11,10\n\
                100,1,call,7.9,8\n105,1,call,5.8,6\n110,1,call,0,4.5\n115,1,call,0,0\n120,0,call,1,2\n";
    let quotes = QuoteVols::read(&[file], &at_spot(0.0)).unwrap().quotes;
    let faults: Vec<_> = quotes.iter().filter_map(|quote| Some((quote.line, quote.reason?, quote.bound))).collect();
    let expected = [
        (2, NoVol::BelowIntrinsic, Some(20.0)),
        (3, NoVol::AboveMaximum, Some(100.0)),
        (5, NoVol::Rejected(Rejection::Crossed), None),
        (8, NoVol::NoBid, None),
        (9, NoVol::Rejected(Rejection::NoAsk), None),
        (10, NoVol::Rejected(Rejection::Expired), None),
    ];
    assert_eq!(faults, expected);
    let chain = Chain::read(file.as_bytes(), &at_spot(0.0)).unwrap();
    assert!(warns(&chain, "on line 2, the 80 call (maturity 1.0000) at 15 is below the intrinsic value of 20"));
    assert!(warns(&chain, "on line 3, the 85 call (maturity 1.0000) at 105 is above the maximum of 100"));
}

/// Over all orders of magnitude, but mostly near `usual`.
fn around(usual: f64) -> impl Strategy<Value = f64> {
    prop_oneof![12 => -0.5..0.5, 3 => -8.0..8.0, 1 => -300.0..300.0].prop_map(move |power| usual * 10_f64.powf(power))
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn extreme_quotes_give_a_vol_or_a_reason(
        rows in prop::collection::vec((around(100.0), 0..3_usize, around(10.0), around(10.0)), 1..14),
        maturities in [around(0.1), around(1.0), around(5.0)], spot in prop::option::of(around(100.0)),
        rate in prop::option::of(-0.5..1.0), exercise in prop::option::of(Just(Exercise::American)),
        dividend in prop::option::weighted(0.2, (around(0.3), around(2.0))),
    ) {
        let row = |&(strike, expiry, call, put): &(f64, usize, f64, f64)| format!("{strike:e},{:e},{call:e},{put:e}\n", maturities[expiry]);
        let file = format!("strike,years,call_price,put_price\n{}", rows.iter().map(row).collect::<String>());
        let dividends = dividend.and_then(|(years, amount)| Dividend::new(ExDate::Years(years), amount).ok());
        let options = with!(
            ReadOptions::default(),
            spot = spot, rate = Vec::from_iter(rate), exercise = exercise, dividends = Vec::from_iter(dividends),
        );
        for quote in QuoteVols::read(&[&file], &options).map_or(Vec::new(), |found| found.quotes) {
            prop_assert!(quote.vol.is_some() != quote.reason.is_some());
            let figures = [quote.vol, quote.bid_vol, quote.ask_vol, quote.premium, quote.bound, quote.forward];
            prop_assert!(figures.iter().flatten().all(|figure| figure.is_finite() && *figure >= 0.0), "{quote:?}");
        }
        if let Ok(chain) = Chain::read(file.as_bytes(), &options) {
            assert_counts_add_up(&chain);
        }
    }
}
