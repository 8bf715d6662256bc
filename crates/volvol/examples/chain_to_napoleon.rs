//! From an option chain to a Napoleon's price, Greeks and model risk. Give a chain's file, or none for the sample.

use volvol::market::{Chain, ReadOptions};
use volvol::products::{Cliquet, Schedule};
use volvol::{Book, Error, FittedChain, GreekSet, Market, ModelKind, Request, Trade};

fn main() -> Result<(), Error> {
    let chain = match std::env::args().nth(1) {
        Some(path) => Chain::open(path, &ReadOptions::default())?,
        None => volvol::sample_chain(),
    };
    let mut book = Book::new(Market::from_chain(FittedChain::fit(chain)?));
    book.set_model_kind(ModelKind::Bergomi);
    book.push(Trade::new("napoleon", Cliquet::napoleon(Schedule::regular(0.0..=3.0, 36)?, 0.08)));

    let mut request = Request::default();
    (request.greeks, request.compare) = (GreekSet::FirstOrder, true);
    let valuation = book.value(&request)?;

    for trade in &valuation.trades {
        println!("{}: {:.5} ± {:.5}", trade.id, trade.value.price, trade.value.std_error);
        println!("vega {:?}", trade.greeks.as_ref().and_then(|greeks| greeks.vega));
        for price in trade.comparison.iter().flat_map(|comparison| &comparison.prices) {
            println!("  {:.5}  {}", price.price, price.method);
        }
    }
    valuation.warnings.iter().for_each(|warning| eprintln!("warning: {warning}"));
    Ok(())
}
