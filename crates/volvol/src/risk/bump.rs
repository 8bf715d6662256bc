//! Small moves of a model and of a trade.

use std::sync::Arc;

use vol_bs::{VarianceCurve, VariancePoint};
use vol_fwdvar::{Factors, NFactor, TwoFactor};
use vol_heston::{Heston, HestonParameters};
use vol_products::{European, Payout, Schedule};
use vol_smile::{ShiftedSmile, Smile, Surface};

use crate::model::Engine;
use crate::pricing::{Job, Strips};
use crate::{Error, Model, Product};

/// The expiries of vega, with their names.
pub(super) const TENORS: [(&str, f64); 9] = [
    ("1m", 1.0 / 12.0),
    ("3m", 0.25),
    ("6m", 0.5),
    ("1y", 1.0),
    ("2y", 2.0),
    ("3y", 3.0),
    ("5y", 5.0),
    ("10y", 10.0),
    ("30y", 30.0),
];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Input {
    /// All vols, or those of one tenor. Heston's two "tenors" are the roots of `v0` and `theta`.
    Vol(Option<usize>),
    VolOfVol,
    Skew,
    Correlation,
}

/// How much a tenor's vol counts at `maturity`: a tent that reaches its neighbours. The tents sum to one.
fn share(tenor: Option<usize>, maturity: f64) -> f64 {
    let Some(index) = tenor else { return 1.0 };
    let peak = TENORS[index].1;
    let neighbour = if maturity < peak { index.checked_sub(1) } else { Some(index + 1) };
    neighbour.and_then(|other| TENORS.get(other)).map_or(1.0, |&(_, foot)| ((maturity - foot) / (peak - foot)).max(0.0))
}

struct Shifted {
    base: Arc<dyn Surface>,
    tenor: Option<usize>,
    size: f64,
}

impl Surface for Shifted {
    fn smile(&self, maturity: f64) -> Result<Arc<dyn Smile>, vol_smile::Error> {
        let (smile, shift) = (self.base.smile(maturity)?, self.size * share(self.tenor, maturity));
        Ok(if shift == 0.0 { smile } else { Arc::new(ShiftedSmile::new(smile, shift)?) })
    }

    fn maturities(&self) -> Vec<f64> {
        self.base.maturities()
    }
}

/// The model in which to move a variance swap that a surface replicates. Its vega is then in its own vol, as its
/// notional is; a parallel move of a skewed smile would move that vol by more.
pub(super) fn on_swap_vols(model: &Model) -> Option<Model> {
    Some(Model::replication(Arc::new(Strips::of(model)?)))
}

/// The shift is exact at the curve's points, at the tenors and at `maturities`.
fn shifted(curve: &VarianceCurve, tenor: Option<usize>, size: f64, maturities: &[f64]) -> Result<VarianceCurve, Error> {
    let times = curve.points().iter().map(|point| point.maturity).chain(TENORS.map(|tenor| tenor.1));
    through(times.chain(maturities.iter().copied()), |maturity| curve.vol(maturity) + size * share(tenor, maturity))
}

/// The curve with `vol` at each of `times`, which come in any order.
pub(super) fn through(times: impl Iterator<Item = f64>, vol: impl Fn(f64) -> f64) -> Result<VarianceCurve, Error> {
    let mut times: Vec<f64> = times.filter(|&time| time > 1e-6).collect();
    times.sort_by(f64::total_cmp);
    times.dedup_by(|later, earlier| *later - *earlier < 1e-6);
    Ok(VarianceCurve::new(times.iter().map(|&maturity| VariancePoint { maturity, vol: vol(maturity) }))?)
}

fn correlations_shifted(factors: &Factors, size: f64) -> Option<Factors> {
    match factors {
        &Factors::Two(two) => {
            let rho_sy = if two.theta == 0.0 { two.rho_sy } else { two.rho_sy + size };
            Some(TwoFactor { rho_sx: two.rho_sx + size, rho_sy, ..two }.into())
        }
        Factors::N(many) => {
            let mut rows = many.correlations.clone()?;
            for other in 1..rows.len() {
                rows[0][other] += size;
                rows[other][0] += size;
            }
            Some(NFactor { correlations: Some(rows), ..*many }.into())
        }
        _ => None,
    }
}

