//! A market after a move, built up one change at a time.

use std::sync::Arc;

use vol_bs::{Clock, VIX_TENOR};

use super::shapes::skew;
use super::surfaces::{self, SharedSurface};
use crate::fault::{Fault, Result};
use crate::fitted::FittedChain;
use crate::market_data::{Market, MovedCurves};
use crate::models::family::Refit;
use crate::models::shifts::through;
use crate::piecewise::along;
use crate::stress::{Sticky, Stress};

/// No move takes a VIX future under this, in index points.
const LEAST_FUTURE: f64 = 1.0;

/// From a maturity and its VIX future, the moved future.
type FutureMove = Arc<dyn Fn(f64, f64) -> f64 + Send + Sync>;

/// The spot itself never moves here: contracts move against it.
#[derive(Clone)]
pub(super) struct Moved {
    pub(super) market: Market,
    /// The index's chain, as in the market.
    pub(super) chain: Arc<FittedChain>,
    /// What has been done to the VIX's futures, for trades that quote their own.
    pub(super) futures: Option<FutureMove>,
    pub(super) refit: Refit,
    /// Whether a move must reach the index's quotes and variance swaps as well as its surface, which takes far longer.
    pub(super) reads_quotes: bool,
    /// Whether the VIX's futures must follow the index. No model of the index depends on their level.
    pub(super) reads_futures: bool,
}

impl Moved {
    /// `market` as it is.
    pub(super) fn new(market: &Market) -> Result<Self> {
        let chain = market.chain.clone().ok_or_else(|| {
            Fault::input("no_chain", "this follows the quotes of an option chain, and there is none")
                .then("; give {chain FILE} or {sample}, or take the model's own Greeks from price with {greeks}")
        })?;
        Ok(Self {
            market: market.clone(),
            chain,
            futures: None,
            refit: Refit::Kept,
            reads_quotes: true,
            reads_futures: true,
        })
    }

    pub(super) fn surface(&self) -> SharedSurface {
        self.chain.surface()
    }

    /// With the index's surface changed. The VIX's quotes stay.
    pub(super) fn with_surface(&self, surface: SharedSurface) -> Result<Self> {
        self.with_later_surface(surface, 0.0)
    }

    fn with_later_surface(&self, surface: SharedSurface, elapsed: f64) -> Result<Self> {
        let chain = Arc::new(if self.reads_quotes {
            self.chain.on_surface(surface, elapsed)?
        } else {
            self.chain.with_surface_alone(surface, elapsed)
        });
        let mut market = Market { chain: Some(chain.clone()), ..self.market.clone() };
        // Variance swaps that were typed beside the chain move as its own do.
        if let Some(typed) = self.market.curve.as_ref().filter(|_| self.reads_quotes) {
            let (before, after) = (self.chain.variance_curve(), chain.variance_curve());
            let vol = |time: f64| typed.vol(time + elapsed) * after.vol(time) / before.vol(time + elapsed);
            let typed_times = typed.points().iter().map(|point| point.maturity - elapsed);
            let times = typed_times.chain(after.points().iter().map(|point| point.maturity));
            market.curve = Some(through(times, vol)?.on_clock(typed.clock().after(elapsed)));
        }
        Ok(Self { market, chain, futures: self.futures.clone(), refit: Refit::SameDraws, ..*self })
    }

    /// With `change` applied to the VIX's smiles, if there are any.
    pub(super) fn with_vix_surface(&self, change: impl FnOnce(&SharedSurface) -> SharedSurface) -> Result<Self> {
        let moved = self.market.vix_chain.as_ref().map(|chain| chain.on_surface(change(&chain.surface()), 0.0));
        Ok(self.with_vix_chain(moved.transpose()?.map(Arc::new)))
    }

    pub(super) fn with_vix_chain(&self, vix_chain: Option<Arc<FittedChain>>) -> Self {
        Self { market: Market { vix_chain, ..self.market.clone() }, refit: Refit::SameDraws, ..self.clone() }
    }

    /// With each VIX future changed. Its smile keeps its moneyness.
    pub(super) fn with_futures(&self, change: impl Fn(f64, f64) -> f64 + Send + Sync + 'static) -> Self {
        let change = move |maturity, future| change(maturity, future).max(LEAST_FUTURE);
        let moved = |chain: &Arc<FittedChain>| chain.with_futures(|maturity| change(maturity, chain.forward(maturity)));
        let vix_chain = self.market.vix_chain.as_ref().map(moved).map(Arc::new);
        let earlier = self.futures.clone();
        let both =
            move |maturity, future| change(maturity, earlier.as_ref().map_or(future, |first| first(maturity, future)));
        Self { futures: Some(Arc::new(both)), ..self.with_vix_chain(vix_chain) }
    }

