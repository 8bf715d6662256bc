use std::fmt;
use std::sync::Arc;

/// The 95-105 skew over one period, as a function of the vol at the period's start. It is the implied vol at 95% of
/// the forward less that at 105%.
///
/// Where those strikes are over two deviations away (under a vol of 8.7% for a month, or 18% for a week), the skew is
/// measured at two deviations and scaled back up. A skew out of reach at today's vol is refused; at any other vol the
/// period gets the steepest slice that there is.
#[derive(Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Skew {
    /// The same at every vol. Zero makes each period lognormal.
    Constant(f64),
    /// In proportion to the period's at-the-money vol.
    Proportional {
        /// The skew at `vol`.
        skew: f64,
        /// A variance swap vol.
        vol: f64,
    },
    /// Any function of the period's variance swap vol. It cannot be serialised.
    #[cfg_attr(feature = "serde", serde(skip))]
    Rule(Arc<dyn Fn(f64) -> f64 + Send + Sync>),
}

impl Skew {
    /// The skew's size: at its reference vol if it is proportional, and `None` for a rule.
    pub fn level(&self) -> Option<f64> {
        match *self {
            Self::Constant(skew) | Self::Proportional { skew, .. } => Some(skew),
            Self::Rule(_) => None,
        }
    }

    /// The same kind of skew with `change` added to its size; a rule gains it at every vol.
    pub fn shifted(&self, change: f64) -> Self {
        match self.clone() {
            Self::Constant(skew) => Self::Constant(skew + change),
            Self::Proportional { skew, vol } => Self::Proportional { skew: skew + change, vol },
            Self::Rule(rule) => Self::Rule(Arc::new(move |vol| rule(vol) + change)),
        }
    }
}

impl fmt::Debug for Skew {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Constant(skew) => write!(f, "Constant({skew})"),
            Self::Proportional { skew, vol } => write!(f, "Proportional({skew} at {vol})"),
            Self::Rule(_) => f.write_str("Rule"),
        }
    }
}

/// The discrete setting of section 3.2: in each period the spot follows a CEV local vol, set at the period's start.
///
/// Slices follow the fixings. A fixing about a period or more from its neighbour starts a new slice, and so does one
/// fixing a period among denser ones. A slice of another length than the period has the skewness of a full one at the
/// same total variance, so its skew grows as the inverse root of its length.
#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Slices {
    /// The length of a period in years, from a day to two years.
    pub period: f64,
    /// The skew of every period but the leading ones.
    pub skew: Skew,
    /// The skews of the first periods, up to 120, where they differ: the first can then match the vanilla skew.
    pub leading_skews: Vec<Skew>,
    /// Forces at least this many steps a period, to check convergence. By default a period with no fixing inside it is
    /// one step, and any other is at least 20. Turn control variates off for such a check: their means are those of
    /// one step.
    pub steps: Option<usize>,
    /// What the local vol gains far from the money on both sides, as a share of the CEV's; from -0.9 to 4, and 0 in the
    /// paper. With the skew and the variance swap held, more of it lowers the at-the-money vol.
    /// [`Bergomi::fit_convexity`](crate::Bergomi::fit_convexity) calibrates it.
    #[cfg_attr(feature = "serde", serde(default))]
    pub convexity: f64,
}

impl Slices {
    /// Periods of `period` years, all with one `skew`.
    pub fn new(period: f64, skew: Skew) -> Self {
        Self { period, skew, leading_skews: Vec::new(), steps: None, convexity: 0.0 }
    }
}

/// How the spot is tied to the variances.
#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Setting {
    /// One slice a period, with a skew of its own.
    Discrete(Slices),
    /// Section 3.1: the spot's variance is the instantaneous forward variance, and all skew comes from correlation.
    Continuous,
}
