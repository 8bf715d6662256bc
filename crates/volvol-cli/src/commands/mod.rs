//! One module a subcommand, each with its `Args` and their `run`.

pub(crate) mod completions;
pub(crate) mod history;
