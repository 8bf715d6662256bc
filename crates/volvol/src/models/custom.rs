//! A user's own paths.

use std::sync::Arc;

use vol_bs::VarianceCurve;
use vol_mc::PathModel;

use super::engine::{Dynamic, Engine, Exposure, SharedEngine, refusals};
use super::family::{Family, Inputs, Labels};
use super::report::Report;
use super::shifts::VolMove;
use crate::fault::Result;
use crate::keys::dates::Dates;
use crate::keys::fields::Fields;
use crate::profile::Profile;

#[derive(Debug, Default)]
pub(crate) struct CustomKeys;

impl Family for CustomKeys {
    fn labels() -> Labels {
        Labels { name: "custom", title: "your own model", short: "own", fits_vol_of_vol: false }
    }

    fn read(_: &Fields<'_>, _: &Dates<'_>) -> Result<Self> {
        Ok(Self)
    }

    fn calibrate(&self, inputs: &Inputs<'_>) -> Result<(SharedEngine, Option<Report>)> {
        Err(inputs.needs("its paths; give the book a Model::custom"))
    }
}

pub(crate) type Build = Arc<dyn Fn(&VarianceCurve) -> Result<Box<dyn PathModel>> + Send + Sync>;

struct Custom {
    paths: Box<dyn PathModel>,
    /// The curve behind the paths, and how to make them on another.
    on_curve: Option<(VarianceCurve, Build)>,
}

pub(crate) fn engine(paths: Box<dyn PathModel>) -> SharedEngine {
    Arc::new(Custom { paths, on_curve: None })
}

pub(crate) fn engine_on_curve(curve: VarianceCurve, build: Build) -> Result<SharedEngine> {
    Ok(Arc::new(Custom { paths: build(&curve)?, on_curve: Some((curve, build)) }))
}

impl Engine for Custom {
    fn paths(&self) -> Option<Result<&dyn PathModel>> {
        Some(Ok(&*self.paths))
    }

    fn with_vols(&self, change: &dyn VolMove) -> Result<Option<SharedEngine>> {
        self.on_curve.as_ref().map(|(curve, build)| engine_on_curve(change.curve(curve)?, build.clone())).transpose()
    }

    fn moved(&self, _: Dynamic, _: f64) -> Result<Option<SharedEngine>> {
        Ok(None)
    }

    fn refusal(&self, _: Exposure) -> &'static str {
        refusals::NO_FORMULA
    }

    fn profile(&self, maturity: f64) -> Result<Profile> {
        Ok(Profile::of_paths(&*self.paths, maturity)?)
    }

    fn curve(&self) -> Option<VarianceCurve> {
        self.on_curve.as_ref().map(|(curve, _)| curve.clone())
    }
}
