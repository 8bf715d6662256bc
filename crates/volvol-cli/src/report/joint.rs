//! A joint fit: the model against both markets, the VIX basis, and how the model makes them move.

use volvol::{JointFit, SmileFit, SmilePoint};

use super::curves::tenor;
use super::page::Page;
use crate::plot::{Axis, Figure};
use crate::views::calibration::{BASIS_NOTE, BEHAVIOUR_NOTE, behaviour, vix_basis};

const MOST_SMILES: usize = 6;

fn smile(market: &str, forward: &str, fit: &SmileFit) -> Figure {
    let series = |value: fn(&SmilePoint) -> f64| fit.points.iter().map(move |point| (point.strike, value(point)));
    let spreads: Vec<[f64; 3]> =
        fit.points.iter().filter_map(|point| Some([point.strike, point.bid?, point.ask?])).collect();
    let strikes = Axis::new(format!("Strike over {forward}")).percent();
    let figure = Figure::new(format!("{market}, {}", tenor(fit.maturity)), strikes, Axis::new("Implied vol").percent());
    let figure = figure.line("Model", series(|point| point.model));
    if spreads.is_empty() {
        figure.points("Market", series(|point| point.market))
    } else {
        figure.ranges("Bid to ask", spreads)
    }
}

/// At most [`MOST_SMILES`], evenly from the first to the last.
fn some(smiles: &[SmileFit]) -> impl Iterator<Item = &SmileFit> {
    let count = smiles.len().min(MOST_SMILES);
    (0..count).map(move |step| &smiles[step * (smiles.len() - 1) / (count - 1).max(1)])
}

pub(super) fn sections(page: &mut Page, joint: &JointFit) {
    page.heading("The index: market and model");
    page.figures(some(&joint.index_smiles).map(|fit| smile("Index", "forward", fit)));
    if !joint.vix.is_empty() {
        page.heading("The VIX: market and model");
        page.figures(some(&joint.vix_smiles).map(|fit| smile("VIX", "future", fit)));
        page.table("", &vix_basis(joint));
        page.text(BASIS_NOTE);
    }
    page.table("What the quotes leave open", &behaviour(joint));
    page.text(BEHAVIOUR_NOTE);
}
