//! The sensitivities of a trade or a book to market quotes.

use std::collections::BTreeMap;

use vol_mc::Estimate;

use super::shapes::DEVIATIONS;

/// A figure in the spot, under three rules for what the vols do meanwhile.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct BySmileRule {
    /// Each strike keeps its vol, and the VIX's quotes stay.
    pub sticky_strike: f64,
    /// Each share of the forward keeps its vol, and the VIX's quotes stay.
    pub sticky_moneyness: f64,
    /// The smiles and the VIX's futures move as the book's model expects them to, given the coming day's return. A
    /// trade that starts today is already struck; under the other two rules it is struck at the moved spot, unless
    /// the request says that it is [`struck`](super::RiskRequest::struck).
    pub model: f64,
}

/// Derivatives in the market's quotes, with each model fitted again. Those of different trades can be added.
///
/// Each moves only the quotes that it names. A point is 0.01 of vol, or 1 of the VIX.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Sensitivities {
    /// In units of the underlying.
    pub delta: BySmileRule,
    /// The change in that for a rise of 1 in the spot.
    pub gamma: BySmileRule,
    /// Money for a point on every implied vol of the index.
    pub vega: f64,
    /// Money for a point on every VIX future, with the VIX's smiles fixed by moneyness.
    pub vix_delta: f64,
    /// The `vega` when each VIX future follows the index's forward variance. In this a VIX hedge nets.
    pub joint_vega: f64,
    /// The part of `vega` from strikes beyond the last quotes, which no listed option hedges.
    pub wing_vega: f64,
    /// Money for a point more at one deviation under each forward, and a point less at one over it.
    pub skew: f64,
    /// Money for a point on every implied vol of the VIX.
    pub vix_vega: f64,
    /// Money for a basis point on every zero rate. Forwards move, and each strike keeps its vol.
    pub rate: f64,
    /// The same for the dividend yield.
    pub dividend: f64,
    /// Money from now to the next business day's close if nothing moves, cash paid included.
    pub theta: f64,
    /// `vega` by [expiry](super::BookRisk::expiries).
    pub vega_by_expiry: Vec<f64>,
    /// Each of those by [strike](super::BookRisk::deviations).
    pub vega_map: Vec<Vec<f64>>,
    /// `vix_delta` by [future](super::BookRisk::vix_futures).
    pub vix_delta_by_expiry: Vec<f64>,
}

/// Sensitivities with their errors.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Risk {
    /// The figures.
    #[cfg_attr(feature = "serde", serde(flatten))]
    pub value: Sensitivities,
    /// The standard error of each, from the paths and from the particles of a fit; zero if nothing is simulated.
    pub std_error: Sensitivities,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Rule {
    Strike,
    Moneyness,
    Model,
}

/// One number of [`Sensitivities`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Line {
    Delta(Rule),
    Gamma(Rule),
    Vega,
    VixDelta,
    JointVega,
    WingVega,
    Skew,
    VixVega,
    Rate,
    Dividend,
    Theta,
    Expiry(usize),
    Cell(usize, usize),
    VixFuture(usize),
}

/// The sensitivities of one holding; those left out are zero.
pub(super) type Lines = BTreeMap<Line, Estimate>;

impl Sensitivities {
    pub(super) fn new(expiries: usize, futures: usize, figure: impl Fn(Line) -> f64) -> Self {
        let by_rule = |line: fn(Rule) -> Line| BySmileRule {
            sticky_strike: figure(line(Rule::Strike)),
            sticky_moneyness: figure(line(Rule::Moneyness)),
            model: figure(line(Rule::Model)),
        };
        let cells = |row| (0..DEVIATIONS.len()).map(|column| figure(Line::Cell(row, column))).collect();
        Self {
            delta: by_rule(Line::Delta),
            gamma: by_rule(Line::Gamma),
            vega: figure(Line::Vega),
            vix_delta: figure(Line::VixDelta),
            joint_vega: figure(Line::JointVega),
            wing_vega: figure(Line::WingVega),
            skew: figure(Line::Skew),
            vix_vega: figure(Line::VixVega),
            rate: figure(Line::Rate),
            dividend: figure(Line::Dividend),
            theta: figure(Line::Theta),
            vega_by_expiry: (0..expiries).map(Line::Expiry).map(&figure).collect(),
            vega_map: (0..expiries).map(cells).collect(),
            vix_delta_by_expiry: (0..futures).map(Line::VixFuture).map(&figure).collect(),
        }
    }
}
