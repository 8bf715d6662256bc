//! What to compute of a book's risk.

use vol_math::check;
use vol_mc::Settings;

use crate::fault::Result;
use crate::stress::{Sticky, Stress};

/// The most spots, and the most vols, of a ladder.
const MOST_RUNGS: usize = 41;
const MOST_LEGS: usize = 40;

/// What [`Book::risk`](crate::Book::risk) computes, and how.
#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(default))]
#[non_exhaustive]
pub struct RiskRequest {
    /// For the prices. Each moved market gets a sixteenth of their paths, and at least 16,384 if they have as many.
    pub settings: Settings,
    /// The ladder's returns of the spot, at most 41: -0.1 is a fall of 10%. With none there is no ladder.
    pub spots: Vec<f64>,
    /// The ladder's additions to every implied vol, at most 41: 0.05 is five points.
    pub vols: Vec<f64>,
    /// How the ladder's smiles meet the spot's move.
    pub sticky: Sticky,
    /// Whether the sticky deltas and gammas, the ladder and the stresses take a trade that starts today as struck at
    /// today's spot, so that it sees their move as a return. Otherwise it is struck at the moved spot, as its price there
    /// would have it. The model's delta and gamma, theta and a hedge are for the coming day, and always take it as struck.
    pub struck: bool,
    /// The most options and futures of a hedge, up to 40; `None` for no hedge.
    pub hedge_legs: Option<usize>,
}

impl Default for RiskRequest {
    fn default() -> Self {
        Self {
            settings: Settings::default(),
            spots: vec![-0.2, -0.1, -0.05, 0.0, 0.05, 0.1, 0.2],
            vols: vec![-0.05, 0.0, 0.05, 0.1, 0.2],
            sticky: Sticky::default(),
            struck: false,
            hedge_legs: None,
        }
    }
}

impl RiskRequest {
    pub(super) fn check(&self) -> Result<()> {
        check::within("number of spots in the ladder", self.spots.len() as f64, 0.0..=MOST_RUNGS as f64)?;
        check::within("number of vols in the ladder", self.vols.len() as f64, 0.0..=MOST_RUNGS as f64)?;
        check::within("number of legs of the hedge", self.hedge_legs.unwrap_or(0) as f64, 0.0..=MOST_LEGS as f64)?;
        let spots = self.spots.iter().map(|&spot| Stress::new("", spot, 0.0));
        let mut rungs = spots.chain(self.vols.iter().map(|&vol| Stress::new("", 0.0, vol)));
        rungs.try_for_each(|rung| rung.check().map_err(|fault| fault.at("the ladder")))
    }
}
