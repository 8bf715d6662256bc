/// A number with its standard error, which is zero unless it was simulated or estimated from a sample.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Statistic {
    /// The number.
    pub value: f64,
    /// Its standard error.
    pub std_error: f64,
}
