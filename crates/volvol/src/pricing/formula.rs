//! The prices that need no simulation, and the pairs of product and model that make no sense.

use vol_bs::VIX_TENOR;
use vol_bs::{Moneyness, OptionKind};
use vol_products::{European, ForwardStart, Payout};
use vol_qv::{ForwardVix, ForwardVixParameters};
use vol_smile::Smile;

use super::{Priced, variance};
use crate::model::Engine;
use crate::{Error, Market, Model, Product};

/// `None` where there is no formula.
pub(super) fn price(product: &Product, model: &Model, market: &Market) -> Result<Option<Priced>, Error> {
    match *product {
        Product::European(European { option, strike, maturity }) => {
            let spot = market.known_spot()?;
            let terms = ForwardStart { option, strike: strike / spot, start: 0.0, maturity, payout: Payout::Currency };
            vanilla(terms, spot, model, market)
        }
        Product::ForwardStart(terms) => vanilla(terms, product.unit(market)?, model, market),
        Product::Cliquet(ref cliquet, ref past) => Ok(cliquet.payoff(past, |_| 1.0)?.known_value().map(settled)),
        Product::Variance(ref contract, ref past) => variance::price(contract, past, model, market),
        Product::VixFuture { maturity, strike } => vix(maturity, None, model, market, |future| future - strike),
        Product::VixOption { option, strike, maturity } => {
            vix(maturity, Some((option, strike)), model, market, |value| value * market.discount(maturity))
        }
        Product::Custom(_) => Ok(None),
    }
}

pub(super) fn settled(value: f64) -> Priced {
    Priced::exact(value, "payoff at maturity")
}

pub(super) fn refusal(product: &Product, model: &Model) -> Error {
    let reason = match (&*model.0, product) {
        (Engine::BlackScholes(_) | Engine::LocalVol(_), _) => {
            "its implied vols have no moves of their own; use bergomi, heston or lognormal"
        }
        (Engine::Replication(_) | Engine::Inversion(_), Product::VixFuture { .. } | Product::VixOption { .. }) => {
            "the index's smiles only bound it; give --vix-chain, or use bergomi, heston or lognormal"
        }
        (Engine::Inversion(_), Product::Variance(..)) => {
            "a smile says nothing of the law of variance from a later start; use bergomi or heston"
        }
        (Engine::Lognormal { .. } | Engine::Inversion(_), _) => {
            "it is a law of variance, with no spot in it; use bergomi, heston or local_vol"
        }
        _ => "no fixed portfolio of listed options pays that; use bergomi, heston or local_vol",
    };
    Error::Input(format!("{} cannot price {}: {reason}", model.kind(), product.family()))
}

fn vanilla(terms: ForwardStart, unit: f64, model: &Model, market: &Market) -> Result<Option<Priced>, Error> {
    let ForwardStart { option, strike, start, maturity, payout } = terms;
    let carry = market.carry(maturity) - market.carry(start);
    let k = strike.ln() - carry;
    let held = if payout == Payout::Currency { market.carry(start).exp() } else { 1.0 };
    let scale = unit * held * carry.exp() * market.discount(maturity);
    if start == maturity {
        return Ok(Some(settled(scale * option.payoff(1.0 - strike))));
    }
    Ok(match &*model.0 {
        Engine::BlackScholes(curve) => {
            let total_vol = (curve.total_variance(maturity) - curve.total_variance(start)).sqrt();
            Some(Priced::exact(scale * Moneyness(k).price(option, total_vol), "Black-Scholes formula"))
        }
        Engine::Heston { model, .. } if start == 0.0 || payout == Payout::Return => Some(Priced::exact(
            scale * model.forward_smile(start..=maturity)?.prices(option, &[k])?[0],
            "Fourier transform",
        )),
        Engine::LocalVol(surface) | Engine::Replication(surface) if start == 0.0 => {
            Some(on_smile(&surface.smile(maturity)?, option, k, scale))
        }
        _ => None,
    })
}

fn on_smile(smile: &dyn Smile, option: OptionKind, k: f64, scale: f64) -> Priced {
    let mut priced = Priced::exact(scale * smile.price(option, k), "price on the smile");
    if smile.quoted_range().is_some_and(|range| !range.contains(&k)) {
        priced.warnings.push("the strike is beyond the last quote, so the price rests on the fitted wing".into());
    }
    priced
}

/// `pays` turns the undiscounted value of the option, or else the future, into the trade's.
fn vix(
    maturity: f64,
    option: Option<(OptionKind, f64)>,
    model: &Model,
    market: &Market,
    pays: impl Fn(f64) -> f64,
) -> Result<Option<Priced>, Error> {
    let (value, method) = match &*model.0 {
        Engine::Bergomi(model) => {
            let vix = model.vix(maturity)?;
            (
                option.map_or_else(|| Ok(vix.future()), |(option, strike)| vix.option(option, strike))?,
                "quadrature over the factors",
            )
        }
        Engine::Heston { model, .. } => {
            let vix = model.vix(maturity)?;
            (
                option.map_or_else(|| Ok(vix.future()), |(option, strike)| vix.option(option, strike))?,
                "Laplace transform",
            )
        }
        Engine::Lognormal { curve, vol_of_vol } => {
            let upper_bound = 100.0 * curve.forward_variance(maturity..=maturity + VIX_TENOR).sqrt();
            let value = if maturity == 0.0 {
                option.map_or(upper_bound, |(option, strike)| option.payoff(upper_bound - strike))
            } else {
                let vix = ForwardVix::new(ForwardVixParameters { maturity, upper_bound })?.lognormal(*vol_of_vol)?;
                option.map_or_else(|| Ok(vix.future()), |(option, strike)| vix.option(option, strike))?
            };
            (value, "Dupire's lognormal formula")
        }
        Engine::VixSmiles(surface) => {
            let Some(future) = market.vix_chain.as_ref().map(|chain| chain.chain().forward(maturity)) else {
                return Ok(None);
            };
            let mut priced = match option {
                None => Priced::exact(future, "forward of the VIX chain"),
                Some((option, strike)) if maturity == 0.0 || strike == 0.0 => settled(option.payoff(future - strike)),
                Some((option, strike)) => on_smile(&surface.smile(maturity)?, option, (strike / future).ln(), future),
            };
            priced.estimate = priced.estimate.map(pays);
            return Ok(Some(priced));
        }
        _ => return Ok(None),
    };
    Ok(Some(Priced::exact(pays(value), method)))
}
