//! Recomputes the tables, quoted numbers and figures of the papers, through the public API.

mod bergomi;
mod bergomi_figures;
mod bergomi_variants;
mod drimus;
mod friz;
mod friz_transforms;
mod gatheral;
mod gatheral_jumps;
mod gatheral_vix;
mod report;
mod rolloos_arslan;

use std::ops::RangeInclusive;
use std::path::PathBuf;

use clap::ValueEnum;
use volvol_benches::heston_work::BCC;

use self::report::Report;
use crate::Outcome;

/// Recompute the papers' numbers and redraw their figures; fails if a number is missed
#[derive(clap::Args)]
pub(crate) struct Args {
    /// One paper [default: all]
    paper: Option<Paper>,
    /// The folder for the figures [default: target/reproduce]
    #[arg(long, value_name = "FOLDER")]
    output: Option<PathBuf>,
    /// Daily closes of the VIX, for the figures from history
    #[arg(long, value_name = "FILE")]
    vix_history: Option<PathBuf>,
    /// Daily three-month at-the-money vols and skews (as positive sizes), in columns date, vol and skew, for Gatheral's regression
    #[arg(long, value_name = "FILE")]
    skew_history: Option<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Paper {
    Drimus,
    Gatheral,
    Friz,
    Bergomi,
    RolloosArslan,
}

impl Args {
    pub(crate) fn run(self) -> Outcome {
        let target = PathBuf::from(env!("CARGO_MANIFEST_DIR")).with_file_name("target");
        let mut report = Report::new(self.output.clone().unwrap_or_else(|| target.join("reproduce")))?;
        for paper in Paper::value_variants().iter().filter(|&&paper| self.paper.is_none_or(|only| only == paper)) {
            match paper {
                Paper::Drimus => drimus::reproduce(&mut report)?,
                Paper::Gatheral => {
                    gatheral::reproduce(&mut report)?;
                    gatheral_jumps::reproduce(&mut report)?;
                    gatheral_vix::reproduce(&mut report, &self)?;
                }
                Paper::Friz => {
                    friz::reproduce(&mut report)?;
                    friz_transforms::reproduce(&mut report)?;
                }
                Paper::Bergomi => {
                    bergomi::reproduce(&mut report)?;
                    bergomi_figures::reproduce(&mut report)?;
                    bergomi_variants::reproduce(&mut report)?;
                }
                Paper::RolloosArslan => rolloos_arslan::reproduce(&mut report)?,
            }
        }
        report.finish()
    }
}

/// `count` evenly spaced numbers, ends included.
fn spaced(range: RangeInclusive<f64>, count: usize) -> impl Iterator<Item = f64> + Clone {
    let (low, high) = range.into_inner();
    (0..count).map(move |i| low + (high - low) * i as f64 / (count - 1) as f64)
}

/// The points of `f` over `range`, close enough to draw as a line.
fn curve<E>(range: RangeInclusive<f64>, f: impl Fn(f64) -> Result<f64, E>) -> Result<Vec<(f64, f64)>, E> {
    spaced(range, 161).map(|x| Ok((x, f(x)?))).collect()
}
