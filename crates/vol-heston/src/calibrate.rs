use std::ops::RangeInclusive;

use vol_bs::Moneyness;
use vol_math::check;
use vol_math::least_squares::{self, Problem, Settings, Solution};

use crate::grid::FULL_DIGITS;
use crate::model::decay_means;
use crate::smile::MAX_K;
use crate::{Error, Heston, HestonParameters};

const NAMES: [&str; 5] = ["v0", "kappa", "theta", "eta", "rho"];
const RHO: usize = 4;
const MAX_QUOTES: usize = 100_000;
/// The least lower bound of the four positive parameters, which are fitted by their logarithms.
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

/// The box that a calibration searches. Equal bounds fix a parameter.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct HestonBounds {
    /// The least value of each parameter; at least 1e-8, save for `rho`.
    pub lower: HestonParameters,
    /// The greatest value of each parameter.
    pub upper: HestonParameters,
}

impl Default for HestonBounds {
    fn default() -> Self {
        Self {
            lower: HestonParameters { v0: 1e-6, kappa: 1e-3, theta: 1e-6, eta: 1e-3, rho: -0.999 },
            upper: HestonParameters { v0: 25.0, kappa: 100.0, theta: 25.0, eta: 20.0, rho: 0.999 },
        }
    }
}

/// A calibrated model and its misfit. Errors are in annualised vol, model less market.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct HestonFit {
    /// The best model found.
    pub model: Heston,
    /// The error at each quote, in the order given.
    pub errors: Vec<f64>,
    /// The weighted root mean square of the errors, which is what the fit minimises.
    pub rms_error: f64,
    /// The largest modulus of an error, among quotes of positive weight.
    pub max_error: f64,
    /// The free parameters that ended on a bound, which the quotes therefore do not determine.
    pub at_bounds: Vec<String>,
    /// False if the fit was still improving when its iterations ran out.
    pub converged: bool,
}

fn to_array(parameters: HestonParameters) -> [f64; 5] {
    let HestonParameters { v0, kappa, theta, eta, rho } = parameters;
    [v0, kappa, theta, eta, rho]
}

/// In logarithms, the valleys along which `kappa theta` or `eta / kappa` is constant are straight.
fn to_coordinates(parameters: HestonParameters) -> [f64; 5] {
    let values = to_array(parameters);
    std::array::from_fn(|j| if j == RHO { values[j] } else { values[j].ln() })
}

/// The quotes of one expiry.
struct Expiry {
    maturity: f64,
    /// Their places in the caller's list.
    places: Vec<usize>,
    ks: Vec<f64>,
    /// Minus the logarithm of the price accuracy that their vols need.
    digits: f64,
}

struct Objective<'a> {
    quotes: &'a [VolQuote],
    bounds: &'a HestonBounds,
    expiries: Vec<Expiry>,
    /// The roots of the weights, which sum to one.
    scales: Vec<f64>,
    /// The Jacobian at the latest point.
    columns: Option<Vec<Vec<f64>>>,
}

impl<'a> Objective<'a> {
    fn new(quotes: &'a [VolQuote], bounds: &'a HestonBounds) -> Self {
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
        Self { quotes, bounds, expiries, scales, columns: None }
    }

    fn model(&self, x: &[f64]) -> Option<Heston> {
        let (lower, upper) = (to_array(self.bounds.lower), to_array(self.bounds.upper));
        let [v0, kappa, theta, eta, rho] =
            std::array::from_fn(|j| if j == RHO { x[j] } else { x[j].exp().clamp(lower[j], upper[j]) });
        Heston::new(HestonParameters { v0, kappa, theta, eta, rho }).ok()
    }

