//! The checks made so far.

use std::fmt::Display;

use crate::Outcome;

/// Vol points, or percent, to a fraction.
pub(super) const POINTS: f64 = 100.0;

#[derive(Default)]
pub(super) struct Tally {
    checks: usize,
    misses: usize,
}

pub(super) fn rms(values: &[f64]) -> f64 {
    (values.iter().map(|value| value * value).sum::<f64>() / values.len() as f64).sqrt()
}

/// The largest in size; NaN if any is, or if there are none.
pub(super) fn worst(values: &[f64]) -> f64 {
    values.iter().map(|value| value.abs()).max_by(f64::total_cmp).unwrap_or(f64::NAN)
}

pub(super) fn note(name: &str, found: impl Display) {
    println!("       {name:<40} {found}");
}

impl Tally {
    pub(super) fn check(&mut self, name: &str, found: impl Display, holds: bool) {
        (self.checks, self.misses) = (self.checks + 1, self.misses + usize::from(!holds));
        println!("  {:<4} {name:<40} {found}", if holds { "ok" } else { "MISS" });
    }

    pub(super) fn at_most(&mut self, name: &str, found: f64, limit: f64) {
        self.check(name, format_args!("{found:.3}, at most {limit:.3}"), found <= limit);
    }

    pub(super) fn finish(self) -> Outcome {
        println!("\n{} checks, {} missed", self.checks, self.misses);
        match self {
            Self { checks: 0, .. } => Err("no option chain was found".into()),
            Self { misses: 0, .. } => Ok(()),
            Self { misses, .. } => Err(format!("{misses} checks missed").into()),
        }
    }
}
