//! The JSON of brokers, data services and coin exchanges, and of pandas.

use serde_json::{Value, json};
use vol_market::OptionKind::{self, Call, Put};
use vol_market::{Calendar, Chain, Closes, ClosesOptions, CurveOptions, ReadOptions, ZeroCurve};

use crate::brokers::word;
use crate::fixture::*;

/// 16:00 in New York and 08:00 UTC on the day of the quotes, in milliseconds.
const CLOSE: i64 = 1_710_532_800_000;
const MORNING: i64 = 1_710_489_600_000;

fn market(line: &Line, option: OptionKind) -> [f64; 2] {
    line.bid_ask(option).map(|price| price.parse().unwrap())
}

fn each(record: impl Fn(&Line, OptionKind, f64, f64) -> Value) -> Vec<Value> {
    let both =
        |line: &Line| [Call, Put].map(|option| record(line, option, market(line, option)[0], market(line, option)[1]));
    lines().iter().flat_map(both).collect()
}

fn schwab() -> Value {
    let mut chain = json!({"symbol": "$SPX", "interestRate": 5.0, "underlyingPrice": SPOT, "volatility": 29.0,
        "daysToExpiration": 0.0, "underlying": {"symbol": "$SPX", "bid": 4990, "ask": 5010}});
    for line in lines() {
        for (option, map) in [(Call, "callExpDateMap"), (Put, "putExpDateMap")] {
            let [bid, ask] = market(&line, option);
            chain[map][format!("{}:{}", line.expiry, line.days())][format!("{:.1}", line.strike)] = json!([{
                "putCall": word(option).to_uppercase(), "symbol": line.symbol("SPXW  ", option), "bid": bid, "ask": ask,
                "last": 0.0, "mark": 1.0, "tradeTimeInLong": 0, "quoteTimeInLong": CLOSE, "volatility": 100.0 * line.vol,
                "optionDeliverablesList": [{"symbol": "$SPX", "assetType": "INDEX", "deliverableUnits": 100.0}],
                "strikePrice": line.strike, "expirationDate": format!("{}T20:00:00.000+00:00", line.expiry),
                "daysToExpiration": line.days(), "settlementType": "P", "nonStandard": false,
            }]);
        }
    }
    chain
}

fn flat() -> Vec<Value> {
    each(
        |line, option, bid, ask| json!({"date": TODAY.to_string(), "expiry": line.expiry.to_string(), "type": word(option), "strike": line.strike, "bid": bid, "ask": ask}),
    )
}

