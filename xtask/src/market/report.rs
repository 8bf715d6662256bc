//! The lines that the checks print, and their count.

use std::fmt::Display;
use std::ops::RangeInclusive;

#[derive(Default)]
pub(crate) struct Report {
    pub checks: usize,
    pub misses: usize,
    /// Targets that are known not to be met, and are no worse than is tolerated.
    pub shortfalls: usize,
}

fn line(verdict: &str, name: &str, found: impl Display) {
    println!("  {verdict:<5} {name:<34} {found}");
}

impl Report {
    pub(crate) fn check(&mut self, name: &str, found: impl Display, holds: bool) {
        self.checks += 1;
        self.misses += usize::from(!holds);
        line(if holds { "ok" } else { "MISS" }, name, found);
    }

    /// A check of a `target` that is known not to be `met` everywhere. A shortfall fails only if it is not `tolerated`.
    pub(crate) fn aim(&mut self, name: &str, found: impl Display, target: &str, met: bool, tolerated: bool) {
        if met || !tolerated {
            return self.check(name, found, met);
        }
        self.checks += 1;
        self.shortfalls += 1;
        line("SHORT", name, format_args!("{found}; the target is {target}"));
    }

    pub(crate) fn within(&mut self, name: &str, found: f64, range: RangeInclusive<f64>) {
        let text = format!("{found:.5}, from {:.5} to {:.5}", range.start(), range.end());
        self.check(name, text, range.contains(&found));
    }

    /// A figure that is shown and not checked.
    pub(crate) fn figure(&self, name: &str, found: impl Display) {
        line("", name, found);
    }

    /// A check where `applies`, and otherwise only a figure.
    pub(crate) fn check_if(&mut self, applies: bool, name: &str, found: impl Display, holds: bool) {
        if applies { self.check(name, found, holds) } else { self.figure(name, found) }
    }
}
