//! The layouts of brokers, data services and exchanges, each written from the fixture's market.

use jiff::civil::{date, time};
use vol_market::OptionKind::{self, Call, Put};
use vol_market::{Calendar, Chain, Exercise, ReadOptions, Rejection};

use crate::fixture::*;

pub(crate) fn word(option: OptionKind) -> &'static str {
    if option == Call { "Call" } else { "Put" }
}

/// A file with the row of `label` above each expiry's rows.
pub(crate) fn in_sections(header: &str, label: impl Fn(&Line) -> String, row: impl Fn(&Line) -> String) -> String {
    let first = lines()[0].strike;
    wide(header, |line| if line.strike == first { format!("{}\n{}", label(line), row(line)) } else { row(line) })
}

fn barchart() -> String {
    let header =
        "Symbol,Symbol,Strike,Moneyness,Bid,Midpoint,Ask,Last,%Chg,Volume,\"Open Int\",IV,Type,DTE,\"Exp Date\",Time";
    let rows = long(header, |line, option| {
        let ([bid, ask], strike) = (line.bid_ask(option), line.strike);
        format!(
            "$SPX|{}|{strike:.2}W{},$SPX,\"{},{:03}.00\",+1.5%,{bid},{:.2},{ask},0.00,unch,0,0,{:.2}%,{},{},{},N/A",
            line.expiry.strftime("%Y%m%d"),
            letter(option),
            strike as u32 / 1000,
            strike as u32 % 1000,
            line.price(option),
            100.0 * line.vol,
            word(option),
            line.days(),
            line.expiry.strftime("%m/%d/%y"),
        )
    });
    rows + "\"Downloaded from Barchart.com as of 03-16-2024 08:41am CDT\"\n"
}

fn thinkorswim() -> String {
    let title = format!(
        "Stock quote and option quote for SPX on 3/15/24 16:20:00\n\nUNDERLYING\nLAST,LX,Net Chng,BID,BX,ASK,AX\n{SPOT},,1.5,4990,,5010,\n\n\
         UNDERLYING EXTRA INFO\nYield,PE,Div\n1.50%,N/A,N/A\n"
    );
    let names = ",,LAST,LX,Impl Vol,BID,BX,ASK,AX,Exp,Strike,BID,BX,ASK,AX,LAST,LX,Impl Vol,,";
    let day = |line: &Line| line.expiry.strftime("%-d %b %y").to_string().to_uppercase();
    in_sections(
        &title,
        |line| format!("\n{}  ({})  100 (Weeklys)\n{names}", day(line), line.days()),
        |line| {
            let [call, put] = [Call, Put].map(|option| line.bid_ask(option).join(",C,"));
            format!(",,0,,--,{call},C,{},{},{put},C,<empty>,,--,,", day(line), line.strike)
        },
    )
}

fn bloomberg() -> String {
    let names = "Strike,Ticker,Bid,Ask,Last,IVM,Volm";
    in_sections(
        &format!("Calls,,,,,,,Puts\n{names},{names}"),
        |line| {
            format!(
                "{} ({}d); CSize 100; IDiv 1.50; R 5.00; IFwd {:.2}",
                line.expiry.strftime("%-d-%b-%y"),
                line.days(),
                line.forward
            )
        },
        |line| {
            let side = |option| {
                let ticker = format!("SPXW {} {}{}", line.expiry.strftime("%-m/%-d/%y"), letter(option), line.strike);
                format!("{},{ticker},{},0,{:.2},0", line.strike, line.market(option), 100.0 * line.vol)
            };
            format!("{},{}", side(Call), side(Put))
        },
    )
}

fn wind() -> String {
    let names = "代码,最新价,涨跌,成交量,持仓量,IV";
    let rows = in_sections(
        &format!("认购,,,,,,行权价,认沽\n{names},,{names}"),
        |line| {
            format!(
                "{}(到期日{};剩余{}个自然日、9个交易日;合约乘数10000)",
                line.expiry.strftime("%Y年%m月"),
                line.expiry,
                line.days()
            )
        },
        |line| {
            let side = |option| format!("1000{}.SH,{},-0.01,12,34,{}", line.strike, line.price(option), line.vol);
            format!("{},{},{}", side(Call), line.strike, side(Put))
        },
    );
    rows + "数据来源：Wind\n"
}

