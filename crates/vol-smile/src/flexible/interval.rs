use super::grid::Grid;
use super::step::Step;

/// A stretch of time with one local variance at each node.
#[derive(Debug, Clone)]
pub(super) struct Interval {
    pub start: f64,
    pub end: f64,
    pub variances: Vec<f64>,
    /// The nodes' time values at the start.
    pub time_values: Vec<f64>,
}

/// The steps from today to a first expiry.
const STEPS: f64 = 12.0;

impl Interval {
    /// Any time in the interval is reached from its start in this many equal steps.
    pub(super) fn steps(&self) -> usize {
        (STEPS * (self.end - self.start) / self.end).ceil().max(2.0) as usize
    }

    /// The time values at `time`, and the step that led there.
    pub(super) fn evolve(&self, grid: &Grid, time: f64) -> (Vec<f64>, Step) {
        let step = Step::new(grid, &self.variances, (time - self.start).max(0.0) / self.steps() as f64);
        let mut time_values = self.time_values.clone();
        (0..self.steps()).for_each(|_| step.advance(&mut time_values));
        (time_values, step)
    }
}
