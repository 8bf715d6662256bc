use volvol::bs::{Black, OptionKind};
use volvol::desk::{ExplainRequest, Explanation, Sticky};
use volvol::market::{Calendar, Closes};

use super::*;

const TOMORROW: Date = Date::constant(2025, 6, 4);
const NEXT_WEEK: Date = Date::constant(2025, 6, 10);
const CALL: &str = "kind = 'european'; option = 'call'; strike = 100; maturity = 2025-12-03; notional = 1000";
const BLACK_SCHOLES: &str = crate::BLACK_SCHOLES;

/// From two weeks before to a week after today, when the close is 100.
fn closes() -> Closes {
    let days = std::iter::successors(Some(Date::constant(2025, 5, 20)), |&day| Some(Calendar::UsExchange.next(day)));
    let level = |day: Date| 100.0 + 2.0 * (1.3 * TODAY.duration_until(day).as_hours() as f64 / 24.0).sin();
    Closes::new(days.take_while(|&day| day <= NEXT_WEEK).map(|day| (day, level(day)))).unwrap()
}

fn with_closes(day: Day) -> Market {
    let mut market = Day { spot: closes().get(day.date).unwrap(), ..day }.market();
    market.closes = Some(closes());
    market
}

fn try_explain(book: &Book, later: &Market, sticky: Sticky) -> Result<Explanation, volvol::Error> {
    let mut request = ExplainRequest::default();
    (request.settings, request.sticky) = (crate::request().settings, sticky);
    book.explain(later, &request)
}

#[track_caller]
fn explain(book: &Book, later: &Market, sticky: Sticky) -> Explanation {
    let explanation = try_explain(book, later, sticky).unwrap();
    assert_eq!(explanation.errors, []);
    for change in explanation.trades.iter().map(|trade| &trade.change).chain([&explanation.total]) {
        let sum = change.parts.named().map(|part| part.1).sum::<f64>() + change.unexplained;
        assert!((sum - change.pnl).abs() < 1e-6 && (change.to - change.from - change.pnl).abs() < 1e-6);
    }
    explanation
}

#[test]
fn a_change_in_one_thing_goes_to_its_own_cause() {
    let trades = [CALL, "kind = 'variance_swap'; strike = 0.2; maturity = 2025-12-03; vega_notional = 1000"];
    let book = book(&[], &trades, SKEWED.market());
    let moves = [
        ("vol_level", Day { level: 0.21, ..SKEWED }),
        ("skew", Day { slope: -0.14, ..SKEWED }),
        ("rates", Day { rate: 0.04, dividend: 0.02, ..SKEWED }),
    ];
    for (cause, day) in moves {
        let total = explain(&book, &day.market(), Sticky::Moneyness).total;
        let own = total.parts.named().find(|part| part.0 == cause).unwrap().1;
        // The formula's skew is centred on the spot and has a shape of its own, so some of it is level and wings.
        assert_near(own, total.pnl, if cause == "skew" { 0.6 } else { 0.01 });
        assert!(total.unexplained.abs() < 0.02 * total.pnl.abs() && total.parts.time.abs() < 1e-6 * total.pnl.abs());
    }
}

#[test]
fn the_spots_move_splits_into_blacks_delta_and_gamma() {
    let later = Day { spot: 101.0, ..SKEWED }.market();
    let parts = explain(&book(&[], &[CALL], SKEWED.market()), &later, Sticky::Strike).total.parts;
    let maturity = SKEWED.years(EXPIRIES[2]);
    let (growth, discount) = ((0.02 * maturity).exp(), (-0.03 * maturity).exp());
    let price = |spot: f64| {
        1000.0
            * Black { option: OptionKind::Call, forward: spot * growth, strike: 100.0, maturity, discount }
                .price(0.2)
                .unwrap()
    };
    assert_near(parts.spot, 0.5 * (price(101.0) - price(99.0)), 1e-3);
    assert_near(parts.realised_variance, 0.5 * (price(101.0) + price(99.0)) - price(100.0), 0.01);
    assert!((parts.vol_level + parts.skew + parts.wings).abs() < 1e-3 * parts.spot);
}

