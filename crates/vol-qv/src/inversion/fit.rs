//! The methods of inversion, and what each returns.

/// How a law was read from a smile.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Inversion {
    /// [`InvertedLaw::moore_penrose`](crate::InvertedLaw::moore_penrose).
    MoorePenrose,
    /// [`InvertedLaw::regularised`](crate::InvertedLaw::regularised).
    Regularised,
    /// [`InvertedLaw::skewed`](crate::InvertedLaw::skewed).
    Skewed,
}

impl std::fmt::Display for Inversion {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            Self::MoorePenrose => "Moore-Penrose inversion at zero correlation",
            Self::Regularised => "regularised inversion at zero correlation",
            Self::Skewed => "correlated mixture inversion",
        })
    }
}

/// What a method finds: pairs of total variance and probability, and its error at each strike as a share of the vol.
pub(super) struct Fit {
    pub(super) method: Inversion,
    pub(super) correlation: f64,
    pub(super) atoms: Vec<(f64, f64)>,
    pub(super) residuals: Vec<f64>,
}
