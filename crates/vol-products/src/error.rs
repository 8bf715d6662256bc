use vol_math::ParameterError;

/// Why a contract has no payoff.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A term is outside its range.
    #[error(transparent)]
    Parameter(#[from] ParameterError),
    /// The past does not have one return for each period that has ended.
    #[error("{ended} periods have ended but {given} past returns are given; give one for each")]
    PastReturns {
        /// The periods that end today or before.
        ended: usize,
        /// The returns given.
        given: usize,
    },
}