    /// For each quote, the vol error and then its derivatives in the parameters.
    fn errors(&self, model: &Heston) -> Option<Vec<[f64; 6]>> {
        let mut errors = vec![[0.0; 6]; self.quotes.len()];
        for expiry in &self.expiries {
            let total_vols = model.smile(expiry.maturity).ok()?.total_vols_with_gradient(&expiry.ks, expiry.digits)?;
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
    fn guess(&self, kappa: f64) -> HestonParameters {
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

impl Problem for Objective<'_> {
    fn residuals(&mut self, x: &[f64]) -> Option<Vec<f64>> {
        let model = self.model(x)?;
        let errors = self.errors(&model)?;
        let column = |n: usize, factor: f64| errors.iter().zip(&self.scales).map(|(e, s)| e[n] * s * factor).collect();
        let values = to_array(model.parameters());
        self.columns = Some((0..5).map(|j| column(j + 1, if j == RHO { 1.0 } else { values[j] })).collect());
        Some(column(0, 1.0))
    }

    fn jacobian(&mut self, _x: &[f64]) -> Option<Vec<Vec<f64>>> {
        self.columns.take()
    }
}

fn search_box(bounds: &HestonBounds) -> Result<[RangeInclusive<f64>; 5], Error> {
    let (lower, upper) = (to_array(Heston::new(bounds.lower)?.into()), to_array(Heston::new(bounds.upper)?.into()));
    for j in 0..5 {
        let least = if j == RHO { -1.0 } else { MIN_POSITIVE };
        let allowed = format_args!("from {least:e} to the upper bound, {}, as a lower bound", upper[j]);
        check::require(NAMES[j], lower[j], (least..=upper[j]).contains(&lower[j]), allowed)?;
    }
    let (lower, upper) = (to_coordinates(bounds.lower), to_coordinates(bounds.upper));
    Ok(std::array::from_fn(|j| lower[j]..=upper[j]))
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

impl Heston {
    /// The model whose implied vols are nearest the quotes in weighted least squares, within the default bounds.
    ///
    /// It needs no starting guess. One expiry does not tell `v0`, `kappa` and `theta` apart: give several, or fix some
    /// with [`calibrate_within`](Self::calibrate_within).
    ///
    /// ```
    /// use vol_heston::{Heston, HestonParameters, Smile, VolQuote};
    ///
    /// let truth = Heston::new(HestonParameters { v0: 0.03, kappa: 1.5, theta: 0.05, eta: 0.6, rho: -0.7 })?;
    /// let mut quotes = Vec::new();
    /// for maturity in [0.1, 0.5, 2.0] {
    ///     let smile = truth.smile(maturity)?;
    ///     quotes.extend([-0.2, -0.1, 0.0, 0.1].map(|k| VolQuote { maturity, k, vol: smile.vol(k), weight: 1.0 }));
    /// }
    /// let fit = Heston::calibrate(&quotes)?;
    /// assert!(fit.rms_error < 1e-8 && (fit.model.parameters().kappa - 1.5).abs() < 1e-5);
    /// # Ok::<(), vol_heston::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::Parameter`] for a quote out of range, or fewer than 5 or more than 100,000 of them;
    /// [`Error::Numerical`] if no model prices them.
    pub fn calibrate(quotes: &[VolQuote]) -> Result<HestonFit, Error> {
        Self::calibrate_within(quotes, &HestonBounds::default())
    }

    /// As [`calibrate`](Self::calibrate), within `bounds`.
    pub fn calibrate_within(quotes: &[VolQuote], bounds: &HestonBounds) -> Result<HestonFit, Error> {
        let search_box = search_box(bounds)?;
        let free: Vec<usize> = (0..5).filter(|&j| search_box[j].start() < search_box[j].end()).collect();
        check_quotes(quotes, free.len())?;
        let pinned = |solution: &Solution| -> Vec<String> {
            let on_bound = |&&j: &&usize| [search_box[j].start(), search_box[j].end()].contains(&&solution.x[j]);
            free.iter().filter(on_bound).map(|&j| NAMES[j].to_owned()).collect()
        };
        let mut objective = Objective::new(quotes, bounds);
        let mut settings = Settings::default();
        (settings.max_iterations, settings.tolerance) = (100, 1e-7);

        // A search that ends inside the box has found the best fit. One that hits a wall is tried again from afar.
        let mut best: Option<Solution> = None;
        for kappa in [2.0, 10.0, 0.3] {
            let start = to_coordinates(objective.guess(kappa));
            let found = least_squares::minimise(&mut objective, &start, &search_box, settings);
            best = best.into_iter().chain(found).min_by(|a, b| a.cost.total_cmp(&b.cost));
            if best.as_ref().is_some_and(|best| best.converged && pinned(best).is_empty()) {
                break;
            }
        }
        let fit = best.and_then(|best| {
            let model = objective.model(&best.x)?;
            let errors: Vec<f64> = objective.errors(&model)?.iter().map(|error| error[0]).collect();
            let used = errors.iter().zip(quotes).filter(|(_, quote)| quote.weight > 0.0);
            let max_error = used.map(|(error, _)| error.abs()).fold(0.0, f64::max);
            let (rms_error, converged) = (best.cost.sqrt(), best.converged);
            Some(HestonFit { model, errors, rms_error, max_error, at_bounds: pinned(&best), converged })
        });
        fit.ok_or(Error::Numerical { quantity: "the calibration" })
    }
}
