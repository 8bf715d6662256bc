//! The whole risk of a book of 100 beside its calibration and price, on two threads.
//!
//! Set `VOLVOL_CHAIN` and `VOLVOL_VIX_CHAIN` to the paths of an index chain and its VIX chain. Without them it takes
//! the samples. A word on the command line picks the books whose names hold it.

use std::time::Instant;

use volvol::desk::RiskRequest;
use volvol::market::{self, Chain, ReadOptions};
use volvol::{Book, FittedChain, Market, Request};

type Outcome<T> = Result<T, Box<dyn std::error::Error>>;

const TRADES: usize = 100;
const MATURITIES: [&str; 5] = ["3m", "6m", "1y", "2y", "3y"];

/// Trades that all differ, of five kinds at each of `maturities`.
fn mixed(maturities: &[&str], spot: f64) -> String {
    let trade = |index: usize| {
        let size = 0.8 + 0.4 * index as f64 / TRADES as f64;
        let keys = match index % 5 {
            0 => format!("kind = 'european'\noption = 'put'\nstrike = {}", size * spot),
            1 => format!("kind = 'volatility_swap'\nstrike = {}\ncap_multiple = 2.5", 0.2 * size),
            2 => format!("kind = 'variance_option'\noption = 'call'\nstrike = {}", 0.2 * size),
            3 => format!("kind = 'napoleon'\nperiod = '1m'\ncoupon = {}", 0.08 * size),
            _ => format!("kind = 'reverse_cliquet'\nperiod = '1m'\ncoupon = {}", 0.3 * size),
        };
        format!("[[trade]]\nmaturity = '{}'\n{keys}\n", maturities[index / 5 % maturities.len()])
    };
    (0..TRADES).map(trade).collect()
}

fn seconds<T>(work: impl FnOnce() -> Outcome<T>) -> Outcome<f64> {
    let start = Instant::now();
    std::hint::black_box(work()?);
    Ok(start.elapsed().as_secs_f64())
}

fn main() -> Outcome<()> {
    rayon::ThreadPoolBuilder::new().num_threads(2).build_global()?;
    let read = |name: &str, sample: fn() -> Chain| -> Outcome<Chain> {
        let bytes = std::env::var_os(name).map(market::load).transpose()?;
        Ok(bytes.map_or_else(|| Ok(sample()), |bytes| Chain::read(&bytes, &ReadOptions::default()))?)
    };
    let (index, vix) =
        (read("VOLVOL_CHAIN", volvol::sample_chain)?, read("VOLVOL_VIX_CHAIN", volvol::sample_vix_chain)?);
    let mut request = RiskRequest::default();
    request.hedge_legs = Some(8);
    let word = std::env::args().skip(1).find(|word| !word.starts_with('-')).unwrap_or_default();
    for (name, maturities, has_vix) in [
        ("five maturities, index alone", &MATURITIES[..], false),
        ("five maturities, with the VIX", &MATURITIES[..], true),
        ("one maturity, index alone", &MATURITIES[4..], false),
    ] {
        if !name.contains(&word) {
            continue;
        }
        let book = || -> Outcome<Book> {
            let mut market = Market::from_chain(FittedChain::fit(index.clone())?);
            market.vix_chain = has_vix.then(|| FittedChain::fit(vix.clone())).transpose()?.map(Into::into);
            Ok(Book::parse(&mixed(maturities, index.spot()), market)?)
        };
        let price = seconds(|| Ok(book()?.value(&Request::default())?))?;
        let risk = seconds(|| Ok(book()?.risk(&request)?))?;
        println!(
            "{name:<32} calibration and price {price:5.2} s, with all risk {risk:5.2} s: {:.1} times",
            risk / price
        );
    }
    Ok(())
}
