//! Workloads and baselines that the benchmarks and `cargo xtask peers` share.

pub mod baseline;
pub mod bergomi;
pub mod heston_work;