/// The model with `input` moved by `size`, or `None` if it has no such input.
pub(super) fn moved_model(model: &Model, input: Input, size: f64, maturities: &[f64]) -> Result<Option<Model>, Error> {
    let on_surface =
        |base: &Arc<dyn Surface>, tenor| -> Arc<dyn Surface> { Arc::new(Shifted { base: base.clone(), tenor, size }) };
    let engine = match (&*model.0, input) {
        (Engine::VixSmiles(surface), Input::VolOfVol) => Engine::VixSmiles(on_surface(surface, None)),
        (Engine::Lognormal { curve, vol_of_vol }, Input::VolOfVol) => {
            return Model::lognormal(curve.clone(), vol_of_vol + size).map(Some);
        }
        (&Engine::Heston { model, steps_per_year }, _) => {
            let p = model.parameters();
            let level = |variance: f64, moves: bool| {
                if moves { (variance.sqrt() + size).powi(2).copysign(variance.sqrt() + size) } else { variance }
            };
            let parameters = match input {
                Input::Vol(tenor) => {
                    HestonParameters { v0: level(p.v0, tenor != Some(1)), theta: level(p.theta, tenor != Some(0)), ..p }
                }
                Input::VolOfVol => HestonParameters { eta: p.eta + size, ..p },
                Input::Correlation => HestonParameters { rho: p.rho + size, ..p },
                Input::Skew => return Ok(None),
            };
            Engine::Heston { model: Heston::new(parameters)?, steps_per_year }
        }
        (_, Input::Vol(tenor)) => {
            return model
                .with_vols(|curve| shifted(curve, tenor, size, maturities), |surface| on_surface(surface, tenor));
        }
        (Engine::Bergomi(model), Input::VolOfVol) => {
            Engine::Bergomi(model.with_factors(model.factors().clone().with_omega(model.factors().omega() + size))?)
        }
        (Engine::Bergomi(model), Input::Skew) if model.slices().is_some() => {
            Engine::Bergomi(model.with_skews(|skew| skew.shifted(size))?)
        }
        (Engine::Bergomi(model), Input::Correlation) => match correlations_shifted(model.factors(), size) {
            Some(factors) => Engine::Bergomi(model.with_factors(factors)?),
            None => return Ok(None),
        },
        _ => return Ok(None),
    };
    Ok(Some(engine.into()))
}

/// Whether the spot can move the value. A trade that starts today or later is struck wherever the spot then is.
pub(super) fn moves_with_spot(product: &Product) -> bool {
    match product {
        Product::European(_) => true,
        Product::ForwardStart(option) => option.payout == Payout::Currency,
        _ => product.schedule().is_some_and(|schedule| schedule.start() < 0.0),
    }
}

/// A product and a weight that together are worth what the job's is with the spot multiplied by `factor`.
pub(super) fn with_spot_times(job: &Job, factor: f64) -> (Product, f64) {
    let mut moved = job.product.clone();
    match &mut moved {
        Product::European(option) => option.strike /= factor,
        Product::Cliquet(_, past) | Product::Variance(_, past) => {
            let to_spot = past.returns.last_mut().filter(|_| job.fixes_at_spot).unwrap_or(&mut past.open_return);
            *to_spot = (1.0 + *to_spot) * factor - 1.0;
            return (moved, 1.0);
        }
        _ => {}
    }
    (moved, factor)
}

/// The years until the product next reads the spot.
pub(super) fn next_fixing(product: &Product) -> f64 {
    let later = product.schedule().and_then(|schedule| schedule.times().iter().copied().find(|&time| time > 0.0));
    later.unwrap_or(if product.start() > 0.0 { product.start() } else { product.maturity() })
}

/// The product `years` later, which must be before its next fixing, with the spot where it is.
pub(super) fn aged(product: &Product, years: f64) -> Result<Product, Error> {
    let mut older = product.clone();
    let shift = |schedule: &Schedule| Schedule::new(schedule.times().iter().map(|time| time - years).collect());
    match &mut older {
        Product::ForwardStart(option) => {
            (option.start, option.maturity) = ((option.start - years).max(0.0), option.maturity - years)
        }
        Product::European(European { maturity, .. })
        | Product::VixFuture { maturity, .. }
        | Product::VixOption { maturity, .. } => *maturity -= years,
        Product::Cliquet(cliquet, _) => cliquet.schedule = shift(&cliquet.schedule)?,
        Product::Variance(contract, _) => contract.schedule = shift(&contract.schedule)?,
        Product::Custom(_) => {}
    }
    Ok(older)
}
