use volvol::market::Closes;

use super::*;

const TRADES: [&str; 2] = [
    "kind = 'european'; option = 'put'; strike = 95; maturity = 2025-09-03; notional = 1000",
    "kind = 'variance_swap'; start = 2025-06-02; strike = 0.2; maturity = 2025-09-03; vega_notional = 1000",
];

fn on(day: Day, tables: &str) -> Book {
    let mut market = day.market();
    market.closes = Some(Closes::new([(Date::constant(2025, 6, 2), 101.0), (TODAY, 100.0)]).unwrap());
    book(&[tables], &TRADES, market)
}

#[test]
fn the_ladder_and_a_named_stress_are_the_prices_on_the_moved_chain() {
    let named = "[[stress]]\nname = 'fall'\nspot = '-5%'\nvol = 0.03\nrate = 0.01\nsticky = 'strike'\n";
    let mut request = request();
    (request.spots, request.vols) = (vec![0.0, -0.1], vec![0.0, 0.1]);
    let (found, before) = (risk(&on(SKEWED, named), &request), prices(&on(SKEWED, "")));
    assert!(found.ladder[0].pnl.unwrap().abs() < 1e-6);
    assert_eq!((found.stresses[0].name.as_str(), found.ladder[3].spot, found.ladder[3].vol), ("fall", -0.1, 0.1));

    let ladder_day = Day { spot: 90.0, anchor: 90.0, level: 0.3, ..SKEWED };
    let named_day = Day { spot: 95.0, level: 0.23, rate: 0.04, ..SKEWED };
    for (value, day) in [(&found.ladder[3], ladder_day), (&found.stresses[0], named_day)] {
        for ((gain, after), before) in value.trades.iter().zip(prices(&on(day, ""))).zip(&before) {
            assert_near(gain.unwrap(), after[0] - before[0], 0.01);
        }
    }
}

#[test]
fn a_swap_that_starts_today_sees_a_fall_only_once_it_is_struck() {
    let swap = ["kind = 'variance_swap'; maturity = 2025-09-03; expected_returns = 63"];
    let (book, mut request) = (book(&[], &swap, SKEWED.market()), request());
    (request.spots, request.vols) = (vec![-0.2], vec![0.0]);
    let unstruck = risk(&book, &request);
    assert!(
        unstruck.ladder[0].pnl.unwrap().abs() < 1e-12 && unstruck.warnings.iter().any(|text| text.contains("--struck"))
    );
    assert_eq!(unstruck.total.value.gamma.sticky_moneyness, 0.0);
    request.struck = true;
    let first_return = 252.0 / 63.0 * 0.8_f64.ln().powi(2) * book.market().discount(SKEWED.years(EXPIRIES[1]));
    let struck = risk(&book, &request);
    assert_near(struck.ladder[0].pnl.unwrap(), first_return, 1e-6);
    let gamma = 2.0 * first_return / (SKEWED.spot * 0.8_f64.ln()).powi(2);
    assert_near(struck.total.value.gamma.sticky_moneyness, gamma, 1e-4);
}

#[test]
fn a_shock_out_of_range_is_refused_with_its_place_and_its_unit() {
    let text = file(&["[[stress]]\nspot = -20\n"], &TRADES[..1]);
    let error = Book::parse(&text, SKEWED.market()).unwrap_err().to_string();
    assert!(error.contains("[[stress]]: line 1") && error.contains("-0.1 for a fall of 10%"), "{error}");
    let mut request = request();
    request.vols = vec![5.0];
    assert!(on(SKEWED, "").risk(&request).unwrap_err().to_string().contains("the ladder"));
}

#[test]
fn more_prices_than_memory_may_hold_are_refused_before_any_work() {
    let (book, mut request) = (book(&[], &[TRADES[0]; 600], SKEWED.market()), request());
    (request.spots, request.vols) = (vec![0.0; 41], vec![0.0; 41]);
    assert!(book.risk(&request).unwrap_err().to_string().contains("split the book"));
}
