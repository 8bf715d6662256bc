//! Claims on realised variance without simulation.

use vol_bs::{OptionKind, VariancePoint};
use vol_heston::{ReturnPeriod, Returns, Seasoning};
use vol_mc::Payoff;
use vol_products::{Past, Sampling, VarianceClaim, VarianceContract, VariancePayoff};
use vol_qv::{InvertedLaw, LognormalLaw, Seasoned, VarianceLaw};

use super::Priced;
use super::formula::settled;
use super::strips::{Strip, Strips};
use crate::model::Engine;
use crate::{Error, Market, Model};

/// A variance swap with more than this share from beyond the quotes gets a warning.
const MUCH_EXTRAPOLATED: f64 = 0.1;

/// Inverted calls struck above this many variance swaps get a warning.
const FAR_STRIKE: f64 = 1.7;

struct Terms<'a> {
    claim: VarianceClaim,
    payoff: VariancePayoff,
    start: f64,
    maturity: f64,
    market: &'a Market,
}

pub(super) fn price(
    contract: &VarianceContract,
    past: &Past,
    model: &Model,
    market: &Market,
) -> Result<Option<Priced>, Error> {
    let payoff = contract.payoff(past, |time| market.discount(time))?;
    if let Some(value) = payoff.known_value() {
        return Ok(Some(settled(value)));
    }
    let terms = Terms {
        claim: contract.claim,
        start: payoff.fixings()[0],
        maturity: contract.schedule.maturity(),
        payoff,
        market,
    };
    let discrete = contract.sampling != Sampling::Continuous;
    let mut priced = if discrete && model.has_paths() { terms.discrete(model) } else { terms.continuous(model) }?;
    if let Some(priced) = priced.as_mut().filter(|_| discrete && !model.has_paths()) {
        priced.method += ", continuous sampling";
        priced.warnings.push(sampling_warning(contract, terms.is_linear()));
    }
    Ok(priced)
}

/// What the continuous price leaves out of a contract that samples discretely.
fn sampling_warning(VarianceContract { schedule, .. }: &VarianceContract, is_linear: bool) -> String {
    let is_daily = schedule.periods() as f64 > 200.0 * (schedule.maturity() - schedule.start());
    let effect = match (is_linear, is_daily) {
        (true, true) => "; on a skewed smile its fair strike is higher by a few hundredths of a vol point",
        (true, false) => {
            "; on a skewed smile its fair strike is higher by up to a vol point; bergomi and heston sample as it does"
        }
        (false, _) => {
            ", which leaves out the noise of sampling and undervalues options, most at short maturities; bergomi and \
             heston simulate it"
        }
    };
    format!("the trade samples discretely and has the continuous price{effect}")
}

