//! The spot over one period: a CEV local vol, capped so that the spot cannot reach zero.
//!
//! Time is in periods. With `ξ` the log return over the starting total vol, the local vol is the starting one times
//! `min(exp(-tilt ξ), LOCAL_VOL_CAP)`. The coordinate `y`, the integral of `dξ` over that factor, has unit vol; both the
//! lattice that calibrates a slice and the fine steps that simulate it work in `y`. A convex slice is the same curve of
//! a stretched `y`, so its local vol is the CEV's times the slope of the stretch.

mod lattice;
mod law;
mod shape;
mod solve;
mod table;

pub(crate) use law::Mixture;
pub(crate) use shape::BEND_WIDTH;
pub use shape::{Cev, LOCAL_VOL_CAP};
pub(crate) use table::SliceTable;
