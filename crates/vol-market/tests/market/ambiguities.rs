//! What a file leaves open is an error that names a flag, and that flag settles it.

use jiff::civil::date;
use vol_market::OptionKind::{self, Call, Put};
use vol_market::{Chain, DateOrder, DecimalMark, Error, Locale, QuoteUnit, ReadOptions, Rejection};

use crate::fixture::*;

fn settled(text: &str, flag: &str, options: &ReadOptions) -> Chain {
    let error = read(text).unwrap_err();
    assert!(matches!(error, Error::Ambiguous { .. }) && error.to_string().contains(flag), "{error}");
    Chain::read(text.as_bytes(), options).unwrap()
}

pub(crate) fn mapped(columns: &[&str]) -> ReadOptions {
    with!(ReadOptions::default(), columns = columns.iter().map(|column| column.parse().unwrap()).collect())
}

#[test]
fn several_dates() {
    let text = plain() + &plain().replace("2024-03-15", "2024-03-14");
    let chain = settled(&text, "--date", &with!(ReadOptions::default(), date = Some(TODAY)));
    assert_is_the_market(&chain);
    assert_eq!(chain.counts().rejected[&Rejection::OtherDate], 2 * lines().len());
}

#[test]
fn several_tickers() {
    let of = |ticker: &str| plain().replace("date,", "ticker,date,").replace("\n2", &format!("\n{ticker},2"));
    let options = with!(ReadOptions::default(), symbol = Some("abc".into()));
    let chain = settled(&(of("ABC") + &of("XYZ")), "--symbol", &options);
    assert_is_the_market(&chain);
    assert_eq!(chain.symbol(), Some("ABC"));
}

#[test]
fn day_or_month_first() {
    let text = plain()
        .replace("2024-03-15", "01/03/2024")
        .replace("2024-04-12", "02/04/2024")
        .replace("2024-04-19", "09/04/2024")
        .replace("2025-03-21", "07/03/2025");
    let locale = with!(Locale::default(), date_order = Some(DateOrder::DayFirst));
    let chain = settled(&text, "--date-order", &with!(ReadOptions::default(), locale = locale));
    assert_eq!((chain.date(), chain.slices()[0].expiry), (Some(date(2024, 3, 1)), Some(date(2024, 4, 2))));
}

#[test]
fn decimal_mark_or_thousands_separator() {
    let text = "days;strike;call;put\n365;9.000;1.450;310\n365;10.000;850;660\n365;11.000;450;1.210";
    let locale = with!(Locale::default(), decimal = Some(DecimalMark::Comma));
    let chain = settled(text, "--decimal", &with!(ReadOptions::default(), locale = locale));
    assert!((chain.forward(1.0) - 10_200.0).abs() < 1e-6);
}

#[test]
fn calls_only() {
    let text: String = plain().lines().filter(|row| !row.contains(",P,")).map(|row| format!("{row}\n")).collect();
    let options = with!(ReadOptions::default(), spot = Some(SPOT), rate = vec![RATE], dividend_yield = Some(YIELD));
    let chain = settled(&text, "--spot", &options);
    assert_is_the_market(&chain);
    let (slice, line) = (&chain.slices()[2], lines()[100]);
    let (otm, put) = (slice.normalised(&slice.quotes[2]), line.price(Put) / slice.discount / slice.forward);
    assert!(warns(&chain, "calls only") && otm.bid < put && put < otm.ask);
}

/// The options of one side, with more columns.
fn one_side(option: OptionKind, headers: &str, cells: impl Fn(&Line) -> String) -> String {
    wide(&format!("date,expiry,type,strike,bid,ask,{headers}"), |line| {
        format!("{TODAY},{},{},{},{},{}", line.expiry, letter(option), line.strike, line.market(option), cells(line))
    })
}

#[test]
fn one_side_with_forwards_needs_a_rate() {
    for option in [Call, Put] {
        let text = one_side(option, "forward", |line| line.forward.to_string());
        let chain = settled(&text, "--rate", &with!(ReadOptions::default(), rate = vec![RATE]));
        assert_is_the_market(&chain);
        assert!(chain.warnings().is_empty(), "{:?}", chain.warnings());
    }
}

#[test]
fn a_column_of_yields_is_used_and_a_wrong_one_is_found_out() {
    for option in [Call, Put] {
        let at = |cell: f64| read(&one_side(option, "spot,rate,dividend_yield", |_| format!("{SPOT},{RATE},{cell}")));
        for chain in [YIELD, 100.0 * YIELD].map(|cell| at(cell).unwrap()) {
            assert_is_the_market(&chain);
            assert!(!warns(&chain, "intrinsic value"));
        }
        assert!(warns(&at(YIELD - option.sign() * 0.03).unwrap(), "intrinsic value"));
    }
    // Too low a forward shows only at strikes so low that the put is worth next to nothing.
    let with_deep_calls = |cell: f64| {
        let row = |step: u8| {
            let line = Line { strike: 400.0 * f64::from(step), ..lines()[100] };
            format!(
                "{TODAY},{},C,{},{},{SPOT},{RATE},{cell}
",
                line.expiry,
                line.strike,
                line.market(Call)
            )
        };
        let near = one_side(Call, "spot,rate,q", |_| format!("{SPOT},{RATE},{cell}"));
        read(&(near + &(1..=8).map(row).collect::<String>())).unwrap()
    };
    assert!(warns(&with_deep_calls(0.04), "intrinsic value") && !warns(&with_deep_calls(YIELD), "intrinsic value"));
}

