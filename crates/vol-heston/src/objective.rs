//! Weighted least squares on implied vols, for any model of this crate.

use std::ops::RangeInclusive;

use vol_bs::Moneyness;
use vol_math::check;
use vol_math::least_squares::{self, Problem, Settings, Solution};

use crate::grid::FULL_DIGITS;
use crate::parameters::decay_means;
use crate::smile::MAX_K;
use crate::{Error, HestonParameters};

const MAX_QUOTES: usize = 100_000;
/// The least lower bound of a parameter that is fitted by its logarithm.
const MIN_POSITIVE: f64 = 1e-8;
/// The accuracy of the model's vols during the fit.
const VOL_ACCURACY: f64 = 1e-8;

/// A market implied vol to calibrate to.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct VolQuote {
    /// Years to expiry. Quotes of one expiry share their work, so give them the very same number.
    pub maturity: f64,
    /// The log-moneyness, `ln(strike / forward)`.
    pub k: f64,
    /// The annualised implied vol.
    pub vol: f64,
    /// What the square of this quote's vol error counts for; only ratios matter. Zero leaves it out of the fit.
    pub weight: f64,
}

/// How a parameter is searched.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Scale {
    Linear,
    /// In logarithms, the valleys along which `kappa theta` or `eta / kappa` is constant are straight.
    Logarithmic,
}

/// One parameter of a search.
pub(crate) struct Axis {
    name: &'static str,
    scale: Scale,
    lower: f64,
    upper: f64,
}

impl Axis {
    pub(crate) fn new(name: &'static str, scale: Scale, lower: f64, upper: f64) -> Result<Self, Error> {
        let least = if scale == Scale::Linear { lower.min(-1.0) } else { MIN_POSITIVE };
        let allowed = format_args!("from {least:e} to the upper bound, {upper}, as a lower bound");
        check::require(name, lower, (least..=upper).contains(&lower), allowed)?;
        Ok(Self { name, scale, lower, upper })
    }

    fn coordinate(&self, value: f64) -> f64 {
        if self.scale == Scale::Linear { value } else { value.ln() }
    }

    fn value(&self, coordinate: f64) -> f64 {
        if self.scale == Scale::Linear { coordinate } else { coordinate.exp().clamp(self.lower, self.upper) }
    }

    /// The derivative of the value in the coordinate.
    fn stretch(&self, value: f64) -> f64 {
        if self.scale == Scale::Linear { 1.0 } else { value }
    }

    fn range(&self) -> RangeInclusive<f64> {
        self.coordinate(self.lower)..=self.coordinate(self.upper)
    }

    fn is_free(&self) -> bool {
        self.range().start() < self.range().end()
    }
}

/// The quotes of one expiry.
pub(crate) struct Expiry {
    pub(crate) maturity: f64,
    /// Their places in the caller's list.
    places: Vec<usize>,
    pub(crate) ks: Vec<f64>,
    /// Minus the logarithm of the price accuracy that their vols need.
    pub(crate) digits: f64,
}

/// At given parameters, each strike's total vol and then its derivatives in them.
pub(crate) type TotalVols<const N: usize> = fn(&[f64], &Expiry) -> Option<Vec<[f64; N]>>;

/// The best parameters found, and their misfit.
pub(crate) struct Best {
    pub(crate) values: Vec<f64>,
    pub(crate) errors: Vec<f64>,
    pub(crate) rms_error: f64,
    pub(crate) max_error: f64,
    pub(crate) at_bounds: Vec<String>,
    pub(crate) converged: bool,
}

/// `N` is one more than the number of parameters.
pub(crate) struct Objective<'a, const N: usize> {
    quotes: &'a [VolQuote],
    axes: Vec<Axis>,
    total_vols: TotalVols<N>,
    expiries: Vec<Expiry>,
    /// The roots of the weights, which sum to one.
    scales: Vec<f64>,
    /// The Jacobian at the latest point.
    columns: Option<Vec<Vec<f64>>>,
    best: Option<Solution>,
}

