use vol_bs::{Moneyness, OptionKind};
use vol_heston::Seasoning;
use vol_math::{check, quadrature};
use vol_smile::{Claim, Smile};

use crate::Error;
use crate::error::finite;

/// The law of annualised realised variance `V` over one period.
///
/// Each claim is written once here, on the mean and on the options on variance that a law supplies. Values are
/// undiscounted, and `V` is continuously sampled. Strikes and caps are in the unit of the claim: a variance (0.04) for
/// claims on variance, a vol (0.2) for claims on vol. Wrap a law in [`Seasoned`] for a trade that has already begun.
///
/// Every method returns [`Error::Parameter`] for a strike or cap that is negative or not finite, and
/// [`Error::Numerical`] if an integral does not converge.
pub trait VarianceLaw: Send + Sync {
    /// `E[V]`: the fair strike of a variance swap, as a variance.
    fn variance_swap(&self) -> f64;

    /// A call or a put on `V`, struck at a variance (0.04 for 20%), not at a vol.
    fn variance_option(&self, option: OptionKind, variance_strike: f64) -> Result<f64, Error>;

    /// The density of `V` at `variance`. It is zero if `V` is certain.
    fn density(&self, variance: f64) -> Result<f64, Error>;

    /// `E[√V]`: the fair strike of a vol swap.
    fn vol_swap(&self) -> Result<f64, Error> {
        let root = self.variance_swap().sqrt();
        if root == 0.0 {
            return Ok(0.0);
        }
        Ok(root - vol_strip(self, OptionKind::Put, root)? - vol_strip(self, OptionKind::Call, root)?)
    }

    /// A call or a put on `√V`.
    fn vol_option(&self, option: OptionKind, strike: f64) -> Result<f64, Error> {
        check::vol("strike", strike)?;
        let otm = if strike * strike < self.variance_swap() { OptionKind::Put } else { OptionKind::Call };
        let mut price = 0.0;
        if strike * strike > 0.0 {
            let at_strike = self.variance_option(otm, strike * strike)? / (2.0 * strike);
            price = at_strike - otm.sign() * vol_strip(self, otm, strike)?;
        }
        if option != otm {
            price += option.sign() * (self.vol_swap()? - strike);
        }
        Ok(price.max(0.0))
    }

    /// `E[min(V, variance_cap)]`, a capped variance swap: cap and result are variances (0.04 for 20%), not vols.
    fn capped_variance_swap(&self, variance_cap: f64) -> Result<f64, Error> {
        let call = self.variance_option(OptionKind::Call, check::non_negative("variance_cap", variance_cap)?)?;
        Ok((self.variance_swap() - call).clamp(0.0, variance_cap))
    }

    /// `E[min(√V, cap)]`: the fair strike of a capped vol swap.
    fn capped_vol_swap(&self, cap: f64) -> Result<f64, Error> {
        let call = self.vol_option(OptionKind::Call, check::vol("cap", cap)?)?;
        Ok((self.vol_swap()? - call).clamp(0.0, cap))
    }

    /// `E[payoff(V)]` for any payoff, spanned by options on variance: good to about ten digits, or seven if it jumps.
    fn expectation(&self, payoff: &dyn Fn(f64) -> f64) -> Result<f64, Error> {
        let mean = self.variance_swap();
        if relative_width(self)? < CERTAIN {
            return finite("the payoff", payoff(mean));
        }
        Ok(Claim::new(mean, payoff)?.value(&OptionsOnVariance(self))?.value)
    }
}

/// A law's options as a smile, whose forward is the variance swap.
struct OptionsOnVariance<'a, L: ?Sized>(&'a L);

impl<L: VarianceLaw + ?Sized> Smile for OptionsOnVariance<'_, L> {
    fn maturity(&self) -> f64 {
        1.0
    }

    fn otm_price(&self, k: f64) -> f64 {
        let mean = self.0.variance_swap();
        self.0.variance_option(Moneyness(k).otm_option(), mean * k.exp()).map_or(f64::NAN, |price| price / mean)
    }
}

/// A law whose relative width is below this is taken as a single point.
const CERTAIN: f64 = 1e-7;

/// The deviation of `ln V` in the lognormal law that has the same at-the-money call.
fn relative_width(law: &(impl VarianceLaw + ?Sized)) -> Result<f64, Error> {
    let mean = law.variance_swap();
    if mean == 0.0 {
        return Ok(0.0);
    }
    let call = law.variance_option(OptionKind::Call, mean)? / mean;
    finite("the width of the law", Moneyness(0.0).implied_total_vol(call).unwrap_or(f64::NAN))
}

