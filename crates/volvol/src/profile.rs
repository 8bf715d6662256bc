//! One maturity of a market or of a model, as curves to plot.

use std::ops::RangeInclusive;

use vol_bs::{Moneyness, VariancePoint};
use vol_mc::{LANES, Lanes, PathModel, Paths, Payoff, Settings, Simulation};
use vol_qv::{InvertedLaw, LognormalLaw, VarianceLaw};
use vol_smile::Smile;

use crate::error::Error;

const STEPS: u32 = 160;
const SIMULATED_STEPS: u32 = 48;
const PATHS: u64 = 1 << 16;
/// A simulated price with a larger relative error is too rough to read a vol from.
const ROUGHEST: f64 = 0.05;

/// The smile, the density and the law of realised vol at one maturity. The curves are for the eye, not for pricing.
///
/// Vols are annualised, for continuous sampling. A curve that does not exist is empty.
///
/// ```
/// use volvol::{FittedChain, Profile};
///
/// let year = Profile::of_smile(&FittedChain::fit(volvol::sample_chain())?.surface().smile(1.0)?)?;
/// assert!(year.vol_swap.is_some_and(|vol_swap| vol_swap < year.variance_swap));
/// # Ok::<(), volvol::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Profile {
    /// In years.
    pub maturity: f64,
    /// The implied vol by strike over forward.
    pub smile: Vec<(f64, f64)>,
    /// The probability density of spot over forward.
    pub density: Vec<(f64, f64)>,
    /// The probability density of realised vol.
    pub realised_vol: Vec<(f64, f64)>,
    /// The variance swap, as a vol.
    pub variance_swap: f64,
    /// The vol swap.
    pub vol_swap: Option<f64>,
    /// Reasons to distrust the law of realised vol, or why there is none.
    pub warnings: Vec<String>,
    /// Whether the curves come from paths, so that their last digit is noise.
    #[cfg_attr(feature = "serde", serde(default))]
    pub is_simulated: bool,
}

fn grid(range: RangeInclusive<f64>, steps: u32) -> impl Iterator<Item = f64> {
    (0..=steps).map(move |step| range.start() + (range.end() - range.start()) * f64::from(step) / f64::from(steps))
}

impl Profile {
    /// From a smile alone: the law of realised vol is that of [`InvertedLaw::from_smile`].
    ///
    /// # Errors
    /// [`Error::Numerical`] if the smile has no variance swap.
    pub fn of_smile(smile: &dyn Smile) -> Result<Self, Error> {
        let mut profile = Self::of_smile_alone(smile)?;
        match InvertedLaw::from_smile(smile) {
            Ok(law) => Self { warnings: law.warnings().to_vec(), ..profile }.with_law(&law),
            Err(error) => {
                profile.warnings.push(error.to_string());
                Ok(profile)
            }
        }
    }

    /// The annualised vol of vol of the lognormal law that has this variance swap and vol swap.
    pub fn vol_of_vol(&self) -> Option<f64> {
        let swap = VariancePoint { maturity: self.maturity, vol: self.variance_swap };
        Some(LognormalLaw::from_vol_swap(swap, self.vol_swap?).ok()?.vol_of_vol())
    }

    pub(crate) fn bare(VariancePoint { maturity, vol }: VariancePoint) -> Self {
        let (smile, density, realised_vol, warnings) = Default::default();
        Self {
            maturity,
            smile,
            density,
            realised_vol,
            variance_swap: vol,
            vol_swap: None,
            warnings,
            is_simulated: false,
        }
    }

    /// A smile with no law of variance.
    pub(crate) fn of_smile_alone(smile: &dyn Smile) -> Result<Self, Error> {
        let swap = VariancePoint { maturity: smile.maturity(), vol: vol_smile::variance_swap(smile)?.vol() };
        Ok(Self::bare(swap).with_smile(smile))
    }

    /// From paths alone, which give the variance swap too.
    pub(crate) fn of_paths(model: &dyn PathModel, maturity: f64) -> Result<Self, Error> {
        let variance = AtEnd { maturity: [maturity], reading: Reading::Variance };
        let means = Simulation::new(model, &[&variance])?.run(&Settings::paths(PATHS))?;
        let vol = vol_math::check::positive("the paths' integrated variance", means[0].value())?.sqrt();
        Self::bare(VariancePoint { maturity, vol }).simulated(model)
    }

    fn log_strikes(&self) -> RangeInclusive<f64> {
        let total_vol = self.variance_swap * self.maturity.sqrt();
        (-3.0 * total_vol).max(-2.5)..=(2.5 * total_vol).min(1.2)
    }

    fn realised_vols(&self) -> RangeInclusive<f64> {
        0.0..=2.5 * self.variance_swap
    }

    pub(crate) fn with_smile(self, smile: &dyn Smile) -> Self {
        let ks = || grid(self.log_strikes(), STEPS);
        Self {
            smile: ks().map(|k| (k.exp(), smile.vol(k))).filter(|point| point.1 > 0.0).collect(),
            density: ks().map(|k| (k.exp(), smile.density(k) / k.exp())).filter(|point| point.1.is_finite()).collect(),
            ..self
        }
    }

