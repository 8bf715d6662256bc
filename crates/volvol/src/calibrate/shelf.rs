//! The models of one valuation, each made when first needed, and the choice of one for a trade.

use std::sync::Arc;

use vol_bs::{VarianceCurve, VariancePoint};
use vol_heston::{Heston, HestonParameters};
use vol_qv::{InvertedLaw, LognormalLaw, VarianceLaw, VolSwapMethod};
use vol_smile::Surface;

use super::{Calibration, Choice, HESTON_KEYS, ParameterValue, Source, bergomi, heston};
use crate::model::Engine;
use crate::{Error, Market, Model, ModelKind, Product};

/// The maturities at which a model's surface is read for a curve.
const CURVE_MATURITIES: [f64; 12] =
    [1.0 / 52.0, 1.0 / 12.0, 2.0 / 12.0, 0.25, 0.5, 0.75, 1.0, 1.5, 2.0, 3.0, 5.0, 10.0];

/// The models that serve more than one trade.
#[derive(Clone, Copy, PartialEq)]
enum Slot {
    Kind(ModelKind),
    AtTheMoney,
    VixSmiles,
}

pub(crate) struct Shelf<'a> {
    market: &'a Market,
    choice: &'a Choice,
    made: Vec<(Slot, Result<Model, Error>)>,
    calibrations: Vec<Calibration>,
    assumptions: Vec<String>,
}

fn needs(kind: ModelKind, what: &str) -> Error {
    Error::Input(format!("{kind} needs {what}"))
}

fn is_fitted(calibration: &Calibration) -> bool {
    calibration.parameters.iter().any(|parameter| parameter.source == Source::Chain)
}

impl<'a> Shelf<'a> {
    /// Makes the book's own model at once, since a fault in it is no single trade's.
    pub(crate) fn new(market: &'a Market, choice: &'a Choice) -> Result<Self, Error> {
        let mut shelf = Self { market, choice, made: Vec::new(), calibrations: Vec::new(), assumptions: Vec::new() };
        let only_vix = market.chain.is_none() && market.vix_chain.is_some();
        match choice.kind {
            Some(ModelKind::Replication) if only_vix => {}
            Some(ModelKind::Lognormal) if choice.spec.vol_of_vol.is_none() && choice.given.is_none() => {
                _ = shelf.surface(ModelKind::Lognormal)?
            }
            Some(kind) => _ = shelf.get(Slot::Kind(kind)).map_err(|error| error.at("[model]"))?,
            None if market.chain.is_none() && market.curve.is_none() && !only_vix => {
                return Err(Error::Input(
                    "there is nothing to price with; give --chain FILE, --sample, or a [model] table".into(),
                ));
            }
            None => {}
        }
        Ok(shelf)
    }

    /// Says so if a comparison sets the book's own parameters beside models that are fitted to a chain.
    pub(crate) fn note_comparison(&mut self) {
        let own = self.calibrations.iter().find(|calibration| Some(calibration.kind) == self.choice.kind);
        if self.market.chain.is_some() && own.map_or(self.choice.given.is_some(), |own| !is_fitted(own)) {
            self.assume("The book's own model keeps its given parameters, and the others are calibrated to the chain. If those parameters are not of this chain, the range holds that difference too.");
        }
    }

    /// The models that were made from parameters, and what was assumed in choosing them.
    pub(crate) fn into_used(self) -> (Vec<Calibration>, Vec<String>) {
        (self.calibrations, self.assumptions)
    }

    fn assume(&mut self, text: &str) {
        if !self.assumptions.iter().any(|known| known == text) {
            self.assumptions.push(text.into());
        }
    }

