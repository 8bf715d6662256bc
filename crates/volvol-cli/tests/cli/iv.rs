//! `volvol iv`.

use super::*;

const TWO_BAD: &str = "strike,maturity,type,price\n80,1,call,15\n85,1,call,105\n100,1,call,7.9656\n120,0,call,1\n";

#[test]
fn each_form_gives_the_vol_or_the_bound_with_the_line() {
    let with = |flag: &str| run(&format!("iv - --spot 100 --rate 0 {flag}"), TWO_BAD);
    let document = with("--json").json();
    let quotes = items(&document["quotes"]);
    let reasons: Vec<_> = quotes.iter().map(|quote| (number(&quote["line"]), quote["reason"].as_str())).collect();
    assert_eq!(
        reasons,
        [(2.0, Some("below_intrinsic")), (3.0, Some("above_maximum")), (4.0, None), (5.0, Some("expired"))]
    );
    assert!(quotes[0]["vol"].is_null() && quotes[0]["side"] == "call" && number(&quotes[0]["bound"]) == 20.0);
    assert!((number(&quotes[2]["vol"]) - 0.2).abs() < 1e-5);
    assert_eq!(document["notices"][0]["code"], "forwards_from_spot");

    let csv = with("--csv").succeeded().stdout;
    assert!(
        csv.starts_with("line,strike,side,vol,reason,") && csv.contains("\n3,85,call,,above_maximum,100,"),
        "{csv}"
    );
    let table = with("").succeeded().stdout;
    assert!(table.contains("below the intrinsic value of 20.00") && table.contains("20.00%"), "{table}");
}

#[test]
fn one_american_quote_takes_its_dividends() {
    // QuantLib's finite differences give this price at a vol of 20%.
    let quote = "strike,days,type,price\n92,365,call,9.53448\n";
    let flags = format!("iv - --json --spot 100 --rate 1% --exercise american --dividends {}=5", 2.0 / 365.0);
    let document = run(&flags, quote).json();
    assert!(document["exercise"] == "american" && (number(&document["quotes"][0]["vol"]) - 0.2).abs() < 1e-4);
    run("iv - --rate 1%", quote).refused("--spot");
    run("iv - --spot 100 --rate 1% --dividends soon", quote).refused("YYYY-MM-DD=AMOUNT");
}
