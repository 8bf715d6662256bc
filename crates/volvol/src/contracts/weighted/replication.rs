//! What a surface's options say of the returns that a gamma or a corridor swap has still to fix.

use vol_bs::OptionKind;
use vol_mc::Payoff;
use vol_products::{WeightedPayoff, Weighting};
use vol_smile::Smile;

use crate::curves::Curves;
use crate::fault::Result;
use crate::models::strips::Strips;

/// Carry moves a weight that is fixed in spot, so the strips are taken over this many stretches of time.
const STRETCHES: u32 = 24;
/// The most smiles that stand for a schedule's fixings.
const MOST_SMILES: usize = 64;
/// Half the width of the put spread that gives a probability, in log strike.
const HALF_SPREAD: f64 = 1e-4;
/// An option that is worth under this share of its strike adds nothing to a strip.
const WORTHLESS: f64 = 1e-16;

/// Levels of the spot are over today's.
#[derive(Clone, Copy)]
pub(super) enum Weight {
    Gamma {
        initial: f64,
    },
    /// The logs of the barriers.
    Corridor([f64; 2]),
}

impl Weight {
    pub(super) fn new(weighting: Weighting, initial: f64, spot: f64) -> Self {
        let Weighting::Corridor { low, high, .. } = weighting else { return Self::Gamma { initial: initial / spot } };
        Self::Corridor([low.unwrap_or(0.0), high.unwrap_or(f64::INFINITY)].map(|barrier| (barrier / spot).ln()))
    }
}

/// A swap with at least one return to come.
pub(super) struct Replication<'a> {
    pub(super) payoff: &'a WeightedPayoff,
    pub(super) weight: Weight,
    pub(super) strips: &'a Strips,
    pub(super) curves: &'a Curves<'a>,
}

/// The probability that the log of spot over forward is under `k`.
fn below(smile: &dyn Smile, k: f64) -> f64 {
    if !k.is_finite() {
        return f64::from(k > 0.0);
    }
    let [down, up] = [k - HALF_SPREAD, k + HALF_SPREAD];
    (smile.price(OptionKind::Put, up) - smile.price(OptionKind::Put, down)) / (up.exp() - down.exp())
}

/// The annualised variance between two logs of strike over forward.
fn corridor_strip(smile: &dyn Smile, [low, high]: [f64; 2]) -> Result<f64, vol_smile::Error> {
    let nearest = low.max(0.0).min(high);
    // A quadrature would spend long on the digits of next to nothing.
    if smile.otm_price(nearest) * (-nearest).exp() < WORTHLESS {
        return Ok(0.0);
    }
    Ok(vol_smile::corridor_swap(smile, low..=high)?.variance)
}

impl Replication<'_> {
    /// The fixings of the returns whose weights no close has settled.
    fn open_fixings(&self) -> &[f64] {
        &self.payoff.fixings()[usize::from(self.payoff.next_return_counts().is_some())..]
    }

    /// The start, the middle and the end of each stretch, which are shortest where smiles change fastest.
    fn stretches(&self) -> impl Iterator<Item = [f64; 3]> {
        let fixings = self.open_fixings();
        let (start, life) = (fixings[0], fixings[fixings.len() - 1] - fixings[0]);
        let end = move |index: u32| start + life * (f64::from(index) / f64::from(STRETCHES)).powf(1.5);
        let count = if life > 0.0 { STRETCHES } else { 0 };
        (0..count).map(move |index| [end(index), 0.5 * (end(index) + end(index + 1)), end(index + 1)])
    }

    /// The mean of the weighted variance to come, not annualised.
    pub(super) fn variance(&self) -> Result<f64> {
        let stretch = |[start, middle, end]: [f64; 3]| {
            let carry = self.curves.carry(middle);
            let strip = |smile: &dyn Smile| match self.weight {
                Weight::Corridor(barriers) => corridor_strip(smile, barriers.map(|barrier| barrier - carry)),
                Weight::Gamma { initial } => Ok(carry.exp() / initial * vol_smile::gamma_swap(smile)?.variance),
            };
            Ok(self.strips.on_own_smile(end, strip)? - self.strips.on_own_smile(start, strip)?)
        };
        let plain = |smile: &dyn Smile| Ok(vol_smile::variance_swap(smile)?.variance);
        let counts = self.payoff.next_return_counts() == Some(true);
        let settled = if counts { self.strips.on_own_smile(self.open_fixings()[0], plain)? } else { 0.0 };
        let fixings = self.payoff.fixings();
        let scale = self.strips.over_own_smiles(fixings[0]..=fixings[fixings.len() - 1])?;
        Ok(scale * (settled + self.stretches().map(stretch).sum::<Result<f64>>()?))
    }

    /// The mean share of the returns to come that count, with the spot watched at all times, as the strips watch it.
    pub(super) fn share_inside(&self) -> Result<f64> {
        self.share_over(self.stretches().map(|[start, middle, end]| (middle, end - start)).collect())
    }

    /// The same with the spot watched at the fixings.
    pub(super) fn share_inside_at_fixings(&self) -> Result<f64> {
        let fixings = self.open_fixings();
        let starts = &fixings[..fixings.len() - 1];
        let stand_in = |run: &[f64]| (run.iter().sum::<f64>() / run.len() as f64, run.len() as f64);
        self.share_over(starts.chunks(starts.len().div_ceil(MOST_SMILES).max(1)).map(stand_in).collect())
    }

    /// `times`, each with a weight, stand for the open fixings.
    fn share_over(&self, times: Vec<(f64, f64)>) -> Result<f64> {
        let Weight::Corridor([low, high]) = self.weight else { return Ok(1.0) };
        let total: f64 = times.iter().map(|time| time.1).sum();
        let part = |&(time, weight): &(f64, f64)| {
            let (smile, carry) = (self.strips.surface().smile(time)?, self.curves.carry(time));
            Ok(weight / total * (below(&smile, high - carry) - below(&smile, low - carry)))
        };
        let open = times.iter().map(part).sum::<Result<f64>>()?;
        let settled = f64::from(self.payoff.next_return_counts() == Some(true));
        let [open_returns, returns] =
            [self.open_fixings(), self.payoff.fixings()].map(|times| (times.len() - 1) as f64);
        Ok((settled + open_returns * open) / returns)
    }
}
