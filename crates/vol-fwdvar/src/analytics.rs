//! Term structures that follow from the factors: vol of vol, skew, and spot/vol correlation.

use std::ops::RangeInclusive;

use nalgebra::DMatrix;
use vol_math::{check, quadrature, simd};
use vol_mc::{Block, Estimate, LANES, Lanes, PathModel, Paths, Payoff, Sampler, Settings, Simulation, Timeline};

use crate::gaussian::decayed;
use crate::paths::boundaries;
use crate::window::Window;
use crate::{Bergomi, Error, Skew};

/// The 95-105 skew of one maturity, to first order in the vol of vol and the skew of a period.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct TermSkew {
    /// The part from the skew of each period, which fades as the inverse of the maturity.
    pub intrinsic: f64,
    /// The part from the correlation of spot and vol.
    pub spot_vol: f64,
}

impl TermSkew {
    /// The sum of the two parts.
    pub fn total(&self) -> f64 {
        self.intrinsic + self.spot_vol
    }
}

impl Bergomi {
    /// The annualised standard deviation, from today to the start of `window`, of the log of the variance swap vol
    /// over the window: figures 4.1 and 4.2. It is by quadrature, or for the N-factor model by simulation.
    ///
    /// # Errors
    /// [`Error::Parameter`] unless the window starts after today and ends after its start.
    pub fn vol_of_vol(&self, window: RangeInclusive<f64>) -> Result<Estimate, Error> {
        let horizon = check::maturity("start", *window.start())?;
        let window = Window::new(self, window)?;
        let variance_of_log = if let Some(variance) = window.on_two_normals() {
            let (second_rule, mut points) = (variance.second_rule(), Vec::new());
            for (main, weight) in quadrature::normal_rule(16) {
                points.extend(
                    second_rule
                        .iter()
                        .map(|&(second, other)| (variance.variance(main, second).max(1e-300).ln(), weight * other)),
                );
            }
            let mean: f64 = points.iter().map(|(log, weight)| weight * log).sum();
            Estimate::exact(points.iter().map(|(log, weight)| weight * (log - mean).powi(2)).sum())
        } else {
            let moments = Simulation::new(&LogVariance::new(&window), &[&Moment(1), &Moment(2)])?
                .run(&Settings::paths(1 << 15))?;
            Estimate::combination([(1.0, moments[1]), (-1.0, moments[0].map(|mean| mean * mean))])
        };
        Ok(variance_of_log.map(|variance| 0.5 * (variance.max(0.0) / horizon).sqrt()))
    }

    /// The skew at `maturity` by equation (4.4), extended to any curve. For the paper's parameters it is within 0.3 vol
    /// points of the model's own, which [`skew`](Self::skew) simulates.
    ///
    /// # Errors
    /// [`Error::Parameter`] for a maturity out of range or of more than 5000 periods.
    pub fn term_skew(&self, maturity: f64) -> Result<TermSkew, Error> {
        // The continuous setting is the limit of short lognormal periods.
        let period = self.slices().map_or(check::maturity("maturity", maturity)? / 1000.0, |slices| slices.period);
        check::within("number of periods", check::maturity("maturity", maturity)? / period, 1e-6..=5000.0)?;
        let ends = boundaries(&[0.0, maturity], period);
        let system = self.factors().system(ends.len() - 1)?;
        let variances: Vec<f64> =
            ends.windows(2).map(|pair| self.curve().forward_variance(pair[0]..=pair[1])).collect();
        let length = |index: usize| ends[index + 1] - ends[index];
        // The two parts of the third moment of the log return.
        let (mut intrinsic, mut spot_vol) = (0.0, 0.0);
        // The covariance of each factor with the return so far.
        let mut with_return = vec![0.0; system.reversions.len()];
        for (j, variance) in variances.iter().enumerate() {
            let total = variance * length(j);
            if let Some(slices) = self.slices() {
                let vol = (total / period).sqrt();
                let skew = match slices.leading_skews.get(j).unwrap_or(&slices.skew) {
                    Skew::Constant(skew) => *skew,
                    Skew::Proportional { skew, vol: reference } => skew * vol / reference,
                    Skew::Rule(rule) => rule(vol),
                };
                intrinsic += 60.0 * skew * period.sqrt() * total.powf(1.5);
            }
            let covariance: f64 = system.loading(j, 0.0).iter().map(|&(f, weight)| weight * with_return[f]).sum();
            spot_vol -= 3.0 * total * system.omega * covariance;
            for (f, &rate) in system.reversions.iter().enumerate() {
                let gained = variance.sqrt() * system.with_spot[f] * decayed(rate, length(j));
                with_return[f] = (-rate * length(j)).exp() * with_return[f] + gained;
            }
        }
        let unit = 60.0 * maturity.sqrt() * self.curve().total_variance(maturity).powf(1.5);
        Ok(TermSkew {
            intrinsic: check::finite("skew", intrinsic / unit)?,
            spot_vol: check::finite("skew", spot_vol / unit)?,
        })
    }

