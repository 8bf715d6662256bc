//! The weighted paths that a fit moves in step.

pub(crate) mod cloud;
pub(crate) mod lineage;
