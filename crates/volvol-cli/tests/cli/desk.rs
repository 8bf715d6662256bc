//! `risk` and `explain`: the names that scripts rely on, their tables, their files and their pages.

use super::*;

const BOOK: &str = r#"
[[trade]]
id = "<swap>"
kind = "variance_swap"
strike = 0.2
maturity = "1m"
vega_notional = 100000

[[stress]]
name = "crash"
spot = -0.2
vol = 0.2
"#;

/// With the book, and the first weeks of the sample's two days.
fn folder() -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    for name in ["chain", "next_chain"] {
        let whole = run(&format!("example {name}"), "").succeeded().stdout;
        let early = whole.lines().take_while(|line| !line.starts_with("Fri Aug"));
        std::fs::write(folder.path().join(name), early.collect::<Vec<_>>().join("\n")).unwrap();
    }
    std::fs::write(folder.path().join("book.toml"), BOOK).unwrap();
    folder
}

#[test]
fn risk_gives_its_json_its_page_and_a_hedge_that_can_be_priced() {
    let folder = folder();
    let run = |arguments: &str| run_in(folder.path(), arguments, "");
    let risk = run(
        "risk book.toml --chain chain --hedge-file hedge.toml --report risk.html --spots -10%,0 --vols 0,0.05 --json",
    )
    .json();
    let (trade, residual) = (&risk["trades"][0], &risk["hedge"]["residual"]);
    assert_eq!((trade["id"].as_str(), &trade["vega"]), (Some("<swap>"), &risk["total"]["vega"]));
    assert!(number(&trade["delta"]["model"]) < 0.0 && number(&trade["delta"]["sticky_strike"]) < 0.0);
    assert_eq!([&trade["delta"]["sticky_moneyness"], &trade["vix_delta"]].map(number), [0.0; 2]);
    assert!(number(&residual["vega"]).abs() < 0.15 * number(&trade["vega"]));
    assert_eq!(risk["stresses"][0]["name"], "crash");
    let cell = &items(&risk["ladder"])[3];
    assert!(cell["spot"] == 0.0 && cell["vol"] == 0.05 && number(&cell["pnl"]) > 5.0 * number(&trade["vega"]));

    let legs = run("price hedge.toml --chain chain --json").json();
    for (leg, priced) in
        items(&risk["hedge"]["legs"]).iter().zip(items(&legs["trades"])).filter(|pair| pair.0["kind"] == "european")
    {
        let unit = number(&priced["price"]) / number(&leg["quantity"]);
        assert!((number(&leg["bid"])..=number(&leg["ask"])).contains(&unit), "{leg} at {unit}");
    }
    let page = std::fs::read_to_string(folder.path().join("risk.html")).unwrap();
    assert!(page.matches("<svg").count() == 4 && page.contains("&lt;swap&gt;") && page.contains("crash"));
    run("risk book.toml --chain chain --hedge-file book.toml").refused("also reads or writes that file");
    run("risk book.toml --chain chain --spots -10").refused("-0.1 for a fall of 10%");
}

#[test]
fn each_table_of_risk_comes_as_csv() {
    let folder = folder();
    let csv = |flags: &str| {
        run_in(folder.path(), &format!("risk book.toml --chain chain --csv {flags}"), "").succeeded().stdout
    };
    for (flags, header, rows) in [
        ("--no-ladder", "id,price,delta_sticky_strike,", 2),
        ("--no-ladder --table vega", "id,expiry,maturity,deviations,strike,vega,std_error", 10),
        ("--table ladder --spots 0 --vols 0.01", "name,spot,vol,pnl,std_error,pnl_<swap>", 2),
        ("--no-ladder --table hedge --legs 1", "id,kind,option,expiry,", 2),
    ] {
        let text = csv(flags);
        assert!(text.starts_with(header) && text.lines().count() == 1 + rows, "{text}");
    }
}

#[test]
fn explain_gives_its_json_its_csv_and_its_page() {
    let folder = folder();
    let run =
        |flags: &str| run_in(folder.path(), &format!("explain book.toml --from chain --to next_chain {flags}"), "");
    let explanation = run("--json --report day.html").json();
    let (trade, total) = (&explanation["trades"][0], &explanation["total"]);
    let parts: f64 = trade["parts"].as_object().unwrap().values().map(number).sum();
    assert!((parts + number(&trade["unexplained"]) - number(&total["pnl"])).abs() < 1e-6);
    assert!(number(&trade["parts"]["realised_variance"]) > 0.0 && number(&trade["parts"]["time"]) < 0.0);
    assert!(std::fs::read_to_string(folder.path().join("day.html")).unwrap().contains("From the causes"));
    assert!(run("--csv").succeeded().stdout.starts_with("id,from,to,pnl,std_error,time,realised_variance,"));
    run("--date 2025-06-06").refused("give --from-date and --to-date");
}
