//! What a model that is fitted to the index and the VIX at once says of itself.

use vol_mc::Statistic;

/// A fit to both markets, and how the model makes them move. All is measured on draws that the fit has not seen.
#[derive(Debug, Clone, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct JointFit {
    /// The index's smiles at a few maturities.
    pub index_smiles: Vec<SmileFit>,
    /// The smiles of the monthly VIX expiries.
    pub vix_smiles: Vec<SmileFit>,
    /// Each VIX expiry, with its basis.
    pub vix: Vec<VixBasis>,
    /// The dynamics by maturity.
    pub behaviour: Vec<Behaviour>,
}

/// The market's smile and the model's, at one maturity.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct SmileFit {
    /// In years.
    pub maturity: f64,
    /// In order of strike.
    pub points: Vec<SmilePoint>,
}

/// Implied vols at one strike.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct SmilePoint {
    /// Over the forward.
    pub strike: f64,
    /// That of the fitted surface.
    pub market: f64,
    /// The model's.
    pub model: f64,
    /// That of the bid, where the strike is a quoted one.
    pub bid: Option<f64>,
    /// That of the ask.
    pub ask: Option<f64>,
}

/// The fit to one VIX expiry.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct VixBasis {
    /// In years.
    pub maturity: f64,
    /// The future, in index points.
    pub future: f64,
    /// The listed VIX over the model's own: 1 where the two markets agree on forward variance.
    pub basis: f64,
    /// Whether the smile was fitted as well as the future.
    pub smile_fitted: bool,
    /// The root mean square miss in the VIX's implied vol, from 75% to 300% of the future.
    pub rms_miss: f64,
    /// The two-sided quotes among those strikes.
    pub quotes: usize,
    /// How many of them the model prices inside the bid-ask.
    pub inside: usize,
}

/// What the quotes leave open, at one maturity.
#[derive(Debug, Clone, Copy, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Behaviour {
    /// In years.
    pub maturity: f64,
    /// The move of the at-the-money vol with the log return, over the skew: 0 with vols fixed by moneyness, 1 with vols
    /// fixed by strike. `None` with next to no skew.
    pub skew_stickiness: Option<Statistic>,
    /// The 95-105 skew of 30-day options that start at the maturity.
    pub forward_skew: Statistic,
    /// The annualised vol of the realised vol to the maturity.
    pub vol_of_vol: Statistic,
}