pub(crate) fn services() -> Vec<(&'static str, String)> {
    let rows = flat();
    let names = ["date", "expiry", "type", "strike", "bid", "ask"];
    let column = |name: &str| rows.iter().map(|row| row[name].clone()).collect::<Vec<_>>();
    let numbered = |values: Vec<Value>| {
        values.into_iter().enumerate().map(|(index, value)| (index.to_string(), value)).collect::<Value>()
    };
    let lists: Vec<Value> = rows.iter().map(|row| names.iter().map(|&name| row[name].clone()).collect()).collect();
    let polygon = each(|line, option, bid, ask| {
        json!({"day": {"close": 1.0, "volume": 0, "last_updated": 1_000_000 * (CLOSE - 500_000_000)}, "greeks": {},
            "details": {"contract_type": word(option), "exercise_style": "european", "expiration_date": line.expiry.to_string(),
                "strike_price": line.strike, "ticker": line.symbol("O:SPXW", option)},
            "last_quote": {"ask": ask, "bid": bid, "last_updated": 1_000_000 * CLOSE, "midpoint": 1.0},
            "last_trade": {"conditions": [209], "price": 2.0}, "underlying_asset": {"ticker": "I:SPX", "value": SPOT}})
    });
    let tradier = each(|line, option, bid, ask| {
        json!({"symbol": line.symbol("SPXW", option), "type": "option", "last": null, "bid": bid, "ask": ask, "underlying": "SPX",
            "strike": line.strike, "trade_date": line.strike as i64 % 3 * 1_700_000_000_000 / 2, "bid_date": CLOSE, "ask_date": CLOSE,
            "expiration_date": line.expiry.to_string(), "option_type": word(option), "root_symbol": "SPXW", "greeks": {"mid_iv": line.vol}})
    });
    let cboe = each(
        |line, option, bid, ask| json!({"option": line.symbol("SPXW", option), "bid": bid, "ask": ask, "theo": 1.0}),
    );
    let sides = |line: &Line| {
        [Call, Put].map(|option| json!({"bidprice": market(line, option)[0], "askPrice": market(line, option)[1]}))
    };
    let nse = |line: &Line| json!({"strikePrice": line.strike, "expiryDate": line.expiry.strftime("%d-%b-%Y").to_string(), "CE": sides(line)[0], "PE": sides(line)[1]});
    let alpaca = each(
        |line, option, bid, ask| json!([line.symbol("SPXW", option), {"latestQuote": {"bp": bid, "ap": ask, "t": "2024-03-15T20:00:00Z"}}]),
    );
    let alpaca: Value = alpaca.iter().map(|pair| (pair[0].as_str().unwrap(), pair[1].clone())).collect();
    let values = [
        ("schwab", schwab()),
        ("polygon", json!({"results": polygon, "status": "OK"})),
        ("tradier", json!({"options": {"option": tradier}})),
        (
            "cboe",
            json!({"timestamp": "2024-03-15 20:00:00", "data": {"options": cboe, "symbol": "^SPX", "current_price": SPOT, "bid": 1, "ask": 2}}),
        ),
        (
            "nse",
            json!({"records": {"expiryDates": ["12-Apr-2024"], "data": lines().iter().map(nse).collect::<Value>(), "timestamp": "15-Mar-2024 15:30:00"}}),
        ),
        ("alpaca", json!({"snapshots": alpaca, "next_page_token": null})),
        ("records", json!(rows)),
        ("columns", names.iter().map(|&name| (name, numbered(column(name)))).collect()),
        ("index", numbered(rows.clone())),
        ("lists", names.iter().map(|&name| (name, json!(column(name)))).collect()),
        ("split", json!({"columns": names, "index": (0..rows.len()).collect::<Vec<_>>(), "data": lists})),
    ];
    let json_lines = rows.iter().map(|row| format!("{row}\n")).collect();
    values.into_iter().map(|(name, value)| (name, value.to_string())).chain([("lines", json_lines)]).collect()
}

#[test]
fn each_service_gives_the_market_with_no_option() {
    for (name, text) in services() {
        println!("{name}");
        let chain = read(&text).unwrap();
        assert_is_the_market(&chain);
        assert!(chain.date() == Some(TODAY) && !has_notice(&chain, "unreadable_quotes"), "{:?}", chain.warnings());
    }
}

#[test]
fn coin_exchanges_give_their_vols() {
    let undiscounted = |line: &Line, option| line.price(option) * (RATE * line.maturity).exp();
    let name = |line: &Line, option, day: &str| {
        format!("ETH-{}-{}-{}", line.expiry.strftime(day), line.strike, letter(option))
    };
    let in_coin = |line: &Line, option| undiscounted(line, option) / line.forward;
    let deribit = each(|line, option, _, _| {
        json!({"instrument_name": name(line, option, "%-d%b%y"), "bid_price": in_coin(line, option), "ask_price": in_coin(line, option),
            "bids": vec![[0.1, 1.0]; 20], "last": null, "creation_timestamp": MORNING, "interest_rate": 0.0, "underlying_price": line.forward, "underlying_index": "SYN.ETH"})
    });
    let bybit = each(|line, option, _, _| {
        let price = undiscounted(line, option).to_string();
        json!({"symbol": name(line, option, "%-d%b%y"), "bid1Price": price, "ask1Price": price, "indexPrice": "5000", "underlyingPrice": line.forward.to_string()})
    });
    let okx = each(|line, option, _, _| {
        json!({"instType": "OPTION", "instId": name(line, option, "USD-%y%m%d"), "uly": "ETH-USD", "delta": "0.5", "bidVol": line.vol.to_string(),
            "askVol": line.vol.to_string(), "markVol": "0.9", "fwdPx": line.forward.to_string(), "ts": MORNING.to_string()})
    });
    let binance = each(|line, option, _, _| {
        let price = undiscounted(line, option).to_string();
        json!({"symbol": name(line, option, "%y%m%d"), "bidPrice": price, "askPrice": price, "lastPrice": "0", "strikePrice": line.strike.to_string(),
            "exercisePrice": "5000", "closeTime": if line.strike == SPOT { MORNING } else { 0 }})
    });
    for value in [
        json!({"jsonrpc": "2.0", "result": deribit, "usIn": 1000 * MORNING}),
        json!({"retCode": 0, "result": {"category": "option", "list": bybit}, "retExtInfo": {}, "time": MORNING}),
        json!({"code": "0", "data": okx}),
        json!(binance),
    ] {
        let chain = read(&value.to_string()).unwrap();
        let (slice, line) = (&chain.slices()[0], lines()[20]);
        let otm = slice.normalised(&slice.quotes[20]);
        let vol = vol_bs::Moneyness(otm.k).implied_total_vol(otm.ask).unwrap() / slice.maturity.sqrt();
        assert_eq!(
            (chain.symbol(), chain.calendar(), slice.maturity),
            (Some("ETH"), Calendar::EveryDay, line.maturity)
        );
        assert!((vol - line.vol).abs() < 1e-6 && (slice.forward / line.forward - 1.0).abs() < 1e-6, "{vol}");
    }
}

