//! The small moves of the market, and the sensitivities that their differences give.

use std::collections::BTreeMap;

use vol_mc::Estimate;
use vol_smile::Smile;

use super::ladder::at_spot;
use super::moved::Moved;
use super::response::{DAY, Response};
use super::revaluer::{Column, Holding, REGRESSION_NOISE, Revaluer, change};
use super::sensitivities::{Line, Rule};
use super::shapes::{DEVIATIONS, column_share, skew, smooth_step, tent};
use super::surfaces::{self, total_vol};
use crate::contracts::passage::{Close, Passage};
use crate::curves::Curves;
use crate::fault::{Fault, Result};
use crate::piecewise::along;
use crate::pricing::estimates::{combined, widened};

const POINT: f64 = 0.01;
const BASIS_POINT: f64 = 1e-4;
/// The share of the next day that a resting model loses. It needs some variance to fit.
const REST: f64 = 0.9;
/// The move of the wings sets in around the last quote, over this many of that strike's own deviations.
const WING_ONSET: f64 = 1.0;
/// The points by which a VIX future is moved, for each unit of the step in vol.
const FUTURE_POINTS: f64 = 100.0;

/// What a model's prices allow of the size of a difference.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Steps {
    /// Formulas on the surface are smooth.
    Fine,
    /// A few paths in the far wings move by jumps, whose noise a small step would magnify.
    OnPaths,
    /// An optimiser's last digits wander.
    Wide,
}

impl Steps {
    /// Relative, to either side.
    fn spot(self) -> f64 {
        match self {
            Self::Fine => 1e-3,
            Self::OnPaths | Self::Wide => 1e-2,
        }
    }

    /// Of vols and of rates.
    fn level(self) -> f64 {
        match self {
            Self::Fine => 2e-5,
            Self::OnPaths => 2e-4,
            Self::Wide => 1e-3,
        }
    }

    /// Of the vols in the wings and of the VIX's, which are high and move a price little.
    fn high_vols(self) -> f64 {
        match self {
            Self::Fine => self.level(),
            Self::OnPaths | Self::Wide => 1e-3,
        }
    }
}

/// One revaluation.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Bump {
    None,
    /// The same with today's fixings made, which is where the model's rule starts from.
    Struck,
    Spot {
        rule: Rule,
        is_up: bool,
    },
    Parallel,
    Cell(usize, usize),
    Wings,
    Skew,
    VixVols,
    Rates,
    /// Rates and dividends together, so that no forward moves.
    Discounts,
    NextDay,
    /// Only trades on the VIX are priced in these four.
    NoFuture,
    AllFutures,
    Future(usize),
    FuturesFollowing,
}

/// Holdings that are moved by the same steps.
pub(super) struct Bumps<'a> {
    pub(super) today: Moved,
    pub(super) holdings: Vec<Holding>,
    pub(super) steps: Steps,
    /// As in the request.
    pub(super) is_struck: bool,
    /// The maturities of the rows of the map, and of the VIX's futures.
    pub(super) tenors: &'a [f64],
    pub(super) futures: &'a [f64],
}

/// The share of a move of the wings at `z` deviations: all of it well beyond the quotes of `smile`.
fn beyond_quotes(smile: &dyn Smile) -> Option<impl Fn(f64) -> f64 + use<>> {
    let (quoted, deviation) = (smile.quoted_range()?, total_vol(smile, 0.0));
    let [low, high] = [*quoted.start(), *quoted.end()];
    let [below, above] = [low, high].map(|k| WING_ONSET * total_vol(smile, k).max(deviation));
    Some(move |z: f64| smooth_step(0.5 + ((low - z * deviation) / below).max((z * deviation - high) / above)))
}