    pub(crate) fn with_law(self, law: &dyn VarianceLaw) -> Result<Self, Error> {
        let point = |vol: f64| Ok((vol, 2.0 * vol * law.density(vol * vol)?));
        let realised_vol = grid(self.realised_vols(), STEPS).skip(1).map(point).collect::<Result<_, Error>>()?;
        Ok(Self { realised_vol, vol_swap: Some(law.vol_swap()?), ..self })
    }

    pub(crate) fn simulated(self, model: &dyn PathModel) -> Result<Self, Error> {
        let (ks, vols): (Vec<f64>, Vec<f64>) =
            grid(self.log_strikes(), SIMULATED_STEPS).zip(grid(self.realised_vols(), SIMULATED_STEPS)).unzip();
        let (k_step, vol_step) = (ks[1] - ks[0], vols[1] - vols[0]);
        let at_end = |reading| AtEnd { maturity: [self.maturity], reading };
        let readings = ks.iter().zip(&vols).flat_map(|(&k, &vol)| {
            [Reading::Option(k), Reading::NearReturn(k, k_step), Reading::NearVol(vol, vol_step)]
        });
        let payoffs: Vec<AtEnd> = readings.chain([Reading::Vol]).map(at_end).collect();
        let book: Vec<&dyn Payoff> = payoffs.iter().map(|payoff| payoff as _).collect();
        let means = Simulation::new(model, &book)?.run(&Settings::paths(PATHS))?;

        let mut profile = Self { vol_swap: means.last().map(|mean| mean.value()), is_simulated: true, ..self };
        for ((&k, &vol), means) in ks.iter().zip(&vols).zip(means.chunks(3)) {
            let price = Some(means[0].value()).filter(|price| means[0].std_error() < ROUGHEST * price);
            let total_vol = price.and_then(|price| Moneyness(k).implied_total_vol(price));
            profile.smile.extend(total_vol.map(|total_vol| (k.exp(), total_vol / profile.maturity.sqrt())));
            profile.density.push((k.exp(), means[1].value() / k.exp()));
            profile.realised_vol.push((vol, means[2].value()));
        }
        Ok(profile)
    }
}

#[derive(Clone, Copy)]
enum Reading {
    /// Out of the money at this log-moneyness.
    Option(f64),
    /// A triangle of unit area, by its centre and half its base: its mean is a density.
    NearReturn(f64, f64),
    NearVol(f64, f64),
    Vol,
    Variance,
}

struct AtEnd {
    maturity: [f64; 1],
    reading: Reading,
}

impl Payoff for AtEnd {
    fn fixings(&self) -> &[f64] {
        &self.maturity
    }

    fn value(&self, paths: &Paths<'_>, value: &mut Lanes) {
        let (log_spot, variance) = (paths.log_spot(0), paths.integrated_variance(0));
        let triangle = |distance: f64, width: f64| (1.0 - distance.abs() / width).max(0.0) / width;
        for lane in 0..LANES {
            let vol = || (variance[lane] / self.maturity[0]).sqrt();
            value[lane] = match self.reading {
                Reading::Option(k) => Moneyness(k).otm_option().payoff(log_spot[lane].exp() - k.exp()),
                Reading::NearReturn(k, width) => triangle(log_spot[lane] - k, width),
                Reading::NearVol(centre, width) => triangle(vol() - centre, width),
                Reading::Vol => vol(),
                Reading::Variance => vol().powi(2),
            };
        }
    }

    fn needs_integrated_variance(&self) -> bool {
        true
    }
}

#[cfg(test)]
mod tests {
    use vol_heston::{Heston, HestonParameters};

    use super::*;

    fn integral(curve: &[(f64, f64)], weight: impl Fn(f64) -> f64) -> f64 {
        let height = |(x, y): (f64, f64)| weight(x) * y;
        curve.windows(2).map(|pair| 0.5 * (pair[1].0 - pair[0].0) * (height(pair[0]) + height(pair[1]))).sum()
    }

    #[test]
    fn simulated_and_exact_curves_are_those_of_one_law() {
        let heston = Heston::new(HestonParameters { v0: 0.04, kappa: 2.0, theta: 0.04, eta: 0.3, rho: -0.5 }).unwrap();
        let exact = Profile::of_model(&heston.into(), 1.0).unwrap();
        let simulated = Profile::bare(VariancePoint { maturity: 1.0, vol: 0.2 }).simulated(&heston).unwrap();
        for profile in [&exact, &simulated] {
            assert!((integral(&profile.density, |_| 1.0) - 0.99).abs() < 0.01);
            assert!((integral(&profile.realised_vol, |vol| vol) - exact.vol_swap.unwrap()).abs() < 1e-3);
            assert!((profile.vol_swap.unwrap() - exact.vol_swap.unwrap()).abs() < 1e-3);
        }
        let smile = heston.smile(1.0).unwrap();
        assert!(simulated.smile.len() > 40);
        assert!(simulated.smile.iter().all(|(strike, vol)| (vol - smile.vol(strike.ln())).abs() < 0.01));
    }
}
