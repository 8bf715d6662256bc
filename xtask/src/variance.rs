//! The law of variance and local vol on a real chain, where no exact answer is known.

use std::path::PathBuf;

use volvol::FittedChain;
use volvol::market::{Chain, Date, ReadOptions};
use volvol::mc::{Payoff, Settings, Simulation};
use volvol::products::{European, Past, VarianceClaim, VarianceContract};
use volvol::qv::{InvertedLaw, LocalVol, OptionKind, VarianceLaw, VolSwapMethod};
use volvol::smile::{Surface, variance_swap};

use crate::Outcome;

/// Invert each smile of a chain, and reprice its vanillas under local vol
#[derive(clap::Args)]
pub(crate) struct Args {
    /// An option chain
    chain: PathBuf,
    /// The day of the quotes, if the file does not say
    #[arg(long)]
    date: Option<Date>,
}

/// Prints how local vol reprices one maturity of `surface`, by simulation with no control variates.
fn local_vol(surface: &dyn Surface, maturity: f64) -> Outcome {
    let smile = surface.smile(maturity)?;
    let (swap, deviation) = (variance_swap(&smile)?.vol(), smile.total_variance(0.0).sqrt());
    let vanillas = [-4.0, -2.0, -1.0, 0.0, 0.7, 1.5].map(|deviations: f64| {
        let option = if deviations < 0.0 { OptionKind::Put } else { OptionKind::Call };
        European { option, strike: (deviations * deviation).exp(), maturity }
    });
    let on_spot = vanillas.iter().map(|vanilla| vanilla.payoff(1.0, |_| 1.0)).collect::<Result<Vec<_>, _>>()?;
    let on_variance = |claim| VarianceContract::continuous(claim, maturity)?.payoff(&Past::default(), |_| 1.0);
    let variance = on_variance(VarianceClaim::VarianceSwap { strike: 0.0, cap: None })?;
    let put = on_variance(VarianceClaim::VarianceOption { option: OptionKind::Put, strike: swap })?;
    let mut book: Vec<&dyn Payoff> = vec![&variance, &put];
    book.extend(on_spot.iter().map(|payoff| payoff as &dyn Payoff));
    let mut settings = Settings::default();
    settings.controls = false;
    let prices = Simulation::new(&LocalVol::new(surface), &book)?.run(&settings)?;

    let (mut worst, mut worst_score) = (0.0_f64, 0.0_f64);
    for (vanilla, price) in vanillas.iter().zip(&prices[2..]) {
        let error = (price.value() - smile.otm_price(vanilla.strike.ln())).abs();
        (worst, worst_score) = (worst.max(error / smile.otm_price(0.0)), worst_score.max(error / price.std_error()));
    }
    let simulated = prices[0].value().sqrt();
    let points = [swap, simulated, 0.5 * prices[0].std_error() / simulated].map(|vol| 100.0 * vol);
    println!(
        "{maturity:7.3} {:12.3}% {worst_score:15.1} {:10.3} {:8.3} ± {:.3} {:9.3}",
        100.0 * worst,
        points[0],
        points[1],
        points[2],
        prices[1].value() / (swap * swap)
    );
    Ok(())
}

impl Args {
    pub(crate) fn run(self) -> Outcome {
        let mut options = ReadOptions::default();
        options.date = self.date;
        let fitted = FittedChain::fit(Chain::open(self.chain, &options)?)?;
        println!("Vols in percent. The option is at the money on variance, over the variance swap.\n");
        println!("  years  variance swap  Carr-Lee  inverted  option  correlation  misfit");
        for smile in fitted.slices().iter().map(|slice| &slice.smile) {
            print!("{:7.3} ", smile.maturity());
            let Ok(law) = InvertedLaw::from_smile(smile).inspect_err(|error| println!("refused: {error}")) else {
                continue;
            };
            let mean = law.variance_swap();
            println!(
                "{:14.2} {:9.2} {:9.2} {:7.3} {:12.2} {:6.1}%  {}",
                100.0 * mean.sqrt(),
                100.0 * VolSwapMethod::CarrLee.fair_strike(smile)?,
                100.0 * law.vol_swap()?,
                law.variance_option(OptionKind::Call, mean)? / mean,
                law.correlation(),
                100.0 * law.misfit(),
                law.warnings().join("; ")
            );
        }
        println!("\nLocal vol. The worst of six vanillas is a share of the at-the-money price.\n");
        println!("  years  worst vanilla  standard errors  log strip        simulated    option");
        let longest = fitted.slices().last().map_or(0.0, |slice| slice.smile.maturity());
        let mut maturities =
            [1.0 / 52.0, 1.0 / 12.0, 0.25, 1.0, 3.0].into_iter().filter(|&maturity| maturity <= longest);
        maturities.try_for_each(|maturity| local_vol(&fitted.surface(), maturity))
    }
}
