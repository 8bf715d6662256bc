//! Nothing is guessed in silence: an option is obeyed or refused, and a file is checked against itself.

use jiff::civil::{date, time};
use vol_bs::Moneyness;
use vol_market::OptionKind::{self, Call, Put};
use vol_market::{Calendar, Chain, Error, ReadOptions, Rejection, Settlement};

use crate::ambiguities::mapped;
use crate::fixture::*;

fn with(text: &str, options: ReadOptions) -> Result<Chain, Error> {
    Chain::read(text.as_bytes(), &options)
}

fn refusal(text: &str, options: ReadOptions) -> String {
    with(text, options).unwrap_err().to_string()
}

fn symbol(name: &str) -> ReadOptions {
    with!(ReadOptions::default(), symbol = Some(name.into()))
}

#[test]
fn a_symbol_filters_under_any_header() {
    let text = long("Name,date,expiry,type,strike,price", |line, option| {
        let row = |name, price| format!("{name},{TODAY},{},{},{},{price}", line.expiry, letter(option), line.strike);
        [row("XSP", line.price(option)), row("XEO", 2.0 * line.price(option))].join("\n")
    });
    assert_is_the_market(&with(&text, symbol("xsp")).unwrap());
    for options in [ReadOptions::default(), symbol("ABC")] {
        let message = refusal(&text, options);
        assert!(message.contains("--column symbol=") && message.contains("not read: \"Name\""), "{message}");
    }
}

/// Vols, and years that count calendar days over 252.
fn on_a_short_year() -> String {
    wide("date,expiry,days,time_to_expiry,strike,forward,df,iv", |line| {
        let (years, discount) = (line.days() / 252.0, (-RATE * line.maturity).exp());
        let vol = line.vol * (line.maturity / years).sqrt();
        format!("{TODAY},{},{},{years},{},{},{discount},{vol}", line.expiry, line.days(), line.strike, line.forward)
    })
}

#[test]
fn dates_beat_years_and_vols_keep_their_prices() {
    let chain = read(&on_a_short_year()).unwrap();
    assert_is_the_market(&chain);
    let notice = chain.notices().iter().find(|notice| notice.code == "times_disagree").unwrap();
    assert_eq!((notice.place.line, notice.figures["given"]), (Some(2), 28.0 / 252.0));
    // With no quote date, the expiries show the length of the file's year.
    let undated = on_a_short_year().replace("date,expiry,days", "x,expiry,y");
    let chain = read(&undated).unwrap();
    assert_is_the_market(&chain);
    assert_eq!(chain.date(), Some(TODAY));
}

#[test]
fn a_named_column_beats_the_dates() {
    let first = |columns| with(&on_a_short_year(), mapped(columns)).unwrap().slices()[0].maturity;
    assert_eq!(first(&["maturity=time_to_expiry"]), 28.0 / 252.0);
    assert_eq!(first(&["days=days"]), 28.0 / 365.0);
    assert_eq!(first(&["ignore=time_to_expiry"]), 28.0 / 365.0);
}

#[test]
fn a_quote_date_is_never_counted_back_to_a_sunday() {
    let text = wide("expiry,dte,strike,call,put", |line| {
        format!("{},{},{},{},{}", line.expiry, line.days() - 2.0, line.strike, line.price(Call), line.price(Put))
    });
    for options in [ReadOptions::default(), symbol("SPXW")] {
        let chain = with(&text, options).unwrap();
        assert!(chain.date().is_none() && warns(&chain, "Sunday 2024-03-17"));
    }
}

#[test]
fn an_option_that_the_file_contradicts_is_refused() {
    let by_years = wide("t,strike,call,put", |line| {
        format!("{},{},{},{}", line.maturity, line.strike, line.price(Call), line.price(Put))
    });
    let base = ReadOptions::default;
    for (text, options, words) in [
        (plain(), with!(base(), option = Some(Call)), "line 3 has the other"),
        (plain(), with!(base(), expiry = vec![EXPIRIES[0]]), "the file has its own"),
        (plain(), with!(base(), sheet = vec!["Data".into()]), "no workbook"),
        (plain(), with!(base(), sides = Some(["1".into(), "2".into()])), "--column option="),
        (by_years.clone(), with!(base(), maturity = vec![1.0]), "the file has its own"),
        (by_years.clone(), with!(base(), settlement = Some(Settlement::Open)), "no effect"),
        (by_years.clone(), with!(base(), time = Some(time(10, 0, 0, 0))), "no effect"),
        (by_years, mapped(&["bid=call"]), "a bid needs an ask"),
    ] {
        let message = refusal(&text, options);
        assert!(message.contains(words), "{message}");
    }
}

