use vol_bs::Black;
use vol_market::OptionKind::{Call, Put};
use vol_market::{Chain, Error, ExpiryQuotes, Quote};

use crate::fixture::*;

fn flat(days: f64, vol: f64, strikes: impl Iterator<Item = f64>) -> ExpiryQuotes {
    let maturity = days / 365.0;
    let quote = |strike, option| {
        let price =
            Black { option, forward: 1003.0, strike, maturity, discount: (-0.1 * maturity).exp() }.price(vol).unwrap();
        Quote { strike, option, bid: price, ask: price }
    };
    let quotes = strikes.flat_map(|strike| [quote(strike, Call), quote(strike, Put)]).collect();
    ExpiryQuotes::new(maturity, quotes)
}

#[test]
fn flat_smiles_give_their_interpolated_variance() {
    let strikes = || (1200..3200).map(|step| 0.5 * f64::from(step));
    let chain =
        Chain::new([flat(10.0, 0.5, strikes()), flat(25.0, 0.2, strikes()), flat(32.0, 0.25, strikes())]).unwrap();
    let exact = 100.0 * ((2.0 / 7.0 * 25.0 * 0.04 + 5.0 / 7.0 * 32.0 * 0.0625) / 30.0_f64).sqrt();
    assert!((chain.vix().unwrap().value - exact).abs() < 1e-3 && chain.vix().unwrap().warnings.is_empty());
}

#[test]
fn only_two_zero_bids_in_a_row_end_the_strip() {
    let puts = [(80.0, 0.02), (90.0, 0.4), (100.0, 2.0)].map(|(strike, bid)| (strike, Put, bid));
    let bids = [3.0, 0.5, 0.06, 0.0, 0.04, 0.0, 0.02, 0.0, 0.0, 0.01];
    let calls = bids.into_iter().zip(0..).map(|(bid, step)| (100.0 + 5.0 * f64::from(step), Call, bid));
    // The last zero bid has no ask either, and still counts.
    let quote =
        |(strike, option, bid)| Quote { strike, option, bid, ask: if strike == 140.0 { 0.0 } else { bid + 0.02 } };
    let quotes = puts.into_iter().chain(calls).map(quote).collect();
    let chain = Chain::new([with!(ExpiryQuotes::new(30.0 / 365.0, quotes), discount = Some(1.0))]).unwrap();
    // Strike, spacing and mid of each option that the white paper's rule takes; the forward is 101.
    let strip = [
        (80.0, 10.0, 0.03),
        (90.0, 10.0, 0.41),
        (100.0, 7.5, 2.51),
        (105.0, 5.0, 0.51),
        (110.0, 7.5, 0.07),
        (120.0, 10.0, 0.05),
        (130.0, 10.0, 0.03),
    ];
    let sum: f64 = strip.iter().map(|(strike, spacing, mid)| spacing * mid / (strike * strike)).sum();
    let vix = chain.vix().unwrap();
    assert_eq!(vix.terms[0].strikes, strip.len());
    assert!((vix.value - 100.0 * ((2.0 * sum - 0.01 * 0.01) * 365.0 / 30.0).sqrt()).abs() < 1e-10);
}

#[test]
fn fridays_are_preferred_to_closer_expiries() {
    let wednesday = plain().replace("2025-03-21", "2024-04-17");
    let chain = read(&wednesday).unwrap();
    let expiries: Vec<_> = chain.vix().unwrap().terms.iter().map(|term| term.expiry).collect();
    assert_eq!(expiries, [Some(EXPIRIES[0]), Some(EXPIRIES[1])]);
}

#[test]
fn sixteen_strikes_near_the_money_give_no_index() {
    let strikes = || (193..209).map(|step| 5.0 * f64::from(step));
    let chain = Chain::new([flat(25.0, 0.2, strikes()), flat(32.0, 0.2, strikes())]).unwrap();
    assert!(matches!(chain.vix(), Err(Error::TooThin(cause)) if cause.contains("far too low")));
}

#[test]
fn distant_expiries_give_a_warning_or_no_index() {
    let expiry = |days| flat(days, 0.2, (100..400).map(|step| 5.0 * f64::from(step)));
    assert_eq!(Chain::new([expiry(17.0), expiry(45.0)]).unwrap().vix().unwrap().warnings.len(), 1);
    assert!(Chain::new([expiry(60.0), expiry(90.0)]).unwrap().vix().is_err());
}

#[test]
fn all_through_a_wednesday_the_near_term_is_the_one_of_30_days() {
    let expiries = |stamp: &str, rival: &str| {
        let text = plain().replace("2024-03-15", stamp).replace("2025-03-21", rival);
        read(&text).unwrap().vix().unwrap().terms.iter().map(|term| term.expiry.unwrap().day()).collect::<Vec<_>>()
    };
    assert_eq!(expiries("2024-03-19 15:00", "2024-04-26"), [12, 19]);
    assert_eq!(expiries("2024-03-13 10:00", "2024-04-05"), [12, 19]);
}
