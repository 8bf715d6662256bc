//! Large moves of the whole market, by full revaluation.

use vol_mc::Estimate;

use super::figures::StressValue;
use super::moved::Moved;
use super::request::RiskRequest;
use super::revaluer::{Column, Holding, Revaluer};
use crate::curves::Curves;
use crate::piecewise::along;
use crate::stress::{Sticky, Stress};

/// The maturity at which a stress's move in vol is shown.
const SHOWN_MATURITY: f64 = 0.25;
/// The stresses of a row share one run of paths while it has no more payoffs than this, which bounds its memory.
const MOST_IN_A_RUN: usize = 5_000;

/// Stresses that differ only in the spot. They share one fit, unless the smiles stay by strike.
pub(super) struct Row(pub(super) Vec<Stress>);

/// The rows of the ladder, then one for each of the `named` stresses.
pub(super) fn rows(request: &RiskRequest, named: &[Stress]) -> Vec<Row> {
    let cell = |spot, vol| Stress { sticky: request.sticky, ..Stress::new("", spot, vol) };
    let shared = if request.sticky == Sticky::Moneyness { request.spots.len().max(1) } else { 1 };
    let of_vol = |&vol: &f64| {
        request.spots.chunks(shared).map(move |spots| Row(spots.iter().map(|&spot| cell(spot, vol)).collect()))
    };
    request.vols.iter().flat_map(of_vol).chain(named.iter().map(|stress| Row(vec![stress.clone()]))).collect()
}

/// `holdings` after the spot is multiplied by `factor`, and `struck` as in the [`RiskRequest`].
pub(super) fn at_spot(holdings: &[Holding], factor: f64, struck: bool, today: &Moved) -> Vec<Holding> {
    let curves = Curves::new(&today.market);
    let moved = |one: &Holding| if struck { one.struck(factor, &curves) } else { one.with_spot_times(factor) };
    holdings.iter().map(moved).collect()
}

impl Row {
    /// The value of each holding after each stress.
    pub(super) fn values(
        &self,
        today: &Moved,
        revaluer: &Revaluer<'_>,
        holdings: &[Holding],
        struck: bool,
    ) -> Vec<Column> {
        let moved = match today.stressed(&self.0[0]) {
            Ok(moved) => moved,
            Err(fault) => return vec![vec![Err(fault); holdings.len()]; self.0.len()],
        };
        let mut models = revaluer.models(&moved, Some(moved.refit));
        let run = |stresses: &[Stress]| {
            let at_spot = |stress: &Stress| at_spot(holdings, 1.0 + stress.spot, struck, today);
            let all: Vec<Holding> = stresses.iter().flat_map(at_spot).collect();
            let mut values = revaluer.value_under(&mut models, &moved, &all, true).into_iter();
            stresses.iter().map(|_| values.by_ref().take(holdings.len()).collect()).collect::<Vec<Column>>()
        };
        self.0.chunks((MOST_IN_A_RUN / holdings.len().max(1)).max(1)).flat_map(run).collect()
    }
}

impl StressValue {
    pub(super) fn new(stress: &Stress, gains: &[Option<Estimate>]) -> Self {
        let terms: Option<Vec<(f64, Estimate)>> = gains.iter().map(|gain| Some((1.0, (*gain)?))).collect();
        let total = terms.map(Estimate::combination);
        Self {
            name: stress.name.clone(),
            spot: stress.spot,
            vol: along(&stress.vol, SHOWN_MATURITY),
            pnl: total.map(|total| total.value()),
            std_error: total.map(|total| total.std_error()),
            trades: gains.iter().map(|gain| gain.map(|gain| gain.value())).collect(),
        }
    }
}