#[test]
fn coded_sides_are_shown_by_their_prices_or_named() {
    for [call, put] in [["1", "2"], ["2", "1"], ["0", "1"], ["K", "V"]] {
        let text = plain().replace(",C,", &format!(",{call},")).replace(",P,", &format!(",{put},"));
        let chain = read(&text).unwrap();
        assert_is_the_market(&chain);
        assert!(warns(&chain, &format!("\"{call}\" is read as a call")));
        assert_is_the_market(
            &with(&text, with!(ReadOptions::default(), sides = Some([call, put].map(String::from)))).unwrap(),
        );
    }
    // These two codes are both of calls.
    let calls = wide("t,strike,type,price", |line| {
        format!("{},{},{},{}", line.maturity, line.strike, line.strike % 100.0, line.price(Call))
    });
    assert!(refusal(&calls, ReadOptions::default()).contains("--sides"));
}

#[test]
fn last_prices_need_a_trade_on_the_day() {
    let file = |header: &str, fresh: &str, stale: &str| {
        long(&format!("date,expiry,type,strike,bid,ask,last,{header}"), |line, option| {
            let row =
                |strike, price, mark| format!("{TODAY},{},{},{strike},0,0,{price},{mark}", line.expiry, letter(option));
            [row(line.strike, line.price(option), fresh), row(line.strike + 25.0, 99.0, stale)].join("\n")
        })
    };
    for text in [
        file("volume", "3", "0"),
        file("Volume", "\"1,200\"", "-"),
        file("lastTradeDate", "2024-03-15 15:00", "2024-03-11 15:00"),
    ] {
        let chain = read(&text).unwrap();
        assert_is_the_market(&chain);
        assert!(chain.counts().rejected[&Rejection::Untraded] == 2 * lines().len() && has_notice(&chain, "no_asks"));
    }
    assert!(refusal(&file("volume", "0", "0"), ReadOptions::default()).contains("--column price="));
}

#[test]
fn whole_contracts_are_scaled() {
    let text = wide("t,strike,call,put", |line| {
        format!("{},{},{},{}", line.maturity, line.strike, 50.0 * line.price(Call), 50.0 * line.price(Put))
    });
    assert!(refusal(&text, ReadOptions::default()).contains("\"call\" as call_price"));
    assert_is_the_market(&with(&text, with!(ReadOptions::default(), price_scale = Some(50.0))).unwrap());
}

#[test]
fn roots_from_before_2010_are_one_class_and_adjusted_contracts_are_another() {
    let text = long("secid,date,exdate,cp_flag,strike_price,best_bid,best_offer,ss_flag,root", |line, option| {
        let root = ["SPX", "SXB", "SZP"][(line.strike / 500.0) as usize % 3];
        let row = |market, flag| {
            format!("108105,{TODAY},{},{},{},{market},{flag},{root}", line.expiry, letter(option), line.strike)
        };
        [row(line.market(option), 0), row("7.00,7.01".into(), 1)].join("\n")
    });
    let chain = read(&text).unwrap();
    assert_is_the_market(&chain);
    assert_eq!((chain.symbol(), chain.counts().rejected[&Rejection::OtherSymbol]), (Some("SPX"), 2 * lines().len()));
}

/// Options on a coin at a vol of 60% that settle on 4 June 2024, `hours` from now, with `cells` after each one's name.
fn coins(header: &str, root: &str, hours: f64, cells: impl Fn(f64) -> String) -> String {
    let row = |strike: u32, option: OptionKind| {
        let price = Moneyness((f64::from(strike) / 60_000.0).ln()).price(option, 0.6 * (hours / 8760.0).sqrt());
        format!("{root}-4JUN24-{strike}-{},{}\n", letter(option), cells(price))
    };
    (56..=64)
        .flat_map(|step| [Call, Put].map(|option| row(1000 * step, option)))
        .fold(format!("{header}\n"), |text, row| text + &row)
}

