//! The fitted model.

use std::fmt;
use std::ops::RangeInclusive;
use std::sync::Arc;

use vol_bs::VIX_TENOR;
use vol_math::notice::Notice;
use vol_math::{ParameterError, check};
use vol_mc::{Cancel, Estimate, PathModel, Payoff, Sampler, Settings, Simulation, Timeline};
use vol_smile::{Surface, variance_swap};

use crate::dynamics::mean_decay;
use crate::factors::Factors;
use crate::fit::{Found, Multipliers, fit};
use crate::future_swap::{FutureVarianceSwap, Quotes};
use crate::index::misfit::{self, IndexMisfit};
use crate::index::targets::scales;
use crate::inputs::{POINTS, SAME_TIME};
use crate::particles::lineage::Lineage;
use crate::paths::{Paths, Vix};
use crate::schedule::{Instant, Schedule};
use crate::scheme::Scheme;
use crate::vix::features::Expectation;
use crate::vix::law::{Counter, DatedClaim};
use crate::vix::multiplier::Term;
use crate::vix::{nested, report, unlisted};
use crate::{
    Dynamics, Effort, Error, HestonParameters, Markets, NestedVix, VixClaim, VixExpiry, VixFit, VixLaw, nodes,
};

/// The least number of paths that set the basis, for each particle.
const BASIS_PATHS: u64 = 2;
/// Keeps their draws apart from those of a run with a seed that a user would choose.
const BASIS_SEED: u64 = 0xba51_5ba5_15ba_515b;
/// An hour, in years.
const SHORTEST_SWAP: f64 = 1.0 / (365.0 * 24.0);

/// What a [`refit`](LocalStochastic::refit) does about the VIX.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum VixRefit {
    /// Fits the multipliers and the basis again, to expiries on the same dates.
    Refitted,
    /// Keeps both, and ignores the markets' VIX. The model's VIX then moves with the index's surface.
    Held,
}

/// A model whose variance is `L(t, S)² m v`: the [`Dynamics`] give `v`, the leverage `L` reprices the index's surface,
/// and the multiplier `m`, which each path fixes at each VIX expiry, reprices the VIX's smiles.
///
/// It is a [`PathModel`] for any fixings up to its horizon, and its paths can carry the VIX.
#[derive(Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct LocalStochastic {
    horizon: f64,
    effort: Effort,
    scheme: Scheme,
    lineage: Lineage,
    /// One for each multiplier.
    expectations: Vec<Expectation>,
    /// The maturity and the basis of each VIX expiry.
    bases: Vec<(f64, f64)>,
    index_misfits: Vec<IndexMisfit>,
    vix_fits: Vec<VixFit>,
    #[cfg_attr(feature = "serde", serde(skip))]
    surface: Option<Arc<dyn Surface>>,
}

impl fmt::Debug for LocalStochastic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("LocalStochastic");
        fields.field("dynamics", self.dynamics()).field("horizon", &self.horizon).finish_non_exhaustive()
    }
}

impl LocalStochastic {
    /// Fits `markets` with the given `dynamics`, on the current `rayon` pool. Any number of threads gives the same bits.
    ///
    /// # Errors
    /// [`Error::Parameter`] or [`Error::Dynamics`] for an input out of range, [`Error::Numerical`] for a surface that
    /// has no leverage, and [`Error::Cancelled`]. A fit that is merely poor gives [`notices`](Self::notices) instead.
    pub fn fit(markets: &Markets, dynamics: &Dynamics, effort: &Effort) -> Result<Self, Error> {
        let markets = markets.checked()?;
        dynamics.check()?;
        effort.check()?;
        let schedule = Schedule::new(&markets, effort.steps_a_year)?;
        let (scales, terms) = (scales(&*markets.surface, &schedule)?, Term::all(&markets, &schedule));
        let source = Multipliers::Fitted(&terms);
        Self::solve(&markets, dynamics, (schedule, scales, Lineage::default()), &source, effort)?.with_basis(&markets)
    }

