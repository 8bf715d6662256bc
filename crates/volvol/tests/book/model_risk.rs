//! Rough vol and jumps as a book's models, the reserve, and the bounds.

use volvol::{Calibration, ModelKind};

use super::on_chain::{on, sample};
use super::*;

const VARIANCE_CALL: &str =
    "kind = 'variance_option'; option = 'call'; strike = 0.2; maturity = 1; sampling = 'continuous'";
const PUT: &str = "kind = 'european'; option = 'put'; strike = 90; maturity = 0.5";

fn bates(intensity: f64) -> String {
    HESTON.replace("heston", "bates") + &format!("intensity = {intensity}\njump_mean = -0.1\njump_vol = 0.15\n")
}

fn compared() -> Request {
    let mut request = request();
    request.compare = true;
    request
}

#[test]
fn bates_with_no_jumps_is_heston_and_its_formulas_agree_with_its_paths() {
    let trades = [PUT, VARIANCE_CALL, "kind = 'variance_swap'; maturity = 1; sampling = 'monthly'"];
    let mut simulated = request();
    simulated.simulate = true;
    for (trade, on_paths) in trades.iter().zip(value(&[MARKET, &bates(0.5)], &trades, &simulated).trades) {
        assert_agree(&price(&bates(0.0), trade), &price(HESTON, trade), 1e-12);
        assert_agree(&price(&bates(0.5), trade), &on_paths.value, 2e-5);
    }
}

#[test]
fn rough_bergomi_gives_the_published_at_the_money_vol() {
    // McCrickerd and Pakkanen, table 2, whose simulated vols are good to about 0.1 points.
    let model = "[model]\nkind = 'rough_bergomi'\nhurst = 0.07\neta = 1.9\nrho = -0.9\nvol = 0.235\n";
    let call = "kind = 'european'; option = 'call'; strike = 1; maturity = 0.25";
    let rough = value(&["[market]\nspot = 1\n", model], &[call], &request()).trades.remove(0).value;
    let vol = volvol::bs::Moneyness(0.0).implied_total_vol(rough.price).unwrap() / 0.5;
    assert!((vol - 0.2061).abs() < 1e-3 + 4.0 * rough.std_error / 0.2, "{vol}");
}

#[test]
fn the_bounds_of_a_known_smile_are_the_published_ones_and_turn_with_the_side() {
    let trades = [VARIANCE_CALL, &format!("{VARIANCE_CALL}; side = 'short'")];
    let trades = value(&["[market]\nspot = 100\n", HESTON], &trades, &compared()).trades;
    let [long, short] = [0, 1].map(|index| trades[index].comparison.as_ref().unwrap().bounds.unwrap());
    assert!((long.low - 0.007).abs() < 3e-5 && (long.high - 0.02631).abs() < 3e-5, "{long:?}");
    assert_eq!((short.low, short.high), (-long.high, -long.low));
}

#[test]
fn the_reserve_is_small_for_what_replicates_and_inside_the_bounds_for_the_rest() {
    let continuous = "maturity = '3m'; sampling = 'continuous'";
    let trades = [
        "kind = 'variance_swap'; maturity = '3m'".to_owned(),
        format!("kind = 'volatility_swap'; {continuous}"),
        format!("kind = 'variance_option'; option = 'call'; strike = 0.2; {continuous}"),
    ];
    let trades = on(sample(), &[], &trades.each_ref().map(String::as_str), &compared()).trades;
    let reserve = |index: usize| trades[index].comparison.as_ref().unwrap().reserve.as_ref().unwrap();
    let strikes = |index: usize| {
        let strikes = || reserve(index).members.iter().filter_map(|member| member.fair_strike);
        strikes().fold(0.0, f64::max) - strikes().fold(1.0, f64::min)
    };
    assert!(reserve(0).members.len() >= 7 && strikes(0) < 0.002, "{:?}", reserve(0));
    for (index, trade) in trades.iter().enumerate().skip(1) {
        let (comparison, reserve) = (trade.comparison.as_ref().unwrap(), reserve(index));
        let bounds = comparison.bounds.unwrap();
        assert!([bounds.low, reserve.low, trade.value.price, reserve.high, bounds.high].is_sorted(), "{comparison:?}");
        assert!(reserve.high - reserve.low > 4.0 * trade.value.std_error && comparison.jumps.is_some());
    }
    // A fall's square is more than the log contract pays for it.
    assert!(trades[0].comparison.as_ref().unwrap().jumps.unwrap().value > 0.0);
}

#[test]
fn a_fit_follows_the_quotes_that_it_is_given() {
    let vols = |keys: &str| {
        let mut fits = Calibration::with_keys(&sample(), ModelKind::Heston, keys).unwrap().fits;
        fits.retain(|fit| fit.quantity == "at-the-money vol");
        fits
    };
    let (early, usual) =
        (vols("fit_expiries = ['1d', '3w']\nfit_quotes = 'all'\nfit_strikes = [0.93, 1.05]"), vols(""));
    assert!(early.iter().all(|fit| fit.is_target == (fit.maturity < 22.0 / 365.0)));
    let last_miss = |fits: &[volvol::Fit]| fits.last().map(|fit| (fit.model - fit.market).abs());
    assert!(last_miss(&early) > last_miss(&usual));
    let refused = Calibration::with_keys(&sample(), ModelKind::Heston, "fit_expiries = [20, 30]");
    assert!(refused.unwrap_err().to_string().contains("widen them"));
}

#[test]
fn a_spread_with_no_side_gives_the_prices_of_both() {
    let trades =
        ["kind = 'volatility_swap'; maturity = 0.25", "kind = 'variance_swap'; maturity = 1; model = 'black_scholes'"];
    let at = |spread: &str| value(&[MARKET, BERGOMI, spread], &trades, &request()).trades;
    let [both, bid, offer] =
        ["", ", side = 'bid'", ", side = 'offer'"].map(|side| at(&format!("spread = {{ vol_of_vol = 0.3{side} }}\n")));
    let sides = both[0].vol_of_vol_sides.as_ref().unwrap();
    assert_eq!([&sides.bid, &both[0].value, &sides.offer], [&bid[0].value, &at("")[0].value, &offer[0].value]);
    assert!(
        sides.bid.price > sides.offer.price && both[1].vol_of_vol_sides.is_none() && bid[0].vol_of_vol_sides.is_none()
    );
}
