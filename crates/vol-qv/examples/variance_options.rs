//! Prices vol swaps and calls on variance from one quoted smile, by each method.

use vol_qv::{
    Error, InterpolatedSmile, InvertedLaw, LognormalLaw, OptionKind, SmilePoint, VarianceLaw, VariancePoint,
    VolSwapMethod,
};

fn main() -> Result<(), Error> {
    let maturity = 0.5;
    let vols = [(40.0, 0.47), (60.0, 0.35), (80.0, 0.25), (90.0, 0.207), (100.0, 0.168), (110.0, 0.143), (130.0, 0.15)];
    let smile =
        InterpolatedSmile::new(maturity, vols.map(|(strike, vol)| SmilePoint { k: f64::ln(strike / 100.0), vol }))?;

    let inverted = InvertedLaw::from_smile(&smile)?;
    let swap = VariancePoint { maturity, vol: inverted.variance_swap().sqrt() };
    println!("variance swap {:.4}; {}, misfit {:.3}", swap.vol, inverted.method(), inverted.misfit());
    inverted.warnings().iter().for_each(|warning| println!("warning: {warning}"));
    for method in [VolSwapMethod::AtTheMoney, VolSwapMethod::ZeroVanna, VolSwapMethod::CarrLee] {
        println!("vol swap {:.4} by {method:?}", method.fair_strike(&smile)?);
    }

    let lognormal = LognormalLaw::from_vol_swap(swap, inverted.vol_swap()?)?;
    println!("vol swap {:.4} by the inverted law; vol of vol {:.3}", inverted.vol_swap()?, lognormal.vol_of_vol());
    println!("strike  inverted  lognormal");
    for strike in [0.15, 0.2, 0.25, 0.3] {
        let call = |law: &dyn VarianceLaw| law.variance_option(OptionKind::Call, strike * strike);
        println!("{strike:6.2}  {:8.5}  {:9.5}", call(&inverted)?, call(&lognormal)?);
    }
    Ok(())
}