/// Both of the National Stock Exchange's daily files, with another underlying, a future and an option that did not trade.
fn bhavcopies() -> [String; 2] {
    let old = long(
        "INSTRUMENT,SYMBOL,EXPIRY_DT,STRIKE_PR,OPTION_TYP,CLOSE,SETTLE_PR,CONTRACTS,OPEN_INT,TIMESTAMP,",
        |line, option| {
            let row = |name, strike, close, volume| {
                format!(
                    "OPTIDX,{name},{},{strike},{}E,{close},1,{volume},9,15-MAR-2024,",
                    line.expiry.strftime("%d-%b-%Y"),
                    letter(option)
                )
            };
            let (strike, price) = (line.strike, line.price(option));
            [row("NIFTY", strike, price, 7), row("NIFTY", strike + 25.0, 77.0, 0), row("OTHER", strike, 3.0 * price, 7)]
                .join("\n")
        },
    );
    let old = old + "FUTIDX,NIFTY,12-Apr-2024,0,XX,5013,5013,100,9,15-MAR-2024,\n";
    let (_, rows) = old.split_once('\n').unwrap();
    let new = "FinInstrmTp,TckrSymb,XpryDt,StrkPric,OptnTp,ClsPric,SttlmPric,TtlTradgVol,OpnIntrst,TradDt,Rmks";
    [format!("{new}\n{}", rows.replace(",0,XX,", ",,,")), old]
}

pub(crate) fn brokers() -> Vec<(&'static str, String)> {
    vec![
        ("barchart", barchart()),
        ("thinkorswim", thinkorswim()),
        ("bloomberg", bloomberg()),
        ("wind", wind()),
        (
            "alpha vantage",
            long("contractID,symbol,expiration,strike,type,last,mark,bid,ask,bid_size,volume,date", |line, option| {
                let (name, side) = (line.symbol("XSP", option), word(option).to_lowercase());
                format!("{name},XSP,{},{},{side},0.0,1.5,{},7,0,{TODAY}", line.expiry, line.strike, line.market(option))
            }),
        ),
        (
            "ivolatility",
            long(
                "symbol,exchange,date,stock_price_close,option_symbol,option_expiration,strike,call/put,style,bid,ask,settlement",
                |line, option| {
                    let (name, day) = (line.symbol("SPXW  ", option), line.expiry.strftime("%-m/%-d/%y"));
                    format!(
                        "SPX,CBOE,3/15/24,{SPOT},{name},{day},{},{},E,{},0",
                        line.strike,
                        letter(option),
                        line.market(option)
                    )
                },
            ),
        ),
        (
            "orats",
            wide(
                "ticker,stkPx,expirDate,yte,strike,cVolu,cOi,cBidPx,cAskPx,pBidPx,pAskPx,cValue,pValue,iRate,delta,trade_date",
                |line| {
                    let (day, markets) = (line.expiry.strftime("%-m/%-d/%Y"), line.both_markets());
                    format!(
                        "XSP,{SPOT},{day},{:.5},{},0,0,{markets},1,1,{RATE},0.5,3/15/2024",
                        line.maturity, line.strike
                    )
                },
            ),
        ),
        (
            "interactive brokers' interface",
            long(
                "conId,secType,symbol,lastTradeDateOrContractMonth,strike,right,tradingClass,time,bid,ask",
                |line, option| {
                    let market =
                        line.market(option).replace("0.00,", if line.price(option) < 0.05 { "-1," } else { "0.00," });
                    format!(
                        "7,OPT,SPX,{},{},{},SPXW,{TODAY} 20:00:00+00:00,{market}",
                        line.expiry.strftime("%Y%m%d"),
                        line.strike,
                        letter(option)
                    )
                },
            ),
        ),
        (
            "interactive brokers' page",
            long("Financial Instrument,Bid,Ask,Date", |line, option| {
                let (day, side) = (line.expiry.strftime("%b%d'%y"), word(option).to_uppercase());
                format!("SPX (SPXW) {day} {} {side},{},{TODAY}", line.strike, line.market(option))
            }),
        ),
        (
            "nasdaq",
            in_sections(
                &format!("As of {TODAY}\nExpiry Group,Exp. Date,c_Bid,c_Ask,p_Bid,p_Ask,Strike"),
                |line| format!("\"{}\",,,,,,", line.expiry.strftime("%B %-d, %Y")),
                |line| format!(",{},{},{}", line.expiry.strftime("%b %-d"), line.both_markets(), line.strike),
            ),
        ),
        (
            "merged cells",
            wide("Date,Expiry,Strike,Call Bid,Call Ask,Put Bid,Put Ask", |line| {
                let first =
                    if line.strike == lines()[0].strike { format!("{TODAY},{}", line.expiry) } else { ",".into() };
                format!("{first},{},{}", line.strike, line.both_markets())
            }),
        ),
        (
            "a pivot table",
            wide(",,,bid,,ask,\n,,type,call,put,call,put\ndate,expiry,strike,,,,", |line| {
                let [call, put] = [Call, Put].map(|option| line.bid_ask(option));
                format!("{TODAY},{},{},{},{},{},{}", line.expiry, line.strike, call[0], put[0], call[1], put[1])
            }),
        ),
        ("one column", plain().lines().map(|line| format!("\"{line}\"\n")).collect()),
        (
            "french",
            long("Date,Échéance,Prix d'exercice,Sens,Prix (Bid),Prix (Ask)", |line, option| {
                format!("{TODAY},{},{},{},{}", line.expiry, line.strike, word(option), line.market(option))
            }),
        ),
    ]
}

