use proptest::prelude::*;
use vol_market::OptionKind::{Call, Put};
use vol_market::{Chain, ExpiryQuotes, Quote, ReadOptions, ZeroCurve};

use crate::fixture::*;
use crate::fuzz::seeded;

/// The fixture's expiry number `index`, each line changed by `stale` before its options are priced.
fn expiry(index: usize, stale: impl Fn(usize, Line) -> [Line; 2]) -> ExpiryQuotes {
    let lines: Vec<Line> = lines().into_iter().filter(|line| line.expiry == EXPIRIES[index]).collect();
    let quote = |(line, option): (Line, _)| {
        let price = line.price(option);
        Quote { strike: line.strike, option, bid: (price - 0.5).floor().max(0.0), ask: (price + 0.5).ceil() }
    };
    let quotes =
        lines.iter().enumerate().flat_map(|(index, &line)| stale(index, line).into_iter().zip([Call, Put]).map(quote));
    ExpiryQuotes::new(lines[0].maturity, quotes.collect())
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn stale_quotes_in_the_money_move_neither_forward_nor_rate(moves in prop::collection::vec(-0.05..0.05_f64, 49), offset in 0..3_usize) {
        let stale = |index: usize, line: Line| {
            let old = Line { forward: line.forward * (1.0 + moves[index]), ..line };
            if index % 3 != offset { [line; 2] } else if line.strike < line.forward { [old, line] } else { [line, old] }
        };
        let chain = Chain::new([0, 1, 2].map(|index| expiry(index, stale))).unwrap();
        for slice in chain.slices() {
            prop_assert!((slice.forward / (SPOT * ((RATE - YIELD) * slice.maturity).exp()) - 1.0).abs() < 1e-4);
            prop_assert!((chain.zero_curve().rate(slice.maturity) - RATE).abs() < 2e-3);
        }
    }
}

#[test]
fn a_short_expiry_borrows_its_rate() {
    let mut short = expiry(0, |_, line| [Line { maturity: 1.0 / 365.0, ..line }; 2]);
    short.quotes.retain(|quote| (4900.0..=5100.0).contains(&quote.strike));
    short.maturity = 1.0 / 365.0;
    let chain = Chain::new([short, expiry(2, |_, line| [line; 2])]).unwrap();
    assert!((chain.zero_curve().rate(1.0 / 365.0) - RATE).abs() < 2e-3);
}

#[test]
fn forwards_and_discounts_follow_the_carry_at_any_maturity() {
    let chain = read(&plain()).unwrap();
    for maturity in [0.0, 0.01, 0.09, 0.5, 3.0] {
        assert!((chain.forward(maturity) / (SPOT * ((RATE - YIELD) * maturity).exp()) - 1.0).abs() < 1e-4);
        assert!((chain.discount(maturity) - (-RATE * maturity).exp()).abs() < 1e-4);
    }
    let curve = ZeroCurve::flat(0.049).unwrap();
    let chain =
        Chain::read(plain().as_bytes(), &with!(ReadOptions::default(), zero_curve = Some(curve.clone()))).unwrap();
    assert_eq!(chain.slices()[2].discount, curve.discount(chain.slices()[2].maturity));
}

/// The fixture with a column of forwards that ignore `missed` of the yield.
fn with_forwards(missed: f64) -> String {
    wide("maturity,strike,forward,call_bid,call_ask,put_bid,put_ask", |line| {
        let forward = line.forward * (missed * line.maturity).exp();
        format!("{},{},{forward},{}", line.maturity, line.strike, line.both_markets())
    })
}

#[test]
fn a_vendors_forwards_give_way_to_parity_unless_they_are_asked_for() {
    assert!(read(&with_forwards(0.0)).unwrap().warnings().is_empty());
    let chain = read(&with_forwards(0.005)).unwrap();
    assert_is_the_market(&chain);
    assert!(warns(&chain, "+0.51% from") && warns(&chain, "parity's forwards are used"), "{:?}", chain.warnings());
    let named = with!(ReadOptions::default(), columns = vec!["forward=forward".parse().unwrap()]);
    let kept = Chain::read(with_forwards(0.005).as_bytes(), &named).unwrap();
    assert!(warns(&kept, "it is kept") && kept.slices()[2].forward > 1.005 * chain.slices()[2].forward);
}

#[test]
fn a_vendors_vols_are_held_against_the_prices() {
    let with_vols = |scale: f64| {
        read(&long("maturity,strike,type,bid,ask,iv", |line, option| {
            format!("{},{},{},{},{}", line.maturity, line.strike, letter(option), line.market(option), scale * line.vol)
        }))
    };
    assert!(with_vols(1.01).unwrap().warnings().is_empty());
    let chain = with_vols(1.2).unwrap();
    let [notice] = chain.notices() else { panic!("{:?}", chain.warnings()) };
    assert!(notice.code == "vols_against_vendor" && (notice.effect.unwrap() - 0.04).abs() < 0.004, "{notice:?}");
}

#[test]
fn an_unusual_rate_and_a_yield_that_moves_nothing_are_reported() {
    let mut hurried = expiry(2, |_, line| [line; 2]);
    hurried.maturity /= 3.0;
    assert!(warns(&Chain::new([hurried]).unwrap(), "outside the usual"));
    let options = with!(ReadOptions::default(), dividend_yield = Some(0.04));
    assert!(warns(&Chain::read(plain().as_bytes(), &options).unwrap(), "4.00% does not move them"));
}

#[test]
fn a_stale_spot_gives_way_to_the_forwards() {
    let chain = read(&cboe("March 15, 2024 at 4:15 PM EDT", "SPXW").replace("Last: 5000", "Last: 4930")).unwrap();
    assert!(warns(&chain, "4930") && (chain.spot() - SPOT).abs() < 0.2);
}
