//! The paper's model: vol of vol, skew and VIX by maturity.

use vol_fwdvar::mc::Settings;
use vol_fwdvar::{Bergomi, Error, Setting, Skew, Slices, TwoFactor, VarianceCurve};

fn main() -> Result<(), Error> {
    let month = 1.0 / 12.0;
    let setting = Setting::Discrete(Slices::new(month, Skew::Constant(0.05)));
    let model = Bergomi::new(VarianceCurve::flat(0.2)?, TwoFactor::PAPER, setting)?;

    println!("years  vol of vol  skew (4.4)  simulated  VIX future");
    for maturity in [month, 0.25, 1.0, 3.0] {
        println!(
            "{maturity:5.2} {:11.3} {:11.4} {:10.4} {:11.2}",
            model.vol_of_vol(month..=month + maturity)?.value(),
            model.term_skew(maturity)?.total(),
            model.skew(maturity, &Settings::default())?.value(),
            model.vix(maturity)?.future(),
        );
    }
    Ok(())
}