    /// With each VIX future moved as the forward vol over its 30 days does from the index of `before` to that of `after`.
    pub(super) fn with_futures_following(&self, before: &Self, after: &Self) -> Result<Self> {
        if !self.reads_futures {
            return Ok(self.clone());
        }
        let curves = [before.chain.current_variance_curve()?, before.chain.variance_curve_on(&after.surface())?];
        Ok(self.with_futures(move |maturity, future| {
            let [before, after] =
                curves.each_ref().map(|curve| curve.forward_variance(maturity..=maturity + VIX_TENOR));
            future * (after / before).sqrt()
        }))
    }

    /// With the logs of the discount factor and of the forward to each maturity changed by these functions of it.
    pub(super) fn with_curves(
        &self,
        discount: impl Fn(&Market, f64) -> f64 + Send + Sync + 'static,
        carry: impl Fn(&Market, f64) -> f64 + Send + Sync + 'static,
    ) -> Self {
        let (first, second) = (self.market.clone(), self.market.clone());
        let moved_curves = Some(MovedCurves {
            discount: Arc::new(move |time| first.discount(time) * discount(&first, time).exp()),
            carry: Arc::new(move |time| second.carry(time) + carry(&second, time)),
        });
        Self { market: Market { moved_curves, ..self.market.clone() }, ..self.clone() }
    }

    /// With the discount factors and the carry of `other`.
    pub(super) fn with_curves_of(&self, other: &Market) -> Self {
        let (first, second) = (other.clone(), other.clone());
        self.with_curves(
            move |own, time| (first.discount(time) / own.discount(time)).ln(),
            move |own, time| second.carry(time) - own.carry(time),
        )
    }

    /// With `rate` added to zero rates and `dividend` to yields. Each strike keeps its vol.
    pub(super) fn with_rates(&self, rate: f64, dividend: f64) -> Result<Self> {
        let growth = rate - dividend;
        let moved = self.with_curves(move |_, time| -rate * time, move |_, time| growth * time);
        moved.with_surface(surfaces::by_strike(&self.surface(), move |time| growth * time))
    }

    fn clock(&self) -> Clock {
        self.surface().clock()
    }

    /// The market `years` later if nothing moves: the spot, each VIX future, forward rates, and the vol of each
    /// expiry and strike in trading time.
    pub(super) fn aged(&self, years: f64) -> Result<Self> {
        if years == 0.0 {
            return Ok(self.clone());
        }
        let lost = self.market.carry(years);
        let surface = surfaces::aged(&surfaces::by_strike(&self.surface(), move |_| -lost), self.clock(), years);
        let vix_chain = |chain: &Arc<FittedChain>| -> Result<Arc<FittedChain>> {
            let later = chain.on_surface(surfaces::aged(&chain.surface(), self.clock(), years), years)?;
            Ok(Arc::new(later.with_futures(|maturity| chain.forward(maturity + years))))
        };
        let later = self.with_curves(
            move |own, time| (own.discount(time + years) / (own.discount(years) * own.discount(time))).ln(),
            move |own, time| own.carry(time + years) - lost - own.carry(time),
        );
        let later = later.with_vix_chain(self.market.vix_chain.as_ref().map(vix_chain).transpose()?);
        later.with_later_surface(surface, years)
    }

    /// The share `rest` of the way to [`aged`](Self::aged), but still on today's time: the spell up to `until` loses
    /// its variance, its interest and its carry, and no fixing moves.
    pub(super) fn resting(&self, until: f64, rest: f64) -> Result<Self> {
        let lost = move |market: &Market, time: f64| -rest * market.carry(time.min(until));
        let market = self.market.clone();
        let surface = surfaces::by_strike(&self.surface(), move |time| lost(&market, time));
        let quiet = self
            .with_curves(move |own, time| -rest * own.discount(time.min(until)).ln(), lost)
            .with_surface(surfaces::resting(&surface, self.clock(), until, rest))?
            .with_vix_surface(|vix| surfaces::resting(vix, self.clock(), until, rest))?;
        Ok(Self { refit: Refit::Resting { until, rest }, ..quiet })
    }

    /// After `stress`, but for the spot's own move.
    pub(super) fn stressed(&self, stress: &Stress) -> Result<Self> {
        let Stress { spot, skew: steepening, vix, vix_vol, rate, .. } = *stress;
        let moved = if rate == 0.0 { self.clone() } else { self.with_rates(rate, 0.0)? };
        let surface = match stress.sticky {
            Sticky::Moneyness => moved.surface(),
            Sticky::Strike => surfaces::by_strike(&moved.surface(), move |_| spot.ln_1p()),
        };
        let levels = stress.vol.clone();
        let surface = surfaces::shifted(&surface, move |smile| {
            let level = along(&levels, smile.maturity());
            (level != 0.0 || steepening != 0.0).then_some(move |z| level + steepening * skew(z))
        });
        let moved = moved.with_surface(surface)?;
        let moved = moved.with_futures_following(self, &moved)?.with_futures(move |_, future| future + vix);
        moved.with_vix_surface(|surface| surfaces::tilted(surface, vec![(0.0, vix_vol)], |_| 1.0))
    }
}
