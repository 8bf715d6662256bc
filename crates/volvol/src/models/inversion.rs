//! The law of realised variance, inverted from each smile.

use std::ops::RangeInclusive;
use std::sync::Arc;

use vol_mc::PathModel;
use vol_qv::{Inversion as Method, InvertedLaw};
use vol_smile::Surface;

use super::engine::{Dynamic, Engine, Exposure, Law, SharedEngine, Variance, refusals};
use super::family::{Family, Inputs, Labels};
use super::replication;
use super::report::Report;
use super::shifts::VolMove;
use super::strips::Strips;
use crate::fault::Result;
use crate::keys::dates::Dates;
use crate::keys::fields::Fields;
use crate::profile::Profile;

#[derive(Debug, Default)]
pub(crate) struct InversionKeys {
    /// `None` lets each smile choose.
    method: Option<Method>,
}

impl Family for InversionKeys {
    fn labels() -> Labels {
        Labels { name: "inversion", title: "inversion", short: "inverted", fits_vol_of_vol: false }
    }

    fn read(fields: &Fields<'_>, _: &Dates<'_>) -> Result<Self> {
        let methods = [
            ("auto", None),
            ("skewed", Some(Method::Skewed)),
            ("regularised", Some(Method::Regularised)),
            ("moore_penrose", Some(Method::MoorePenrose)),
        ];
        Ok(Self { method: fields.choice("method", &methods)?.flatten() })
    }

    fn calibrate(&self, inputs: &Inputs<'_>) -> Result<(SharedEngine, Option<Report>)> {
        Ok((Arc::new(Inversion(inputs.surface()?, self.method)), None))
    }
}

struct Inversion(Arc<dyn Surface>, Option<Method>);

pub(crate) fn engine(surface: Arc<dyn Surface>) -> SharedEngine {
    Arc::new(Inversion(surface, None))
}

impl Engine for Inversion {
    fn paths(&self) -> Option<Result<&dyn PathModel>> {
        None
    }

    fn with_vols(&self, change: &dyn VolMove) -> Result<Option<SharedEngine>> {
        Ok(Some(Arc::new(Self(change.surface(&self.0), self.1))))
    }

    fn moved(&self, _: Dynamic, _: f64) -> Result<Option<SharedEngine>> {
        Ok(None)
    }

    fn refusal(&self, exposure: Exposure) -> &'static str {
        match exposure {
            Exposure::Vix => refusals::VIX_ONLY_BOUNDED,
            Exposure::MeanVariance | Exposure::WeightedVariance | Exposure::ImpliedVariance | Exposure::VarianceLaw => {
                "a smile says nothing of the law of variance from a later start; use bergomi or heston"
            }
            Exposure::Strike(_) | Exposure::Returns => refusals::NO_SPOT,
        }
    }

    fn profile(&self, maturity: f64) -> Result<Profile> {
        Ok(Profile::of_smile(&self.0.smile(maturity)?)?)
    }

    fn variance(&self, window: RangeInclusive<f64>, is_linear: bool) -> Result<Option<Variance>> {
        if is_linear {
            return Strips::of_each_smile(&self.0).mean(window).map(Some);
        }
        if *window.start() != 0.0 {
            return Ok(None);
        }
        let law = InvertedLaw::by_method(&self.0.smile(*window.end())?, self.1)?;
        let (method, notices) = (
            format!("{}, with no jumps", law.method()),
            law.warnings().iter().map(|text| vol_math::notice::Notice::warning("doubtful_inversion", text)).collect(),
        );
        Ok(Some(Variance::Law(Law { law: Box::new(law), method, notices, has_vague_tail: true })))
    }

    fn on_swap_vols(&self) -> Option<SharedEngine> {
        Some(replication::engine(Arc::new(Strips::of_each_smile(&self.0))))
    }

    fn is_rough_in_its_inputs(&self) -> bool {
        true
    }

    fn surface(&self) -> Option<Arc<dyn Surface>> {
        Some(self.0.clone())
    }
}
