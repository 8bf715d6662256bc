use std::sync::Arc;

use vol_bs::{VarianceCurve, VariancePoint};
use vol_math::check;

use crate::slice::{Cev, SliceTable};
use crate::{Error, Factors, Setting, Skew, Slices};

const MAX_LEADING_SKEWS: usize = 120;
pub(crate) const LEAST_CONVEXITY: f64 = -0.9;
pub(crate) const MOST_CONVEXITY: f64 = 4.0;

/// A forward variance model, calibrated to its curve by construction.
#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(try_from = "Parts", into = "Parts"))]
pub struct Bergomi {
    curve: VarianceCurve,
    factors: Factors,
    setting: Setting,
    /// One for each leading skew, then the one for all later periods. Empty in the continuous setting.
    tables: Vec<Arc<SliceTable>>,
}

impl Bergomi {
    /// The model on an initial variance `curve`. Calibrating a skew's slices takes about a millisecond.
    ///
    /// # Errors
    /// [`Error::Parameter`] for a value out of range or a skew too steep for a slice, [`Error::Correlations`] for an
    /// invalid matrix, and [`Error::Unsupported`] for the N-factor model in the continuous setting.
    pub fn new(curve: VarianceCurve, factors: impl Into<Factors>, setting: Setting) -> Result<Self, Error> {
        let factors = factors.into();
        factors.check()?;
        let tables = match &setting {
            Setting::Continuous => Vec::new(),
            Setting::Discrete(slices) => {
                let period = check::within("period", slices.period, 1.0 / 366.0..=2.0)?;
                check::within("steps", slices.steps.unwrap_or(1) as f64, 1.0..=10_000.0)?;
                check::within(
                    "number of leading skews",
                    slices.leading_skews.len() as f64,
                    0.0..=MAX_LEADING_SKEWS as f64,
                )?;
                let convexity = check::within("convexity", slices.convexity, LEAST_CONVEXITY..=MOST_CONVEXITY)?;
                let table = |skew: &Skew| SliceTable::new(period, skew, convexity, curve.vol(period)).map(Arc::new);
                slices.leading_skews.iter().chain([&slices.skew]).map(table).collect::<Result<_, _>>()?
            }
        };
        Self { curve, factors: factors.clone(), setting, tables }.with_factors(factors)
    }

    /// The initial variance curve.
    pub fn curve(&self) -> &VarianceCurve {
        &self.curve
    }

    /// What moves the variances.
    pub fn factors(&self) -> &Factors {
        &self.factors
    }

    /// How the spot is tied to them.
    pub fn setting(&self) -> &Setting {
        &self.setting
    }

    /// The slices of the discrete setting.
    pub fn slices(&self) -> Option<&Slices> {
        match &self.setting {
            Setting::Discrete(slices) => Some(slices),
            Setting::Continuous => None,
        }
    }

    /// The same model on another curve, sharing the calibrated slices.
    pub fn with_curve(&self, curve: VarianceCurve) -> Self {
        Self { curve, ..self.clone() }
    }

    /// The same model with other factors, sharing the calibrated slices. Errors as [`new`](Self::new).
    pub fn with_factors(&self, factors: impl Into<Factors>) -> Result<Self, Error> {
        let factors = factors.into();
        factors.check()?;
        if matches!((&factors, &self.setting), (Factors::N(_) | Factors::ByPeriod(_), Setting::Continuous)) {
            return Err(Error::Unsupported(
                "the N-factor model has one factor a period, so it needs the discrete setting",
            ));
        }
        Ok(Self { factors, ..self.clone() })
    }

    /// The same model with each skew, the leading ones too, replaced by `change` of it.
    ///
    /// # Errors
    /// As [`new`](Self::new), and [`Error::Unsupported`] in the continuous setting.
    pub fn with_skews(&self, change: impl Fn(&Skew) -> Skew) -> Result<Self, Error> {
        let slices = self.discrete()?;
        let (skew, leading_skews) = (change(&slices.skew), slices.leading_skews.iter().map(&change).collect());
        self.with_slices(Slices { skew, leading_skews, ..*slices })
    }

    /// The CEV parameters of a period, past the leading ones, whose variance swap vol is `vol`: figure 4.3.
    ///
    /// # Errors
    /// [`Error::Parameter`] for a vol out of range, and [`Error::Unsupported`] in the continuous setting.
    pub fn cev(&self, vol: f64) -> Result<Cev, Error> {
        let period = self.discrete()?.period;
        Ok(self.table(usize::MAX).cev(check::within("vol", vol, 1e-6..=check::MAX_VOL)?, period))
    }

    pub(crate) fn with_slices(&self, slices: Slices) -> Result<Self, Error> {
        Self::new(self.curve.clone(), self.factors.clone(), Setting::Discrete(slices))
    }

    pub(crate) fn with_vols_times(&self, scale: f64) -> Result<Self, Error> {
        let points = self.curve.points().iter().map(|point| VariancePoint { vol: scale * point.vol, ..*point });
        Ok(self.with_curve(VarianceCurve::new(points)?.on_clock(self.curve.clock().clone())))
    }

    pub(crate) fn discrete(&self) -> Result<&Slices, Error> {
        self.slices().ok_or(Error::Unsupported(
            "the continuous setting has no slices and no skew of its own; use the discrete one",
        ))
    }

    /// The slice of a period, in the discrete setting.
    pub(crate) fn table(&self, period: usize) -> &SliceTable {
        &self.tables[period.min(self.tables.len() - 1)]
    }
}

#[cfg(feature = "serde")]
#[derive(serde::Serialize, serde::Deserialize)]
struct Parts {
    curve: VarianceCurve,
    factors: Factors,
    setting: Setting,
}

#[cfg(feature = "serde")]
impl TryFrom<Parts> for Bergomi {
    type Error = Error;

    fn try_from(parts: Parts) -> Result<Self, Error> {
        Self::new(parts.curve, parts.factors, parts.setting)
    }
}

#[cfg(feature = "serde")]
impl From<Bergomi> for Parts {
    fn from(Bergomi { curve, factors, setting, .. }: Bergomi) -> Self {
        Self { curve, factors, setting }
    }
}
