use vol_bs::{Moneyness, OptionKind, VariancePoint};
use vol_math::{check, normal};

use crate::error::finite;
use crate::{Error, VarianceLaw};

/// The largest deviation of log vol. There the vol swap is 1% of the variance swap vol.
const MAX_DEVIATION: f64 = 3.0;

/// Lognormal realised vol (Gatheral, *Valuation of Volatility Derivatives*): `ln √V` is normal with mean `mu` and
/// deviation `s`. A variance swap and one more number fix it.
///
/// `vol_of_vol` is annualised: `s / √maturity`. The vol of variance is twice it.
///
/// ```
/// use vol_qv::{LognormalLaw, OptionKind, VarianceLaw, VariancePoint};
///
/// let law = LognormalLaw::from_vol_swap(VariancePoint { maturity: 1.0, vol: 0.2 }, 0.187429394601)?;
/// assert!((law.variance_option(OptionKind::Call, 0.04)? - 0.0112556781643).abs() < 1e-11);
/// assert!((law.vol_of_vol() - 0.3603).abs() < 1e-4);
/// # Ok::<(), vol_qv::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(try_from = "Unchecked"))]
pub struct LognormalLaw {
    variance_swap: VariancePoint,
    vol_of_vol: f64,
}

#[cfg(feature = "serde")]
#[derive(serde::Deserialize)]
struct Unchecked {
    variance_swap: VariancePoint,
    vol_of_vol: f64,
}

#[cfg(feature = "serde")]
impl TryFrom<Unchecked> for LognormalLaw {
    type Error = Error;

    fn try_from(raw: Unchecked) -> Result<Self, Error> {
        Self::from_vol_of_vol(raw.variance_swap, raw.vol_of_vol)
    }
}

fn check_swap(variance_swap: VariancePoint) -> Result<(), Error> {
    check::maturity("maturity", variance_swap.maturity)?;
    let vol = check::vol("variance swap vol", variance_swap.vol)?;
    check::require("variance swap vol", vol, vol >= 1e-8, "at least 1e-8")?;
    Ok(())
}

impl LognormalLaw {
    /// The law of a variance swap and an annualised vol of vol.
    ///
    /// # Errors
    /// [`Error::Parameter`] for a swap out of range, or unless `vol_of_vol √maturity` is from 0 to 3.
    pub fn from_vol_of_vol(variance_swap: VariancePoint, vol_of_vol: f64) -> Result<Self, Error> {
        check_swap(variance_swap)?;
        let most = MAX_DEVIATION / variance_swap.maturity.sqrt();
        let allowed = format_args!("a fraction from 0 to {most:.3} at this maturity (write 0.8 for 80%)");
        check::require("vol_of_vol", vol_of_vol, (0.0..=most).contains(&vol_of_vol), allowed)?;
        Ok(Self { variance_swap, vol_of_vol })
    }

    /// The law of a variance swap and the fair strike of the vol swap of the same maturity.
    ///
    /// # Errors
    /// [`Error::Parameter`] for a swap out of range, or a vol swap above the variance swap vol, which no law allows.
    pub fn from_vol_swap(variance_swap: VariancePoint, vol_swap: f64) -> Result<Self, Error> {
        check_swap(variance_swap)?;
        let vol = variance_swap.vol;
        let least = vol * (-0.5 * MAX_DEVIATION * MAX_DEVIATION).exp();
        // On a flat smile the two swaps are equal but for the error of their integrals.
        let holds = vol_swap > least && vol_swap <= vol * (1.0 + 1e-9);
        let allowed = format_args!("above {least:.3e} and at most the variance swap vol, {vol}");
        check::require("vol_swap", vol_swap, holds, allowed)?;
        let s = (2.0 * (vol / vol_swap).ln()).max(0.0).sqrt();
        Ok(Self { variance_swap, vol_of_vol: s / variance_swap.maturity.sqrt() })
    }

    /// The law of a variance swap and a convexity adjustment: the variance swap vol less the vol swap (0.008 for 0.8
    /// points).
    ///
    /// # Errors
    /// [`Error::Parameter`] for a swap out of range, or an adjustment that is negative or nearly the whole vol.
    pub fn from_convexity_adjustment(variance_swap: VariancePoint, adjustment: f64) -> Result<Self, Error> {
        check_swap(variance_swap)?;
        check::within("convexity adjustment", adjustment, 0.0..=0.98 * variance_swap.vol)?;
        Self::from_vol_swap(variance_swap, variance_swap.vol - adjustment)
    }

