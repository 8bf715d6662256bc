//! Bergomi's model with fitted convexity, against real chains.

use std::path::Path;

use volvol::market::{self, Chain, ReadOptions};
use volvol::mc::{Lanes, Paths, Payoff, Settings, Simulation};
use volvol::{Calibration, FittedChain, Market, ModelKind};

use super::{POINTS, with_vix};
use crate::Outcome;
use crate::market::report::Report;

const MONTH: f64 = 1.0 / 12.0;
/// The most that the first period may miss by, in vol points.
const MOST_MISS: f64 = 0.1;
/// Each chain of the index, and that of the VIX where there is one.
const CHAINS: [(&str, Option<&str>); 5] = [
    ("cboecsv_spx_2023-08-18.csv", Some("ivgrid_vix_2023-08-18.csv")),
    ("ivgrid_spx_2023-02-15.csv", Some("ivgrid_vix_2023-02-15.csv")),
    ("cboecsv_spx_2022-02-04.csv", None),
    ("cboedat_spx_2020-09-04.dat", None),
    ("cboe2011_spx_2011-01-24.csv", None),
];

/// The contract whose mean is the annualised variance swap, where there is no carry.
struct LogContract([f64; 1]);

impl Payoff for LogContract {
    fn fixings(&self) -> &[f64] {
        &self.0
    }

    fn value(&self, paths: &Paths<'_>, value: &mut Lanes) {
        for (value, log) in value.iter_mut().zip(paths.log_spot(0).iter()) {
            *value = 2.0 * (log.exp_m1() - log) / self.0[0];
        }
    }
}

fn fit(market: &Market, period: f64) -> Outcome<Calibration> {
    let keys = format!("convexity = 'fit'\nperiod = {period}");
    Ok(Calibration::with_keys(market, ModelKind::Bergomi, &keys)?)
}

/// The model less the market in vol points: at the money, in skew, and in the variance swap. The model's are simulated
/// with no controls, on other draws than the fit's.
fn misses(fit: &Calibration, chain: &FittedChain, maturity: f64) -> Outcome<[f64; 3]> {
    let model = fit.model.as_ref().and_then(|model| model.bergomi()).ok_or("no Bergomi model")?;
    let mut settings = Settings::paths(1 << 20).with_seed(1);
    settings.controls = false;
    let vols = model.smile(0.0..=maturity, &[0.95_f64.ln(), 0.0, 1.05_f64.ln()], &settings)?;
    let swap = Simulation::new(model, &[&LogContract([maturity])])?.run(&settings)?[0].value().sqrt();
    let (smile, market_swap) = (chain.surface().smile(maturity)?, chain.variance_curve().vol(maturity));
    let skew = vols[0].value() - vols[2].value();
    Ok([vols[1].value() - smile.vol(0.0), skew - smile.skew(), swap - market_swap].map(|miss| POINTS * miss))
}

fn in_words([level, skew, swap]: [f64; 3]) -> String {
    format!("at the money {level:+.2}, skew {skew:+.2}, variance swap {swap:+.2}")
}

pub(super) fn check(files: &Path, report: &mut Report) -> Outcome {
    for (name, vix) in CHAINS {
        let chain = FittedChain::fit(Chain::read(&market::load(files.join(name))?, &ReadOptions::default())?)?;
        let alone = Market::from_chain(chain.clone());
        let market = vix.map_or_else(|| Ok(alone.clone()), |vix| with_vix(&alone, &files.join(vix)))?;
        let monthly = fit(&market, MONTH)?;
        let slices = monthly.model.as_ref().and_then(|model| model.bergomi()?.slices()).ok_or("no slices")?;
        println!("\nBergomi less the market on {name}, in points, with a convexity of {:.2}", slices.convexity);

        // No chain quotes a month exactly, so a period that ends on a listed expiry is checked too.
        let expiries = chain.slices().iter().map(|fitted| fitted.slice.maturity);
        let listed = expiries.min_by(|a, b| (a - MONTH).abs().total_cmp(&(b - MONTH).abs())).ok_or("no expiry")?;
        for (label, fit, period) in
            [("one month", &monthly, MONTH), ("the nearest expiry", &fit(&alone, listed)?, listed)]
        {
            let found = misses(fit, &chain, period)?;
            report.check(label, in_words(found), found.iter().all(|miss| miss.abs() < MOST_MISS));
        }
        report.figure("one year", in_words(misses(&monthly, &chain, 1.0)?));
        let strip = volvol::smile::variance_swap(&chain.surface().smile(MONTH)?)?.vol();
        let gap = POINTS * (chain.variance_curve().vol(MONTH) - strip);
        report.figure(
            "a month's blend of listed strips",
            format_args!("{gap:+.2} from the strip of the smile in between"),
        );
    }
    Ok(())
}
