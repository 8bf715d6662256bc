use jiff::civil::date;
use vol_market::{Calendar, Date};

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
