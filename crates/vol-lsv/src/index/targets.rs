//! The surface's prices at the nodes, before and after each step.

use std::sync::Arc;

use rayon::prelude::*;
use vol_math::check;
use vol_smile::Surface;

use crate::Error;
use crate::clock::money_variances;
use crate::nodes::{MIDDLE, NODES, Nodes, Row};
use crate::schedule::Schedule;

/// The nodes' scale in at-the-money deviations when they are laid, and when they are laid anew.
const SCALES: [f64; 2] = [3.8, 2.8];
/// An option worth less than this share of its bound is taken as worthless.
const WORTHLESS: f64 = 1e-13;

pub(crate) struct Target {
    pub nodes: Arc<Nodes>,
    /// Out-of-the-money prices at the start of the step, and at its end.
    pub before: Row,
    pub after: Row,
    /// The longer of the step's lengths by the calendar and by the clock.
    pub years: f64,
}

/// The scale of each step's nodes.
pub(crate) fn scales(surface: &dyn Surface, schedule: &Schedule) -> Result<Vec<f64>, Error> {
    let mut scale = 0.0;
    let widened = |variance: f64| {
        if scale < SCALES[1] * variance.sqrt() {
            scale = SCALES[0] * variance.sqrt().max(1e-9);
        }
        scale
    };
    Ok(money_variances(surface, &schedule.times[1..])?.into_iter().map(widened).collect())
}

fn read(surface: &dyn Surface, time: f64, nodes: &Nodes) -> Result<Row, Error> {
    let mut prices = [0.0; NODES];
    if time == 0.0 {
        return Ok(prices);
    }
    let smile = surface.smile(time)?;
    for (side, first) in [(-1, MIDDLE - 1), (1, MIDDLE)] {
        let outwards = std::iter::successors(Some(first), |node| node.checked_add_signed(side));
        for node in outwards.take_while(|node| nodes.priced.contains(node)) {
            let (price, bound) = (smile.otm_price(nodes.k[node]), nodes.strike[node].min(1.0));
            let allowed = format_args!("from 0 to {bound} at maturity {time:.4} and log-moneyness {}", nodes.k[node]);
            let valid = (-WORTHLESS..=bound * (1.0 + 1e-9)).contains(&price);
            if check::require("the surface's price", price, valid, allowed)? < WORTHLESS * bound {
                break;
            }
            prices[node] = price;
        }
    }
    let allowed = format_args!("above {WORTHLESS} at maturity {time:.4}");
    check::require("the surface's at-the-money price", prices[MIDDLE], prices[MIDDLE] > 0.0, allowed)?;
    Ok(prices)
}

pub(crate) fn targets(surface: &dyn Surface, schedule: &Schedule, scales: &[f64]) -> Result<Vec<Target>, Error> {
    let laid = |same: &[f64]| std::iter::repeat_n(Arc::new(Nodes::new(same[0])), same.len());
    let nodes: Vec<Arc<Nodes>> = scales.chunk_by(|a, b| a == b).flat_map(laid).collect();
    let ends: Vec<_> = nodes.par_iter().zip(&schedule.times[1..]).map(|(at, &end)| read(surface, end, at)).collect();
    let mut targets: Vec<Target> = Vec::with_capacity(nodes.len());
    for (step, (nodes, after)) in nodes.into_iter().zip(ends).enumerate() {
        let (start, end) = (schedule.times[step], schedule.times[step + 1]);
        let before = match targets.last() {
            Some(earlier) if earlier.nodes.scale == nodes.scale => earlier.after,
            _ => read(surface, start, &nodes)?,
        };
        targets.push(Target { nodes, before, after: after?, years: schedule.length(step).max(end - start) });
    }
    Ok(targets)
}
