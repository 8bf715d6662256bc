#![doc = include_str!("../README.md")]

mod bessel;
mod bounds;
mod envelope;
mod error;
mod estimate;
mod exponential;
mod heston_law;
mod inversion;
mod jumps;
mod law;
mod local_vol;
mod lognormal;
mod mollified;
mod vix;
mod vol_swap;

pub use bounds::{Bound, BoundHedge, PriceRange, VarianceBounds, VarianceClaim, VixBounds};
pub use envelope::{Decay, Envelope, EnvelopeFit, TermPoint};
pub use error::Error;
pub use estimate::{Series, SkewObservation, estimate_beta};
pub use exponential::ExponentialClaim;
pub use inversion::{Atom, FrizSettings, Inversion, InvertedLaw, Regularisation};
pub use jumps::{MertonJumps, compound_poisson_variance, jump_correction};
pub use law::{Seasoned, VarianceLaw};
pub use local_vol::LocalVol;
pub use lognormal::{BidAsk, LognormalLaw};
pub use mollified::MollifiedCall;
pub use vix::{ForwardVix, ForwardVixParameters, LognormalVix};
pub use vol_bs::{OptionKind, VariancePoint};
pub use vol_heston as heston;
pub use vol_heston::Seasoning;
pub use vol_math::ParameterError;
pub use vol_math::notice::Notice;
pub use vol_mc as mc;
pub use vol_mc::Statistic;
pub use vol_smile::{FlatSmile, FnSmile, InterpolatedSmile, Portfolio, Position, Smile, SmilePoint, Surface};
pub use vol_swap::{SyntheticVolSwap, VolSwapMethod, zero_vanna_strike};
