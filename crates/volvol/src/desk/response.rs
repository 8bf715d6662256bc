//! How a model says that the smiles move with the spot.
//!
//! The draws of the coming day are nudged up and down along the direction that moves the spot. The change in the vols
//! of options that start after that day, over the change in its log return, is their regression on it.

use std::sync::OnceLock;

use vol_bs::{Moneyness, OptionKind};
use vol_mc::{Block, LANES, Lanes, PathModel, Paths, Payoff, Sampler, Settings, Simulation, Timeline};
use vol_products::{ForwardStart, Payout};

use super::shapes::{DEVIATIONS, column_share};
use super::surfaces::{self, SharedSurface, total_vol};
use crate::fault::Result;
use crate::piecewise::along;

/// A trading day, in variance time.
pub(super) const DAY: f64 = 1.0 / 252.0;
/// The size of a nudge, in deviations of the day's return.
const NUDGE: f32 = 0.25;
/// The fewest paths on which an option's price says something of its vol.
const LEAST_PATHS: u64 = 1 << 15;
/// The columns of the map that are measured. Too few paths reach the last, which moves as its neighbour does.
const MEASURED: usize = DEVIATIONS.len() - 1;

struct Nudged<'a> {
    model: &'a dyn PathModel,
    size: f32,
}

struct NudgedSampler<'a> {
    inner: Box<dyn Sampler + 'a>,
    size: f32,
    /// Each draw that moves the spot at the first fixing, with its share of a unit nudge.
    direction: OnceLock<Vec<(usize, f32)>>,
}

impl PathModel for Nudged<'_> {
    fn sampler<'a>(&'a self, timeline: &Timeline) -> Result<Box<dyn Sampler + 'a>, vol_mc::Error> {
        Ok(Box::new(NudgedSampler {
            inner: self.model.sampler(timeline)?,
            size: self.size,
            direction: OnceLock::new(),
        }))
    }
}

impl NudgedSampler<'_> {
    /// The slope of the first fixing in each draw, with all the others at zero. `block` is scratch space.
    fn find_direction(&self, block: &mut Block<'_>) -> Vec<(usize, f32)> {
        const PAIRS: usize = LANES / 2;
        let (mut draws, mut slopes) = (vec![Lanes::splat(0.0_f32); self.draws()], Vec::new());
        for first in (0..self.draws()).step_by(PAIRS) {
            let rows = first..self.draws().min(first + PAIRS);
            for (pair, row) in rows.clone().enumerate() {
                (draws[row][2 * pair], draws[row][2 * pair + 1]) = (NUDGE, -NUDGE);
            }
            self.inner.sample(&draws, block);
            let moved = &block.log_spot[1];
            slopes.extend(rows.clone().enumerate().map(|(pair, row)| (row, moved[2 * pair] - moved[2 * pair + 1])));
            draws[rows].fill(Lanes::splat(0.0));
        }
        slopes.retain(|slope| slope.1 != 0.0);
        let norm = slopes.iter().map(|slope| slope.1 * slope.1).sum::<f64>().sqrt();
        slopes.into_iter().map(|(row, slope)| (row, (slope / norm) as f32)).collect()
    }
}

impl Sampler for NudgedSampler<'_> {
    fn draws(&self) -> usize {
        self.inner.draws()
    }

    fn sample(&self, draws: &[Lanes<f32>], block: &mut Block<'_>) {
        let mut draws = draws.to_vec();
        for &(row, share) in self.direction.get_or_init(|| self.find_direction(block)) {
            draws[row].iter_mut().for_each(|draw| *draw += self.size * share);
        }
        self.inner.sample(&draws, block);
    }

    fn directions(&self) -> Vec<Vec<f64>> {
        self.inner.directions()
    }
}

struct LogReturn([f64; 1]);

impl Payoff for LogReturn {
    fn fixings(&self) -> &[f64] {
        &self.0
    }

