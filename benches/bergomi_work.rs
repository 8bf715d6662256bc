//! The trades of Bergomi's *Smile Dynamics II*, on our fast path.

use volvol::Error;
use volvol::fwdvar::{Bergomi, CliquetTargets, Setting, Skew, Slices, TwoFactor, VarianceCurve};
use volvol::mc::{Estimate, Payoff, Settings, Simulation};
use volvol::products::{
    Bounds, Cliquet, CliquetPayoff, OptionKind, Past, Schedule, VarianceClaim, VarianceContract, VariancePayoff,
};

/// The paper's model at a flat 20% vol and a 5% skew.
pub fn model() -> Result<Bergomi, Error> {
    let monthly = Setting::Discrete(Slices::new(1.0 / 12.0, Skew::Constant(0.05)));
    Ok(Bergomi::new(VarianceCurve::flat(0.2)?, TwoFactor::PAPER, monthly)?)
}

/// The "Full" model of table 5.1, with level and skew matched to the two cliquets.
pub fn matched_model() -> Result<Bergomi, Error> {
    Ok(model()?.matched(CliquetTargets {
        maturity: 3.0,
        atm_cliquet_vol: Some(0.2),
        call_spread_cliquet: Some(1.916),
    })?)
}

/// The reverse cliquet, the Napoleon and the accumulator.
pub fn cliquets() -> Result<Vec<CliquetPayoff>, Error> {
    let months = Schedule::regular(0.0..=3.0, 36)?;
    let contracts = [
        Cliquet::reverse(months.clone(), 0.5),
        Cliquet::napoleon(months.clone(), 0.08),
        Cliquet::accumulator(months, Bounds { floor: Some(-0.01), cap: Some(0.01) }),
    ];
    contracts.iter().map(|contract| Ok(contract.payoff(&Past::default(), |_| 1.0)?)).collect()
}

/// The one-year at-the-money call on daily variance.
pub fn variance_call() -> Result<VariancePayoff, Error> {
    let claim = VarianceClaim::VarianceOption { option: OptionKind::Call, strike: 0.2 };
    Ok(VarianceContract::daily(claim, 1.0)?.payoff(&Past::default(), |_| 1.0)?)
}

/// Prices `payoffs` on shared paths.
pub fn price(model: &Bergomi, payoffs: &[impl Payoff], settings: &Settings) -> Result<Vec<Estimate>, Error> {
    let book: Vec<&dyn Payoff> = payoffs.iter().map(|payoff| payoff as _).collect();
    Ok(Simulation::new(model, &book)?.run(settings)?)
}