    /// The law of a variance swap and the undiscounted `price` of an option on its annualised variance.
    ///
    /// # Errors
    /// [`Error::Parameter`] for a swap or a strike out of range, or a price that no vol of vol gives.
    pub fn from_variance_option(
        variance_swap: VariancePoint,
        option: OptionKind,
        variance_strike: f64,
        price: f64,
    ) -> Result<Self, Error> {
        check_swap(variance_swap)?;
        let forward = variance_swap.vol.powi(2);
        let strike = check::within("variance_strike", variance_strike, 1e-16..=check::MAX_VOL.powi(2))?;
        let [least, most] =
            [0.0, 2.0 * MAX_DEVIATION].map(|total_vol| LognormalOption { option, forward, strike }.price(total_vol));
        let (least, most) = (least?, most?);
        let allowed = format_args!("from {least:.6} to {most:.6}, in annualised variance");
        check::require("price", price, (least..most).contains(&price), allowed)?;
        let total_vol = Moneyness((strike / forward).ln()).implied_total_vol((price - least) / forward);
        let total_vol = finite("the implied vol of vol", total_vol.unwrap_or(f64::NAN))?;
        Self::from_vol_of_vol(variance_swap, 0.5 * total_vol / variance_swap.maturity.sqrt())
    }

    /// The annualised vol of vol.
    pub fn vol_of_vol(&self) -> f64 {
        self.vol_of_vol
    }

    /// The variance swap vol less the vol swap.
    pub fn convexity_adjustment(&self) -> f64 {
        -self.variance_swap.vol * (-0.5 * self.s().powi(2)).exp_m1()
    }

    /// The deviation of the log of realised vol.
    pub fn s(&self) -> f64 {
        self.vol_of_vol * self.variance_swap.maturity.sqrt()
    }

    /// The mean of the log of annualised realised vol.
    pub fn mu(&self) -> f64 {
        self.variance_swap.vol.ln() - self.s().powi(2)
    }
}

/// Black's formula on `forward`, where a zero strike is allowed.
pub(crate) struct LognormalOption {
    pub(crate) option: OptionKind,
    pub(crate) forward: f64,
    pub(crate) strike: f64,
}

impl LognormalOption {
    pub(crate) fn price(&self, total_vol: f64) -> Result<f64, Error> {
        let k = (check::non_negative("strike", self.strike)? / self.forward).ln();
        let time_value = if k.abs() < 700.0 && total_vol > 1e-100 { Moneyness(k).otm_price(total_vol) } else { 0.0 };
        finite("the option's price", self.option.payoff(self.forward - self.strike) + self.forward * time_value)
    }
}

impl VarianceLaw for LognormalLaw {
    fn variance_swap(&self) -> f64 {
        self.variance_swap.vol.powi(2)
    }

    fn variance_option(&self, option: OptionKind, variance_strike: f64) -> Result<f64, Error> {
        LognormalOption { option, forward: self.variance_swap(), strike: variance_strike }.price(2.0 * self.s())
    }

    fn density(&self, variance: f64) -> Result<f64, Error> {
        let bell = normal::pdf((0.5 * check::non_negative("variance", variance)?.ln() - self.mu()) / self.s());
        finite("the density", if bell > 0.0 { bell / (2.0 * self.s() * variance) } else { 0.0 })
    }

    fn vol_swap(&self) -> Result<f64, Error> {
        Ok(self.variance_swap.vol - self.convexity_adjustment())
    }

    fn vol_option(&self, option: OptionKind, strike: f64) -> Result<f64, Error> {
        LognormalOption { option, forward: self.vol_swap()?, strike: check::vol("strike", strike)? }.price(self.s())
    }
}

/// A two-way market in a convexity adjustment or in vol of vol.
///
/// ```
/// use vol_qv::{BidAsk, VariancePoint};
///
/// let swap = VariancePoint { maturity: 1.0, vol: 0.173 };
/// let vol_of_vol = BidAsk { bid: 0.008, ask: 0.015 }.implied_vol_of_vol(swap)?;
/// assert!((vol_of_vol.bid - 0.3077).abs() < 1e-4 && (vol_of_vol.ask - 0.4259).abs() < 1e-4);
/// # Ok::<(), vol_qv::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct BidAsk {
    /// The lower side.
    pub bid: f64,
    /// The higher side.
    pub ask: f64,
}

impl BidAsk {
    fn map(self, convert: impl Fn(f64) -> Result<f64, Error>) -> Result<Self, Error> {
        let converted = Self { bid: convert(self.bid)?, ask: convert(self.ask)? };
        check::require("ask", self.ask, self.ask >= self.bid, format_args!("at least the bid, {}", self.bid))?;
        Ok(converted)
    }

    /// Reads this as a market in the convexity adjustment, and gives the one in annualised vol of vol.
    ///
    /// # Errors
    /// As [`LognormalLaw::from_convexity_adjustment`], and [`Error::Parameter`] for an ask below the bid.
    pub fn implied_vol_of_vol(self, variance_swap: VariancePoint) -> Result<Self, Error> {
        self.map(|side| Ok(LognormalLaw::from_convexity_adjustment(variance_swap, side)?.vol_of_vol()))
    }

    /// Reads this as a market in annualised vol of vol, and gives the one in the convexity adjustment.
    ///
    /// # Errors
    /// As [`LognormalLaw::from_vol_of_vol`], and [`Error::Parameter`] for an ask below the bid.
    pub fn convexity_adjustment(self, variance_swap: VariancePoint) -> Result<Self, Error> {
        self.map(|side| Ok(LognormalLaw::from_vol_of_vol(variance_swap, side)?.convexity_adjustment()))
    }
}
