//! Call-spread cliquets that reset less often than the slices, and the spot correlations that match them (section 4.3).

use vol_math::check;
use vol_math::least_squares;
use vol_mc::{Control, Estimate, LANES, Lanes, Paths, Payoff, Settings, Simulation};

use crate::calibrate::{MAX_CORRELATION, PULL};
use crate::implied::SKEW_STRIKES;
use crate::{Bergomi, Error, Factors, TwoFactor};

const MAX_RESETS: f64 = 1000.0;
const FIT_PATHS: u64 = 1 << 16;
/// A cliquet must be this many slices long for the correlations to show in it.
const LEAST_SLICES: f64 = 1.5;

/// The price of a sum of 95-105 call spreads on the forward, undiscounted.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct CallSpreadTarget {
    /// Years between resets.
    pub period: f64,
    /// Years to the last, a whole number of periods.
    pub maturity: f64,
    /// The sum's value; each spread pays at most 0.1.
    pub value: f64,
}

impl CallSpreadTarget {
    /// The cliquet that resets each `period` until `maturity`, and is worth `value`.
    pub fn new(period: f64, maturity: f64, value: f64) -> Self {
        Self { period, maturity, value }
    }
}

struct CallSpreads(Vec<f64>);

impl CallSpreads {
    fn new(period: f64, maturity: f64) -> Result<Self, Error> {
        let resets = check::maturity("maturity", maturity)? / check::maturity("period", period)?;
        let count = check::within("number of resets", resets.round(), 1.0..=MAX_RESETS)?;
        let allowed = format_args!("a whole number of periods of {period:.6} years");
        check::require("maturity", maturity, (resets - count).abs() < 0.1, allowed)?;
        Ok(Self((0..=count as u32).map(|reset| maturity * f64::from(reset) / count).collect()))
    }

    fn most_paid(&self) -> f64 {
        (self.0.len() - 1) as f64 * (SKEW_STRIKES[1] - SKEW_STRIKES[0])
    }
}

impl Payoff for CallSpreads {
    fn fixings(&self) -> &[f64] {
        &self.0
    }

    fn value(&self, paths: &Paths<'_>, value: &mut Lanes) {
        let [low, high] = SKEW_STRIKES;
        for returns in paths.simple_returns() {
            for lane in 0..LANES {
                value[lane] += (1.0 + returns[lane]).clamp(low, high) - low;
            }
        }
    }

    fn controls(&self) -> Vec<Control> {
        vec![Control::ClampedReturns { floor: f64::NEG_INFINITY, cap: f64::INFINITY }]
    }
}

impl Bergomi {
    /// The sum of 95-105 call spreads that reset each `period` until `maturity`, undiscounted, by simulation.
    ///
    /// # Errors
    /// [`Error::Parameter`] unless the maturity is a whole number of periods, up to 1000.
    pub fn call_spread_cliquet(&self, period: f64, maturity: f64, settings: &Settings) -> Result<Estimate, Error> {
        Ok(Simulation::new(self, &[&CallSpreads::new(period, maturity)?])?.run(settings)?[0])
    }

    /// The model whose spot correlations fit `targets` by least squares, on fixed draws. Cliquets of one slice keep
    /// their prices. What the targets leave open stays near its start, and a target out of reach gets the nearest
    /// correlations: check it with [`call_spread_cliquet`](Self::call_spread_cliquet).
    ///
    /// # Errors
    /// [`Error::Parameter`] for no target, or one out of range or no longer than a slice, and [`Error::Unsupported`]
    /// for the N-factor model.
    pub fn fit_long_cliquets(&self, targets: &[CallSpreadTarget]) -> Result<Self, Error> {
        let Factors::Two(first) = *self.factors() else {
            return Err(Error::Unsupported("only the one-factor and two-factor models can be calibrated"));
        };
        check::within("number of cliquets", targets.len() as f64, 1.0..=20.0)?;
        let shortest = LEAST_SLICES * self.slices().map_or(0.0, |slices| slices.period);
        let most_paid = |&CallSpreadTarget { period, maturity, value }: &CallSpreadTarget| {
            let most = CallSpreads::new(period, maturity)?.most_paid();
            let allowed = format_args!("over {shortest:.4} years: correlations do not move a cliquet of single slices");
            check::require("period", period, period > shortest, allowed)?;
            check::within("value of the call spreads", value, 0.0..=most)?;
            Ok(most)
        };
        let scales: Vec<f64> = targets.iter().map(most_paid).collect::<Result<_, Error>>()?;
        let start = if first.theta > 0.0 { vec![first.rho_sx, first.chi()] } else { vec![first.rho_sx] };
        let model = |x: &[f64]| {
            self.with_factors(TwoFactor { rho_sx: x[0], ..first }.with_chi(x.get(1).copied().unwrap_or(first.chi())))
        };
        let paths = Settings::paths(FIT_PATHS);
        let mut misses = |x: &[f64]| {
            let model = model(x).ok()?;
            let miss = |(target, scale): (&CallSpreadTarget, &f64)| {
                let value = model.call_spread_cliquet(target.period, target.maturity, &paths).ok()?.value();
                Some((value - target.value) / scale)
            };
            let pulls = x.iter().zip(&start).map(|(x, start)| Some(PULL * (x - start)));
            targets.iter().zip(&scales).map(miss).chain(pulls).collect()
        };
        // Differences must be wide, as paths are in single precision.
        let mut settings = least_squares::Settings::default();
        (settings.max_iterations, settings.tolerance, settings.difference_step) = (20, 1e-4, 0.05);
        let bounds = vec![-MAX_CORRELATION..=MAX_CORRELATION; start.len()];
        let best = least_squares::minimise(&mut misses, &start, &bounds, settings);
        model(&best.ok_or_else(|| Error::Numerical("the cliquets cannot be fitted from these parameters".into()))?.x)
    }
}
