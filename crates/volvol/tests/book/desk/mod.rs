//! Risk to market quotes, hedges and the causes of a change, on chains that are written from a formula.

mod explain;
mod extremes;
mod hedge;
mod sensitivities;
mod stress;

use std::fmt::Write;

use volvol::desk::{BookRisk, RiskRequest};
use volvol::market::{Chain, Date, ReadOptions};
use volvol::mc::Settings;
use volvol::{Book, FittedChain, Market};

use super::file;

const TODAY: Date = Date::constant(2025, 6, 3);
const EXPIRIES: [Date; 4] =
    [Date::constant(2025, 7, 3), Date::constant(2025, 9, 3), Date::constant(2025, 12, 3), Date::constant(2026, 6, 3)];
const FEW_PARTICLES: &str = "[model]\nkind = 'local_stochastic'\nparticles = 32768\n";

/// What a chain is written from.
#[derive(Debug, Clone, Copy)]
struct Day {
    date: Date,
    spot: f64,
    rate: f64,
    dividend: f64,
    level: f64,
    /// Of vol in the log of the strike over `anchor`, at one year.
    slope: f64,
    anchor: f64,
}

const SKEWED: Day =
    Day { date: TODAY, spot: 100.0, rate: 0.03, dividend: 0.01, level: 0.2, slope: -0.12, anchor: 100.0 };

impl Day {
    fn years(&self, expiry: Date) -> f64 {
        self.date.duration_until(expiry).as_secs_f64() / (365.0 * 86_400.0)
    }

    fn vol(&self, expiry: Date, strike: f64) -> f64 {
        let width = 0.6 * SKEWED.years(expiry).sqrt();
        self.level + 0.6 * self.slope * ((strike / self.anchor).ln() / width).tanh()
    }

    fn chain_of(&self, vol: impl Fn(Date, f64) -> f64) -> Market {
        let mut text = String::from("date,spot,expiry,forward,rate,strike,implied_vol\n");
        for expiry in EXPIRIES {
            let forward = self.spot * ((self.rate - self.dividend) * self.years(expiry)).exp();
            for step in -14..=10 {
                let strike =
                    (self.anchor * (0.08 * f64::from(step) * SKEWED.years(expiry).sqrt()).exp() * 1e4).round() / 1e4;
                let Self { date, spot, rate, .. } = self;
                writeln!(text, "{date},{spot},{expiry},{forward},{rate},{strike},{}", vol(expiry, strike)).unwrap();
            }
        }
        Market::from_chain(FittedChain::fit(Chain::read(text.as_bytes(), &ReadOptions::default()).unwrap()).unwrap())
    }

    fn market(&self) -> Market {
        self.chain_of(|expiry, strike| self.vol(expiry, strike))
    }
}

/// With no ladder.
fn request() -> RiskRequest {
    let mut request = RiskRequest::default();
    (request.settings, request.spots) = (Settings::paths(1 << 15), Vec::new());
    request
}

fn book(tables: &[&str], trades: &[&str], market: Market) -> Book {
    Book::parse(&file(tables, trades), market).unwrap()
}

#[track_caller]
fn risk(book: &Book, request: &RiskRequest) -> BookRisk {
    let risk = book.risk(request).unwrap();
    assert_eq!(risk.errors, []);
    risk
}

/// Each trade's price and its error.
#[track_caller]
fn prices(book: &Book) -> Vec<[f64; 2]> {
    let valuation = book.value(&super::request()).unwrap();
    assert_eq!(valuation.errors, []);
    valuation.trades.iter().map(|trade| [trade.value.price, trade.value.std_error]).collect()
}

#[track_caller]
fn assert_near(found: f64, expected: f64, share: f64) {
    assert!((found - expected).abs() <= share * expected.abs(), "{found} against {expected}");
}
