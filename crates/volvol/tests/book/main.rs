//! Trade files, valued as a user values them, against closed forms and against each other.

mod clock;
mod coverage;
mod desk;
mod files;
mod fit_noise;
mod forward_vol;
mod joint;
mod methods;
mod model_risk;
mod notices;
mod odd_input;
mod on_chain;
mod own_model;
mod risk;
mod seasoned;
mod term_sheets;
mod volatility_book;

use volvol::mc::Settings;
use volvol::{Book, Error, Market, Price, Request, Valuation};

const MARKET: &str = "[market]\nspot = 100\nrate = 0.03\ndividend = 0.01\nvol = 0.2\n";
const BLACK_SCHOLES: &str = "[model]\nkind = 'black_scholes'\n";
const HESTON: &str = "[model]\nkind = 'heston'\nv0 = 0.04\nkappa = 1.15\ntheta = 0.04\neta = 0.39\nrho = -0.64\n";
const BERGOMI: &str = "[model]\nkind = 'bergomi'\n";

fn request() -> Request {
    let mut request = Request::default();
    request.settings = Settings::paths(1 << 15);
    request
}

/// A file of `tables` and `trades`, whose keys are parted by semicolons.
fn file(tables: &[&str], trades: &[&str]) -> String {
    tables.concat()
        + &trades.iter().map(|keys| format!("[[trade]]\n{}\n", keys.replace("; ", "\n"))).collect::<String>()
}

fn try_value(tables: &[&str], trades: &[&str], request: &Request) -> Result<Valuation, Error> {
    Book::parse(&file(tables, trades), Market::default())?.value(request)
}

#[track_caller]
fn value(tables: &[&str], trades: &[&str], request: &Request) -> Valuation {
    let valuation = try_value(tables, trades, request).unwrap();
    assert_eq!(valuation.errors, []);
    valuation
}

#[track_caller]
fn price(model: &str, trade: &str) -> Price {
    value(&[MARKET, model], &[trade], &request()).trades.remove(0).value
}

/// Within four standard errors, and `slack` for rounding.
#[track_caller]
fn assert_agree(a: &Price, b: &Price, slack: f64) {
    assert!((a.price - b.price).abs() <= 4.0 * a.std_error.hypot(b.std_error) + slack, "{a:?} against {b:?}");
}
