//! Prints the forwards, rates and VIX of an option chain: `cargo run --example forwards -- FILE [QUOTE_DATE]`.
//! With no file it reads a small table of its own.

use vol_market::{Chain, ReadOptions};

const TABLE: &str = "\
days,strike,call bid,call ask,put bid,put ask
365,90,14.49,14.51,3.09,3.11
365,100,8.49,8.51,6.59,6.61
365,110,4.49,4.51,12.09,12.11";

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut arguments = std::env::args().skip(1);
    let bytes = arguments.next().map_or_else(|| Ok(TABLE.into()), vol_market::load)?;
    let mut options = ReadOptions::default();
    options.date = arguments.next().map(|date| date.parse()).transpose()?;
    let chain = Chain::read(&bytes, &options)?;
    let counts = chain.counts();
    println!("spot {:.2}; {counts}", chain.spot());
    for slice in chain.slices() {
        let (maturity, forward, rate) = (slice.maturity, slice.forward, chain.zero_curve().rate(slice.maturity));
        println!("{:18} {maturity:.4} years, forward {forward:.2}, rate {:.2}%", slice.label(), 100.0 * rate);
    }
    match chain.vix() {
        Ok(vix) => println!("30-day index {:.4}", vix.value),
        Err(error) => println!("{error}"),
    }
    chain.warnings().iter().for_each(|warning| eprintln!("warning: {warning}"));
    Ok(())
}
