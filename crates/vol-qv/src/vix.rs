use vol_bs::{OptionKind, VariancePoint};
use vol_math::check;
use vol_smile::{Smile, variance_swap};

use crate::Error;
use crate::lognormal::LognormalOption;

/// Index points in a vol of 100%.
const POINTS: f64 = 100.0;

/// The variance swap that a VIX future settles on, seen from today. The future is the mean of its root.
///
/// Prices are in index points (17.3 for 17.3%) and undiscounted; vols of VIX are annualised fractions.
///
/// ```
/// use vol_qv::ForwardVix;
///
/// let august = ForwardVix::new(vol_qv::ForwardVixParameters { maturity: 113.0 / 365.0, upper_bound: 16.485 })?;
/// assert!((august.lognormal(0.6876)?.future() - 15.323).abs() < 0.005);
/// assert!((august.implied_vol(15.6)? - 0.5975).abs() < 0.001);
/// # Ok::<(), vol_qv::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(try_from = "ForwardVixParameters"))]
pub struct ForwardVix {
    maturity: f64,
    upper_bound: f64,
}

/// What fixes a [`ForwardVix`].
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct ForwardVixParameters {
    /// Years until the future settles.
    pub maturity: f64,
    /// The forward variance swap vol over the index's period from then on, in index points.
    pub upper_bound: f64,
}

impl TryFrom<ForwardVixParameters> for ForwardVix {
    type Error = Error;

    fn try_from(parameters: ForwardVixParameters) -> Result<Self, Error> {
        Self::new(parameters)
    }
}

impl ForwardVix {
    /// Checks the parameters.
    ///
    /// # Errors
    /// [`Error::Parameter`] for a maturity outside 0 to 100 years, or a bound outside 1e-6 to 1000 points.
    pub fn new(parameters: ForwardVixParameters) -> Result<Self, Error> {
        Ok(Self {
            maturity: check::time("maturity", parameters.maturity)?,
            upper_bound: check::within("upper_bound", parameters.upper_bound, 1e-6..=POINTS * check::MAX_VOL)?,
        })
    }

    /// From the variance swaps to the future's settlement and to the end of the index's period, in that order.
    ///
    /// # Errors
    /// [`Error::Parameter`] for swaps out of range or order, or whose total variance does not rise.
    pub fn from_variance_swaps([near, far]: [VariancePoint; 2]) -> Result<Self, Error> {
        let start = check::time("near maturity", near.maturity)?;
        let end = check::maturity("far maturity", far.maturity)?;
        check::require("far maturity", end, end > start, format_args!("after the near one, {start}"))?;
        let gain = check::vol("far vol", far.vol)?.powi(2) * end - check::vol("near vol", near.vol)?.powi(2) * start;
        let variance = check::positive("forward variance", gain / (end - start))?;
        Self::new(ForwardVixParameters { maturity: start, upper_bound: POINTS * variance.sqrt() })
    }

    /// From the log strips of the smiles at the future's settlement and at the end of the index's period.
    ///
    /// # Errors
    /// As [`from_variance_swaps`](Self::from_variance_swaps), or if a strip does not converge.
    pub fn from_smiles([near, far]: [&dyn Smile; 2]) -> Result<Self, Error> {
        let swap = |smile: &dyn Smile| {
            variance_swap(smile).map(|fair| VariancePoint { maturity: smile.maturity(), vol: fair.vol() })
        };
        Self::from_variance_swaps([swap(near)?, swap(far)?])
    }

    /// The future's price if the VIX had no vol. By Jensen's inequality it can be no higher.
    pub fn upper_bound(&self) -> f64 {
        self.upper_bound
    }

    /// Dupire's future, `√(upper_bound² - variance)`, for the `variance` of the settlement value in squared points.
    ///
    /// # Errors
    /// [`Error::Parameter`] for a variance that is negative or above the square of the bound.
    pub fn future_given_variance(&self, variance: f64) -> Result<f64, Error> {
        let square = self.upper_bound.powi(2);
        Ok((square - check::within("variance of the VIX", variance, 0.0..=square)?).sqrt())
    }

    /// The VIX as a lognormal of annualised `vol`.
    ///
    /// # Errors
    /// [`Error::Parameter`] for a vol outside 0 to 10, or so high that it leaves the future no value.
    pub fn lognormal(&self, vol: f64) -> Result<LognormalVix, Error> {
        let total_vol = check::vol("vol of VIX", vol)? * self.maturity.sqrt();
        check::require("vol of VIX", vol, total_vol <= 10.0, "at most 10 over the root of the maturity")?;
        Ok(LognormalVix { future: self.upper_bound * (-0.5 * total_vol * total_vol).exp(), total_vol })
    }

    /// The annualised lognormal vol at which the fair future is `future`.
    ///
    /// # Errors
    /// [`Error::Parameter`] for a future above the upper bound or not positive, or a maturity of zero.
    pub fn implied_vol(&self, future: f64) -> Result<f64, Error> {
        let holds = future > 0.0 && future <= self.upper_bound;
        let allowed = format_args!("above 0 and at most the upper bound, {} index points", self.upper_bound);
        let gap = self.upper_bound.ln() - check::require("future", future, holds, allowed)?.ln();
        Ok((2.0 * gap).sqrt() / check::maturity("maturity", self.maturity)?.sqrt())
    }
}

/// A lognormal VIX at one settlement, from [`ForwardVix::lognormal`]. Prices are undiscounted index points.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct LognormalVix {
    future: f64,
    total_vol: f64,
}

impl LognormalVix {
    /// The fair future, `upper_bound exp(-vol² maturity / 2)`.
    pub fn future(&self) -> f64 {
        self.future
    }

    /// The variance of the settlement value, in squared points.
    pub fn variance(&self) -> f64 {
        self.future.powi(2) * self.total_vol.powi(2).exp_m1()
    }

    /// A call or a put on the settlement value.
    ///
    /// # Errors
    /// [`Error::Parameter`] for a strike that is negative or not finite.
    pub fn option(&self, option: OptionKind, strike: f64) -> Result<f64, Error> {
        LognormalOption { option, forward: self.future, strike }.price(self.total_vol)
    }
}
