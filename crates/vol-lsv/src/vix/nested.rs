//! The VIX by brute force, to check the regression against.

use rayon::prelude::*;
use vol_bs::VIX_TENOR;
use vol_mc::{LANES, Lanes, Normals, Settings};

use super::multiplier::Term;
use crate::Error;
use crate::dynamics::MAX_DRIVERS;
use crate::paths::Vix;
use crate::scheme::Scheme;
use crate::state::Row32;

/// Past any stream that a fit uses.
const FIRST_STREAM: u64 = 1 << 32;

/// The VIX on one outer path, in index points.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct NestedVix {
    /// What prices use.
    pub regressed: f64,
    /// From the mean variance of each half of the inner paths. Their gap shows the noise.
    pub halves: [f64; 2],
}

impl NestedVix {
    /// From the mean variance of all the inner paths.
    pub fn nested(&self) -> f64 {
        self.halves[0].hypot(self.halves[1]) / std::f64::consts::SQRT_2
    }
}

/// Takes each block of `states` over `steps`, the second on the mirror of the first's draws; returns the sum of all
/// their variances.
#[inline(always)]
fn walk(scheme: &Scheme, steps: std::ops::Range<usize>, states: &mut [Vec<Row32>], normals: &mut Normals) -> f64 {
    let (mut draws, mut sums) = ([Lanes::splat(0.0); MAX_DRIVERS], Lanes::splat(0.0_f32));
    let draws = &mut draws[..scheme.factors.drivers];
    for step in steps {
        for row in &mut *draws {
            normals.fill(row);
        }
        for state in &mut *states {
            scheme.begin(step, state);
            let deviation = scheme.take(step, state, draws);
            for lane in 0..LANES {
                sums[lane] = deviation[lane].mul_add(deviation[lane], sums[lane]);
            }
            for row in &mut *draws {
                for lane in 0..LANES {
                    row[lane] = -row[lane];
                }
            }
        }
    }
    sums.iter().copied().map(f64::from).sum()
}

pub(crate) fn simulate(
    scheme: &Scheme,
    term: &Term,
    vix: &Vix,
    [outer, inner]: [u32; 2],
    settings: &Settings,
) -> Result<Vec<NestedVix>, Error> {
    let pairs = (inner as usize).div_ceil(4 * LANES);
    let take = |steps, states: &mut [Vec<Row32>], normals: &mut Normals| {
        settings.isa.run(
            #[inline(always)]
            || walk(scheme, steps, states, normals),
        )
    };
    let block = |index: u64| {
        let (mut normals, mut outer) =
            (Normals::new(settings.seed, FIRST_STREAM + index), [scheme.factors.today().collect()]);
        take(0..term.fixed, &mut outer, &mut normals);
        let regressed = settings.isa.run(
            #[inline(always)]
            || vix.expectation.vol(&outer[0]),
        );
        let path = |lane: usize| {
            settings.cancel.check()?;
            let start: Vec<Row32> = outer[0].iter().map(|row| Lanes::splat(row[lane])).collect();
            let mut half = || {
                let pair = |_| take(term.fixed..term.ends, &mut [start.clone(), start.clone()], &mut normals);
                vix.points * ((0..pairs).map(pair).sum::<f64>() / ((2 * pairs * LANES) as f64 * VIX_TENOR)).sqrt()
            };
            Ok(NestedVix { regressed: vix.points * f64::from(regressed[lane]), halves: [half(), half()] })
        };
        (0..LANES).map(path).collect::<Result<Vec<_>, Error>>()
    };
    let blocks = (0..u64::from(outer).div_ceil(LANES as u64)).into_par_iter().map(block);
    Ok(blocks.collect::<Result<Vec<_>, Error>>()?.concat())
}
