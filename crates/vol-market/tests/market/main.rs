//! The readers against generated files, whose forwards, rates and vols are known.

mod ambiguities;
mod calendar;
mod fixture;
mod fuzz;
mod layouts;
mod parity;
mod series;
mod vix;
