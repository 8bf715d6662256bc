use vol_math::ParameterError;

/// Why a smile, a surface or a price does not exist.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An input is outside its range.
    #[error(transparent)]
    Parameter(#[from] ParameterError),
    /// The prices given allow a riskless profit.
    #[error(
        "there is {kind} arbitrage at maturity {maturity:.6} and log-moneyness {k:.4}; \
         fit a flexible surface to these prices to remove it"
    )]
    #[non_exhaustive]
    Arbitrage {
        /// Which rule is broken.
        kind: ArbitrageKind,
        /// Years to expiry.
        maturity: f64,
        /// The log-moneyness.
        k: f64,
    },
    /// Valid inputs led to a computation that failed.
    #[error("{0}")]
    Numerical(String),
}

/// A rule that option prices must obey.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum ArbitrageKind {
    /// Calls must fall with the strike, no faster than it rises, and be convex in it.
    Butterfly,
    /// At one log-moneyness, prices must rise with the maturity.
    Calendar,
}

impl std::fmt::Display for ArbitrageKind {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            Self::Butterfly => "butterfly",
            Self::Calendar => "calendar",
        })
    }
}

/// Passes a finite `value`, which is `what` at log-moneyness `k`.
pub(crate) fn finite_at(what: &str, k: f64, value: f64) -> Result<f64, Error> {
    if value.is_finite() {
        Ok(value)
    } else {
        Err(Error::Numerical(format!("{what} is {value} at log-moneyness {k:.4}; it must be finite at every strike")))
    }
}
