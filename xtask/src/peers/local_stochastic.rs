//! The local-stochastic calibration beside QuantLib's, on the case of its test suite.

use serde_json::json;
use volvol_benches::local_stochastic_work::{FlatVol, Misses};

use super::heston::in_order;
use super::{Peers, Result, Row, best_time};

/// The error of a fit varies with its draws, so it is the mean over this many.
const SEEDS: u64 = 16;

pub(super) fn calibration(peers: &Peers) -> Result<Row> {
    let work = json!({ "parameters": in_order(FlatVol::DYNAMICS), "vol": FlatVol::VOL, "options": FlatVol::options() });
    let peer = peers.python.run("leverage", &work)?;
    let theirs = Misses::of(&peer.answers);
    let mut effort = FlatVol::light_effort();
    let (our_seconds, _) = best_time(|| FlatVol::fit(&effort));
    let mut ours = Misses { mean: 0.0, worst: 0.0 };
    for seed in 0..SEEDS {
        effort.seed = seed;
        let misses = Misses::of(&FlatVol::vols(&FlatVol::fit(&effort)?)?);
        ours.mean += misses.mean / SEEDS as f64;
        ours.worst += misses.worst / SEEDS as f64;
    }
    Ok(Row {
        work: format!(
            "Local-stochastic calibration: {} particles, {} steps a year",
            effort.particles, effort.steps_a_year
        ),
        peer: peer.peer,
        peer_seconds: peer.seconds,
        our_seconds,
        binding_seconds: 0.0,
        target: 100.0,
        agreement: format!("our misses: {ours} (allowed {}); theirs: {theirs}", Misses::QUANTLIB),
        agrees: ours.are_within(Misses::QUANTLIB),
    })
}
