//! Contracts as their term sheets define them, against sums worked out here.

use volvol::market::{Calendar, Closes, ClosesOptions, Date};

use super::*;

const SWAP: &str = "kind = 'variance_swap'; strike = 0.2; vega_notional = 100000";

fn day(text: &str) -> Date {
    text.parse().unwrap()
}

fn market_on(date: &str, more: &str) -> String {
    format!("[market]\ndate = {date}\nvol = 0.2\n{}\n", more.replace("; ", "\n"))
}

/// Closes that swing by 1% a day, so that each squared log return is the same.
fn swinging(calendar: Calendar, first: &str, last: &str) -> Vec<(Date, f64)> {
    calendar.business_days(day(first)..=day(last)).zip([100.0, 101.0].into_iter().cycle()).collect()
}

fn with_closes(closes: Closes, table: &str, trade: &str) -> Valuation {
    let mut market = Market::default();
    market.closes = Some(closes);
    Book::parse(&file(&[table], &[trade]), market).unwrap().value(&request()).unwrap()
}

fn codes(valuation: &Valuation) -> Vec<&str> {
    valuation.notices.iter().map(|notice| &*notice.code).collect()
}

#[track_caller]
fn assert_realised(valuation: &Valuation, returns: usize, divisor: usize) {
    let expected = (252.0 * returns as f64 / divisor as f64).sqrt() * 1.01_f64.ln();
    assert!((valuation.trades[0].value.fair_strike.unwrap() - expected).abs() < 1e-12, "{valuation:?}");
}

#[test]
fn a_swap_struck_at_its_quote_is_worth_nothing_on_any_dates_and_in_any_model() {
    let terms = [
        "maturity = 2026-01-16",
        "maturity = 2025-12-22",
        "start = 2026-04-02; maturity = 2026-04-06",
        "maturity = 2026-06-18; sampling = 'weekly'",
        "maturity = 2026-01-16; annualisation = 260",
        "maturity = 2026-01-16; settlement = 'am'",
    ];
    let trades = terms.map(|terms| format!("{SWAP}; {terms}"));
    for model in ["", BERGOMI, "[model]\nkind = 'lognormal'\nvol_of_vol = 1\n"] {
        let market = market_on("2025-12-19", "spot = 100; rate = 0.05");
        for trade in value(&[&market, model], &trades.each_ref().map(String::as_str), &request()).trades {
            assert!(trade.value.price.abs() < 1e-6, "{model}: {trade:?}");
        }
    }
}

#[test]
fn options_on_a_quoted_vol_count_trading_days_and_vanillas_calendar_days() {
    let call = "kind = 'european'; option = 'call'; strike = 100; maturity = 2025-12-22";
    let variance = "kind = 'variance_option'; option = 'call'; strike = 0; maturity = 2025-12-22";
    let trades = value(&[&market_on("2025-12-19", "spot = 100")], &[call, variance], &request()).trades;
    let by_calendar =
        100.0 * volvol::bs::Moneyness(0.0).price(volvol::bs::OptionKind::Call, 0.2 * (3.0_f64 / 365.0).sqrt());
    assert!((trades[0].value.price - by_calendar).abs() < 1e-12);
    assert!((trades[1].value.price - 0.04).abs() < 4.0 * trades[1].value.std_error + 1e-5);
}

#[test]
fn the_divisor_is_fixed_on_the_trade_date() {
    // The exchange shut on 2025-01-09 for a funeral, as it announced on 2024-12-30.
    let closes = || Closes::new(swinging(Calendar::UsExchange, "2024-12-20", "2025-03-21")).unwrap();
    let (market, trade) = (market_on("2025-03-21", ""), format!("{SWAP}; start = 2024-12-20; maturity = 2025-03-21"));
    assert_realised(&with_closes(closes(), &market, &trade), 60, 61);
    assert_realised(&with_closes(closes(), &market, &format!("{trade}; trade_date = 2025-01-02")), 60, 60);
    let at_inception = with_closes(closes(), &market_on("2024-12-20", ""), &trade);
    assert!(at_inception.trades[0].value.price.abs() < 1e-6);
}

#[test]
fn a_disrupted_day_has_no_return_and_stays_in_the_divisor() {
    let days = Calendar::UsExchange
        .business_days(day("2025-03-03")..=day("2025-03-31"))
        .filter(|&date| date != day("2025-03-12"));
    let closes = Closes::new(days.zip([100.0, 101.0].into_iter().cycle())).unwrap();
    let trade = format!("{SWAP}; start = 2025-03-03; maturity = 2025-03-31");
    let refused = with_closes(closes.clone(), &market_on("2025-03-31", ""), &trade);
    assert!(refused.errors[0].error.to_string().contains("list it as disrupted"));
    assert_realised(&with_closes(closes.clone(), &market_on("2025-03-31", "disrupted = [2025-03-12]"), &trade), 19, 20);
    assert_realised(&with_closes(closes, &market_on("2025-03-31", "holidays = [2025-03-12]"), &trade), 19, 19);
}

#[test]
fn closes_on_a_holiday_are_never_dropped_in_silence() {
    let closes = || Closes::new(swinging(Calendar::Eurex, "2025-06-20", "2025-12-19")).unwrap();
    let trade = format!("{SWAP}; start = 2025-06-20; maturity = 2025-12-19");
    let under = |keys: &str| with_closes(closes(), &market_on("2025-12-19", keys), &trade);
    let message = under("").errors[0].error.to_string();
    assert!(message.contains("2025-07-04") && message.contains("\"eurex\""), "{message}");
    assert_realised(&under("calendar = 'eurex'"), 130, 130);
    assert_eq!(codes(&under("calendar = 'us'"))[0], "closes_against_calendar");
}

