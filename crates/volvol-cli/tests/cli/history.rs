use volvol::market::{Calendar, Date};

use crate::{items, number, run};

/// Closes that go up and down by turns, so that each column has exactly its vol.
fn closes(header: &str, calendar: Calendar, daily_vols: &[f64]) -> String {
    let days = calendar.business_days(Date::constant(2023, 1, 1)..=Date::constant(2024, 6, 30));
    let row = |(day, step): (Date, u32)| {
        daily_vols
            .iter()
            .fold(day.to_string(), |row, vol| format!("{row},{}", 20.0 * (vol * f64::from(step % 2)).exp()))
    };
    days.zip(0..).map(row).fold(format!("date,{header}\n"), |text, row| text + &row + "\n")
}

#[test]
fn realised_vol_is_annualised_by_the_calendar_of_the_dates() {
    for (calendar, days) in [(Calendar::UsExchange, 252.0_f64), (Calendar::EveryDay, 365.0)] {
        let history = run("history - --json", &closes("close", calendar, &[0.01])).json();
        let series = &history["series"][0];
        for vol in [&series["realised_vol"]["value"], &series["last_month"], &series["last_year"]] {
            assert!((number(vol) - 0.01 * days.sqrt()).abs() < 1e-12);
        }
        assert!(
            series["kind"] == "price"
                && number(&series["vol_of_vol"]["value"]) < 1e-6
                && items(&history["warnings"]).is_empty()
        );
    }
}

#[test]
fn generic_futures_give_the_envelopes_lambda() {
    let vols = [0.5, 1.5, 2.5_f64].map(|months| 0.05 * (-1.3 * months / 12.0).exp());
    let history = run("history - --json", &closes("VX1,VX2,VX3", Calendar::UsExchange, &vols)).json();
    assert!((number(&history["envelope"]["lambda"]) - 1.3).abs() < 1e-6);
    assert_eq!(history["series"][0]["vol_of_vol"], history["series"][0]["realised_vol"]);
}

#[test]
fn rolling_vols_cover_the_dates_asked_for() {
    let text = closes("close", Calendar::Weekdays, &[0.01]);
    let csv = run("history - --rolling --window 10 --from 2024-06-03 --to 2024-06-21 --csv", &text).succeeded().stdout;
    assert!(csv.lines().count() == 6 && csv.contains("close,2024-06-17,0.1587"), "{csv}");
    run("history - --from 2030-01-01", &text).refused("2024-06-28");
}

#[test]
fn a_split_is_pointed_out() {
    let run = run("history -", "date,close\n2024-03-13,400\n2024-03-14,404\n2024-03-15,101").succeeded();
    assert!(run.stderr.contains("-75% on 2024-03-15"), "{}", run.stderr);
}

#[test]
fn returns_over_several_days_are_annualised_by_their_spans() {
    let days: Vec<Date> =
        Calendar::UsExchange.business_days(Date::constant(2021, 1, 1)..=Date::constant(2024, 6, 30)).collect();
    let patterns: [fn(usize) -> bool; 3] = [|i| i % 2 == 0, |i| i % 5 == 0 || i % 5 == 3, |i| i % 5 == 0 || i > 500];
    for kept in patterns {
        let (mut text, mut close, mut sign, mut last) = (String::from("date,close\n"), 100.0, 1.0, 0);
        for index in (0..days.len()).filter(|&index| kept(index)) {
            close *= (sign * 0.2 * ((index - last) as f64 / 252.0).sqrt()).exp();
            (sign, last) = (-sign, index);
            text += &format!("{},{close}\n", days[index]);
        }
        let history = run("history - --json", &text).json();
        let series = &history["series"][0];
        for vol in [&series["realised_vol"]["value"], &series["last_month"], &series["last_year"]] {
            assert!((number(vol) - 0.2).abs() < 1e-9, "{series}");
        }
        assert_eq!(items(&history["warnings"]).len(), 1);
    }
}

#[test]
fn only_the_names_of_vols_make_a_vol() {
    let vols = "^VIX,VIX3M,VIXCLS,VXH24,UX1 Index,V2X,atm_vol";
    for (names, kind) in [(vols, "vol"), ("VXUS,VIXY,SVOL,VXX,UXI,SP500LOWVOL,Low Vol", "price")] {
        let history = run("history - --json", &closes(names, Calendar::UsExchange, &[0.01; 7])).json();
        assert!(items(&history["series"]).iter().all(|series| series["kind"] == kind), "{history}");
    }
}
