//! The fit of the leverage to the index's surface.
//!
//! Particles give only the law of the dynamics' variance at each spot. The spot's own law is carried on the nodes with
//! no noise, and each step's variance is solved so that the step as taken reaches the surface's next prices.

pub(crate) mod conditional;
mod kernel;
pub(crate) mod law;
pub(crate) mod misfit;
pub(crate) mod reprice;
pub(crate) mod targets;
