//! A book beside one trade, its Greeks beside its price, and a calibration.

use std::sync::Arc;

use criterion::Criterion;
use volvol::fwdvar::VolOfVolTarget;
use volvol::market::ZeroCurve;
use volvol::products::{Bounds, Cliquet, Past, Schedule};
use volvol::{Book, Calibration, Error, FittedChain, GreekSet, Market, ModelKind, Product, Request, Trade};
use volvol_benches::bergomi_work as work;

/// Cliquets of three kinds, all different, on one schedule. They are in mid-period, so that delta is work too.
fn book(trades: u32) -> Result<Book, Error> {
    let mut market = Market::default();
    (market.spot, market.rates) = (Some(100.0), Some(ZeroCurve::flat(0.03)?));
    let mut book = Book::new(market);
    book.set_model(work::matched_model()?);
    let months = Schedule::regular(-0.04..=2.96, 36)?;
    for index in 0..trades {
        let (months, size) = (months.clone(), 1.0 + f64::from(index) / f64::from(trades));
        let cliquet = match index % 3 {
            0 => Cliquet::reverse(months, 0.5 * size),
            1 => Cliquet::napoleon(months, 0.08 * size),
            _ => Cliquet::accumulator(months, Bounds { floor: Some(-0.01 * size), cap: Some(0.01 * size) }),
        };
        book.push(Trade::new(
            index.to_string(),
            Product::Cliquet(cliquet, Past { returns: Vec::new(), open_return: 0.01 }),
        ));
    }
    Ok(book)
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let one_thread = rayon::ThreadPoolBuilder::new().num_threads(1).build()?;
    let mut criterion = Criterion::default().sample_size(10).configure_from_args();
    let mut group = criterion.benchmark_group("book");
    for (name, trades, greeks) in [
        ("1 cliquet", 1, GreekSet::None),
        ("100 cliquets", 100, GreekSet::None),
        ("1000 cliquets", 1000, GreekSet::None),
        ("100 cliquets with first-order Greeks", 100, GreekSet::FirstOrder),
    ] {
        let (book, mut request) = (book(trades)?, Request::default());
        request.greeks = greeks;
        group.bench_function(name, |b| b.iter(|| one_thread.install(|| book.value(&request))));
    }

    let mut market = Market::default();
    market.chain = Some(Arc::new(FittedChain::fit(volvol::sample_chain())?));
    let vix =
        |month: u32| VolOfVolTarget::Vix { maturity: f64::from(month) / 12.0, vol: 0.9 - 0.04 * f64::from(month) };
    market.vol_of_vol = (1..=8).map(vix).collect();
    group.bench_function("Bergomi calibration, all threads", |b| {
        b.iter(|| Calibration::new(&market, ModelKind::Bergomi))
    });
    group.finish();
    criterion.final_summary();
    Ok(())
}
