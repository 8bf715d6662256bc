#![doc = include_str!("../README.md")]

mod appraisal;
mod book;
mod calibrate;
mod error;
mod fitted;
mod hedge;
mod history;
mod market_data;
mod model;
mod pricing;
mod profile;
mod risk;
mod sample;
mod surface_sheet;
mod term_sheet;
mod trade;
mod trade_file;
mod valuation;

pub use book::{Book, MAX_TRADES, Partial, Request};
pub use calibrate::{
    Calibration, Fit, HestonCalibration, HestonExpiry, Parameter, ParameterValue, SmileSummary, Source,
};
pub use error::Error;
pub use fitted::{FittedChain, FittedQuote, FittedSlice, SurfaceKind};
pub use hedge::{Hedge, HedgeLeg, HedgedSwap};
pub use history::{History, HistorySettings, SeriesHistory, SeriesKind};
pub use market_data::Market;
pub use model::{Model, ModelKind};
pub use profile::Profile;
pub use risk::{ExpiryVega, GreekSet, Greeks, ScenarioPrices, SmileScenario, Split};
pub use sample::{sample_chain, sample_chain_csv};
pub use surface_sheet::{SurfaceExpiry, SurfaceQuote, SurfaceSheet};
pub use term_sheet::{ByMethod, ExpiryTerms, TermSheet};
pub use trade::{Product, Trade};
pub use trade_file::parse_tenor;
pub use valuation::{Comparison, Figure, Price, Refusal, TradeError, TradeValue, Valuation};
pub use vol_bs as bs;
pub use vol_fwdvar as fwdvar;
pub use vol_heston as heston;
pub use vol_market as market;
pub use vol_mc as mc;
pub use vol_products as products;
pub use vol_qv as qv;
pub use vol_smile as smile;
