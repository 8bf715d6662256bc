#![doc = include_str!("../README.md")]

mod calibrate;
mod error;
mod fitted;
mod hedge;
mod history;
mod sample;
mod surface_sheet;
mod term_sheet;

pub use calibrate::{HestonCalibration, HestonExpiry, SmileSummary};
pub use error::Error;
pub use fitted::{FittedChain, FittedQuote, FittedSlice, SurfaceKind};
pub use hedge::{Hedge, HedgeLeg, HedgedSwap};
pub use history::{History, HistorySettings, SeriesHistory, SeriesKind};
pub use sample::{sample_chain, sample_chain_csv};
pub use surface_sheet::{SurfaceExpiry, SurfaceQuote, SurfaceSheet};
pub use term_sheet::{ByMethod, ExpiryTerms, TermSheet};
pub use vol_bs as bs;
pub use vol_fwdvar as fwdvar;
pub use vol_heston as heston;
pub use vol_market as market;
pub use vol_mc as mc;
pub use vol_products as products;
pub use vol_qv as qv;
pub use vol_smile as smile;