#[test]
fn each_broker_gives_the_market_with_no_option() {
    for (name, text) in brokers() {
        println!("{name}");
        let chain = read(&text).unwrap();
        assert_is_the_market(&chain);
        assert_eq!((chain.date(), chain.exercise()), (Some(TODAY), Exercise::European));
        assert!(
            !has_notice(&chain, "unreadable_quotes") && !has_notice(&chain, "times_disagree"),
            "{:?}",
            chain.warnings()
        );
    }
    assert!(read(&thinkorswim()).unwrap().slices().iter().all(|slice| slice.root == "SPXW"));
}

#[test]
fn wind_is_read_in_its_own_code_page() {
    let chain = Chain::read(&encoding_rs::GBK.encode(&wind()).0, &ReadOptions::default()).unwrap();
    assert_is_the_market(&chain);
    assert_eq!((chain.calendar(), chain.time()), (Calendar::Shanghai, Some(time(15, 0, 0, 0))));
}

#[test]
fn a_bhavcopy_gives_the_traded_options_of_one_underlying() {
    for text in bhavcopies() {
        let chain =
            Chain::read(text.as_bytes(), &with!(ReadOptions::default(), symbol = Some("NIFTY".into()))).unwrap();
        assert_is_the_market(&chain);
        assert_eq!(
            (chain.calendar(), chain.time(), chain.exercise()),
            (Calendar::India, Some(time(15, 30, 0, 0)), Exercise::European)
        );
        assert_eq!(chain.counts().rejected[&Rejection::Untraded], 2 * lines().len());
        assert!(!has_notice(&chain, "unreadable_quotes"));
    }
}

/// The last expiry's lines in a file that does not name it.
fn one_expiry(header: &str, row: impl Fn(&Line) -> String) -> String {
    lines()
        .iter()
        .filter(|line| line.expiry == EXPIRIES[2])
        .fold(format!("{header}\n"), |text, line| text + &row(line) + "\n")
}

#[test]
fn the_chain_of_the_national_stock_exchange_needs_its_dates() {
    let text = one_expiry(
        "CALLS,,PUTS\n,OI,CHNG IN OI,VOLUME,LTP,BID QTY,BID,ASK,STRIKE,BID QTY,BID,ASK,LTP,VOLUME,OI,",
        |line| format!(",3,-,-,9,50,{},{},50,{},9,-,3,", line.market(Call), line.strike, line.market(Put)),
    );
    assert!(read(&text).unwrap_err().to_string().contains("--expiry"));
    let chain =
        Chain::read(text.as_bytes(), &with!(ReadOptions::default(), date = Some(TODAY), expiry = vec![EXPIRIES[2]]))
            .unwrap();
    assert!(
        chain.calendar() == Calendar::India && (chain.slices()[0].forward / lines()[100].forward - 1.0).abs() < 2e-5
    );
}