fn assert_is_at_60(chain: &Chain) {
    let slice = &chain.slices()[0];
    let otm = slice.normalised(&slice.quotes[4]);
    let vol = Moneyness(otm.k).implied_total_vol(otm.ask).unwrap() / slice.maturity.sqrt();
    assert!((vol - 0.6).abs() < 1e-3 && chain.calendar() == Calendar::EveryDay, "{vol}");
}

#[test]
fn midnight_is_a_moment_for_coins_and_optionsdx_keeps_new_york_time() {
    for (header, stamp) in [
        ("timestamp", "1717459200350"),
        ("timestamp", "1717459200000"),
        ("datetime", "2024-06-04 00:00:00"),
        ("date", "2024-06-04T00:00:00.5Z"),
        ("[QUOTE_READTIME]", "2024-06-03 20:00"),
    ] {
        println!("{stamp}");
        assert_is_at_60(
            &read(&coins(&format!("instrument_name,{header},price"), "BTC", 8.0, |price| format!("{stamp},{price}")))
                .unwrap(),
        );
    }
}

#[test]
fn each_class_of_coin_options_has_its_own_unit() {
    let file = |root, unit: f64| {
        coins("instrument_name,timestamp,price", root, 8.0, |price| format!("1717459201000,{}", unit * price))
    };
    let both = file("BTC", 1.0) + &file("BTC_USDC", 60_000.0);
    assert_is_at_60(&with(&both, symbol("BTC")).unwrap());
    assert_is_at_60(&with(&both, symbol("BTC_USDC")).unwrap());
    // Bybit prices in dollars under Deribit's names.
    assert_is_at_60(&read(&file("BTC", 60_000.0)).unwrap());
}

#[test]
fn a_missing_time_is_implied_by_the_vendors_vols_or_warned_of() {
    let dated = || with!(ReadOptions::default(), date = Some(date(2024, 6, 3)));
    let header = "Instrumento,Precio máx. de compra (Bid),Precio mín. de venta (Ask),IV Bid,IV Ask";
    let chain = with(&coins(header, "BTC", 12.5, |price| format!("{price},{price},59,61")), dated()).unwrap();
    assert_is_at_60(&chain);
    assert_eq!(chain.time(), Some(time(19, 30, 0, 0)));
    assert!(has_notice(
        &with(&coins("contract,price", "BTC", 12.5, |price| price.to_string()), dated()).unwrap(),
        "assumed_time"
    ));
    assert!(!has_notice(&read(&plain()).unwrap(), "assumed_time"));
}

#[test]
fn an_evening_stamp_holds_where_options_trade_overnight() {
    let moment = |name, stamp| {
        let chain = with(&plain().replace("date,", "timestamp,").replace("2024-03-15", stamp), symbol(name)).unwrap();
        chain.date().unwrap().to_datetime(chain.time().unwrap()).to_string()
    };
    assert_eq!(moment("SPXW", "2024-03-14 22:00"), "2024-03-14T22:00:00");
    assert_eq!(moment("SPXW", "2024-03-15T00:00:00Z"), "2024-03-14T20:00:00");
    // Nothing trades on a Friday night, and the Russell's options do not trade on any.
    assert_eq!(moment("SPXW", "2024-03-15 22:00"), "2024-03-15T16:15:00");
    assert_eq!(moment("RUTW", "2024-03-14 22:00"), "2024-03-14T16:15:00");
    assert_eq!(moment("RUTW", "2024-03-15T00:00:00Z"), "2024-03-15T16:15:00");
}

#[test]
fn columns_are_shown_for_any_file() {
    let role = |text: &str, header: &str| {
        let shown = Chain::show_columns(text.as_bytes(), &ReadOptions::default()).unwrap();
        let line =
            shown.lines().find(|line| line.contains(&format!("  \"{header}\""))).unwrap_or_else(|| panic!("{shown}"));
        line.rsplit("  ").next().unwrap().to_owned()
    };
    assert_eq!(role(&plain(), "type"), "option");
    assert_eq!(role(&crate::grids::grids()[0].1, "date"), "expiry");
    assert_eq!(role("Strike,Kauf,Verkauf\n100,1,2", "Strike"), "strike");
    assert_eq!(role("Strike,Kauf,Verkauf\n100,1,2", "Kauf"), "-");
    assert_eq!(role("Date,Open,Close\n2024-03-14,1,2\n2024-03-15,2,3", "Close"), "close");
    assert_eq!(role("Pillar;Rate\n1M;2.5\n1Y;2.1", "Pillar"), "maturity");
}
