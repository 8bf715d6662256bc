//! Rough Bergomi's smile beside the hybrid scheme in NumPy.
//!
//! Each side takes steps that bring its bias to about the tolerance, and paths that bring its standard error there.

use serde_json::json;
use volvol::fwdvar::{RoughBergomi, RoughParameters, VarianceCurve};
use volvol::mc::{Estimate, Settings};

use super::{Peers, Result, Row, best_time};

/// The case of table 2 of McCrickerd and Pakkanen, which `rough_hybrid.py` has too.
const VOL: f64 = 0.235;
const MATURITY: f64 = 0.25;
const STRIKES: [f64; 3] = [-0.1787, 0.0, 0.1041];
/// What both schemes tend to as their steps shrink, within 0.01 points: see docs/rough-bergomi.md.
const LIMITS: [f64; 3] = [0.2966, 0.2063, 0.1549];
const TOLERANCE: f64 = 2e-4;
/// The bias is largest for the call: 0.017 points at our steps, and 0.025 at the hybrid scheme's.
const STEPS_A_YEAR: u32 = 2016;
const HYBRID_STEPS: u32 = 4096;
/// The error that a run reports varies with its draws.
const SEEDS: u64 = 16;
/// Our paths grow from this many, by what the error calls for, until they are enough.
const FIRST_PATHS: u64 = 1 << 15;
/// A run takes a multiple of this many paths.
const PATH_STEP: u64 = 2048;

fn smile(paths: u64, seed: u64) -> Result<Vec<Estimate>> {
    let model = RoughBergomi::new(VarianceCurve::flat(VOL)?, RoughParameters::TYPICAL)?;
    Ok(model.with_steps_per_year(STEPS_A_YEAR)?.smile(
        0.0..=MATURITY,
        &STRIKES,
        &Settings::paths(paths).with_seed(seed),
    )?)
}

/// The largest of the strikes' standard errors, each as its root mean square over the seeds.
fn error(paths: u64) -> Result<f64> {
    let smiles = (0..SEEDS).map(|seed| smile(paths, seed)).collect::<Result<Vec<_>>>()?;
    let variance =
        |strike: usize| smiles.iter().map(|vols| vols[strike].std_error().powi(2)).sum::<f64>() / SEEDS as f64;
    Ok((0..STRIKES.len()).map(variance).fold(0.0, f64::max).sqrt())
}

/// The vols in points with their errors, and whether each is within the tolerance and three errors of its limit.
fn judged(vols: &[[f64; 2]]) -> (String, bool) {
    let cells: Vec<_> = vols.iter().map(|[vol, error]| format!("{:.2} ± {:.2}", 100.0 * vol, 100.0 * error)).collect();
    let is_near = |(&[vol, error], limit): (&[f64; 2], f64)| (vol - limit).abs() <= TOLERANCE + 3.0 * error;
    (cells.join(", "), vols.len() == LIMITS.len() && vols.iter().zip(LIMITS).all(is_near))
}

pub(super) fn three_vols(peers: &Peers) -> Result<Row> {
    let peer = peers.python.run("rough_smile", &json!({ "steps": HYBRID_STEPS, "tolerance": TOLERANCE }))?;
    let mut paths = FIRST_PATHS;
    while let excess = error(paths)? / TOLERANCE
        && excess > 1.0
    {
        paths = ((paths as f64 * excess * excess).ceil() as u64).next_multiple_of(PATH_STEP);
    }
    let (seconds, ours) = best_time(|| smile(paths, 0));
    let ours: Vec<[f64; 2]> = ours?.iter().map(|vol| [vol.value(), vol.std_error()]).collect();
    let (ours, theirs) = (judged(&ours), judged(peer.answers.as_chunks().0));
    let (other, is_other_right) = judged(peer.reference.as_chunks().0);
    Ok(Row {
        work: format!("Rough Bergomi: three vols to 0.02 points, for us on {paths} paths"),
        peer: peer.peer,
        peer_seconds: peer.seconds,
        our_seconds: seconds,
        binding_seconds: 0.0,
        target: 50.0,
        agreement: format!(
            "ours {}; theirs {}; stochastic-rs, which must be wrong to be left out, {other}",
            ours.0, theirs.0
        ),
        agrees: ours.1 && theirs.1 && !is_other_right,
    })
}