impl<'a, const N: usize> Objective<'a, N> {
    pub(crate) fn new(quotes: &'a [VolQuote], axes: Vec<Axis>, total_vols: TotalVols<N>) -> Result<Self, Error> {
        check_quotes(quotes, axes.iter().filter(|axis| axis.is_free()).count())?;
        let mut order: Vec<usize> = (0..quotes.len()).collect();
        order.sort_by(|&a, &b| quotes[a].maturity.total_cmp(&quotes[b].maturity));
        let expiry = |places: &[usize]| {
            let maturity = quotes[places[0]].maturity;
            let vega = |&i: &usize| Moneyness(quotes[i].k).vega(quotes[i].vol * maturity.sqrt()) * maturity.sqrt();
            let least_vega = places.iter().map(vega).fold(1.0, f64::min);
            let digits = (-(VOL_ACCURACY * least_vega).ln()).min(FULL_DIGITS);
            Expiry { maturity, places: places.to_vec(), ks: places.iter().map(|&i| quotes[i].k).collect(), digits }
        };
        let expiries = order.chunk_by(|&a, &b| quotes[a].maturity == quotes[b].maturity).map(expiry).collect();
        let largest = quotes.iter().map(|quote| quote.weight).fold(0.0, f64::max);
        let total: f64 = quotes.iter().map(|quote| quote.weight / largest).sum();
        let scales = quotes.iter().map(|quote| (quote.weight / largest / total).sqrt()).collect();
        Ok(Self { quotes, axes, total_vols, expiries, scales, columns: None, best: None })
    }

    /// Searches from the parameters `start`, and keeps the result if it is the best so far.
    pub(crate) fn search(&mut self, start: &[f64]) {
        let mut settings = Settings::default();
        (settings.max_iterations, settings.tolerance) = (100, 1e-7);
        let start: Vec<f64> = self.axes.iter().zip(start).map(|(axis, &value)| axis.coordinate(value)).collect();
        let ranges: Vec<_> = self.axes.iter().map(Axis::range).collect();
        let found = least_squares::minimise(self, &start, &ranges, settings);
        self.best = self.best.take().into_iter().chain(found).min_by(|a, b| a.cost.total_cmp(&b.cost));
    }

    /// Whether the best search so far converged inside the box.
    pub(crate) fn is_settled(&self) -> bool {
        self.best.as_ref().is_some_and(|best| best.converged && self.at_bounds(best).is_empty())
    }

    pub(crate) fn best(&self) -> Result<Best, Error> {
        let report = |best: &Solution| {
            let values = self.values(&best.x);
            let errors: Vec<f64> = self.errors(&values)?.iter().map(|error| error[0]).collect();
            let used = errors.iter().zip(self.quotes).filter(|(_, quote)| quote.weight > 0.0);
            let max_error = used.map(|(error, _)| error.abs()).fold(0.0, f64::max);
            let (rms_error, converged) = (best.cost.sqrt(), best.converged);
            Some(Best { values, errors, rms_error, max_error, at_bounds: self.at_bounds(best), converged })
        };
        self.best.as_ref().and_then(report).ok_or(Error::Numerical { quantity: "the calibration" })
    }

    fn at_bounds(&self, solution: &Solution) -> Vec<String> {
        let is_pinned =
            |axis: &Axis, x: f64| axis.is_free() && (x == *axis.range().start() || x == *axis.range().end());
        self.axes
            .iter()
            .zip(&solution.x)
            .filter(|(axis, x)| is_pinned(axis, **x))
            .map(|(axis, _)| axis.name.to_owned())
            .collect()
    }

    fn values(&self, x: &[f64]) -> Vec<f64> {
        self.axes.iter().zip(x).map(|(axis, &x)| axis.value(x)).collect()
    }

