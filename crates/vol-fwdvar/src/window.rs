//! The variance swap over a future window, as seen at the window's start: a sum of lognormal pieces.

use std::ops::RangeInclusive;

use nalgebra::{DMatrix, DVector};
use vol_math::check;
use vol_math::quadrature::Legendre;

use crate::gaussian::{Loading, System};
use crate::{Bergomi, Error};

pub(crate) struct Window {
    pub(crate) system: System,
    pub(crate) start: f64,
    /// Each piece's part of today's forward variance, and its loading at the start.
    pub(crate) pieces: Vec<(f64, Loading)>,
}

const MAX_PIECES: f64 = 2000.0;

impl Window {
    /// In the discrete setting the periods are counted from the window's start.
    pub(crate) fn new(model: &Bergomi, window: RangeInclusive<f64>) -> Result<Self, Error> {
        let (start, end) = window.into_inner();
        check::time("start", start)?;
        check::require(
            "maturity",
            check::maturity("maturity", end)?,
            end > start + 1e-6,
            format_args!("after start = {start}"),
        )?;
        let (length, curve) = (end - start, model.curve());
        let Some(slices) = model.slices() else {
            let system = model.factors().system(0)?;
            // Panels end at the curve's jumps, and double in length as the loadings die away.
            let doubling = (0..17).map(|power| start + 2_f64.powi(power) / 512.0);
            let mut edges: Vec<f64> = doubling
                .chain(curve.points().iter().map(|point| point.maturity))
                .filter(|&time| start < time && time < end)
                .chain([start, end])
                .collect();
            edges.sort_by(f64::total_cmp);
            let rule = Legendre::new(4);
            // The rule runs in variance time, in which forward variance is constant over a panel.
            let clock = curve.clock();
            let panel = |pair: &[f64]| rule.over(clock.variance_time(pair[0])..=clock.variance_time(pair[1]));
            let pieces = edges
                .windows(2)
                .flat_map(panel)
                .map(|(variance_time, weight)| {
                    let time = clock.calendar_time(variance_time).max(start);
                    let variance = curve.forward_variance(time..=time) / clock.rate(time);
                    (weight * variance / length, system.loading(0, time - start))
                })
                .collect();
            return Ok(Self { system, start, pieces });
        };
        let count =
            check::within("number of periods", (length / slices.period - 1e-6).ceil().max(1.0), 1.0..=MAX_PIECES)?
                as usize;
        let first = ((start / slices.period).round() as usize).max(1);
        let system = model.factors().system(first + count)?;
        let piece = |index: usize| {
            let lead = index as f64 * slices.period;
            let (from, to) = (start + lead, if index + 1 == count { end } else { start + lead + slices.period });
            ((to - from) * curve.forward_variance(from..=to) / length, system.loading(first + index, lead))
        };
        let pieces = (0..count).map(piece).collect();
        Ok(Self { system, start, pieces })
    }

    /// Of the pieces' logs at the start.
    pub(crate) fn covariance(&self) -> DMatrix<f64> {
        let count = self.pieces.len();
        DMatrix::from_fn(count, count, |i, j| self.system.covariance(&self.pieces[i].1, &self.pieces[j].1, self.start))
    }

    /// The variance as a function of two independent normals, the first of them the one that matters most. `None` if
    /// the pieces need more than two.
    pub(crate) fn on_two_normals(&self) -> Option<TwoNormals> {
        let mut rest = self.covariance();
        let (variances, noise) = (rest.diagonal(), 1e-10 * rest.diagonal().max());
        let mut split_off = |combination: DVector<f64>| {
            let variance = combination.dot(&(&rest * &combination));
            let loadings = if variance > noise { &rest * &combination / variance.sqrt() } else { combination * 0.0 };
            rest.ger(-1.0, &loadings, &loadings, 1.0);
            loadings
        };
        let weights = DVector::from_iterator(self.pieces.len(), self.pieces.iter().map(|piece| piece.0));
        let main = split_off(&weights / weights.sum());
        let largest = (&variances - main.component_mul(&main)).imax();
        let second = split_off(DVector::from_fn(weights.len(), |i, _| f64::from(i == largest)));
        let terms = (0..weights.len()).map(|i| [weights[i].ln() - 0.5 * variances[i], main[i], second[i]]).collect();
        (rest.diagonal().max() <= 10.0 * noise).then_some(TwoNormals(terms))
    }
}

/// A sum of exponentials: each term's log is a constant and a weight on each of two normals.
#[derive(Debug, Clone)]
pub(crate) struct TwoNormals(pub(crate) Vec<[f64; 3]>);

impl TwoNormals {
    pub(crate) fn variance(&self, main: f64, second: f64) -> f64 {
        self.0.iter().map(|[constant, a, b]| (constant + a * main + b * second).exp()).sum()
    }

    pub(crate) fn mean(&self) -> f64 {
        self.0.iter().map(|[constant, a, b]| (constant + 0.5 * (a * a + b * b)).exp()).sum()
    }

    /// The largest weight on each normal.
    pub(crate) fn reach(&self) -> [f64; 2] {
        [1, 2].map(|normal| self.0.iter().map(|term| term[normal].abs()).fold(0.0, f64::max))
    }

    /// A Gauss rule for the second normal.
    pub(crate) fn second_rule(&self) -> Vec<(f64, f64)> {
        let reach = self.reach()[1];
        vol_math::quadrature::normal_rule(if reach == 0.0 { 1 } else { (8.0 + 24.0 * reach).min(64.0) as usize })
    }
}
