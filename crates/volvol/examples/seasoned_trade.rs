//! A capped variance swap, three months into its life, under Heston.

use volvol::heston::{Heston, HestonParameters};
use volvol::market::ZeroCurve;
use volvol::products::{Past, Sampling, Schedule, VarianceClaim, VarianceContract};
use volvol::{Book, Error, Market, Product, Request, Trade};

fn main() -> Result<(), Error> {
    let mut market = Market::default();
    market.rates = Some(ZeroCurve::flat(0.04)?);
    let mut book = Book::new(market);
    book.set_model(Heston::new(HestonParameters { v0: 0.04, kappa: 1.15, theta: 0.04, eta: 0.39, rho: -0.64 })?);

    let swap = VarianceContract {
        claim: VarianceClaim::VarianceSwap { strike: 0.2, cap: Some(0.5) },
        schedule: Schedule::regular(-0.25..=0.75, 252)?,
        sampling: Sampling::Discrete { annualisation: 252.0, expected_returns: 252 },
    };
    let returns = (0..63).map(|day| if day % 2 == 0 { 0.016 } else { -0.015 }).collect();
    let mut trade = Trade::new("swap", Product::Variance(swap, Past { returns, open_return: 0.0 }));
    trade.notional = -25e6;
    book.push(trade);

    for trade in book.value(&Request::default())?.trades {
        println!("{:#?}", trade.value);
    }
    Ok(())
}
