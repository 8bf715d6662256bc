use vol_math::ParameterError;

/// Why a simulation did not run or did not finish.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An input is outside its range.
    #[error(transparent)]
    Parameter(#[from] ParameterError),
    /// A payoff gave NaN, or a value too large to sum.
    #[error("payoff {payoff} gave NaN or more than 1e12 on a path; check its terms and the model's vols")]
    NotFinite {
        /// The payoff's index in the book.
        payoff: usize,
    },
    /// The tolerance would take more paths than a run may have.
    #[error("a tolerance of {tolerance:e} needs about {needed:.0e} paths and the limit is {limit:.0e}; loosen it")]
    OutOfReach {
        /// The standard error asked for.
        tolerance: f64,
        /// The paths that it would take.
        needed: f64,
        /// The most paths of this length that a run may have.
        limit: f64,
    },
    /// Shards do not add up to one run, or estimates come from runs that cannot be combined.
    #[error("{0}")]
    Mismatch(String),
    /// The model could not prepare its paths.
    #[error("{0}")]
    Numerical(String),
    /// The run was stopped through its [`Cancel`](crate::Cancel).
    #[error("the run was cancelled")]
    Cancelled,
}
