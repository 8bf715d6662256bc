//! A shock to the whole market.

use vol_math::check;

use crate::fault::Result;

/// What keeps its implied vol when the spot moves.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum Sticky {
    /// Each share of the forward: the smile moves with the spot.
    #[default]
    Moneyness,
    /// Each strike: the smile stays where it is.
    Strike,
}

/// An instant shock to the spot, the smiles, the VIX and rates together. The default moves nothing.
///
/// VIX futures move with the index's forward variance over their 30 days, and a trade that has begun sees the spot's
/// move as a return. [`Book::risk`](crate::Book::risk) values it, and refuses a shock outside its range.
///
/// ```
/// use volvol::desk::Stress;
///
/// // The spot falls by a fifth, and vols rise by 25 points at a month and by 8 at two years.
/// let mut crash = Stress::new("crash", -0.2, 0.0);
/// crash.vol = vec![(1.0 / 12.0, 0.25), (2.0, 0.08)];
/// volvol::Book::new(volvol::Market::default()).push_stress(crash);
/// ```
#[derive(Debug, Clone, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(default))]
#[non_exhaustive]
pub struct Stress {
    /// Names it in results.
    pub name: String,
    /// The spot's return, from -0.9 to 3: -0.1 is a fall of 10%.
    pub spot: f64,
    /// Pairs of maturity in years and what is added to its implied vols, from -1 to 1: 0.05 is five points. It is linear
    /// between them and flat outside, so one pair is a parallel move. No vol falls by more than three quarters.
    pub vol: Vec<(f64, f64)>,
    /// Added to the vols one deviation under each forward, and taken off those one over it; from -0.2 to 0.2.
    pub skew: f64,
    /// Index points that are added to every VIX future, beyond its move with the index's vols; from -100 to 100.
    pub vix: f64,
    /// Added to the VIX's implied vols, from -2 to 2: 0.2 is twenty points.
    pub vix_vol: f64,
    /// Added to every zero rate, from -0.2 to 0.2: 0.01 is one percent.
    pub rate: f64,
    /// How the smiles meet the spot's move, before `vol` and `skew` are added.
    pub sticky: Sticky,
}

impl Stress {
    /// The return `spot`, with `vol` added to every implied vol. Both are fractions.
    pub fn new(name: impl Into<String>, spot: f64, vol: f64) -> Self {
        Self { name: name.into(), spot, vol: vec![(1.0, vol)], ..Self::default() }
    }

    pub(crate) fn check(&self) -> Result<()> {
        let within = |name: &'static str, value: f64, [low, high]: [f64; 2], example: &str| {
            let allowed = format_args!("from {low} to {high} (write {example})");
            check::require(name, value, (low..=high).contains(&value), allowed)
        };
        within("spot", self.spot, [-0.9, 3.0], "-0.1 for a fall of 10%")?;
        let mut before = -1.0;
        for &(maturity, shift) in &self.vol {
            let maturity = check::time("maturity of vol", maturity)?;
            before = check::require("maturity of vol", maturity, maturity > before, "after the one before")?;
            within("vol", shift, [-1.0, 1.0], "0.05 for five points")?;
        }
        within("skew", self.skew, [-0.2, 0.2], "0.01 for one point")?;
        within("vix", self.vix, [-100.0, 100.0], "5 for five index points")?;
        within("vix_vol", self.vix_vol, [-2.0, 2.0], "0.2 for twenty points")?;
        within("rate", self.rate, [-0.2, 0.2], "0.01 for one percent")?;
        Ok(())
    }
}
