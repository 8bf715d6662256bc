//! The implied vols of a bid and an ask, and the Greeks at their mean.

use vol_bs::{BlackScholes, Error, OptionKind};

fn main() -> Result<(), Error> {
    let put =
        BlackScholes { option: OptionKind::Put, spot: 100.0, strike: 90.0, maturity: 0.25, rate: 0.04, dividend: 0.01 };
    let (bid, ask) = (put.implied_vol(1.10)?, put.implied_vol(1.20)?);
    println!("{:.2}% bid, {:.2}% offered", 100.0 * bid, 100.0 * ask);
    println!("{:#?}", put.greeks(0.5 * (bid + ask))?);
    Ok(())
}