    /// The instantaneous correlation of the spot with the variance swap vol of `maturity`; zero with no vol of vol.
    ///
    /// # Errors
    /// [`Error::Parameter`] for a maturity out of range.
    pub fn spot_vol_correlation(&self, maturity: f64) -> Result<f64, Error> {
        const INSTANT: f64 = 1e-9;
        let Window { system, pieces, .. } = Window::new(self, 0.0..=maturity)?;
        let mut loading: Vec<(usize, f64)> = (0..system.reversions.len()).map(|factor| (factor, 0.0)).collect();
        for (weight, piece) in &pieces {
            piece.iter().for_each(|&(factor, value)| loading[factor].1 += weight * value);
        }
        let deviations = (INSTANT * system.covariance(&loading, &loading, INSTANT)).sqrt();
        Ok(if deviations > 0.0 {
            (system.spot_covariance(&loading, INSTANT) / deviations).clamp(-1.0, 1.0)
        } else {
            0.0
        })
    }
}

/// Draws the log of a window's variance, over today's, in place of a log spot.
#[derive(Clone)]
struct LogVariance {
    weights: Vec<f64>,
    root: DMatrix<f64>,
}

impl LogVariance {
    fn new(window: &Window) -> Self {
        let covariance = window.covariance();
        let total: f64 = window.pieces.iter().map(|piece| piece.0).sum();
        let weights = window
            .pieces
            .iter()
            .enumerate()
            .map(|(i, piece)| piece.0 / total * (-0.5 * covariance[(i, i)]).exp())
            .collect();
        let eigen = covariance.symmetric_eigen();
        Self {
            weights,
            root: eigen.eigenvectors * DMatrix::from_diagonal(&eigen.eigenvalues.map(|value| value.max(0.0).sqrt())),
        }
    }
}

impl PathModel for LogVariance {
    fn sampler<'a>(&'a self, _: &Timeline) -> Result<Box<dyn Sampler + 'a>, vol_mc::Error> {
        Ok(Box::new(self.clone()))
    }
}

impl Sampler for LogVariance {
    fn draws(&self) -> usize {
        self.weights.len()
    }

    fn sample(&self, draws: &[Lanes<f32>], block: &mut Block<'_>) {
        block.isa.run(
            #[inline(always)]
            || {
                let mut sum = Lanes::splat(1e-300);
                for (piece, weight) in self.weights.iter().enumerate() {
                    let mut log = Lanes::splat(0.0);
                    for (column, draw) in draws.iter().enumerate() {
                        let loading = self.root[(piece, column)];
                        for lane in 0..LANES {
                            log[lane] += loading * f64::from(draw[lane]);
                        }
                    }
                    for lane in 0..LANES {
                        sum[lane] += weight * simd::exp(log[lane]);
                    }
                }
                for lane in 0..LANES {
                    block.log_spot[1][lane] = simd::ln(sum[lane]);
                }
            },
        );
    }
}

struct Moment(i32);

impl Payoff for Moment {
    fn fixings(&self) -> &[f64] {
        &[1.0]
    }

    fn value(&self, paths: &Paths<'_>, value: &mut Lanes) {
        **value = paths.log_spot(0).map(|log| log.powi(self.0));
    }
}