    fn value(&self, paths: &Paths<'_>, value: &mut Lanes) {
        *value = *paths.log_spot(0);
    }
}

/// A straddle on the return from `start`. Its slope in the return nets out near the money, and so does its noise.
struct Straddle([Box<dyn Payoff>; 2]);

impl Payoff for Straddle {
    fn fixings(&self) -> &[f64] {
        self.0[0].fixings()
    }

    fn value(&self, paths: &Paths<'_>, value: &mut Lanes) {
        let mut other = Lanes::splat(0.0);
        self.0[0].value(paths, value);
        self.0[1].value(paths, &mut other);
        value.iter_mut().zip(other.iter()).for_each(|(value, other)| *value = 0.5 * (*value + other));
    }
}

/// The option that is out of the money at `k`, undiscounted.
fn option(start: f64, years: f64, k: f64) -> Result<Box<dyn Payoff>> {
    let payoff = |option| -> Result<Box<dyn Payoff>> {
        let terms = ForwardStart { option, strike: k.exp(), start, maturity: start + years, payout: Payout::Return };
        Ok(Box::new(terms.payoff(1.0, |_| 1.0)?))
    };
    if k == 0.0 {
        return Ok(Box::new(Straddle([payoff(OptionKind::Put)?, payoff(OptionKind::Call)?])));
    }
    payoff(if k < 0.0 { OptionKind::Put } else { OptionKind::Call })
}

/// For each column of the map, the change in vol at fixed moneyness for a unit of log return, by maturity.
#[derive(Clone)]
pub(super) struct Response([Vec<(f64, f64)>; DEVIATIONS.len()]);

impl Response {
    /// That of `model` at each of `maturities`, at the strikes of `surface`'s deviations.
    pub(super) fn of(
        model: &dyn PathModel,
        surface: &SharedSurface,
        maturities: &[f64],
        (settings, paths): (&Settings, u64),
    ) -> Result<Self> {
        let (day, mut points) = (surface.clock().calendar_time(DAY), Vec::new());
        for &years in maturities {
            let deviation = total_vol(&surface.smile(years)?, 0.0);
            points.extend(DEVIATIONS[..MEASURED].iter().map(|count| (years, count * deviation)));
        }
        let options = points.iter().map(|&(years, k)| option(day, years, k)).collect::<Result<Vec<_>>>()?;
        let log_return = LogReturn([day]);
        let payoffs: Vec<&dyn Payoff> = options.iter().map(|option| &**option).chain([&log_return as _]).collect();
        let mut settings = settings.clone();
        (settings.size, settings.controls) = (vol_mc::Size::Paths(paths.max(LEAST_PATHS)), false);
        let run = |size| Simulation::new(&Nudged { model, size }, &payoffs)?.run(&settings);
        let (up, down) = (run(NUDGE)?, run(-NUDGE)?);

        let step = up[points.len()].value() - down[points.len()].value();
        let slope = |index: usize| {
            let (years, k) = points[index];
            let [up, down] = [&up, &down].map(|prices| Moneyness(k).implied_total_vol(prices[index].value()));
            let slope = up.zip(down).map(|(up, down)| (up - down) / (step * years.sqrt()));
            (years, slope.filter(|slope| slope.is_finite()).unwrap_or(0.0))
        };
        let column = |column: usize| (column.min(MEASURED - 1)..points.len()).step_by(MEASURED).map(slope).collect();
        Ok(Self(std::array::from_fn(column)))
    }

    /// `surface` after a log return of `size`.
    pub(super) fn after(&self, surface: &SharedSurface, size: f64) -> SharedSurface {
        let columns = self.0.clone();
        surfaces::shifted(surface, move |smile| {
            let moves = columns.each_ref().map(|column| size * along(column, smile.maturity()));
            Some(move |z| moves.iter().enumerate().map(|(column, shift)| shift * column_share(column, z)).sum())
        })
    }
}
