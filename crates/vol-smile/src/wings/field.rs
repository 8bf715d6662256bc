//! The steepness of one wing at every strike and maturity: the mean of a Gaussian process, given all expiries' quotes.
//!
//! Steepness is a level, which varies with maturity, plus departures from the presumed shape. Where an expiry has no
//! quotes it takes those departures from the expiries that do, the nearest most, and beyond all quotes they fade.

use std::collections::BTreeMap;

use nalgebra::{DMatrix, DVector};

use super::readings::Readings;

/// The size of the cells in which readings are pooled, in position and in log maturity.
const CELL: [f64; 2] = [0.25, 0.35];
/// The gap between the positions at which a maturity's steepness is tabulated, and their number: out to 120 deviations.
const STEP: f64 = 0.2;
const POINTS: usize = 25;

/// The standard deviations of the parts of steepness. A level that varies with maturity:
const LEVEL: f64 = 0.12;
/// What a wing adds to the skew at the money, which varies with maturity too:
const BEYOND_SKEW: f64 = 0.075;
/// A departure from the presumed shape that all expiries share, and one that only neighbours share:
const SHARED_DEPARTURE: f64 = 0.02;
const NEAR_DEPARTURE: f64 = 0.045;
/// What is one cell's alone, however tight its quotes:
const ROUGHNESS: f64 = 0.065;
/// The positions within which a smile is its skew.
const SKEW_WIDTH: f64 = 0.3;
/// The gaps in position and in log maturity over which a departure keeps its likeness.
const DEPARTURE_WIDTH: f64 = 0.16;
const MATURITY_WIDTH: f64 = 0.67;

/// A position, and how far it is beyond the skew, from 0 to 1.
#[derive(Debug, Clone, Copy)]
struct Place {
    position: f64,
    beyond_skew: f64,
}

impl Place {
    fn new(position: f64) -> Self {
        Self { position, beyond_skew: (position / SKEW_WIDTH).tanh() }
    }

    /// The covariance with `other` is the first of these, plus the second times the likeness of their maturities. The
    /// constant 1 leaves the mean steepness to the quotes.
    fn covariance(self, other: Self) -> [f64; 2] {
        let likeness = matern((self.position - other.position) / DEPARTURE_WIDTH);
        let level = LEVEL.powi(2) + BEYOND_SKEW.powi(2) * self.beyond_skew * other.beyond_skew;
        [1.0 + SHARED_DEPARTURE.powi(2) * likeness, level + NEAR_DEPARTURE.powi(2) * likeness]
    }
}

/// The correlation at `distance` of a process that has one derivative.
fn matern(distance: f64) -> f64 {
    (1.0 + distance.abs()) * (-distance.abs()).exp()
}

/// The weighted means of the readings in one cell.
struct Cell {
    place: Place,
    log_maturity: f64,
    steepness: f64,
    weight: f64,
}

fn cells(expiries: &[Readings]) -> Vec<Cell> {
    let mut sums: BTreeMap<(i32, i32), [f64; 4]> = BTreeMap::new();
    for Readings { log_maturity, readings, .. } in expiries {
        let column = |position: f64| (position.min(STEP * POINTS as f64) / CELL[0]) as i32;
        for run in readings.chunk_by(|a, b| column(a.position) == column(b.position)) {
            let sum = sums.entry(((log_maturity / CELL[1]).floor() as i32, column(run[0].position))).or_default();
            for reading in run {
                let values = [1.0, reading.position, *log_maturity, reading.steepness];
                sum.iter_mut().zip(values).for_each(|(sum, value)| *sum += reading.weight * value);
            }
        }
    }
    let cell = |[weight, position, log_maturity, steepness]: [f64; 4]| Cell {
        place: Place::new(position / weight),
        log_maturity: log_maturity / weight,
        steepness: steepness / weight,
        weight,
    };
    sums.into_values().filter(|sum| sum[0].is_normal()).map(cell).collect()
}

/// What one cell adds to the steepness at each tabulated position.
struct Influence {
    log_maturity: f64,
    parts: [[f64; 2]; POINTS],
}

pub(super) struct Field(Vec<Influence>);

impl Field {
    pub(super) fn fit(expiries: &[Readings]) -> Self {
        let cells = cells(expiries);
        // Cholesky reads only the lower triangle.
        let covariance = DMatrix::from_fn(cells.len(), cells.len(), |i, j| {
            if i < j {
                return 0.0;
            }
            let [always, if_near] = cells[i].place.covariance(cells[j].place);
            let noise = if i == j { 1.0 / cells[i].weight + ROUGHNESS.powi(2) } else { 0.0 };
            always + if_near * matern((cells[i].log_maturity - cells[j].log_maturity) / MATURITY_WIDTH) + noise
        });
        let observed = DVector::from_iterator(cells.len(), cells.iter().map(|cell| cell.steepness));
        let Some(weights) = covariance.cholesky().map(|factor| factor.solve(&observed)) else {
            return Self(Vec::new());
        };
        let places: [Place; POINTS] = std::array::from_fn(|index| Place::new(STEP * index as f64));
        let influence = |(cell, weight): (&Cell, &f64)| Influence {
            log_maturity: cell.log_maturity,
            parts: places.map(|place| place.covariance(cell.place).map(|part| weight * part)),
        };
        Self(cells.iter().zip(&weights).map(influence).collect())
    }

    pub(super) fn at(&self, log_maturity: f64) -> Steepness {
        let mut table = [0.0; POINTS];
        for cell in &self.0 {
            let likeness = matern((cell.log_maturity - log_maturity) / MATURITY_WIDTH);
            table.iter_mut().zip(cell.parts).for_each(|(sum, [always, if_near])| *sum += always + if_near * likeness);
        }
        Steepness(table)
    }
}

/// The steepness of one maturity, by position.
#[derive(Debug, Clone)]
pub(super) struct Steepness([f64; POINTS]);

impl Steepness {
    pub(super) fn at(&self, position: f64) -> f64 {
        let steps = (position / STEP).clamp(0.0, (POINTS - 1) as f64);
        let left = (steps as usize).min(POINTS - 2);
        self.0[left] + (steps - left as f64) * (self.0[left + 1] - self.0[left])
    }
}
