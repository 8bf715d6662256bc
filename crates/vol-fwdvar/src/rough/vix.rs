//! The VIX under rough Bergomi. Its square is a sum of lognormal forward variances, which two normals all but explain.

use std::ops::RangeInclusive;

use nalgebra::{DMatrix, DVector};
use vol_bs::{OptionKind, VIX_TENOR};
use vol_math::check;
use vol_math::quadrature::{Legendre, normal_rule};

use super::model::RoughBergomi;
use crate::window::TwoNormals;
use crate::{BergomiVix, Error};

/// The forward variances that stand for the swap.
const PIECES: usize = 24;
/// The lags of the kernel are cut into panels, each this share of the last, down to the least.
const PANEL_RATIO: f64 = 0.25;
const LEAST_LAG: f64 = 1e-10;
const NODES_A_PANEL: usize = 6;
const SECOND_NORMAL_NODES: usize = 8;

impl RoughBergomi {
    /// The VIX `maturity` years from today; zero gives today's index. It is by quadrature, with no simulation.
    ///
    /// # Errors
    /// [`Error::Parameter`] for a maturity out of range, or too long for this vol of vol.
    pub fn vix(&self, maturity: f64) -> Result<BergomiVix, Error> {
        self.swap_vol(check::time("maturity", maturity)?, VIX_TENOR)
    }

    /// The option, exercised at the start of `window`, on the annualised variance swap over the window. It is
    /// undiscounted, and by quadrature.
    ///
    /// # Errors
    /// [`Error::Parameter`] for a window or a strike out of range.
    pub fn variance_swaption(
        &self,
        window: RangeInclusive<f64>,
        option: OptionKind,
        variance_strike: f64,
    ) -> Result<f64, Error> {
        let (start, end) = (check::time("start", *window.start())?, check::maturity("maturity", *window.end())?);
        check::require("maturity", end, end > start + 1e-6, format_args!("after start = {start}"))?;
        self.swap_vol(start, end - start)?.variance_option(option, variance_strike)
    }

    /// The law at `maturity` of the variance swap vol for the next `tenor` years.
    fn swap_vol(&self, maturity: f64, tenor: f64) -> Result<BergomiVix, Error> {
        let (leads, variances) = self.vix_pieces(maturity, tenor);
        let shares = &variances / variances.sum().max(f64::MIN_POSITIVE);
        let mut loadings = self.loadings(&leads, maturity);
        let main_direction = unit(loadings.tr_mul(&shares));
        let main = &loadings * &main_direction;
        loadings.ger(-1.0, &main, &main_direction, 1.0);
        // What is left moves the pieces against each other, and counts through their convexity alone.
        let second = &loadings * leading_direction(&loadings, &shares);
        let term = |i: usize| [variances[i].ln() - 0.5 * (main[i].powi(2) + second[i].powi(2)), main[i], second[i]];
        BergomiVix::new(maturity, TwoNormals((0..PIECES).map(term).collect()), normal_rule(SECOND_NORMAL_NODES))
    }

    /// Each piece's time after `maturity`, and its part of today's forward variance. They crowd where the kernel is steep.
    fn vix_pieces(&self, maturity: f64, tenor: f64) -> (Vec<f64>, DVector<f64>) {
        let mut nodes: Vec<(f64, f64)> = Legendre::new(PIECES).over(0.0..=1.0).collect();
        nodes.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut start = maturity;
        let variance = |&(node, weight): &(f64, f64)| {
            let share = 3.0 * node * node * weight;
            let from = start;
            start += share * tenor;
            share * self.curve().forward_variance(from..=start)
        };
        let variances = DVector::from_iterator(PIECES, nodes.iter().map(variance));
        (nodes.iter().map(|(node, _)| tenor * node.powi(3)).collect(), variances)
    }

    /// The weights of each piece's log on independent normals that stand for `W` until `maturity`.
    fn loadings(&self, leads: &[f64], maturity: f64) -> DMatrix<f64> {
        let shrink = |&lag: &f64| (lag > 0.0).then_some(if lag > LEAST_LAG { PANEL_RATIO * lag } else { 0.0 });
        let edges: Vec<f64> = std::iter::successors(Some(maturity), shrink).collect();
        let rule = Legendre::new(NODES_A_PANEL);
        let lags: Vec<(f64, f64)> = edges.windows(2).flat_map(|pair| rule.over(pair[1]..=pair[0])).collect();
        let (scale, power) = (self.parameters().kernel_scale(), self.parameters().hurst - 0.5);
        DMatrix::from_fn(leads.len(), lags.len(), |i, j| scale * (leads[i] + lags[j].0).powf(power) * lags[j].1.sqrt())
    }
}

fn unit(vector: DVector<f64>) -> DVector<f64> {
    vector.try_normalize(0.0).unwrap_or(vector)
}

/// The combination of the normals that explains most of the pieces' variances, weighted by `shares`.
fn leading_direction(loadings: &DMatrix<f64>, shares: &DVector<f64>) -> DVector<f64> {
    // The eigenvalues fall about tenfold from one to the next.
    const ROUNDS: usize = 12;
    (0..ROUNDS).fold(loadings.row(0).transpose(), |direction, _| {
        unit(loadings.tr_mul(&(loadings * direction).component_mul(shares)))
    })
}
