use jiff::civil::{date, time};
use vol_market::OptionKind::{Call, Put};
use vol_market::{Chain, Exercise, ReadOptions, Rejection};

use crate::fixture::*;

fn dated() -> ReadOptions {
    with!(ReadOptions::default(), date = Some(TODAY))
}

pub(crate) fn vendors() -> Vec<(&'static str, String)> {
    let side = "Last Sale,Net,Bid,Ask,Vol,Open Int";
    let old_cboe = |line: &Line, option| {
        let month = (b'A' + line.expiry.month() as u8 - 1 + if option == Put { 12 } else { 0 }) as char;
        format!(
            "24 Apr {0:.2} (SPXW{1}{month}{0}-E),0,0,{2},0,0",
            line.strike,
            line.expiry.strftime("%y%d"),
            line.market(option)
        )
    };
    vec![
        ("plain", plain()),
        ("cboe", cboe("March 15, 2024 at 4:20 PM EDT", "SPXW")),
        (
            "cboe dat",
            wide(
                &format!(
                    "^SPX (An Index),{SPOT},-2\nMar 15 2024 @ 20:49 ET,Bid,1,Ask,2\nExpiration Date,Calls,{side},Strike,Puts,{side}"
                ),
                |line| {
                    let [call, put] = [Call, Put]
                        .map(|option| format!("{},0,0,{},0,0", line.symbol("SPXW", option), line.market(option)));
                    format!("{},{call},{:.3},{put}", line.expiry.strftime("%m/%d/%Y"), line.strike)
                },
            ),
        ),
        (
            "cboe with symbols alone",
            wide(&format!("SPX (AN INDEX),{SPOT},+7,\nMar 15 2024 @ 16:03 ET,\nCalls,{side},Puts,{side},"), |line| {
                format!("{},{},", old_cboe(line, Call), old_cboe(line, Put))
            }),
        ),
        (
            "optionmetrics",
            long("date,exdate,cp_flag,strike_price,best_bid,best_offer,exercise_style", |line, option| {
                format!(
                    "20240315,{},{},{},{},E",
                    line.expiry.strftime("%Y%m%d"),
                    letter(option),
                    1000.0 * line.strike,
                    line.market(option)
                )
            }),
        ),
        (
            "optionmetrics in dollars",
            plain().replace("date,expiry,type,strike,bid,ask", "date,exdate,cp_flag,strike_price,best_bid,best_offer"),
        ),
        (
            "datashop",
            long(
                "underlying_symbol,quote_date,root,expiration,strike,option_type,close,bid_1545,ask_1545,bid_eod,ask_eod",
                |line, option| {
                    format!(
                        "^SPX,{TODAY},SPXW,{},{},{},0,1,2,{}",
                        line.expiry,
                        line.strike,
                        letter(option),
                        line.market(option)
                    )
                },
            ),
        ),
        (
            "optionsdx",
            wide(
                "[QUOTE_READTIME], [QUOTE_DATE], [UNDERLYING_LAST], [EXPIRE_DATE], [DTE], [C_IV], [STRIKE], [C_BID], [C_ASK], [P_BID], [P_ASK]",
                |line| {
                    format!(
                        "{TODAY} 16:00, {TODAY}, {SPOT}, {}, 1, 5.0, {}, {}",
                        line.expiry,
                        line.strike,
                        line.both_markets()
                    )
                },
            ),
        ),
        (
            "pandas",
            wide(",Days,Strike,Bid,Ask,Bid.1,Ask.1", |line| {
                format!("7,{:.0},{},{}", 365.0 * line.maturity, line.strike, line.both_markets())
            }),
        ),
        (
            "puts first",
            wide(",,Puts,,Calls,\nT,K,Bid,Ask,Bid,Ask", |line| {
                format!("{},{},{},{}", line.maturity, line.strike, line.market(Put), line.market(Call))
            }),
        ),
        (
            "single prices",
            wide("maturity,strike,call,put", |line| {
                format!("{},{},{},{}", line.maturity, line.strike, line.price(Call), line.price(Put))
            }),
        ),
        (
            "vols",
            wide("\"\",Expiry,Texp,Strike,Bid,Ask,Fwd,CallMid,rate", |line| {
                format!(
                    "1,{},{},{},{},{},{},NA,{RATE}",
                    line.expiry.strftime("%Y%m%d"),
                    line.maturity,
                    line.strike,
                    line.vol - 0.002,
                    line.vol + 0.002,
                    line.forward
                )
            }),
        ),
        (
            "percent vols",
            wide("years,strike,forward,df,Implied Vol (%)", |line| {
                format!(
                    "{},{},{},{},{}",
                    line.maturity,
                    line.strike,
                    line.forward,
                    (-RATE * line.maturity).exp(),
                    100.0 * line.vol
                )
            }),
        ),
    ]
}