    /// For each quote, the vol error and then its derivatives in the parameters.
    fn errors(&self, values: &[f64]) -> Option<Vec<[f64; N]>> {
        let mut errors = vec![[0.0; N]; self.quotes.len()];
        for expiry in &self.expiries {
            let total_vols = (self.total_vols)(values, expiry)?;
            let annualise = expiry.maturity.sqrt().recip();
            for (&place, total_vol) in expiry.places.iter().zip(total_vols) {
                errors[place] = total_vol.map(|value| value * annualise);
                errors[place][0] -= self.quotes[place].vol;
            }
        }
        Some(errors)
    }

    /// The variance at the money and its slope in `k`, from a regression near the money.
    fn level_and_skew(&self, expiry: &Expiry) -> (f64, f64) {
        let points = || {
            expiry.places.iter().map(|&i| {
                let VolQuote { k, vol, .. } = self.quotes[i];
                (self.scales[i].powi(2) / (1.0 + k * k / (vol * vol * expiry.maturity)).powi(3) + 1e-300, k, vol * vol)
            })
        };
        let total: f64 = points().map(|(weight, ..)| weight).sum();
        let mean = |f: &dyn Fn(f64, f64) -> f64| points().map(|(weight, k, v)| weight / total * f(k, v)).sum::<f64>();
        let (centre, level) = (mean(&|k, _| k), mean(&|_, v| v));
        let spread = mean(&|k, _| (k - centre).powi(2)) + 1e-4 * level * expiry.maturity;
        let skew = mean(&|k, v| (k - centre) * (v - level)) / spread;
        ((level - skew * centre).clamp(0.25 * level, 4.0 * level), skew)
    }

    /// Reads the other parameters off the term structures of level and skew, by Gatheral's approximations.
    pub(crate) fn guess(&self, kappa: f64) -> HestonParameters {
        let shapes: Vec<_> = self.expiries.iter().map(|expiry| self.level_and_skew(expiry)).collect();
        let (v0, theta) = (shapes[0].0, shapes[shapes.len() - 1].0);
        let (mut fitted, mut norm) = (0.0, 0.0);
        for (expiry, (_, skew)) in self.expiries.iter().zip(&shapes) {
            let shape = decay_means(kappa * expiry.maturity)[1];
            (fitted, norm) = (fitted + shape * skew, norm + shape * shape);
        }
        let leverage = fitted / norm;
        let eta = (leverage / 0.7).hypot(v0.max(theta).sqrt());
        HestonParameters { v0, kappa, theta, eta, rho: leverage / eta }
    }
}

impl<const N: usize> Problem for Objective<'_, N> {
    fn residuals(&mut self, x: &[f64]) -> Option<Vec<f64>> {
        let values = self.values(x);
        let errors = self.errors(&values)?;
        let column = |n: usize, factor: f64| errors.iter().zip(&self.scales).map(|(e, s)| e[n] * s * factor).collect();
        self.columns = Some((1..N).map(|n| column(n, self.axes[n - 1].stretch(values[n - 1]))).collect());
        Some(column(0, 1.0))
    }

    fn jacobian(&mut self, _x: &[f64]) -> Option<Vec<Vec<f64>>> {
        self.columns.take()
    }
}

fn check_quotes(quotes: &[VolQuote], free_parameters: usize) -> Result<(), Error> {
    check::within("the number of quotes", quotes.len() as f64, 1.0..=MAX_QUOTES as f64)?;
    for quote in quotes {
        check::maturity("maturity", quote.maturity)?;
        check::within("k", quote.k, -MAX_K..=MAX_K)?;
        check::positive("vol", check::vol("vol", quote.vol)?)?;
        check::non_negative("weight", quote.weight)?;
    }
    let (used, least) = (quotes.iter().filter(|quote| quote.weight > 0.0).count(), free_parameters.max(1));
    let allowed = format_args!("at least {least}, one for each free parameter");
    check::require("the number of quotes of positive weight", used as f64, used >= least, allowed)?;
    Ok(())
}