    /// Fits moved `markets` or `dynamics` on this model's steps, nodes and particles, out to this model's horizon.
    ///
    /// The result is smooth in the move, is this model if nothing moved, and takes the same draws for a book. So the
    /// difference of two prices with one seed is a sensitivity.
    ///
    /// # Errors
    /// As [`fit`](Self::fit); [`Error::Parameter`] if the VIX is refitted on other dates, and [`Error::Dynamics`] if
    /// it is held under dynamics of another kind.
    pub fn refit(&self, markets: &Markets, dynamics: &Dynamics, vix: VixRefit, cancel: &Cancel) -> Result<Self, Error> {
        let markets = Markets { horizon: self.horizon, ..markets.clone() }.checked()?;
        dynamics.check()?;
        let effort = Effort { cancel: cancel.clone(), ..self.effort.clone() };
        let frame = (self.scheme.schedule.clone(), self.scheme.scales.clone(), self.lineage.clone());
        match vix {
            VixRefit::Held => {
                let kind = |dynamics: &Dynamics| (std::mem::discriminant(dynamics), dynamics.gaussian_factors().len());
                if !self.scheme.multipliers.is_empty() && kind(dynamics) != kind(self.dynamics()) {
                    return Err(Error::Dynamics("VIX multipliers can be held only under dynamics of one kind".into()));
                }
                let model =
                    Self::solve(&markets, dynamics, frame, &Multipliers::Held(&self.scheme.multipliers), &effort)?;
                Ok(Self { bases: self.bases.clone(), ..model })
            }
            VixRefit::Refitted => {
                let (expiries, known) = (markets.vix_in_reach(), self.bases.len());
                let allowed = format_args!("{known}, as in the model that is refitted");
                check::require("number of VIX expiries", expiries.len() as f64, expiries.len() == known, allowed)?;
                for (maturity, (known, _)) in expiries.iter().map(VixExpiry::maturity).zip(&self.bases) {
                    let allowed = format_args!("{known}, as in the model that is refitted");
                    check::require(
                        "maturity of a VIX expiry",
                        maturity,
                        (maturity - known).abs() < SAME_TIME,
                        allowed,
                    )?;
                }
                let terms: Vec<Term> = self.scheme.multipliers.iter().map(|multiplier| multiplier.term).collect();
                Self::solve(&markets, dynamics, frame, &Multipliers::Fitted(&terms), &effort)?.with_basis(&markets)
            }
        }
    }

    /// A [`refit`](Self::refit), VIX included, in which the factors lose the share `rest` of their time up to `until`,
    /// in years. With `markets` that lose the same share of their variance then, the change in a price over `rest` is
    /// what a day with no move costs, on the draws of the price itself.
    ///
    /// # Errors
    /// As [`refit`](Self::refit), and [`Error::Parameter`] unless `until` is from 1e-6 to 1 and `rest` from 0 to 0.99.
    #[doc(hidden)]
    pub fn refit_resting(&self, markets: &Markets, until: f64, rest: f64, cancel: &Cancel) -> Result<Self, Error> {
        let (until, rest) = (check::within("until", until, 1e-6..=1.0)?, check::within("rest", rest, 0.0..=0.99)?);
        let mut frame = self.clone();
        frame.scheme.schedule = self.scheme.schedule.resting(until, rest);
        frame.refit(markets, self.dynamics(), VixRefit::Refitted, cancel)
    }

    fn solve(
        markets: &Markets,
        dynamics: &Dynamics,
        (schedule, scales, lineage): (Schedule, Vec<f64>, Lineage),
        source: &Multipliers<'_>,
        effort: &Effort,
    ) -> Result<Self, Error> {
        let factors = Factors::new(dynamics, &schedule);
        let scheme = Scheme { schedule, scales, factors, leverages: Vec::new(), multipliers: Vec::new() };
        // Inside the pool, a step's parallel work starts without waking a thread.
        let Found { scheme, lineage, expectations, index_misfits } =
            rayon::scope(|_| fit(markets, scheme, lineage, source, effort))?;
        Ok(Self {
            horizon: markets.horizon,
            effort: effort.clone(),
            scheme,
            lineage,
            expectations,
            bases: Vec::new(),
            index_misfits,
            vix_fits: Vec::new(),
            surface: Some(Arc::clone(&markets.surface)),
        })
    }

