use vol_math::ParameterError;

/// Why a model does not exist, or cannot give a result.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An input is outside its range.
    #[error(transparent)]
    Parameter(#[from] ParameterError),
    /// A variance curve is not valid, or a price has no implied vol.
    #[error(transparent)]
    BlackScholes(#[from] vol_bs::Error),
    /// The correlations form no valid matrix.
    #[error("{0}")]
    Correlations(String),
    /// This variant of the model cannot do what was asked.
    #[error("{0}")]
    Unsupported(&'static str),
    /// A simulation failed.
    #[error(transparent)]
    Simulation(#[from] vol_mc::Error),
    /// A solver failed.
    #[error("{0}")]
    Numerical(String),
}
