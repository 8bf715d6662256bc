use vol_math::ParameterError;

/// Why a price or an implied vol does not exist.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An input is outside its range.
    #[error(transparent)]
    Parameter(#[from] ParameterError),
    /// The price is less than the option is worth at zero vol.
    #[error("the price {price} is below the intrinsic value {intrinsic}, so no vol gives it; check the spot")]
    BelowIntrinsic {
        /// The price given.
        price: f64,
        /// What exercise on the best day is worth if the share follows its forward.
        intrinsic: f64,
    },
    /// The price is the intrinsic value. Every vol up to some level gives that, so the price tells none.
    #[error("the price {price} is the intrinsic value, which every low vol gives")]
    AtIntrinsic {
        /// The price given.
        price: f64,
    },
    /// The price is above what the option is worth at the highest vol allowed.
    #[error("the price {price} is above {maximum}, the value at the highest vol, so no vol gives it; check its unit")]
    AboveMaximum {
        /// The price given.
        price: f64,
        /// The value at the highest vol.
        maximum: f64,
    },
}