impl Bumps<'_> {
    pub(super) fn all(&self) -> Vec<Bump> {
        let rules = [Rule::Strike, Rule::Moneyness, Rule::Model];
        let spots = rules.into_iter().flat_map(|rule| [true, false].map(|is_up| Bump::Spot { rule, is_up }));
        let cells = (0..self.tenors.len()).flat_map(|row| (0..DEVIATIONS.len()).map(move |at| Bump::Cell(row, at)));
        let mut all =
            vec![Bump::None, Bump::Struck, Bump::Parallel, Bump::Wings, Bump::Skew, Bump::Rates, Bump::Discounts];
        all.extend(spots.chain(cells).chain([Bump::NextDay]));
        all.extend(self.today.market.vix_chain.is_some().then_some(Bump::VixVols));
        let on_vix: Vec<f64> = self.holdings.iter().filter(|one| one.is_on_vix()).map(Holding::maturity).collect();
        let bears = |index: &usize| on_vix.iter().any(|&time| along(&tent(self.futures, *index, 1.0), time) > 0.0);
        all.extend((0..self.futures.len()).filter(bears).map(Bump::Future));
        all.extend([Bump::NoFuture, Bump::AllFutures, Bump::FuturesFollowing].iter().filter(|_| !on_vix.is_empty()));
        all
    }

    /// The value of each holding after `bump`.
    pub(super) fn value(&self, bump: Bump, revaluer: &Revaluer<'_>, response: &Result<Response>) -> Column {
        self.try_value(bump, revaluer, response).unwrap_or_else(|fault| vec![Err(fault); self.holdings.len()])
    }

    fn try_value(&self, bump: Bump, revaluer: &Revaluer<'_>, response: &Result<Response>) -> Result<Column> {
        let (today, surface, step) = (&self.today, self.today.surface(), self.steps.level());
        let flat = || vec![(0.0, step)];
        let parallel = || today.with_surface(surfaces::tilted(&surface, flat(), |_| 1.0));
        let on_vix = |moved: &Moved| Ok(self.value_of(Holding::is_on_vix, &self.holdings, revaluer, moved));
        let moved = match bump {
            Bump::None => today.clone(),
            Bump::Struck => return Ok(revaluer.value(today, &self.struck(1.0))),
            Bump::Spot { rule, is_up } => return self.after_spot(rule, is_up, revaluer, response),
            Bump::Parallel => parallel()?,
            Bump::Cell(row, column) => {
                let by_strike = move |z| column_share(column, z);
                today.with_surface(surfaces::tilted(&surface, tent(self.tenors, row, step), by_strike))?
            }
            Bump::Wings => {
                let step = self.steps.high_vols();
                let shift = move |smile: &dyn Smile| beyond_quotes(smile).map(|share| move |z| step * share(z));
                today.with_surface(surfaces::shifted(&surface, shift))?
            }
            Bump::Skew => today.with_surface(surfaces::tilted(&surface, flat(), skew))?,
            Bump::VixVols => today
                .with_vix_surface(|smiles| surfaces::tilted(smiles, vec![(0.0, self.steps.high_vols())], |_| 1.0))?,
            Bump::Rates => today.with_rates(step, 0.0)?,
            Bump::Discounts => today.with_curves(move |_, time| -step * time, |_, _| 0.0),
            Bump::NextDay => return self.next_day(revaluer),
            Bump::NoFuture => return on_vix(today),
            Bump::AllFutures => return on_vix(&today.with_futures(move |_, future| future + FUTURE_POINTS * step)),
            Bump::Future(index) => {
                let points = tent(self.futures, index, FUTURE_POINTS * step);
                return on_vix(&today.with_futures(move |maturity, future| future + along(&points, maturity)));
            }
            Bump::FuturesFollowing => return on_vix(&today.with_futures_following(today, &parallel()?)?),
        };
        Ok(revaluer.value(&moved, &self.holdings))
    }

    /// The values of those `holdings` that are `wanted`, and zero for the others.
    fn value_of(
        &self,
        wanted: impl Fn(&Holding) -> bool,
        holdings: &[Holding],
        revaluer: &Revaluer<'_>,
        moved: &Moved,
    ) -> Column {
        let chosen: Vec<Holding> = holdings.iter().filter(|holding| wanted(holding)).cloned().collect();
        let mut values = revaluer.value(moved, &chosen).into_iter();
        holdings
            .iter()
            .map(|one| wanted(one).then(|| values.next()).flatten().unwrap_or(Ok(Estimate::exact(0.0))))
            .collect()
    }

    fn after_spot(
        &self,
        rule: Rule,
        is_up: bool,
        revaluer: &Revaluer<'_>,
        response: &Result<Response>,
    ) -> Result<Column> {
        let (today, factor) = (&self.today, if is_up { 1.0 + self.steps.spot() } else { 1.0 - self.steps.spot() });
        let moved = match rule {
            Rule::Moneyness => today.clone(),
            Rule::Strike => today.with_surface(surfaces::by_strike(&today.surface(), move |_| factor.ln()))?,
            Rule::Model => {
                let response = response.as_ref().map_err(Fault::clone)?;
                let moved = today.with_surface(response.after(&today.surface(), factor.ln()))?;
                return Ok(revaluer.value(&moved.with_futures_following(today, &moved)?, &self.struck(factor)));
            }
        };
        Ok(revaluer.value(&moved, &at_spot(&self.holdings, factor, self.is_struck, today)))
    }

    fn struck(&self, factor: f64) -> Vec<Holding> {
        at_spot(&self.holdings, factor, true, &self.today)
    }

    /// Trades on the paths of a fitted model stay on today's time while the model rests, which keeps their draws. The
    /// others are carried to the next close.
    fn next_day(&self, revaluer: &Revaluer<'_>) -> Result<Column> {
        let years = revaluer.closes.as_ref().and_then(|closes| closes.first().copied()).unwrap_or(DAY);
        let closes = [0.0, years].map(|time| Close { time, level: 1.0 }).to_vec();
        let (passage, curves) = (Passage { years, closes, spot: 1.0 }, Curves::new(&self.today.market));
        let rolled: Vec<Holding> = self.holdings.iter().map(|holding| holding.rolled(&passage, &curves)).collect();
        let aged = Moved { refit: revaluer.light(), ..self.today.aged(years)? };
        let carried = self.value_of(|holding| !holding.rests, &rolled, &revaluer.after(years), &aged);
        let rested =
            self.value_of(|holding| holding.rests, &self.holdings, revaluer, &self.today.resting(years, REST)?);
        Ok(combined(&[(1.0, &carried), (1.0, &rested)]))
    }

    /// Every sensitivity but the sums of cells, from the `values` after each of [`all`](Self::all). One that is left out is zero.
    pub(super) fn lines(&self, values: &BTreeMap<Bump, Column>, spot: f64) -> BTreeMap<Line, Column> {
        let (base, step) = (&values[&Bump::None], self.steps.level());
        let slope = |bump: Bump, unit: f64| change(base, &values[&bump], unit / step);
        let future_slope = |bump: Bump, unit: f64| change(&values[&Bump::NoFuture], &values[&bump], unit / step);
        let mut lines = BTreeMap::new();
        for (&bump, value) in values {
            let (line, column) = match bump {
                Bump::None | Bump::Struck | Bump::NoFuture | Bump::FuturesFollowing => continue,
                Bump::Spot { rule, is_up } => {
                    let (other, size) = (&values[&Bump::Spot { rule, is_up: !is_up }], spot * self.steps.spot());
                    if is_up {
                        (Line::Delta(rule), change(other, value, 0.5 / size))
                    } else {
                        let is_struck = self.is_struck || rule == Rule::Model;
                        let (weight, base) = (size.powi(-2), if is_struck { &values[&Bump::Struck] } else { base });
                        (Line::Gamma(rule), combined(&[(weight, value), (-2.0 * weight, base), (weight, other)]))
                    }
                }
                Bump::Parallel => (Line::Vega, slope(bump, POINT)),
                Bump::Cell(row, column) => (Line::Cell(row, column), slope(bump, POINT)),
                Bump::Wings => (Line::WingVega, change(base, value, POINT / self.steps.high_vols())),
                Bump::Skew => (Line::Skew, slope(bump, POINT)),
                Bump::VixVols => {
                    // The VIX reaches a trade on the index only through the regressions of the fit.
                    let slopes = change(base, value, POINT / self.steps.high_vols()).into_iter();
                    (Line::VixVega, slopes.map(|slope| Ok(widened(slope?, REGRESSION_NOISE))).collect())
                }
                Bump::Rates => (Line::Rate, slope(bump, BASIS_POINT)),
                Bump::Discounts => (Line::Dividend, change(&values[&Bump::Rates], value, BASIS_POINT / step)),
                Bump::NextDay => {
                    let whole_day = |(gain, holding): (Result<Estimate>, &Holding)| {
                        Ok(Estimate::combination([(if holding.rests { REST.recip() } else { 1.0 }, gain?)]))
                    };
                    (Line::Theta, change(base, value, 1.0).into_iter().zip(&self.holdings).map(whole_day).collect())
                }
                Bump::AllFutures => (Line::VixDelta, future_slope(bump, FUTURE_POINTS.recip())),
                Bump::Future(index) => (Line::VixFuture(index), future_slope(bump, FUTURE_POINTS.recip())),
            };
            lines.insert(line, column);
        }
        let following = values.get(&Bump::FuturesFollowing).map(|_| future_slope(Bump::FuturesFollowing, POINT));
        let parts: Vec<_> = [&lines[&Line::Vega]].into_iter().chain(&following).map(|column| (1.0, column)).collect();
        lines.insert(Line::JointVega, combined(&parts));
        lines
    }
}