#[test]
fn last_prices_outrank_vols_and_volumes_are_no_vols() {
    let file = |headers: &str, cells: &dyn Fn(&Line, OptionKind) -> String| {
        long(&format!("date,expiry,type,strike,forward,rate,{headers}"), |line, option| {
            let Line { expiry, strike, forward, .. } = line;
            format!("{TODAY},{expiry},{},{strike},{forward},{RATE},{}", letter(option), cells(line, option))
        })
    };
    let volume = |line: &Line, option: OptionKind| (line.strike * (7.3 + option.sign())) as u32 % 97 + 1;
    let filler = |line: &Line| if line.strike % 150.0 == 0.0 { 1e-5 } else { line.vol };
    for text in [
        file("last,vol", &|line, option| format!("{},{}", line.price(option), volume(line, option))),
        file("last,iv", &|line, option| format!("{},{}", line.price(option), filler(line))),
        // This close is the underlying's.
        file("close,iv", &|line, _| format!("{SPOT},{}", line.vol)),
    ] {
        assert_is_the_market(&read(&text).unwrap());
    }
    let volumes = file("zuletzt,vol", &|line, option| format!("{},{}", line.price(option), volume(line, option)));
    assert_is_the_market(&settled(&volumes, "--column", &mapped(&["last=zuletzt"])));
    let fillers = read(&file("iv", &|line, _| filler(line).to_string())).unwrap();
    assert!(fillers.slices().iter().flat_map(|slice| &slice.quotes).all(|quote| quote.strike % 150.0 != 0.0));
}

#[test]
fn unknown_headers_and_swapped_sides() {
    let text =
        wide("Laufzeit,Basis,a,b,c,d", |line| format!("{},{},{}", line.maturity, line.strike, line.both_markets()));
    let columns = ["maturity=laufzeit", "strike=Basis", "call_bid=a", "call_ask=4", "put_bid=c", "put_ask=d"];
    assert_is_the_market(&settled(&text, "--column", &mapped(&columns)));
    let swapped = text.replace("Laufzeit,Basis,a,b,c,d", "t,strike,put bid,put ask,call bid,call ask");
    assert_is_the_market(&settled(
        &swapped,
        "swapped",
        &mapped(&["call_bid=3", "call_ask=4", "put_bid=5", "put_ask=6"]),
    ));
}

#[test]
fn days_or_years() {
    let text = wide("T,strike,call,put", |line| {
        format!("{:.0},{},{},{}", 365.0 * line.maturity, line.strike, line.price(Call), line.price(Put))
    });
    assert_is_the_market(&settled(&text, "--column days", &mapped(&["days=T"])));
}

#[test]
fn vols_under_the_names_of_prices() {
    let text = long("t,strike,type,forward,bid,ask", |line, option| {
        format!("{},{},{},{},{vol},{vol}", line.maturity, line.strike, letter(option), line.forward, vol = line.vol)
    });
    let options = with!(ReadOptions::default(), unit = Some(QuoteUnit::Vol), rate = vec![RATE]);
    assert_is_the_market(&settled(&text, "--unit", &options));
}

#[test]
fn strikes_in_another_unit() {
    let text = wide("t,strike,call,put", |line| {
        format!("{},{},{},{}", line.maturity, 100.0 * line.strike, line.price(Call), line.price(Put))
    });
    assert_is_the_market(&settled(&text, "--strike-scale", &with!(ReadOptions::default(), strike_scale = Some(100.0))));
}

#[test]
fn headerless_files_take_their_maturities_from_the_options() {
    let lines = lines();
    let slices = || lines.chunk_by(|a, b| a.expiry == b.expiry);
    let file = |slice: &[Line]| {
        slice.iter().map(|line| format!("{},{}\n", line.strike, line.both_markets()).replace(',', "\t")).collect()
    };
    let files: Vec<String> = slices().map(file).collect();
    assert!(read(&files[0]).unwrap_err().to_string().contains("--minutes"));
    let options = with!(ReadOptions::default(), maturity = slices().map(|slice| slice[0].maturity).collect());
    assert_is_the_market(&Chain::read_parts(&files, &options).unwrap());
}

#[test]
fn a_percent_typed_for_a_rate_is_named() {
    let at = |rate| Chain::read(plain().as_bytes(), &with!(ReadOptions::default(), rate = vec![rate]));
    for rate in [-0.62, 5.0] {
        assert!(at(rate).unwrap_err().to_string().contains("not a percent"));
    }
    assert!(warns(&at(0.2).unwrap(), "rates are fractions") && at(RATE).unwrap().warnings().is_empty());
}

#[test]
fn what_is_no_chain_is_named() {
    for (text, words) in [
        ("", "empty"),
        ("strike,type,bid,ask", "no quotes"),
        ("PK\x03\x04", "workbook"),
        ("date,close\n2024-03-15,100\n2024-03-18,101", "option chain"),
        (&plain().replacen(",C,", ",\"C,", 1), "line 2 opens a quotation mark"),
        (&",1".repeat(3000), "columns"),
    ] {
        let message = read(text).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
}