    /// Measures the VIX on fresh draws, and sets the basis that gives each future.
    fn with_basis(mut self, markets: &Markets) -> Result<Self, Error> {
        let expiries = markets.vix_in_reach();
        let paths = (BASIS_PATHS * u64::from(self.effort.particles)).next_power_of_two();
        let mut settings = Settings::paths(paths).with_seed(self.effort.seed ^ BASIS_SEED);
        (settings.isa, settings.cancel) = (self.effort.isa, self.effort.cancel.clone());
        let laws = self.vix_laws(&expiries.iter().map(VixExpiry::maturity).collect::<Vec<_>>(), &settings)?;
        for (index, (expiry, law)) in expiries.iter().zip(laws).enumerate() {
            let is_fitted = self.scheme.multipliers.iter().any(|multiplier| multiplier.term.expiry == index);
            self.vix_fits.push(VixFit::new(expiry, law, is_fitted));
        }
        self.bases = self.vix_fits.iter().map(|fit| (fit.maturity, fit.basis)).collect();
        Ok(self)
    }

    /// The same with the surface that it was fitted to, which serde leaves out. Without it there are no control
    /// variates, so prices have larger errors and other bits. The surface is not checked, and another one would bias
    /// them: for a market that has moved, [`refit`](Self::refit).
    pub fn with_surface(self, surface: Arc<dyn Surface>) -> Self {
        Self { surface: Some(surface), ..self }
    }

    /// The same with another switch in place of that of its [`Effort`], for a model that outlives the run that fitted it.
    #[doc(hidden)]
    pub fn with_cancel(mut self, cancel: &Cancel) -> Self {
        self.effort.cancel = cancel.clone();
        self
    }

    pub(crate) fn surface(&self) -> Result<&dyn Surface, Error> {
        let missing = || Error::Numerical("a model that was deserialised needs its surface for this".into());
        self.surface.as_deref().ok_or_else(missing)
    }

    /// The dynamics.
    pub fn dynamics(&self) -> &Dynamics {
        &self.scheme.factors.dynamics
    }

    /// The last time that it prices, in years.
    pub fn horizon(&self) -> f64 {
        self.horizon
    }

    /// The misfit at each of the surface's own maturities, and at the last step before the horizon.
    pub fn index_misfits(&self) -> &[IndexMisfit] {
        &self.index_misfits
    }

    /// The fit to each VIX expiry in reach, in order. There are none after a refit that [held](VixRefit::Held) the VIX.
    pub fn vix_fits(&self) -> &[VixFit] {
        &self.vix_fits
    }

    /// What the fit has to say: `index_misfit`, `no_joint_fit` and `vix_basis`.
    pub fn notices(&self) -> Vec<Notice> {
        misfit::notice(&self.index_misfits).into_iter().chain(report::notices(&self.vix_fits)).collect()
    }

    pub(crate) fn check_time(&self, name: &'static str, time: f64) -> Result<f64, Error> {
        let reach = self.scheme.schedule.times[self.scheme.schedule.steps()] - VIX_TENOR + SAME_TIME;
        let allowed = format_args!("from 0 to {} years, the horizon that the model was fitted to", self.horizon);
        Ok(check::require(name, time, (0.0..=reach).contains(&time), allowed)?)
    }