/// The options on variance that span the curvature of the square root: `∫ price(u²) / (2u²) du` over the vols `u`
/// below `vol` for puts, and above it for calls.
fn vol_strip(law: &(impl VarianceLaw + ?Sized), option: OptionKind, vol: f64) -> Result<f64, Error> {
    let width = relative_width(law)?;
    if width < CERTAIN {
        return Ok(0.0);
    }
    // In the log distance from `vol`, doubling the reach until the options are worthless.
    let root = law.variance_swap().sqrt();
    let integrand = |distance: f64| {
        let u = vol * (option.sign() * distance).exp();
        law.variance_option(option, u * u).map(|price| price / (2.0 * u))
    };
    let mut breaks = vec![0.0];
    let mut reach = (0.5 * width).min(0.5);
    loop {
        breaks.push(reach);
        if reach > 30.0 || integrand(reach)? < 1e-13 * root {
            break;
        }
        reach *= 2.0;
    }
    let mut failure = None;
    let or_nan = |distance| integrand(distance).map_err(|error| failure = Some(error)).unwrap_or(f64::NAN);
    let integral = quadrature::adaptive(or_nan, &breaks, 1e-11 * root);
    match failure {
        None if integral.error <= 1e-7 * root => Ok(integral.value),
        _ => {
            Err(failure.unwrap_or_else(|| Error::Numerical("the integral for a claim on vol does not converge".into())))
        }
    }
}

/// The law of a begun trade's variance, `accrued + weight * V`, with `V` from the law of the time that is left.
///
/// ```
/// use vol_qv::{LognormalLaw, Seasoned, Seasoning, VarianceLaw, VariancePoint};
///
/// // Nine months realised 30% vol; three are left.
/// let left = LognormalLaw::from_vol_of_vol(VariancePoint { maturity: 0.25, vol: 0.2 }, 0.8)?;
/// let trade = Seasoned::new(&left, Seasoning { accrued: 0.75 * 0.09, weight: 0.25 })?;
/// assert!((trade.variance_swap() - 0.0775).abs() < 1e-15);
/// assert!(trade.vol_swap()? < 0.0775f64.sqrt());
/// # Ok::<(), vol_qv::Error>(())
/// ```
#[derive(Clone, Copy)]
pub struct Seasoned<'a> {
    law: &'a dyn VarianceLaw,
    seasoning: Seasoning,
}

impl<'a> Seasoned<'a> {
    /// Seasons `law`.
    ///
    /// # Errors
    /// [`Error::Parameter`] for an accrued variance outside 0 to 100, or a weight outside 0 to 100.
    pub fn new(law: &'a dyn VarianceLaw, seasoning: Seasoning) -> Result<Self, Error> {
        check::within("accrued", seasoning.accrued, 0.0..=check::MAX_VOL * check::MAX_VOL)?;
        check::within("weight", seasoning.weight, 0.0..=100.0)?;
        Ok(Self { law, seasoning })
    }

    /// The variance of the time left at which the trade's ends at `variance`, if it can.
    fn left(&self, variance: f64) -> Option<f64> {
        Some((variance - self.seasoning.accrued) / self.seasoning.weight).filter(|left| left.is_finite() && *left > 0.0)
    }
}

impl std::fmt::Debug for Seasoned<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Seasoned").field("seasoning", &self.seasoning).finish_non_exhaustive()
    }
}

impl VarianceLaw for Seasoned<'_> {
    fn variance_swap(&self) -> f64 {
        self.seasoning.accrued + self.seasoning.weight * self.law.variance_swap()
    }

    fn variance_option(&self, option: OptionKind, variance_strike: f64) -> Result<f64, Error> {
        match self.left(check::non_negative("variance_strike", variance_strike)?) {
            Some(left) => Ok(self.seasoning.weight * self.law.variance_option(option, left)?),
            None => Ok(option.payoff(self.variance_swap() - variance_strike)),
        }
    }

    fn density(&self, variance: f64) -> Result<f64, Error> {
        let left = self.left(check::non_negative("variance", variance)?);
        left.map_or(Ok(0.0), |left| finite("the density", self.law.density(left)? / self.seasoning.weight))
    }

    fn expectation(&self, payoff: &dyn Fn(f64) -> f64) -> Result<f64, Error> {
        self.law.expectation(&|left| payoff(self.seasoning.accrued + self.seasoning.weight * left))
    }
}
