//! American chains become the European ones that they stand for.

use std::fmt::Write;

use jiff::ToSpan;
use proptest::prelude::*;
use vol_american::Expiry;
use vol_bs::Moneyness;
use vol_market::OptionKind::{Call, Put};
use vol_market::{Chain, Dividend, ExDate, Exercise, QuoteVols, ReadOptions, Slice};

use crate::fixture::{TODAY, assert_counts_add_up, plain, read, warns};
use crate::fuzz::seeded;

/// A spot of 100, a rate of 5%, no dividends and a vol of 25%, rounded to the cent.
const NO_DIVIDENDS: &str = include_str!("american.csv");
/// From QuantLib 1.44's `FdBlackScholesVanillaEngine`: a spot of 100, a rate of 4.5%, a borrow of 0.5%, a vol of 28%,
/// and 1.25 paid after 40 days and every 91 from then.
const CASH_DIVIDENDS: &str = include_str!("cash_dividends.csv");

fn with_dividends() -> ReadOptions {
    let dividend = |quarter: i32| Dividend::new(ExDate::Day(TODAY + (40 + 91 * quarter).days()), 1.25).unwrap();
    with!(ReadOptions::default(), date = Some(TODAY), dividends = (-1..9).map(dividend).collect())
}

/// Black's vols of the quotes within 1.5 standard deviations of the forward.
fn vols(slice: &Slice) -> Vec<f64> {
    let vol = |quote| {
        let otm = slice.normalised(quote);
        let total = Moneyness(otm.k).implied_total_vol(0.5 * (otm.bid + otm.ask))?;
        (otm.k.abs() < 1.5 * total && otm.bid > 0.0).then(|| total / slice.maturity.sqrt())
    };
    let vols: Vec<f64> = slice.quotes.iter().filter_map(vol).collect();
    assert!(vols.len() >= 3);
    vols
}

fn rate(slice: &Slice) -> f64 {
    -slice.discount.ln() / slice.maturity
}

#[test]
fn the_style_the_rate_and_the_vols_come_from_the_quotes_alone() {
    for symbol in [None, Some("XYZ".to_owned())] {
        let chain = Chain::read(NO_DIVIDENDS.as_bytes(), &with!(ReadOptions::default(), symbol = symbol)).unwrap();
        assert_counts_add_up(&chain);
        assert!(
            chain.exercise() == Exercise::American && chain.is_single_stock() && (chain.spot() - 100.0).abs() < 0.01
        );
        for slice in chain.slices() {
            assert!((rate(slice) - 0.05).abs() < 1e-3, "{}", rate(slice));
            assert!((slice.forward / (100.0 * (0.05 * slice.maturity).exp()) - 1.0).abs() < 3e-4, "{}", slice.forward);
            assert!(vols(slice).iter().all(|vol| (vol - 0.25).abs() < 5e-4), "{:?}", vols(slice));
        }
    }
}

#[test]
fn a_stated_style_is_obeyed_and_a_guessed_one_is_not() {
    let stated = with!(ReadOptions::default(), exercise = Some(Exercise::European));
    let chain = Chain::read(NO_DIVIDENDS.as_bytes(), &stated).unwrap();
    assert!(chain.exercise() == Exercise::European && rate(&chain.slices()[2]) < 0.0);
    let chain = Chain::read(plain().as_bytes(), &with!(ReadOptions::default(), symbol = Some("XYZ".into()))).unwrap();
    assert!(chain.exercise() == Exercise::European && !chain.is_single_stock());
}

#[test]
fn cash_dividends_give_back_quantlibs_market() {
    let options = with_dividends();
    let chain = Chain::read(CASH_DIVIDENDS.as_bytes(), &options).unwrap();
    assert!(chain.exercise() == Exercise::American && chain.dividends() == options.dividends);
    for slice in chain.slices() {
        let paid = (0..8).map(|quarter| f64::from(40 + 91 * quarter) / 365.0).filter(|&years| years < slice.maturity);
        let left = 100.0 - paid.map(|years| 1.25 * (-0.04 * years).exp()).sum::<f64>();
        assert!((slice.forward - left * (0.04 * slice.maturity).exp()).abs() < 0.01, "{}", slice.forward);
        assert!((rate(slice) - 0.045).abs() < 1e-3, "{}", rate(slice));
    }
    let quotes = QuoteVols::read(&[CASH_DIVIDENDS], &options).unwrap().quotes;
    let outer = quotes.iter().filter(|quote| (quote.side == Call) == (quote.strike > 100.0));
    let errors: Vec<f64> = outer.map(|quote| (quote.vol.unwrap() - 0.28).abs()).collect();
    assert!(errors.len() == 45 && errors.iter().all(|&error| error < 3e-4), "{errors:?}");
}

