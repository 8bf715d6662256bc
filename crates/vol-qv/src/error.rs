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
    /// A method that needs zero spot/vol correlation was given a skewed smile.
    #[error(
        "the smile is skewed as by a spot/vol correlation of {correlation:.2}, and the zero-correlation inversion would \
         misprice options on variance; use the skewed inversion"
    )]
    #[non_exhaustive]
    Skewed {
        /// The correlation of the return with realised variance that the skew implies, to first order.
        correlation: f64,
    },
    /// The smile or the surface is unusable, as when it allows arbitrage.
    #[error(transparent)]
    Smile(vol_smile::Error),
    /// Valid inputs for which the computation failed.
    #[error("{0}")]
    Numerical(String),
}

impl From<vol_smile::Error> for Error {
    fn from(error: vol_smile::Error) -> Self {
        match error {
            vol_smile::Error::Parameter(error) => Self::Parameter(error),
            vol_smile::Error::Numerical(message) => Self::Numerical(message),
            other => Self::Smile(other),
        }
    }
}

impl From<vol_heston::Error> for Error {
    fn from(error: vol_heston::Error) -> Self {
        match error {
            vol_heston::Error::Parameter(error) => Self::Parameter(error),
            other => Self::Numerical(other.to_string()),
        }
    }
}

/// Passes a finite `value` on; `what` names it in the error.
pub(crate) fn finite(what: &str, value: f64) -> Result<f64, Error> {
    if value.is_finite() { Ok(value) } else { Err(Error::Numerical(format!("{what} is not a finite number"))) }
}