#[test]
fn a_dividend_is_no_variance_unless_the_trade_says_so() {
    let row = |(date, close): (Date, f64)| {
        let before = date < day("2025-03-17");
        format!("{date},{:.4},{:.4}\n", if before { close } else { 0.97 * close }, 0.97 * close)
    };
    let rows: String = swinging(Calendar::UsExchange, "2025-03-03", "2025-03-31").into_iter().map(row).collect();
    let closes = Closes::read(format!("Date,Close,Adj Close\n{rows}").as_bytes(), &ClosesOptions::default()).unwrap();
    let (market, trade) = (market_on("2025-03-31", ""), format!("{SWAP}; start = 2025-03-03; maturity = 2025-03-31"));
    let strike = |trade: &str| with_closes(closes.clone(), &market, trade).trades[0].value.fair_strike.unwrap();
    assert!((strike(&trade) - 252_f64.sqrt() * 1.01_f64.ln()).abs() < 1e-6);
    let with_drop = 19.0 * 1.01_f64.ln().powi(2) + (0.97_f64 / 1.01).ln().powi(2);
    assert!((strike(&format!("{trade}; adjust_dividends = false")) - (with_drop * 252.0 / 20.0).sqrt()).abs() < 1e-9);
}

#[test]
fn a_payment_lag_discounts_to_the_day_of_payment_even_after_the_last_fixing() {
    let closes = || Closes::new(swinging(Calendar::UsExchange, "2025-03-03", "2025-03-31")).unwrap();
    let trade = format!("{SWAP}; start = 2025-03-03; maturity = 2025-03-28");
    let price_on = |date: &str, lag: u32| {
        with_closes(closes(), &market_on(date, "rate = 0.05"), &format!("{trade}; payment_lag = {lag}")).trades[0]
            .value
            .price
    };
    let days = |count: f64| (-0.05 * count / 365.0).exp();
    // Two business days after a Friday are four calendar days.
    assert!((price_on("2025-03-20", 2) / price_on("2025-03-20", 0) - days(4.0)).abs() < 1e-12);
    assert!((price_on("2025-03-31", 2) / price_on("2025-03-28", 0) - days(1.0)).abs() < 1e-12);
}

#[test]
fn an_option_expires_at_its_time_of_day_and_before_a_holiday() {
    let call = |maturity: &str| format!("kind = 'european'; option = 'call'; strike = 100; maturity = {maturity}");
    let trades = ["2027-06-18", "2027-06-17T09:30:00", "'2027-06-17T09:30'", "2027-06-17; settlement = 'am'"].map(call);
    let valuation =
        value(&[&market_on("2027-06-14", "spot = 100")], &trades.each_ref().map(String::as_str), &request());
    let days: Vec<f64> = valuation.trades.iter().map(|trade| 365.0 * trade.maturity).collect();
    let morning = 3.0 - 6.5 / 24.0;
    assert!(
        days.iter().zip([3.0, morning, morning, morning]).all(|(days, right)| (days - right).abs() < 1e-9),
        "{days:?}"
    );
    assert_eq!(codes(&valuation)[0], "expiry_on_holiday");
}

#[test]
fn vix_trades_settle_on_cboes_days() {
    let future = |keys: &str| format!("kind = 'vix_future'; {keys}");
    let market = market_on("2024-05-15", "");
    // Juneteenth fell on that Wednesday, so the June contract settled on the Tuesday.
    let trades =
        ["maturity = '2024-06'", "maturity = 'VXM24'", "maturity = 2024-06-18", "maturity = 2024-06-22"].map(future);
    let valuation = value(&[&market, HESTON], &trades.each_ref().map(String::as_str), &request());
    assert!(valuation.trades[..3].iter().all(|trade| (365.0 * trade.maturity - (34.0 - 6.5 / 24.0)).abs() < 1e-9));
    assert_eq!(valuation.notices.iter().filter(|notice| notice.code == "not_a_vix_expiry").count(), 1);

    let settled = try_value(&[&market, HESTON], &[&future("maturity = 2024-05-15")], &request()).unwrap();
    assert!(settled.errors[0].error.to_string().contains("settled at this morning's open"));
}

#[test]
fn options_on_a_quoted_future_keep_parity_with_it() {
    let trades = ["vix_option'; option = 'call", "vix_option'; option = 'put", "vix_future"]
        .map(|kind| format!("kind = '{kind}'; maturity = '2024-08'; strike = 16; future = 17.5"));
    let trades =
        value(&[&market_on("2024-05-15", ""), HESTON], &trades.each_ref().map(String::as_str), &request()).trades;
    let [call, put, future] = [0, 1, 2].map(|index| trades[index].value.price);
    assert!(future == 1.5 && (call - put - 1.5).abs() < 1e-8 && put > 0.1);
}

#[test]
fn a_percent_typed_for_a_vol_gets_the_first_warning() {
    for keys in ["strike = 9.5", "strike = 0.2; start = '-1m'; accrued_vol = 5"] {
        let valuation = value(&[MARKET], &[&format!("kind = 'variance_swap'; maturity = 1; {keys}")], &request());
        assert_eq!(codes(&valuation)[0], "suspect_unit");
    }
}
