//! Moves the dynamics until the whole fitted model behaves as the user's targets ask.
//!
//! Each round measures the model, takes the slopes of its figures from small refits, and solves the linear problem
//! together with the market's pull.

use vol_math::notice::Notice;
use vol_mc::Settings;

use super::parameters::Space;
use super::preferences::Target;
use crate::{Dynamics, Effort, Error, LocalStochastic, Markets, Measure, VixRefit};

const ROUNDS: usize = 5;
/// The slopes are kept after this many rounds.
const ROUNDS_WITH_SLOPES: usize = 3;
/// The particles of the model that is measured, and of those that give the slopes.
const PARTICLES: [u32; 2] = [1 << 16, 1 << 13];
const PATHS_A_PARTICLE: u64 = 4;
/// The move of a coordinate that gives a slope.
const BUMP: f64 = 0.1;
/// The move of a coordinate in one round that counts as one unit of misfit.
const STRIDE: f64 = 0.3;
/// The furthest that a coordinate moves in one round, which is about as far as the slopes hold.
pub(super) const REACH: f64 = 0.4;
/// A miss of one tolerance counts as this many units.
const WEIGHT: f64 = 6.0;

/// A target that is missed by more than this earns a warning.
fn tolerance(target: &Target) -> f64 {
    match target.measure {
        Measure::SkewStickiness => 0.1,
        Measure::ForwardSkew => 0.003,
        Measure::VolOfVol => 0.05 * target.value.max(0.2),
    }
}

struct Gauge<'a> {
    markets: Markets,
    targets: &'a [Target],
    effort: Effort,
}

impl Gauge<'_> {
    fn fit(&self, dynamics: &Dynamics) -> Result<LocalStochastic, Error> {
        LocalStochastic::fit(&self.markets, dynamics, &self.effort)
    }

    /// What `model` gives for each target.
    fn read(&self, model: &LocalStochastic) -> Result<Vec<f64>, Error> {
        let mut settings =
            Settings::paths(PATHS_A_PARTICLE * u64::from(self.effort.particles)).with_seed(!self.effort.seed);
        (settings.isa, settings.cancel) = (self.effort.isa, self.effort.cancel.clone());
        let maturities: Vec<f64> = self.targets.iter().map(|target| target.maturity).collect();
        let figure = |(target, found): (&Target, crate::Behaviour)| {
            let flat =
                || format!("the smile at {:.3} years has no skew, and so no {}", target.maturity, target.measure);
            Ok(found.get(target.measure).ok_or_else(|| Error::Dynamics(flat()))?.value())
        };
        self.targets.iter().zip(model.behaviour(&maturities, &settings)?).map(figure).collect()
    }

    /// For each coordinate, the slope of each figure.
    fn slopes(&self, space: &Space, x: &[f64]) -> Result<Vec<Vec<f64>>, Error> {
        let model = self.fit(&space.dynamics(x))?;
        let base = self.read(&model)?;
        let column = |(axis, bound): (usize, std::ops::RangeInclusive<f64>)| {
            let (mut moved, bump) = (x.to_vec(), if bound.contains(&(x[axis] + BUMP)) { BUMP } else { -BUMP });
            moved[axis] += bump;
            let refitted = model.refit(&self.markets, &space.dynamics(&moved), VixRefit::Held, &self.effort.cancel)?;
            Ok(self.read(&refitted)?.iter().zip(&base).map(|(moved, base)| (moved - base) / bump).collect())
        };
        space.bounds().into_iter().enumerate().map(column).collect()
    }
}

fn missed(target: &Target, found: f64) -> Option<Notice> {
    let Target { measure, maturity, value } = *target;
    let text = format!(
        "the {measure} at {maturity:.3} years is {found:.3} and not the {value} asked for: no dynamics of this kind \
         that fit the market came nearer"
    );
    let notice = Notice::warning("target_missed", text).with_figure("maturity", maturity);
    ((found - value).abs() > tolerance(target)).then(|| notice.with_figure("target", value).with_figure("found", found))
}

/// The coordinates, and a warning for each target missed. `solve` minimises more residuals beside the market's.
pub(super) fn steer(
    markets: &Markets,
    space: &Space,
    targets: &[Target],
    mut x: Vec<f64>,
    effort: &Effort,
    solve: impl Fn(&[f64], &dyn Fn(&[f64]) -> Vec<f64>) -> Vec<f64>,
) -> Result<(Vec<f64>, Vec<Notice>), Error> {
    let markets =
        Markets { horizon: targets.iter().map(|target| target.maturity).fold(0.0, f64::max), ..markets.clone() };
    let [fine, rough] = PARTICLES.map(|most| {
        let effort = Effort { particles: effort.particles.min(most), ..effort.clone() };
        Gauge { markets: markets.clone(), targets, effort }
    });
    let (mut figures, mut slopes) = (fine.read(&fine.fit(&space.dynamics(&x))?)?, Vec::new());
    for round in 0..ROUNDS {
        if round < ROUNDS_WITH_SLOPES {
            slopes = rough.slopes(space, &x)?;
        }
        let next = solve(&x, &|trial| {
            let moves = || trial.iter().zip(&x).map(|(trial, now)| trial - now);
            let miss = |(row, target): (usize, &Target)| {
                let expected = figures[row] + moves().zip(&slopes).map(|(by, slopes)| by * slopes[row]).sum::<f64>();
                WEIGHT * (expected - target.value) / tolerance(target)
            };
            targets.iter().enumerate().map(miss).chain(moves().map(|by| by / STRIDE)).collect()
        });
        x = next;
        figures = fine.read(&fine.fit(&space.dynamics(&x))?)?;
    }
    Ok((x, targets.iter().zip(figures).filter_map(|(target, found)| missed(target, found)).collect()))
}
