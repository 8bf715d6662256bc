//! Contracts on the implied vols of a later day: forward volatility agreements and variance swaptions.

use std::sync::Arc;

use vol_bs::{Moneyness, OptionKind};
use vol_math::{check, normal};
use vol_mc::{Control, Estimate, LANES, Lanes, Paths, Payoff};
use vol_products::{ForwardStart, Payout};

use super::contract::{Contract, SharedContract, SpotMove};
use super::product::{OtherProduct, Product};
use super::variance::keys::{variance_notional, vol_notional};
use crate::curves::Curves;
use crate::fault::Result;
use crate::keys::dates::{Dated, Life};
use crate::keys::fields::Fields;
use crate::keys::trade::TradeKeys;
use crate::keys::when::When;
use crate::models::engine::{Engine, Exposure, Priced, Variance};

/// The strike, and the years to the start and to the maturity. `then` is what to book once it has started.
fn read_terms(keys: &mut TradeKeys<'_>, then: &str) -> Result<(f64, f64, f64)> {
    let fields = keys.fields;
    fields.allow(&["start", "vega_notional"]);
    let strike = check::vol("strike", fields.number("strike")?.unwrap_or(0.0))?;
    keys.warn_of_percent("strike", strike);
    let (start, maturity) = match keys.life(Some(fields.required("start", Fields::when)?))? {
        Life::Years { start, maturity } => (start.unwrap_or(0.0), maturity),
        Life::Dated(Dated { start, end, .. }) => (keys.dates.years(When::Date(start))?, keys.dates.years(end)?),
    };
    if start < 0.0 {
        return Err(fields.fault("start", format_args!("has passed, and the trade with it; book {then}")));
    }
    Ok((strike, start, maturity))
}

pub(super) fn read_agreement(keys: &mut TradeKeys<'_>) -> Result<Product> {
    let (strike, start, maturity) = read_terms(keys, "the straddle that it became")?;
    keys.notional = vol_notional(keys.fields)?;
    Ok(Product::Other(OtherProduct(Arc::new(Agreement { strike, start, maturity }))))
}

pub(super) fn read_swaption(keys: &mut TradeKeys<'_>) -> Result<Product> {
    let option = keys.option()?;
    keys.fields.required("strike", Fields::number)?;
    let (strike, start, maturity) = read_terms(keys, "the variance swap, if it was exercised")?;
    keys.notional = variance_notional(keys.fields, strike)?;
    Ok(Product::Other(OtherProduct(Arc::new(Swaption { option, strike, start, maturity }))))
}

/// Buys, at its start, the at-the-money-forward straddle on the return to its maturity, at a vol of `strike`, in the
/// size whose vega is 1.
#[derive(Clone, Copy)]
struct Agreement {
    strike: f64,
    start: f64,
    maturity: f64,
}

/// A payoff times `scale`, plus `shift`.
struct Affine {
    payoff: Arc<dyn Payoff>,
    scale: f64,
    shift: f64,
}

impl Payoff for Affine {
    fn fixings(&self) -> &[f64] {
        self.payoff.fixings()
    }

    fn value(&self, paths: &Paths<'_>, value: &mut Lanes) {
        self.payoff.value(paths, value);
        for lane in 0..LANES {
            value[lane] = self.scale * value[lane] + self.shift;
        }
    }

    fn controls(&self) -> Vec<Control> {
        self.payoff.controls()
    }
}

impl Agreement {
    /// Half of the straddle, and the scale and the shift that turn its present value into the agreement's.
    fn as_put(&self, curves: &Curves<'_>) -> (ForwardStart, f64, f64) {
        let Self { strike, start, maturity } = *self;
        let (growth, root) = ((curves.carry(maturity) - curves.carry(start)).exp(), (maturity - start).sqrt());
        let (agreed, vega) =
            (Moneyness(0.0).price(OptionKind::Put, strike * root), root * normal::pdf(0.5 * strike * root));
        let put = ForwardStart { option: OptionKind::Put, strike: growth, start, maturity, payout: Payout::Return };
        (put, 1.0 / (growth * vega), -curves.discount(maturity) * agreed / vega)
    }
}