#[test]
fn every_layout_gives_the_market_it_was_written_from() {
    for (name, text) in vendors() {
        println!("{name}");
        let chain = read(&text).unwrap();
        assert_is_the_market(&chain);
        assert!(chain.date().is_none_or(|date| date == TODAY) && (chain.spot() / SPOT - 1.0).abs() < 1e-4);
        // This vendor's files are mostly of stocks, but the prices overrule that.
        assert_eq!(chain.exercise(), Exercise::European);
        assert_eq!(warns(&chain, "those of European options"), name == "optionsdx");
    }
}

#[test]
fn yfinance_needs_its_date_and_hints_at_it() {
    let header = "contractSymbol,lastTradeDate,strike,lastPrice,bid,ask,impliedVolatility";
    let text = long(header, |line, option| {
        format!("{},{TODAY} 20:10:00+00:00,{},3,{},1e-5", line.symbol("SPXW", option), line.strike, line.market(option))
    });
    let message = read(&text).unwrap_err().to_string();
    assert!(message.contains("--date") && message.contains("2024-03-15"), "{message}");
    let chain = Chain::read(text.as_bytes(), &dated()).unwrap();
    assert_is_the_market(&chain);
    assert!(chain.warnings().is_empty());
    let wrong = with!(dated(), date = Some(date(2024, 3, 5)));
    assert!(warns(&Chain::read(text.as_bytes(), &wrong).unwrap(), "latest trade"));
}

#[test]
fn coin_prices_keep_their_unit_and_settle_at_eight_utc() {
    let header = "instrument_name,timestamp,underlying_price,stats,best_bid_price,best_ask_price";
    let text = long(header, |line, option| {
        let price = line.price(option) * (RATE * line.maturity).exp() / line.forward;
        let name = format!("ETH-{}-{}-{}", line.expiry.strftime("%-d%b%y"), line.strike, letter(option));
        format!("{name},1710489600000,{},\"{{'low': 1, 'high': 2}}\",{price},{price}", line.forward)
    });
    let chain = read(&text).unwrap();
    let (slice, line) = (&chain.slices()[0], lines()[20]);
    assert_eq!((chain.time(), slice.maturity, slice.forward), (Some(time(8, 0, 0, 0)), line.maturity, line.forward));
    let otm = slice.normalised(&slice.quotes[20]);
    assert!((vol_bs::Moneyness(otm.k).otm_price(line.vol * line.maturity.sqrt()) / otm.ask - 1.0).abs() < 1e-12);
    assert_eq!(slice.quoted_price(&slice.quotes[20], otm.ask), slice.quotes[20].ask);
}

#[test]
fn a_matrix_of_vols_is_read_either_way_round() {
    let lines = lines();
    let slices: Vec<&[Line]> = lines.chunk_by(|a, b| a.expiry == b.expiry).collect();
    let row = |first: String, rest: Vec<String>| format!("{first},{}\n", rest.join(","));
    let vol = |line: &Line| format!("{}%", 100.0 * line.vol);
    let mut down = row("Strike".into(), EXPIRIES.map(|expiry| expiry.to_string()).into());
    down.extend(
        (0..slices[0].len())
            .map(|i| row(slices[0][i].strike.to_string(), slices.iter().map(|slice| vol(&slice[i])).collect())),
    );
    let mut across = row("Expiry".into(), slices[0].iter().map(|line| line.strike.to_string()).collect());
    across.extend(slices.iter().map(|slice| row(slice[0].expiry.to_string(), slice.iter().map(vol).collect())));
    let options = with!(dated(), spot = Some(SPOT), rate = vec![RATE], dividend_yield = Some(YIELD));
    for text in [down, across] {
        assert_is_the_market(&Chain::read(text.as_bytes(), &options).unwrap());
        assert!(Chain::read(text.as_bytes(), &with!(options.clone(), spot = Some(1.0))).is_err());
    }
}

