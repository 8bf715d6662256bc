use vol_math::notice::Notice;

/// Why a job did not finish.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(tag = "kind", content = "error", rename_all = "snake_case")
)]
#[non_exhaustive]
pub enum Error {
    /// The input cannot be used as it is. The message names the place, the value and the cure.
    #[error("{0}")]
    Input(String),
    /// The input is valid, and a computation on it failed.
    #[error("{0}")]
    Numerical(String),
    /// The run was stopped through the [`cancel`](vol_mc::Settings::cancel) of its settings.
    #[error("the run was cancelled")]
    Cancelled,
}

impl Error {
    /// Whether changing the input is the cure.
    pub fn is_bad_input(&self) -> bool {
        matches!(self, Self::Input(_))
    }

    /// The same error, with the place where it arose in front.
    pub fn at(self, place: impl std::fmt::Display) -> Self {
        match self {
            Self::Input(message) => Self::Input(format!("{place}: {message}")),
            Self::Numerical(message) => Self::Numerical(format!("{place}: {message}")),
            Self::Cancelled => Self::Cancelled,
        }
    }

    /// The error as data, through which a front end can word the settings that it names. A trade's own error has
    /// more: see [`TradeError::notice`](crate::TradeError::notice).
    pub fn notice(&self) -> Notice {
        let code = match self {
            Self::Input(_) => "bad_input",
            Self::Numerical(_) => "failed_computation",
            Self::Cancelled => "cancelled",
        };
        Notice::from_error(code, self)
    }
}

/// Each line names a lower crate's error, and the variants of it that are failed computations and cancelled ones.
macro_rules! from_errors {
    ($($source:ty $(: $numerical:pat $(=> $cancelled:pat)?)?,)*) => {$(
        impl From<$source> for Error {
            fn from(error: $source) -> Self {
                $(if matches!(error, $numerical) {
                    return Self::Numerical(error.to_string());
                }
                $(if matches!(error, $cancelled) {
                    return Self::Cancelled;
                })?)?
                Self::Input(error.to_string())
            }
        }
    )*};
}

from_errors! {
    vol_math::ParameterError,
    vol_bs::Error,
    vol_products::Error,
    vol_fwdvar::Error: vol_fwdvar::Error::Numerical(_)
        | vol_fwdvar::Error::Simulation(vol_mc::Error::Numerical(_) | vol_mc::Error::NotFinite { .. })
        => vol_fwdvar::Error::Simulation(vol_mc::Error::Cancelled),
    vol_lsv::Error: vol_lsv::Error::Numerical(_) => vol_lsv::Error::Cancelled,
    vol_market::Error,
    vol_heston::Error: vol_heston::Error::Numerical { .. } | vol_heston::Error::Infinite { .. },
    vol_qv::Error: vol_qv::Error::Numerical(_) | vol_qv::Error::Smile(vol_smile::Error::Numerical(_)),
    vol_smile::Error: vol_smile::Error::Numerical(_),
    vol_mc::Error: vol_mc::Error::Numerical(_) | vol_mc::Error::NotFinite { .. } => vol_mc::Error::Cancelled,
}
