//! A chain with its surface.

mod moved;
mod notices;
mod options;
mod slice;
mod surface;

use std::sync::Arc;

use vol_bs::{Clock, VarianceCurve};
use vol_market::Chain;
use vol_math::notice::{Notice, Notices};
use vol_smile::Surface;

pub(crate) use self::moved::GONE;
pub use self::options::{FitOptions, SurfaceKind};
pub use self::slice::{FittedQuote, FittedSlice};
use crate::error::Error;

/// An option chain with a surface fitted to it: what every calibration and model-free price starts from.
///
/// ```
/// use volvol::FittedChain;
/// use volvol::bs::{Black, OptionKind};
/// use volvol::market::{Chain, ExpiryQuotes, Quote};
///
/// let quote = |strike: f64| {
///     let option = if strike < 100.0 { OptionKind::Put } else { OptionKind::Call };
///     let price = |vol| Black { option, forward: 100.0, strike, maturity: 1.0, discount: 1.0 }.price(vol);
///     Ok(Quote { strike, option, bid: price(0.195)?, ask: price(0.205)? })
/// };
/// let quotes = (5..20).map(|i| quote(10.0 * f64::from(i))).collect::<Result<_, volvol::Error>>()?;
/// let mut expiry = ExpiryQuotes::new(1.0, quotes);
/// (expiry.forward, expiry.discount) = (Some(100.0), Some(1.0));
/// let fitted = FittedChain::fit(Chain::new([expiry])?)?;
/// assert!((fitted.variance_curve().vol(1.0) - 0.2).abs() < 1e-3);
/// # Ok::<(), volvol::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct FittedChain {
    chain: Arc<Chain>,
    surface: Arc<dyn Surface>,
    slices: Vec<FittedSlice>,
    variance_curve: VarianceCurve,
    /// The low one and the high one.
    range: [VarianceCurve; 2],
    options: FitOptions,
    notices: Notices,
    moves: moved::Moves,
}

impl FittedChain {
    /// Fits the flexible surface. Errors as [`fit_with`](Self::fit_with).
    pub fn fit(chain: Chain) -> Result<Self, Error> {
        Self::fit_with(chain, SurfaceKind::default())
    }

    /// Fits a surface of the given `kind`. Each expiry of a VIX chain is fitted on its own.
    ///
    /// # Errors
    /// [`Error::Input`] for quotes that no smile can take, and [`Error::Numerical`] for a fit that failed.
    pub fn fit_with(chain: Chain, kind: SurfaceKind) -> Result<Self, Error> {
        Self::fit_with_options(chain, &FitOptions { surface: Some(kind), ..FitOptions::default() })
    }

    /// Fits a surface with a clock or a wing of the user's own.
    ///
    /// # Errors
    /// As [`fit_with`](Self::fit_with), or [`Error::Input`] for an option out of range, options of the clock for a
    /// chain with no date, a wing set by hand for SSVI, or quotes of variance swaps for a VIX chain.
    pub fn fit_with_options(chain: Chain, options: &FitOptions) -> Result<Self, Error> {
        let (surface, slices) = surface::fit(&chain, options)?;
        let curve = |vol| surface::curve(&slices, surface.clock(), vol);
        let variance_curve = curve(|fitted| fitted.variance_swap.vol())?;
        let range = [curve(|fitted| fitted.variance_swap_low)?, curve(|fitted| fitted.variance_swap_high)?];
        let notices = notices::of(&chain, &surface, &slices, options);
        Ok(Self {
            chain: Arc::new(chain),
            surface,
            slices,
            variance_curve,
            range,
            options: options.clone(),
            notices,
            moves: moved::Moves::default(),
        })
    }

    /// The options that it was fitted with.
    pub fn options(&self) -> &FitOptions {
        &self.options
    }

    /// The clock of its surface and its curves: trading time, or calendar time for a chain with no date or on the VIX.
    pub fn clock(&self) -> &Clock {
        self.variance_curve.clock()
    }

    /// The chain.
    pub fn chain(&self) -> &Chain {
        &self.chain
    }

    /// The surface, in log-moneyness to each maturity's forward. That of a VIX chain only interpolates its smiles.
    pub fn surface(&self) -> Arc<dyn Surface> {
        Arc::clone(&self.surface)
    }

    /// One for each of the chain's slices, in order of maturity.
    pub fn slices(&self) -> &[FittedSlice] {
        &self.slices
    }

    /// The variance swaps of the log strips, moved only where forward variance would be next to nothing. An
    /// expiry within 2% of the last one's maturity is interpolated.
    pub fn variance_curve(&self) -> VarianceCurve {
        self.variance_curve.clone()
    }

    /// The same on the flattest wings that the quotes make plausible.
    pub fn variance_curve_low(&self) -> VarianceCurve {
        self.range[0].clone()
    }

    /// The same on the steepest.
    pub fn variance_curve_high(&self) -> VarianceCurve {
        self.range[1].clone()
    }

    /// The chain's warnings, then those of the fit.
    pub fn warnings(&self) -> &[String] {
        self.notices.messages()
    }

    /// The [warnings](Self::warnings) as data, in the same order.
    pub fn notices(&self) -> &[Notice] {
        self.notices.as_slice()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sample_chain;
    use vol_market::Slice;

    #[test]
    fn the_flexible_fit_is_inside_every_quote_and_the_compact_ones_are_near_it() {
        let flexible = FittedChain::fit(sample_chain()).unwrap();
        assert!(flexible.slices().iter().all(|fitted| fitted.inside_share() == 1.0));
        for kind in [SurfaceKind::Svi, SurfaceKind::Ssvi] {
            let compact = FittedChain::fit_with(sample_chain(), kind).unwrap();
            assert!((compact.variance_curve().vol(0.5) - flexible.variance_curve().vol(0.5)).abs() < 0.02);
            assert!(compact.warnings().iter().any(|warning| warning.contains("outside the bid-ask")));
        }
    }

    #[test]
    fn a_chain_cut_to_sixteen_strikes_is_flagged() {
        let near = |slice: &Slice, index: usize| {
            let forward = slice.quotes.partition_point(|quote| quote.strike < slice.forward);
            (forward - 8..forward + 8).contains(&index)
        };
        let cut = FittedChain::fit(sample_chain().filtered(near).unwrap()).unwrap();
        assert!(cut.slices().iter().all(FittedSlice::is_thin));
        assert!(cut.warnings().iter().any(|warning| warning.starts_with("thin wings")));
    }
}