    /// The leverage at `time` and at the log of spot over forward `k`. It is 1 where the dynamics need no correction:
    /// Heston's as they are, and the others on the surface's forward variance curve.
    ///
    /// # Errors
    /// [`Error::Parameter`] for a time past the horizon, or a `k` that is not finite.
    pub fn leverage(&self, time: f64, k: f64) -> Result<f64, Error> {
        let step = self.scheme.schedule.instant(self.check_time("time", time)?).step;
        let leverage = &self.scheme.leverages[step];
        let ([variance, square], schedule) = (leverage.means, &self.scheme.schedule);
        let uncorrected = match *self.dynamics() {
            Dynamics::Heston(HestonParameters { v0, kappa, theta, .. }) => {
                let (elapsed, length) = (schedule.span(0..step), schedule.length(step));
                length * (theta + (v0 - theta) * (-kappa * elapsed).exp() * mean_decay(kappa, length))
            }
            Dynamics::Bergomi(_) | Dynamics::Gaussian(_) | Dynamics::LocalVol => variance,
        };
        let unit = (uncorrected / square).max(f64::MIN_POSITIVE).sqrt();
        let position = nodes::position(self.scheme.scales[step], check::finite("k", k)?);
        Ok(nodes::interpolate(&leverage.values, position) / unit)
    }

    /// The listed VIX over the root of the model's expected variance at `maturity`. It is 1 today, linear between VIX
    /// expiries and flat after the last; with no VIX chain it is 1 throughout.
    pub fn vix_basis(&self, maturity: f64) -> f64 {
        let after = self.bases.partition_point(|&(expiry, _)| expiry < maturity);
        let (start, earlier) = after.checked_sub(1).map_or((0.0, 1.0), |before| self.bases[before]);
        let slope = self.bases.get(after).map_or(0.0, |(end, later)| (later - earlier) / (end - start));
        earlier + slope * (maturity - start).clamp(0.0, check::MAX_MATURITY)
    }

    /// The undiscounted price of each claim on the VIX at its maturity, listed or not, in index points.
    ///
    /// # Errors
    /// [`Error::Parameter`] for a maturity past the horizon or a negative strike, and as [`Simulation::run`].
    pub fn vix_prices(&self, claims: &[(f64, VixClaim)], settings: &Settings) -> Result<Vec<Estimate>, Error> {
        for (_, claim) in claims {
            if let VixClaim::Option(_, strike) = claim {
                check::within("strike", *strike, 0.0..=POINTS * check::MAX_VOL)?;
            }
        }
        self.run(&claims.iter().map(|&(maturity, claim)| DatedClaim([maturity], claim)).collect::<Vec<_>>(), settings)
    }

    /// The future and the smile of the model's VIX at each of `maturities`, listed or not.
    ///
    /// # Errors
    /// [`Error::Parameter`] for a maturity of zero or past the horizon, and as [`Simulation::run`].
    pub fn vix_laws(&self, maturities: &[f64], settings: &Settings) -> Result<Vec<VixLaw>, Error> {
        let counter = |&maturity: &f64| Ok(Counter::new(check::maturity("maturity", maturity)?));
        let counters = maturities.iter().map(counter).collect::<Result<Vec<_>, Error>>()?;
        let futures = self.run(&counters, settings)?;
        Ok(counters.into_iter().zip(futures).map(|(counter, future)| counter.law(future)).collect())
    }

    /// A check of the VIX at a fitted expiry that uses no regression: `outer` paths to that date, and from each of them
    /// `inner` paths over the next 30 days. The counts are rounded up to multiples of 64 and 256.
    ///
    /// # Errors
    /// [`Error::Parameter`] unless a smile was fitted at `maturity` and each count is from 1 to 2^20, and
    /// [`Error::Cancelled`] through the `settings`, which also give the seed.
    pub fn nested_vix(
        &self,
        maturity: f64,
        [outer, inner]: [u32; 2],
        settings: &Settings,
    ) -> Result<Vec<NestedVix>, Error> {
        for (name, count) in [("outer paths", outer), ("inner paths", inner)] {
            check::within(name, count.into(), 1.0..=f64::from(1 << 20))?;
        }
        let unfitted = || ParameterError::new("maturity", maturity, "that of a VIX expiry whose smile was fitted");
        let order = self.fitted_at(self.check_time("maturity", maturity)?).ok_or_else(unfitted)?;
        let vix = Vix { expectation: self.expectations[order].clone(), points: POINTS * self.vix_basis(maturity) };
        nested::simulate(&self.scheme, &self.scheme.multipliers[order].term, &vix, [outer, inner], settings)
    }

