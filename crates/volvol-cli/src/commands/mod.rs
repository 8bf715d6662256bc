//! One module a subcommand, each with its `Args` and their `run`.

pub(crate) mod completions;
pub(crate) mod hedge;
pub(crate) mod history;
pub(crate) mod quote;
pub(crate) mod surface;