impl Contract for Agreement {
    fn family(&self) -> &'static str {
        "a forward volatility agreement"
    }

    fn exposure(&self) -> Exposure {
        Exposure::Returns
    }

    fn start(&self) -> f64 {
        self.start
    }

    fn maturity(&self) -> f64 {
        self.maturity
    }

    fn payoff(&self, curves: &Curves<'_>) -> Result<Option<Arc<dyn Payoff>>> {
        let (put, scale, shift) = self.as_put(curves);
        check::within(
            "the strike times the root of the years",
            self.strike * (self.maturity - self.start).sqrt(),
            0.0..=10.0,
        )?;
        Ok(Contract::payoff(&put, curves)?.map(|payoff| Arc::new(Affine { payoff, scale, shift }) as _))
    }

    fn formula(&self, model: &dyn Engine, curves: &Curves<'_>) -> Result<Option<Priced>> {
        let (put, scale, shift) = self.as_put(curves);
        Ok(put.formula(model, curves)?.map(|priced| priced.map(|value| scale * value + shift)))
    }

    fn with_spot_times(&self, _: f64) -> SpotMove {
        SpotMove::Unmoved
    }

    fn aged(&self, years: f64) -> Result<Option<SharedContract>> {
        Ok(Some(Arc::new(Self { start: (self.start - years).max(0.0), maturity: self.maturity - years, ..*self })))
    }

    fn fair_strike(&self, value: Estimate, _: &dyn Engine, curves: &Curves<'_>) -> Option<Estimate> {
        let (put, scale, shift) = self.as_put(curves);
        let (unit, root) = (scale * put.strike * curves.discount(self.maturity), (self.maturity - self.start).sqrt());
        let vol = |value: f64| {
            Moneyness(0.0).implied_total_vol((value - shift) / unit).map_or(f64::NAN, |total| total / root)
        };
        Some(value.map(vol)).filter(|vol| vol.value().is_finite())
    }

    fn sampling(&self) -> Option<String> {
        Some("implied: at the money forward".into())
    }
}

/// The right, at its start, to enter the variance swap to its maturity at `strike`: to buy it, or for a put to sell it.
#[derive(Clone, Copy)]
struct Swaption {
    option: OptionKind,
    strike: f64,
    start: f64,
    maturity: f64,
}

impl Contract for Swaption {
    fn family(&self) -> &'static str {
        "a variance swaption"
    }

    fn exposure(&self) -> Exposure {
        if self.start > 0.0 { Exposure::ImpliedVariance } else { Exposure::MeanVariance }
    }

    fn start(&self) -> f64 {
        self.start
    }

    fn maturity(&self) -> f64 {
        self.maturity
    }

    fn payoff(&self, _: &Curves<'_>) -> Result<Option<Arc<dyn Payoff>>> {
        Ok(None)
    }

    fn formula(&self, model: &dyn Engine, curves: &Curves<'_>) -> Result<Option<Priced>> {
        let (window, variance_strike) = (self.start..=self.maturity, self.strike * self.strike);
        let exercised = |variance: f64| self.option.payoff(variance - variance_strike);
        let priced = if self.start > 0.0 {
            model.swaption(window, self.option, variance_strike)?
        } else {
            model.variance(window, true)?.map(|variance| match variance {
                Variance::Mean(total) => total.map(|total| exercised(total / self.maturity)),
                Variance::Law(law) => Priced::exact(exercised(law.law.variance_swap()), law.method),
            })
        };
        Ok(priced.map(|priced| priced.map(|value| curves.discount(self.maturity) * value)))
    }

    fn with_spot_times(&self, _: f64) -> SpotMove {
        SpotMove::Unmoved
    }

    fn aged(&self, years: f64) -> Result<Option<SharedContract>> {
        Ok(Some(Arc::new(Self { start: (self.start - years).max(0.0), maturity: self.maturity - years, ..*self })))
    }
}