#[test]
fn a_fault_is_placed_on_the_line_of_its_record() {
    let mut rows = flat();
    rows[2]["ask"] = json!("soon");
    // Python writes NaN for a missing number, and each record here takes eight lines.
    let text = serde_json::to_string_pretty(&rows).unwrap().replace("\"bid\": 0.0,", "\"bid\": NaN,");
    assert!(text.contains("NaN"));
    let chain = read(&text).unwrap();
    assert_eq!(chain.notices().iter().find(|notice| notice.code == "unreadable_quotes").unwrap().place.line, Some(19));
    assert!(read(&text[..500]).unwrap_err().to_string().contains("JSON"));
}

#[test]
fn deep_nesting_is_refused() {
    for opening in ["[", "{\"a\":"] {
        let message =
            Chain::read(opening.repeat(1_000_000).as_bytes(), &ReadOptions::default()).unwrap_err().to_string();
        assert!(message.contains("nested"), "{message}");
    }
}

#[test]
fn closes_and_curves_are_read_from_json() {
    for text in [
        r#"[{"date": "2024-03-12", "close": 1200.5}, {"date": "2024-03-13", "close": 1210.125}]"#,
        r#"{"Close": {"1710201600000": 1200.5, "1710288000000": 1210.125, "1710374400000": null}, "Open": {"1710201600000": 1, "1710288000000": 2, "1710374400000": 3}}"#,
        r#"{"Meta Data": {"2. Symbol": "ABC", "3. Last Refreshed": "2024-03-13"}, "Time Series (Daily)": {"2024-03-13": {"1. open": "1", "4. close": "1210.125"}, "2024-03-12": {"1. open": "1", "4. close": "1200.5"}}}"#,
        r#"{"ticker": "ABC", "results": [{"v": 7e8, "o": 1, "c": 1200.5, "h": 1, "l": 1, "t": 1710216000000}, {"v": 8e8, "o": 1, "c": 1210.125, "h": 1, "l": 1, "t": 1710302400000}]}"#,
        r#"{"chart": {"result": [{"timestamp": [1710250200, 1710336600, 1710423000], "indicators": {"quote": [{"open": [1, 1, 1], "close": [1200.5, 1210.125, null]}]}}]}}"#,
    ] {
        let closes = Closes::read(text.as_bytes(), &ClosesOptions::default()).expect(text);
        assert_eq!(
            (closes.dates()[0].to_string().as_str(), closes.values()),
            ("2024-03-12", &[1200.5, 1210.125][..]),
            "{text}"
        );
    }
    let curve = br#"{"curve": "USD", "points": [{"tenor": "1Y", "rate": 4.125}, {"tenor": "2Y", "rate": 5}]}"#;
    assert_eq!(ZeroCurve::read(curve, &CurveOptions::default()).unwrap().rate(1.0), 0.04125);
}
