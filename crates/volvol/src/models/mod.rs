//! The table of models. Each lives in a file or a folder of its own, as a [`Family`] and an
//! [`Engine`](engine::Engine).

pub(crate) mod bates;
pub(crate) mod bergomi;
pub(crate) mod black_scholes;
pub(crate) mod custom;
pub(crate) mod heston;
pub(crate) mod inversion;
pub(crate) mod local_stochastic;
pub(crate) mod local_vol;
pub(crate) mod lognormal;
pub(crate) mod replication;
pub(crate) mod rough_bergomi;

pub(crate) mod against_chain;
pub(crate) mod engine;
pub(crate) mod family;
pub(crate) mod joint;
mod listed;
pub(crate) mod report;
pub(crate) mod shifts;
pub(crate) mod strips;
pub(crate) mod vix_expiries;

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use self::family::{Family, Labels};
use crate::error::Error;
use crate::fault::Result;
use crate::keys::dates::Dates;
use crate::keys::fields::Fields;
use crate::keys::words::choose;

/// One row of the table.
pub(crate) struct Entry {
    pub(crate) labels: Labels,
    reprices_vix: bool,
    pub(crate) read: fn(&Fields<'_>, &Dates<'_>) -> Result<Arc<dyn Family>>,
    pub(crate) with_no_keys: fn() -> Arc<dyn Family>,
}

fn entry<F: Family + Default>() -> Entry {
    Entry {
        labels: F::labels(),
        reprices_vix: F::reprices_vix(),
        read: |fields, dates| Ok(Arc::new(F::read(fields, dates)?)),
        with_no_keys: || Arc::new(F::default()),
    }
}

macro_rules! models {
    ($($(#[$doc:meta])* $kind:ident => $family:ty,)*) => {
        /// A family of models. Its name in files and flags is the variant's, in snake case.
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
        #[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize), serde(rename_all = "snake_case"))]
        #[non_exhaustive]
        pub enum ModelKind {
            $($(#[$doc])* $kind,)*
            /// A user's own paths: see [`Model::custom`](crate::Model::custom). No file can name it.
            Custom = 255,
        }

        impl ModelKind {
            /// Every kind that a file can name.
            pub const ALL: &[Self] = &[$(Self::$kind),*];

            pub(crate) fn entry(self) -> Entry {
                match self {
                    $(Self::$kind => entry::<$family>(),)*
                    Self::Custom => entry::<custom::CustomKeys>(),
                }
            }
        }
    };
}

// A new row goes last, since the order is that of released output.
models! {
    /// Deterministic vol.
    BlackScholes => black_scholes::BlackScholesKeys,
    /// Dupire's local vol.
    LocalVol => local_vol::LocalVolKeys,
    /// Heston's stochastic variance.
    Heston => heston::HestonKeys,
    /// Bergomi's forward variances.
    Bergomi => bergomi::BergomiKeys,
    /// A lognormal law of realised variance, or of the VIX.
    Lognormal => lognormal::LognormalKeys,
    /// The law of realised variance inverted from the smile.
    Inversion => inversion::InversionKeys,
    /// No model: what listed options replicate.
    Replication => replication::ReplicationKeys,
    /// Stochastic vol, corrected so that it reprices the index's surface and the VIX's smiles.
    LocalStochastic => local_stochastic::LocalStochasticKeys,
    /// Lognormal variance whose kernel is a power of time.
    RoughBergomi => rough_bergomi::RoughKeys,
    /// Heston's model with lognormal jumps in the spot.
    Bates => bates::BatesKeys,
}

impl ModelKind {
    /// The name in files and flags.
    pub fn name(self) -> &'static str {
        self.entry().labels.name
    }

    /// The name in prose, such as `Black-Scholes`.
    pub fn title(self) -> &'static str {
        self.entry().labels.title
    }

    /// A name of at most eight characters, for a chart.
    #[doc(hidden)]
    pub fn short_title(self) -> &'static str {
        self.entry().labels.short
    }

    /// Whether its calibration reads a market's VIX chain and vols of vol.
    #[doc(hidden)]
    pub fn fits_vol_of_vol(self) -> bool {
        self.entry().labels.fits_vol_of_vol
    }

    /// Whether it gives back the prices of a VIX chain.
    #[doc(hidden)]
    pub fn reprices_vix(self) -> bool {
        self.entry().reprices_vix
    }

    /// Each kind that a file can name, with that name.
    pub(crate) fn choices() -> Vec<(&'static str, Self)> {
        Self::ALL.iter().map(|&kind| (kind.name(), kind)).collect()
    }
}

impl fmt::Display for ModelKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl FromStr for ModelKind {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        Ok(choose("model", name, &Self::choices())?)
    }
}
