use vol_math::ParameterError;

/// Why a law, a price or an estimate does not exist.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An input is outside its range.
    #[error(transparent)]
    Parameter(#[from] ParameterError),
    /// A series is too short for an estimate.
    #[error("{what} needs at least {needed} values, and there are {given}")]
    TooFewValues {
        /// The estimate.
        what: &'static str,
        /// The fewest values that give it.
        needed: usize,
        /// How many there are.
        given: usize,
    },
    /// Valid inputs for which the computation failed.
    #[error("{0}")]
    Numerical(String),
}

/// Passes a finite `value` on; `what` names it in the error.
pub(crate) fn finite(what: &str, value: f64) -> Result<f64, Error> {
    if value.is_finite() { Ok(value) } else { Err(Error::Numerical(format!("{what} is not a finite number"))) }
}
