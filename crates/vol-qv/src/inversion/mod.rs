//! The law of realised variance from one smile.

mod entropy;
mod fit;
mod friz;
mod mixture;
mod skewed;
mod targets;

use vol_bs::OptionKind;
use vol_math::check;
use vol_math::notice::Notice;
use vol_smile::Smile;

pub use self::entropy::Regularisation;
use self::fit::Fit;
pub use self::fit::Inversion;
pub use self::friz::FrizSettings;
use self::targets::Targets;
use crate::error::finite;
use crate::{Error, VarianceLaw};

/// Beyond this correlation the skewed inversion is the more accurate.
const NO_CORRELATION: f64 = 0.002;
/// Where the deviation of log vol is below this times the correlation, a smile fixes little more than their product.
const STRAIGHT: f64 = 0.3;
/// A fit that misses vols by more than this share of them earns a warning.
const POOR_MISFIT: f64 = 0.04;
/// A fit that misses them by more than this is refused.
const WORST_MISFIT: f64 = 0.2;

/// One value that realised variance may take.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Atom {
    /// The annualised variance.
    pub variance: f64,
    /// Its probability. Only the Moore-Penrose inversion gives negative ones.
    pub probability: f64,
}

/// A law of realised variance read from a smile, on a fine grid of variances. It assumes that the spot does not jump.
///
/// ```
/// use vol_qv::{FnSmile, Inversion, InvertedLaw, OptionKind, VarianceLaw};
///
/// let smile = FnSmile::new(1.0, |k: f64| (0.02 + 0.06 * (k.hypot(0.25) - 0.7 * k)).sqrt())?;
/// let law = InvertedLaw::from_smile(&smile)?;
/// assert_eq!(law.method(), Inversion::Skewed);
/// assert!(law.warnings().is_empty());
/// let call = law.variance_option(OptionKind::Call, law.variance_swap())?;
/// # assert!(call > 0.0);
/// # Ok::<(), vol_qv::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct InvertedLaw {
    method: Inversion,
    correlation: f64,
    misfit: f64,
    warnings: Vec<String>,
    #[cfg_attr(feature = "serde", serde(skip))]
    notices: Vec<Notice>,
    atoms: Vec<Atom>,
    #[cfg_attr(feature = "serde", serde(skip))]
    carr_lee: f64,
}

impl InvertedLaw {
    /// Inverts `smile` by the method that suits it: [`regularised`](Self::regularised) if it is symmetric, and
    /// [`skewed`](Self::skewed) if not. [`method`](Self::method) says which. The law's mean is the smile's log strip.
    ///
    /// # Errors
    /// [`Error::Parameter`] for a smile with no vol at the money or no quotes on one side of it, and
    /// [`Error::Numerical`] if no law comes within 20% of its vols.
    pub fn from_smile(smile: &dyn Smile) -> Result<Self, Error> {
        let targets = Targets::new(smile, &[])?;
        let fit = if targets.correlation().abs() <= NO_CORRELATION {
            friz::regularised(&targets, &FrizSettings::default())?
        } else {
            skewed::fit(&targets)?
        };
        Self::new(&targets, fit)
    }

    /// Inverts `smile` by `method` with its default settings, or with none as [`from_smile`](Self::from_smile) does.
    ///
    /// # Errors
    /// Those of the method.
    pub fn by_method(smile: &dyn Smile, method: Option<Inversion>) -> Result<Self, Error> {
        match method {
            None => Self::from_smile(smile),
            Some(Inversion::Skewed) => Self::skewed(smile),
            Some(Inversion::Regularised) => Self::regularised(smile, &FrizSettings::default()),
            Some(Inversion::MoorePenrose) => Self::moore_penrose(smile, &FrizSettings::default()),
        }
    }

    /// Friz's least-norm solution by the pseudo-inverse, for exact prices at zero correlation.
    ///
    /// Its weights can be negative and it magnifies noise; prefer [`regularised`](Self::regularised).
    ///
    /// # Errors
    /// As [`regularised`](Self::regularised).
    pub fn moore_penrose(smile: &dyn Smile, settings: &FrizSettings) -> Result<Self, Error> {
        let targets = settings.targets(smile)?;
        Self::new(&targets, friz::moore_penrose(&targets, settings)?)
    }

    /// Friz's regularised inversion at zero correlation: the probability law that best fits the smile as a mixture of
    /// Black prices, under penalties on its square and on its entropy relative to the lognormal law.
    ///
    /// # Errors
    /// [`Error::Skewed`] for a smile whose skew implies a correlation beyond ±0.02, [`Error::Parameter`] for a setting
    /// out of range, and otherwise as [`from_smile`](Self::from_smile).
    pub fn regularised(smile: &dyn Smile, settings: &FrizSettings) -> Result<Self, Error> {
        let targets = settings.targets(smile)?;
        Self::new(&targets, friz::regularised(&targets, settings)?)
    }

    /// The inversion for any correlation: the mixing formula, with the part of the return that moves with variance
    /// taken as a function of it, fitted to the smile together with the law.
    ///
    /// A skewed smile does not fix the law, so this is an estimate: the at-the-money variance call is within a few
    /// percent under Heston and lognormal vol, and calls far out of the money are rougher.
    ///
    /// # Errors
    /// As [`from_smile`](Self::from_smile).
    pub fn skewed(smile: &dyn Smile) -> Result<Self, Error> {
        let targets = Targets::new(smile, &[])?;
        Self::new(&targets, skewed::fit(&targets)?)
    }

