//! Calibrates Heston to a few implied vols, then prices claims on variance and the VIX with it.

use vol_heston::OptionKind::Call;
use vol_heston::{Error, Heston, Smile, VolQuote};

fn main() -> Result<(), Error> {
    let strikes = [0.9_f64, 0.95, 1.0, 1.05];
    let vols = [
        (0.25, [0.215, 0.184, 0.152, 0.128]),
        (1.0, [0.207, 0.188, 0.168, 0.150]),
        (2.0, [0.204, 0.191, 0.178, 0.166]),
    ];
    let mut quotes = Vec::new();
    for (maturity, vols) in vols {
        quotes.extend(strikes.iter().zip(vols).map(|(strike, vol)| VolQuote {
            maturity,
            k: strike.ln(),
            vol,
            weight: 1.0,
        }));
    }
    let fit = Heston::calibrate(&quotes)?;
    println!("{:.4?}, rms error {:.2} vol points", fit.model.parameters(), 100.0 * fit.rms_error);

    let (heston, variance) = (fit.model, fit.model.realised_variance(0.0..=1.0)?);
    println!("one-year variance swap {:.4}, vol swap {:.4}", variance.mean().sqrt(), variance.vol_swap());
    println!("call on variance struck at 20%: {:.6}", variance.variance_option(Call, 0.2 * 0.2)?);
    println!("at-the-money vol of the second year: {:.4}", heston.forward_smile(1.0..=2.0)?.vol(0.0));
    let vix = heston.vix(0.25)?;
    println!("three-month VIX future {:.2}, call at 20 {:.2}", vix.future(), vix.option(Call, 20.0)?);
    Ok(())
}
