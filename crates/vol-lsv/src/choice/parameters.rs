//! The free parameters as coordinates in a box, every point of which gives valid dynamics.

use std::ops::RangeInclusive;

use super::Origin;
use super::preferences::{Preferences, fields};
use crate::{Dynamics, Error};

/// Of Bergomi's three correlations, the first of these that is free is held as a partial one, given the other two.
const CORRELATIONS: [&str; 3] = ["rho", "rho_sy", "rho_sx"];
const MOST_CORRELATION: f64 = 0.97;

/// A free parameter. Its coordinate is its log, or for a correlation its inverse hyperbolic tangent.
struct Axis {
    name: &'static str,
    /// Which of the dynamics' fields it is.
    field: usize,
    range: RangeInclusive<f64>,
    /// The move in the coordinate from the starting value that counts as one unit of misfit.
    leeway: f64,
}

pub(super) struct Space {
    start: Dynamics,
    fixed: Vec<&'static str>,
    axes: Vec<Axis>,
    /// The axis that is a partial correlation.
    partial: Option<usize>,
}

fn values(dynamics: &Dynamics) -> Vec<(&'static str, f64)> {
    fields(&mut dynamics.clone()).into_iter().map(|(name, value)| (name, *value)).collect()
}

impl Axis {
    fn new(dynamics: &Dynamics, field: usize, name: &'static str) -> Self {
        let correlation = -MOST_CORRELATION..=MOST_CORRELATION;
        // Heston's smiles are exact and name all five of its parameters, so those need next to no pull.
        let (range, leeway) = match (matches!(dynamics, Dynamics::Heston(_)), name) {
            (true, "v0" | "theta") => (1e-5..=25.0, 30.0),
            (true, "kappa") => (0.05..=50.0, 5.0),
            (true, "eta") => (0.01..=8.0, 5.0),
            (true, _) => (correlation, 5.0),
            (false, "omega") => (0.05..=12.0, 0.5),
            (false, "theta") => (0.01..=2.0, 0.5),
            (false, "k1") => (2.0..=80.0, 0.3),
            (false, "k2") => (0.05..=10.0, 0.5),
            (false, _) => (correlation, 0.3),
        };
        Self { name, field, range, leeway }
    }

    fn is_correlation(&self) -> bool {
        self.name.starts_with("rho")
    }

    fn coordinate(&self, value: f64) -> f64 {
        let value = value.clamp(*self.range.start(), *self.range.end());
        if self.is_correlation() { value.atanh() } else { value.ln() }
    }

    fn value(&self, coordinate: f64) -> f64 {
        if self.is_correlation() { coordinate.tanh() } else { coordinate.exp() }
    }
}

/// The middle and the half width of what the correlation `name` can be, given the other two.
fn room(dynamics: &Dynamics, name: &str) -> (f64, f64) {
    let others = values(dynamics).into_iter().filter(|other| other.0 != name && CORRELATIONS.contains(&other.0));
    others.fold((1.0, 1.0), |(middle, half), (_, rho)| (middle * rho, half * (1.0 - rho * rho).max(0.0).sqrt()))
}

impl Space {
    /// Bergomi's vol of vol and mean reversions are free only if something `bears_on_vol_of_vol`.
    pub(super) fn new(preferences: &Preferences, bears_on_vol_of_vol: bool) -> Result<Self, Error> {
        let (start, fixed) = (preferences.start.clone(), preferences.fixed.clone());
        let is_bergomi = matches!(start, Dynamics::Bergomi(_));
        let axes = values(&start).into_iter().enumerate().map(|(field, (name, _))| Axis::new(&start, field, name));
        let is_free = |axis: &Axis| !is_bergomi || bears_on_vol_of_vol || axis.is_correlation();
        let axes: Vec<Axis> = axes.filter(|axis| !fixed.contains(&axis.name) && is_free(axis)).collect();
        let partial =
            CORRELATIONS.iter().find_map(|name| axes.iter().position(|axis| is_bergomi && axis.name == *name));
        let space = Self { start, fixed, axes, partial };
        // A correlation out of range is named before the one that depends on it.
        for (name, value) in values(&space.start).into_iter().filter(|(name, _)| name.starts_with("rho")) {
            vol_math::check::within(name, value, -1.0..=1.0)?;
        }
        space.dynamics(&space.start()).check()?;
        Ok(space)
    }

    pub(super) fn start(&self) -> Vec<f64> {
        let values = values(&self.start);
        let coordinate = |(index, axis): (usize, &Axis)| {
            let (middle, half) = if Some(index) == self.partial { room(&self.start, axis.name) } else { (0.0, 1.0) };
            axis.coordinate((values[axis.field].1 - middle) / half.max(1e-12))
        };
        self.axes.iter().enumerate().map(coordinate).collect()
    }

    pub(super) fn bounds(&self) -> Vec<RangeInclusive<f64>> {
        self.axes.iter().map(|axis| axis.coordinate(*axis.range.start())..=axis.coordinate(*axis.range.end())).collect()
    }

    pub(super) fn dynamics(&self, x: &[f64]) -> Dynamics {
        let mut dynamics = self.start.clone();
        for (axis, &coordinate) in self.axes.iter().zip(x) {
            *fields(&mut dynamics)[axis.field].1 = axis.value(coordinate);
        }
        if let Some(index) = self.partial {
            let axis = &self.axes[index];
            let (middle, half) = room(&dynamics, axis.name);
            *fields(&mut dynamics)[axis.field].1 = middle + half * axis.value(x[index]);
        }
        dynamics
    }

    /// How far each free parameter is from its starting value.
    pub(super) fn pull(&self, dynamics: &Dynamics) -> Vec<f64> {
        let (now, start) = (values(dynamics), values(&self.start));
        let moved = |axis: &Axis| axis.coordinate(now[axis.field].1) - axis.coordinate(start[axis.field].1);
        self.axes.iter().map(|axis| moved(axis) / axis.leeway).collect()
    }

    pub(super) fn origins(&self, dynamics: &Dynamics, fitted: Origin) -> Vec<(&'static str, f64, Origin)> {
        let origin = |name: &str| match (self.fixed.contains(&name), self.axes.iter().any(|axis| axis.name == name)) {
            (true, _) => Origin::Fixed,
            (false, true) => fitted,
            (false, false) => Origin::Typical,
        };
        values(dynamics).into_iter().map(|(name, value)| (name, value, origin(name))).collect()
    }
}
