use vol_math::ParameterError;

/// Why a price, an implied vol or a curve does not exist.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An input is outside its range.
    #[error(transparent)]
    Parameter(#[from] ParameterError),
    /// The price is less than the option is worth at zero vol.
    #[error("the price {price} is below the intrinsic value {intrinsic}, so no vol gives it; check the forward")]
    BelowIntrinsic {
        /// The price given.
        price: f64,
        /// The discounted intrinsic value on the forward.
        intrinsic: f64,
    },
    /// The price is at or above what the option is worth at infinite vol.
    #[error("the price {price} is not below {maximum}, the value at infinite vol, so no vol gives it; check its unit")]
    AboveMaximum {
        /// The price given.
        price: f64,
        /// The discounted forward for a call, the discounted strike for a put.
        maximum: f64,
    },
    /// Valid inputs give a result that no `f64` holds.
    #[error("the result overflows; rescale the spot and the strike")]
    Overflow,
}

pub(crate) fn finite(value: f64) -> Result<f64, Error> {
    if value.is_finite() { Ok(value) } else { Err(Error::Overflow) }
}
