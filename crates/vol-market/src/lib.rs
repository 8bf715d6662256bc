#![doc = include_str!("../README.md")]

mod assemble;
mod calendar;
mod carry;
mod chain;
mod closes;
mod counts;
mod dividend;
mod draft;
mod error;
mod intrinsic;
mod listing;
mod parity;
mod quote;
mod read;
mod text;
mod vix;
mod zero_curve;

pub use calendar::{Calendar, CustomCalendar, Hours, UnknownCalendar, vix_settlement, vix_settlement_in_week};
pub use chain::Chain;
pub use closes::{Closes, ClosesOptions};
pub use counts::{Counts, Rejection};
pub use dividend::{Dividend, ExDate};
pub use error::Error;
pub use jiff::civil::{Date, Time};
pub use quote::{Exercise, ExpiryQuotes, OtmQuote, Quote, Slice};
pub use read::{Column, QuoteUnit, ReadOptions, Settlement};
pub use text::{DateOrder, DecimalMark, Locale, MAX_BYTES, MAX_ROWS, decode, load, load_from};
pub use vix::{Vix, VixTerm};
pub use vol_bs::OptionKind;
pub use vol_math::ParameterError;
pub use vol_math::notice::{Notice, Severity};
pub use zero_curve::{CurveOptions, RateUnit, ZeroCurve, ZeroPoint};
