use std::ops::RangeInclusive;

use vol_math::check;

use super::fit;
use super::parameters::{LeastDensityRatio, SviParameters};
use crate::expiry::Expiry;
use crate::smile::black;
use crate::wings::Tails;
use crate::{ArbitrageKind, Error, Smile, SmileQuotes, Wing};

/// A smile of five parameters. It is compact and smooth, but too stiff to stay inside an index's bid-ask.
///
/// ```
/// use vol_smile::{Svi, SviParameters};
///
/// // Axel Vogt's slice looks sound, and has a negative density.
/// let vogt = SviParameters { maturity: 1.0, a: -0.041, b: 0.1331, rho: 0.306, m: 0.3586, sigma: 0.4153 };
/// assert!(Svi::new(vogt)?.check_butterflies().is_err());
/// # Ok::<(), vol_smile::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(try_from = "Stored", into = "Stored")
)]
pub struct Svi {
    pub(super) parameters: SviParameters,
    pub(super) quoted: Option<RangeInclusive<f64>>,
}

impl Svi {
    /// The smile of `parameters`, which may have butterfly arbitrage.
    ///
    /// # Errors
    /// [`Error::Parameter`] for a parameter outside the range that its field states.
    pub fn new(parameters: SviParameters) -> Result<Self, Error> {
        let SviParameters { maturity, a, b, rho, m, sigma } = parameters;
        check::maturity("maturity", maturity)?;
        check::within("rho", rho, -1.0..=1.0)?;
        check::within("b", b, 0.0..=2.0 / (1.0 + rho.abs()))?;
        check::within("m", m, -100.0..=100.0)?;
        check::within("sigma", sigma, 1e-12..=1e12)?;
        let least = -b * sigma * (1.0 - rho * rho).sqrt();
        let allowed = format_args!("above {least}, or some total variance is not positive, and at most 400");
        check::require("a", a, a > least && a <= 400.0, allowed)?;
        Ok(Self { parameters, quoted: None })
    }

    /// The smile without butterfly arbitrage that is nearest to `quotes` in vol. A far-off quote has little say. The
    /// put wing's slope is kept to at most 1, so that the variance swap is finite. Unless the quotes lie on an SVI smile
    /// exactly, its wings are steered towards those of the flexible fit, so that a few strikes cannot turn them.
    ///
    /// # Errors
    /// [`Error::Parameter`] for a quote out of range or no bid, and [`Error::Numerical`] if no such smile is found.
    pub fn fit(quotes: &SmileQuotes) -> Result<Self, Error> {
        let expiry = Expiry::new(quotes.maturity, &quotes.quotes)?;
        Self::steered(&expiry, &Tails::fit(std::slice::from_ref(&expiry), 1)[0])
    }

    pub(crate) fn steered(expiry: &Expiry, tails: &Tails) -> Result<Self, Error> {
        let failed = || Error::Numerical("no SVI smile without arbitrage fits the quotes; use the flexible fit".into());
        Ok(Self { quoted: Some(expiry.range()), ..Self::new(fit::smile(expiry, tails).ok_or_else(failed)?)? })
    }

    /// The parameters.
    pub fn parameters(&self) -> SviParameters {
        self.parameters
    }

    /// The slope of total variance in `|k|`, far out on `wing`.
    pub fn wing_slope(&self, wing: Wing) -> f64 {
        let SviParameters { b, rho, .. } = self.parameters;
        b * if wing == Wing::Put { 1.0 - rho } else { 1.0 + rho }
    }

    /// Where the density is lowest, against a lognormal one.
    pub fn least_density_ratio(&self) -> LeastDensityRatio {
        self.parameters.least_density_ratio()
    }

    /// Checks that the density is nowhere negative, however far out.
    ///
    /// # Errors
    /// [`Error::Arbitrage`] at the worst strike.
    pub fn check_butterflies(&self) -> Result<(), Error> {
        let (LeastDensityRatio { k, ratio }, maturity) = (self.least_density_ratio(), self.maturity());
        if ratio >= 0.0 { Ok(()) } else { Err(Error::Arbitrage { kind: ArbitrageKind::Butterfly, maturity, k }) }
    }
}

impl Smile for Svi {
    fn maturity(&self) -> f64 {
        self.parameters.maturity
    }

    fn otm_price(&self, k: f64) -> f64 {
        black(k, self.total_variance(k))
    }

    fn total_variance(&self, k: f64) -> f64 {
        self.parameters.shape(k).level
    }

    fn density(&self, k: f64) -> f64 {
        self.parameters.shape(k).density()
    }

    fn quoted_range(&self) -> Option<RangeInclusive<f64>> {
        self.quoted.clone()
    }
}

#[cfg(feature = "serde")]
#[derive(serde::Serialize, serde::Deserialize)]
struct Stored {
    #[serde(flatten)]
    parameters: SviParameters,
    quoted: Option<RangeInclusive<f64>>,
}

#[cfg(feature = "serde")]
impl TryFrom<Stored> for Svi {
    type Error = Error;

    fn try_from(Stored { parameters, quoted }: Stored) -> Result<Self, Error> {
        Ok(Self { quoted, ..Self::new(parameters)? })
    }
}

#[cfg(feature = "serde")]
impl From<Svi> for Stored {
    fn from(Svi { parameters, quoted }: Svi) -> Self {
        Self { parameters, quoted }
    }
}
