//! The table of paper against ours, and the folder of figures.

use std::io::Write;
use std::path::PathBuf;

use crate::Outcome;
use crate::plot::Figure;

/// A number to reproduce, and how close ours must come.
#[derive(Clone, Copy)]
pub(super) struct Target {
    value: f64,
    tolerance: f64,
}

/// `value`, within an absolute `tolerance`.
pub(super) fn within(value: f64, tolerance: f64) -> Target {
    Target { value, tolerance }
}

impl Target {
    /// Enough decimals to show an error of a tenth of the tolerance.
    fn show(self, number: f64) -> String {
        format!("{number:.*}", (1.0 - self.tolerance.log10()).ceil().clamp(0.0, 14.0) as usize)
    }
}

pub(super) struct Report {
    folder: PathBuf,
    checks: usize,
    misses: usize,
    figures: usize,
}

/// Prints a line. A closed pipe must not change the verdict.
fn say(line: &str) {
    let _ = writeln!(std::io::stdout(), "{}", line.trim_end());
}

fn row([name, paper, ours, tolerance, verdict]: [&str; 5]) {
    say(&format!("  {name:<58} {paper:>13} {ours:>15} {tolerance:>10}  {verdict}"));
}

impl Report {
    pub(super) fn new(folder: PathBuf) -> Outcome<Self> {
        std::fs::create_dir_all(&folder).map_err(|error| format!("cannot make {}: {error}", folder.display()))?;
        Ok(Self { folder, checks: 0, misses: 0, figures: 0 })
    }

    pub(super) fn paper(&self, title: &str) {
        say(&format!("\n{title}"));
        row(["", "paper", "ours", "tolerance", "verdict"]);
    }

    fn verdict(&mut self, met: bool, kind: &'static str) -> &'static str {
        self.checks += 1;
        self.misses += usize::from(!met);
        if met { kind } else { "MISS" }
    }

    fn compare(&mut self, name: &str, target: Target, ours: f64, kind: &'static str) {
        let verdict = self.verdict((ours - target.value).abs() <= target.tolerance, kind);
        let tolerance: f64 = format!("{:.1e}", target.tolerance).parse().unwrap_or(target.tolerance);
        let tolerance = if tolerance < 1e-4 { format!("{tolerance:e}") } else { tolerance.to_string() };
        row([name, &target.value.to_string(), &target.show(ours), &tolerance, verdict]);
    }

    /// A number that the paper prints.
    pub(super) fn check(&mut self, name: &str, target: Target, ours: f64) {
        self.compare(name, target, ours, "ok");
    }

    /// A number that the paper prints, and to which unknown inputs were fitted.
    pub(super) fn fitted(&mut self, name: &str, target: Target, ours: f64) {
        self.compare(name, target, ours, "ok (a fit)");
    }

    /// A number that the paper only draws or gets wrong, against an independent value.
    pub(super) fn reference(&mut self, name: &str, target: Target, ours: f64) {
        self.compare(name, target, ours, "ok (reference)");
    }

    /// A statement of the paper, which holds if `ours` is below `bound`.
    pub(super) fn below(&mut self, name: &str, bound: f64, ours: f64) {
        let (digits, verdict) = (within(bound, 1e-3 * bound.abs().max(ours.abs())), self.verdict(ours < bound, "ok"));
        row([name, &format!("< {}", digits.show(bound)), &digits.show(ours), "", verdict]);
    }

    /// A printed number that we do not hold ourselves to, and why. It counts as neither met nor missed.
    pub(super) fn differs(&self, name: &str, [paper, ours]: [f64; 2], why: &str) {
        row([name, &paper.to_string(), &within(paper, 1e-3 * paper.abs()).show(ours), "", &format!("differs: {why}")]);
    }

    pub(super) fn note(&self, note: &str) {
        say(&format!("  {note}"));
    }

    /// Writes `name.svg`.
    pub(super) fn figure(&mut self, name: &str, figure: &Figure) -> Outcome {
        let path = self.folder.join(format!("{name}.svg"));
        std::fs::write(&path, figure.svg()).map_err(|error| format!("cannot write {}: {error}", path.display()))?;
        self.figures += 1;
        Ok(())
    }

    pub(super) fn finish(self) -> Outcome {
        let Self { folder, checks, misses, figures } = self;
        say(&format!("\n{} of {checks} checks met; {figures} figures in {}", checks - misses, folder.display()));
        if misses == 0 { Ok(()) } else { Err(format!("{misses} of {checks} checks missed").into()) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_miss_or_a_nan_fails_the_run() {
        for (ours, passes) in [(1.05, true), (1.2, false), (f64::NAN, false)] {
            let mut report = Report::new(std::env::temp_dir()).unwrap();
            report.check("a number", within(1.0, 0.1), ours);
            assert_eq!(report.finish().is_ok(), passes);
        }
    }
}
