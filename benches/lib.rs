//! Workloads and baselines that the benchmarks and `cargo xtask peers` share.

pub mod baseline;
pub mod bergomi_work;
pub mod heston_work;
pub mod local_stochastic_work;
