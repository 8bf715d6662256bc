use volvol::market::{Calendar, Closes, Date};

use super::*;

fn date(text: &str) -> Date {
    text.parse().unwrap()
}

/// A close for each business day of 2024, from a formula.
fn closes() -> Vec<(Date, f64)> {
    let days = Calendar::UsExchange.business_days(date("2024-01-02")..=date("2024-12-31"));
    days.zip(0..)
        .map(|(day, index)| (day, 100.0 + 6.0 * (0.09 * f64::from(index)).sin() + (2.3 * f64::from(index)).sin()))
        .collect()
}

fn on(today: &str, closes: Vec<(Date, f64)>, model: &str, trades: &[&str]) -> Valuation {
    let mut market = Market::default();
    (market.date, market.closes) = (Some(date(today)), Some(Closes::new(closes).unwrap()));
    Book::parse(&file(&["[market]\nrate = 0.03\nvol = 0.2\n", model], trades), market)
        .unwrap()
        .value(&request())
        .unwrap()
}

fn squares(from: &str, to: &str) -> (f64, f64) {
    let values: Vec<f64> =
        closes().into_iter().filter(|close| (date(from)..=date(to)).contains(&close.0)).map(|close| close.1).collect();
    (values.windows(2).map(|pair| (pair[1] / pair[0]).ln().powi(2)).sum(), values.len() as f64 - 1.0)
}

fn close(day: &str) -> f64 {
    closes().into_iter().find(|close| close.0 == date(day)).unwrap().1
}

#[test]
fn a_variance_swap_is_its_accrued_and_forward_parts() {
    let live = "kind = 'variance_swap'; start = 2024-01-19; maturity = 2024-12-20; strike = 0.2";
    let ((accrued, past), (_, all)) = (squares("2024-01-19", "2024-05-15"), squares("2024-01-19", "2024-12-20"));
    let typed = format!("{live}; accrued_variance = {}", 252.0 * accrued / past);
    for model in [BLACK_SCHOLES, HESTON, BERGOMI] {
        let trades =
            on("2024-05-15", closes(), model, &[live, "kind = 'variance_swap'; maturity = 2024-12-20", &typed]).trades;
        let forward = trades[1].value.fair_strike.unwrap().powi(2);
        let expected = (252.0 * accrued + (all - past) * forward) / all - 0.04;
        assert!((trades[0].value.price - (-0.03_f64 * 219.0 / 365.0).exp() * expected).abs() < 1e-10, "{model}");
        assert_agree(&trades[0].value, &trades[2].value, 1e-12);
    }
}

#[test]
fn at_maturity_every_trade_is_its_payoff() {
    let (sum, count) = squares("2024-03-15", "2024-06-14");
    let variance = 252.0 * sum / count;
    // The 15th of June is a Saturday, and the maturity comes first.
    let resets = ["2024-03-15", "2024-04-15", "2024-05-15", "2024-06-14"].map(close);
    let returns = [0, 1, 2].map(|index| resets[index + 1] / resets[index] - 1.0);
    let clamped = |floor: f64, cap: f64| returns.iter().map(|value| value.clamp(floor, cap)).sum::<f64>();
    let cases = [
        ("kind = 'variance_swap'; strike = 0.1", variance - 0.01),
        ("kind = 'volatility_swap'; strike = 0.1; cap = 0.15", variance.sqrt().min(0.15) - 0.1),
        ("kind = 'variance_option'; option = 'put'; strike = 0.4", 0.16 - variance),
        ("kind = 'volatility_option'; option = 'call'; strike = 0.1", variance.sqrt() - 0.1),
        ("kind = 'forward_start'; option = 'call'; strike = 0.8; payout = 'return'", resets[3] / resets[0] - 0.8),
        ("kind = 'reverse_cliquet'; period = '1m'; coupon = 0.5", 0.5 + clamped(-1.0, 0.0)),
        ("kind = 'napoleon'; period = '1m'; coupon = 0.2", 0.2 + returns.into_iter().fold(1.0, f64::min)),
        ("kind = 'accumulator'; period = '1m'; floor = -0.001; cap = 0.02", clamped(-0.001, 0.02)),
        ("kind = 'call_spread_cliquet'; period = '1m'", 0.15 + clamped(-0.05, 0.05)),
    ];
    for model in [BLACK_SCHOLES, HESTON, BERGOMI] {
        for (keys, payoff) in cases {
            let value =
                &on("2024-06-14", closes(), model, &[&format!("{keys}; start = 2024-03-15; maturity = 2024-06-14")])
                    .trades[0]
                    .value;
            assert!(
                (value.price - payoff).abs() < 1e-14 && value.std_error == 0.0,
                "{keys}: {value:?} against {payoff}"
            );
        }
    }
}