#[test]
fn a_trade_that_is_carried_through_a_week_is_the_one_that_is_read_then() {
    let trades = [
        CALL,
        "kind = 'forward'; strike = 100; maturity = 2025-09-03",
        "kind = 'forward_start'; option = 'put'; start = 2025-06-05; maturity = 2025-09-03; payout = 'return'",
        "kind = 'forward_start'; option = 'call'; start = 2025-07-03; maturity = 2025-09-03",
        "kind = 'variance_swap'; start = 2025-05-20; maturity = 2025-07-03",
        "kind = 'variance_swap'; start = 2025-06-03; maturity = 2025-07-03; sampling = 'weekly'",
        "kind = 'variance_swap'; start = 2025-06-06; maturity = 2025-07-03; sampling = 'continuous'",
        "kind = 'volatility_swap'; start = 2025-05-28; maturity = 2025-06-10",
        "kind = 'gamma_swap'; start = 2025-05-28; maturity = 2025-07-03",
        "kind = 'corridor_swap'; start = 2025-05-28; maturity = 2025-07-03; low = 99",
        "kind = 'cliquet'; start = 2025-05-22; maturity = 2025-07-03; period = '1w'; floor = -0.01; cap = 0.01",
        "kind = 'forward_volatility_agreement'; start = 2025-06-05; maturity = 2025-09-03; strike = 0.1",
    ];
    let later = || with_closes(Day { date: NEXT_WEEK, level: 0.22, ..SKEWED });
    let found = explain(&book(&[BLACK_SCHOLES], &trades, with_closes(SKEWED)), &later(), Sticky::Moneyness);
    for (trade, [price, error]) in found.trades.iter().zip(prices(&book(&[BLACK_SCHOLES], &trades, later()))) {
        assert!((trade.change.to - price).abs() <= 1e-4 * price.abs() + error, "{trade:?} against {price} ± {error}");
        assert_eq!(trade.change.parts.cash_paid, 0.0);
    }
}

#[test]
fn what_expires_or_pays_a_coupon_in_between_is_cash() {
    let trades = [
        "kind = 'european'; option = 'call'; strike = 100; maturity = 2025-06-04; notional = 10",
        "kind = 'european'; option = 'call'; strike = 100; maturity = 2025-06-04; notional = 10; payment_lag = 10",
        "kind = 'cliquet'; start = 2025-05-28; maturity = 2025-06-25; period = '1w'; coupon_period = '1w'; coupon = 0.1",
    ];
    let later = with_closes(Day { date: NEXT_WEEK, ..SKEWED });
    let found = explain(&book(&[BLACK_SCHOLES], &trades, with_closes(SKEWED)), &later, Sticky::Moneyness);
    let [paid, due, cliquet] = [0, 1, 2].map(|place| found.trades[place].change);
    let [start, end] = [Date::constant(2025, 5, 28), TOMORROW].map(|day| closes().get(day).unwrap());
    assert_near(paid.parts.cash_paid, -10.0 * (end - 100.0), 1e-12);
    assert_eq!((paid.to, due.parts.cash_paid), (0.0, 0.0));
    assert_near(due.to, 10.0 * (end - 100.0), 1e-3);
    assert_near(cliquet.parts.cash_paid, -(0.1 + end / start - 1.0), 1e-12);
}

#[test]
fn a_simulated_trade_is_explained_too() {
    let trades = ["kind = 'volatility_swap'; strike = 0.2; maturity = '3m'; vega_notional = 1000"];
    let later = Day { date: TOMORROW, spot: 98.0, level: 0.21, ..SKEWED }.market();
    let total = explain(&book(&[FEW_PARTICLES], &trades, SKEWED.market()), &later, Sticky::Moneyness).total;
    assert!(total.unexplained.abs() < 0.03 * total.pnl && total.std_error < 0.05 * total.pnl, "{total:?}");
    // A return of 2% among 63 adds 0.0016 to the variance, or about 0.4 points of vol.
    assert_near(total.parts.realised_variance, 400.0, 0.15);
}

#[test]
fn days_that_do_not_go_together_are_refused() {
    let trades = [CALL, "kind = 'variance_swap'; maturity = '3m'"];
    let (first, later) = (book(&[], &trades, SKEWED.market()), Day { date: NEXT_WEEK, ..SKEWED }.market());
    let no_closes = try_explain(&first, &later, Sticky::Moneyness).unwrap();
    assert_eq!(no_closes.trades.len(), 1);
    assert!(
        no_closes.errors[0].error.to_string().contains("the close of 2025-06-04 is missing; give a file of closes")
    );

    let backwards = try_explain(&book(&[], &trades, later), &SKEWED.market(), Sticky::Moneyness);
    assert!(backwards.unwrap_err().to_string().contains("the second must be"));
    let pinned = book(&["[market]\nspot = 100\n"], &trades, SKEWED.market());
    assert!(try_explain(&pinned, pinned.market(), Sticky::Moneyness).unwrap_err().to_string().contains("remove spot"));
}
