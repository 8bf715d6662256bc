//! What a user can choose in a fit.

use vol_smile::PutWing;

use crate::trading_clock::ClockOptions;

/// The family of smiles to fit.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum SurfaceKind {
    /// Inside the bid-ask and free of arbitrage: [`FlexibleSurface`](vol_smile::FlexibleSurface).
    #[default]
    Flexible,
    /// Five parameters an expiry: [`Svi`](vol_smile::Svi). Free of butterfly arbitrage at the expiries, but they may cross.
    Svi,
    /// Three parameters and the at-the-money vols: [`Ssvi`](vol_smile::Ssvi). Free of arbitrage, and furthest from the quotes.
    Ssvi,
}

/// How to fit a chain, and to fill in what it does not quote. Whatever is left out has its default.
///
/// ```
/// use volvol::bs::VariancePoint;
/// use volvol::smile::PutWing;
/// use volvol::{FitOptions, FittedChain};
///
/// // Only strikes near the money are known, and a broker quotes the one-year variance swap at 22%.
/// let chain = volvol::sample_chain().filtered(|slice, index| (4000.0..=6000.0).contains(&slice.quotes[index].strike))?;
/// let mut options = FitOptions::default();
/// options.put_wing = Some(PutWing::Matched(vec![VariancePoint { maturity: 1.0, vol: 0.22 }]));
/// options.clock.closed_day_weight = Some(0.2);
/// let fitted = FittedChain::fit_with_options(chain, &options)?;
/// assert!((fitted.variance_curve().vol(1.0) - 0.22).abs() < 5e-4);
/// # Ok::<(), volvol::Error>(())
/// ```
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct FitOptions {
    /// The family of smiles; by default the flexible one.
    pub surface: Option<SurfaceKind>,
    /// The clock on which variance accrues where no expiry fixes it. It needs a chain with a date.
    pub clock: ClockOptions,
    /// The put wing beyond the quotes, set by hand.
    pub put_wing: Option<PutWing>,
}
