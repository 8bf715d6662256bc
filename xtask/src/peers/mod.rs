//! `cargo xtask peers`: the same work done by us and by a peer or a baseline, in one run.

mod american;
mod bergomi;
mod heston;
mod python;

use std::hint::black_box;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use python::Python;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;
type Job = fn(&Python) -> Result<Row>;

/// Each runs on one thread, unless it makes a pool of its own.
const JOBS: &[(&str, Job)] = &[
    ("heston-surface", heston::surface),
    ("heston-calibration", heston::calibration),
    ("heston-paths", heston::paths),
    ("heston-variance-calls", heston::variance_calls),
    ("bergomi-cliquets", bergomi::cliquets),
    ("bergomi-variance-call", bergomi::variance_call),
    ("american-vols", american::chain_vols),
    ("threads", bergomi::threads),
];

/// Times us beside QuantLib, StochVolModels and plain baselines. Fails if answers disagree or a target is missed.
#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// Run only the jobs whose name contains this.
    #[arg(default_value = "")]
    filter: String,
    /// A Python that has the peers already. Without it they are installed from PyPI, once, under target/.
    #[arg(long)]
    python: Option<PathBuf>,
}

/// One comparison.
struct Row {
    work: String,
    /// The peer or baseline, with its settings.
    peer: String,
    /// Seconds for the same work, the peer's less its binding.
    peer_seconds: f64,
    our_seconds: f64,
    /// The seconds taken off the peer's time for its binding; zero for a baseline in Rust.
    binding_seconds: f64,
    /// The least ratio of the two times.
    target: f64,
    /// How the answers compare, and whether that is near enough.
    agreement: String,
    agrees: bool,
}

impl Row {
    /// Prints it, and says whether it passed.
    fn report(&self) -> bool {
        let time = |seconds: f64| format!("{:.3?}", Duration::from_secs_f64(seconds.max(0.0)));
        let ratio = self.peer_seconds / self.our_seconds;
        let verdict = match (self.agrees, ratio >= self.target) {
            (false, _) => "ANSWERS DISAGREE",
            (true, false) => "MISSED",
            (true, true) => "met",
        };
        let binding = format!(", after taking off {} of binding", time(self.binding_seconds));
        println!("{}", self.work);
        println!("  peer     {}", self.peer);
        println!("  theirs   {}{}", time(self.peer_seconds), if self.binding_seconds > 0.0 { &binding } else { "" });
        println!("  ours     {}", time(self.our_seconds));
        println!("  answers  {}", self.agreement);
        println!("  ratio    {ratio:.1}, target {}: {verdict}\n", self.target);
        self.agrees && ratio >= self.target
    }
}

/// The shortest time in seconds of the runs that fit in half a second (at least one), and the last answer.
fn best_time<T>(mut work: impl FnMut() -> T) -> (f64, T) {
    let (begun, mut best) = (Instant::now(), f64::INFINITY);
    loop {
        let start = Instant::now();
        let answer = black_box(work());
        best = best.min(start.elapsed().as_secs_f64());
        if begun.elapsed() > Duration::from_millis(500) {
            return (best, answer);
        }
    }
}

impl Args {
    /// Runs the jobs and prints each as it ends.
    pub(crate) fn run(&self) -> crate::Outcome {
        let jobs: Vec<_> = JOBS.iter().filter(|(name, _)| name.contains(&self.filter)).collect();
        if jobs.is_empty() {
            let names: Vec<_> = JOBS.iter().map(|(name, _)| *name).collect();
            return Err(format!("no job's name contains {:?}; they are {}", self.filter, names.join(", ")).into());
        }
        let (python, pool) =
            (Python::new(self.python.clone()), rayon::ThreadPoolBuilder::new().num_threads(1).build()?);
        let mut failed = Vec::new();
        for (name, job) in jobs {
            if !pool.install(|| job(&python)).map_err(|error| format!("{name}: {error}"))?.report() {
                failed.push(*name);
            }
        }
        if failed.is_empty() { Ok(()) } else { Err(format!("not met: {}", failed.join(", ")).into()) }
    }
}
