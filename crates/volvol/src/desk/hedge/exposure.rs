//! What a day can do to a position whose delta is hedged: a plain model of the moves that the spot does not explain.
//!
//! Its sizes are round figures for an equity index. They only weigh one risk against another.

use nalgebra::{DMatrix, DVector};
use vol_bs::VIX_TENOR;

use crate::desk::moved::Moved;
use crate::desk::response::DAY;
use crate::desk::sensitivities::Sensitivities;
use crate::desk::shapes::{DEVIATIONS, tent};
use crate::fault::Result;
use crate::piecewise::along;

const POINTS: f64 = 100.0;
/// A day's move of the three-month vol, as a share of that vol. It falls as this power of the maturity.
const VOL_MOVE: f64 = 0.02;
const THREE_MONTHS: f64 = 0.25;
const VOL_MOVE_DECAY: f64 = 0.4;
/// The correlation of two vols falls by a factor of e over these gaps: in the log of maturity, and in deviations.
const MATURITY_REACH: f64 = 8.0;
const STRIKE_REACH: f64 = 12.0;
/// A day's move of a VIX future against the index's forward variance, as a share of the future.
const BASIS_MOVE: f64 = 0.01;
/// A day's move of the VIX's vols, in points.
const VIX_VOL_MOVE: f64 = 3.0;
/// That of a day's squared return, over its mean.
const SQUARED_RETURN_MOVE: f64 = 1.75;
/// A day's move of one option's vol against its neighbours, as a share of that of the vols around it.
const OWN_MOVE: f64 = 0.1;
/// Where among the map's strikes the vega of a variance swap lies, on a skewed smile.
const SWAP_BY_STRIKE: [f64; DEVIATIONS.len()] = [0.2, 0.3, 0.3, 0.15, 0.05];

pub(crate) struct Exposures {
    /// By row of the map, in points.
    vol_moves: Vec<f64>,
    /// By VIX future: its own move in points, and its points for a point on each row of the map.
    futures: Vec<(f64, Vec<f64>)>,
    /// The day's move of half the squared change in the spot.
    gamma_move: f64,
    /// Between the cells of the map. All the other moves are independent.
    correlations: DMatrix<f64>,
}

impl Exposures {
    pub(crate) fn new(today: &Moved, tenors: &[f64], futures: &[f64]) -> Result<Self> {
        let (surface, curve) = (today.surface(), today.chain.variance_curve());
        let vol_move = |&tenor: &f64| {
            Ok(POINTS * VOL_MOVE * surface.smile(tenor)?.vol(0.0) * (tenor / THREE_MONTHS).powf(-VOL_MOVE_DECAY))
        };
        let future = |&start: &f64| {
            let (end, price) =
                (start + VIX_TENOR, today.market.vix_chain.as_ref().map_or(0.0, |vix| vix.forward(start)));
            let variance = curve.total_variance(end) - curve.total_variance(start);
            let slope = |row: usize| {
                let half_gain = |time: f64| time * curve.vol(time) * along(&tent(tenors, row, POINTS.recip()), time);
                price * (half_gain(end) - half_gain(start)) / variance
            };
            (BASIS_MOVE * price, (0..tenors.len()).map(slope).collect())
        };
        let correlation = |one: usize, other: usize| {
            let [one, other] =
                [one, other].map(|cell| (tenors[cell / DEVIATIONS.len()], DEVIATIONS[cell % DEVIATIONS.len()]));
            (-(one.0 / other.0).ln().abs() / MATURITY_REACH - (one.1 - other.1).abs() / STRIKE_REACH).exp()
        };
        let (cells, spot) = (tenors.len() * DEVIATIONS.len(), today.market.known_spot()?);
        Ok(Self {
            vol_moves: tenors.iter().map(vol_move).collect::<Result<_>>()?,
            futures: futures.iter().map(future).collect(),
            gamma_move: 0.5 * SQUARED_RETURN_MOVE * DAY * (spot * surface.smile(VIX_TENOR)?.vol(0.0)).powi(2),
            correlations: DMatrix::from_fn(cells, cells, correlation),
        })
    }

    /// The money that `risk` gains in one standard move of each kind, the map's cells first.
    pub(super) fn of(&self, risk: &Sensitivities) -> DVector<f64> {
        let futures = || self.futures.iter().zip(&risk.vix_delta_by_expiry);
        let row = |(row, cells): (usize, &Vec<f64>)| {
            let through_vix: f64 = futures().map(|((_, slopes), delta)| delta * slopes[row]).sum();
            let cell = move |(vega, share): (&f64, f64)| self.vol_moves[row] * (vega + share * through_vix);
            cells.iter().zip(SWAP_BY_STRIKE).map(cell).collect::<Vec<f64>>()
        };
        let cells = risk.vega_map.iter().enumerate().flat_map(row);
        let bases = futures().map(|((own_move, _), delta)| own_move * delta);
        let others = [VIX_VOL_MOVE * risk.vix_vega, self.gamma_move * risk.gamma.model];
        DVector::from_vec(cells.chain(bases).chain(others).collect())
    }

    /// The covariance of the day's gains of two exposures.
    pub(super) fn covariance(&self, one: &DVector<f64>, other: &DVector<f64>) -> f64 {
        let (cells, rest) = (self.correlations.nrows(), one.len() - self.correlations.nrows());
        (&self.correlations * one.rows(0, cells)).dot(&other.rows(0, cells))
            + one.rows(cells, rest).dot(&other.rows(cells, rest))
    }

    /// The variance that one option adds by itself, which no other hedges.
    pub(super) fn own_variance(&self, exposure: &DVector<f64>) -> f64 {
        (OWN_MOVE * exposure.rows(0, self.correlations.nrows()).sum()).powi(2)
    }
}