    fn new(targets: &Targets, fit: Fit) -> Result<Self, Error> {
        let Fit { method, correlation, atoms, residuals } = fit;
        let misfit = (residuals.iter().map(|r| r * r).sum::<f64>() / residuals.len() as f64).sqrt();
        let missed = format!("the {method} misses the smile's vols by {:.1}% of their level", 100.0 * misfit);
        let forced = method != Inversion::Skewed && !targets.is_symmetric();
        if finite("the misfit", misfit)? > WORST_MISFIT && !forced {
            return Err(Error::Numerical(format!("{missed}: no diffusion gives this smile; use the lognormal law")));
        }
        let mut notices = targets.notices.clone();
        if forced {
            let text = Error::Skewed { correlation }.to_string();
            notices.push(Notice::warning("inversion_ignores_skew", text).with_figure("correlation", correlation));
        } else if misfit > POOR_MISFIT {
            let text = format!("{missed}, as jumps or stale quotes would; treat options on variance as rough");
            let effect = misfit * (targets.mean / targets.maturity).sqrt();
            notices.push(Notice::warning("inversion_misfit", text).with_figure("misfit", misfit).with_effect(effect));
        }
        if method == Inversion::Skewed {
            let vol_swap: f64 = atoms.iter().map(|(total, probability)| probability * total.sqrt()).sum();
            let deviation = (targets.mean / (vol_swap * vol_swap)).ln().max(0.0).sqrt();
            if correlation.abs() >= skewed::MAX_CORRELATION || deviation < STRAIGHT * correlation.abs() {
                let text = "the smile is too straight to tell vol of vol from correlation; options on variance may be \
                            off by 10% or more";
                notices.push(Notice::warning("inversion_straight_smile", text).with_figure("correlation", correlation));
            }
        }
        let negative: f64 = atoms.iter().map(|atom| (-atom.1).max(0.0)).sum();
        if negative > 1.0 {
            let cure = "the prices are not exact enough for the pseudo-inverse; use the regularised inversion";
            return Err(Error::Numerical(format!("negative weights sum to {negative:.1e}: {cure}")));
        } else if negative > 1e-3 {
            let text = format!("negative weights sum to {negative:.3}; use the regularised inversion");
            notices.push(Notice::warning("inversion_negative_weights", text).with_figure("negative_weight", negative));
        }
        let atom = |(total, probability)| Atom { variance: total / targets.maturity, probability };
        let warnings = notices.iter().map(|notice| notice.message().to_owned()).collect();
        let atoms = atoms.into_iter().map(atom).collect();
        Ok(Self { method, correlation, misfit, warnings, notices, atoms, carr_lee: targets.carr_lee })
    }

    /// The method that gave the law.
    pub fn method(&self) -> Inversion {
        self.method
    }

    /// The correlation of the return with realised variance that the smile implies. It is a little nearer zero than
    /// the instantaneous spot/vol correlation.
    pub fn correlation(&self) -> f64 {
        self.correlation
    }

    /// The root mean square error in implied vol over the strikes fitted, as a share of the vol: 0.01 is 0.2 points
    /// at 20%.
    pub fn misfit(&self) -> f64 {
        self.misfit
    }

    /// Reasons to distrust this law, as sentences to show with any price from it.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The [`warnings`](Self::warnings), with their codes and figures.
    pub fn notices(&self) -> &[Notice] {
        &self.notices
    }

    /// The variances and their probabilities, ascending.
    pub fn atoms(&self) -> &[Atom] {
        &self.atoms
    }

    /// The smile's vol swap by [`CarrLee`](crate::VolSwapMethod::CarrLee), which the inversion has had to work out.
    #[doc(hidden)]
    pub fn carr_lee_of_smile(&self) -> f64 {
        self.carr_lee
    }

    fn mean_of(&self, payoff: impl Fn(f64) -> f64) -> f64 {
        self.atoms.iter().map(|atom| atom.probability * payoff(atom.variance)).sum()
    }
}

impl VarianceLaw for InvertedLaw {
    fn variance_swap(&self) -> f64 {
        self.mean_of(|variance| variance)
    }

    fn variance_option(&self, option: OptionKind, variance_strike: f64) -> Result<f64, Error> {
        check::non_negative("variance_strike", variance_strike)?;
        finite("the option's price", self.mean_of(|variance| option.payoff(variance - variance_strike)))
    }

    /// Each atom's probability is spread as a tent that reaches its neighbours.
    fn density(&self, variance: f64) -> Result<f64, Error> {
        check::non_negative("variance", variance)?;
        let (atoms, above) = (&self.atoms, self.atoms.partition_point(|atom| atom.variance <= variance));
        if above == 0 || above == atoms.len() {
            return Ok(0.0);
        }
        let reach = |i: usize| atoms[(i + 1).min(atoms.len() - 1)].variance - atoms[i.saturating_sub(1)].variance;
        let height = |i: usize| 2.0 * atoms[i].probability / reach(i);
        let share = (variance - atoms[above - 1].variance) / (atoms[above].variance - atoms[above - 1].variance);
        finite("the density", (1.0 - share) * height(above - 1) + share * height(above))
    }

    fn vol_swap(&self) -> Result<f64, Error> {
        Ok(self.mean_of(f64::sqrt))
    }

    fn vol_option(&self, option: OptionKind, strike: f64) -> Result<f64, Error> {
        check::vol("strike", strike)?;
        Ok(self.mean_of(|variance| option.payoff(variance.sqrt() - strike)))
    }

    fn expectation(&self, payoff: &dyn Fn(f64) -> f64) -> Result<f64, Error> {
        finite("the mean of the payoff", self.mean_of(payoff))
    }
}