#[test]
fn a_cliquet_on_its_start_date_is_a_new_one_and_a_day_later_nearly() {
    let napoleon = "kind = 'napoleon'; period = '1m'; coupon = 0.08; maturity = '2y'";
    let dated = format!("{napoleon}; start = 2024-03-14");
    let first_day = on("2024-03-14", closes(), BERGOMI, &[napoleon, &dated]).trades;
    assert_eq!(first_day[0].value, first_day[1].value);

    let flat = closes().into_iter().map(|close| (close.0, 100.0)).collect();
    assert!(
        (on("2024-03-15", flat, BERGOMI, &[&dated]).trades[0].value.price / first_day[0].value.price - 1.0).abs()
            < 0.02
    );
}

#[test]
fn a_cliquet_in_mid_period_reads_the_same_past_from_closes_as_from_the_trade() {
    let dated = "kind = 'accumulator'; period = '1m'; floor = -0.03; cap = 0.03; start = 2024-03-15; maturity = '1y'";
    let (ended, open) =
        (close("2024-04-15") / close("2024-03-15") - 1.0, close("2024-05-01") / close("2024-04-15") - 1.0);
    let trades = on(
        "2024-05-01",
        closes(),
        BERGOMI,
        &[dated, &format!("{dated}; past_returns = [{ended}]; open_return = {open}")],
    )
    .trades;
    assert_eq!(trades[0].value, trades[1].value);
}

#[test]
fn a_missing_fixing_is_named() {
    let gap = closes().into_iter().filter(|close| close.0 != date("2024-02-07")).collect();
    let errors = on(
        "2024-05-15",
        gap,
        HESTON,
        &["id = 'gap'; kind = 'variance_swap'; start = 2024-01-19; maturity = 2024-12-20"],
    )
    .errors;
    assert!(errors[0].id == "gap" && errors[0].error.to_string().contains("2024-02-07"));
}

#[test]
fn a_dated_contract_keeps_its_terms_however_it_is_written_and_whenever_it_is_valued() {
    let swap = "kind = 'variance_swap'; start = 2024-03-14; maturity = '1m'";
    let sampling =
        |today, keys: &str| on(today, closes(), BLACK_SCHOLES, &[&format!("{swap}{keys}")]).trades.remove(0).sampling;
    for (today, keys) in [("2024-03-14", ""), ("2024-03-15", ""), ("2024-03-15", "; sampling = 252")] {
        assert_eq!(sampling(today, keys), sampling("2024-03-13", ""));
    }
    let errors =
        on("2024-03-20", closes(), BLACK_SCHOLES, &[&format!("{swap}; sampling = 'weekly'; past_returns = []")]).errors;
    assert!(errors[0].error.to_string().contains("open_return is missing"));

    // The 30th of March is a Saturday, and the reset of April is still on the 30th.
    let calls = "kind = 'cliquet'; period = '1m'; start = 2024-03-30; maturity = '2m'";
    let paid = close("2024-04-30") / close("2024-04-01") + close("2024-05-30") / close("2024-04-30") - 2.0;
    assert!((on("2024-05-30", closes(), BLACK_SCHOLES, &[calls]).trades[0].value.price - paid).abs() < 1e-14);
}

#[test]
fn delta_moves_todays_fixing_when_the_spot_stands_in_for_it() {
    let at = |spot: f64| {
        let mut market = Market::default();
        market.closes = Some(Closes::new(closes().into_iter().filter(|close| close.0 < date("2024-05-15"))).unwrap());
        (market.date, market.spot) = (Some(date("2024-05-15")), Some(spot));
        let mut request = request();
        request.greeks = volvol::GreekSet::FirstOrder;
        let text = file(&["market.vol = 0.2\n"], &["kind = 'variance_swap'; start = 2024-05-01; maturity = '1m'"]);
        Book::parse(&text, market).unwrap().value(&request).unwrap().trades.remove(0)
    };
    let by_repricing = (at(97.01).value.price - at(96.99).value.price) / 0.02;
    assert!((at(97.0).greeks.unwrap().delta.unwrap().value / by_repricing - 1.0).abs() < 1e-5);
}

#[test]
fn a_coupon_that_has_fixed_and_is_not_paid_yet_is_named() {
    let cliquet = "kind = 'napoleon'; coupon = 0.1; period = '1m'; coupon_period = '1m'; start = 2024-05-07; \
                   maturity = 2024-07-07; past_returns = [0.01]; open_return = 0";
    // It fixed on a Friday.
    for (today, lag, is_unpaid) in [("2024-06-10", 1, true), ("2024-06-11", 1, false), ("2024-06-10", 0, false)] {
        let (date, trade) = (format!("date = {today}\n"), format!("{cliquet}; payment_lag = {lag}"));
        let valuation = value(&[MARKET, &date, BLACK_SCHOLES], &[&trade], &request());
        assert_eq!(valuation.notices.iter().any(|notice| notice.code == "coupon_unpaid"), is_unpaid);
    }
}
