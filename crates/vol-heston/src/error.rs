use vol_math::ParameterError;

/// Why a Heston model, price or calibration does not exist.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An input is outside its range.
    #[error(transparent)]
    Parameter(#[from] ParameterError),
    /// The expectation asked for is infinite under these parameters.
    #[error("{quantity} is infinite under these Heston parameters; lower eta, rho or the time to it")]
    Infinite {
        /// What was asked for.
        quantity: &'static str,
    },
    /// The inputs are valid, but the computation did not reach its accuracy.
    #[error("{quantity} did not converge; the Heston parameters are too extreme for it")]
    Numerical {
        /// What was asked for.
        quantity: &'static str,
    },
}

impl From<Error> for vol_smile::Error {
    fn from(error: Error) -> Self {
        match error {
            Error::Parameter(error) => Self::Parameter(error),
            other => Self::Numerical(other.to_string()),
        }
    }
}
