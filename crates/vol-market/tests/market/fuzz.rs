//! Damaged files and extreme numbers give a sound result or an error. `PROPTEST_CASES` makes the run longer.

use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{Config, RngSeed};
use vol_market::{
    Chain, Closes, ClosesOptions, CurveOptions, ExpiryQuotes, OptionKind, Quote, QuoteUnit, ReadOptions, StrikeAxis,
    ZeroCurve,
};

use crate::brokers::brokers;
use crate::fixture::{TODAY, assert_counts_add_up, plain};
use crate::grids::grids;
use crate::layouts::vendors;
use crate::series::{CLOSES, CURVES};

pub(crate) fn seeded(cases: u32) -> Config {
    let cases = std::env::var("PROPTEST_CASES").ok().and_then(|cases| cases.parse().ok()).unwrap_or(cases);
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

const TOKENS: [&str; 38] = [
    "",
    ",",
    ";",
    "\n",
    "\"",
    " ",
    "-",
    ".",
    ":",
    "%",
    "(",
    "é",
    "０",
    "\0",
    "0",
    "-1",
    "1e308",
    "1e-308",
    "5e-324",
    "NaN",
    "99999999",
    "9999-12-31",
    "1800-01-01",
    "2024-03-15 25:61",
    "2024-03-15T10:00+9999",
    "1/2/03",
    "C",
    "strike",
    "Put Bid",
    "X991332C1",
    "B-1JAN25-NAN-P",
    "3m",
    "25DP",
    "ATM",
    "1e308%",
    "12 APR 24 (28)",
    "A|20240412|1e308WC",
    "[[]]",
];

/// Where to strike, how, and with what.
pub(crate) fn edits() -> impl Strategy<Value = Vec<(Index, u8, &'static str)>> {
    prop::collection::vec((any::<Index>(), 0..8_u8, select(&TOKENS[..])), 1..6)
}

pub(crate) fn damaged(text: &str, edits: &[(Index, u8, &str)]) -> Vec<u8> {
    let mut bytes = text.as_bytes().to_vec();
    for (place, how, token) in edits {
        // Half of the edits fall on the title and the header.
        let at = place.index(if how % 2 == 0 { bytes.len() } else { bytes.len().min(300) } + 1);
        let ends_cell = |byte: &u8| b",;\t\n".contains(byte);
        let start = bytes[..at].iter().rposition(ends_cell).map_or(0, |before| before + 1);
        let end = bytes[at..].iter().position(ends_cell).map_or(bytes.len(), |after| at + after);
        match how / 2 {
            0 => drop(bytes.splice(at..at, token.bytes())),
            1 => drop(bytes.splice(start..end, token.bytes())),
            2 if start < end => {
                let cell = String::from_utf8_lossy(&bytes[start..end]).into_owned();
                bytes = String::from_utf8_lossy(&bytes).replace(&cell, token).into_bytes();
                bytes.truncate(100_000);
            }
            _ => drop(bytes.drain(at..bytes.len().min(at + 1 + token.len().pow(4)))),
        }
    }
    bytes
}

fn extreme() -> impl Strategy<Value = f64> {
    let special = [f64::NAN, f64::INFINITY, f64::NEG_INFINITY, 0.0, -1.0, 5e-324, 1e-300, 1e-9, 1e300, f64::MAX];
    prop_oneof![1 => select(special.to_vec()), 3 => 0.0..1.0, 3 => 1.0..100.0]
}

pub(crate) fn assert_sound(chain: &Chain) {
    let is_positive = |value: f64| value > 0.0 && value.is_finite();
    assert_counts_add_up(chain);
    assert!(is_positive(chain.spot()) && chain.vix().map_or(true, |vix| is_positive(vix.value)));
    assert!(chain.slices().is_sorted_by_key(|slice| slice.maturity));
    for slice in chain.slices() {
        assert!(
            [slice.maturity, slice.forward, slice.discount, chain.forward(0.5 * slice.maturity)]
                .into_iter()
                .all(is_positive)
        );
        assert!(slice.quotes.windows(2).all(|pair| pair[0].strike < pair[1].strike));
        for otm in slice.quotes.iter().map(|quote| slice.normalised(quote)) {
            assert!(otm.k.is_finite() && 0.0 <= otm.bid && otm.bid <= otm.ask && is_positive(otm.ask), "{otm:?}");
        }
    }
}

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    fn damaged_chains(vendor in select([vendors(), brokers(), grids()].concat()), edits in edits(), dated: bool) {
        let options = with!(ReadOptions::default(), date = dated.then_some(TODAY));
        let bytes = damaged(&vendor.1, &edits);
        Chain::read(&bytes, &options).iter().for_each(assert_sound);
        if dated {
            prop_assert!(Chain::show_columns(&bytes, &options).map_or(true, |text| !text.contains('\0')));
        }
    }

    #[test]
    fn damaged_closes(text in select(&CLOSES[..]), edits in edits()) {
        for closes in Closes::read_all(&damaged(text, &edits), &ClosesOptions::default()).unwrap_or_default() {
            prop_assert!(closes.dates().is_sorted() && closes.values().iter().all(|close| *close > 0.0 && close.is_finite()));
        }
    }

    #[test]
    fn damaged_curves(text in select(&CURVES[..]), edits in edits()) {
        if let Ok(curve) = ZeroCurve::read(&damaged(text, &edits), &CurveOptions::default()) {
            prop_assert!([0.0, 1e-9, 1.5, 100.0].iter().all(|&maturity| curve.discount(maturity).is_normal()));
        }
    }

    #[test]
    fn extreme_options(values in prop::array::uniform6(prop::option::weighted(0.3, extreme())), strike_axis in prop::option::weighted(0.3, select(vec![StrikeAxis::Spot, StrikeAxis::Forward, StrikeAxis::Log, StrikeAxis::Delta])), text in select(vec![plain(), grids().remove(0).1, grids().remove(1).1]), unit in prop::option::of(select(vec![QuoteUnit::Vol, QuoteUnit::Coin]))) {
        let [spot, rate, dividend_yield, maturity, strike_scale, price_scale] = values;
        let (rate, maturity) = (Vec::from_iter(rate), Vec::from_iter(maturity));
        let options = with!(ReadOptions::default(), spot = spot, rate = rate, dividend_yield = dividend_yield,
            maturity = maturity, strike_scale = strike_scale, price_scale = price_scale, strike_axis = strike_axis, unit = unit);
        Chain::read(text.as_bytes(), &options).iter().for_each(assert_sound);
    }

    #[test]
    fn extreme_quotes(maturity in extreme(), carry in prop::array::uniform2(prop::option::of(extreme())), scale in extreme(), rows in prop::collection::vec((50.0..150.0, 0.0..30.0, 0.0..30.0), 0..9)) {
        let pair = |&(strike, call, put): &(f64, f64, f64)| {
            [(OptionKind::Call, call), (OptionKind::Put, put)].map(|(option, bid)| Quote { strike: scale * strike, option, bid: scale * bid, ask: scale * (bid + 1.0) })
        };
        let (quotes, [forward, discount]) = (rows.iter().flat_map(pair).collect(), carry);
        let forward = forward.map(|forward| forward * scale);
        Chain::new([with!(ExpiryQuotes::new(maturity, quotes), forward = forward, discount = discount)]).iter().for_each(assert_sound);
    }
}