    /// The variance swap over `window` as it will be quoted at the window's start, for options on it.
    ///
    /// The variance that the fit's particles go on to realise is regressed on their state then, as for the VIX. Options
    /// take other paths, which `settings` describe, and the swap is scaled so that its mean on those is the surface's
    /// forward variance. No VIX basis applies.
    ///
    /// # Errors
    /// [`Error::Parameter`] for a window that is empty or ends past the horizon, and as [`Simulation::run`].
    pub fn future_variance_swap(
        &self,
        window: RangeInclusive<f64>,
        settings: &Settings,
    ) -> Result<FutureVarianceSwap, Error> {
        let (start, end) = (self.check_time("start", *window.start())?, self.check_time("maturity", *window.end())?);
        check::require(
            "maturity",
            end,
            end > start + SHORTEST_SWAP,
            format_args!("an hour or more after start = {start}"),
        )?;
        let regress = || unlisted::expectations(&self.scheme, &self.lineage, &self.effort, &[start], end - start);
        let expectation = rayon::scope(|_| regress())?.remove(0);
        let total = |surface: &dyn Surface, time: f64| -> Result<f64, Error> {
            Ok(if time > 0.0 { time * variance_swap(&surface.smile(time)?)?.variance } else { 0.0 })
        };
        let forward = |surface| Ok::<_, Error>((total(surface, end)? - total(surface, start)?) / (end - start));
        let forward = self.surface.as_deref().map(forward).transpose()?;
        FutureVarianceSwap::new(Quotes { scheme: self.scheme.clone(), expectation }, start, forward, settings)
    }

    /// Which multiplier is fixed at `time`, if any.
    fn fitted_at(&self, time: f64) -> Option<usize> {
        let at = self.scheme.schedule.instant(time);
        self.scheme.multipliers.iter().position(|multiplier| at == Instant { step: multiplier.term.fixed, share: 0.0 })
    }

    pub(crate) fn run(&self, payoffs: &[impl Payoff], settings: &Settings) -> Result<Vec<Estimate>, Error> {
        if payoffs.is_empty() {
            return Ok(Vec::new());
        }
        let payoffs: Vec<&dyn Payoff> = payoffs.iter().map(|payoff| payoff as &dyn Payoff).collect();
        Ok(Simulation::new(self, &payoffs)?.run(settings)?)
    }

    /// The VIX at each time of `timeline` that needs it.
    fn vixes(&self, timeline: &Timeline) -> Result<Vec<Option<Vix>>, Error> {
        let asked = || timeline.times().iter().zip(timeline.needs_vix()).map(|(&time, needs)| needs.then_some(time));
        let others: Vec<f64> = asked().flatten().filter(|&time| self.fitted_at(time).is_none()).collect();
        let mut regressed =
            unlisted::expectations(&self.scheme, &self.lineage, &self.effort, &others, VIX_TENOR)?.into_iter();
        let mut vix = |time: f64| {
            let expectation =
                self.fitted_at(time).map(|order| self.expectations[order].clone()).or_else(|| regressed.next())?;
            Some(Vix { expectation, points: POINTS * self.vix_basis(time) })
        };
        Ok(asked().map(|time| time.and_then(&mut vix)).collect())
    }
}

impl PathModel for LocalStochastic {
    fn sampler<'a>(&'a self, timeline: &Timeline) -> Result<Box<dyn Sampler + 'a>, vol_mc::Error> {
        // The steps go on for a VIX window after the horizon, and the spot can be read there too.
        for (&time, &needs_vix) in timeline.times().iter().zip(timeline.needs_vix()) {
            if needs_vix || time > self.scheme.schedule.times[self.scheme.schedule.steps()] {
                self.check_time("fixing time", time)?;
            }
        }
        let vixes = rayon::scope(|_| self.vixes(timeline))?;
        Ok(Box::new(Paths::new(&self.scheme, self.surface.as_deref(), timeline, vixes)))
    }

    fn carries_vix(&self) -> bool {
        true
    }
}
