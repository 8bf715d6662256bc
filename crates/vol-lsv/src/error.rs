use vol_math::ParameterError;

/// Why a model could not be fitted, or gives no price.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An input is outside its range.
    #[error(transparent)]
    Parameter(#[from] ParameterError),
    /// The dynamics' parameters do not go together, or one is named that they do not have.
    #[error("{0}")]
    Dynamics(String),
    /// The inputs are valid, but the computation failed.
    #[error("{0}")]
    Numerical(String),
    /// The work was stopped through its [`Cancel`](vol_mc::Cancel).
    #[error("the fit was cancelled")]
    Cancelled,
}

impl From<vol_mc::Error> for Error {
    fn from(error: vol_mc::Error) -> Self {
        match error {
            vol_mc::Error::Parameter(error) => Self::Parameter(error),
            vol_mc::Error::Cancelled => Self::Cancelled,
            other => Self::Numerical(other.to_string()),
        }
    }
}

impl From<vol_smile::Error> for Error {
    fn from(error: vol_smile::Error) -> Self {
        match error {
            vol_smile::Error::Parameter(error) => Self::Parameter(error),
            other => Self::Numerical(other.to_string()),
        }
    }
}

impl From<Error> for vol_mc::Error {
    fn from(error: Error) -> Self {
        match error {
            Error::Parameter(error) => Self::Parameter(error),
            Error::Cancelled => Self::Cancelled,
            Error::Dynamics(text) | Error::Numerical(text) => Self::Numerical(text),
        }
    }
}
