//! Results as tables, which the terminal and the report share.

pub(crate) mod calibration;
pub(crate) mod chain;
pub(crate) mod term_sheet;
pub(crate) mod valuation;
