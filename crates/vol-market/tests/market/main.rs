//! The readers against generated files, whose forwards, rates and vols are known.

/// `base` with some of its fields set, for structs that cannot be written out because they may grow.
macro_rules! with {
    ($base:expr, $($field:ident = $value:expr),+ $(,)?) => {{
        let mut changed = $base;
        $(changed.$field = $value;)+
        changed
    }};
}

mod ambiguities;
mod american;
mod calendar;
mod fixture;
mod fuzz;
mod layouts;
mod parity;
mod quote_vols;
mod series;
mod vix;
