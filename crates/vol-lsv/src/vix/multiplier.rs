//! The factor on variance that a path takes on at a VIX expiry.

use vol_bs::VIX_TENOR;
use vol_mc::Lanes;

use super::features::{INDEX_KNOTS, Index, combine, vols};
use crate::clock::DAY;
use crate::schedule::Schedule;
use crate::state::Row32;
use crate::{Markets, VixExpiry};

pub(crate) const KNOTS: usize = INDEX_KNOTS.count;
/// An expiry sooner than this after a fitted one has too little of its window to itself.
const LEAST_GAP: f64 = 20.0 * DAY;
/// A multiplier stays on after its window if the next comes within this of its expiry.
const MOST_GAP: f64 = 40.0 * DAY;

/// The decisions in one search for a multiplier.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Course {
    pub trials: u32,
    /// A bit for each trial, set if it was the best so far.
    pub kept: u32,
}

/// The steps before which a multiplier's life changes.
///
/// It holds for the whole of its window, and the next one waits for that. So each smile depends on no later multiplier,
/// and they are fitted one after another.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Term {
    /// Which of the VIX expiries it is for.
    pub expiry: usize,
    /// At the expiry.
    pub fixed: usize,
    pub starts: usize,
    /// The end of the window.
    pub ends: usize,
    /// When it returns to 1, if no other takes over.
    pub lapses: Option<usize>,
    /// How its coarse and its fine search went, once known. A refit does the same, and so stays smooth.
    pub courses: Option<[Course; 2]>,
}

impl Term {
    /// One for each expiry in reach whose smile is to be fitted and can be.
    pub(crate) fn all(markets: &Markets, schedule: &Schedule) -> Vec<Self> {
        let mut chosen: Vec<(usize, f64)> = Vec::new();
        for (expiry, maturity) in markets.vix.iter().map(VixExpiry::maturity).enumerate() {
            if markets.vix[expiry].fit_smile && chosen.last().is_none_or(|last| maturity - last.1 >= LEAST_GAP) {
                chosen.push((expiry, maturity));
            }
        }
        let mut terms: Vec<Self> = Vec::new();
        for (order, &(expiry, maturity)) in chosen.iter().enumerate() {
            if expiry < markets.vix_in_reach().len() {
                let [fixed, ends] = [maturity, maturity + VIX_TENOR].map(|time| schedule.instant(time).step);
                let starts = terms.last().map_or(0, |earlier| earlier.ends).max(fixed);
                let is_followed = chosen.get(order + 1).is_some_and(|next| next.1 - maturity <= MOST_GAP);
                terms.push(Self { expiry, fixed, starts, ends, lapses: (!is_followed).then_some(ends), courses: None });
            }
        }
        terms
    }

    pub(crate) fn has_event(&self, step: usize) -> bool {
        step == self.fixed || step == self.starts || Some(step) == self.lapses
    }
}

#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Multiplier {
    pub term: Term,
    pub index: Index,
    /// Its log is a spline in the index, with these coefficients.
    pub logs: [f32; KNOTS],
}

impl Multiplier {
    #[inline(always)]
    pub(crate) fn root(&self, state: &[Row32]) -> Row32 {
        let mut splines = [Lanes::splat(0.0); KNOTS];
        INDEX_KNOTS.fill(&self.index.at(state), &Lanes::splat(1.0), &mut splines);
        vols(&combine(&splines, &self.logs))
    }
}