#[test]
fn dividends_that_were_not_given_are_asked_for() {
    let (chain, informed) =
        (read(CASH_DIVIDENDS).unwrap(), Chain::read(CASH_DIVIDENDS.as_bytes(), &with_dividends()).unwrap());
    assert!(chain.exercise() == Exercise::American && warns(&chain, "--dividends") && !warns(&informed, "--dividends"));
    let undated = with!(with_dividends(), date = None);
    assert!(Chain::read(CASH_DIVIDENDS.as_bytes(), &undated).unwrap_err().to_string().contains("--date"));
}

#[test]
fn puts_alone_show_their_style_and_their_vols() {
    let keep = |line: &str| [0, 1, 4, 5].map(|column| line.split(',').nth(column).unwrap()).join(",") + "\n";
    let puts: String = NO_DIVIDENDS.lines().map(keep).collect();
    let chain =
        Chain::read(puts.as_bytes(), &with!(ReadOptions::default(), spot = Some(100.0), rate = vec![0.05])).unwrap();
    assert!(chain.exercise() == Exercise::American && !warns(&chain, "is wrong"), "{:?}", chain.warnings());
    let near = chain.filtered(|slice, index| slice.quotes[index].strike <= 115.0).unwrap();
    assert!(near.slices().iter().flat_map(vols).all(|vol| (vol - 0.25).abs() < 1e-3));
}

/// A chain on a spot of 100 with a spread of 4 cents. Its vols fall by `skew` for each unit of log strike.
fn generated(rate: f64, dividend_yield: f64, vol: f64, skew: f64, days: &[u32]) -> String {
    let mut text = String::from("days,strike,call_bid,call_ask,put_bid,put_ask\n");
    for &days in days {
        let maturity = f64::from(days) / 365.0;
        let expiry = Expiry::new(100.0, maturity, rate, dividend_yield).unwrap();
        let mut pricer = expiry.pricer();
        for k in (-12..=12).map(|step| 0.2 * f64::from(step) * vol * maturity.sqrt()) {
            let strike = expiry.forward() * k.exp();
            let [call, put] = [Call, Put].map(|option| pricer.price(option, strike, vol * (-skew * k).exp()).unwrap());
            let sides =
                [call - 0.02, call + 0.02, put - 0.02, put + 0.02].map(|price| format!("{:.3}", price.max(0.0)));
            writeln!(text, "{days},{strike},{}", sides.join(",")).unwrap();
        }
    }
    text
}

proptest! {
    #![proptest_config(seeded(48))]

    #[test]
    fn any_carry_is_found_again(
        true_rate in -0.01..0.09_f64, dividend_yield in -0.01..0.15_f64, vol in 0.15..0.8_f64, skew in 0.0..0.3,
        days in prop::sample::select(vec![&[30, 182, 730][..], &[91, 365], &[365], &[7, 14, 60]]),
    ) {
        let options = with!(ReadOptions::default(), exercise = Some(Exercise::American), spot = (days.len() == 1).then_some(100.0));
        let chain = Chain::read(generated(true_rate, dividend_yield, vol, skew, days).as_bytes(), &options)?;
        prop_assert!(!warns(&chain, "do not settle"));
        for slice in chain.slices() {
            let forward = 100.0 * ((true_rate - dividend_yield) * slice.maturity).exp();
            prop_assert!((slice.forward / forward - 1.0).abs() < 3e-4, "{} {forward}", slice.forward);
            prop_assert!((rate(slice) - true_rate).abs() * slice.maturity < 1e-3, "{}", rate(slice));
        }
    }
}