#[test]
fn options_on_futures_are_read_from_their_settlements() {
    let text =
        one_expiry("Type,Last,Volume,\"Open Int\",Premium,Strike,Type,Last,Volume,\"Open Int\",Premium", |line| {
            // Every fifth strike has traded overnight, after a rally.
            let side = |option: OptionKind| match line.price(option) {
                price if line.strike % 250.0 == 0.0 => {
                    format!("{:.2},7,9,{:.2}", price * (1.0 + 0.1 * option.sign()), 50.0 * price)
                }
                price => format!("{price:.2}s,N/A,9,{:.2}", 50.0 * price),
            };
            format!("Call,{},{},Put,{}", side(Call), line.strike, side(Put))
        });
    let text = text + "\"Downloaded from Barchart.com as of 03-18-2024 04:14am CDT\"";
    let options = with!(ReadOptions::default(), expiry = vec![EXPIRIES[2]], exercise = Some(Exercise::European));
    let chain = Chain::read(text.as_bytes(), &options).unwrap();
    assert_eq!((chain.date(), chain.counts().rejected[&Rejection::OtherDate]), (Some(TODAY), 18));
    assert!((chain.slices()[0].forward / lines()[100].forward - 1.0).abs() < 2e-5);
}

#[test]
fn a_future_is_its_own_forward() {
    let file = |name: &str| {
        wide("date,expiry,underlying symbol,underlying price,rate,style,strike,call bid,call ask", |line| {
            let future = format!("{name}{}", if line.expiry == EXPIRIES[2] { "H25" } else { "M24" });
            let future = if name.starts_with('/') { &future } else { name };
            format!("{TODAY},{},{future},{},{RATE},E,{},{}", line.expiry, line.forward, line.strike, line.market(Call))
        })
    };
    let by_symbol = read(&file("/ES")).unwrap();
    assert_is_the_market(&by_symbol);
    assert_eq!(by_symbol.symbol(), Some("ES"));
    let monitor = in_sections(
        "Calls,\nTicker,Strike,Bid,Ask",
        |line| {
            format!(
                "{} ({}d {}); CSize 50; R 5.0; ESM4 {}",
                line.expiry.strftime("%b-%y"),
                line.days(),
                line.expiry.strftime("%-m/%-d/%y"),
                line.forward
            )
        },
        |line| format!("ESM4C {0},{0},{1}", line.strike, line.market(Call)),
    );
    assert_is_the_market(
        &Chain::read(monitor.as_bytes(), &with!(ReadOptions::default(), exercise = Some(Exercise::European))).unwrap(),
    );
    assert_is_the_market(&Chain::read(file("ES").as_bytes(), &with!(ReadOptions::default(), futures = true)).unwrap());
}

#[test]
fn an_index_abroad_has_its_own_calendar_clock_and_settlement() {
    // New York is already on summer time in the middle of March, and Europe is not.
    for (symbol, calendar, local, settles) in [
        ("SX5E", Calendar::Eurex, time(8, 30, 0, 0), time(12, 0, 0, 0)),
        ("ODAX", Calendar::Eurex, time(8, 30, 0, 0), time(13, 0, 0, 0)),
        ("UKX", Calendar::London, time(7, 30, 0, 0), time(10, 15, 0, 0)),
        ("N225", Calendar::Tokyo, time(16, 30, 0, 0), time(9, 0, 0, 0)),
        ("HSI", Calendar::HongKong, time(15, 30, 0, 0), time(16, 0, 0, 0)),
        ("NIFTY", Calendar::India, time(13, 0, 0, 0), time(15, 30, 0, 0)),
    ] {
        let hours = calendar.hours().unwrap();
        let options = with!(ReadOptions::default(), symbol = Some(symbol.into()));
        let chain = Chain::read(plain().replace("2024-03-15", "2024-03-15T07:30:00Z").as_bytes(), &options).unwrap();
        let moment = if local < hours.open {
            date(2024, 3, 14).to_datetime(hours.close)
        } else {
            TODAY.to_datetime(local.min(hours.close))
        };
        assert_eq!((chain.calendar(), chain.exercise()), (calendar, Exercise::European));
        assert_eq!(chain.date().zip(chain.time()), Some((moment.date(), moment.time())), "{symbol}");
        let minutes = moment.duration_until(EXPIRIES[1].to_datetime(settles)).as_mins() as f64;
        assert!((chain.slices()[1].maturity * 525_600.0 - minutes).abs() < 1e-6, "{symbol}");
    }
    let named =
        Chain::read(plain().as_bytes(), &with!(ReadOptions::default(), exchange = Some(Calendar::London))).unwrap();
    assert_eq!((named.calendar(), named.time()), (Calendar::London, Some(time(16, 30, 0, 0))));
}