#[test]
fn files_as_people_save_them_give_the_same_chain() {
    let clean = plain();
    let utf16 =
        |mark: &str, bytes: fn(u16) -> [u8; 2]| format!("{mark}{clean}").encode_utf16().flat_map(bytes).collect();
    let european = long("DATE;EXPIRY;TYPE;STRIKE;BID;ASK", |line, option| {
        let strike = format!("{}.{:03},00", line.strike as u32 / 1000, line.strike as u32 % 1000);
        let market = line.market(option).replace(',', ";").replace('.', ",");
        format!("15.03.2024;{};{};{strike};{market}", line.expiry.strftime("%d.%m.%Y"), letter(option).to_lowercase())
    });
    let saved: [Vec<u8>; 12] = [
        format!("\u{feff}{}", clean.replace('\n', "\r\n")).into(),
        clean.replace('\n', "\r").into(),
        utf16("\u{feff}", u16::to_le_bytes),
        utf16("", u16::to_be_bytes),
        [b"Cha\xeene d'options\n\n", clean.as_bytes()].concat(),
        clean.replace(',', "\t").into(),
        clean.replace(',', "   ").into(),
        format!("sep=;\n{european}").into(),
        format!("{}Total,,,735000,1,2\nSource: a broker\n", clean.replace('\n', ",,\n,,,,\n")).into(),
        clean.replace("2024-03-15", "45366").replace("2024-04-12", "12 April 2024").into(),
        clean.replace("5000", "５０００").replace(",0.00,", ",-,").into(),
        clean.lines().take(1).chain(clean.lines().rev()).collect::<Vec<_>>().join("\n").into(),
    ];
    for (index, bytes) in saved.iter().enumerate() {
        assert_eq!(Chain::read(bytes, &ReadOptions::default()), read(&clean), "variant {index}");
    }
}

#[test]
fn stamps_outside_trading_hours_are_the_last_close() {
    let close = read(&cboe("March 15, 2024 at 4:15 PM EDT", "SPXW")).unwrap();
    for stamp in [
        "March 17, 2024 at 10:42 PM EDT",
        "16 Mar 2024 at 09:12 GMT-4",
        "18 March 2024 at 12:00 GMT+1",
        "March 15 2024, 8:09 PM EST",
    ] {
        let chain = read(&cboe(stamp, "SPXW")).unwrap();
        assert_eq!((chain.date(), chain.slices()), (Some(TODAY), close.slices()), "{stamp}");
    }
    let good_friday = read(&cboe("March 29, 2024 at 11:00 AM EDT", "SPXW")).unwrap();
    assert_eq!((good_friday.date(), good_friday.time()), (Some(date(2024, 3, 28)), Some(time(16, 15, 0, 0))));
}

#[test]
fn maturities_run_to_the_minute_of_settlement() {
    let minutes = |text: &str| {
        read(text).unwrap().slices().iter().map(|slice| (slice.maturity * 525_600.0).round()).collect::<Vec<_>>()
    };
    let at_ten = |root| cboe("March 15, 2024 at 10:00 AM EDT", root);
    // 19 April is a monthly expiry, and 12 April is not.
    assert_eq!(minutes(&at_ten("SPX"))[..2], [28.0 * 1440.0 + 360.0, 35.0 * 1440.0 - 30.0]);
    assert_eq!(minutes(&at_ten("SPXW"))[1], 35.0 * 1440.0 + 360.0);
    assert_eq!(minutes(&at_ten("VIXW"))[0], 28.0 * 1440.0 - 30.0);
    // Good Friday moves to Thursday, and the day after Thanksgiving is a half day.
    assert_eq!(minutes(&at_ten("SPXW").replace("Fri Apr 12", "Fri Mar 29"))[0], 13.0 * 1440.0 + 360.0);
    assert_eq!(minutes(&at_ten("SPXW").replace("Fri Mar 21 2025", "Fri Nov 29 2024"))[2], 259.0 * 1440.0 + 180.0);
    assert!(read(&at_ten("VIXW")).unwrap().is_vix());
}

#[test]
fn each_dropped_quote_is_counted_under_its_reason() {
    let extra = [
        ("2024-03-14,P,4000,1,2", Rejection::Expired),
        ("2024-04-12,P,4010,2,1", Rejection::Crossed),
        ("2024-04-12,P,4020,2,", Rejection::NoAsk),
        ("2024-04-12,P,4030,4100,4200", Rejection::OutOfBounds),
        ("2024-04-12,P,4000,0,90", Rejection::Duplicate),
        ("2024-04-12,P,4040,#REF!,2", Rejection::Unreadable),
        ("2026-04-10,P,4000,1,2", Rejection::NoForward),
        ("2024-06-14,P,4000,1,2", Rejection::ThinExpiry),
    ];
    let chain = read(&extra.iter().fold(plain(), |text, (row, _)| format!("{text}{TODAY},{row}\n"))).unwrap();
    assert_is_the_market(&chain);
    for (_, reason) in extra {
        assert_eq!(chain.counts().rejected[&reason], 1, "{reason}");
    }
    assert_eq!(chain.counts().rejected[&Rejection::InTheMoney], lines().len());
    assert!(warns(&chain, "line 301: the quote \"#REF!\""), "{:?}", chain.warnings());
    let halved = chain.filtered(|_, index| index % 2 == 0).unwrap();
    assert_counts_add_up(&halved);
    assert_eq!(halved.counts().used, 75);
}
