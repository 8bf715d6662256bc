//! A fitted chain on another surface, as if its quotes had moved there and been fitted again.

use std::sync::Arc;

use rayon::prelude::*;
use vol_market::{Quote, Slice};
use vol_smile::{Smile, Surface, VarianceCurve, VariancePoint, variance_swap};

use super::{FittedChain, FittedSlice, surface};
use crate::error::Error;
use crate::piecewise::along;

/// An expiry nearer than this, in years, is gone.
pub(crate) const GONE: f64 = 1e-6;

/// What has been done to a chain since it was read, beside a change of its surface.
#[derive(Debug, Clone, Default)]
pub(super) struct Moves {
    /// In years.
    elapsed: f64,
    /// Each maturity from 0 with the log of its VIX future; none if the futures are the chain's.
    log_futures: Vec<(f64, f64)>,
}

/// `slice` with each quote as far from the smile `new`, in proportion, as it was from `old`.
fn requoted(slice: &Slice, old: &dyn Smile, new: &dyn Smile) -> Slice {
    let quote = |quote: &Quote| {
        let otm = slice.normalised(quote);
        let ratio = Some(new.otm_price(otm.k) / old.otm_price(otm.k)).filter(|ratio| ratio.is_normal()).unwrap_or(1.0);
        let price = |otm_price: f64| slice.quoted_price(quote, ratio * otm_price);
        Quote { bid: if quote.is_two_sided() { price(otm.bid) } else { 0.0 }, ask: price(otm.ask), ..*quote }
    };
    let mut moved = slice.clone();
    moved.quotes = slice.quotes.iter().map(quote).collect();
    moved
}

impl FittedChain {
    /// The forward to `maturity`, in years.
    pub(crate) fn forward(&self, maturity: f64) -> f64 {
        let moved = &self.moves.log_futures;
        if moved.is_empty() { self.chain.forward(maturity) } else { along(moved, maturity).exp() }
    }

    /// The years that it has been aged by.
    pub(crate) fn elapsed(&self) -> f64 {
        self.moves.elapsed
    }

    /// The chain on `surface`, whose today is `elapsed` years later. [`chain`](Self::chain) keeps the quotes as read.
    pub(crate) fn on_surface(&self, surface: Arc<dyn Surface>, elapsed: f64) -> Result<Self, Error> {
        let moved = |old: &FittedSlice| {
            let smile = surface.smile(old.slice.maturity - elapsed)?;
            let mut slice = requoted(&old.slice, &old.smile, &smile);
            slice.maturity -= elapsed;
            FittedSlice::new(&slice, smile, [0.0; 2])
        };
        let living = self.slices.par_iter().filter(|old| old.slice.maturity - elapsed > GONE);
        let slices = surface::in_order(living.map(moved))?;
        if slices.is_empty() {
            return Err(Error::Input("every option of the chain has expired by then; give later expiries too".into()));
        }
        let variance_curve = surface::curve(&slices, surface.clock(), |fitted| fitted.variance_swap.vol())?;
        Ok(self.made_of(surface, slices, variance_curve, elapsed))
    }

    fn made_of(
        &self,
        surface: Arc<dyn Surface>,
        slices: Vec<FittedSlice>,
        variance_curve: VarianceCurve,
        elapsed: f64,
    ) -> Self {
        Self {
            chain: self.chain.clone(),
            surface,
            slices,
            range: [variance_curve.clone(), variance_curve.clone()],
            variance_curve,
            options: self.options.clone(),
            notices: Default::default(),
            moves: Moves { elapsed: self.moves.elapsed + elapsed, ..self.moves.clone() },
        }
    }

    /// The same far sooner, for models that read only the surface. It has no slices, and its variance swaps are taken
    /// only if [asked for](Self::current_variance_curve).
    pub(crate) fn with_surface_alone(&self, surface: Arc<dyn Surface>, elapsed: f64) -> Self {
        self.made_of(surface, Vec::new(), self.variance_curve(), elapsed)
    }

    /// The [`variance_curve`](Self::variance_curve) of its surface, however that was moved.
    pub(crate) fn current_variance_curve(&self) -> Result<VarianceCurve, Error> {
        if self.slices.is_empty() { self.variance_curve_on(&self.surface) } else { Ok(self.variance_curve()) }
    }

    /// What [`variance_curve`](Self::variance_curve) would be on `surface`.
    pub(crate) fn variance_curve_on(&self, surface: &Arc<dyn Surface>) -> Result<VarianceCurve, Error> {
        let point = |&VariancePoint { maturity, .. }: &VariancePoint| {
            Ok(VariancePoint { maturity, vol: variance_swap(&surface.smile(maturity)?)?.vol() })
        };
        let points = surface::in_order(self.variance_curve.points().par_iter().map(point))?;
        Ok(VarianceCurve::repaired(points)?.on_clock(surface.clock()))
    }

    /// A VIX chain with the `future` of each maturity. The strikes move with it, so the smiles keep their moneyness.
    pub(crate) fn with_futures(&self, future: impl Fn(f64) -> f64) -> Self {
        let mut moved = self.clone();
        moved.moves.log_futures = vec![(0.0, future(0.0).ln())];
        for FittedSlice { slice, .. } in &mut moved.slices {
            let ratio = future(slice.maturity) / slice.forward;
            slice.quotes.iter_mut().for_each(|quote| quote.strike *= ratio);
            slice.forward *= ratio;
            moved.moves.log_futures.push((slice.maturity, slice.forward.ln()));
        }
        moved
    }
}