impl Terms<'_> {
    fn is_linear(&self) -> bool {
        matches!(self.claim, VarianceClaim::VarianceSwap { cap: None, .. })
    }

    /// The value where the variance to come, not annualised, is certain or counts only by its mean.
    fn at(&self, total_variance: f64, method: &str) -> Priced {
        let Seasoning { accrued, .. } = self.seasoning();
        let value = self.claim.pays(accrued + self.payoff.weight() * total_variance);
        Priced::exact(self.market.discount(self.maturity) * value, method)
    }

    fn seasoning(&self) -> Seasoning {
        let weight = self.payoff.weight();
        Seasoning {
            accrued: self.payoff.accrued() + weight * self.payoff.open_log_return().powi(2),
            weight: weight * (self.maturity - self.start),
        }
    }

    fn under(&self, law: &dyn VarianceLaw, method: &str) -> Result<Priced, Error> {
        let seasoned = Seasoned::new(law, self.seasoning())?;
        let value = match self.claim {
            VarianceClaim::VarianceSwap { strike, cap } => {
                cap.map_or(Ok(seasoned.variance_swap()), |cap| seasoned.capped_variance_swap(cap * cap))?
                    - strike * strike
            }
            VarianceClaim::VolSwap { strike, cap } => {
                cap.map_or_else(|| seasoned.vol_swap(), |cap| seasoned.capped_vol_swap(cap))? - strike
            }
            VarianceClaim::VarianceOption { option, strike } => seasoned.variance_option(option, strike * strike)?,
            VarianceClaim::VolOption { option, strike } => seasoned.vol_option(option, strike)?,
            claim => seasoned.expectation(&|variance| claim.pays(variance))?,
        };
        Ok(Priced::exact(self.market.discount(self.maturity) * value, method))
    }

    fn continuous(&self, model: &Model) -> Result<Option<Priced>, Error> {
        let (window, years) = (self.start..=self.maturity, self.maturity - self.start);
        Ok(Some(match &*model.0 {
            Engine::BlackScholes(curve) => self.at(years * curve.forward_variance(window), "variance curve"),
            Engine::Bergomi(model) if self.is_linear() => {
                self.at(years * model.curve().forward_variance(window), "variance curve")
            }
            Engine::Heston { model, .. } if self.is_linear() => {
                self.at(years * model.variance_swap(window)?, "closed form")
            }
            Engine::Heston { model, .. } => self.under(&model.realised_variance(window)?, "Laplace transform")?,
            Engine::Lognormal { curve, vol_of_vol } => {
                let swap = VariancePoint { maturity: self.maturity, vol: curve.forward_variance(window).sqrt() };
                self.under(&LognormalLaw::from_vol_of_vol(swap, *vol_of_vol)?, "lognormal formula")?
            }
            _ if let Some(strips) = Strips::of(model).filter(|_| self.is_linear()) => self.log_strips(&strips)?,
            Engine::Inversion(surface) if self.start == 0.0 => {
                let law = InvertedLaw::from_smile(&surface.smile(self.maturity)?)?;
                let mut warnings = law.warnings().to_vec();
                if let VarianceClaim::VarianceOption { option: OptionKind::Call, strike }
                | VarianceClaim::VolOption { option: OptionKind::Call, strike } = self.claim
                    && strike * strike > FAR_STRIKE * Seasoned::new(&law, self.seasoning())?.variance_swap()
                {
                    warnings.push(
                        "a smile says little of variance this far above the swap, and the call can be half its worth"
                            .into(),
                    );
                }
                Priced { warnings, ..self.under(&law, &format!("{}, with no jumps", law.method()))? }
            }
            _ => return Ok(None),
        }))
    }

    fn log_strips(&self, strips: &Strips) -> Result<Priced, Error> {
        let (near, far) =
            (if self.start > 0.0 { strips.to(self.start)? } else { Strip::default() }, strips.to(self.maturity)?);
        let total_variance = far.total_variance - near.total_variance;
        if total_variance < 0.0 {
            return Err(Error::Input(
                "the smiles give a negative forward variance there; use the flexible surface".into(),
            ));
        }
        let (mut priced, share) =
            (self.at(total_variance, "log strip"), (far.extrapolated - near.extrapolated).abs() / total_variance);
        if share > MUCH_EXTRAPOLATED {
            let percent = 100.0 * share.min(1.0);
            priced.warnings.push(format!(
                "{percent:.0}% of the variance comes from beyond the last quote, so it rests on the fitted wings"
            ));
        }
        Ok(priced)
    }

    /// The variance swap, summed return by return.
    fn discrete(&self, model: &Model) -> Result<Option<Priced>, Error> {
        if !self.is_linear() {
            return Ok(None);
        }
        let mut squares = 0.0;
        for (index, pair) in self.payoff.fixings().windows(2).enumerate() {
            let (window, years) = (pair[0]..=pair[1], pair[1] - pair[0]);
            let drift = self.market.carry(pair[1]) - self.market.carry(pair[0]);
            let (variance, square) = match &*model.0 {
                Engine::BlackScholes(curve) => {
                    let variance = years * curve.forward_variance(window);
                    (variance, variance + (drift - 0.5 * variance).powi(2))
                }
                Engine::Heston { model, .. } => {
                    let period = ReturnPeriod { start: pair[0], maturity: pair[1], drift };
                    (years * model.variance_swap(window)?, model.mean_squared_return(period, Returns::Log)?)
                }
                _ => return Ok(None),
            };
            let open = if index == 0 { self.payoff.open_log_return() } else { 0.0 };
            squares += square + 2.0 * open * (drift - 0.5 * variance);
        }
        Ok(Some(self.at(squares, "closed form, return by return")))
    }
}
