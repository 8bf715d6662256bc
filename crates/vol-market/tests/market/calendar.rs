use jiff::civil::date;
use proptest::prelude::*;
use vol_market::{Calendar, CustomCalendar, Date, vix_settlement, vix_settlement_in_week};

#[test]
fn years_have_their_known_numbers_of_sessions() {
    for (year, sessions) in
        [(1968, 226), (2001, 248), (2008, 253), (2012, 250), (2018, 251), (2021, 252), (2022, 251), (2025, 250)]
    {
        assert_eq!(Calendar::UsExchange.count(date(year, 1, 1)..=date(year, 12, 31)), sessions, "{year}");
    }
    let leap_year = || date(2024, 1, 1)..=date(2024, 12, 31);
    assert_eq!((Calendar::Weekdays.count(leap_year()), Calendar::EveryDay.count(leap_year())), (262, 366));
}

#[test]
fn the_holidays_of_2027_are_observed_on_weekdays() {
    let closed = Calendar::Weekdays
        .business_days(date(2027, 1, 1)..=date(2027, 12, 31))
        .filter(|&day| !Calendar::UsExchange.is_business_day(day));
    let expected = [(1, 1), (1, 18), (2, 15), (3, 26), (5, 31), (6, 18), (7, 5), (9, 6), (11, 25), (12, 24)];
    assert_eq!(closed.map(|day| (day.month(), day.day())).collect::<Vec<_>>(), expected);
}

#[test]
fn steps_skip_closures_and_stop_at_the_ends_of_time() {
    let calendar = Calendar::UsExchange;
    assert_eq!(calendar.next(date(2001, 9, 10)), date(2001, 9, 17));
    assert_eq!(calendar.previous(date(2001, 9, 17)), date(2001, 9, 10));
    assert_eq!((calendar.next(Date::MAX), calendar.previous(Date::MIN)), (Date::MAX, Date::MIN));
    assert!(calendar.count(Date::MIN..=date(-9998, 1, 1)) > 240);
}

#[test]
fn markets_have_their_known_numbers_of_sessions_in_2024() {
    for (calendar, sessions) in [
        (Calendar::Eurex, 254),
        (Calendar::London, 254),
        (Calendar::Tokyo, 245),
        (Calendar::HongKong, 246),
        // 249, less three Saturdays and Diwali's evening.
        (Calendar::India, 245),
        (Calendar::Euronext, 256),
        (Calendar::Korea, 244),
        (Calendar::Shanghai, 242),
        (Calendar::Australia, 254),
        (Calendar::Toronto, 252),
        (Calendar::Swiss, 250),
    ] {
        assert_eq!(calendar.count(date(2024, 1, 1)..=date(2024, 12, 31)), sessions, "{calendar}");
    }
}

#[test]
fn closures_that_follow_no_rule_are_known() {
    for (calendar, day) in [
        (Calendar::London, date(2022, 9, 19)),
        (Calendar::Tokyo, date(2020, 10, 1)),
        (Calendar::HongKong, date(2023, 9, 1)),
        (Calendar::India, date(2024, 11, 20)),
        (Calendar::Korea, date(2025, 6, 3)),
    ] {
        assert!(!calendar.is_business_day(day) && Calendar::UsExchange.is_business_day(day), "{calendar}");
    }
}

#[test]
fn a_market_has_holidays_in_the_first_and_last_years_of_its_reach() {
    for calendar in Calendar::ALL.iter().filter(|calendar| calendar.hours().is_some()) {
        for day in [*calendar.reach().start(), *calendar.reach().end()] {
            let year = || day.first_of_year()..=day.last_of_year();
            assert!(calendar.count(year()) < Calendar::Weekdays.count(year()), "{calendar} in {day}");
        }
    }
}

#[test]
fn names_print_and_parse() {
    for &calendar in Calendar::ALL {
        assert_eq!(calendar.to_string().parse(), Ok(calendar));
    }
    assert_eq!(("Hong Kong".parse(), "NSE".parse()), (Ok(Calendar::HongKong), Ok(Calendar::India)));
    let message = "mars".parse::<Calendar>().unwrap_err().to_string();
    assert!(message.contains("\"mars\"") && message.contains("eurex"), "{message}");
}

#[test]
fn vix_contracts_settle_on_their_published_days() {
    let wednesdays = [(2020, 3, 18), (2023, 2, 15), (2023, 8, 16), (2023, 12, 20), (2024, 1, 17), (2024, 5, 22)];
    let before_good_friday = [(2008, 2, 19), (2014, 3, 18), (2019, 3, 19), (2022, 3, 15), (2025, 3, 18)];
    let for_juneteenth = [(2024, 6, 18), (2026, 5, 19)];
    for &(year, month, day) in wednesdays.iter().chain(&before_good_friday).chain(&for_juneteenth) {
        assert_eq!(vix_settlement(year, month), Some(date(year, month, day)));
    }
    assert_eq!((vix_settlement(2024, 13), vix_settlement(9999, 12)), (None, None));
    assert_eq!(vix_settlement_in_week(date(2024, 12, 29)), date(2024, 12, 24));
}

proptest! {
    #[test]
    fn steps_land_on_open_days_at_any_date(
        base in proptest::sample::select(Calendar::ALL),
        year in prop_oneof![2000..2045_i16, -9998..9999_i16],
        month in 1..=12_i8,
        closed in proptest::collection::vec(1..=28_i8, 0..30),
    ) {
        let holidays = closed.iter().map(|&day| date(year, month, day));
        let (calendar, day) = (CustomCalendar::new(base, holidays.clone()), date(year, month, 15));
        let (before, after) = (calendar.previous(day), calendar.next(day));
        prop_assert_eq!(calendar.count(before..=after), 2 + usize::from(calendar.is_business_day(day)));
        prop_assert!(holidays.clone().all(|day| !calendar.is_business_day(day)));
        prop_assert_eq!(CustomCalendar::from(base).on_or_before(day), base.on_or_before(day));
        let settlement = vix_settlement(year, month).unwrap();
        prop_assert!(Calendar::UsExchange.is_business_day(settlement) && settlement.month() == month);
    }
}
