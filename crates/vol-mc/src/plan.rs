//! What every thread of a run reads.

use crate::{Control, Payoff, Sampler, Timeline};

pub(crate) struct KnownControl {
    pub(crate) control: Control,
    pub(crate) column: usize,
    pub(crate) first_user: usize,
    pub(crate) mean: f64,
}

/// The payoffs that share a list of fixings.
pub(crate) struct Schedule {
    pub(crate) rows: Vec<usize>,
    pub(crate) payoffs: Vec<usize>,
    pub(crate) controls: Vec<KnownControl>,
}

pub(crate) struct Plan<'a> {
    pub(crate) timeline: Timeline,
    pub(crate) carry: Vec<f64>,
    pub(crate) sampler: Box<dyn Sampler + 'a>,
    pub(crate) payoffs: Vec<&'a dyn Payoff>,
    pub(crate) schedules: Vec<Schedule>,
}
