//! Bates's model: Heston's, with lognormal jumps in the spot.

use std::ops::RangeInclusive;
use std::sync::Arc;

use vol_heston::{Bates, BatesBounds, Heston, HestonBounds, LognormalJumps};
use vol_smile::Surface;

use super::engine::SharedEngine;
use super::family::{Family, Inputs, Labels, Lent};
use super::heston::calibrate::{Solution, calibrate};
use super::heston::{self, HestonKeys};
use super::report::{Report, Source};
use crate::fault::Result;
use crate::keys::dates::Dates;
use crate::keys::fields::Fields;

const JUMP_KEYS: [&str; 3] = ["intensity", "jump_mean", "jump_vol"];
/// Jumps show in the smiles of the first weeks, so those are fitted too.
const MATURITIES: RangeInclusive<f64> = 6.0 / 365.0..=5.1;

#[derive(Debug, Default)]
pub(crate) struct BatesKeys {
    heston: HestonKeys,
    /// In the order of [`JUMP_KEYS`].
    jumps: [Option<f64>; 3],
}

fn values(jumps: LognormalJumps) -> [f64; 3] {
    [jumps.intensity(), jumps.mean(), jumps.vol()]
}

impl BatesKeys {
    fn complete(&self) -> Option<Result<Bates>> {
        let (parameters, [Some(intensity), Some(mean), Some(vol)]) = (self.heston.complete()?, self.jumps) else {
            return None;
        };
        Some((|| Ok(Bates::new(Heston::new(parameters)?, LognormalJumps::new(intensity, mean, vol)?)))())
    }

    /// The jumps that are given, and `rest` for the others.
    fn or(&self, rest: LognormalJumps) -> Result<LognormalJumps, vol_heston::Error> {
        let [intensity, mean, vol] = std::array::from_fn(|key| self.jumps[key].unwrap_or(values(rest)[key]));
        LognormalJumps::new(intensity, mean, vol)
    }

    fn solve(&self, quotes: &[vol_heston::VolQuote], heston: HestonBounds) -> Result<Solution, vol_heston::Error> {
        let mut bounds = BatesBounds::default();
        (bounds.heston, bounds.lower, bounds.upper) = (heston, self.or(bounds.lower)?, self.or(bounds.upper)?);
        let fit = Bates::calibrate_within(quotes, &bounds)?;
        let (rms_error, max_error, converged) = (fit.rms_error, fit.max_error, fit.converged);
        Ok(Solution { model: fit.model, errors: fit.errors, at_bounds: fit.at_bounds, rms_error, max_error, converged })
    }
}

impl Family for BatesKeys {
    fn labels() -> Labels {
        Labels { name: "bates", title: "Bates", short: "Bates", fits_vol_of_vol: false }
    }

    fn read(fields: &Fields<'_>, dates: &Dates<'_>) -> Result<Self> {
        fields.allow(&JUMP_KEYS);
        let (heston, [intensity, mean, vol]) =
            (HestonKeys::read(fields, dates)?, JUMP_KEYS.map(|key| fields.number(key)));
        Ok(Self { heston, jumps: [intensity?, mean?, vol?] })
    }

    fn calibrate(&self, inputs: &Inputs<'_>) -> Result<(SharedEngine, Option<Report>)> {
        let (model, mut report) = match (self.complete(), &inputs.market.chain) {
            (Some(model), _) => (model?, Report::default()),
            // The best fit to Heston's own smiles is that model.
            (None, None) if let Some(own) = inputs.lent.heston => return Ok((heston::engine(own), None)),
            (None, Some(chain)) => calibrate(("Bates", "Eight"), chain, &self.heston, MATURITIES, |quotes, bounds| {
                self.solve(quotes, bounds)
            })?,
            (None, None) => {
                let jumps = JUMP_KEYS.into_iter().zip(self.jumps).filter(|key| key.1.is_none()).map(|key| key.0);
                let missing: Vec<&str> = self.heston.missing().into_iter().chain(jumps).collect();
                return Err(inputs.needs(&missing.join(", ")).then(" under [model], or {chain FILE} to calibrate to"));
            }
        };
        self.heston.describe(model.heston().parameters(), Source::Chain, &mut report);
        for ((name, given), value) in JUMP_KEYS.into_iter().zip(self.jumps).zip(values(model.jumps())) {
            report.set_number(name, value, given, Source::Chain);
        }
        Ok((heston::engine_with_jumps(model), Some(report)))
    }

    fn lends(&self) -> Lent {
        let smiles = |model: Result<Bates>| Ok(Arc::new(model?) as Arc<dyn Surface>);
        Lent { own_smiles: self.complete().map(smiles), ..Lent::default() }
    }
}
