use std::fmt;
use std::ops::RangeInclusive;
use std::sync::Arc;

use vol_bs::{Moneyness, OptionKind};
use vol_math::{check, normal};

/// One expiry's option prices by strike.
///
/// Strikes are log-moneyness, `k = ln(strike / forward)`. Prices are undiscounted and per unit forward.
pub trait Smile: Send + Sync {
    /// Years to expiry.
    fn maturity(&self) -> f64;

    /// The price of the out-of-the-money option: a put for negative `k`, a call otherwise.
    fn otm_price(&self, k: f64) -> f64;

    /// The price of a call or a put.
    fn price(&self, option: OptionKind, k: f64) -> f64 {
        Moneyness(k).intrinsic(option) + self.otm_price(k)
    }

    /// The square of the implied vol times the maturity; zero where the price underflows.
    fn total_variance(&self, k: f64) -> f64 {
        Moneyness(k).implied_total_vol(self.otm_price(k)).map_or(0.0, |total_vol| total_vol * total_vol)
    }

    /// The annualised implied vol.
    fn vol(&self, k: f64) -> f64 {
        (self.total_variance(k) / self.maturity()).sqrt()
    }

    /// The implied vol at 95% of the forward less that at 105%.
    fn skew(&self) -> f64 {
        self.vol(0.95_f64.ln()) - self.vol(1.05_f64.ln())
    }

    /// The probability density of the log return `ln(spot / forward)` at `k`; negative at a butterfly arbitrage.
    ///
    /// The default takes differences of the total variance, and is good to about six digits.
    fn density(&self, k: f64) -> f64 {
        Shape::of(self, k).density()
    }

    /// The log-moneyness from the lowest quote to the highest. `None`, the default, says that no strike is
    /// extrapolated, as in a model.
    fn quoted_range(&self) -> Option<RangeInclusive<f64>> {
        None
    }
}

impl fmt::Debug for dyn Smile + '_ {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Smile").field("maturity", &self.maturity()).field("vol", &self.vol(0.0)).finish_non_exhaustive()
    }
}

macro_rules! forward_smile {
    ($($pointer:ty),*) => {$(
        impl<S: Smile + ?Sized> Smile for $pointer {
            fn maturity(&self) -> f64 {
                (**self).maturity()
            }
            fn otm_price(&self, k: f64) -> f64 {
                (**self).otm_price(k)
            }
            fn price(&self, option: OptionKind, k: f64) -> f64 {
                (**self).price(option, k)
            }
            fn total_variance(&self, k: f64) -> f64 {
                (**self).total_variance(k)
            }
            fn vol(&self, k: f64) -> f64 {
                (**self).vol(k)
            }
            fn density(&self, k: f64) -> f64 {
                (**self).density(k)
            }
            fn quoted_range(&self) -> Option<RangeInclusive<f64>> {
                (**self).quoted_range()
            }
        }
    )*};
}
forward_smile!(&S, Box<S>, Arc<S>);

/// Total variance at a strike, with its first two derivatives in `k`.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Shape {
    pub k: f64,
    pub level: f64,
    pub slope: f64,
    pub curvature: f64,
}

impl Shape {
    /// By five-point differences.
    pub(crate) fn of(smile: &(impl Smile + ?Sized), k: f64) -> Self {
        let level = smile.total_variance(k);
        let step = 0.02 * level.sqrt().min(1.0);
        let [far_left, left, right, far_right] = [-2.0, -1.0, 1.0, 2.0].map(|n| smile.total_variance(k + n * step));
        let slope = (8.0 * (right - left) - (far_right - far_left)) / (12.0 * step);
        let curvature = (16.0 * (right + left) - (far_right + far_left) - 30.0 * level) / (12.0 * step * step);
        Self { k, level, slope, curvature }
    }

    /// Durrleman's `g`: the density over the lognormal density of this strike's own vol.
    pub(crate) fn density_ratio(&self) -> f64 {
        let Self { k, level, slope, curvature } = *self;
        (1.0 - 0.5 * k * slope / level).powi(2) - 0.25 * slope * slope * (1.0 / level + 0.25) + 0.5 * curvature
    }

    pub(crate) fn density(&self) -> f64 {
        let total_vol = self.level.sqrt();
        let lognormal = normal::pdf(Moneyness(self.k).d2(total_vol)) / total_vol;
        if self.level == 0.0 || lognormal == 0.0 { 0.0 } else { self.density_ratio() * lognormal }
    }
}

/// The at-the-money total vol, which is the scale of a smile's strikes, once the smile is seen to be usable.
pub(crate) fn deviation(smile: &dyn Smile) -> Result<f64, crate::Error> {
    check::within("maturity", smile.maturity(), 1e-12..=check::MAX_MATURITY)?;
    let total_variance = smile.total_variance(0.0);
    let usable = (1e-16..=400.0).contains(&total_variance);
    Ok(check::require("at-the-money total variance", total_variance, usable, "from 1e-16 to 400")?.sqrt())
}

/// The methods of a [`Smile`] that is defined by its total variance.
macro_rules! priced_by_total_variance {
    () => {
        fn maturity(&self) -> f64 {
            self.maturity
        }

        fn otm_price(&self, k: f64) -> f64 {
            $crate::smile::black(k, self.total_variance(k))
        }
    };
}
pub(crate) use priced_by_total_variance;

/// Black's out-of-the-money price, which passes on a NaN or negative variance as NaN.
pub(crate) fn black(k: f64, total_variance: f64) -> f64 {
    if total_variance > 0.0 && k.is_finite() {
        Moneyness(k).otm_price(total_variance.sqrt())
    } else if total_variance == 0.0 || k.is_infinite() {
        0.0
    } else {
        f64::NAN
    }
}
