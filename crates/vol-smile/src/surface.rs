use std::fmt;
use std::sync::Arc;

use vol_bs::{Clock, VarianceCurve};
use vol_math::check;

use crate::smile::{Shape, deviation};
use crate::{ArbitrageKind, Error, FlatSmile, Smile};

/// Option prices at every strike and maturity.
///
/// ```
/// use vol_smile::{Surface, VarianceCurve};
///
/// // A variance curve is the surface without skew.
/// let surface = VarianceCurve::flat(0.2)?;
/// assert!((surface.smile(0.5)?.vol(-0.1) - 0.2).abs() < 1e-15);
/// assert!((surface.local_variances(0.5, &[-0.1, 0.1])?[0] - 0.04).abs() < 1e-15);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub trait Surface: Send + Sync {
    /// The smile at `maturity`, in years.
    ///
    /// # Errors
    /// [`Error::Parameter`] unless the maturity is above 0 and at most 100.
    fn smile(&self, maturity: f64) -> Result<Arc<dyn Smile>, Error>;

    /// Dupire's annualised local variance at `time` (above 0), at each log-moneyness `ln(spot / forward)` of `ks`.
    ///
    /// The default takes differences of the total variance of three smiles. Where options are worth under 1e-12,
    /// too little to take differences of, it holds the value flat.
    ///
    /// # Errors
    /// [`Error::Parameter`] for an input out of range, and [`Error::Arbitrage`] where there is no local variance.
    fn local_variances(&self, time: f64, ks: &[f64]) -> Result<Vec<f64>, Error> {
        local_variances_by_differences(self, time, ks)
    }

    /// The maturities that the surface was built on, ascending. Local variance may jump at them, so a simulation
    /// should step on them. The default is none.
    fn maturities(&self) -> Vec<f64> {
        Vec::new()
    }

    /// The clock on which variance accrues between those maturities. The default is calendar time.
    ///
    /// Local variance is in proportion to its rate. Over a step that spans a weekend, divide the local variance at one
    /// moment by the rate then, and multiply by the step's variance time.
    fn clock(&self) -> Clock {
        Clock::default()
    }
}

impl fmt::Debug for dyn Surface + '_ {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Surface").field("maturities", &self.maturities()).finish_non_exhaustive()
    }
}

macro_rules! forward_surface {
    ($($pointer:ty),*) => {$(
        impl<S: Surface + ?Sized> Surface for $pointer {
            fn smile(&self, maturity: f64) -> Result<Arc<dyn Smile>, Error> {
                (**self).smile(maturity)
            }
            fn local_variances(&self, time: f64, ks: &[f64]) -> Result<Vec<f64>, Error> {
                (**self).local_variances(time, ks)
            }
            fn maturities(&self) -> Vec<f64> {
                (**self).maturities()
            }
            fn clock(&self) -> Clock {
                (**self).clock()
            }
        }
    )*};
}
forward_surface!(&S, Box<S>, Arc<S>);

impl Surface for VarianceCurve {
    fn smile(&self, maturity: f64) -> Result<Arc<dyn Smile>, Error> {
        let vol = self.vol(check::maturity("maturity", maturity)?);
        Ok(Arc::new(FlatSmile { maturity, vol }))
    }

    fn local_variances(&self, time: f64, ks: &[f64]) -> Result<Vec<f64>, Error> {
        check_points(time, ks)?;
        Ok(vec![self.forward_variance(time..=time); ks.len()])
    }

    fn maturities(&self) -> Vec<f64> {
        self.points().iter().map(|point| point.maturity).collect()
    }

    fn clock(&self) -> Clock {
        VarianceCurve::clock(self).clone()
    }
}

pub(crate) fn check_points(time: f64, ks: &[f64]) -> Result<(), Error> {
    check::maturity("time", time)?;
    ks.iter().try_for_each(|&k| check::finite("k", k).map(drop))?;
    Ok(())
}

/// The least price, over the lower of strike and forward, whose implied vol is trusted in a difference.
const LEAST_PRICE: f64 = 1e-12;

/// The lowest and the highest log-moneyness at which `smile`, of total vol `scale`, has such a price.
pub(crate) fn resolved_range(smile: &dyn Smile, scale: f64) -> (f64, f64) {
    let resolved = |k: &f64| smile.otm_price(*k) > LEAST_PRICE * k.min(0.0).exp() && k.abs() < 20.0;
    let edge = |side: f64| {
        let steps = std::iter::successors(Some(side * scale.max(1e-9)), |k| Some(1.1 * k));
        steps.take_while(resolved).last().unwrap_or(0.0)
    };
    (edge(-1.0), edge(1.0))
}

fn local_variances_by_differences(surface: &(impl Surface + ?Sized), time: f64, ks: &[f64]) -> Result<Vec<f64>, Error> {
    check_points(time, ks)?;
    let (early, late) = (0.999 * time, (1.001 * time).min(check::MAX_MATURITY));
    let (before, now, after) = (surface.smile(early)?, surface.smile(time)?, surface.smile(late)?);
    let (low, high) = resolved_range(&now, deviation(&now)?);
    let at = |k: f64| {
        let shape = Shape::of(&now, k);
        let growth = (after.total_variance(k) - before.total_variance(k)) / (late - early);
        let ratio = crate::error::finite_at("the total variance", k, shape.density_ratio() + 0.0 * growth)?;
        if ratio <= 0.0 {
            Err(Error::Arbitrage { kind: ArbitrageKind::Butterfly, maturity: time, k })
        } else if growth < -1e-6 * shape.level / time {
            Err(Error::Arbitrage { kind: ArbitrageKind::Calendar, maturity: time, k })
        } else {
            Ok(growth.max(0.0) / ratio)
        }
    };
    ks.iter().map(|k| at(k.clamp(low, high))).collect()
}