    fn given(&self) -> Option<&'a Engine> {
        self.choice.given.as_ref().map(|model| &*model.0)
    }

    fn given_heston(&self) -> Option<Result<Heston, Error>> {
        if let [Some(v0), Some(kappa), Some(theta), Some(eta), Some(rho)] = self.choice.spec.heston {
            return Some(Heston::new(HestonParameters { v0, kappa, theta, eta, rho }).map_err(Error::from));
        }
        self.choice.given.as_ref()?.heston().copied().map(Ok)
    }

    /// A curve that the user gave, which wins over the chain's.
    fn given_curve(&self) -> Option<VarianceCurve> {
        match self.given() {
            Some(Engine::BlackScholes(curve) | Engine::Lognormal { curve, .. }) => Some(curve.clone()),
            Some(Engine::Bergomi(model)) => Some(model.curve().clone()),
            _ => self.choice.spec.curve.clone().or_else(|| self.market.curve.clone()),
        }
    }

    /// The smiles that models are calibrated to: the chain's, or else those of the book's own model.
    fn smiles(&self) -> Option<Result<Arc<dyn Surface>, Error>> {
        match (self.given(), &self.market.chain) {
            (Some(Engine::LocalVol(surface) | Engine::Inversion(surface) | Engine::Replication(surface)), _) => {
                Some(Ok(surface.clone()))
            }
            (_, Some(chain)) => Some(Ok(chain.surface())),
            (_, None) => Some(self.given_heston()?.map(|heston| Arc::new(heston) as _)),
        }
    }

    /// The smiles that a model of `kind` needs. Only the book's own model makes do with flat ones.
    fn surface(&self, kind: ModelKind) -> Result<Arc<dyn Surface>, Error> {
        self.smiles().unwrap_or_else(|| match kind {
            ModelKind::Lognormal => Err(needs(kind, "vol_of_vol under [model], or --chain FILE")),
            _ => self
                .surface_or_flat()
                .ok()
                .filter(|_| self.choice.kind == Some(kind))
                .ok_or_else(|| needs(kind, "--chain FILE")),
        })
    }

    /// The smiles, or failing that those without skew of the curve given.
    pub(crate) fn surface_or_flat(&self) -> Result<Arc<dyn Surface>, Error> {
        let surface = self.smiles().and_then(Result::ok).or_else(|| Some(Arc::new(self.given_curve()?)));
        surface
            .ok_or_else(|| Error::Input("today's smile is not known; give --chain FILE, or vol under [market]".into()))
    }

    fn curve(&self, kind: ModelKind) -> Result<(VarianceCurve, Source), Error> {
        if let Some(curve) = self.given_curve() {
            return Ok((curve, Source::Given));
        }
        if let Some(chain) = &self.market.chain {
            return Ok((chain.variance_curve(), Source::Chain));
        }
        // The match sets the level of a flat curve, so any start will do.
        if let Some(vol) = self.choice.spec.bergomi.targets.and_then(|targets| targets.atm_cliquet_vol) {
            return Ok((VarianceCurve::flat(vol)?, Source::Given));
        }
        let surface =
            self.surface_or_flat().map_err(|_| needs(kind, "vols: give vol under [market], or --chain FILE"))?;
        let point =
            |maturity| Ok(VariancePoint { maturity, vol: vol_smile::variance_swap(&surface.smile(maturity)?)?.vol() });
        Ok((
            VarianceCurve::repaired(CURVE_MATURITIES.into_iter().map(point).collect::<Result<Vec<_>, Error>>()?)?,
            Source::OwnModel,
        ))
    }

    fn get(&mut self, slot: Slot) -> Result<Model, Error> {
        if let Some((_, model)) = self.made.iter().find(|made| made.0 == slot) {
            return model.clone();
        }
        let model = self.make(slot);
        self.made.push((slot, model.clone()));
        model
    }

    fn make(&mut self, slot: Slot) -> Result<Model, Error> {
        let kind = match slot {
            Slot::Kind(kind) => kind,
            Slot::VixSmiles => {
                let chain =
                    self.market.vix_chain.as_ref().ok_or_else(|| needs(ModelKind::Replication, "--vix-chain FILE"))?;
                return Ok(Engine::VixSmiles(chain.surface()).into());
            }
            Slot::AtTheMoney => {
                let (surface, (curve, _)) =
                    (self.surface(ModelKind::BlackScholes)?, self.curve(ModelKind::BlackScholes)?);
                let point = |point: &VariancePoint| {
                    Ok(VariancePoint { vol: surface.smile(point.maturity)?.vol(0.0), ..*point })
                };
                return Ok(Model::black_scholes(VarianceCurve::repaired(
                    curve.points().iter().map(point).collect::<Result<Vec<_>, Error>>()?,
                )?));
            }
        };
        if let Some(model) = self.choice.given.as_ref().filter(|model| model.kind() == kind) {
            return Ok(model.clone());
        }
        let calibration = match kind {
            ModelKind::LocalVol => return Ok(Model::local_vol(self.surface(kind)?)),
            ModelKind::Inversion => return Ok(Model::inversion(self.surface(kind)?)),
            ModelKind::Replication => return Ok(Model::replication(self.surface(kind)?)),
            ModelKind::BlackScholes if self.reads_vols_by_trade() => {
                return Ok(Model::black_scholes(self.curve(kind)?.0));
            }
            ModelKind::BlackScholes | ModelKind::Lognormal => self.on_curve(kind)?,
            ModelKind::Heston => self.heston()?,
            ModelKind::Bergomi => self.bergomi()?,
        };
        let model = calibration.model.clone().ok_or_else(|| needs(kind, "parameters"));
        self.calibrations.push(calibration);
        model
    }

    /// Whether Black-Scholes has a smile to pick each trade's vol from, and no vols of its own.
    fn reads_vols_by_trade(&self) -> bool {
        let has_own = self.given_curve().is_some()
            && (self.market.chain.is_none() || self.choice.kind == Some(ModelKind::BlackScholes));
        !has_own && matches!(self.smiles(), Some(Ok(_)))
    }

    fn on_curve(&self, kind: ModelKind) -> Result<Calibration, Error> {
        let (curve, source) = self.curve(kind)?;
        let mut calibration = Calibration::of(kind, Some(Model::black_scholes(curve.clone())));
        if let Some(vol_of_vol) = self.choice.spec.vol_of_vol.filter(|_| kind == ModelKind::Lognormal) {
            calibration.model = Some(Model::lognormal(curve.clone(), vol_of_vol)?);
            calibration.set("vol_of_vol", ParameterValue::Number(vol_of_vol), Source::Given);
        }
        calibration.set_curve(&curve, source);
        Ok(calibration)
    }

    fn heston(&self) -> Result<Calibration, Error> {
        let given = self.choice.spec.heston;
        match (self.given_heston(), &self.market.chain) {
            (Some(model), _) => Ok(heston::described(Calibration::of(ModelKind::Heston, None), model?, given)),
            (None, Some(chain)) => heston::calibrate(chain, given),
            (None, None) => {
                let missing: Vec<&str> =
                    HESTON_KEYS.into_iter().zip(given).filter(|key| key.1.is_none()).map(|key| key.0).collect();
                Err(needs(
                    ModelKind::Heston,
                    &format!("{} under [model], or --chain FILE to calibrate to", missing.join(", ")),
                ))
            }
        }
    }

    fn bergomi(&mut self) -> Result<Calibration, Error> {
        // Only an explicit choice of the model, or a view on vol of vol, asks for more than the paper's dynamics.
        let fit_correlations =
            self.choice.kind.is_some() || self.market.vix_chain.is_some() || !self.market.vol_of_vol.is_empty();
        if !fit_correlations {
            self.assume("With no [model], Bergomi keeps the paper's vol of vol and spot correlations. kind = \"bergomi\" fits the correlations to the chain, and --vix-chain fits the vol of vol.");
        }
        let surface = self.smiles().and_then(Result::ok);
        if surface.is_none() && self.choice.kind != Some(ModelKind::Bergomi) {
            return Err(needs(ModelKind::Bergomi, "--chain FILE, or its parameters under [model]"));
        }
        let inputs =
            bergomi::Inputs { curve: self.curve(ModelKind::Bergomi)?, surface, market: self.market, fit_correlations };
        bergomi::calibrate(&self.choice.spec.bergomi, inputs)
    }

    fn default_kind(&mut self, product: &Product) -> ModelKind {
        let has_chain = self.market.chain.is_some();
        match product {
            _ if product.is_on_vix() && self.market.vix_chain.is_some() => ModelKind::Replication,
            _ if !has_chain => {
                self.assume(
                    "With no [model] and no chain, the model is Black-Scholes: it has no skew and no vol of vol.",
                );
                ModelKind::BlackScholes
            }
            Product::European(_) => ModelKind::Replication,
            _ if product.is_plain_variance_swap() && self.market.curve.is_none() => ModelKind::Replication,
            _ => ModelKind::Bergomi,
        }
    }

    /// The model of `kind`, or else the book's, for `product`; and what it was read from, if that depends on the trade.
    pub(crate) fn model_for(
        &mut self,
        product: &Product,
        kind: Option<ModelKind>,
    ) -> Result<(Model, Option<String>), Error> {
        let kind = kind.or(self.choice.kind).unwrap_or_else(|| self.default_kind(product));
        let is_given = self.choice.given.as_ref().is_some_and(|model| model.kind() == kind);
        let maturity = product.maturity().max(1e-4);
        match (kind, product) {
            (ModelKind::Replication, _) if product.is_on_vix() && self.market.vix_chain.is_some() => {
                Ok((self.get(Slot::VixSmiles)?, None))
            }
            _ if is_given => Ok((self.get(Slot::Kind(kind))?, None)),
            (ModelKind::BlackScholes, _) if self.reads_vols_by_trade() => match product {
                Product::European(option) => {
                    let k = (option.strike / self.market.known_spot()?).ln() - self.market.carry(maturity);
                    let vol = self.surface(kind)?.smile(maturity)?.vol(k);
                    Ok((
                        Model::black_scholes(VarianceCurve::flat(vol)?),
                        Some(format!("at the strike's implied vol of {vol:.4}")),
                    ))
                }
                Product::Variance(..) => Ok((self.get(Slot::Kind(kind))?, Some("at the variance swap vols".into()))),
                _ => Ok((self.get(Slot::AtTheMoney)?, Some("at the at-the-money vols".into()))),
            },
            (ModelKind::Lognormal, _) if self.choice.spec.vol_of_vol.is_none() => {
                let (vol_of_vol, origin) = self.implied_vol_of_vol(product, maturity)?;
                Ok((
                    Model::lognormal(self.curve(kind)?.0, vol_of_vol)?,
                    Some(format!("at a vol of vol of {vol_of_vol:.3} from {origin}")),
                ))
            }
            _ => Ok((self.get(Slot::Kind(kind))?, None)),
        }
    }

    fn implied_vol_of_vol(&self, product: &Product, maturity: f64) -> Result<(f64, &'static str), Error> {
        if product.is_on_vix() {
            let chain = self
                .market
                .vix_chain
                .as_ref()
                .ok_or_else(|| needs(ModelKind::Lognormal, "vol_of_vol under [model], or --vix-chain FILE"))?;
            return Ok((chain.surface().smile(maturity)?.vol(0.0), "the VIX chain"));
        }
        let smile = self.surface(ModelKind::Lognormal)?.smile(maturity)?;
        let swap = VariancePoint { maturity, vol: vol_smile::variance_swap(&smile)?.vol() };
        let (vol_swap, origin) = match InvertedLaw::from_smile(&smile).ok().filter(|law| law.warnings().is_empty()) {
            Some(law) => (law.vol_swap()?, "the inverted vol swap"),
            None => (VolSwapMethod::CarrLee.fair_strike(&smile)?, "the Carr-Lee vol swap"),
        };
        Ok((LognormalLaw::from_vol_swap(swap, vol_swap.min(swap.vol))?.vol_of_vol(), origin))
    }

    /// Where the price of `product` under `model` leans on what the chain does not quote.
    pub(crate) fn doubts(&self, product: &Product, model: &Model) -> Option<String> {
        let own = self.calibrations.iter().find(|calibration| calibration.kind == model.kind());
        let chain = if matches!(*model.0, Engine::VixSmiles(_)) { &self.market.vix_chain } else { &self.market.chain };
        let slices = chain.as_ref().filter(|_| own.is_none_or(is_fitted) && self.choice.given.is_none())?.slices();
        let (first, last) = (slices.first()?.slice.maturity, slices.last()?.slice.maturity);
        let horizon = if product.start() > 0.0 { product.start() } else { product.maturity() };
        let next = slices.iter().find(|fitted| fitted.slice.maturity >= product.maturity());
        match next {
            None if product.maturity() > 1.02 * last => Some(format!(
                "it runs past the chain's last expiry, {last:.2} years away; the vols beyond are extrapolated"
            )),
            _ if horizon > 0.0 && horizon < 0.9 * first => Some(format!(
                "it starts or ends before the chain's first expiry, {first:.2} years away; the vols until then are taken as flat"
            )),
            Some(fitted) if fitted.is_thin() && model.kind() == ModelKind::Bergomi => Some(format!(
                "the variance curve at {} rests on fitted wings, since few strikes are quoted",
                fitted.slice.label()
            )),
            _ => None,
        }
    }
}
