//! Fits a surface to bids and asks, prices swaps on it, and hedges one with listed strikes.

use vol_smile::{
    Claim, Error, FlatSmile, FlexibleSurface, Smile, SmileQuote, SmileQuotes, Surface, gamma_swap, variance_swap,
};

const FORWARD: f64 = 100.0;

fn main() -> Result<(), Error> {
    let strikes: Vec<f64> = (8..=28).map(|i| 5.0 * f64::from(i)).collect();
    let expiry = |maturity: f64| {
        let quote = |strike: &f64| {
            let k = (strike / FORWARD).ln();
            let mid = (0.02 + (0.06 * k.hypot(0.2) - 0.045 * k) / maturity.sqrt()).sqrt();
            let price = |vol| FlatSmile { maturity, vol }.otm_price(k);
            SmileQuote { k, bid: price(mid - 0.002), ask: price(mid + 0.002) }
        };
        SmileQuotes { maturity, quotes: strikes.iter().map(quote).collect() }
    };
    let surface = FlexibleSurface::fit(&[0.25, 0.5, 1.0].map(expiry))?;

    println!("maturity  at the money  local vol  variance swap  extrapolated  gamma swap");
    for maturity in [0.25, 0.4, 1.0] {
        let smile = surface.smile(maturity)?;
        let (swap, local) = (variance_swap(&smile)?, surface.local_variances(maturity, &[0.0])?[0].sqrt());
        let (vol, share, gamma) = (smile.vol(0.0), swap.extrapolated_share, gamma_swap(&smile)?.vol());
        println!("{maturity:8} {vol:13.4} {local:10.4} {:14.4} {share:13.4} {gamma:11.4}", swap.vol());
    }

    let hedge = Claim::new(FORWARD, |spot: f64| -2.0 * (spot / FORWARD).ln())?.portfolio(&strikes)?;
    println!("\nthe one-year log contract on listed strikes costs {:.5}", hedge.value(&surface.smile(1.0)?));
    for held in &hedge.options {
        println!("{:9.6} of the {} {:?}", held.quantity, held.strike, held.option);
    }
    Ok(())
}
